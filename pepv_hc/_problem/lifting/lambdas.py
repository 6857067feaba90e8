"""The extra variables λ: for each denominator, a basis of the numerators that occur above it.

A ratio is linear in its numerator, so ratios over one denominator need only as many λ as their
numerators span dimensions, less one if the denominator itself is in that span. Each λ that is saved
takes a dimension from the system, and paths with it.
"""

from typing import Any

import numpy as np

from pepv_hc._arrays import EPS, Complex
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

# Numerators printed to 15 digits are proportional to about this, and no closer.
_DEPENDENT = 64 * EPS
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
        vectors = np.zeros((len(forms), len(places)), dtype=complex)
        for vector, form in zip(vectors, forms, strict=True):
            vector[[places[m] for m in form]] = [complex(c[0]) for c in form.values()]
        basis, weights = row_basis(vectors, len(free))
        units = [(0, ONE)] * len(free)
        for k in basis[len(free) :]:
            above, below = _unit(forms[k]), _unit(s)
            self.ratios.append((ring.scale(forms[k], above), ring.scale(s, below)))
            units.append((len(self.ratios), below * above.inverse()))
        return [
            {j: unit * Exact.of(w) for (j, unit), w in zip(units, row, strict=True) if w}
            for row in weights[len(free) :].tolist()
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


def row_basis(vectors: Complex, forced: int) -> tuple[list[int], Complex]:
    """Rows that span all rows, starting with the first ``forced``, and weights (rows, basis).

    This is elimination with complete pivoting. An entry counts as zero only if it is rounding
    error of the terms that made it, so the scales of the rows and the variables do not matter.
    """
    lengths = np.abs(vectors).max(axis=1)
    rest = vectors / lengths[:, None]
    sizes = np.abs(rest)
    weights = np.zeros((len(rest), min(rest.shape)), dtype=complex)
    weight_sizes = np.zeros(weights.shape)
    basis: list[int] = []
    while rest.any():
        candidates = np.abs(rest[:forced] if len(basis) < forced else rest)
        row, column = np.unravel_index(candidates.argmax(), candidates.shape)
        factors = rest[:, column] / rest[row, column]
        factors[row] = 1
        pivot = -weights[row]
        pivot[len(basis)] = 1
        basis.append(int(row))
        for values, bounds, step, bound in (
            (rest, sizes, -rest[row], sizes[row].copy()),
            (weights, weight_sizes, pivot, np.abs(pivot)),
        ):
            values += np.outer(factors, step)
            np.maximum(bounds, np.outer(np.abs(factors), bound), out=bounds)
            values[np.abs(values) <= _DEPENDENT * bounds] = 0
        rest[:, column] = 0
    weights = weights[:, : len(basis)] * (lengths[:, None] / lengths[basis])
    weights[basis] = np.eye(len(basis))
    return basis, weights
