"""Multiple pairs, continua and solutions at infinity, as limits of those of a nearby problem.

When the problem is perturbed at random, every zero of its resultant becomes a regular solution: μ
of them for a pair of multiplicity μ, and as many as it counts for in place of a continuum or a
solution at infinity. Once all are known, each is followed as the perturbation shrinks to the
accuracy of the problem itself. A path on which the norm still grows, or a denominator still falls,
as a power of the perturbation has no pair for its limit. The others that meet at a point give its
multiplicity, and their mean is far more accurate than any one of them. A count on a small circle
would not do, since on a mode that the terms do not see many solutions share one z.
"""

from dataclasses import replace

import numpy as np

from pepv_hc._arrays import Bools, Complex, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._family.pointwise import inverses
from pepv_hc._routes.low_rank.newton import (
    Solutions,
    assessed,
    backward_errors,
    converged,
    is_solution,
    on_continuum,
)
from pepv_hc._routes.low_rank.pool import Pool, aligned, are_defined
from pepv_hc._routes.low_rank.reduced import Reduced

# The relative size of the perturbation. Its solutions must be well apart for the search.
PERTURBATION = 1e-4
# It shrinks by this factor in a stage, which is halved at most so often.
_STAGE, _HALVINGS = 0.25, 5
# The paths end where the perturbation is this many times the accuracy.
_LAST = 10
# Rounding stops a path to infinity near √eps. It must get this far to be judged.
_JUDGED = 1e-7
# The exponent of a power law is 1 / μ at least; a quantity that has levelled off shows far less.
_LEAST_EXPONENT = 0.04


def judged_at(model: Reduced) -> float:
    """The largest perturbation at which the limit of a path is decided."""
    return max(_JUDGED, _LAST * model.accuracy)


def take_limits(pool: Pool, nearby: Pool, contour: Contour, rng: np.random.Generator) -> None:
    """Pool the limits of the nearby solutions, in place of the singular ones known inside."""
    model, starts = pool.model, nearby.regular.points
    ends = converged(model, starts)
    # Newton's method is cheaper than a path, but it can be trusted only where it hardly moves.
    sure = is_solution(model, ends) & (_distances(model, starts, ends) < PERTURBATION**0.75)
    limits = assessed(model, ends[sure], rng)
    sure[sure] = kept = limits.regular & are_defined(model, limits)
    pool.add_regular(limits[kept])

    starts = starts[~sure]
    ends, finite, diverged = _followed(model, nearby.model, starts)
    # A pair on the contour has starts on both sides of it.
    margin = np.sqrt(PERTURBATION) * model.radius

    def near(z: Complex) -> Bools:
        return geometry.reaches(contour, z, margin)

    excluded = ends[diverged, -1]
    pool.excluded = np.append(pool.excluded[~near(pool.excluded)], excluded[near(excluded)])
    finite &= near(ends[:, -1])
    starts, ends = starts[finite], ends[finite]
    polished = converged(model, ends)
    limits = assessed(model, polished, rng)
    regular = limits.regular & is_solution(model, polished)
    regular &= _distances(model, polished, ends) < _distances(model, starts, ends) + PERTURBATION
    pool.add_regular(limits[regular])

    starts, ends = starts[~regular], ends[~regular]
    loose = np.array([on_continuum(model, end, rng) for end in ends], bool)
    pool.continua = np.append(pool.continua[~near(pool.continua)], ends[loose, -1])
    pool.singular = pool.singular[~near(pool.singular)]
    pool.multiple = pool.multiple[~near(pool.multiple.z)]
    for members in _groups(model, starts[~loose], ends[~loose]):
        pool.multiple += _merged(model, ends[~loose][members])


def _distances(model: Reduced, points: Complex, others: Complex) -> Real:
    return np.linalg.norm((points - others) / model.units(others), axis=1)


@np.errstate(all="ignore")
def _followed(model: Reduced, nearby: Reduced, points: Complex) -> tuple[Complex, Bools, Bools]:
    """The ends of the paths, which have levelled off, and which have no pair as their limit."""
    points, going = points.copy(), np.ones(len(points), bool)
    reached, exponents = np.ones(len(points)), np.zeros(len(points))
    share = 1.0
    while share * PERTURBATION > _LAST * model.accuracy and going.any():
        before = points[going]
        after, good = _advanced(model, nearby, before, share, share * _STAGE, _HALVINGS)
        share *= _STAGE
        going[going] = good
        points[going], reached[going] = after[good], share
        changes = _remoteness(model, after[good]) - _remoteness(model, before[good])
        exponents[going] = changes.max(axis=1) / -np.log(_STAGE)
    growing = exponents > _LEAST_EXPONENT
    return (
        points,
        ~growing & (reached < _STAGE),
        growing & (reached * PERTURBATION <= judged_at(model)),
    )


def _remoteness(model: Reduced, points: Complex) -> Real:
    """The logarithms of ‖ξ‖ and of the reciprocal denominators, which are bounded near a pair."""
    xi, y, _ = model.parts(points)
    sizes = np.column_stack([np.linalg.norm(xi, axis=1), 1 / abs(model.terms.divisors(y))])
    return np.log(sizes)


def _blended(model: Reduced, nearby: Reduced, share: float) -> Reduced:
    arrays = {
        name: getattr(model, name) + share * (getattr(nearby, name) - getattr(model, name))
        for name in ("matrices", "left", "right", "mass")
    }
    return replace(nearby, **arrays)


def _advanced(
    model: Reduced, nearby: Reduced, points: Complex, start: float, end: float, halvings: int
) -> tuple[Complex, Bools]:
    """One step of Euler's method in the logarithm of the share, and Newton's method."""
    here, there = _blended(model, nearby, start), _blended(model, nearby, end)
    drift = start * (nearby.residuals(points) - model.residuals(points))
    velocities = -(inverses(here.jacobians(points)) @ drift[:, :, None])[:, :, 0]
    predicted = points + np.log(end / start) * velocities
    ends = converged(there, predicted)
    # Paths to one point are about as far apart as they move, so a smaller correction is no jump.
    allowed = _distances(model, predicted, points) / 2 + np.sqrt(nearby.accuracy)
    good = backward_errors(there, ends) <= max(nearby.accuracy, PERTURBATION**2 * end)
    good &= _distances(model, ends, predicted) <= allowed
    again = np.flatnonzero(~good)
    if halvings and len(again):
        middle = np.sqrt(start * end)
        halfway, fine = _advanced(model, nearby, points[again], start, middle, halvings - 1)
        again = again[fine]
        ends[again], good[again] = _advanced(
            model, nearby, halfway[fine], middle, end, halvings - 1
        )
    return ends, good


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


def _merged(model: Reduced, ends: Complex) -> Solutions:
    """One solution, or none if the mean does not lead to one; the count then shows the loss."""
    ends = aligned(model, ends, ends[0])
    mean = ends.mean(axis=0, keepdims=True)
    point = converged(model, mean, damped=True)
    # The ends solve a problem within a few times the accuracy, so the point is known no better.
    errors = abs(ends - point).max(axis=0) + np.sqrt(model.accuracy) * model.units(point)
    merged = Solutions(point, errors, np.zeros(1, bool), np.array([len(ends)]))
    central = _distances(model, point, mean) <= _distances(model, ends, mean).max()
    return merged[is_solution(model, point) & (central | (len(ends) == 1))]
