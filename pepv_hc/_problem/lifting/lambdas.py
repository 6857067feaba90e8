"""The extra variables λ: for each denominator, a basis of the numerators that occur above it.

A ratio is linear in its numerator, so ratios over one denominator need only as many λ as their
numerators span dimensions, less one if the denominator itself is in that span. Each λ that is saved
takes a dimension from the system, and paths with it.
"""

from typing import Any

import numpy as np

from pepv_hc._expressions.exact import ONE, Exact
from pepv_hc._problem.lifting.coefficients import Atom, constant_of
from pepv_hc._problem.lifting.ratios import Piece
from pepv_hc._problem.lifting.ring import (
    Monomial,
    Polynomial,
    Ring,
    accumulate,
    direction,
    single,
    term,
)
from pepv_hc._problem.lifting.span import span

# Dense entries that cost as much as one product of terms.
_ENTRIES_PER_PRODUCT = 16

_Part = tuple[Atom, Exact, Monomial, int]  # atom * weight * numerators[denominator][index]


class Lambdas:
    """The λ that a list of pieces needs. λ_j is the symbol ``ring.width + j``.

    Attributes
    ----------
    ratios
        (r_j, s_j) for j = 1, ..., m, each scaled to have largest coefficient near one.
    """

    def __init__(self, ring: Ring, pieces: list[Piece]) -> None:
        self._ring, self._pieces = ring, pieces
        self._numerators: dict[Monomial, list[Polynomial]] = {}
        self._known: dict[Any, tuple[int, Exact]] = {}
        self._parts = [[self._register(*ratio) for ratio in piece.ratios] for piece in pieces]
        self.ratios: list[tuple[Polynomial, Polynomial]] = []
        self._forms = {s: self._choose(s, above) for s, above in self._numerators.items()}

    def _register(self, denominator: Monomial, numerator: Polynomial) -> list[_Part]:
        by_atom: dict[Atom, Polynomial] = {}
        for monomial, coefficient in numerator.items():
            for atom, weight in coefficient.items():
                by_atom.setdefault(atom, {})[monomial] = {0: weight}
        known = self._numerators.setdefault(denominator, [])
        parts = []
        for atom, form in by_atom.items():
            key, lead = direction(form)
            if (denominator, key) not in self._known:
                self._known[denominator, key] = len(known), lead.inverse()
                known.append(form)
            index, inverse = self._known[denominator, key]
            parts.append((atom, lead * inverse, denominator, index))
        return parts

    def _choose(
        self, denominator: Monomial, numerators: list[Polynomial]
    ) -> list[dict[int, Exact]]:
        """Add the λ of one denominator, and give each ratio as {j: weight of λ_j}."""
        ring = self._ring
        s = ring.written_out(denominator)
        # s/s is λ_0, which is there for free.
        free = [s] if all(constant_of(c) is not None for c in s.values()) else []
        forms = free + numerators
        places = {m: k for k, m in enumerate(dict.fromkeys(m for form in forms for m in form))}
        ring.spend(
            len(forms) * len(places) * min(len(forms), len(places)) // _ENTRIES_PER_PRODUCT**2
        )
        ring.spend(len(forms) * len(places) // _ENTRIES_PER_PRODUCT)
        basis, weights = span([{places[m]: c[0] for m, c in f.items()} for f in forms], len(free))
        units = [(0, ONE)] * len(free)
        for k in basis[len(free) :]:
            above, below = _unit(forms[k]), _unit(s)
            self.ratios.append((ring.scale(forms[k], above), ring.scale(s, below)))
            units.append((len(self.ratios), below * above.inverse()))
        return [
            {units[b][0]: units[b][1] * w for b, w in sorted(row.items())}
            for row in weights[len(free) :]
        ]

    def rows(self, count: int) -> list[Polynomial]:
        """The sums of the pieces, homogeneous of one degree in λ, then the constraints."""
        ring = self._ring
        degree = max(len(piece.ratios) for piece in self._pieces) if self.ratios else 0
        rows: list[Polynomial] = [{} for _ in range(count)]
        for piece, ratios in zip(self._pieces, self._parts, strict=True):
            value = term(single(ring.width, max(0, degree - len(ratios))))
            for parts in ratios:
                value = ring.multiply(value, self._linear_form(parts))
            for monomial, coefficient in ring.multiply(piece.factor, value).items():
                accumulate(rows[piece.row], monomial, coefficient)
        for j, (r, s) in enumerate(self.ratios, start=1):
            sides = [ring.multiply(p, term(single(ring.width + k))) for p, k in ((s, j), (r, 0))]
            rows.append(ring.sum(sides, (1, -1)))
        return rows

    def _linear_form(self, parts: list[_Part]) -> Polynomial:
        form: Polynomial = {}
        for atom, weight, denominator, index in parts:
            for j, w in self._forms[denominator][index].items():
                monomial = single(self._ring.width + j) if self.ratios else ()
                accumulate(form, monomial, {atom: weight * w})
        return form


def _unit(polynomial: Polynomial) -> Exact:
    """The power of two that brings the largest weight near one."""
    largest = max(abs(complex(w)) for c in polynomial.values() for w in c.values())
    return Exact.of(complex(2.0 ** -np.floor(np.log2(largest))))
