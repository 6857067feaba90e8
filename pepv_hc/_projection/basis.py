"""An orthonormal basis V that grows, and the terms of T projected on it.

The equations are tested with W = T(σ)⁻ᴴ V. That is the Galerkin method for T(σ)⁻¹ T(z), which needs
no symmetry, and which no scaling or order of the equations changes. The projected terms sum to the
identity at σ, and the largest is worked out from that: a product with it would cancel.

A few random vectors S test the equations too, which sketches the norm of any residual.
"""

from typing import Any

import numpy as np

from pepv_hc._arrays import EPS, Complex, lengths
from pepv_hc._projection.terms import Shift, Terms, times

# If a vector loses more than this factor of its length to the basis, it is orthogonalised again.
_CANCELS = 8.0


class Basis:
    """``sketch`` (s, n) holds the random vectors, whose entries have variance 1 / s."""

    def __init__(self, terms: Terms, shift: Shift, sketch: Any) -> None:
        self.terms, self.shift, self.size = terms, shift, 0
        self._others = [k for k in range(len(terms.sizes)) if k != shift.main]
        self._sketch, self._sketched = sketch.conj(), len(sketch)
        self._vectors = np.empty((0, terms.n), sketch.dtype)
        # The conjugates of the test vectors: first those of the sketch, then W.
        self._tests = np.ascontiguousarray(shift.solve(sketch, adjoint=True).conj())
        self._table = np.zeros((len(terms.sizes), len(sketch), 0), sketch.dtype)
        self._by_columns = self._table[:, 0]

    @property
    def vectors(self) -> Any:
        """(size, n)."""
        return self._vectors[: self.size]

    @property
    def matrices(self) -> Any:
        """(K, size, size): Wᴴ A_k V."""
        return self._projected()[:, self._sketched :]

    @property
    def sketches(self) -> Any:
        """(K, s, size): Sᴴ T(σ)⁻¹ A_k V."""
        return self._projected()[:, : self._sketched]

    def combined(self, weights: Complex) -> Any:
        """The projected terms with these weights, in column order."""
        self._projected()
        return times(weights[None], self._by_columns).reshape(self.size, self.size).T

    def expanded(self, coordinates: Any) -> Any:
        """V times each row of coordinates."""
        return times(coordinates, self._vectors[: coordinates.shape[1]])

    def coordinates(self, vectors: Any) -> Any:
        """Vᴴ times each vector."""
        return times(vectors.conj(), self.vectors.T).conj()

    def tested(self, vectors: Any) -> Any:
        """Wᴴ times each vector: the coordinates of its solve with T(σ)."""
        self._projected()
        return times(vectors, self._tests[self._sketched : self._sketched + self.size].T)

    def left_vectors(self, rows: Complex) -> Complex:
        """Each row times Wᴴ."""
        self._projected()
        return times(rows, self._tests[self._sketched : self._sketched + rows.shape[1]])

    def extend(self, vectors: Any) -> Any:
        """Add the vectors, which are real if the basis is, and return their coordinates."""
        first, least = self.size, 4 * EPS * lengths(vectors)
        self._vectors = grown(self._vectors, first + len(vectors))
        coordinates = np.zeros((len(vectors), first + len(vectors)), self._vectors.dtype)
        coordinates[:, :first] = self.coordinates(vectors)
        # Twice is enough: the first pass leaves a rounding error in the basis, the second none.
        rest = vectors - self.expanded(coordinates[:, :first])
        coordinates[:, :first] += (again := self.coordinates(rest))
        rest -= self.expanded(again)
        for row, shares, negligible, before in zip(
            rest, coordinates, least, lengths(rest), strict=True
        ):
            length, start = before, first
            while self.size > start and length > negligible:
                known, before = self._vectors[start : self.size], length
                shares[start : self.size] += (again := (known @ row.conj()).conj())
                row -= again @ known
                length = lengths(row[None])[0]
                start = 0 if _CANCELS * length < before else self.size
            if length > negligible and self.size < self.terms.n:
                np.divide(row, length, out=self._vectors[self.size])
                shares[self.size] = length
                self.size += 1
        return coordinates[:, : self.size]

    def solves(self, parts: Any) -> tuple[Any, Any]:
        """T(σ)⁻¹ Σ_k A_k V parts[i, k] for each i, as a vector plus V times some coordinates."""
        terms, shift = self.terms, self.shift
        main = shift.share(parts.swapaxes(1, 2))
        rest = (parts - shift.weights[:, None] * main[:, None])[:, self._others]
        vectors = self.expanded(rest.reshape(-1, rest.shape[2])).reshape(*rest.shape[:2], terms.n)
        total = np.zeros((len(parts), terms.n), vectors.dtype)
        for k, each in zip(self._others, vectors.swapaxes(0, 1), strict=True):
            total += terms.product(k, each)
        return shift.solve(total), main

    def absorb(self, parts: Any) -> Any:
        """Add the `solves`, and return their coordinates."""
        vectors, main = self.solves(parts)
        coordinates = self.extend(vectors)
        coordinates[:, : main.shape[1]] += main
        return coordinates

    def fill(self) -> None:
        """Make the basis the identity, so that the projected problem is T(σ)⁻¹ T(z) itself."""
        self._vectors, self.size = np.eye(self.terms.n, dtype=self._vectors.dtype), self.terms.n
        self._table = self._table[:, : self._sketched, :0]

    def _projected(self) -> Any:
        """The vectors that were added since the last call are projected together."""
        terms, shift, others, s = self.terms, self.shift, self._others, self._sketched
        first = self._table.shape[2]
        if first == self.size:
            return self._table
        new = self.vectors[first:]
        self._tests = grown(self._tests, s + self.size)
        tests = self._tests[s + first : s + self.size]
        np.conjugate(shift.solve(new, adjoint=True), out=tests)
        table = np.zeros((len(terms.sizes), s + self.size, self.size), self._table.dtype)
        table[:, : s + first, :first] = self._table
        for k in others:
            table[k, :, first:] = terms.between(self._tests[: s + self.size], k, new)
            table[k, s + first :, :first] = terms.between(tests, k, self._vectors[:first])
        main = table[shift.main]
        main[:s, first:], main[s + first :, first:] = self._sketch @ new.T, np.eye(len(new))
        for block in (np.s_[:, first:], np.s_[s + first :, :first]):
            for k in others:
                main[block] -= shift.weights[k] * table[k][block]
            main[block] /= shift.weights[shift.main]
        self._table, self._by_columns = table, table[:, s:].swapaxes(1, 2).reshape(len(table), -1)
        return table


def grown(array: Any, *least: int) -> Any:
    """The array, padded with zeros if its first axes are shorter. It grows by half at a time."""
    shape = [3 * m // 2 if m > k else k for m, k in zip(least, array.shape, strict=False)]
    if shape == list(array.shape[: len(shape)]):
        return array
    larger = np.zeros((*shape, *array.shape[len(shape) :]), array.dtype)
    larger[tuple(map(slice, array.shape))] = array
    return larger
