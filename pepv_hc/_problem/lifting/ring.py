"""Sparse polynomials in x whose coefficients depend on z, within a budget of work.

The symbols 0, ..., width - 1 are the variables. Higher symbols are names for polynomials that
are factors of a fraction; a negative exponent is a division. So a fraction keeps its factors.
"""

from collections.abc import Iterable, Sequence
from math import comb
from typing import Any

from pepv_hc._errors import InputError
from pepv_hc._expressions.exact import ONE, Exact
from pepv_hc._expressions.limits import MAX_EXPONENT, MAX_PRODUCTS, PRODUCTS_PER_OPERAND
from pepv_hc._problem.lifting.coefficients import Atoms, Coefficient, atom_order, scaled

Monomial = tuple[tuple[int, int], ...]  # (symbol, exponent), by symbol, with no exponent zero.
Polynomial = dict[Monomial, Coefficient]  # Never changed once it is handed on.


def term(monomial: Monomial = (), weight: Exact = ONE) -> Polynomial:
    return {monomial: {0: weight}} if weight else {}


def single(symbol: int, exponent: int = 1) -> Monomial:
    return ((symbol, exponent),) if exponent else ()


def times(a: Monomial, b: Monomial) -> Monomial:
    if not a or not b or a[-1][0] < b[0][0]:
        return a + b
    exponents = dict(a)
    for symbol, exponent in b:
        exponents[symbol] = exponents.get(symbol, 0) + exponent
    return tuple(sorted(pair for pair in exponents.items() if pair[1]))


def raised(monomial: Monomial, exponent: int) -> Monomial:
    return tuple((symbol, e * exponent) for symbol, e in monomial)


def accumulate(total: Polynomial, monomial: Monomial, coefficient: Coefficient) -> None:
    """Add a term to a polynomial that is still being built."""
    present = total.get(monomial)
    if present is None:
        total[monomial] = dict(coefficient)
        return
    for atom, weight in coefficient.items():
        if atom in present:
            weight = present[atom] + weight
        if weight:
            present[atom] = weight
        else:
            del present[atom]
    if not present:
        del total[monomial]


def size(polynomial: Polynomial) -> int:
    return sum(map(len, polynomial.values()))


def direction(polynomial: Polynomial) -> tuple[Any, Exact]:
    """A key that is equal for proportional polynomials, and the leading weight."""
    first = polynomial[min(polynomial)]
    lead = first[min(first, key=atom_order)]
    inverse = lead.inverse()
    weights = ((m, a, (w * inverse).key) for m, c in polynomial.items() for a, w in c.items())
    return frozenset(weights), lead


class Ring:
    """The polynomials of one problem.

    Attributes
    ----------
    named
        The polynomial in the variables that each higher symbol stands for.
    denominators
        Every symbol that was divided by, even if it cancelled later.
    places
        For messages, the entry in which a higher symbol first arose.
    """

    def __init__(self, width: int, atoms: Atoms, operands: int) -> None:
        self.width, self.atoms = width, atoms
        self.named: dict[int, Polynomial] = {}
        self.denominators: set[int] = set()
        self.places: dict[int, str] = {}
        self.budget = MAX_PRODUCTS + PRODUCTS_PER_OPERAND * operands
        self._names: dict[Any, tuple[int, Exact]] = {}
        self._degrees: dict[int, int] = {}

    def _afford(self, work: int) -> None:
        if work > self.budget:
            raise InputError(
                f"multiplying out takes more than the limit of {MAX_PRODUCTS:,} products of "
                "terms; lower the powers, or pass arrays to Problem.from_tensors"
            )

    def spend(self, work: int) -> None:
        self._afford(work)
        self.budget -= work

    def degree(self, monomial: Monomial) -> int:
        return sum(e * self._degrees.get(symbol, 1) for symbol, e in monomial)

    def weighted_degree(self, polynomial: Polynomial, weights: Sequence[int]) -> int:
        """Of the highest terms, where the j-th variable has degree ``weights[j]``."""

        def weight(symbol: int) -> int:
            named = self.named.get(symbol)
            return weights[symbol] if named is None else self.weighted_degree(named, weights)

        return max(sum(e * weight(symbol) for symbol, e in monomial) for monomial in polynomial)

    def is_plain(self, polynomial: Polynomial) -> bool:
        """Whether it has only variables, and divides by none."""
        return not self.denominators or all(
            symbol < self.width and e > 0 for monomial in polynomial for symbol, e in monomial
        )

    def sum(self, terms: Iterable[Polynomial], signs: Iterable[int]) -> Polynomial:
        total: Polynomial = {}
        for polynomial, sign in zip(terms, signs, strict=False):
            self.spend(size(polynomial))
            for monomial, c in polynomial.items():
                accumulate(total, monomial, c if sign > 0 else {a: -w for a, w in c.items()})
        return total

    def multiply(self, a: Polynomial, b: Polynomial) -> Polynomial:
        self.spend(size(a) * len(b) + size(b) * len(a) - len(a) * len(b))
        total: Polynomial = {}
        multiply, builder = self.atoms.multiply, self.atoms.builder
        for m, c in a.items():
            before = builder.operands
            for n, d in b.items():
                accumulate(total, times(m, n), multiply(c, d))
            self.spend(builder.operands - before)  # New atoms cost more than the product itself.
        return total

    def product(self, factors: Sequence[tuple[Polynomial, int]]) -> Polynomial:
        """The product of polynomials to powers that are not negative."""
        monomial: Monomial = ()
        coefficient: Coefficient = {0: ONE}
        sums = []
        # Short ones first, so that a long sum in z is not scaled again for each constant.
        for polynomial, exponent in sorted(factors, key=lambda factor: size(factor[0]) > 1):
            if exponent == 0:
                continue
            if not polynomial:
                return {}
            if len(polynomial) > 1:
                sums += [polynomial] * exponent
                self._check_degree(len(sums))
                continue
            ((m, c),) = polynomial.items()
            self.spend(len(c) + len(coefficient))
            coefficient = self.atoms.multiply(coefficient, self.atoms.power(c, exponent))
            if m:
                monomial = times(monomial, m if exponent == 1 else raised(m, exponent))
                self._check_degree(self._height(monomial))
        result = {monomial: coefficient}
        if sums:
            heights = (max(map(self._height, polynomial)) for polynomial in sums)
            self._check_degree(self._height(monomial) + sum(heights))
            self._foresee(sums)
            total = sums[0]
            for polynomial in sums[1:]:
                total = self.multiply(total, polynomial)
            # Last, so that a factor in z multiplies whole coefficients and not their parts.
            result = self.multiply(total, result)
        return result

    def _height(self, monomial: Monomial) -> int:
        return sum(abs(e) * self._degrees.get(symbol, 1) for symbol, e in monomial)

    def _check_degree(self, degree: int) -> None:
        if degree > MAX_EXPONENT:
            raise InputError(f"the degree in x is above the limit of {MAX_EXPONENT}; lower it")

    def _foresee(self, sums: list[Polynomial]) -> None:
        """Refuse a product that is too large before any of it is formed."""
        if len(sums) < 3:
            return
        symbols: set[tuple[int, bool]] = set()
        work = low = high = run = 0
        terms = before = 1
        for k, polynomial in enumerate(sums):
            work += terms * len(polynomial)
            self._afford(work)
            if k and polynomial is sums[k - 1]:
                run += 1
            else:
                before, run = terms, 1
            symbols.update((symbol, e > 0) for monomial in polynomial for symbol, e in monomial)
            degrees = [sum(abs(e) for _, e in monomial) for monomial in polynomial]
            low, high, v = low + min(degrees), high + max(degrees), len(symbols)
            of_these_degrees = comb(v + high, high) - comb(v + low - 1, v)
            terms = min(before * comb(len(polynomial) + run - 1, run), of_these_degrees)

    def name(self, polynomial: Polynomial) -> Polynomial:
        """A plain polynomial as one term: a multiple of the symbol that stands for it."""
        if len(polynomial) <= 1:
            return polynomial
        self.spend(size(polynomial))
        key, lead = direction(polynomial)
        if key not in self._names:
            symbol = self.width + len(self.named)
            self._names[key] = symbol, lead.inverse()
            self.redefine(symbol, polynomial)
        symbol, inverse = self._names[key]
        return term(single(symbol), lead * inverse)

    def redefine(self, symbol: int, polynomial: Polynomial) -> None:
        """Let a higher symbol stand for another polynomial."""
        self.named[symbol] = polynomial
        self._degrees[symbol] = max(map(self.degree, polynomial))

    def written_out(self, monomial: Monomial, coefficient: Coefficient | None = None) -> Polynomial:
        """A term that divides by nothing, as a plain polynomial."""
        plain = {tuple(p for p in monomial if p[0] < self.width): coefficient or {0: ONE}}
        named = [(self.named[symbol], e) for symbol, e in monomial if symbol >= self.width]
        return self.product([(plain, 1), *named]) if named else plain

    def scale(self, polynomial: Polynomial, weight: Exact) -> Polynomial:
        return {monomial: scaled(c, weight) for monomial, c in polynomial.items()}
