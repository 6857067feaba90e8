"""The poles of a matrix function, from a pencil of its moments."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from pepv_hc._arrays import Complex, Real

# A pencil with more of its singular values above the noise has no gap: the rest are too few.
_FULL = 0.85


@dataclass(frozen=True)
class Poles:
    """What a pencil shows.

    Attributes
    ----------
    values : (r,)
    vectors : (n, r)
        The column of each residue, of unit length.
    weights : (r,)
        The size of each pole's share of the moments.
    singular_values
        All of them, of which r were kept.
    """

    values: Complex
    vectors: Complex
    weights: Real
    singular_values: Real

    @property
    def full(self) -> bool:
        """Whether there may be more poles than the pencil can hold, so that all are blurred."""
        return len(self.values) > _FULL * len(self.singular_values)


def pencil_poles(first: Complex, second: Complex, n: int, threshold: float) -> Poles:
    """Beyn's extraction from B_0 and B_1, keeping the singular values above ``threshold``."""
    left, singular_values, right = np.linalg.svd(first, full_matrices=False)
    rank = int(np.sum(singular_values > threshold))
    left, kept, right = left[:, :rank], singular_values[:rank], right[:rank]
    values, basis = np.linalg.eig(left.conj().T @ second @ right.conj().T / kept)
    values, vectors = values + 0j, left[:n] @ basis + 0j
    lengths = np.linalg.norm(vectors, axis=0)
    try:
        weights = np.linalg.norm(np.linalg.solve(basis, np.diag(kept)), axis=1)
    except np.linalg.LinAlgError:  # An exactly defective pencil.
        weights = np.full(rank, np.inf)
    return Poles(values, vectors / np.where(lengths > 0, lengths, 1), weights, singular_values)


def sampled_poles(
    nodes: Complex,
    weights: Complex,
    samples: Complex,
    size: int,
    threshold: float,
    *,
    real: bool = False,
) -> Poles:
    """The poles of samples (nodes, n, columns), by a pencil of about ``size`` rows and columns.

    The nodes lie in the unit disc. The moments are taken against polynomials that are orthonormal
    on them, which on a circle gives the block Hankel pencil, and on a flat contour a far better
    conditioned one. ``real`` promises that conjugate nodes have conjugate samples and weights. The
    moments are then real, and the poles come in exactly conjugate pairs.
    """
    count, n, columns = samples.shape
    # Products of degree above half the nodes would let the analytic part alias into the moments.
    budget = count // 2
    rows = min(-(-size // n), max(budget * columns // (n + columns), 1))
    blocks = min(-(-size // columns), budget - rows)
    basis = _orthonormal_polynomials(nodes, max(rows, blocks))
    products = (basis[:, :rows, None] * basis[:, None, :blocks]).reshape(count, -1)

    def moments(factors: Complex) -> Complex:
        sums = (products.T * factors) @ samples.reshape(count, -1)
        matrix = sums.reshape(rows, blocks, n, columns).swapaxes(1, 2).reshape(rows * n, -1)
        return cast(Complex, matrix.real if real else matrix)

    return pencil_poles(moments(weights), moments(weights * nodes), n, threshold)


def _orthonormal_polynomials(nodes: Complex, count: int) -> Complex:
    """(nodes, count), by Arnoldi's process; the first is the constant one."""
    basis = np.ones((len(nodes), count), complex, order="F")
    for k in range(1, count):
        column = nodes * basis[:, k - 1]
        column -= basis[:, :k] @ (column.conj() @ basis[:, :k]).conj() / len(nodes)
        basis[:, k] = column * (np.sqrt(len(nodes)) / np.linalg.norm(column))
    return basis
