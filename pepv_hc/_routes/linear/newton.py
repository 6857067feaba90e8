"""From an estimate to a semisimple eigenvalue, most often with one factorisation.

Only what is plainly semisimple is returned. Rounding splits a defective eigenvalue into simple ones
at which Newton's method would stop just as well; those are left to the argument principle.
"""

import numpy as np

from pepv_hc._arrays import Complex
from pepv_hc._pairs.linear.accuracy import ROUNDING, condition, sensitivities
from pepv_hc._pairs.linear.local import Linear, Local, Triplets
from pepv_hc._routes.linear.pool import Eigenvalue
from pepv_hc._routes.linear.reduced import Reduced

# Terms are sized as if |z| were at least this share of the radius. It must be positive for z = 0,
# and small, or a huge region would blur its eigenvalues.
_REACH = 1e-8
# In radii: an estimate that is further than this from an eigenvalue was not of that one.
_LONGEST_WAY = 0.25
_MOST_STEPS = 12
# Steps shrink by a half or less towards a defective eigenvalue, and far faster otherwise.
_SLOW, _MOST_SLOW_STEPS = 0.4, 3
# Singular values within this factor of rounding error are zero.
_NULL = 10
# With the smallest singular value this far below the next, the same factors finish the job.
_SEPARATED = 1e-4
_MOST_POLISHES = 6
# The slope must hold over one of these multiples of the error. The larger allows for functions
# that are noisier than rounding; the smaller keeps a close pair apart.
_MARGINS = (1e5, 50.0)
# The slope holds while it changes by less than this share, so that no second zero is in reach.
_STEADY = 0.5
# The values must follow the slope to this share, or the zero may be one of their noise.
_QUIET = 0.1
# The slope must also hold well past the point of factorisation, where the error is estimated.
_PAST = 30


def reach(radius: float) -> float:
    """The least |z| by which terms are sized. People write "everywhere" as a radius of 1e30."""
    return min(_REACH * radius, 1.0)


def semisimple(linear: Linear, start: complex, radius: float) -> Eigenvalue | None:
    """The eigenvalue that Newton's method reaches. ``radius`` is that of the region."""
    z, last_step, slow = start, np.inf, 0
    for _ in range(_MOST_STEPS):
        local = Local(linear, z, radius, reach(radius))
        if not local.finite:
            return None
        triplets = local.smallest()
        least, step = triplets.values[0], newton_step(local, triplets, 0)
        stalled = not abs(step) < _SLOW * last_step
        if least <= linear.rounding * (_NULL if stalled else 1):
            triplets = local.reaching(_NULL * linear.rounding)
            return _finished(
                local, triplets, int(np.sum(triplets.values <= _NULL * linear.rounding))
            )
        if least <= _SEPARATED * triplets.beyond(1) and (found := _finished(local, triplets, 1)):
            return found
        z, last_step, slow = complex(z - step), abs(step), slow + stalled
        if slow >= _MOST_SLOW_STEPS or not abs(z - start) < _LONGEST_WAY * radius:
            return None
    return None


def newton_step(local: Local, triplets: Triplets, which: int) -> complex:
    """What to take from z for that singular value to vanish."""
    left, right = triplets.left[:, which].conj(), triplets.right[:, which]
    return complex(left @ (local.matrix @ right) / (left @ (local.slope @ right)))


def _finished(local: Local, triplets: Triplets, count: int) -> Eigenvalue | None:
    """With ``count`` eigenvectors, if there is such an eigenvalue very near."""
    shift, turn = sensitivities(local, triplets, count)
    if not count or not np.isfinite(shift + turn):
        return None
    z, basis, residual = _polished(local, triplets, count)
    if not np.linalg.norm(residual, axis=0).max() <= _NULL * local.linear.rounding:
        return None
    backward = float(np.linalg.norm(residual, axis=1).max())
    # A sparse row meets few entries of a vector that is spread out.
    rounding = ROUNDING * min(1, local.linear.width**0.5 * np.linalg.norm(basis, axis=1).max())
    error = shift * (backward + rounding)
    reduced = Reduced(local, triplets, count)
    for margin in _MARGINS:
        noise = reduced.noise(z, margin * error)
        steady = reduced.bend(margin * error + _PAST * abs(z - local.z)) < _STEADY
        if steady and noise < _QUIET * margin * error:
            return Eigenvalue(
                z=z,
                basis=basis,
                columns=local.columns,
                multiplicity=count,
                backward_error=backward,
                condition=condition(local, shift, turn, count),
                error=max(error, noise),
                vector_error=(1 + turn) * (backward + rounding),
                alone=margin * error,
            )
    return None


def _polished(local: Local, triplets: Triplets, count: int) -> tuple[complex, Complex, Complex]:
    """z, the basis and T times it, by Newton's method with the Jacobian frozen."""
    left, basis = triplets.left[:, :count].conj().T, triplets.right[:, :count]
    moved = local.slope @ basis
    project = np.linalg.pinv(left @ moved, rtol=0) @ left
    z, residual = local.z, local.matrix @ basis
    for _ in range(_MOST_POLISHES):
        step = complex(np.trace(project @ residual)) / count
        trial = basis - local.solve_beside(triplets, count, residual - step * moved)
        if not np.isfinite(trial).all():
            break
        new = local.matrix_at(z - step) @ trial
        gain = np.linalg.norm(new) / np.linalg.norm(residual)
        if gain < 1:
            z, basis, residual = z - step, trial, new
        if not gain < _SLOW or np.linalg.norm(new) < ROUNDING / 4:
            break
    return z, basis, residual
