"""The kernel of the Cauchy endgame: Laurent coefficients of a cycle, in extended precision.

Where double precision could track a path, its Jacobian in double precision is good enough for the
chord method. Then only the residuals need more digits, and each step gains those that the condition
number leaves. Other samples get Newton's method in extended precision.
"""

import numpy as np

from pepv_hc._arrays import EPS, Complex, Ints, Real
from pepv_hc._ends.exact import Model
from pepv_hc._ends.limbs import (
    BITS,
    add_product,
    assign,
    mantissa,
    value,
)
from pepv_hc._ends.steps import (
    Room,
    Step,
    double_step,
    precise_residuals,
    set_coefficients,
    set_columns,
)
from pepv_hc._ends.tracker import correct
from pepv_hc._kernels.jit import kernel, part
from pepv_hc._kernels.scalar import size_of

# The chord method is used if each step divides the error by this or more.
_LEAST_GAIN = 1e3


@part
def _chord_method(model: Model, limbs: Ints, vectors: Complex, step: Step, room: Room) -> bool:
    """Refine a point in place, or return false. ``step`` gives the inverse of the Jacobian."""
    point, residuals, rows = vectors[0], vectors[1], len(step.sides)
    for j in range(len(point)):
        point[j] = value(limbs[j])
    double_step(model.layout, point, False, residuals[:0], step)
    rate = EPS
    for j in range(len(point)):
        for i in range(rows):
            if not EPS * size_of(step.solutions[j, 2 + i]) < 1 / _LEAST_GAIN:
                return False
            rate = max(rate, EPS * size_of(step.solutions[j, 2 + i]))
    expected = EPS
    for _ in range(int(np.log(model.noise) / np.log(10 * rate)) + 3):
        # The residual is computed only to the digits that this step can gain.
        width = min(5 + 2 * int(-np.log2(expected * rate) / BITS), limbs.shape[1])
        precise_residuals(model.layout, limbs, width, residuals, room)
        residual = 0.0
        for i in range(rows):
            residual = max(residual, size_of(residuals[i]))
        for j in range(len(point)):
            move = 0j
            for i in range(rows):
                move -= step.solutions[j, 2 + i] * residuals[i]
            assign(room.spare[1], move)
            add_product(limbs[j], limbs[j], np.int64(1), limbs[j], room.spare[1], room.work)
        expected = max(residual * rate, 0.1 * model.noise)
        if expected <= 0.1 * model.noise and width == limbs.shape[1]:
            return True
    return False


@kernel("refines loops round singular ends")
def refine_samples(
    model: Model,
    first: int,
    last: int,
    limbs: Ints,
    s: float,
    nodes: Ints,
    tails: Real,
    vectors: Complex,
    inverting: Step,
    step: Step,
    room: Room,
    failed: int | None,
) -> int:
    """Refine the samples (cycles, m · nodes, variables), which lie over the ``nodes`` t in turn.

    The samples are numbered node by node, and this call takes those from ``first`` up to ``last``.
    A cycle with a sample that does not converge gets an infinite entry in ``tails``.

    Newton's method is slow to compile and seldom needed. So if ``failed`` is None, the call stops
    at a sample where the chord method fails, and returns its number for the next call to go on.
    """
    turns, t = limbs.shape[1] // len(nodes), np.exp(s)
    per_node = len(limbs) * turns
    set_columns(model.layout, inverting)
    for index in range(first, last):
        node, c, turn = index // per_node, index % per_node // turns, index % turns
        if index == first or index % per_node == 0:
            at = complex(s, 2 * np.pi * node / len(nodes))
            set_coefficients(model, at, nodes[node], step, room)
            for p in range(len(step.values)):
                inverting.values[p] = step.values[p]
        sample = limbs[c, turn * len(nodes) + node]
        tried = failed is not None and index == failed
        if tails[c] == 0 and (tried or not _chord_method(model, sample, vectors, inverting, room)):
            if failed is None:
                return index
            outcome = correct(model, vectors[0], sample, t, 0.0, 0.5, vectors[1], step, room)
            if not outcome[2] < np.inf:
                tails[c] = np.inf
    return last


@kernel("sums the Laurent series of singular ends")
def laurent_tails(
    first: int,
    last: int,
    limbs: Ints,
    turns: int,
    windings: Ints,
    roots: Ints,
    leading: Ints,
    tails: Real,
    total: Ints,
    work: Ints,
) -> None:
    """Fourier coefficients of the coordinates from ``first`` up to ``last``, cycle by cycle.

    ``roots`` are those of unity, one for each sample. ``leading`` gets a multiple of the leading
    coefficient of each coordinate, and ``tails`` the largest of the m before it, relative to it.
    """
    _, length, size, _ = limbs.shape
    for index in range(first, last):
        c, j = index // size, index % size
        for below in range(turns + 1 if tails[c] < np.inf else 0):
            result = total if below else leading[c, j]
            assign(result, 0j)
            for k in range(length):
                root = roots[k * (below - windings[c, j]) % length]
                add_product(result, result, np.int64(1), limbs[c, k, j], root, work)
            if below:
                total[0] -= leading[c, j, 0]
                tails[c] = max(tails[c], abs(value(total)) / abs(mantissa(leading[c, j])))
