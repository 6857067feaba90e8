"""From the ends of paths to pairs in the user's terms."""

import numpy as np

from pepv_hc._arrays import EPS, Complex, Real
from pepv_hc._ends.verdicts import Limits
from pepv_hc._ends.whole_system import WholeSystem
from pepv_hc._family.family import Lifted
from pepv_hc._pairs.pairs import Pairs, user_vector_errors, user_vectors


def pairs_at(lifted: Lifted, whole: WholeSystem, limits: Limits) -> Pairs:
    (points, errors), (z, z_errors) = lifted_points(whole, limits), limits.eigenvalues()
    vectors = user_vectors(lifted, points)
    return Pairs(
        z,
        vectors,
        limits.paths,
        limits.quality[:, 0],
        limits.quality[:, 1],
        np.all((np.abs(points) > errors)[:, : vectors.shape[1]], axis=1),
        z_errors,
        user_vector_errors(lifted, points, errors),
        precise=limits.units < EPS,
    )


def lifted_points(whole: WholeSystem, limits: Limits) -> tuple[Complex, Real]:
    """In the variables of the lifted problem, with their errors."""
    return limits.points[:, :-2] * whole.scales[:-2], limits.errors[:, :-2] * whole.scales[:-2]
