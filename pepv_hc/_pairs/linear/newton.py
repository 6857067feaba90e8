"""From an estimate to a semisimple eigenvalue, most often with one factorisation.

Only what is plainly semisimple is returned. Rounding splits a defective eigenvalue into simple ones
at which Newton's method would stop just as well; those are left to the argument principle.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pepv_hc._arrays import EPS, ROUNDING, Complex
from pepv_hc._pairs.linear.accuracy import condition, sensitivities
from pepv_hc._pairs.linear.bounds import Correction
from pepv_hc._pairs.linear.eigenvalue import Eigenvalue
from pepv_hc._pairs.linear.extended import LARGEST_ORDER
from pepv_hc._pairs.linear.point import BalancedPoint, Linear, Triplets, least_modulus
from pepv_hc._pairs.linear.refinement import refined
from pepv_hc._pairs.linear.schur import SchurComplement

# In radii: an estimate that is further than this from an eigenvalue was not of that one.
LONGEST_WAY = 0.25
_MOST_STEPS = 12
# Steps shrink by a half or less towards a defective eigenvalue, and far faster otherwise.
_SLOW, _MOST_SLOW_STEPS = 0.4, 3
# Singular values within this factor of rounding error are zero.
NULL = 10
# With the smallest singular value this far below the next, the same factors finish the job.
SEPARATED = 1e-4
_MOST_POLISHES = 6
# The slope must hold over one of these multiples of the error. The larger allows for functions
# that are noisier than rounding; the smaller keeps a close pair apart.
MARGINS = (1e5, 50.0)
# The slope holds while it changes by less than this share, so that no second zero is in reach.
STEADY = 0.5
# The values must follow the slope to this share, or the zero may be one of their noise.
QUIET = 0.1
# The slope must also hold well past the point of factorisation, where the error is estimated.
_PAST = 30
# With terms sized at this |z|, an error of rounding is below the least length there is.
_LEAST_OFFSET = 1e-145


def semisimple(
    linear: Linear, start: complex, radius: float, allowed: Callable[[complex], bool]
) -> Eigenvalue | None:
    """The eigenvalue that Newton's method reaches, with T evaluated at ``allowed`` points only.

    ``radius`` is that of the region.
    """
    offset = least_modulus(radius)
    found = _newton(linear, start, radius, offset, allowed)

    def at_scale(z: complex, size: float) -> Eigenvalue | None:
        # The noise of a callable is sampled at a share of the radius, which must shrink alike.
        scale = radius if linear.extended.formulas else size * radius / least_modulus(radius)
        return _newton(linear, z, scale, size, allowed)

    # A simple eigenvalue that may be zero most often is, which one look at the least scale shows.
    if _may_be_zero(found) and offset > _LEAST_OFFSET:
        zero = at_scale(0j, _LEAST_OFFSET)
        if zero and _may_be_zero(zero) and not zero.vague:
            found, offset = zero, _LEAST_OFFSET
    # Far below the offset, the residual is not small next to the terms. Go on at its own scale.
    while found and found.vague and 0 < abs(found.z) + found.error < SEPARATED * offset:
        offset = abs(found.z) + found.error
        closer = at_scale(found.z, offset)
        # Eigenvalues that looked like one beside the offset may be apart at their own scale.
        if closer is None and (found.multiplicity > 1 or abs(found.z) > found.error):
            return None
        found = closer or found
    if found is None:
        return None
    simple = found.multiplicity == 1
    small = len(found.basis) <= LARGEST_ORDER
    if simple:
        wanted = found.vague or (found.vague_coordinates if small else found.undecided)
    else:  # Eigenvalues may agree to every digit of a double, and still have their own vectors.
        wanted = found.vague or linear.extended.decides
    if not (wanted and linear.extended.exact and linear.extended.defined_at(found.z)):
        return found
    point = BalancedPoint(linear, found.z, radius, offset)
    return (refined(point, found) if point.finite else None) or (found if simple else None)


def _may_be_zero(found: Eigenvalue | None) -> bool:
    return found is not None and found.multiplicity == 1 and abs(found.z) <= found.error


def _newton(
    linear: Linear, start: complex, radius: float, offset: float, allowed: Callable[[complex], bool]
) -> Eigenvalue | None:
    z, last_step, slow = start, np.inf, 0
    for _ in range(_MOST_STEPS):
        if not allowed(z) or not (point := BalancedPoint(linear, z, radius, offset)).finite:
            return None
        triplets = point.smallest()
        least, step = triplets.values[0], newton_step(point, triplets, 0)
        stalled = not abs(step) < _SLOW * last_step
        if least <= linear.rounding * (NULL if stalled else 1):
            triplets = point.reaching(NULL * linear.rounding)
            count = int(np.sum(triplets.values <= NULL * linear.rounding))
            return _finished(point, triplets, count)
        count = next((k for k in (1, 2) if _gap_after(triplets, k)), 0)
        if count and allowed(z - step) and (found := _finished(point, triplets, count)):
            return found
        z, last_step, slow = complex(z - step), abs(step), slow + stalled
        if slow >= _MOST_SLOW_STEPS or not abs(z - start) < LONGEST_WAY * radius:
            return None
    return None


def _gap_after(triplets: Triplets, count: int) -> bool:
    values = triplets.values
    return count <= len(values) and values[count - 1] <= SEPARATED * triplets.beyond(count)


def newton_step(point: BalancedPoint, triplets: Triplets, which: int) -> complex:
    """What to take from z for that singular value to vanish."""
    left, right = triplets.left[:, which].conj(), triplets.right[:, which]
    return complex(left @ (point.matrix @ right) / (left @ (point.slope @ right)))


def _finished(point: BalancedPoint, triplets: Triplets, count: int) -> Eigenvalue | None:
    """With ``count`` eigenvectors, if there is such an eigenvalue very near."""
    shift, turn = sensitivities(point, triplets, count)
    if not count or not np.isfinite(shift + turn):
        return None
    z, basis, residual = _polished(point, triplets, count)
    if not np.linalg.norm(residual, axis=0).max() <= NULL * point.linear.rounding:
        return None
    backward = float(np.linalg.norm(residual, axis=1).max())
    # A sparse row meets few entries of a vector that is spread out.
    rounding = ROUNDING * min(1, point.linear.width**0.5 * np.linalg.norm(basis, axis=1).max())
    error = shift * (backward + rounding)
    if not error < point.scale:  # It could be anywhere in the region.
        return None
    complement = SchurComplement(point, triplets, count)
    for margin in MARGINS:
        noise = complement.noise(z, margin * error)
        steady = complement.bend(margin * error + _PAST * abs(z - point.z)) < STEADY
        if steady and noise < QUIET * margin * error:
            break
    else:
        return None
    left = triplets.left[:, :count]
    # Entries that are multiples of z must be right too, for small coordinates.
    near = point if abs(z - point.z) <= SEPARATED * abs(z) else point.moved_to(z)
    z_errors, errors = Correction(near, left, basis).errors(z, basis, residual)
    found = Eigenvalue(
        z=z,
        basis=basis,
        columns=point.columns,
        multiplicity=count,
        backward_error=backward,
        condition=condition(point, shift, turn, count),
        # Values that miss their slope by no more than rounding at that distance show no noise.
        error=max(float(z_errors.sum()), noise if noise > NULL * EPS * margin * error else 0),
        vector_errors=errors.sum(axis=0),
        separation=margin * error,
    )
    # Some coordinates may be in doubt only because the iteration left noise in them.
    noisy = (np.abs(basis[:, 0]) <= found.vector_errors) & (errors[0] > errors[1])
    return _with_small_coordinates(point, left, found) if count == 1 and noisy.any() else found


def _with_small_coordinates(point: BalancedPoint, left: Complex, found: Eigenvalue) -> Eigenvalue:
    """With the vector from a solve with one unit vector, which is accurate where it decays."""
    there = point.moved_to(found.z)
    unit = np.zeros_like(left)
    unit[np.argmax(np.abs(left))] = 1
    basis = there.factors.solve(unit)
    basis /= np.abs(basis).max()
    basis /= np.linalg.norm(basis)
    if not np.isfinite(basis).all():
        return found
    correction = Correction(there, left, basis)
    basis = basis - correction.of_vectors(there.matrix @ basis)
    residual = there.matrix @ basis
    backward = float(np.abs(residual).max())
    errors = correction.errors(found.z, basis, residual)[1].sum(axis=0)
    new = replace(found, basis=basis, backward_error=backward, vector_errors=errors)
    better = new.undecided < found.undecided and backward <= max(found.backward_error, ROUNDING)
    return new if better else found


def _polished(
    point: BalancedPoint, triplets: Triplets, count: int
) -> tuple[complex, Complex, Complex]:
    """z, the basis and T times it, by Newton's method with the Jacobian frozen."""
    left, basis = triplets.left[:, :count].conj().T, triplets.right[:, :count]
    moved = point.slope @ basis
    project = np.linalg.pinv(left @ moved, rtol=0) @ left
    z, residual = point.z, point.matrix @ basis
    for _ in range(_MOST_POLISHES):
        step = complex(np.trace(project @ residual)) / count
        trial = basis - point.solve_beside(triplets, count, residual - step * moved)
        if not np.isfinite(trial).all():
            break
        new = point.matrix_at(z - step) @ trial
        gain = np.linalg.norm(new) / np.linalg.norm(residual)
        if gain < 1:
            z, basis, residual = z - step, trial, new
        if not gain < _SLOW or np.linalg.norm(new) < ROUNDING / 4:
            break
    return z, basis, residual
