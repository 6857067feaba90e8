"""Python's own verdict on the ends of start paths.

Callers check regular ends, but can only explain singular ones: a lost path that Julia called
singular would pass for a solution at infinity. Julia also calls an end regular up to a condition
number of 1e14, as it refines in extended precision, where callers need double precision to do.
"""

import numpy as np

from pepv_hc._arrays import EPS, Complex, Ints
from pepv_hc._backends.seam import Paths, Status
from pepv_hc._family.pointwise import inverses, monomials
from pepv_hc._family.system import System

# Residuals, relative to the coefficients. A regular end has converged, which leaves 1e-13 or less;
# a singular one has reached t = 1e-5, which leaves a hundred times that with 10000 terms.
_REGULAR_RESIDUAL = 1e-10
_SINGULAR_RESIDUAL = 1e-3
# From within this distance of a well-conditioned solution, so many Newton steps reach it.
_NEARBY = 1e-2
_NEWTON_STEPS = 3
# At a singular point the Newton step is about the inverse of the condition number.
_REGULAR_PRODUCT = 1e-3
# On a curve of solutions the step can vanish, and only the condition number tells.
_WORST_CONDITION = 1e11
# A coordinate of a refined unit vector that is below this is zero but for rounding.
_ZERO_COORDINATE = 100 * EPS
# Stands in for a coordinate that is exactly zero, so that it can be divided by.
_TINY = 1e-100
# Ends are judged in batches of about this many terms, which bounds the memory.
_BATCH_ENTRIES = 2**20


def judged(system: System, coefficients: Complex, ends: Paths) -> Paths:
    """The unit points of ``ends``, with their statuses corrected."""
    unit_rows = system.with_unit_rows(coefficients)
    status = ends.status.copy()
    size = max(_BATCH_ENTRIES // len(unit_rows), 1)
    for claim, verdicts in ((Status.REGULAR, _of_regular), (Status.SINGULAR, _of_singular)):
        paths = np.flatnonzero(ends.status == claim)
        for first in range(0, len(paths), size):
            batch = paths[first : first + size]
            with np.errstate(all="ignore"):
                status[batch] = verdicts(system, unit_rows, ends.points[batch])
    return Paths(ends.points, status)


def _of_regular(system: System, unit_rows: Complex, points: Complex) -> Ints:
    values, jacobians = _linearised(system, unit_rows, points)
    inverse = inverses(jacobians)
    steps = np.linalg.norm(inverse @ values[..., None], axis=(1, 2))
    conditions = np.linalg.norm(inverse * np.linalg.norm(jacobians, axis=2)[:, None], axis=(1, 2))
    regular = (conditions < _WORST_CONDITION) & (steps * conditions < _REGULAR_PRODUCT)
    # Julia cancels a variable that divides an equation. Where both vanish, the zero is double.
    cancelled = np.any([support.min(axis=0) > 0 for support in system.supports], axis=0)
    regular &= (np.abs(points[:, cancelled]) > _ZERO_COORDINATE).all(axis=1)
    solved = np.abs(values).max(axis=1) < _REGULAR_RESIDUAL
    return np.select([~solved, regular], [Status.FAILED, Status.REGULAR], Status.SINGULAR)


def _of_singular(system: System, unit_rows: Complex, points: Complex) -> Ints:
    """An end at a regular solution is regular, and one that stopped short of it has failed."""
    values, jacobians = _linearised(system, unit_rows, points)
    residuals, moved = np.abs(values).max(axis=1), np.zeros(len(points))
    for _ in range(_NEWTON_STEPS):
        steps = (inverses(jacobians) @ values[..., None])[..., 0]
        points = system.normalised(points - steps)
        moved += np.linalg.norm(steps, axis=1)
        values, jacobians = _linearised(system, unit_rows, points)
    # Kantorovich's test for a regular solution: degree² bounds the second derivatives.
    reach = np.linalg.norm(inverses(jacobians), axis=(1, 2)) * system.degrees.sum(axis=1).max()
    products = np.maximum(np.abs(values).max(axis=1), EPS) * reach**2
    regular = (moved < _NEARBY) & (products < _REGULAR_PRODUCT)
    solved = residuals < np.where(regular, _REGULAR_RESIDUAL, _SINGULAR_RESIDUAL)
    return np.select([~solved, regular], [Status.FAILED, Status.REGULAR], Status.SINGULAR)


def _linearised(system: System, coefficients: Complex, points: Complex) -> tuple[Complex, Complex]:
    """Values (k, variables) and Jacobians of the equations and of each group's tangent chart."""
    points = np.where(np.abs(points) < _TINY, _TINY, points)
    terms = coefficients * monomials(system, points)
    values = np.zeros_like(points)
    values[:, : system.dimension] = system.row_sums(terms)
    jacobians = np.zeros((*points.shape, system.variables), complex)
    for row, (support, part) in enumerate(zip(system.supports, system.term_slices, strict=True)):
        jacobians[:, row] = terms[:, part] @ support / points
    for row, group in enumerate(system.group_slices, system.dimension):
        jacobians[:, row, group] = points[:, group].conj()
    return values, jacobians
