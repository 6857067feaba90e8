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
    HEADROOM,
    ZERO,
    accumulate,
    add_product,
    assign,
    mantissa,
    normalise,
    shifted,
    value,
)
from pepv_hc._ends.steps import Room, Step, double_step, set_coefficients, set_columns
from pepv_hc._ends.tracker import correct
from pepv_hc._family.layout import Layout
from pepv_hc._kernels.jit import kernel, part
from pepv_hc._kernels.scalar import size_of

# The chord method is used if each step divides the error by this or more.
_LEAST_GAIN = 1e3


@part
def _residuals(layout: Layout, limbs: Ints, width: int, result: Complex, room: Room) -> None:
    """The values over the sums of the moduli of their terms, with rows cut to this width."""
    table, terms, size, plus = room.table, room.terms, len(limbs), np.int64(1)
    zero, total, work = room.spare[0, :width], room.spare[1], room.work[: width + 1 + 2 * HEADROOM]
    assign(zero, 0j)
    for j in range(size):
        for k in range(width):
            table[j, k] = limbs[j, k]
    assign(table[size], 1 + 0j)
    for k in range(len(layout.products)):
        left, right = table[layout.products[k, 0], :width], table[layout.products[k, 1], :width]
        add_product(table[size + 1 + k, :width], zero, plus, left, right, work)
    for i in range(len(layout.offsets) - 1):
        top, moduli = ZERO, 0.0
        for p in range(layout.offsets[i], layout.offsets[i + 1]):
            monomial = table[layout.monomials[p], :width]
            add_product(terms[p, :width], zero, plus, room.values[p, :width], monomial, work)
            top = max(top, terms[p, 0])
        for k in range(len(work)):
            work[k] = 0
        for p in range(layout.offsets[i], layout.offsets[i + 1]):
            accumulate(work, top + HEADROOM, terms[p, :width], plus)
            moduli += size_of(shifted(mantissa(terms[p, :width]), terms[p, 0] - top))
        normalise(total, work, np.int64(HEADROOM))
        result[i] = value(total) * (1 / moduli)


@part
def _chord_method(model: Model, limbs: Ints, vectors: Complex, step: Step, room: Room) -> bool:
    """Refine a point in place, or return false. ``step`` gives the inverse of the Jacobian."""
    point, residuals, rows = vectors[0], vectors[1], len(step.sides)
    for j in range(len(point)):
        point[j] = value(limbs[j])
    double_step(model.layout, point, False, step)
    rate = EPS
    for j in range(len(point)):
        for i in range(rows):
            if not EPS * size_of(step.solutions[j, 2 + i]) < 1 / _LEAST_GAIN:
                return False
            rate = max(rate, EPS * size_of(step.solutions[j, 2 + i]))
    expected = EPS
    for _ in range(int(np.log(model.noise) / np.log(10 * rate)) + 3):
        # No more limbs than this step can make good.
        width = min(5 + 2 * int(-np.log2(expected * rate) / BITS), limbs.shape[1])
        _residuals(model.layout, limbs, width, residuals, room)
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


@kernel
def laurent_tails(
    model: Model,
    limbs: Ints,
    windings: Ints,
    s: float,
    nodes: Ints,
    roots: Ints,
    leading: Ints,
    tails: Real,
    vectors: Complex,
    inverting: Step,
    step: Step,
    room: Room,
) -> None:
    """Refine the samples (cycles, m · nodes, variables) at the values ``nodes`` of t, in turn.

    ``roots`` are those of unity, one for each sample. ``leading`` gets a multiple of the leading
    coefficient of each coordinate, and ``tails`` the largest of the m before it, relative to it.
    """
    _, length, size, _ = limbs.shape
    work, total, t = room.work, room.spare[0], np.exp(s)
    set_columns(model.layout, inverting)
    for node in range(len(nodes)):
        at = complex(s, 2 * np.pi * node / len(nodes))
        set_coefficients(model, at, nodes[node], step, room)
        for p in range(len(step.values)):
            inverting.values[p] = step.values[p]
        for c in range(len(limbs)):
            for k in range(node, length if tails[c] == 0 else 0, len(nodes)):
                if not _chord_method(model, limbs[c, k], vectors, inverting, room):
                    point, change = vectors[0], vectors[1]
                    outcome = correct(model, point, limbs[c, k], t, 0.0, 0.5, change, step, room)
                    if not outcome[2] < np.inf:
                        tails[c] = np.inf
    for c in range(len(limbs)):
        for j in range(size if tails[c] == 0 else 0):
            for below in range(length // len(nodes) + 1):
                result = total if below else leading[c, j]
                assign(result, 0j)
                for k in range(length):
                    root = roots[k * (below - windings[c, j]) % length]
                    add_product(result, result, np.int64(1), limbs[c, k, j], root, work)
                if below:
                    total[0] -= leading[c, j, 0]
                    tails[c] = max(tails[c], abs(value(total)) / abs(mantissa(leading[c, j])))
