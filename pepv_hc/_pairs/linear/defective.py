"""The eigenspace of a cluster of zeros that working precision cannot tell apart.

The eigenvalue is the mean of the cluster. Its eigenvectors are the singular vectors of T whose
singular values are rounding error for some z within the error of the mean. A singular value that is
small because another defective eigenvalue is near does not vanish within that error.
"""

import numpy as np
from scipy.sparse import block_array, eye_array, issparse

from pepv_hc._arrays import EPS, ROUNDING, Complex, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.shapes import Circle
from pepv_hc._family.matrices import Factors
from pepv_hc._lazy import cached_property
from pepv_hc._pairs.linear.accuracy import condition, sensitivities
from pepv_hc._pairs.linear.eigenvalue import Eigenvalue
from pepv_hc._pairs.linear.newton import newton_step
from pepv_hc._pairs.linear.point import BalancedPoint, Linear, Triplets, least_modulus, orthonormal

# Singular values within this factor of rounding error, or of the smallest, are zero.
_NULL = 30
# T must be this near to singular at the mean, or the cluster is no eigenvalue.
_LARGEST_BACKWARD_ERROR = 1e-11
# If T changes by this share of its size within the error of the mean, the mean places nothing.
_VAGUE = 0.1
# Eigenvectors looked for at first.
_FIRST_BLOCK = 8
# Enough to resolve the functions on a small circle, so that what is left is noise.
_NODES = 256


class _Damped(BalancedPoint):
    """Inverse iteration on TᴴT + α², which magnifies all null vectors alike.

    With T's own factors, the vector of a long Jordan chain can swamp those of the short ones.
    """

    def _subspaces(self, right: Complex) -> tuple[Complex, Complex]:
        n, left, zeros = self.linear.n, right, np.zeros_like(right)
        for _ in range(3):
            left = orthonormal(self._augmented.solve(np.vstack([left, zeros]))[:n])
            right = orthonormal(self._augmented.solve(np.vstack([zeros, right]))[n:])
        return left, right

    @cached_property
    def _augmented(self) -> Factors:
        matrix, adjoint = self.matrix, self.matrix.conj().T
        damping = _NULL * self.linear.rounding * eye_array(self.linear.n)
        if issparse(matrix):
            return Factors(block_array([[damping, matrix], [adjoint, -damping]], format="csc"))
        return Factors(np.block([[damping.toarray(), matrix], [adjoint, -damping.toarray()]]))


def merged(
    linear: Linear,
    mean: complex,
    error: float,
    circle: Circle | None,
    multiplicity: int,
    radius: float,
) -> Eigenvalue | None:
    """The eigenvalue at the mean of a cluster. ``radius`` is that of the region.

    The noise of the functions is measured on ``circle``, which must be small enough to show it.
    """
    noise = _noise(linear, circle) / EPS if circle else 0
    # A row that is a multiple of z has no small residual anywhere but at zero itself.
    start = mean if abs(mean) > error else 0j
    # No term of T may vanish beside the offset, unless the error of the mean hides it anyway.
    offset = min(least_modulus(radius), max(error / EPS, _smallest_term(linear, start, radius)))

    def at(z: complex) -> BalancedPoint:
        return _Damped(linear, z, radius, offset, noise)

    point = at(start)
    if not _least(point) <= _LARGEST_BACKWARD_ERROR:
        return None
    null = _NULL * max(linear.rounding, _least(point))
    triplets, most = _possibly_null(point, null, error, multiplicity)
    # A chain of length one shows the error of the mean at first order, and so corrects it.
    steps = [
        newton_step(point, triplets, k) for k in range(most) if triplets.values[k] > linear.rounding
    ]
    for step in steps[::-1]:
        if abs(step) <= 2 * error and (other := at(start - step)).finite:
            sharper = other.smallest(len(triplets.values))
            if _nullity(sharper, null) > _nullity(triplets, null):
                point, triplets = other, sharper
    count = min(_nullity(triplets, null)[0], multiplicity)
    basis = triplets.right[:, :count]
    backward = float(np.linalg.norm(point.matrix @ basis, axis=1).max())
    # The error of the mean takes the place of the first-order bound, which is infinite.
    moved = error * np.linalg.norm(point.slope @ basis)
    if not (moved < _VAGUE and backward <= _LARGEST_BACKWARD_ERROR):
        return None
    vector_error = (backward + ROUNDING + moved) / max(triplets.beyond(count), null)
    simple = multiplicity == 1
    return Eigenvalue(
        z=point.z,
        basis=basis,
        columns=point.columns,
        multiplicity=multiplicity,
        backward_error=backward,
        condition=condition(point, *sensitivities(point, triplets, 1), 1) if simple else np.inf,
        error=error,
        vector_errors=np.full(linear.n, linear.n**0.5 * vector_error),
        separation=error,
    )


def _smallest_term(linear: Linear, z: complex, radius: float) -> float:
    """The least entry of Σ |φ_k| |A_k| that is not zero, over the largest slope: a length in z."""
    values = np.abs(linear.functions.values(np.array([z]))[0])
    slopes = np.abs(linear.functions.derivatives(np.array([z]), radius)[0])
    table = linear.matrices.moduli.table
    terms = values @ table
    return float(terms[terms > 0].min(initial=np.inf) / (slopes @ table).max())


def _possibly_null(
    point: BalancedPoint, null: float, error: float, most: int
) -> tuple[Triplets, int]:
    """Triplets, and how many of them may be within ``null`` of zero for some z within ``error``."""
    triplets = point.smallest(min(most, _FIRST_BLOCK) + 1)
    while True:
        allowed = null + error * np.linalg.norm(point.slope @ triplets.right, axis=0)
        count = min(int(np.cumprod(triplets.values <= allowed).sum()), most)
        if count < len(triplets.values) or count == point.linear.n:
            return triplets, count
        triplets = point.smallest(3 * count)


def is_null_at(linear: Linear, z: complex, radius: float) -> bool:
    """Whether T(z) has a singular value that `merged` would take for zero."""
    return _least(_Damped(linear, z, radius, least_modulus(radius))) <= _NULL * linear.rounding


def _nullity(triplets: Triplets, null: float) -> tuple[int, float]:
    """How many values are null, and minus the largest of them: the greater the better."""
    count = int(np.sum(triplets.values <= null))
    return count, -float(triplets.values[count - 1])


def _least(point: BalancedPoint) -> float:
    return point.smallest().values[0] if point.finite else np.inf


def _noise(linear: Linear, circle: Circle) -> Real:
    """In each function. One that cancels inside, like cos z - 1, is far larger than its value."""
    values = linear.functions.values(geometry.point(circle, np.arange(_NODES) / _NODES))
    # An analytic function has no negative frequencies. These hold a quarter of the noise's energy.
    noise = 2 * np.linalg.norm(np.fft.ifft(values, axis=0)[1 : _NODES // 4], axis=0)
    # Plain rounding of the values on the circle says nothing about its centre.
    return np.where(noise > _NULL * EPS * np.abs(values).max(axis=0), noise, 0)
