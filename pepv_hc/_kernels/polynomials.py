"""Values and Jacobians of a `Program`, at one point in each lane.

Each monomial costs one product of two earlier ones, and each entry of the Jacobian is a sum of
coefficients times monomials. The equations are homogeneous, so Euler's relation
Σ x_j ∂f/∂x_j = degree · f gives their values from the Jacobian.
"""

import numpy as np

from pepv_hc._arrays import Complex, Ints, Real
from pepv_hc._family.system import System
from pepv_hc._kernels.jit import kernel, part
from pepv_hc._kernels.lanes import (
    LANES,
    add_product,
    at,
    constant,
    gather,
    lane_value,
    load,
    scaled,
    shared,
    store,
    workspace,
)
from pepv_hc._kernels.program import BLOCK, Program, value_program


@part
def pack(program: Program, coefficients: Complex, packed: Complex) -> None:
    """Lay the coefficients out in the order in which `fill` reads them."""
    for k in range(len(packed)):
        value, factor = coefficients[at(program.sources, k)], program.factors[k]
        packed[k] = complex(value.real * factor, value.imag * factor)


@part
def fill(program: Program, packed: Complex, monomials: Real, matrix: Real, width: int) -> None:
    """Evaluate the program at the point in the first slots of ``monomials``, into ``matrix``."""
    variables = program.groups[-1]
    store(monomials, variables, constant(1.0))
    for k in range(len(program.products)):
        left, right = at(program.products, 2 * k), at(program.products, 2 * k + 1)
        store(monomials, variables + 1 + k, load(monomials, left) * load(monomials, right))

    columns = program.lengths.shape[1]
    term = cursor = np.int64(0)
    for block in range(len(program.blocks)):
        head = (1 + BLOCK) * block
        size = at(program.blocks, head)
        row_a, row_b = width * at(program.blocks, head + 1), width * at(program.blocks, head + 2)
        row_c, row_d = width * at(program.blocks, head + 3), width * at(program.blocks, head + 4)
        for column in range(columns):
            a = b = c = d = constant(0.0)
            for _ in range(at(program.lengths, block * columns + column)):
                monomial = load(monomials, at(program.monomials, term))
                a = add_product(a, shared(packed, cursor), monomial)
                if size > 1:
                    b = add_product(b, shared(packed, cursor + 1), monomial)
                    if size > 2:
                        c = add_product(c, shared(packed, cursor + 2), monomial)
                        if size > 3:
                            d = add_product(d, shared(packed, cursor + 3), monomial)
                term += 1
                cursor += size
            store(matrix, row_a + column, a)
            if size > 1:
                store(matrix, row_b + column, b)
            if size > 2:
                store(matrix, row_c + column, c)
            if size > 3:
                store(matrix, row_d + column, d)


@part
def linearise(program: Program, packed: Complex, monomials: Real, matrix: Real, width: int) -> None:
    """The Jacobian, and in the next column the values, which follow by Euler's relation."""
    fill(program, packed, monomials, matrix, width)
    variables = program.groups[-1]
    for row in range(len(program.inverse_degrees)):
        total = constant(0.0)
        for j in range(variables):
            total = total + load(matrix, row * width + j) * load(monomials, j)
        value = scaled(total, constant(program.inverse_degrees[row]))
        store(matrix, row * width + variables, value)


@kernel
def _evaluate(
    program: Program,
    route: Complex,
    points: Complex,
    values: Complex,
    packed: Complex,
    monomials: Real,
    column: Real,
    starts: Ints,
) -> None:
    nodes, paths, variables = points.shape
    for node in range(nodes):
        pack(program, route[node], packed)
        for first in range(0, paths, LANES):
            for lane in range(LANES):
                starts[lane] = (node * paths + min(first + lane, paths - 1)) * variables
            for j in range(variables):
                store(monomials, j, gather(points, starts, j))
            fill(program, packed, monomials, column, np.int64(1))
            for row in range(len(values)):
                for lane in range(min(LANES, paths - first)):
                    values[row, node, first + lane] = lane_value(load(column, row), lane)


def evaluate(system: System, route: Complex, points: Complex) -> Complex:
    """(equations, nodes, paths) values, from (nodes, terms) and (nodes, paths, variables)."""
    program = value_program(system)
    values = np.empty((len(system.supports), *points.shape[:2]), complex)
    _evaluate(
        program,
        np.require(route, complex, ["C", "W"]),
        np.require(points, complex, ["C", "W"]),
        values,
        np.empty(len(program.sources), complex),
        workspace(program.slots),
        workspace(len(system.supports)),
        np.zeros(LANES, np.int64),
    )
    return values
