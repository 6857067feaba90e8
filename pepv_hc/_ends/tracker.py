"""A path tracker in the logarithms of the coordinates, for any precision.

Near its end a path is a Puiseux series in t, so the logarithm of each coordinate is nearly linear
in s = log t, whether the coordinate converges, vanishes or diverges. A cubic Hermite predictor
follows that with long steps. All corrections are relative to each coordinate, so one that is 1e-40
of another keeps its digits.

The *margin* of a point estimates the relative change of the coefficients that would make it
singular. With condition number κ it lies between 1/κ² and 1/κ, and it is about |t| in between. A
point counts as on the path when its residual is far below its margin, and the precision is too low
when the rounding error is not.

Close to a singular end, Newton's method does not contract at every step: it returns to the set on
which the leading terms vanish, moves along it, and returns again. There a step is judged by the
whole correction of each coordinate, next to its own speed plus the distance κ |t| over which a
perturbation of size t moves the point.
"""

import numpy as np

from pepv_hc._arrays import Complex, Ints, Real
from pepv_hc._ends.exact import Model
from pepv_hc._ends.steps import (
    Room,
    Step,
    copy_point,
    largest,
    multiply,
    newton_step,
    residual_of,
    set_coefficients,
)
from pepv_hc._kernels.jit import kernel, part, pasted
from pepv_hc._kernels.scalar import size_of

ARRIVED, STUCK, IMPRECISE = range(3)
# For each level of care, the correction that a step aims at.
AIMS = (0.02, 0.002, 1e-4)
# A step that is this many times worse than the aim is refused.
_REFUSAL = 4.0
# The residual of a point on the path, as a share of its margin.
_ON_PATH = 1e-3
# Below this |t|, a large condition number is put down to the end of the path.
_END_ZONE = 1e-3
_CORRECTIONS = 40
# Steps this short pass so near a singular system that another homotopy is the better cure.
_SHORTEST_STEP = 1e-7
# Ordinary paths take a few steps for each decade of t.
_MOST_STEPS = 2000


# The rows of the kernel's vectors.
_CHANGE, _TANGENT, _EARLIER, _CHORD, _MOVE, _POINT, _TRIAL = range(7)
VECTORS = 7


@part
def correct(
    model: Model,
    numbers: Complex,
    limbs: Ints,
    t: float,
    share: float,
    limit: float,
    change: Complex,
    step: Step,
    room: Room,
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
        if residual <= max(share * margin, model.noise):
            if near_end:
                relative = 0.0
                for j in range(size):
                    speed = condition * margin + size_of(step.solutions[j, 1])
                    relative = max(relative, size_of(change[j]) / speed)
                contraction = min(contraction, relative)
            return condition, margin, max(distance, contraction)
    return condition, margin, np.inf


@pasted
def _follow(
    model: Model,
    stops: Complex,
    aim: float,
    numbers: Complex,
    limbs: Ints,
    turns: Complex,
    vectors: Complex,
    spare: Ints,
    step: Step,
    room: Room,
) -> tuple[int, float]:
    """Follow straight lines through the values ``stops`` of s, from the first row of the track.

    ``turns`` gets the change of the logarithm of each coordinate. Returns how it ended, and the
    largest condition number at a later stop. The last coordinate of each group stays as it is.
    """
    change, tangent, earlier = vectors[_CHANGE], vectors[_TANGENT], vectors[_EARLIER]
    chord, move, point, trial = vectors[_CHORD], vectors[_MOVE], vectors[_POINT], vectors[_TRIAL]
    copy_point(point, spare[0], numbers[0], limbs[0])
    for j in range(len(point)):
        tangent[j] = earlier[j] = chord[j] = 0
    s, last, length, worst, margin, k = stops[0], 0j, 16 * aim, 0.0, 1.0, 0
    # The first step has length zero, and finds the tangent.
    for _ in range(_MOST_STEPS):
        if model.noise > _ON_PATH * margin:
            return IMPRECISE, worst
        parts = np.ceil(abs(stops[k] - s) / length - 0.1)
        arriving = parts <= 1
        ahead = stops[k] if arriving else s + (stops[k] - s) * (1 / parts)
        h = ahead - s
        r = h * last.conjugate() * (1 / abs(last) ** 2) if last != 0 else 0j
        copy_point(trial, spare[1], point, spare[0])
        for j in range(len(point)):
            move[j] = tangent[j] * (h * (1 + r) * (1 + r)) + earlier[j] * (h * r * (1 + r))
            move[j] -= chord[j] * (r * r * (3 + 2 * r))
            multiply(trial, spare[1], j, move[j], room)
        set_coefficients(model, ahead, room.work[:0], step, room)
        share, limit = 0.0 if arriving else _ON_PATH, 4 * _REFUSAL * aim if k else 0.5
        condition, following, error = correct(
            model, trial, spare[1], np.exp(ahead.real), share, limit, change, step, room
        )
        if k:
            # The prediction's error goes as the fourth power of the step.
            length = abs(h) * min(max(np.sqrt(np.sqrt(aim / (error + 1e-9))), 0.4), 2.0)
        elif not error < np.inf:
            return IMPRECISE, worst
        if error < _REFUSAL * aim or not k:
            for j in range(len(point)):
                small = size_of(change[j]) < 1e-6
                log = change[j] * (1 - 0.5 * change[j]) if small else np.log(1 + change[j])
                chord[j] = move[j] + log if k else 0j
                turns[j] += chord[j]
                earlier[j], tangent[j] = tangent[j], -step.solutions[j, 1]
            copy_point(point, spare[0], trial, spare[1])
            s, last, margin = ahead, h, following
            if arriving:
                copy_point(numbers[k], limbs[k], point, spare[0])
                worst = max(worst, condition) if k > 1 else condition
                k += 1
                if k == len(stops):
                    return ARRIVED, worst
        if length < _SHORTEST_STEP:
            break
    return STUCK, worst


@kernel
def follow_all(
    model: Model,
    stops: Complex,
    aim: float,
    numbers: Complex,
    limbs: Ints,
    turns: Complex,
    outcomes: Ints,
    conditions: Real,
    vectors: Complex,
    spare: Ints,
    step: Step,
    room: Room,
) -> None:
    """`_follow` for each path. The tracks are (paths, stops, variables)."""
    for path in range(len(numbers)):
        outcomes[path], conditions[path] = _follow(
            model, stops, aim, numbers[path], limbs[path], turns[path], vectors, spare, step, room
        )
