"""The logarithmic derivative of a Jacobian determinant, tr(J⁻¹ J'), at several points at once.

Elimination on [J, J'] leaves [U, B] with J⁻¹ J' = U⁻¹ B. Only the diagonal is wanted, so the back
substitution in column j stops at row j, which saves two thirds of it.
"""

import numpy as np

from pepv_hc._arrays import Complex, Ints, Real
from pepv_hc._family.system import System
from pepv_hc._kernels.elimination import triangulate
from pepv_hc._kernels.jit import kernel
from pepv_hc._kernels.lanes import (
    LANES,
    SLOT,
    conjugate,
    constant,
    gather,
    lane_value,
    load,
    store,
    subtract_product,
    workspace,
)
from pepv_hc._kernels.polynomials import fill, pack
from pepv_hc._kernels.program import Program, jacobian_program


@kernel("counts eigenvalues from Jacobians")
def _jacobian_traces(
    program: Program,
    route: Complex,
    slopes: Complex,
    points: Complex,
    traces: Complex,
    packed: Complex,
    packed_slopes: Complex,
    monomials: Real,
    matrix: Real,
    right_half: Real,
    starts: Ints,
) -> None:
    nodes, paths, size = points.shape
    groups, width = program.groups, 2 * size
    for node in range(nodes):
        pack(program, route[node], packed)
        pack(program, slopes[node], packed_slopes)
        for first in range(0, paths, LANES):
            for lane in range(LANES):
                starts[lane] = (node * paths + min(first + lane, paths - 1)) * size
            for j in range(size):
                store(monomials, j, gather(points, starts, j))
            fill(program, packed, monomials, matrix, width)
            fill(program, packed_slopes, monomials, right_half, width)
            for g in range(1, len(groups) - 1):
                for j in range(width):
                    in_group = groups[g] <= j < groups[g + 1]
                    entry = conjugate(load(monomials, j)) if in_group else constant(0.0)
                    store(matrix, (size - g) * width + j, entry)
            triangulate(matrix, size, width, size)
            trace = constant(0.0)
            for k in range(size - 1, -1, -1):
                trace = trace + load(right_half, k * width + k)
                for i in range(k):
                    factor = load(matrix, i * width + k)
                    for j in range(i + 1):
                        known, slot = load(right_half, k * width + j), i * width + j
                        value = subtract_product(load(right_half, slot), factor, known)
                        store(right_half, slot, value)
            for lane in range(min(LANES, paths - first)):
                traces[node, first + lane] = lane_value(trace, lane)


def jacobian_traces(system: System, route: Complex, slopes: Complex, points: Complex) -> Complex:
    """(nodes, paths): tr(J⁻¹ J') at (nodes, paths, variables) points.

    J and J' are the Jacobians for the (nodes, terms) coefficients ``route`` and ``slopes``. The
    system has one equation more than a square one, and each group of variables after the first
    adds to J the row of its tangent space, which makes J square.
    """
    program, size = jacobian_program(system), system.variables
    traces, matrix = np.empty(points.shape[:2], complex), workspace(2 * size * size)
    _jacobian_traces(
        program,
        np.require(route, complex, ["C", "W"]),
        np.require(slopes, complex, ["C", "W"]),
        np.require(points, complex, ["C", "W"]),
        traces,
        np.empty(len(program.sources), complex),
        np.empty(len(program.sources), complex),
        workspace(program.slots),
        matrix,
        matrix[SLOT * size :],
        np.zeros(LANES, np.int64),
    )
    return traces
