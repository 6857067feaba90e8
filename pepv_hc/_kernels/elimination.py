"""Gaussian elimination on one linear system in each lane.

Pivoting is by threshold: a lane keeps its diagonal entry unless another in the column is far
larger. That bounds the multipliers, as partial pivoting does, and seldom needs an exchange.
"""

from typing import Any

from pepv_hc._arrays import Real
from pepv_hc._kernels.jit import part
from pepv_hc._kernels.lanes import (
    conjugate,
    constant_like,
    larger,
    load,
    positive_lanes,
    reciprocal,
    scaled,
    square_modulus,
    store,
    subtract_product,
    where_positive,
)

# Exchanges take time, so there is one only when the pivot's square is below this share of the best.
# Newton's method repairs the digit or two that this can cost.
_PIVOT_SHARE = 1 / 256


@part
def _exchange_rows(matrix: Real, size: int, width: int, k: int, largest: Any, weak: Any) -> None:
    """Where ``weak`` is positive, bring up the first row that has the ``largest`` square."""
    none, top = constant_like(matrix, 0.0), k * width
    for row in range(top + width, size * width, width):
        chosen = where_positive(largest - square_modulus(load(matrix, row + k)), none, weak)
        if positive_lanes(chosen):
            for j in range(k, width):
                upper, lower = load(matrix, top + j), load(matrix, row + j)
                store(matrix, top + j, where_positive(chosen, lower, upper))
                store(matrix, row + j, where_positive(chosen, upper, lower))
            weak = where_positive(chosen, none, weak)
            if not positive_lanes(weak):
                break


@part
def triangulate(matrix: Real, size: int, width: int, sides: int) -> None:
    """Make a square matrix unit upper triangular, and treat the ``sides`` next columns alike."""
    end = size + sides
    for k in range(size):
        top = k * width
        largest = constant_like(matrix, 0.0)
        for i in range(k + 1, size):
            largest = larger(largest, square_modulus(load(matrix, i * width + k)))
        threshold = scaled(largest, constant_like(matrix, _PIVOT_SHARE))
        weak = threshold - square_modulus(load(matrix, top + k))
        if positive_lanes(weak):
            _exchange_rows(matrix, size, width, k, largest, weak)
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


@part
def eliminate(matrix: Real, size: int, width: int, sides: int) -> None:
    """Replace the ``sides`` columns that follow a square matrix by the solutions."""
    triangulate(matrix, size, width, sides)
    for side in range(size, size + sides):
        for k in range(size - 1, 0, -1):
            known = load(matrix, k * width + side)
            for i in range(k - 1, -1, -1):
                slot = i * width + side
                value = subtract_product(load(matrix, slot), load(matrix, i * width + k), known)
                store(matrix, slot, value)
