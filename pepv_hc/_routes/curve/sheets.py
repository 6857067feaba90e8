"""The sheets over one z, and what the other start paths say of solutions that exist for every z."""

from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import EPS, Bools, Complex, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._family.balance import Balanced
from pepv_hc._family.family import Lifted
from pepv_hc._family.pointwise import monomials
from pepv_hc._family.system import System
from pepv_hc._kernels import evaluate
from pepv_hc._pairs.isolation import SAME_ORDER, distance_to_limit, on_continuum, stay_solutions
from pepv_hc._pairs.zeros import nearness_to_excluded
from pepv_hc._routes.curve.curve import Section
from pepv_hc._tracking.runner import Runner
from pepv_hc._tracking.starts import start_solutions

# Where |h| is above this, the point is a sheet whatever the residual of g, which has been audited.
_PLAINLY_NONZERO = 1e-5
# The error of a regular end, with room to spare.
_REGULAR_ERROR = 1e-8
# Each end lies on a component at random, so a few show a continuum if many do.
_ENDS_TRIED = 8


@dataclass(frozen=True)
class Persistent:
    """Solutions for every z that have no zero coordinate, and so make the resultant vanish.

    Attributes
    ----------
    fixed
        (k, variables): isolated ones that are the same for every z.
    singular
        Whether there are any that move with z, or form a continuum.
    paths
        The start paths that ended on a solution for every z, toric or not.
    """

    fixed: Complex
    singular: bool
    paths: int


def find_sheets(
    runner: Runner,
    lifted: Lifted,
    balanced: Balanced,
    section: Section,
    origin: complex,
    contour: Contour,
) -> tuple[Complex, Persistent]:
    """Solve g = 0 at the origin. Each path must end on a sheet or on a solution of all of f."""
    scale = geometry.bounding_disc(contour)[1]
    route, last = section.coefficients(np.array([origin]))
    both = System((*section.system.supports, *section.last.supports), section.system.groups)
    row = np.hstack([route, last])

    def solve_f(points: Complex) -> Bools:
        found = np.abs(evaluate(section.last, last, points[None])[0, 0]) < _PLAINLY_NONZERO
        terms = row * monomials(both, points[found])
        sizes = np.abs(both.row_sums(terms))
        noise = sizes[:, :-1].max(axis=1, initial=0) + EPS * both.row_sums(np.abs(terms))[:, -1]
        found[found] = sizes[:, -1] <= SAME_ORDER * noise
        return found

    def limits(points: Complex) -> tuple[Complex, Real]:
        """The origin for each point, and how far the point may be from its limit."""
        residuals = np.abs(evaluate(section.system, route, points[None])[:, 0]).max(
            axis=0, initial=0
        )
        return np.full(len(points), origin), distance_to_limit(residuals)

    def excused(points: Complex) -> Bools:
        z, errors = limits(points)
        return solve_f(points) | (nearness_to_excluded(lifted, balanced, points, z) < errors)

    ends = start_solutions(runner, section.system, route[0], toric=True, excused=excused)
    idle = solve_f(ends.regular)
    if not idle.any() and not len(ends.singular):
        return ends.regular, Persistent(ends.singular, False, 0)

    points = np.concatenate([ends.regular[idle], ends.singular])
    z, errors = limits(points)
    errors[: idle.sum()] = _REGULAR_ERROR
    toric = np.abs(points[:, : lifted.rows]).min(axis=1) > errors
    genuine = nearness_to_excluded(lifted, balanced, points, z) > errors
    # For a system, a curve of solutions is the user's business wherever its coordinates vanish.
    relevant = genuine & (toric | lifted.affine)
    points, z, toric = points[relevant], z[relevant], toric[relevant]
    elsewhere = geometry.point(contour, np.full(len(z), runner.rng.uniform(0.3, 0.7)))
    fixed = stay_solutions(balanced.family, points, z, scale, elsewhere)
    tried = np.flatnonzero(fixed & toric)[-_ENDS_TRIED:]
    continuum = on_continuum(
        balanced.family, points[tried], z[tried], np.full(len(tried), 2), scale
    )
    singular = bool(continuum.any() or not fixed.all())
    return ends.regular[~idle], Persistent(points[fixed & toric], singular, len(relevant))
