"""Whether a singular solution is isolated.

Away from an isolated solution of multiplicity m the residual grows at least like the m-th power of
the distance. So if the Gauss-Newton method reaches rounding error at a fixed distance, the solution
lies on a curve of them: along z, or at fixed z.
"""

from functools import partial

import numpy as np

from pepv_hc._arrays import EPS, Bools, Complex, Ints, Real
from pepv_hc._family.family import Family
from pepv_hc._family.pointwise import linearised, monomials, relative_values, term_sizes, values
from pepv_hc._pairs.newton import Step, newton, pseudoinverses
from pepv_hc._tracking.points import distances, generic_numbers

# Convergence onto a multiple component is only linear, and takes up to so many steps.
_ITERATIONS = 60
# At a unit point, a step this short is rounding error, and so is a singular value this far below
# the largest.
_CONVERGED, _RANK_TOLERANCE = 1e-14, 1e-13
# The distance is chosen so that an isolated solution leaves a residual of about this.
_ISOLATED_RESIDUAL = 1e-7
_NEAREST, _FARTHEST = 0.05, 0.5
# A solution that moves fast with z is lost over that distance, so these fractions of it are tried.
_SHARES = (1, 1 / 8, 1 / 64)
# A point solves the equations at the computed z if its residual, which has the error of z, is less.
_CONTINUUM_RESIDUAL = 1e-12
# At a z that was chosen, and so is exact, the residual of a solution is only rounding error.
_PERSISTENT_RESIDUAL = 20 * EPS
# A singular value this far below the largest is zero but for the error of the point.
_NULL = 1e-4
# A point with the residual r is about r^(1/m) from a solution of order m, and m is rarely larger.
_HIGHEST_ORDER = 6
# Near a solution of f, generic combinations of its rows are all of one size, to within this factor.
SAME_ORDER = 1e4


def _distance(multiplicities: Ints) -> Real:
    return np.clip(_ISOLATED_RESIDUAL ** (1 / multiplicities), _NEAREST, _FARTHEST)


@np.errstate(all="ignore")
def is_persistent(
    family: Family, points: Complex, z: Complex, multiplicities: Ints, scale: float
) -> Bools:
    """Whether each solution lies on a curve of them along which z changes."""
    result = np.zeros(len(z), bool)
    for share in _SHARES:
        offsets = share * _distance(multiplicities)
        todo = ~result & ((offsets**multiplicities > _ISOLATED_RESIDUAL / 10) | (share == 1))
        result[todo] = _moves_on(
            family, points[todo], z[todo], multiplicities[todo], offsets[todo], scale
        )
    return result


@np.errstate(all="ignore")
def is_constant(family: Family, points: Complex, z: Complex, scale: float) -> Bools:
    """Whether the same point solves the equations at another z, term by term."""
    z = z + scale * _FARTHEST * generic_numbers(1)
    terms = np.abs(family.coefficients(z) * monomials(family.system, points))
    cancelled = np.abs(values(family, points, z)) <= _CONTINUUM_RESIDUAL * family.system.row_sums(
        terms
    )
    return np.all(cancelled, axis=1)


def _moves_on(
    family: Family, starts: Complex, z: Complex, multiplicities: Ints, offsets: Real, scale: float
) -> Bools:
    """Whether there is a solution at another z, which comes back to this one as z does."""
    direction = generic_numbers(family.system.variables) / np.sqrt(family.system.variables)
    points = family.system.normalised(starts + 0.1 * offsets[:, None] * direction)
    shift = scale * offsets * generic_numbers(1)
    points = _gauss_newton(family, points, z + shift, scale)
    residuals = relative_values(family, points, z + shift, scale)
    solved = residuals.max(axis=1) < _PERSISTENT_RESIDUAL
    far = distances(family.system, points, starts)
    for shrink in 4.0 ** np.arange(1, 7):
        nearer = z[solved] + shift[solved] / shrink
        points[solved] = _gauss_newton(family, points[solved], nearer, scale)
    near = distances(family.system, points, starts)
    # On a multiple component the point is found only to a root of the rounding error.
    return solved & (near < np.maximum(far / 2, EPS ** (1 / np.maximum(multiplicities, 2))))


def on_continuum(
    family: Family, points: Complex, z: Complex, multiplicities: Ints, scale: float
) -> Bools:
    """Whether there is a solution at the same z on a hyperplane at some distance from the point."""
    if not len(z):
        return np.zeros(0, bool)
    with np.errstate(all="ignore"):
        _, sigma, right = np.linalg.svd(_scaled_rows(family, points, z, scale)[1])
        null = sigma <= _NULL * sigma[:, :1]
        normals = np.einsum("kj,kjv->kv", null * generic_numbers(sigma.shape[1]), right.conj())
        result = np.any(null, axis=1)
        normals = normals[result] / np.linalg.norm(normals[result], axis=1, keepdims=True)
        shifted = points[result] + _distance(multiplicities[result])[:, None] * normals
        found = _gauss_newton(family, family.system.normalised(shifted), z[result], scale, normals)
        solved = relative_values(family, found, z[result], scale).max(axis=1) < _CONTINUUM_RESIDUAL
        moved = distances(family.system, found, points[result]) > _NEAREST / 2
    result[result] = solved & moved
    return result


def _scaled_rows(
    family: Family, points: Complex, z: Complex, scale: float
) -> tuple[Complex, Complex]:
    """The values and the Jacobian in u alone, each row over its size."""
    residuals, jacobians = linearised(family, points, z, scale)
    sizes = np.ones(residuals.shape)
    lengths = np.sqrt(family.system.row_sums(term_sizes(family, z, scale) ** 2))
    sizes[:, : lengths.shape[1]] = np.where(lengths > 0, lengths, 1)
    return np.nan_to_num(residuals / sizes), np.nan_to_num(jacobians[:, :, :-1] / sizes[:, :, None])


def _gauss_newton(
    family: Family, points: Complex, z: Complex, scale: float, normals: Complex | None = None
) -> Complex:
    """Least-squares steps at fixed z, orthogonal to the ``normals`` if there are any."""

    def linearise(current: Complex, which: Ints) -> tuple[Complex, Complex]:
        residuals, jacobians = _scaled_rows(family, current, z[which], scale)
        if normals is not None:
            normal = normals[which]
            jacobians -= (jacobians @ normal[:, :, None]) * normal[:, None].conj()
        return residuals, jacobians

    def finished(step: Step) -> Bools:
        return (step.lengths <= _CONVERGED) | (np.abs(step.residuals).max(axis=1) <= EPS)

    return newton(
        linearise,
        points,
        _ITERATIONS,
        finished=finished,
        move=lambda current, corrections: family.system.normalised(current - corrections),
        invert=partial(pseudoinverses, rtol=_RANK_TOLERANCE),
        longest_step=2 * _NEAREST,
    )[0]


def distance_to_limit(residuals: Real) -> Real:
    """How far from their limits singular ends with these residuals may be."""
    return np.maximum(residuals, EPS) ** (1 / _HIGHEST_ORDER)


def stay_solutions(
    family: Family, points: Complex, z: Complex, scale: float, other: Complex
) -> Bools:
    """Which approximate solutions at z solve the family as well at an unrelated z."""
    here = relative_values(family, points, z, scale).max(axis=1)
    there = relative_values(family, points, other, scale).max(axis=1)
    return there <= SAME_ORDER * np.maximum(here, EPS)
