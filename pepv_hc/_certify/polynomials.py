"""Polynomials with exact rational coefficients, in numbered symbols.

A monomial is the sorted tuple of its symbols, with repeats. Symbol 0 is the imaginary unit, whose
square is replaced by -1. No polynomial holds a zero coefficient, and none is changed once made.
"""

from collections.abc import Container, Iterable

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_mpoly_ctx

from pepv_hc._arrays import Ints
from pepv_hc._certify.jets import NotProved

Monomial = tuple[int, ...]
Polynomial = dict[Monomial, fmpq]

UNIT = 0
ONE: Polynomial = {(): fmpq(1)}
# A product of so many terms takes about a second.
MOST_TERMS = 10**6
TOO_LONG = "the equations are too long when they are multiplied out"


def symbol(index: int) -> Polynomial:
    return {(index,): fmpq(1)}


def collected(terms: Iterable[tuple[Monomial, fmpq]]) -> Polynomial:
    total: Polynomial = {}
    for monomial, value in terms:
        total[monomial] = total[monomial] + value if monomial in total else value
    return {monomial: value for monomial, value in total.items() if value}


def added(parts: Iterable[Polynomial]) -> Polynomial:
    return collected(term for part in parts for term in part.items())


def scaled(polynomial: Polynomial, factor: fmpq | int) -> Polynomial:
    return {monomial: value * factor for monomial, value in polynomial.items()} if factor else {}


def times(left: Polynomial, right: Polynomial) -> Polynomial:
    if len(left) * len(right) > MOST_TERMS:
        raise NotProved(TOO_LONG)
    terms = ((tuple(sorted(m + n)), a * b) for m, a in left.items() for n, b in right.items())
    return collected((m[2:], -c) if m[:2] == (UNIT, UNIT) else (m, c) for m, c in terms)


def power(base: Polynomial, exponent: int) -> Polynomial:
    if exponent < 2:
        return base if exponent else ONE
    if exponent * max(map(len, base), default=0) > MOST_TERMS:
        raise NotProved(TOO_LONG)
    half = power(base, exponent // 2)
    return times(times(half, half), base) if exponent % 2 else times(half, half)


def conjugate(polynomial: Polynomial) -> Polynomial:
    """With the other symbols taken as real."""
    return {m: -value if UNIT in m else value for m, value in polynomial.items()}


def symbols_of(polynomials: Iterable[Polynomial]) -> set[int]:
    return {index for polynomial in polynomials for monomial in polynomial for index in monomial}


def degree_in(monomial: Monomial, symbols: Container[int]) -> int:
    return sum(index in symbols for index in monomial)


def coefficients(polynomial: Polynomial, symbols: Container[int]) -> dict[Monomial, Polynomial]:
    """Of each monomial in these symbols."""
    found: dict[Monomial, Polynomial] = {}
    for monomial, value in polynomial.items():
        key = tuple(index for index in monomial if index in symbols)
        rest = tuple(index for index in monomial if index not in symbols)
        found.setdefault(key, {})[rest] = value
    return found


def factored(polynomial: Polynomial) -> tuple[fmpq, list[tuple[Polynomial, int]]]:
    """A number, and the irreducible factors over the rationals with their exponents."""
    used = sorted(symbols_of([polynomial]))
    if not used:
        return polynomial[()], []
    ring = fmpq_mpoly_ctx.get(("v", len(used)), "lex")
    terms = {tuple(map(monomial.count, used)): value for monomial, value in polynomial.items()}
    number, factors = ring.from_dict(terms).factor()

    def monomial(exponents: Iterable[int]) -> Monomial:
        return tuple(j for j, k in zip(used, exponents, strict=True) for _ in range(int(k)))

    return number, [({monomial(e): c for e, c in f.terms()}, int(k)) for f, k in factors]


def real_form(rows: list[list[Polynomial]]) -> fmpq_mat:
    """[[A, -B], [B, A]] for a matrix A + iB of numbers.

    It has twice the rank, and the square of the modulus of the determinant.
    """
    A, B = ([[entry.get(key, 0) for entry in row] for row in rows] for key in ((), (UNIT,)))
    pairs = list(zip(A, B, strict=True))
    return fmpq_mat([a + [-entry for entry in b] for a, b in pairs] + [b + a for a, b in pairs])


def heaviest_assignment(rows: list[list[Polynomial]], weights: Ints) -> int:
    """The largest sum of the weights of the entries in a term of the determinant."""
    from scipy.optimize import linear_sum_assignment  # Slow to import.

    allowed = np.where([list(map(bool, row)) for row in rows], weights, -weights.sum() - 1)
    return max(int(allowed[linear_sum_assignment(allowed, maximize=True)].sum()), 0)
