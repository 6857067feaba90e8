"""Moment matrices and their block Hankel pencil (section 2 of the paper)."""

import numpy as np

from pepv_hc._arrays import Complex


def moment_matrices(nodes: Complex, weights: Complex, samples: Complex, count: int) -> Complex:
    """(count, n, columns): A_k = Σ weight · node^k · sample, for samples (nodes, n, columns)."""
    powers = np.vander(nodes, count, increasing=True) * weights[:, None]
    return np.tensordot(powers, samples, axes=(0, 0))


def hankel_pencil(moments: Complex) -> tuple[Complex, Complex]:
    """B_0 and B_1, of M × M blocks, from the moments A_0, ..., A_{2M - 1}."""
    count, n, columns = moments.shape
    blocks = count // 2
    orders = np.add.outer(np.arange(blocks), np.arange(blocks))
    first, second = (
        moments[orders + shift].swapaxes(1, 2).reshape(blocks * n, blocks * columns)
        for shift in (0, 1)
    )
    return first, second
