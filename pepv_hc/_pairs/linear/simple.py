"""Simple eigenvalues of a small dense problem, many at once.

Newton's method on det T moves all the estimates together, so the functions of z are evaluated once
for each step. What it reaches gets the tests of `newton.py` and the error bounds of `bounds.py`, on
stacks of matrices. Only an eigenvalue that passes them in their strictest form is returned. Any
other may be multiple, tiny or ill conditioned, and is left to be examined by itself.
"""

import numpy as np
from scipy.sparse import bsr_array

from pepv_hc._arrays import EPS, ROUNDING, Complex, Ints, Real
from pepv_hc._family.matrices import Matrices, reciprocal, sinkhorn_scales
from pepv_hc._family.pointwise import inverses
from pepv_hc._pairs.linear.bounds import MARGIN
from pepv_hc._pairs.linear.eigenvalue import Eigenvalue
from pepv_hc._pairs.linear.newton import MARGINS, NULL, QUIET, SEPARATED, STEADY
from pepv_hc._pairs.linear.point import Linear, least_modulus
from pepv_hc._pairs.newton import Step, applied, newton

# An estimate has three digits or more, and each step doubles them.
_MOST_STEPS = 6


def stacked(matrices: Matrices, weights: Complex | Real) -> np.ndarray:
    """(k, n, n): dense matrices, combined with each row of the (k, K) weights."""
    return (weights @ matrices.table).reshape(-1, matrices.n, matrices.n).mT


def log_slopes(linear: Linear, z: Complex, values: Complex, scale: float) -> Complex:
    """The derivative of log det T, which is the trace of T⁻¹ T′, from the functions' values."""
    slopes = stacked(linear.matrices, linear.functions.derivatives(z, scale))
    sizes = stacked(linear.matrices.moduli, np.abs(values)).sum(axis=2, keepdims=True)
    return np.einsum(
        "kij,kji->k", inverses(stacked(linear.matrices, values) / sizes), slopes / sizes
    )


def polished(linear: Linear, starts: Complex, radius: float) -> Complex:
    """Where Newton's method leads from each start, in a region of this radius."""

    def linearise(points: Complex, _: Ints) -> tuple[Complex, Complex]:
        z = points[:, 0]
        slopes = log_slopes(linear, z, linear.functions.values(z), radius)
        return np.ones_like(points), slopes[:, None, None]

    def finished(step: Step) -> np.ndarray:
        converged = step.lengths <= ROUNDING * np.abs(step.points[:, 0])
        return converged | (step.lengths > step.previous_lengths / 2)

    return newton(linearise, starts[:, None], _MOST_STEPS, finished=finished)[0][:, 0]


@np.errstate(all="ignore")
def simple_eigenvalues(linear: Linear, z: Complex, radius: float) -> list[Eigenvalue | None]:
    """For each z, the eigenvalue that it is, if that is plainly simple and has all its digits."""
    functions, matrices = linear.functions, linear.matrices
    values, slopes = functions.values(z), functions.derivatives(z, radius)
    weights = np.abs(values) + (np.abs(z) + least_modulus(radius))[:, None] * np.abs(slopes)
    finite = np.isfinite(weights.sum(axis=1, keepdims=True))
    values, slopes, weights = (np.where(finite, each, 0) for each in (values, slopes, weights))
    rows, columns = _balancing(stacked(matrices.moduli, weights))

    def balanced(parts: Matrices, weights: Complex | Real) -> np.ndarray:
        return stacked(parts, weights) * rows[:, :, None] * columns[:, None, :]

    matrix, slope = balanced(matrices, values), balanced(matrices, slopes)
    lefts, singular, rights = np.linalg.svd(np.nan_to_num(matrix, posinf=0, neginf=0))
    x, y = rights[:, -1].conj(), lefts[:, :, -1].conj()
    beyond = singular[:, -2] if linear.n > 1 else 1
    # The pseudo-inverse of T, and the P and G of `bounds.py`.
    inverse = (rights[:, :-1].mT.conj() / singular[:, None, :-1]) @ lefts[:, :, :-1].mT.conj()
    moved, residuals = applied(slope, x), np.abs(applied(matrix, x))
    projector = y / _dot(y, moved)[:, None]
    drift = applied(inverse, moved)
    correction = np.abs(inverse - drift[:, :, None] * projector[:, None, :])

    shift, backward = np.abs(projector).sum(axis=1), residuals.max(axis=1)
    turn = (linear.n > 1) * np.abs(y).sum(axis=1) / beyond + shift * np.linalg.norm(drift, axis=1)
    distance = MARGINS[0] * shift * (backward + ROUNDING)
    null = NULL * linear.rounding
    plain = finite[:, 0] & (np.linalg.norm(residuals, axis=1) <= null)
    plain &= (null <= SEPARATED * beyond) & (distance < radius)

    # Over that distance the slope must hold, and the values must follow it.
    steps = (z + np.where(plain, distance, 0) * np.array([[1], [1j]])) - z
    points, shape = (z + steps).ravel(), (2, *values.shape)
    changes = functions.derivatives(points, radius).reshape(shape) - slopes
    misses = functions.values(points).reshape(shape) - values
    misses -= steps[:, :, None] * (slopes + changes / 2)
    bend, *noises = (
        np.abs(_dot(projector, applied(balanced(matrices, each), x)))
        for each in (changes[0], *misses)
    )
    noise = np.maximum(*noises)
    bend += 2 * distance * np.abs(_dot(projector, applied(slope, drift)))
    plain &= (bend < STEADY) & (noise < QUIET * distance)

    rounding = ROUNDING * (np.abs(values) + np.abs(z)[:, None] * np.abs(slopes))
    doubts = np.fmax(rounding, functions.errors(z, radius))
    doubts = MARGIN * residuals + applied(balanced(matrices.moduli, doubts), np.abs(x))
    errors = _dot(np.abs(projector), doubts)
    doubts += errors[:, None] * applied(balanced(matrices.moduli, np.abs(slopes)), np.abs(x))
    vector_errors = applied(correction, doubts)
    errors = np.maximum(errors, np.where(noise > NULL * EPS * distance, noise, 0))
    conditions = np.maximum(shift / (np.abs(z) + radius), turn)
    plain &= np.isfinite(errors + conditions + vector_errors.sum(axis=1))

    found: list[Eigenvalue | None] = [None] * len(z)
    for k in np.flatnonzero(plain).tolist():
        new = Eigenvalue(
            z=complex(z[k]),
            basis=x[k, :, None],
            columns=columns[k],
            multiplicity=1,
            backward_error=float(backward[k]),
            condition=float(conditions[k]),
            error=float(errors[k]),
            vector_errors=vector_errors[k],
            separation=float(distance[k]),
        )
        found[k] = None if new.vague or new.vague_coordinates else new
    return found


def _balancing(sizes: Real) -> tuple[Real, Real]:
    """The (k, n) scales of the rows and of the variables, as `BalancedPoint` has them."""
    k, n, _ = sizes.shape
    diagonal = bsr_array((sizes, np.arange(k), np.arange(k + 1)), shape=(k * n, k * n))
    columns = sinkhorn_scales(diagonal).reshape(k, n)
    columns /= columns.max(axis=1, keepdims=True)
    return reciprocal(np.hypot.reduce(sizes * columns[:, None, :], axis=2)), columns


def _dot(left: Complex | Real, right: Complex | Real) -> np.ndarray:
    return np.einsum("ki,ki->k", left, right)
