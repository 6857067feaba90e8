"""Multiple pairs and continua, as limits of the regular solutions of a nearby problem.

A solution of multiplicity μ splits into μ regular ones when the problem is perturbed at random, and
a continuum breaks into as many as it stands for in the count. So once all perturbed solutions are
known, each is taken back to the problem itself, and the number that arrive at a point is its
multiplicity. The count on a small circle would not do: on a mode that the terms do not see, many
pairs share one z. The mean of the μ solutions is as accurate as the perturbation is small.
"""

import numpy as np

from pepv_hc._arrays import Complex, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._routes.low_rank.newton import (
    Solutions,
    assessed,
    converged,
    is_solution,
    on_continuum,
)
from pepv_hc._routes.low_rank.pool import Pool, aligned, are_defined
from pepv_hc._routes.low_rank.reduced import Reduced


def take_limits(
    pool: Pool, starts: Complex, perturbation: float, contour: Contour, rng: np.random.Generator
) -> None:
    """Pool the limits of the ``starts``, in place of what was known of singular ones inside."""
    model = pool.model
    ends = converged(model, starts)
    # Newton's method is cheaper, but it can be trusted only where it hardly moves.
    unsure = ~is_solution(model, ends) | ~(_distances(model, starts, ends) < np.sqrt(perturbation))
    unsure[~unsure] = ~assessed(model, ends[~unsure], rng).regular
    ends[unsure] = converged(model, starts[unsure], damped=True)
    solved = is_solution(model, ends)
    limits = assessed(model, ends[solved], rng)
    defined = are_defined(model, limits)
    starts, limits = starts[solved][defined], limits[defined]
    pool.add_regular(limits[limits.regular])
    starts, ends = starts[~limits.regular], limits.points[~limits.regular]

    # A pair on the contour has starts on both sides of it.
    margin = np.sqrt(perturbation) * model.radius
    near = geometry.reaches(contour, ends[:, -1], margin)
    starts, ends = starts[near], ends[near]
    loose = np.array([on_continuum(model, end, rng) for end in ends], bool)
    elsewhere = pool.continua[~geometry.reaches(contour, pool.continua, margin)]
    pool.continua = np.append(elsewhere, ends[loose, -1])
    pool.multiple = pool.multiple[~geometry.reaches(contour, pool.multiple.z, margin)]
    pool.singular = pool.singular[~geometry.reaches(contour, pool.singular, margin)]
    for members in _groups(model, starts[~loose], ends[~loose]):
        pool.multiple += _merged(model, starts[~loose][members], ends[~loose][members])


def _distances(model: Reduced, points: Complex, others: Complex) -> Real:
    return np.linalg.norm((points - others) / model.units(others), axis=1)


def _groups(model: Reduced, starts: Complex, ends: Complex) -> list[list[int]]:
    """Ends that are nearer to each other than they have come are at one solution."""
    travels, groups = _distances(model, starts, ends), []
    left = np.ones(len(ends), bool)
    for i, end in enumerate(ends):
        if left[i]:
            gaps = _distances(model, aligned(model, ends, end), end[None])
            members = left & (gaps <= travels + travels[i])
            groups.append(np.flatnonzero(members).tolist())
            left &= ~members
    return groups


def _merged(model: Reduced, starts: Complex, ends: Complex) -> Solutions:
    """One solution, or none if the mean does not lead to one; the count then shows the loss."""
    mean = aligned(model, starts, ends[0]).mean(axis=0, keepdims=True)
    point = converged(model, mean, damped=True)
    # The ends stop where the residual is lost in rounding, which is how well the point is known.
    spread = abs(aligned(model, ends, point[0]) - point).max(axis=0)
    errors = 2 * spread + np.sqrt(model.accuracy) * model.units(point)
    merged = Solutions(point, errors, np.zeros(1, bool), np.array([len(ends)]))
    return merged[is_solution(model, point)]
