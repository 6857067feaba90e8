"""From the ends of paths to pairs in the user's terms."""

from math import ceil

import numpy as np

from pepv_hc._arrays import EPS, Complex, Real
from pepv_hc._ends.exact import MOST_DIGITS, TruncationError
from pepv_hc._ends.verdicts import Limits, Verdict
from pepv_hc._ends.whole_system import WholeSystem
from pepv_hc._family.family import Lifted
from pepv_hc._pairs.pairs import Pairs, user_vector_errors, user_vectors


def pairs_at(lifted: Lifted, whole: WholeSystem, limits: Limits) -> Pairs:
    (points, errors), (z, z_errors) = lifted_points(whole, limits), limits.eigenvalues()
    if whole.series:
        _require_digits(whole.series[0].digits, limits)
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


def _require_digits(digits: float, limits: Limits) -> None:
    """Of a Taylor polynomial: a regular end on its disc must not be a product of the truncation.

    That can split a double solution into two that move by about the square root of its error.
    """
    inside = np.abs(limits.points[:, -2]) <= np.abs(limits.points[:, -1])
    limits = limits[inside & (limits.verdicts == Verdict.REGULAR)]
    numbers = np.abs(np.hstack([limits.points, limits.values]))
    errors = np.hstack([limits.errors, limits.value_errors]) / limits.units[:, None]
    sensitivity = (errors[numbers > 0] / numbers[numbers > 0]).max(initial=1)
    if (needed := ceil(2 * np.log10(sensitivity) - np.log10(EPS))) > digits < MOST_DIGITS:
        raise TruncationError(min(needed, MOST_DIGITS))


def lifted_points(whole: WholeSystem, limits: Limits) -> tuple[Complex, Real]:
    """In the variables of the lifted problem, with their errors."""
    return limits.points[:, :-2] * whole.scales[:-2], limits.errors[:, :-2] * whole.scales[:-2]
