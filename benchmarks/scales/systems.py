"""Random small systems whose spread of sizes no scaling of rows and variables removes."""

from dataclasses import dataclass
from decimal import Context, Decimal
from itertools import product
from math import prod

import numpy as np
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx
from numpy.random import Generator

from benchmarks.scales.answers import Unsuitable, solutions

# Coefficients lie within this many orders of magnitude of each other.
ORDERS = 30

Quotient = tuple[fmpq_mpoly, fmpq_mpoly]


@dataclass(frozen=True)
class System:
    """Each equation is a sum of quotients. The last unknown is z, and is in no denominator."""

    equations: list[list[Quotient]]

    @staticmethod
    def of(polynomials: list[fmpq_mpoly]) -> "System":
        return System([[(f, f**0)] for f in polynomials])

    @property
    def ring(self) -> fmpq_mpoly_ctx:
        return self.equations[0][0][0].context()

    @property
    def denominators(self) -> list[fmpq_mpoly]:
        return [q for equation in self.equations for _, q in equation if not q.is_constant()]

    def solutions(self) -> np.ndarray:
        """Denominators are cleared, and kept from zero by one more unknown, their reciprocal."""
        cleared = []
        for equation in self.equations:
            common = prod(q for _, q in equation)
            cleared.append(sum(p * (common / q) for p, q in equation))
        if self.denominators:
            ring = self.ring.append_gens("t")
            *cleared, common = (
                f.project_to_context(ring) for f in [*cleared, prod(self.denominators)]
            )
            cleared.append(common * ring.gens()[-1] - 1)
        return solutions(cleared, self.ring.nvars())

    def homogenised(self) -> "System | None":
        """With a first unknown h; None if that adds solutions, at h = 0."""
        polynomials = [equation[0][0] for equation in self.equations]
        degrees = [max(sum(m[:-1]) for m in f.monoms()) for f in polynomials]
        if self.denominators or not min(degrees):
            return None
        ring = fmpq_mpoly_ctx.get(("h", *self.ring.names()))
        forms = [
            ring.from_dict({(d - sum(m[:-1]), *m): c for m, c in f.terms()})
            for f, d in zip(polynomials, degrees, strict=True)
        ]
        *x, _ = ring.gens()
        try:
            if any(len(solutions([*forms, *x[:k], x[k] - 1], 1)) for k in range(1, len(x))):
                return None
        except Unsuitable:
            return None
        return System.of(forms)

    def rescaled(self, rows: np.ndarray, unknowns: np.ndarray) -> "System":
        """By these powers of ten, by which the solutions are multiplied too."""
        new = [v * _ten(-k) for v, k in zip(self.ring.gens(), unknowns, strict=True)]
        return System(
            [
                [(p.compose(*new) * _ten(k), q.compose(*new)) for p, q in equation]
                for equation, k in zip(self.equations, rows, strict=True)
            ]
        )

    def texts(self, z: str = "z") -> list[str]:
        """With this text in the place of z."""
        names = (*self.ring.names()[:-1], z)
        return [
            " + ".join(
                _text(p, names) if q == 1 else f"({_text(p, names)})/({_text(q, names)})"
                for p, q in equation
            ).replace("+ -", "- ")
            for equation in self.equations
        ]


def _text(f: fmpq_mpoly, names: tuple[str, ...]) -> str:
    terms, digits = [], Context(prec=1000)
    for monomial, c in f.terms():
        number = digits.divide(Decimal(int(c.p)), Decimal(int(c.q))).normalize(digits)
        powers = [v if e == 1 else f"{v}^{e}" for v, e in zip(names, monomial, strict=True) if e]
        terms.append("*".join(powers if c == 1 and powers else [f"{number:g}", *powers]))
    return " + ".join(terms) or "0"


def _ten(power: int) -> fmpq:
    return fmpq(10) ** int(power)


def _unknowns(n: int) -> tuple[fmpq_mpoly, ...]:
    return fmpq_mpoly_ctx.get((*("x", "y", "w")[: n - 1], "z")).gens()


def _size(rng: Generator, low: int = 0, high: int = 0) -> fmpq:
    """Two digits, times a power of ten from ``low`` to ``high``."""
    return fmpq(int(rng.integers(10, 100)), 10) * _ten(rng.integers(low, high + 1))


def _signed(rng: Generator, low: int = 0, high: int = 0) -> fmpq:
    return _size(rng, low, high) * int(rng.choice([-1, 1]))


def _polynomial(rng: Generator, v: tuple, degree: int, terms: int = 99, orders: int = 0):
    """Of at most this degree and this many terms."""
    monomials = [m for m in product(range(degree + 1), repeat=len(v)) if sum(m) <= degree]
    return sum(
        _signed(rng, -orders // 2, orders // 2) * prod(map(pow, v, m))
        for m in rng.permutation(monomials)[:terms].tolist()
    )


def equilibrium(rng: Generator) -> System:
    """Mass balances of components that form complexes, or the titration of a weak acid."""
    if rng.random() < 0.3:
        *acid, z = _unknowns(int(rng.integers(3, 5)))
        steps = [z * acid[k + 1] - _size(rng, -14, 2) * acid[k] for k in range(len(acid) - 1)]
        charge = z + _size(rng, -8, 0) - sum(k * a for k, a in enumerate(acid))
        return System.of([*steps, sum(acid) - _size(rng, -8, 0), z * charge - _size(rng, -16, -13)])
    v = _unknowns(int(rng.integers(2, 4)))
    balances = [free - _size(rng, -10, 0) for free in v]
    for _ in range(rng.integers(2, 5)):
        counts = rng.multinomial(rng.integers(2, 4), np.ones(len(v)) / len(v)).tolist()
        species = _size(rng, -10, ORDERS - 10) * prod(map(pow, v, counts))
        balances = [f + k * species for f, k in zip(balances, counts, strict=True)]
    return System.of(balances)


def decaying(rng: Generator) -> System:
    """A chain of weakly coupled sites: each eigenvector falls off from a site of its own."""
    *x, z = _unknowns(int(rng.integers(2, 5)))
    sites, rows = [z**0, *x], []
    nonlinear = rng.permutation(len(sites))[: rng.integers(0, 3)]
    for k, site in enumerate(sites):
        near = sum(_signed(rng, -15, -2) * sites[j] for j in (k - 1, k + 1) if 0 <= j < len(sites))
        rows.append((_signed(rng) - z) * site + near)
        if k in nonlinear:
            rows[-1] = rows[-1] * _polynomial(rng, tuple(x), 1) + _signed(rng) * site**2
    return System.of(rows)


def perturbed(rng: Generator) -> System:
    """Within 1e-3 to 1e-30 of a multiple root, a curve of solutions, or roots at infinity."""
    v = _unknowns(int(rng.integers(2, 4)))
    a, b, *lines = (_polynomial(rng, v, 1) for _ in range(2 + len(v)))
    rows = [_polynomial(rng, v, int(rng.integers(1, 3))) for _ in v]
    match rng.integers(4):
        case 0:
            rows[0] = a ** int(rng.integers(2, 4))
        case 1:
            rows = [line * f for line, f in zip(lines, [lines[0], lines[1], a], strict=False)]
        case 2:
            rows[:2] = a * b, a * lines[0]
        case 3:
            rows[:2] = a * b + lines[0], a * b + lines[1]
    small = _ten(-rng.integers(3, ORDERS + 1))
    return System.of([f + small * _polynomial(rng, v, 2, 3) for f in rows])


def fractions(rng: Generator) -> System:
    """Quotients, with solutions at which a denominator is tiny and not zero."""
    *x, z = v = _unknowns(int(rng.integers(2, 4)))
    denominators = [_polynomial(rng, tuple(x), 1, 2, 10) for _ in range(2)]
    equations = []
    for k in range(len(v)):
        equations.append([(_polynomial(rng, v, 1 + (k == 2), 3, 10), z**0)])
        if k == 0 or (k == 1 and rng.random() < 0.5):
            above = _signed(rng, -20, 0) * _polynomial(rng, v, 1, 2)
            equations[-1].append((above, denominators[k]))
    return System(equations)


def scattered(rng: Generator) -> System:
    """Every coefficient has an order of magnitude of its own."""
    v, orders = _unknowns(int(rng.integers(2, 4))), int(rng.integers(10, ORDERS + 1))
    return System.of([_polynomial(rng, v, 5 - len(v), int(rng.integers(3, 7)), orders) for _ in v])


def sparse(rng: Generator) -> System:
    """Few terms of high degree: many paths diverge, or end where coordinates are zero."""
    v = _unknowns(int(rng.integers(2, 4)))
    degree = int(rng.integers(5, 10) if len(v) == 2 else rng.integers(3, 6))
    return System.of(
        [
            _polynomial(rng, v, degree, int(rng.integers(2, 4))) + _polynomial(rng, v, 1, 1)
            for _ in v
        ]
    )


KINDS = {f.__name__: f for f in (equilibrium, decaying, perturbed, fractions, scattered, sparse)}
