"""Binomial systems x^E = exp(b), solved in logarithms.

The solutions are z = E⁻¹(b + 2πik), one for each k in Zⁿ modulo the columns of E. In a triangular
basis of those columns, such as the Hermite form, the k fill the box under its diagonal.
"""

import numpy as np

from pepv_hc._arrays import Complex, Ints
from pepv_hc._kernels.jit import kernel

# Entries are reduced modulo the determinant, and the product of two must fit in 64 bits.
MAX_DETERMINANT = 2**31


def binomial_logarithms(edges: Ints, volumes: Ints, sides: Complex, numbers: Ints) -> Complex:
    """One solution (systems, n) of each of several systems.

    They have the matrices E (systems, n, n), the volumes |det E| and the sides b (systems, n).
    ``numbers`` says which solution of each is wanted, and is less than its volume.
    """
    turns = np.empty(sides.shape, dtype=np.int64)
    columns = np.ascontiguousarray(edges.swapaxes(1, 2) % volumes[:, None, None])
    number_turns(columns, volumes, numbers, turns, np.empty(edges.shape[1], dtype=np.int64))
    parts = np.linalg.solve(edges, np.stack([sides.real, sides.imag + 2 * np.pi * turns], axis=-1))
    return parts[..., 0] + 1j * (parts[..., 1] % (2 * np.pi))


@kernel("lists the roots of binomial systems")
def number_turns(columns: Ints, volumes: Ints, numbers: Ints, turns: Ints, pivot: Ints) -> None:
    """Write each number in the mixed radix of the Hermite diagonal. The columns are destroyed.

    The lattice holds the volume times each unit vector, so all may be reduced modulo the volume.
    """
    n = len(pivot)
    for system in range(len(columns)):
        volume, rest = volumes[system], numbers[system]
        for i in range(n):
            for j in range(n):
                pivot[j] = volume if j == i else 0
            for c in range(n):
                column = columns[system, c]
                while column[i] != 0:
                    quotient = pivot[i] // column[i]
                    for j in range(i, n):
                        pivot[j], column[j] = column[j], (pivot[j] - quotient * column[j]) % volume
            turns[system, i] = rest % pivot[i]
            rest //= pivot[i]
