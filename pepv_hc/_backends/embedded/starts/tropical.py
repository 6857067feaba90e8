"""The kernel that finds mixed cells: Jensen's tropical homotopy, with regeneration.

Every point p has a weight w(p). A mixed cell is a pair of points from each support for which some
normal α makes p·α + w(p) smallest, within that support, at exactly that pair.

All supports begin as unit simplices, which have one cell. Stage k enlarges simplex k until it holds
support k, and lets that support's points sink from the weight w + ∞ to w - ∞. A cell lasts until
a further point ties with one of its pairs; it then splits, changes, or merges with another cell.
Once its pair k lies in the support it lasts for good, and goes on to the next stage. Cells need
nothing from one another, so they are followed depth first.

A cell carries its volume D and the adjugate of its edge matrix, as integers: edge j times
``dual[i]`` is D if i = j and 0 otherwise, where an edge is a pair's second point less its first.
"""

from typing import NamedTuple

import numpy as np

from pepv_hc._arrays import EPS, Ints
from pepv_hc._backends.embedded.starts.points import SparsePoints
from pepv_hc._kernels.jit import inlined, kernel, part
from pepv_hc._kernels.lanes import at

RUNNING, TIE, OVERFLOW = range(3)

# Moments are quotients of exact integers, so three roundings each. Any closer count as a tie.
_TIE = 8 * EPS
_NO_POINT, _TWO_POINTS = -1, -2


class Lifted(NamedTuple):
    """The weighted points. Block i is support i, its enlarged simplex, then its unit simplex.

    Attributes
    ----------
    bounds
        (n, 4): where those three parts start, and where the last ends.
    degrees
        (n,): by how much each simplex is enlarged.
    limit
        While the adjugates stay within this, nothing overflows.
    """

    points: SparsePoints
    weights: Ints
    bounds: Ints
    degrees: Ints
    limit: int


class Stack(NamedTuple):
    """Cells still to be followed: (cells, n, 2), (cells, n, n), (cells,) and (cells,)."""

    pairs: Ints
    duals: Ints
    volumes: Ints
    stages: Ints


@kernel("finds mixed cells")
def walk(
    lifted: Lifted, stack: Stack, depth: int, steps: int, pairs: Ints, volumes: Ints, work: Ints
) -> tuple[int, int, int]:
    """Follow the ``depth`` cells on the stack, and write those that finish to pairs and volumes.

    It pauses after ``steps`` steps, or when the stack or the output is full. ``work`` is (3, n).
    Returns the state, the new depth and the number of cells written.
    """
    n = len(lifted.degrees)
    found = 0
    for _ in range(steps):
        if depth == 0 or depth == len(stack.stages) or found == len(volumes):
            break
        top = depth - 1
        pair, dual, stage = stack.pairs[top], stack.duals[top], stack.stages[top]
        if _exceeds(dual, lifted.limit):
            return OVERFLOW, depth, found

        end = lifted.bounds[stage, 1]
        if stage < 0 or (pair[stage, 0] < end and pair[stage, 1] < end):
            if stage + 1 < n:
                _begin_stage(stack, top, stage + 1, lifted.degrees[stage + 1])
            else:
                for i in range(n):
                    pairs[found, i, 0], pairs[found, i, 1] = pair[i, 0], pair[i, 1]
                volumes[found] = stack.volumes[top]
                found += 1
                depth -= 1
            continue

        i, point = _next_tie(lifted, pair, dual, stack.volumes[top], stage, work[0], work[1])
        if point == _TWO_POINTS:
            return TIE, depth, found
        if point == _NO_POINT:
            depth -= 1
        else:
            depth = top + _cross(lifted.points, stack, top, i, point, work[2])
    return RUNNING, depth, found


@part
def _exceeds(dual: Ints, limit: int) -> bool:
    largest = 0
    for k in range(dual.size):
        largest = max(largest, abs(at(dual, k)))
    return largest > limit


@inlined
def _dots(points: SparsePoints, p: int, u: Ints, v: Ints) -> tuple[int, int]:
    with_u = with_v = 0
    for k in range(at(points.first, p), at(points.first, p + 1)):
        value, axis = at(points.values, k), at(points.axes, k)
        with_u += value * at(u, axis)
        with_v += value * at(v, axis)
    return with_u, with_v


@part
def _begin_stage(stack: Stack, top: int, stage: int, degree: int) -> None:
    """Move this stage's pair from the unit simplex to the enlarged one."""
    n = stack.duals.shape[1]
    stack.stages[top] = stage
    stack.volumes[top] *= degree
    stack.pairs[top, stage, 0] -= n + 1
    stack.pairs[top, stage, 1] -= n + 1
    for i in range(n):
        if i != stage:
            for j in range(n):
                stack.duals[top, i, j] *= degree


@part
def _next_tie(
    lifted: Lifted, pair: Ints, dual: Ints, volume: int, stage: int, normal: Ints, drift: Ints
) -> tuple[int, int]:
    """The block and the point that first tie with one of the cell's pairs.

    When the support has the weights w + τ, the normal is (normal + τ·drift) / volume.
    """
    points, weights, bounds = lifted.points, lifted.weights, lifted.bounds
    n, end = len(pair), bounds[stage, 1]
    sign = (pair[stage, 0] < end) - (pair[stage, 1] < end)
    for j in range(n):
        normal[j] = 0
        drift[j] = sign * dual[stage, j]
    for i in range(n):
        drop = at(weights, pair[i, 0]) - at(weights, pair[i, 1])
        for j in range(n):
            normal[j] += drop * dual[i, j]

    block, point, soonest, second = 0, _NO_POINT, np.inf, np.inf
    for i in range(n):
        a = pair[i, 0]
        sinking = volume if i == stage else 0
        base_rate, base_height = _dots(points, a, drift, normal)
        base_rate += sinking * (a < end)
        base_height += volume * at(weights, a)
        start = bounds[i, 0] if i <= stage else bounds[i, 2]
        for p in range(start, bounds[i, 2 + (i > stage) - (i < stage)]):
            rate, height = _dots(points, p, drift, normal)
            rate += sinking * (p < end) - base_rate
            height += volume * at(weights, p) - base_height
            # One branch that is seldom taken is far quicker than one that is taken at random.
            if min(rate - 0.5, second * max(rate, 1) - height) > 0:
                moment = height / rate
                if moment < soonest:
                    block, point, soonest, second = i, p, moment, soonest
                elif moment < second:
                    second = moment
    if point != _NO_POINT and second - soonest <= _TIE * abs(soonest):
        point = _TWO_POINTS
    return block, point


@part
def _cross(points: SparsePoints, stack: Stack, top: int, i: int, point: int, row: Ints) -> int:
    """Replace the top cell by those that follow once this point has tied; returns how many.

    Modulo the other edges the point is at row[i] / volume along edge i. Inside the edge it splits
    the cell. Outside, this cell merges with a second, and the indices say which of them goes on.
    """
    a, b, volume = stack.pairs[top, i, 0], stack.pairs[top, i, 1], stack.volumes[top]
    n = len(row)
    for j in range(n):
        row[j] = 0
    for p, sign in ((point, 1), (a, -1)):
        for k in range(at(points.first, p), at(points.first, p + 1)):
            value, first = sign * at(points.values, k), top * n * n + at(points.axes, k)
            for j in range(n):
                row[j] += value * at(stack.duals, first + j * n)
    along = row[i]
    if (along < 0 and point > b) or (along > volume and point > a):
        return 0
    cells = 0
    if 0 < along < volume:
        _duplicate(stack, top)
    if along > 0:
        _replace_second(stack, top, i, point, row)
        cells += 1
    if along < volume:
        stack.pairs[top + cells, i, 0] = b
        for j in range(n):
            stack.duals[top + cells, i, j] *= -1
        row[i] = volume - along
        _replace_second(stack, top + cells, i, point, row)
        cells += 1
    return cells


@part
def _duplicate(stack: Stack, top: int) -> None:
    pairs, duals = stack.pairs, stack.duals
    stack.volumes[top + 1], stack.stages[top + 1] = stack.volumes[top], stack.stages[top]
    for i in range(duals.shape[1]):
        pairs[top + 1, i, 0], pairs[top + 1, i, 1] = pairs[top, i, 0], pairs[top, i, 1]
        for j in range(duals.shape[1]):
            duals[top + 1, i, j] = duals[top, i, j]


@part
def _replace_second(stack: Stack, cell: int, i: int, point: int, row: Ints) -> None:
    """End edge i at this point. ``row`` is the new edge times the duals; the division is exact.

    So it is a shift, and a product with the inverse of the odd part modulo 2^64.
    """
    dual, volume = stack.duals[cell], stack.volumes[cell]
    odd, shift = volume, 0
    while not odd & 1:
        odd, shift = odd >> 1, shift + 1
    # An odd number is its own inverse to three bits, and each Newton step doubles them.
    modulus = inverse = np.uint64(odd)
    for _ in range(5):
        inverse *= np.uint64(2) - modulus * inverse
    along = row[i]
    for k in range(len(row)):
        if k != i and (row[k] != 0 or along != volume):
            across = row[k]
            for j in range(len(row)):
                multiple = (along * dual[k, j] - across * at(dual, i * len(row) + j)) >> shift
                dual[k, j] = np.int64(np.uint64(multiple) * inverse)
    stack.pairs[cell, i, 1] = point
    stack.volumes[cell] = along
