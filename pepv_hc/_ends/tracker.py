"""A path tracker in the logarithms of the coordinates, for any precision.

Near its end a path is a Puiseux series in t, so the logarithm of each coordinate is nearly linear
in s = log t, whether the coordinate converges, vanishes or diverges. Hermite extrapolation from the
last few points follows that with long steps. All corrections are relative to each coordinate, so
one that is 1e-40 of another keeps its digits.

The *margin* of a point estimates the relative change of the coefficients that would make it
singular. With condition number κ it lies between 1/κ² and 1/κ, and it is about |t| in between. A
point counts as on the path when its residual is far below its margin, and the precision is too low
when the rounding error is not.

Close to a singular end, Newton's method does not contract at every step: it returns to the set on
which the leading terms vanish, moves along it, and returns again. There a step is judged by the
whole correction of each coordinate, next to its own speed plus the distance κ |t| over which a
perturbation of size t moves the point.

Near a multiple curve of solutions, several paths run side by side, only √t apart, and can move a
long way together. So in extended precision the correction must also be small next to the
*separation* of the paths. Let σ be a singular value of the Jacobian. Another solution in its
direction is at a distance d ≥ σ, since the second derivatives are of order one. A change of the
coefficients by σ d would merge the two, so σ d is at least the margin. The separation is the least
of these bounds on d, with the pivots of the elimination in place of the singular values.
"""

import numpy as np

from pepv_hc._arrays import EPS, Complex, Ints, Real
from pepv_hc._ends.exact import Model
from pepv_hc._ends.steps import (
    Room,
    Step,
    copy_point,
    is_well_conditioned,
    largest,
    mixed_step,
    multiply,
    newton_step,
    residual_of,
    set_coefficients,
)
from pepv_hc._kernels.jit import kernel, part, routine
from pepv_hc._kernels.scalar import reciprocal, size_of

ARRIVED, STUCK, IMPRECISE, EXHAUSTED, _PAUSED = range(5)
# The size of the correction that a step aims at. A path that fails is tracked again with the next
# of these; the argument ``care`` of other functions is an index into them.
AIMS = (0.02, 0.002, 1e-4)
# A step whose correction is this many times the aim is rejected.
_REFUSAL = 4.0
# The residual of a point on the path, as a share of its margin.
_ON_PATH = 1e-3
# Below this |t|, a large condition number is put down to the end of the path.
_END_ZONE = 1e-3
_CORRECTIONS = 40
# Steps this short pass so near a singular system that another homotopy is the better cure.
_SHORTEST_STEP = 1e-8
# The predictor interpolates values and tangents at up to half this many points.
_ORDER = 8
# Extrapolation can magnify the errors of the points by this factor.
_MAGNIFICATION = 1e3

# The rows of the kernel's vectors. The last are the divided differences of the predictor.
_CHANGE, _MOVE, _POINT, _TRIAL, _DIFFERENCES = range(5)
VECTORS = _DIFFERENCES + _ORDER
# The numbers that let a call go on where the last one paused. They end with the predictor's nodes,
# of which the first is the present s.
PATH, _STOP, _SINCE, _KNOWN, _LENGTH, _MARGIN, _NODES = range(7)
STATE = _NODES + _ORDER


@part
def _separation(margin: float, room: Room) -> float:
    """A lower estimate of the distance to another path, after a step in extended precision."""
    result = 1.0
    for pivot in room.pivots:
        result = min(result, max(pivot, margin / pivot))
    return result


@routine
def correct(
    model: Model,
    numbers: Complex,
    limbs: Ints,
    t: float,
    share: float,
    limit: float,
    change: Complex,
    step: Step,
    room: Room | None,
) -> tuple[float, float, float]:
    """Newton's method in place, until the residual is this share of the margin or is noise.

    ``change`` gets the relative change of each coordinate. Returns the condition number; the
    margin; and the size of the correction, which is infinite if the method does not converge or
    moves further than the ``limit``.
    """
    size, near_end = len(numbers), t < _END_ZONE
    contraction = last = condition = margin = 0.0
    for j in range(size):
        change[j] = 0
    for iteration in range(_CORRECTIONS):
        mixed = False
        if room is not None and is_well_conditioned(step):
            mixed = mixed_step(model.layout, numbers, limbs, near_end, step, room)
        if not mixed:
            newton_step(model.layout, numbers, limbs, near_end, step, room)
        residual, length, condition = residual_of(step), 0.0, 1.0
        for j in range(size):
            change[j] -= (1 + change[j]) * step.solutions[j, 0]
            length = max(length, size_of(step.solutions[j, 0]))
            condition = max(condition, size_of(step.solutions[j, 2]))
        margin = min(1 / condition, max(t, 1 / condition / condition))
        if iteration and residual > model.noise:
            contraction = max(contraction, length / last)
        last, distance = length, largest(change, size)
        if not distance < limit or (contraction > limit and not near_end):
            break
        separation = _separation(margin, room) if room is not None and near_end else 1.0
        if residual <= max(share * margin * separation, model.noise):
            if near_end:
                # No prediction is better than the rounding errors of the points that it rests on.
                unavoidable = _MAGNIFICATION * (EPS + _ON_PATH * condition * model.noise)
                relative = distance / max(separation, 4 * _REFUSAL * unavoidable / limit)
                for j in range(size):
                    speed = condition * margin + size_of(step.solutions[j, 1])
                    relative = max(relative, size_of(change[j]) / speed)
                contraction = min(contraction, relative)
            return condition, margin, max(distance, contraction)
    return condition, margin, np.inf


@part
def _predict(ahead: complex, nodes: Complex, differences: Complex, move: Complex) -> int:
    """Sum Newton's form of the interpolant, and return the order of its error.

    Beyond the cubic, the sum stops at the first term that is no smaller than the one before.
    """
    weight, last = 1 + 0j, np.inf
    for j in range(len(move)):
        move[j] = 0
    for i in range(1, len(nodes)):
        weight *= ahead - nodes[i - 1]
        size = size_of(weight) * largest(differences[i], len(move))
        if i > 3 and not size < last:
            return i
        for j in range(len(move)):
            move[j] += weight * differences[i, j]
        last = size
    return max(len(nodes), 4)


@part
def _add_node(s: complex, chord: Complex, step: Step, nodes: Complex, differences: Complex) -> None:
    """Put s twice before the nodes. The logarithms have changed by ``chord`` since the last."""
    for j in range(len(chord)):
        differences[0, j] = chord[j]
    for again in range(2):
        # Row 0 carries the new difference of each order down the table.
        for i in range(1, len(nodes)):
            scale = reciprocal(s - nodes[i - 1]) if i > again else 0j
            for j in range(len(chord)):
                new = differences[0, j] * scale if i > again else -step.solutions[j, 1]
                differences[0, j], differences[i, j] = new - differences[i, j], new
        for i in range(len(nodes) - 1, 0, -1):
            nodes[i] = nodes[i - 1]
        nodes[0] = s


@part
def _follow(
    model: Model,
    stops: Complex,
    aim: float,
    most: int,
    pause: int,
    numbers: Complex,
    limbs: Ints,
    turns: Complex,
    condition: Real,
    state: Complex,
    vectors: Complex,
    spare: Ints,
    step: Step,
    room: Room | None,
) -> int:
    """Follow straight lines through the values ``stops`` of s, from the first row of the track.

    ``turns`` gets the change of the logarithm of each coordinate, and ``condition`` the largest
    condition number at a later stop. The last coordinate of each group stays as it is.
    """
    change, move, point, trial = vectors[_CHANGE], vectors[_MOVE], vectors[_POINT], vectors[_TRIAL]
    differences, nodes = vectors[_DIFFERENCES:], state[_NODES:]
    if state[_STOP] == 0:
        # The first step has length zero, and finds the tangent.
        copy_point(point, spare[0], numbers[0], limbs[0])
        state[_SINCE], state[_KNOWN], nodes[0] = step.taken[0], 0, stops[0]
        state[_LENGTH], state[_MARGIN] = 16 * aim, 1
    while step.taken[0] < pause:
        s, k, known = nodes[0], int(state[_STOP].real), int(state[_KNOWN].real)
        if model.noise > _ON_PATH * state[_MARGIN].real:
            return IMPRECISE
        if state[_LENGTH].real < _SHORTEST_STEP:
            return STUCK
        if step.taken[0] - state[_SINCE].real > most:
            return EXHAUSTED
        parts = np.ceil(abs(stops[k] - s) / state[_LENGTH].real - 0.1)
        arriving = parts <= 1
        ahead = stops[k] if arriving else s + (stops[k] - s) * (1 / parts)
        order = _predict(ahead, nodes[:known], differences, move)
        copy_point(trial, spare[1], point, spare[0])
        for j in range(len(point)):
            multiply(trial, spare[1], j, move[j], room)
        set_coefficients(model, ahead, step.taken[:0], step, room)
        share, limit = 0.0 if arriving else _ON_PATH, 4 * _REFUSAL * aim if k else 0.5
        kappa, margin, error = correct(
            model, trial, spare[1], np.exp(ahead.real), share, limit, change, step, room
        )
        if k:
            factor = (aim / (error + 1e-9)) ** (1 / order)
            state[_LENGTH] = abs(ahead - s) * min(max(factor, 0.4), 2.0)
        elif not error < np.inf:
            return IMPRECISE
        if error < _REFUSAL * aim or not k:
            for j in range(len(point)):
                small = size_of(change[j]) < 1e-6
                log = change[j] * (1 - 0.5 * change[j]) if small else np.log(1 + change[j])
                move[j] = move[j] + log if k else 0j
                turns[j] += move[j]
            state[_KNOWN], state[_MARGIN] = min(known + 2, _ORDER), margin
            _add_node(ahead, move, step, nodes[: known + 2], differences)
            copy_point(point, spare[0], trial, spare[1])
            if arriving:
                copy_point(numbers[k], limbs[k], point, spare[0])
                condition[0] = max(condition[0], kappa) if k > 1 else kappa
                state[_STOP] = k + 1
                if k + 1 == len(stops):
                    return ARRIVED
    return _PAUSED


@kernel("follows paths to singular ends")
def follow_all(
    model: Model,
    stops: Complex,
    aim: float,
    most: int,
    pause: int,
    numbers: Complex,
    limbs: Ints,
    turns: Complex,
    outcomes: Ints,
    conditions: Real,
    state: Complex,
    vectors: Complex,
    spare: Ints,
    step: Step,
    room: Room | None,
) -> None:
    """`_follow` for each path, with at ``most`` so many Newton steps for each.

    The tracks are (paths, stops, variables). The call returns early once ``step.taken`` reaches
    ``pause``, and another goes on from the ``state``, which is zero at first.
    """
    for path in range(int(state[PATH].real), len(numbers)):
        outcomes[path] = _follow(
            model,
            stops,
            aim,
            most,
            pause,
            numbers[path],
            limbs[path],
            turns[path],
            conditions[path:],
            state,
            vectors,
            spare,
            step,
            room,
        )
        if outcomes[path] == _PAUSED:
            return
        state[PATH], state[_STOP] = path + 1, 0
