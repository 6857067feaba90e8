"""The kernel of the Cauchy endgame: Laurent coefficients of a cycle, in extended precision."""

import numpy as np

from pepv_hc._arrays import Complex, Ints, Real
from pepv_hc._ends.exact import Model
from pepv_hc._ends.limbs import add_product, assign, mantissa, value
from pepv_hc._ends.steps import Room, Step, set_coefficients
from pepv_hc._ends.tracker import correct
from pepv_hc._kernels.jit import kernel


@kernel
def laurent_tails(
    model: Model,
    vectors: Complex,
    limbs: Ints,
    windings: Ints,
    s: float,
    nodes: Ints,
    roots: Ints,
    leading: Ints,
    tails: Real,
    step: Step,
    room: Room,
) -> None:
    """Refine the samples (cycles, m · nodes, variables) at the values ``nodes`` of t, in turn.

    ``roots`` are those of unity, one for each sample. ``leading`` gets a multiple of the leading
    coefficient of each coordinate, and ``tails`` the largest of the m before it, relative to it.
    """
    _, length, size, _ = limbs.shape
    work, total, t = room.work, room.spare[0], np.exp(s)
    numbers, change = vectors[0], vectors[1]
    for node in range(len(nodes)):
        set_coefficients(model, complex(s, 2 * np.pi * node / len(nodes)), nodes[node], step, room)
        for c in range(len(limbs)):
            for k in range(node, length if tails[c] == 0 else 0, len(nodes)):
                if (
                    not correct(model, numbers, limbs[c, k], t, 0.0, 0.5, change, step, room)[2]
                    < np.inf
                ):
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
