"""Carrying many paths through a sequence of coefficient vectors, node by node.

On a contour the solutions are smooth functions of the node's number, so their backward differences
predict the next, often so well that one Newton step is all a node costs. All paths share the node's
coefficients. Those that need another step are packed into full tiles again, and those on which
Newton's method does not contract go to the adaptive tracker for that segment.
"""

from typing import NamedTuple

import numpy as np

from pepv_hc._arrays import Complex, Ints, Real
from pepv_hc._backends.embedded.newton import Evaluator, correct, normalise, scatter
from pepv_hc._backends.embedded.segment import LaneState, follow
from pepv_hc._backends.embedded.steps import CONVERGED, TOLERATED, StepControl
from pepv_hc._kernels.jit import kernel, part
from pepv_hc._kernels.lanes import (
    LANES,
    add_product,
    conjugate,
    constant,
    gather,
    lane_value,
    load,
    reciprocal,
    root,
    scaled,
    square_modulus,
    store,
    where_positive,
    workspace,
)
from pepv_hc._kernels.polynomials import linearise, pack

# Differences of higher order amplify the error of the points (by 2^order) more than they gain.
_ORDER = 10
# Contracting by the factor allowed, Newton's method has converged by then.
_MOST_ITERATIONS = 6
# A step leaves an error of its square times the curvature, which is about the inverse of the
# distance to the next solution. Relative to that distance, the error is below the square of this.
_LAST_STEP = 3e-7
# A step this short is rounding error, and says nothing of the curvature.
_ROUNDING = 1e-14


class CarryState(NamedTuple):
    """Room for `carry`.

    Attributes
    ----------
    differences
        The backward differences of each tile of paths.
    steps, curvatures
        (paths,): the length of the last Newton step, and that over the square of the one before.
    ends
        (paths,): zero while the path lives.
    pending, hard
        (paths,): queues for another Newton step, and for the adaptive tracker.
    """

    differences: Real
    steps: Real
    curvatures: Real
    ends: Real
    pending: Ints
    hard: Ints
    starts: Ints


def empty_state(paths: int, variables: int) -> CarryState:
    return CarryState(
        workspace(-(-paths // LANES) * _ORDER * variables),
        np.zeros(paths),
        np.ones(paths),
        np.zeros(paths),
        np.zeros(paths, np.int64),
        np.zeros(paths, np.int64),
        np.zeros(LANES, np.int64),
    )


@part
def _align(groups: Ints, point: Real, differences: Real, base: int) -> None:
    """Give the point the phase nearest to the one before, which keeps the sequence smooth."""
    for g in range(len(groups) - 1):
        overlap = constant(0.0)
        for j in range(groups[g], groups[g + 1]):
            overlap = add_product(overlap, conjugate(load(point, j)), load(differences, base + j))
        size = square_modulus(overlap)
        phase = where_positive(size, scaled(overlap, reciprocal(root(size))), constant(1.0))
        for j in range(groups[g], groups[g + 1]):
            store(point, j, load(point, j) * phase)


@part
def _extrapolate(
    point: Real, scratch: Real, differences: Real, base: int, size: int, known: int
) -> None:
    """Enter the point in its table of differences, and replace it by the next one predicted."""
    for j in range(size):
        store(scratch, j, load(point, j))
    # Each lane sums the series for as long as its terms shrink.
    shrinking, previous = constant(1.0), constant(1.0)
    for order in range(min(known, _ORDER)):
        row = base + order * size
        length = constant(0.0)
        for j in range(size):
            length = length + square_modulus(load(scratch, j))
        if order:
            shrinking = where_positive(previous - length, shrinking, constant(0.0))
            previous = length
        weight = shrinking if order else constant(0.0)
        for j in range(size):
            new = load(scratch, j)
            store(point, j, load(point, j) + scaled(new, weight))
            store(scratch, j, new - load(differences, row + j))
            store(differences, row + j, new)


@kernel("carries paths round a contour")
def carry(
    before: Evaluator,
    system: Evaluator,
    lanes: LaneState,
    state: CarryState,
    control: StepControl,
    route: Complex,
    points: Complex,
) -> None:
    """Fill ``points`` (nodes, paths, variables) from its first row."""
    program, packed, point, matrix = system
    differences, steps, curvatures, ends, pending, hard, starts = state
    nodes, paths, size = points.shape
    for node in range(1, nodes):
        pack(program, route[node], packed)
        here = points[node]
        waiting, difficult = paths, np.int64(0)
        for path in range(paths):
            pending[path] = path
        for iteration in range(_MOST_ITERATIONS):
            count, waiting = waiting, np.int64(0)
            for first in range(0, count, LANES):
                source = here if iteration else points[node - 1]
                for lane in range(LANES):
                    starts[lane] = pending[min(first + lane, count - 1)] * size
                for j in range(size):
                    store(point, j, gather(source, starts, j))
                if iteration == 0:
                    base = first // LANES * _ORDER * size
                    _align(program.groups, point, differences, base)
                    _extrapolate(point, matrix, differences, base, size, node)
                linearise(program, packed, point, matrix, size + 2)
                lengths = correct(program.groups, point, matrix, np.int64(1))
                normalise(program.groups, point)
                for lane in range(min(LANES, count - first)):
                    path, step = pending[first + lane], lane_value(lengths, lane).real
                    scatter(point, lane, here[path])
                    if iteration:
                        safe = step < TOLERATED * control.contraction * steps[path]
                        curvatures[path] = max(step - _ROUNDING, 0.0) / steps[path] ** 2
                    else:
                        safe = step < TOLERATED * control.error
                    steps[path] = step
                    safe &= iteration < _MOST_ITERATIONS - 1
                    if ends[path] or (step < CONVERGED and not safe):
                        continue
                    if not safe:
                        hard[difficult] = path
                        difficult += 1
                    elif step * curvatures[path] > _LAST_STEP or step > CONVERGED:
                        pending[waiting] = path
                        waiting += 1
        if difficult:
            for path in hard[:difficult]:
                ends[path] = 1.0
                for j in range(size):
                    here[path, j] = points[node - 1, path, j]
            pack(program, route[node - 1], before.packed)
            follow(before, system, lanes, control, hard[:difficult], here, ends)
