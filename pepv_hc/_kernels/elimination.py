"""Gaussian elimination on one linear system in each lane.

Pivoting is by threshold: a lane keeps its diagonal entry unless another in the column is far
larger. That bounds the multipliers, as partial pivoting does, and seldom needs an exchange.
"""

from pepv_hc._arrays import Real
from pepv_hc._kernels.jit import part
from pepv_hc._kernels.lanes import (
    LANES,
    SLOT,
    conjugate,
    constant,
    larger,
    load,
    positive_lanes,
    reciprocal,
    scaled,
    square_modulus,
    store,
    subtract_product,
)

# Rows are exchanged one lane at a time, which is slow, so only when the pivot's square is below
# this share of the best. Newton's method repairs the digit or two that this can cost.
_PIVOT_SHARE = 1 / 256


@part
def _exchange_rows(matrix: Real, size: int, width: int, k: int, lane: int) -> None:
    best, largest = k, 0.0
    for i in range(k, size):
        index = SLOT * (i * width + k) + lane
        magnitude = matrix[index] ** 2 + matrix[index + LANES] ** 2
        if magnitude > largest:
            best, largest = i, magnitude
    for half in range(2 * k, 2 * width):
        here, there = (
            SLOT * k * width + LANES * half + lane,
            SLOT * best * width + LANES * half + lane,
        )
        matrix[here], matrix[there] = matrix[there], matrix[here]


@part
def eliminate(matrix: Real, size: int, width: int, sides: int) -> None:
    """Replace the ``sides`` columns that follow a square matrix by the solutions."""
    end = size + sides
    for k in range(size):
        top = k * width
        largest = constant(0.0)
        for i in range(k + 1, size):
            largest = larger(largest, square_modulus(load(matrix, i * width + k)))
        margin = scaled(largest, constant(_PIVOT_SHARE)) - square_modulus(load(matrix, top + k))
        weak = positive_lanes(margin)
        if weak:
            for lane in range(LANES):
                if weak >> lane & 1:
                    _exchange_rows(matrix, size, width, k, lane)
        pivot = load(matrix, top + k)
        inverse = scaled(conjugate(pivot), reciprocal(square_modulus(pivot)))
        for j in range(k + 1, end):
            store(matrix, top + j, load(matrix, top + j) * inverse)

        # Three rows share each load of the pivot row.
        i = k + 1
        while i + 2 < size:
            row = i * width
            a, b = load(matrix, row + k), load(matrix, row + width + k)
            c = load(matrix, row + 2 * width + k)
            for j in range(k + 1, end):
                above, slot = load(matrix, top + j), row + j
                store(matrix, slot, subtract_product(load(matrix, slot), a, above))
                slot += width
                store(matrix, slot, subtract_product(load(matrix, slot), b, above))
                slot += width
                store(matrix, slot, subtract_product(load(matrix, slot), c, above))
            i += 3
        for row in range(i * width, size * width, width):
            a = load(matrix, row + k)
            for j in range(k + 1, end):
                value = subtract_product(load(matrix, row + j), a, load(matrix, top + j))
                store(matrix, row + j, value)

    for side in range(size, end):
        for k in range(size - 1, 0, -1):
            known = load(matrix, k * width + side)
            for i in range(k - 1, -1, -1):
                slot = i * width + side
                value = subtract_product(load(matrix, slot), load(matrix, i * width + k), known)
                store(matrix, slot, value)
