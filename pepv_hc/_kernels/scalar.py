"""Gaussian elimination on one complex system at a time, for kernels that have no lanes."""

import numpy as np

from pepv_hc._arrays import Complex
from pepv_hc._kernels.jit import kernel, part


@part
def size_of(number: complex) -> float:
    return abs(number.real) + abs(number.imag)


@part
def reciprocal(number: complex) -> complex:
    """Not finite for zero, where a complex division would raise."""
    scale = 1 / size_of(number)
    unit = number * scale
    return unit.conjugate() * (scale / (unit.real**2 + unit.imag**2))


@part
def eliminate(matrix: Complex, width: int) -> None:
    """Solve for the columns beyond the square, up to ``width``, in place, with partial pivoting.

    The product of the diagonal that is left is the determinant.
    """
    rows = len(matrix)
    for k in range(rows):
        best = k
        for i in range(k + 1, rows):
            if size_of(matrix[i, k]) > size_of(matrix[best, k]):
                best = i
        pivot = matrix[best, k]
        inverse = reciprocal(pivot)
        for j in range(k, width):
            entry = matrix[best, j] * inverse
            matrix[best, j] = matrix[k, j]
            matrix[k, j] = entry
        matrix[k, k] = pivot if best == k else -pivot
        for i in range(k + 1, rows):
            factor = matrix[i, k]
            if factor != 0:
                for j in range(k + 1, width):
                    matrix[i, j] -= factor * matrix[k, j]
    for k in range(rows - 1, 0, -1):
        for i in range(k):
            factor = matrix[i, k]
            for j in range(rows, width):
                matrix[i, j] -= factor * matrix[k, j]


@kernel("solves small linear systems")
def solve_each(systems: Complex, log_dets: Complex) -> None:
    """Solve the (k, n, n + r) augmented systems in place, with their rows balanced.

    The last r columns get the solutions. A singular system gets numbers that are not finite.
    """
    n, width = systems.shape[1], systems.shape[2]
    for p in range(len(systems)):
        a, log_size, det = systems[p], 0.0, 1 + 0j
        for i in range(n):
            size = 0.0
            for j in range(n):
                size += size_of(a[i, j])
            log_size += np.log(size)
            for j in range(width):
                a[i, j] *= 1 / size
        eliminate(a, width)
        for k in range(n):
            det *= a[k, k]
            if k % 8 == 7:  # Often enough that the product cannot underflow.
                log_size += np.log(abs(det))
                det *= 1 / abs(det)
        log_dets[p] = complex(log_size + np.log(abs(det)), np.arctan2(det.imag, det.real))
