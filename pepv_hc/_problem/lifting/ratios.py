"""Splitting the terms of a rational row into a polynomial times ratios of degree zero.

A term such as r t / s can be (r/s) t or (t/s) r, and only one choice may need few λ. A few
rules are tried, and the caller keeps the best.
"""

from collections import Counter
from dataclasses import dataclass
from itertools import product, starmap
from typing import NamedTuple

from pepv_hc._problem.lifting.coefficients import Coefficient
from pepv_hc._problem.lifting.ring import (
    Monomial,
    Polynomial,
    Ring,
    accumulate,
    raised,
    single,
    times,
)


@dataclass(frozen=True)
class Term:
    """coefficient * monomial * column, in one row. Ratios are made from the monomial only."""

    row: int
    column: Monomial
    monomial: Monomial
    coefficient: Coefficient


@dataclass(frozen=True)
class Piece:
    """A plain polynomial times ratios, each a denominator and a plain numerator of its degree."""

    row: int
    factor: Polynomial
    ratios: tuple[tuple[Monomial, Polynomial], ...] = ()


class Rule(NamedTuple):
    """How numerators are chosen.

    ``merged`` takes a product of denominators as one. ``fit_first`` prefers a factor that makes
    a whole numerator to one that occurs often above the same denominator.
    """

    merged: bool
    fit_first: bool


def rules(ring: Ring, terms: list[Term]) -> list[Rule]:
    """The rules that can differ on these terms, each of which divides by something."""
    compound = any(sum(e for _, e in t.monomial if e < 0) < -1 for t in terms)
    choice = compound or any(ring.degree(t.monomial) > 0 for t in terms)
    return list(starmap(Rule, product((False, True)[: 1 + compound], (False, True)[: 1 + choice])))


def split(ring: Ring, terms: list[Term], rule: Rule) -> list[Piece]:
    """Pieces with the same sum as the terms, row by row."""
    return _Splitter(ring, terms, *rule).pieces()


class _Splitter:
    def __init__(self, ring: Ring, terms: list[Term], merged: bool, fit_first: bool) -> None:
        self._ring, self._terms, self._merged, self._fit_first = ring, terms, merged, fit_first
        self._uses = Counter(
            (denominator, symbol)
            for t in terms
            for denominator in set(self._denominators(t.monomial))
            for symbol, e in t.monomial
            if e > 0
        )

    def _denominators(self, monomial: Monomial) -> list[Monomial]:
        below = tuple((symbol, -e) for symbol, e in monomial if e < 0)
        return [below] if self._merged else [single(s) for s, e in below for _ in range(e)]

    def pieces(self) -> list[Piece]:
        ring = self._ring
        # Terms that differ only in their last numerator are added: x1/s + x2/s is one ratio.
        sums: dict[
            tuple[int, Monomial, tuple[tuple[Monomial, Monomial], ...], Monomial], Polynomial
        ] = {}
        stack = self._terms[::-1]
        while stack:
            t = stack.pop()
            parts = self._split(t.monomial)
            if parts is None:
                stack += self._opened(t)
                continue
            rest, (*ratios, (denominator, numerator)) = parts
            total = sums.setdefault((t.row, times(rest, t.column), tuple(ratios), denominator), {})
            for monomial, coefficient in ring.written_out(numerator, t.coefficient).items():
                accumulate(total, monomial, coefficient)
        return [
            Piece(
                row,
                ring.written_out(rest),
                (*((s, ring.written_out(r)) for s, r in others), (denominator, total)),
            )
            for (row, rest, others, denominator), total in sums.items()
            if total
        ]

    def _split(self, monomial: Monomial) -> tuple[Monomial, list[tuple[Monomial, Monomial]]] | None:
        """What is left, and the ratios; None if the factors do not add up to the degrees."""
        rest = tuple(pair for pair in monomial if pair[1] > 0)
        ratios = []
        for denominator in self._denominators(monomial):
            self._ring.spend(len(rest))
            numerator = self._numerator(rest, denominator)
            if numerator is None:
                return None
            ratios.append((denominator, numerator))
            rest = times(rest, raised(numerator, -1))
        return rest, ratios

    def _numerator(self, factors: Monomial, denominator: Monomial) -> Monomial | None:
        ring = self._ring
        wanted = missing = ring.degree(denominator)

        def merit(pair: tuple[int, int]) -> tuple[int, ...]:
            symbol, exponent = pair
            degree, uses = ring.degree(single(symbol)), self._uses[denominator, symbol]
            fits, named = wanted % degree == 0 and exponent * degree >= wanted, symbol >= ring.width
            return (fits, named, uses) if self._fit_first else (uses, fits, named)

        numerator: Monomial = ()
        for symbol, exponent in sorted(factors, key=merit, reverse=True):
            degree = ring.degree(single(symbol))
            count = min(exponent, missing // degree)
            numerator, missing = times(numerator, single(symbol, count)), missing - count * degree
        return None if missing else numerator

    def _opened(self, t: Term) -> list[Term]:
        """The term with its numerator multiplied out, since monomials can always be split."""
        above = tuple(pair for pair in t.monomial if pair[1] > 0)
        below = tuple(pair for pair in t.monomial if pair[1] < 0)
        # Not times(): a variable above must not cancel the last one below.
        return [
            Term(t.row, t.column, tuple(sorted(monomial + below)), coefficient)
            for monomial, coefficient in self._ring.written_out(above, t.coefficient).items()
        ]
