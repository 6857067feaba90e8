"""The adaptive predictor-corrector, along s G + (1 - s) F from s = 1 to 0.

Each lane has its own s and step, and takes the next path as soon as its own has ended, so a hard
path holds up no other. A step is a cubic Hermite prediction and two Newton iterations, whose ratio
measures how deep inside the basin the prediction fell. s runs down to zero because that is where
floating point can resolve the approach to a singular end.
"""

from typing import Any, NamedTuple

import numpy as np

from pepv_hc._arrays import Complex, Ints, Real
from pepv_hc._backends.embedded.newton import Evaluator, correct, normalise, scatter
from pepv_hc._kernels.jit import kernel, part
from pepv_hc._kernels.lanes import (
    LANES,
    SLOT,
    add_product,
    conjugate,
    constant,
    lane_value,
    load,
    reciprocal,
    scaled,
    square_modulus,
    store,
    subtract_product,
    where_positive,
    workspace,
)
from pepv_hc._kernels.polynomials import linearise, pack

# A Newton step this short leaves an error near the square of it, which is rounding error.
CONVERGED = 1e-7
# Below this, Newton steps may be noise, and their ratio says nothing.
_NOISE = 1e-9
# A path that still has not ended here ends at a singular point: a regular one is reached in a step.
_SMALLEST_S = 1e-14
# Steps below this share of s pass so near a singular system that another route is the better cure.
_SMALLEST_STEP = 1e-10
# Ordinary paths take tens of steps.
_MOST_STEPS = 4000
# Arriving at s = 0 takes one step; a few more converge, or show that they never will.
_MOST_POLISHING = 4

# Slots of `Lanes.scalars`, each with one number for each lane.
_S, _STEP, _LAST_STEP, _TRIAL_S, _ACCEPT, _TRIES, _ARRIVALS, _WEIGHTS = range(8)


class Caution(NamedTuple):
    """What the step size aims at. A step that is `_REJECT` times worse is rejected.

    Attributes
    ----------
    contraction
        The ratio of the second Newton step to the first.
    error
        The distance of the prediction from the path.
    """

    contraction: float
    error: float


_REJECT = 4.0
CAUTIONS = (Caution(0.06, 0.03), Caution(0.01, 1e-3), Caution(1e-3, 2e-5))


class Lanes(NamedTuple):
    """The last two points of each lane's path, with tangents, and the lane's path number."""

    point: Real
    tangent: Real
    last_point: Real
    last_tangent: Real
    scalars: Real
    paths: Ints


def empty_lanes(variables: int) -> Lanes:
    a, b, c, d = (workspace(variables) for _ in range(4))
    return Lanes(a, b, c, d, workspace(_WEIGHTS + 3), np.zeros(LANES, np.int64))


@part
def _begin(lanes: Lanes, lane: int, row: Complex) -> None:
    """Put a path in a lane. Its first step has length zero, and finds the tangent."""
    for j in range(len(row)):
        for vector in (lanes.point, lanes.last_point):
            vector[SLOT * j + lane], vector[SLOT * j + LANES + lane] = row[j].real, row[j].imag
        for vector in (lanes.tangent, lanes.last_tangent):
            vector[SLOT * j + lane] = vector[SLOT * j + LANES + lane] = 0.0
    for slot in range(_WEIGHTS):
        lanes.scalars[SLOT * slot + lane] = 1.0 if slot == _S else 0.0


@part
def _predict(groups: Ints, lanes: Lanes, trial: Real) -> None:
    scalars = lanes.scalars
    for lane in range(LANES):
        step, last = scalars[SLOT * _STEP + lane], scalars[SLOT * _LAST_STEP + lane]
        scalars[SLOT * _TRIAL_S + lane] = scalars[SLOT * _S + lane] - step
        r = step / last if last > 0 else 0.0  # Zero gives Euler's method.
        scalars[SLOT * _WEIGHTS + lane] = step * (1 + r) ** 2
        scalars[SLOT * (_WEIGHTS + 1) + lane] = r * r * (3 + 2 * r)
        scalars[SLOT * (_WEIGHTS + 2) + lane] = step * r * (1 + r)
    for g in range(len(groups) - 1):
        # Move the older point and tangent to the chart of the newer.
        overlap = drift = constant(0.0)
        for j in range(groups[g], groups[g + 1]):
            chart = conjugate(load(lanes.point, j))
            overlap = add_product(overlap, chart, load(lanes.last_point, j))
            drift = add_product(drift, chart, load(lanes.last_tangent, j))
        factor = scaled(conjugate(overlap), reciprocal(square_modulus(overlap)))
        for j in range(groups[g], groups[g + 1]):
            here, before = load(lanes.point, j), load(lanes.last_point, j) * factor
            slope = subtract_product(load(lanes.last_tangent, j), before, drift) * factor
            value = here + scaled(load(lanes.tangent, j), load(scalars, _WEIGHTS))
            value = value + scaled(before - here, load(scalars, _WEIGHTS + 1))
            store(trial, j, value + scaled(slope, load(scalars, _WEIGHTS + 2)))
    normalise(groups, trial)


@part
def _newton(start: Evaluator, target: Evaluator, scalars: Real, sides: int) -> Any:
    """A step on the point in ``target.monomials``. The second side is the tangent."""
    groups, matrix = target.program.groups, target.matrix
    size = groups[-1]
    width = size + 2
    for j in range(size):
        store(start.monomials, j, load(target.monomials, j))
    linearise(start.program, start.packed, start.monomials, start.matrix, width)
    linearise(target.program, target.packed, target.monomials, matrix, width)
    s = load(scalars, _TRIAL_S)
    for row in range(0, len(target.program.inverse_degrees) * width, width):
        change = constant(0.0)
        for slot in range(row, row + size + 1):
            change = load(start.matrix, slot) - load(matrix, slot)
            store(matrix, slot, load(matrix, slot) + scaled(change, s))
        store(matrix, row + size + 1, change)
    return correct(groups, target.monomials, matrix, sides)


@part
def _advance(lanes: Lanes, trial: Real, matrix: Real, size: int) -> None:
    accept = load(lanes.scalars, _ACCEPT)
    for j in range(size):
        point, tangent = load(lanes.point, j), load(lanes.tangent, j)
        store(lanes.last_point, j, where_positive(accept, point, load(lanes.last_point, j)))
        store(lanes.last_tangent, j, where_positive(accept, tangent, load(lanes.last_tangent, j)))
        store(lanes.point, j, where_positive(accept, load(trial, j), point))
        found = load(matrix, j * (size + 2) + size + 1)
        store(lanes.tangent, j, where_positive(accept, found, tangent))


@part
def _judge(
    scalars: Real, lane: int, first: float, second: float, speed: float, caution: Caution
) -> float:
    """Accept or reject a lane's step and size the next. Return -1, or the s at which it ends."""
    s, step = scalars[SLOT * _S + lane], scalars[SLOT * _STEP + lane]
    contraction = max(second - _NOISE, 0.0) / (first + _NOISE)
    badness = max(contraction / caution.contraction, first / caution.error)
    accepted = badness < _REJECT and second + speed < np.inf
    scalars[SLOT * _ACCEPT + lane] = 1.0 if accepted else 0.0
    scalars[SLOT * _TRIES + lane] += 1
    # The prediction's error goes as the fourth power of the step.
    factor = min(max(1 / np.sqrt(np.sqrt(badness)), 0.25), 2.5) if badness >= 0 else 0.25
    if accepted:
        s = scalars[SLOT * _S + lane] = scalars[SLOT * _TRIAL_S + lane]
        scalars[SLOT * _LAST_STEP + lane] = step
        step = step * factor if step > 0 else np.sqrt(caution.error) / (4 * speed)
    else:
        step *= min(factor, 0.6)
    scalars[SLOT * _STEP + lane] = s if step > 0.95 * s else step
    if s == 0:
        scalars[SLOT * _ARRIVALS + lane] += 1
        if accepted and (second < _NOISE or first < CONVERGED):
            return 0.0
        return -1.0 if scalars[SLOT * _ARRIVALS + lane] < _MOST_POLISHING else _SMALLEST_S
    stuck = not step > _SMALLEST_STEP * s or scalars[SLOT * _TRIES + lane] > _MOST_STEPS
    return s if stuck or s < _SMALLEST_S else -1.0


@part
def follow(
    start: Evaluator,
    target: Evaluator,
    lanes: Lanes,
    caution: Caution,
    queue: Ints,
    points: Complex,
    ends: Real,
) -> None:
    """Track the rows ``queue`` of ``points`` in place. ``ends`` gets the s reached, or 0."""
    groups, trial = target.program.groups, target.monomials
    size = groups[-1]
    taken = running = np.int64(0)
    for lane in range(LANES):
        lanes.paths[lane] = -1
    while taken < len(queue) or running:
        for lane in range(LANES):
            if lanes.paths[lane] < 0 and taken < len(queue):
                lanes.paths[lane] = queue[taken]
                _begin(lanes, lane, points[queue[taken]])
                taken += 1
                running += 1
        _predict(groups, lanes, trial)
        first = _newton(start, target, lanes.scalars, np.int64(1))
        second = _newton(start, target, lanes.scalars, np.int64(2))
        normalise(groups, trial)
        speed = constant(0.0)
        for j in range(size):
            speed = speed + square_modulus(load(target.matrix, j * (size + 2) + size + 1))
        for lane in range(LANES):
            if lanes.paths[lane] >= 0:
                ends[lanes.paths[lane]] = _judge(
                    lanes.scalars,
                    lane,
                    lane_value(first, lane).real,
                    lane_value(second, lane).real,
                    np.sqrt(lane_value(speed, lane).real),
                    caution,
                )
        _advance(lanes, trial, target.matrix, size)
        for lane in range(LANES):
            path = lanes.paths[lane]
            if path >= 0 and ends[path] >= 0:
                scatter(lanes.point, lane, points[path])
                lanes.paths[lane] = -1
                running -= 1


@kernel
def track(
    start: Evaluator,
    start_coefficients: Complex,
    target: Evaluator,
    target_coefficients: Complex,
    lanes: Lanes,
    caution: Caution,
    queue: Ints,
    points: Complex,
    ends: Real,
) -> None:
    """`follow`, from one system to another that may have other supports."""
    pack(start.program, start_coefficients, start.packed)
    pack(target.program, target_coefficients, target.packed)
    follow(start, target, lanes, caution, queue, points, ends)
