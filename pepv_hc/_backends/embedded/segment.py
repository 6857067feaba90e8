"""The adaptive predictor-corrector, along s G + (1 - s) F from some s down to 0.

Each lane has its own s and step, and takes the next path as soon as its own has ended, so a hard
path holds up no other. A step is a cubic Hermite prediction and two Newton iterations, whose ratio
measures how deep inside the basin the prediction fell. s runs down to zero because that is where
floating point can resolve the approach to a singular end.

The arrays decide the precision. Rounding error can only make a step look worse than it is, so in
single precision a path either passes the same tests as in double, or stops.
"""

from typing import Any, NamedTuple

import numpy as np

from pepv_hc._arrays import Complex, Ints, Real
from pepv_hc._backends.embedded.newton import Evaluator, correct, normalise, scatter
from pepv_hc._backends.embedded.steps import (
    ACCEPT,
    SCALARS,
    TRIAL,
    StepControl,
    begin_steps,
    control_step,
    hermite_weights,
)
from pepv_hc._kernels.jit import kernel, part
from pepv_hc._kernels.lanes import (
    SLOT,
    add_product,
    conjugate,
    constant_like,
    lane_count,
    lane_value,
    load,
    reciprocal,
    root,
    scaled,
    square_modulus,
    store,
    subtract_product,
    where_positive,
    workspace,
)
from pepv_hc._kernels.polynomials import add_jacobian, pack


class LaneState(NamedTuple):
    """The last two points of each lane's path, with tangents, and the lane's path number."""

    point: Real
    tangent: Real
    last_point: Real
    last_tangent: Real
    scalars: Real
    paths: Ints


def empty_lanes(variables: int, *, single: bool = False) -> LaneState:
    a, b, c, d = workspace(4 * variables, single=single).reshape(4, -1)
    return LaneState(a, b, c, d, workspace(SCALARS, single=single), np.zeros(SLOT, np.int64))


@part
def begin(lanes: LaneState, lane: int, row: Complex, position: float) -> None:
    """Put a path in a lane. Its first step has length zero, and finds the tangent."""
    count = lane_count(lanes.point)
    for j in range(len(row)):
        real, imaginary = 2 * count * j + lane, (2 * j + 1) * count + lane
        for vector in (lanes.point, lanes.last_point):
            vector[real], vector[imaginary] = row[j].real, row[j].imag
        for vector in (lanes.tangent, lanes.last_tangent):
            vector[real] = vector[imaginary] = 0.0
    begin_steps(lanes.scalars, lane, position)


@part
def _predict(groups: Ints, lanes: LaneState, trial: Real) -> None:
    ahead, chord, behind = hermite_weights(lanes.scalars)
    for g in range(len(groups) - 1):
        # Move the older point and tangent to the chart of the newer.
        overlap = drift = constant_like(trial, 0.0)
        for j in range(groups[g], groups[g + 1]):
            chart = conjugate(load(lanes.point, j))
            overlap = add_product(overlap, chart, load(lanes.last_point, j))
            drift = add_product(drift, chart, load(lanes.last_tangent, j))
        factor = scaled(conjugate(overlap), reciprocal(square_modulus(overlap)))
        for j in range(groups[g], groups[g + 1]):
            here, before = load(lanes.point, j), load(lanes.last_point, j) * factor
            slope = subtract_product(load(lanes.last_tangent, j), before, drift) * factor
            value = here + scaled(load(lanes.tangent, j), ahead) + scaled(before - here, chord)
            store(trial, j, value + scaled(slope, behind))
    normalise(groups, trial)


@part
def _newton(start: Evaluator, target: Evaluator, s: Any, sides: int) -> Any:
    """A step on the point in ``target.monomials``. The second side is the tangent."""
    program, packed, point, matrix = target
    size, rows = program.groups[-1], len(program.inverse_degrees)
    width, zero = size + 2, constant_like(matrix, 0.0)
    for j in range(size):
        store(start.monomials, j, load(point, j))
    for slot in range(rows * width):
        store(matrix, slot, zero)
    rest = constant_like(matrix, 1.0) - s
    add_jacobian(program, packed, point, matrix, width, rest)
    for slot in range(size, rows * width, width):
        store(matrix, slot, load(matrix, slot + 1))
        store(matrix, slot + 1, zero)
    add_jacobian(start.program, start.packed, start.monomials, matrix, width, s)
    for row in range(rows):
        slot, share = row * width + size, constant_like(matrix, program.inverse_degrees[row])
        f, g = scaled(load(matrix, slot), share), scaled(load(matrix, slot + 1), share)
        store(matrix, slot, scaled(f, rest) + scaled(g, s))
        store(matrix, slot + 1, g - f)
    return correct(program.groups, point, matrix, sides)


@part
def _advance(lanes: LaneState, trial: Real, matrix: Real, size: int) -> None:
    """Move on in the lanes whose step is accepted. The tangent is the matrix's last column."""
    accept = load(lanes.scalars, ACCEPT)
    for j in range(size):
        point, tangent = load(lanes.point, j), load(lanes.tangent, j)
        store(lanes.last_point, j, where_positive(accept, point, load(lanes.last_point, j)))
        store(lanes.last_tangent, j, where_positive(accept, tangent, load(lanes.last_tangent, j)))
        store(lanes.point, j, where_positive(accept, load(trial, j), point))
        found = load(matrix, j * (size + 2) + size + 1)
        store(lanes.tangent, j, where_positive(accept, found, tangent))


@part
def finish_step(
    lanes: LaneState,
    control: StepControl,
    measures: tuple[Any, Any, Any],
    trial: Real,
    matrix: Real,
    points: Complex,
    ends: Real,
) -> int:
    """Judge each lane's step by its two corrections and its speed, and move on.

    Paths that have ended leave their lanes for ``points`` and ``ends``. Returns how many.
    """
    first, second, speed = measures
    for lane in range(lane_count(trial)):
        if lanes.paths[lane] >= 0:
            ends[lanes.paths[lane]] = control_step(
                lanes.scalars,
                lane,
                lane_value(first, lane).real,
                lane_value(second, lane).real,
                lane_value(speed, lane).real,
                control,
            )
    _advance(lanes, trial, matrix, points.shape[1])
    ended = 0
    for lane in range(lane_count(trial)):
        path = lanes.paths[lane]
        if path >= 0 and not ends[path] < 0:
            scatter(lanes.point, lane, points[path])
            lanes.paths[lane] = -1
            ended += 1
    return ended


@part
def follow(
    start: Evaluator,
    target: Evaluator,
    lanes: LaneState,
    control: StepControl,
    queue: Ints,
    points: Complex,
    ends: Real,
) -> None:
    """Track the rows ``queue`` of ``points`` in place, from the s in ``ends`` to the s reached."""
    groups, trial = target.program.groups, target.monomials
    size = groups[-1]
    taken = ended = np.int64(0)
    for lane in range(lane_count(trial)):
        lanes.paths[lane] = -1
    while ended < len(queue):
        for lane in range(lane_count(trial)):
            if lanes.paths[lane] < 0 and taken < len(queue):
                path = lanes.paths[lane] = queue[taken]
                begin(lanes, lane, points[path], ends[path])
                taken += 1
        _predict(groups, lanes, trial)
        s = load(lanes.scalars, TRIAL)
        first = _newton(start, target, s, np.int64(1))
        second = _newton(start, target, s, np.int64(2))
        normalise(groups, trial)
        speed = constant_like(trial, 0.0)
        for j in range(size):
            speed = speed + square_modulus(load(target.matrix, j * (size + 2) + size + 1))
        measures = first, second, root(speed)
        ended += finish_step(lanes, control, measures, trial, target.matrix, points, ends)


@kernel("tracks paths between two systems")
def track(
    start: Evaluator,
    start_coefficients: Complex,
    target: Evaluator,
    target_coefficients: Complex,
    lanes: LaneState,
    control: StepControl,
    queue: Ints,
    points: Complex,
    ends: Real,
) -> None:
    """`follow`, from one system to another that may have other supports."""
    pack(start.program, start_coefficients, start.packed)
    pack(target.program, target_coefficients, target.packed)
    follow(start, target, lanes, control, queue, points, ends)
