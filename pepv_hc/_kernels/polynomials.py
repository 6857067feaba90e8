"""Values and Jacobians of a `Program`, at one point in each lane.

Each monomial costs one product of two earlier ones, and each entry of the Jacobian is a sum of
coefficients times monomials. The equations are homogeneous, so Euler's relation
Σ x_j ∂f/∂x_j = degree · f gives their values from the Jacobian.
"""

from typing import Any

import numpy as np

from pepv_hc._arrays import Complex, Ints, Real
from pepv_hc._family.system import System
from pepv_hc._kernels.jit import inlined, kernel, part
from pepv_hc._kernels.lanes import (
    LANES,
    add_product,
    add_scaled,
    at,
    constant,
    constant_like,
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


@inlined
def _multiply_out(program: Program, monomials: Real) -> None:
    """All the monomials, from the point in their first slots."""
    variables = program.groups[-1]
    store(monomials, variables, constant_like(monomials, 1.0))
    for k in range(len(program.products)):
        left, right = at(program.products, 2 * k), at(program.products, 2 * k + 1)
        store(monomials, variables + 1 + k, load(monomials, left) * load(monomials, right))


@inlined
def _sums(
    numbers: Ints, packed: Complex, monomials: Real, term: int, cursor: int, count: int, size: int
) -> tuple[Any, Any, Any, Any]:
    """One column of a block of ``size`` equations, from ``count`` terms."""
    a = b = c = d = constant_like(monomials, 0.0)
    for k in range(term, term + count):
        monomial = load(monomials, at(numbers, k))
        a = add_product(a, shared(packed, cursor), monomial)
        if size > 1:
            b = add_product(b, shared(packed, cursor + 1), monomial)
            if size > 2:
                c = add_product(c, shared(packed, cursor + 2), monomial)
                if size > 3:
                    d = add_product(d, shared(packed, cursor + 3), monomial)
        cursor += size
    return a, b, c, d


@inlined
def _block(blocks: Ints, block: int, width: int) -> tuple[int, int, int, int, int]:
    """The number of equations in a block, and the slot at which each one's row starts."""
    head = (1 + BLOCK) * block
    return (
        at(blocks, head),
        width * at(blocks, head + 1),
        width * at(blocks, head + 2),
        width * at(blocks, head + 3),
        width * at(blocks, head + 4),
    )


@part
def fill(program: Program, packed: Complex, monomials: Real, matrix: Real, width: int) -> None:
    """Evaluate the program at the point in the first slots of ``monomials``, into ``matrix``."""
    _multiply_out(program, monomials)
    columns = program.lengths.shape[1]
    term = cursor = np.int64(0)
    for block in range(len(program.blocks)):
        size, row_a, row_b, row_c, row_d = _block(program.blocks, block, width)
        for column in range(columns):
            count = at(program.lengths, block * columns + column)
            a, b, c, d = _sums(program.monomials, packed, monomials, term, cursor, count, size)
            term += count
            cursor += count * size
            store(matrix, row_a + column, a)
            if size > 1:
                store(matrix, row_b + column, b)
            if size > 2:
                store(matrix, row_c + column, c)
            if size > 3:
                store(matrix, row_d + column, d)


@inlined
def _add_entry(matrix: Real, slot: int, total: int, entry: Any, weight: Any, variable: Any) -> None:
    store(matrix, slot, add_scaled(load(matrix, slot), entry, weight))
    store(matrix, total, add_product(load(matrix, total), entry, variable))


@part
def add_jacobian(
    program: Program, packed: Complex, monomials: Real, matrix: Real, width: int, weight: Any
) -> None:
    """Add the Jacobian times a real ``weight`` to the matrix, and to its last column the values
    times the degrees. Entries without terms cost next to nothing.
    """
    _multiply_out(program, monomials)
    columns, last = program.lengths.shape[1], width - 1
    term = cursor = np.int64(0)
    for block in range(len(program.blocks)):
        size, row_a, row_b, row_c, row_d = _block(program.blocks, block, width)
        for column in range(columns):
            count = at(program.lengths, block * columns + column)
            if not count:
                continue
            a, b, c, d = _sums(program.monomials, packed, monomials, term, cursor, count, size)
            term += count
            cursor += count * size
            x = load(monomials, column)
            _add_entry(matrix, row_a + column, row_a + last, a, weight, x)
            if size > 1:
                _add_entry(matrix, row_b + column, row_b + last, b, weight, x)
            if size > 2:
                _add_entry(matrix, row_c + column, row_c + last, c, weight, x)
            if size > 3:
                _add_entry(matrix, row_d + column, row_d + last, d, weight, x)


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


@kernel("evaluates polynomials")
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
