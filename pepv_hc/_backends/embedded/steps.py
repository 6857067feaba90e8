"""The control of steps, for every adaptive tracker here. A path's parameter runs down to zero.

A step is a prediction and two Newton corrections. The first correction is the prediction's error.
The ratio of the second to the first estimates that error over the distance to the next solution,
so a step on which both are small has stayed on its path. Cubic Hermite extrapolation over a step h,
after one of length l, errs by C h² (h + l)². Each step measures C, and the next is sized for the C
that its trend foretells: paths pass branch points all the time, and C changes fast near them.
"""

from typing import Any, NamedTuple

import numpy as np

from pepv_hc._arrays import Real
from pepv_hc._kernels.jit import inlined, part
from pepv_hc._kernels.lanes import (
    constant_like,
    lane_count,
    load,
    reciprocal,
    scaled,
    store,
    where_positive,
)

# A Newton step this short leaves an error near the square of it, which is rounding error.
CONVERGED = 1e-7
# A step that is this many times worse than the aim is rejected.
TOLERATED = 3.0
# Arriving at zero takes one step; a few more converge, or show that they never will.
_MOST_POLISHING = 4

# Slots of scalars, each with one number for each lane.
SCALARS = 8
_POSITION, _STEP, _LAST_STEP, TRIAL, ACCEPT, _TRIES, _ARRIVALS, _REACH = range(SCALARS)


class StepControl(NamedTuple):
    """What the step size aims at, and when a path is given up.

    Attributes
    ----------
    contraction
        The ratio of the second Newton step to the first.
    error
        The distance of the prediction from the path.
    noise
        Below this, Newton steps may be rounding error, and their ratio says nothing.
    nearest
        A path that has not ended here ends at a singular point: a regular one is reached in a step.
    shortest
        Steps below this share of the parameter pass so near a singular system that another route
        is the better cure.
    longest
        No step is longer.
    most_steps
        Ordinary paths take tens.
    """

    contraction: float
    error: float
    noise: float = 1e-9
    nearest: float = 1e-14
    shortest: float = 1e-10
    longest: float = 1.0
    most_steps: int = 4000


CONTROLS = (StepControl(0.05, 0.025), StepControl(0.01, 1e-3), StepControl(1e-3, 2e-5))


@inlined
def begin_steps(scalars: Real, lane: int, position: float) -> None:
    for slot in range(SCALARS):
        scalars[2 * lane_count(scalars) * slot + lane] = position if slot == _POSITION else 0.0


@inlined
def hermite_weights(scalars: Real) -> tuple[Any, Any, Any]:
    """Set `TRIAL`. The prediction is the point plus these multiples of its tangent, of the chord
    back to the point before, and of that one's tangent.
    """
    step, last = load(scalars, _STEP), load(scalars, _LAST_STEP)
    store(scalars, TRIAL, load(scalars, _POSITION) - step)
    one = constant_like(scalars, 1.0)
    # Zero gives Euler's method.
    r = where_positive(last, scaled(step, reciprocal(last)), constant_like(scalars, 0.0))
    span = scaled(step, one + r)
    return scaled(span, one + r), scaled(scaled(r, r), one + one + one + r + r), scaled(span, r)


@part
def control_step(
    scalars: Real, lane: int, first: float, second: float, speed: float, control: StepControl
) -> float:
    """Accept or reject a lane's step and size the next. Return -1, or where the path ends."""
    own = scalars[lane :: 2 * lane_count(scalars)]
    s: float = np.float64(own[_POSITION])
    last: float = np.float64(own[_LAST_STEP])
    step: float = np.float64(own[_STEP])
    contraction = max(second - control.noise, 0.0) / (first + control.noise)
    error_ratio = max(contraction / control.contraction, first / control.error)
    accepted = error_ratio < TOLERATED and second + speed < np.inf
    own[ACCEPT] = 1.0 if accepted else 0.0
    own[_TRIES] += 1
    # The h (h + l) at which this step would have met the aim.
    reach = step * (step + last) / np.sqrt(error_ratio + 1e-12) if error_ratio >= 0 else 0.0
    if accepted:
        trend = min(max(reach / own[_REACH], 0.25), 2.25) if own[_REACH] > 0 else 1.0
        s = own[_POSITION] = own[TRIAL]
        own[_REACH] = reach if last > 0 else 0.0
        last = own[_LAST_STEP] = step
        reach *= np.sqrt(trend * np.sqrt(trend))
    wanted = (np.sqrt(last * last + 4 * reach) - last) / 2
    step = min(max(wanted, step / 4), step * (2.5 if accepted else 0.6))
    if accepted and last == 0:
        step = np.sqrt(control.error) / (4 * speed)
    step = min(step, control.longest)
    own[_STEP] = s if step > 0.95 * s else step
    if s == 0:
        own[_ARRIVALS] += 1
        if accepted and (second < control.noise or first < CONVERGED):
            return 0.0
        return -1.0 if own[_ARRIVALS] < _MOST_POLISHING else control.nearest
    stuck = not step > control.shortest * s or own[_TRIES] > control.most_steps
    return s if stuck or s < control.nearest else -1.0
