"""The eigenspace of a cluster of zeros that working precision cannot tell apart."""

import numpy as np

from pepv_hc._arrays import EPS, Real
from pepv_hc._solve.linear.accuracy import ROUNDING, condition, sensitivities
from pepv_hc._solve.linear.local import Linear, Local
from pepv_hc._solve.linear.newton import REACH
from pepv_hc._solve.linear.pool import Eigenvalue
from pepv_hc._solve.linear.zoom import SPREAD_MARGIN, Cluster

# Singular values within this factor of rounding error, or of the smallest, are zero.
_NULL = 30
# T must be this near to singular at the mean, or the cluster is no eigenvalue.
_LARGEST_BACKWARD_ERROR = 1e-11
# Enough to resolve the functions on a small circle, so that what is left is noise.
_NODES = 256


def merged(linear: Linear, cluster: Cluster, multiplicity: int, radius: float) -> Eigenvalue | None:
    """The eigenvalue at the cluster's mean. ``radius`` is that of the region."""
    reach = float(np.clip(cluster.error / EPS, REACH * radius, radius))
    noise = 0 if cluster.spread else _noise(linear, cluster) / EPS
    local = Local(linear, cluster.mean, radius, reach, noise)
    if not (least := _least(local)) <= _LARGEST_BACKWARD_ERROR:
        return None
    # Zeros that seem apart are one only if T is as singular between them.
    between = cluster.mean + cluster.spread / SPREAD_MARGIN * np.exp(1j)
    if (
        cluster.spread
        and not _least(Local(linear, between, radius, reach)) <= _LARGEST_BACKWARD_ERROR
    ):
        return None
    null = _NULL * max(linear.rounding, least)
    triplets = local.reaching(null)
    count = min(int(np.sum(triplets.values <= null)), multiplicity)
    basis = triplets.right[:, :count]
    backward = float(np.linalg.norm(local.matrix @ basis, axis=1).max())
    # The error of the mean takes the place of the first-order bound, which is infinite.
    moved = cluster.error * np.linalg.norm(local.slope @ basis)
    vector_error = (backward + ROUNDING + moved) / max(triplets.beyond(count), null)
    return Eigenvalue(
        z=cluster.mean,
        basis=basis,
        columns=local.columns,
        multiplicity=multiplicity,
        backward_error=backward,
        condition=condition(local, *sensitivities(local, triplets, count), multiplicity),
        error=cluster.error,
        vector_error=float(linear.n**0.5 * vector_error),
        alone=cluster.circle.radius / 2,
    )


def _least(local: Local) -> float:
    return local.smallest().values[0] if local.finite else np.inf


def _noise(linear: Linear, cluster: Cluster) -> Real:
    """In each function. One that cancels inside, like cos z - 1, is far larger than its value."""
    values = linear.functions.values(cluster.circle._point(np.arange(_NODES) / _NODES))
    # An analytic function has no negative frequencies. These hold a quarter of the noise's energy.
    return np.linalg.norm(np.fft.ifft(values, axis=0)[1 : _NODES // 4], axis=0) * 2
