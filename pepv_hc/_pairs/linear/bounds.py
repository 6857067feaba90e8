"""Error bounds for z and for each coordinate of an eigenvector.

Let Y and X be the left and right null vectors. To first order, a residual r moves the eigenvalue by
P r, with P = (Yᴴ T' X)⁻¹ Yᴴ, and the vectors by G r, where G solves with T for what is left of r
after T' X P r is taken off. The computed residual is uncertain by η = ε Σ_k |φ_k| |A_k| |X| in each
row. So |P| (|r| + η) bounds the error of z, and |G r| + |G| η that of each coordinate. Neither
changes when rows, variables or z are scaled, and a small coordinate among small neighbours gets a
small bound. For large n, |G| η is at most √n times the length of each row of G diag(η), which a few
solves estimate.
"""

import numpy as np

from pepv_hc._arrays import EPS, ROUNDING, Complex, Real
from pepv_hc._pairs.linear.point import BalancedPoint, generic

# Up to this order, forming all of G costs no more than the Python around it.
_WHOLE = 40
# With four, an estimate falls short by a factor of five once in 30000 rows; √n makes up for more.
_PROBES = 4
# Room for the terms of second order, and for a Jacobian from a point nearby.
MARGIN = 2.0


class Correction:
    """P and G, with T and T' from ``point`` and these (n, k) left and right vectors."""

    def __init__(self, point: BalancedPoint, left: Complex, right: Complex) -> None:
        self._point, self._right, self._moved = point, right, point.slope @ right
        self.projector = np.linalg.pinv(left.conj().T @ self._moved, rtol=0) @ left.conj().T

    def of_vectors(self, residuals: Complex) -> Complex:
        """G times the residuals. An LU solve, unlike an SVD, keeps small coordinates accurate."""
        rest = residuals - self._moved @ (self.projector @ residuals)
        solution = self._point.factors.solve(rest)
        return solution - self._right @ (self._right.conj().T @ solution)

    def errors(self, z: complex, basis: Complex, residual: Complex) -> tuple[Real, Real]:
        """(2,) for z and (2, n) for the rows of the basis: from the residual, and from rounding."""
        n, k = basis.shape
        sizes = np.hypot.reduce(np.abs(basis), axis=1)
        noise = self._point.uncertainty(z, sizes, ROUNDING)
        weights = np.linalg.norm(self.projector, axis=0)
        of_z = np.array([MARGIN * np.abs(self.projector @ residual).sum(), weights @ noise])
        if k == n:
            return of_z, np.zeros((2, n))
        # A coordinate that goes as a power of the error of z does not show at first order.
        noise += of_z.sum() * self._point.slope_terms(sizes)
        probes = np.eye(n) if n <= _WHOLE else generic(n, _PROBES)
        moves = np.abs(self.of_vectors(np.hstack([residual, noise[:, None] * probes])))
        # Not by squares, which would underflow.
        rounding = moves[:, k:].sum(axis=1) * (1 if n <= _WHOLE else n**0.5 / _PROBES)
        of_basis = np.array([MARGIN * moves[:, :k].sum(axis=1), rounding])
        return of_z, np.nan_to_num(of_basis, nan=1 / EPS)
