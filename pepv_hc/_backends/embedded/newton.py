"""Newton's method in projective space, on one point in each lane.

Each step is orthogonal to the point itself, in every group of variables, which is the best
conditioned chart there is. The matrix has one row per variable and two columns beyond the square.
"""

from typing import Any, NamedTuple

import numpy as np

from pepv_hc._arrays import Complex, Ints, Real
from pepv_hc._kernels.elimination import eliminate
from pepv_hc._kernels.jit import kernel, part
from pepv_hc._kernels.lanes import (
    LANES,
    conjugate,
    constant,
    constant_like,
    gather,
    lane_value,
    load,
    reciprocal,
    root,
    scaled,
    shared,
    square_modulus,
    store,
    workspace,
)
from pepv_hc._kernels.polynomials import linearise, pack
from pepv_hc._kernels.program import Program


class Evaluator(NamedTuple):
    """A program and the room to run it. The point is in the first slots of ``monomials``."""

    program: Program
    packed: Complex
    monomials: Real
    matrix: Real


def evaluator(program: Program, *, single: bool = False) -> Evaluator:
    variables = int(program.groups[-1])
    return Evaluator(
        program,
        np.empty(len(program.sources), np.complex64 if single else complex),
        workspace(program.slots, single=single),
        workspace(variables * (variables + 2), single=single),
    )


@part
def correct(groups: Ints, point: Real, matrix: Real, sides: int) -> Any:
    """Finish a Newton step whose equations are in ``matrix``; return its length in each lane."""
    size = groups[-1]
    width, zero = size + 2, constant_like(matrix, 0.0)
    for g in range(len(groups) - 1):
        row = (size - 1 - g) * width
        for j in range(width):
            in_group = groups[g] <= j < groups[g + 1]
            store(matrix, row + j, conjugate(load(point, j)) if in_group else zero)
    eliminate(matrix, size, width, sides)
    length = zero
    for j in range(size):
        step = load(matrix, j * width + size)
        store(point, j, load(point, j) - step)
        length = length + square_modulus(step)
    return root(length)


@part
def normalise(groups: Ints, point: Real) -> None:
    for g in range(len(groups) - 1):
        length = constant_like(point, 0.0)
        for j in range(groups[g], groups[g + 1]):
            length = length + square_modulus(load(point, j))
        factor = reciprocal(root(length))
        for j in range(groups[g], groups[g + 1]):
            store(point, j, scaled(load(point, j), factor))


@part
def scatter(point: Real, lane: int, row: Complex) -> None:
    """Copy one lane to an ordinary vector."""
    for j in range(len(row)):
        row[j] = lane_value(load(point, j), lane)


@kernel("refines the ends of paths")
def polish(
    system: Evaluator,
    coefficients: Complex,
    points: Complex,
    probe: Complex,
    steps: Real,
    conditions: Real,
    starts: Ints,
) -> None:
    """One Newton step on each point, in place, with its length and a condition estimate.

    The estimate is the length of the solution for ``probe``, with the rows scaled to length one.
    """
    program, packed, point, matrix = system
    paths, size = points.shape
    width = size + 2
    pack(program, coefficients, packed)
    for first in range(0, paths, LANES):
        for lane in range(LANES):
            starts[lane] = min(first + lane, paths - 1) * size
        for j in range(size):
            store(point, j, gather(points, starts, j))
        linearise(program, packed, point, matrix, width)
        for row in range(len(program.inverse_degrees)):
            length = constant(0.0)
            for j in range(size):
                length = length + square_modulus(load(matrix, row * width + j))
            store(matrix, row * width + size + 1, scaled(shared(probe, row), root(length)))
        step = correct(program.groups, point, matrix, np.int64(2))
        normalise(program.groups, point)
        length = constant(0.0)
        for j in range(size):
            length = length + square_modulus(load(matrix, j * width + size + 1))
        for lane in range(min(LANES, paths - first)):
            scatter(point, lane, points[first + lane])
            steps[first + lane] = lane_value(step, lane).real
            conditions[first + lane] = lane_value(root(length), lane).real
