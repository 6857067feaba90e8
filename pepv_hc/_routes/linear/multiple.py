"""The eigenspace of a cluster of zeros that working precision cannot tell apart."""

from functools import cached_property

import numpy as np
from scipy.sparse import block_array, eye_array, issparse

from pepv_hc._arrays import EPS, Complex, Real
from pepv_hc._contours import geometry
from pepv_hc._family.matrices import Factors
from pepv_hc._pairs.linear.accuracy import ROUNDING, condition, sensitivities
from pepv_hc._pairs.linear.local import Linear, Local, Triplets, orthonormal
from pepv_hc._routes.linear.newton import newton_step, reach
from pepv_hc._routes.linear.pool import Eigenvalue
from pepv_hc._routes.linear.singular import determinant_noise
from pepv_hc._search.power_sums import SPREAD_MARGIN, Cluster

# Singular values within this factor of rounding error, or of the smallest, are zero.
_NULL = 30
# T must be this near to singular at the mean, or the cluster is no eigenvalue.
_LARGEST_BACKWARD_ERROR = 1e-11
# Zeros that seem apart are one only if this share of det T between them is rounding error.
_LOST = 1e-4
# If T changes by this share of its size within the error of the mean, the mean places nothing.
_VAGUE = 0.1
# Eigenvectors looked for at first.
_FIRST_BLOCK = 8
# Enough to resolve the functions on a small circle, so that what is left is noise.
_NODES = 256


class _Damped(Local):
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
    linear: Linear, cluster: Cluster, multiplicity: int, radius: float, rng: np.random.Generator
) -> Eigenvalue | None:
    """The eigenvalue at the cluster's mean. ``radius`` is that of the region."""
    noise = 0 if cluster.spread else _noise(linear, cluster) / EPS

    def at(z: complex) -> Local:
        return _Damped(linear, z, radius, reach(radius), noise)

    # A row that is a multiple of z has no small residual anywhere but at zero itself.
    local = at(cluster.mean if abs(cluster.mean) > cluster.error else 0j)
    if not _least(local) <= _LARGEST_BACKWARD_ERROR:
        return None
    if cluster.spread:
        between = at(cluster.mean + cluster.spread / SPREAD_MARGIN * 1j**0.6)
        if not between.finite or determinant_noise(between, rng) < _LOST:
            return None
    null = _NULL * max(linear.rounding, _least(local))
    triplets, count = _null_space(local, null, cluster.error, multiplicity)
    if triplets.values[count - 1] > linear.rounding:
        # A chain of length one shows the error of the mean at first order, and so corrects it.
        step = newton_step(local, triplets, count - 1)
        if abs(step) <= 2 * cluster.error and (better := at(local.z - step)).finite:
            sharper = better.smallest(len(triplets.values))
            if sharper.values[count - 1] < triplets.values[count - 1]:
                local, triplets = better, sharper
    basis = triplets.right[:, :count]
    backward = float(np.linalg.norm(local.matrix @ basis, axis=1).max())
    # The error of the mean takes the place of the first-order bound, which is infinite.
    moved = cluster.error * np.linalg.norm(local.slope @ basis)
    if not (moved < _VAGUE and backward <= _LARGEST_BACKWARD_ERROR):
        return None
    vector_error = (backward + ROUNDING + moved) / max(triplets.beyond(count), null)
    simple = multiplicity == 1
    return Eigenvalue(
        z=local.z,
        basis=basis,
        columns=local.columns,
        multiplicity=multiplicity,
        backward_error=backward,
        condition=condition(local, *sensitivities(local, triplets, 1), 1) if simple else np.inf,
        error=cluster.error,
        vector_error=float(linear.n**0.5 * vector_error),
        alone=cluster.circle.radius / 2,
    )


def _null_space(local: Local, null: float, error: float, most: int) -> tuple[Triplets, int]:
    """Triplets, and how many of them are within ``null`` of zero for some z within ``error``."""
    triplets = local.smallest(min(most, _FIRST_BLOCK) + 1)
    while True:
        allowed = null + error * np.linalg.norm(local.slope @ triplets.right, axis=0)
        count = min(int(np.cumprod(triplets.values <= allowed).sum()), most)
        if count < len(triplets.values) or count == local.linear.n:
            return triplets, count
        triplets = local.smallest(3 * count)


def _least(local: Local) -> float:
    return local.smallest().values[0] if local.finite else np.inf


def _noise(linear: Linear, cluster: Cluster) -> Real:
    """In each function. One that cancels inside, like cos z - 1, is far larger than its value."""
    values = linear.functions.values(geometry.point(cluster.circle, np.arange(_NODES) / _NODES))
    # An analytic function has no negative frequencies. These hold a quarter of the noise's energy.
    noise = 2 * np.linalg.norm(np.fft.ifft(values, axis=0)[1 : _NODES // 4], axis=0)
    # Plain rounding of the values on the circle says nothing about its centre.
    return np.where(noise > _NULL * EPS * np.abs(values).max(axis=0), noise, 0)
