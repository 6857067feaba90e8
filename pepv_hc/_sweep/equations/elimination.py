"""Gaussian elimination on many small systems, which gives their determinants too."""

import numpy as np

from pepv_hc._arrays import Complex
from pepv_hc._kernels.jit import kernel, part


@part
def reciprocal(value: complex) -> complex:
    """Not finite for zero, where a complex division would raise."""
    size = abs(value.real) + abs(value.imag)
    a, b = value.real / size, value.imag / size
    factor = 1 / (size * (a * a + b * b))
    return complex(a * factor, -b * factor)


@kernel
def eliminate(systems: Complex, log_dets: Complex) -> None:
    """Solve the (k, n, n + r) augmented systems in place, with partial pivoting on balanced rows.

    The last r columns get the solutions. A singular system gets numbers that are not finite.
    """
    n, width = systems.shape[1], systems.shape[2]
    for p in range(len(systems)):
        a, log_size, det = systems[p], 0.0, 1 + 0j
        for i in range(n):
            size = 0.0
            for j in range(n):
                size += abs(a[i, j].real) + abs(a[i, j].imag)
            log_size += np.log(size)
            for j in range(width):
                a[i, j] *= 1 / size
        for k in range(n):
            row, largest = k, 0.0
            for i in range(k, n):
                size = abs(a[i, k].real) + abs(a[i, k].imag)
                if size > largest:
                    row, largest = i, size
            det *= a[row, k] if row == k else -a[row, k]
            if k % 8 == 7:  # Often enough that the product cannot underflow.
                log_size += np.log(abs(det))
                det *= 1 / abs(det)
            factor = reciprocal(a[row, k])
            for j in range(k, width):
                entry = a[row, j] * factor
                a[row, j] = a[k, j]
                a[k, j] = entry
            for i in range(k + 1, n):
                factor = a[i, k]
                for j in range(k + 1, width):
                    a[i, j] -= factor * a[k, j]
        for k in range(n - 1, 0, -1):
            for i in range(k):
                for j in range(n, width):
                    a[i, j] -= a[i, k] * a[k, j]
        log_dets[p] = complex(log_size + np.log(abs(det)), np.arctan2(det.imag, det.real))
