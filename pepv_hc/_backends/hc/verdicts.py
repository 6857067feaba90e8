"""Python's own verdict on the ends of start paths, whatever Julia calls them.

HomotopyContinuation.jl calls an end singular by a condition number, which depends on how rows and
variables are scaled, and its endgame may then return a rough point with small coordinates set to
zero. So every end is refined here by Newton's method, and is regular if it passes Krawczyk's test,
which no scaling changes. Rounding and the residual bound the error of each coordinate by
e = |J⁻¹| (|F| + noise · Σ |terms|).

Any other end is singular if it nearly solves the system. If not, its path has failed: callers can
only explain singular ends, so a lost path would pass for a solution at infinity.
"""

import numpy as np

from pepv_hc._arrays import EPS, Bools, Complex
from pepv_hc._backends.seam import Paths, Status
from pepv_hc._family.pointwise import inverses, monomials
from pepv_hc._family.system import System

# A singular end has a residual below this, relative to the coefficients. Its path has reached
# t = 1e-5, and 10000 terms make the residual a hundred times that.
_SINGULAR_RESIDUAL = 1e-3
# A solution further than this from the end of a path is taken to be another path's.
_NEARBY = 1e-2
# So many steps go from there to rounding error, and restore a coordinate that was set to zero.
_NEWTON_STEPS = 8
# Stands in for a coordinate that is exactly zero, so that it can be divided by.
_TINY = 1e-100
# Ends are judged in batches of about this many terms, which bounds the memory.
_BATCH_ENTRIES = 2**20


def judged(system: System, coefficients: Complex, ends: Paths) -> Paths:
    """From unit points and Julia's statuses, our own statuses, with the regular points refined."""
    unit_rows = system.with_unit_rows(coefficients)
    points, status = ends.points.copy(), ends.status.copy()
    arrived = np.flatnonzero(status != Status.FAILED)
    size = max(_BATCH_ENTRIES // len(unit_rows), 1)
    for first in range(0, len(arrived), size):
        batch = arrived[first : first + size]
        with np.errstate(all="ignore"):
            values = system.row_sums(unit_rows * monomials(system, points[batch]))
            points[batch], regular = _refined(system, unit_rows, points[batch])
        near = np.abs(values).max(axis=1) < _SINGULAR_RESIDUAL
        status[batch] = np.select([regular, near], [Status.REGULAR, Status.SINGULAR], Status.FAILED)
    return Paths(points, status)


def _refined(system: System, coefficients: Complex, ends: Complex) -> tuple[Complex, Bools]:
    """The ends, each replaced by the regular solution beside it if there is one, and where so."""
    from pepv_hc._kernels.krawczyk import are_regular  # Numba is slow to import.

    # Each term takes a rounding for each factor, and their sum a few more.
    noise = EPS * (system.degrees.sum(axis=1) + np.sqrt(np.diff(system.offsets)))
    refined, regular = ends.copy(), np.zeros(len(ends), bool)
    todo, points, moved = np.arange(len(ends)), ends, np.zeros(len(ends))
    for left in reversed(range(_NEWTON_STEPS)):
        points = np.where(np.abs(points) < _TINY, _TINY, points)
        terms = coefficients * monomials(system, points)
        inverse = _inverse_jacobians(system, terms, points)
        steps = np.einsum("kji,ki->kj", inverse, system.row_sums(terms))
        rounding = np.einsum("kji,ki->kj", np.abs(inverse), noise * system.row_sums(np.abs(terms)))
        lengths = np.linalg.norm(steps, axis=1)
        done = lengths <= np.linalg.norm(rounding, axis=1) + EPS
        if left:
            # Small coordinates settle later, and one that is zero loses all of itself at each step.
            vanishing = np.abs(points - steps) <= np.sqrt(EPS) * np.abs(points)
            done &= ((np.abs(steps) <= rounding) | vanishing).all(axis=1)
        done[done] = are_regular(
            system,
            float(noise.max()),
            np.abs(terms[done]),
            np.abs(inverse[done] / points[done, :, None]) + 0j,
            ((np.abs(steps) + rounding) / np.abs(points))[done],
        )
        points, moved = system.normalised(points - steps), moved + lengths
        refined[todo[done]], regular[todo[done]] = points[done], True
        going = ~done & (moved < _NEARBY)
        if not going.any():
            break
        todo, points, moved = todo[going], points[going], moved[going]
    return refined, regular


def _inverse_jacobians(system: System, terms: Complex, points: Complex) -> Complex:
    """(k, variables, equations), with the largest coordinate of each group held fixed."""
    jacobians = np.zeros((*points.shape, system.variables), complex)
    for row, (support, part) in enumerate(zip(system.supports, system.term_slices, strict=True)):
        jacobians[:, row] = terms[:, part] @ support / points
    for row, group in enumerate(system.group_slices, system.dimension):
        largest = group.start + np.abs(points[:, group]).argmax(axis=1)
        jacobians[np.arange(len(points)), :, largest] = 0
        jacobians[np.arange(len(points)), row, largest] = 1
    return inverses(jacobians)[..., : system.dimension]
