"""Gaussian elimination for one point, in extended precision.

It pivots completely, which costs little next to arithmetic on long numbers. The pivots then follow
the singular values, and the tracker uses them to estimate how close two paths can be.
"""

import numpy as np

from pepv_hc._arrays import Ints, Real
from pepv_hc._ends.limbs import ZERO, add_product, assign, invert, shifted, value
from pepv_hc._kernels.jit import part
from pepv_hc._kernels.scalar import size_of


@part
def _swap(a: Ints, b: Ints) -> None:
    for w in range(len(a)):
        a[w], b[w] = b[w], a[w]


@part
def _largest_entry(matrix: Ints, scales: Real, k: int) -> tuple[int, int]:
    """Its row and column, from k on, judged by the first limb. They are -1 if all are zero."""
    row = column = -1
    most, power = 0.0, ZERO
    for i in range(k, len(matrix)):
        for j in range(k, len(matrix)):
            size = (abs(matrix[i, j, 1]) + abs(matrix[i, j, 2])) * scales[i]
            if shifted(complex(size, 0), matrix[i, j, 0] - power).real > most:
                row, column, most, power = i, j, size, matrix[i, j, 0]
    return row, column


@part
def eliminate_limbs(
    matrix: Ints, scales: Real, swaps: Ints, floor: float, spare: Ints, work: Ints
) -> bool:
    """Solve in place, as `_kernels/scalar.py` does, with rows that have yet to be scaled.

    The pivots are left on the diagonal, and the ``scales`` are permuted with their rows. An
    entry of the first right-hand side that elimination leaves below the ``floor`` counts as zero.
    Return false if a pivot is zero.
    """
    rows, count, _ = matrix.shape
    plus = np.int64(1)
    assign(spare[0], 0j)
    for k in range(rows):
        best, swaps[k] = _largest_entry(matrix, scales, k)
        if best < 0:
            return False
        scales[best], scales[k] = scales[k], scales[best]
        for j in range(k, count):
            _swap(matrix[best, j], matrix[k, j])
        for i in range(rows):
            _swap(matrix[i, swaps[k]], matrix[i, k])
        if size_of(value(matrix[k, rows])) * scales[k] < floor:
            assign(matrix[k, rows], 0j)
        invert(spare[1], matrix[k, k], spare[2:], work)
        for j in range(k + 1, count):
            if matrix[k, j, 0] > ZERO:
                add_product(matrix[k, j], spare[0], plus, matrix[k, j], spare[1], work)
                for i in range(k + 1, rows):
                    if matrix[i, k, 0] > ZERO:
                        entry = matrix[i, j]
                        add_product(entry, entry, -plus, matrix[i, k], matrix[k, j], work)
    for k in range(rows - 1, 0, -1):
        for i in range(k):
            for j in range(rows, count):
                if min(matrix[i, k, 0], matrix[k, j, 0]) > ZERO:
                    add_product(matrix[i, j], matrix[i, j], -plus, matrix[i, k], matrix[k, j], work)
    for k in range(rows - 1, -1, -1):
        for j in range(rows, count):
            _swap(matrix[swaps[k], j], matrix[k, j])
    return True
