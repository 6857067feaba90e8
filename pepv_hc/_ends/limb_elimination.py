"""Gaussian elimination for one point, in extended precision."""

import numpy as np

from pepv_hc._arrays import Ints, Real
from pepv_hc._ends.limbs import BITS, ZERO, add_product, assign, invert, mantissa
from pepv_hc._kernels.jit import part
from pepv_hc._kernels.scalar import size_of


@part
def eliminate_limbs(matrix: Ints, scales: Real, spare: Ints, work: Ints) -> bool:
    """Solve in place, as `_kernels/scalar.py` does, with rows that have yet to be scaled.

    Return false if a pivot is zero.
    """
    rows, count, width = matrix.shape
    plus = np.int64(1)
    assign(spare[0], 0j)
    for k in range(rows):
        best, most = k, -np.inf
        for i in range(k, rows):
            if matrix[i, k, 0] > ZERO:
                size = np.log2(size_of(mantissa(matrix[i, k])) * scales[i]) + BITS * matrix[i, k, 0]
                if size > most:
                    best, most = i, size
        if most == -np.inf:
            return False
        scales[best] = scales[k]
        for j in range(k, count):
            for w in range(width):
                matrix[best, j, w], matrix[k, j, w] = matrix[k, j, w], matrix[best, j, w]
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
    return True
