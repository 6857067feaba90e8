"""From expanded rows to homogeneous polynomial equations in x and λ (the paper's section 5.2).

Each fraction is split into a polynomial and ratios r/s of degree zero. A ratio becomes λ_j / λ_0,
with the constraint s λ_j = r λ_0. Lower terms are filled up with the homogenising variable of a
system, or with a generic linear form if a row has degree zero or less. Away from the excluded
forms, which are the denominators, λ_0 and that filler, the solutions are the user's, one for one.
"""

from collections.abc import Iterable

import numpy as np

from pepv_hc._arrays import Complex
from pepv_hc._errors import InputError
from pepv_hc._expressions.entries import located
from pepv_hc._expressions.exact import Exact
from pepv_hc._family.family import Lifted
from pepv_hc._problem.lifting.assemble import family_of
from pepv_hc._problem.lifting.lambdas import Lambdas
from pepv_hc._problem.lifting.ratios import Piece, Term, rules, split
from pepv_hc._problem.lifting.ring import (
    Monomial,
    Polynomial,
    Ring,
    accumulate,
    single,
    term,
    times,
)

# The terms of one row: each entry, with the monomial (x_j or 1) that multiplies it.
Row = list[tuple[Monomial, Polynomial]]


def zero_row(label: str) -> InputError:
    return InputError(f"{label} is zero for all x and z, so no eigenvalue is isolated; correct it")


def plain_sum(row: Row) -> Polynomial:
    total: Polynomial = {}
    for column, entry in row:
        for monomial, coefficient in entry.items():
            accumulate(total, times(monomial, column), coefficient)
    return total


def row_degree(ring: Ring, row: Row) -> int:
    """The degree in x of the highest terms."""
    return max(map(ring.degree, plain_sum(row)))


def lift(
    ring: Ring, rows: list[Row], affine: bool, labels: list[str], cleared: bool = False
) -> Lifted:
    """With ``cleared``, each row is multiplied by its denominators, so that it needs no λ.

    The last symbol of an affine system's ring is the homogenising variable.
    """
    excluded = sorted(ring.denominators)
    if cleared:
        rows = list(map(_cleared, rows))
    degrees = [row_degree(ring, row) for row in rows]
    filler = None
    if affine:
        filler = ring.width - 1
        for symbol, polynomial in ring.named.items():
            degree = ring.degree(single(symbol))
            ring.named[symbol] = {
                times(m, single(filler, degree - ring.degree(m))): c for m, c in polynomial.items()
            }
    elif min(degrees) < 1:
        form = linear_form(range(ring.width), generic_weights(ring.width))
        ((((filler, _),), _),) = ring.name(form).items()
    pieces, fractions = [], []
    for i, (row, degree) in enumerate(zip(rows, degrees, strict=True)):
        with located(labels[i]):
            whole, terms = _separated(ring, i, row, max(degree, 1), filler)
        fractions += terms
        pieces.append(Piece(i, whole))
    lambdas = _fewest_lambdas(ring, pieces, fractions)
    if filler is not None and filler not in excluded:
        excluded.append(filler)
    return finish(ring, lambdas, excluded, affine, labels)


def _cleared(row: Row) -> Row:
    total = plain_sum(row)
    powers: dict[int, int] = {}
    for monomial in total:
        for symbol, e in monomial:
            powers[symbol] = max(-e, powers.get(symbol, 0))
    common = tuple(sorted(pair for pair in powers.items() if pair[1]))
    return [((), {times(monomial, common): c for monomial, c in total.items()})]


def _separated(
    ring: Ring, index: int, row: Row, degree: int, filler: int | None
) -> tuple[Polynomial, list[Term]]:
    """The polynomial part of a row and its fractions, brought to the degree by the filler."""
    whole: Polynomial = {}
    fractions = []
    for column, entry in row:
        for monomial, coefficient in entry.items():
            outside = column
            if filler is not None:
                monomial = times(monomial, single(filler, degree - ring.degree(monomial + column)))
            if ring.degree(monomial) < 0:
                monomial, outside = times(monomial, column), ()
            if any(e < 0 for _, e in monomial):
                fractions.append(Term(index, outside, monomial, coefficient))
                continue
            for m, c in ring.written_out(times(monomial, outside), coefficient).items():
                accumulate(whole, m, c)
    return whole, fractions


def _fewest_lambdas(ring: Ring, pieces: list[Piece], fractions: list[Term]) -> Lambdas:
    options, refusal = [], None
    for rule in rules(ring, fractions):
        try:
            options.append(Lambdas(ring, pieces + split(ring, fractions, rule)))
        except InputError as error:  # This rule multiplies out too much; another may not.
            refusal = error
    if not options:
        raise InputError(f"in the fractions, {refusal}")
    return min(options, key=lambda option: len(option.ratios))


def finish(
    ring: Ring, lambdas: Lambdas, excluded: list[int], affine: bool, labels: list[str]
) -> Lifted:
    """The lifted problem, given its λ and the symbols that must not vanish."""
    equations = lambdas.rows(len(labels))
    for label, equation in zip(labels, equations, strict=False):
        if not equation:
            raise zero_row(label)
    forms = [ring.written_out(single(symbol)) for symbol in excluded]
    groups: tuple[int, ...] = (ring.width,)
    if lambdas.ratios:
        groups += (len(lambdas.ratios) + 1,)
        forms.append(term(single(ring.width)))
    family = family_of(equations, groups, ring.atoms)
    return Lifted(family, family_of(forms, groups, ring.atoms) if forms else None, affine)


def generic_weights(n: int) -> Complex:
    """A fixed linear form whose irrational coefficients no natural eigenvector annihilates."""
    k = np.arange(1, n + 1)
    return (1 + k * np.sqrt(3) % 1) / 2 * np.exp(2j * np.pi * (k * k * np.sqrt(2) % 1))


def linear_form(symbols: Iterable[int], weights: Complex) -> Polynomial:
    pairs = zip(symbols, weights.tolist(), strict=True)
    return {single(j): {0: Exact.of(weight)} for j, weight in pairs}
