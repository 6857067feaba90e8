"""T(z)⁻¹ without a factorisation at z.

It is H(z)⁻¹ T(σ)⁻¹ in the basis, and a multiple of T(σ)⁻¹ outside. That is exact for the sides that
the basis solves for, and only roughly right for others. That is enough for the steps of Newton's
method, and for error bounds.
"""

import numpy as np

from pepv_hc._arrays import Complex
from pepv_hc._family.matrices import Factors
from pepv_hc._projection.projection import Projection

# If a step of iterative refinement changes a solution by less than this share, it was near enough.
_ROUGHLY = 0.5


class ProjectedInverse:
    """Of the terms with these weights, in the user's variables."""

    def __init__(self, projection: Projection, weights: Complex) -> None:
        self._terms, self._basis, self._shift = projection.terms, projection.basis, projection.shift
        self._weights, self._gain = weights, 1 / projection.shift.share(weights)
        self._factors = Factors.regularised(projection.basis.combined(weights))

    def solve(self, sides: Complex, whole: int) -> Complex:
        """For columns (n, k). The part outside the basis takes a solve, so only the first
        ``whole`` get it.
        """
        sides = sides.T * self._terms.rows
        inside = self._basis.tested(sides)
        moves = self._factors.solve(inside.T).T
        moves[:whole] -= self._gain * inside[:whole]
        solutions = self._basis.expanded(moves)
        if whole:
            solutions[:whole] += self._gain * self._shift.solve(sides[:whole])
        return (solutions * self._terms.columns).T

    def row(self, side: Complex) -> Complex:
        """The side times the inverse; NaN if the basis, made for columns, does not serve for it."""
        terms, side = self._terms, side[None] * self._terms.columns
        first = self._row(side)
        parts = (w * terms.product(k, first, transposed=True) for k, w in enumerate(self._weights))
        step = self._row(side - sum(parts))
        near = np.linalg.norm(step) < _ROUGHLY * np.linalg.norm(first)
        return (first + step)[0] * (terms.rows if near else np.nan)

    def _row(self, side: Complex) -> Complex:
        inside = self._basis.coordinates(side.conj())
        moves = self._factors.solve(inside.T, adjoint=True).T - self._gain.conjugate() * inside
        outside = self._shift.solve(side.conj(), adjoint=True).conj()
        return self._gain * outside + self._basis.left_vectors(moves.conj())
