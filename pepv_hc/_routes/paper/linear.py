"""U(z) = T(z)⁻¹ V for a problem that is linear in x: Beyn's method, one factorisation a node.

Here a probe is a constant vector and f = a has one solution, so the paper's trace is that solution
and nothing is tracked. By Keldysh's theorem the poles of T⁻¹ are the eigenvalues, and their
residues have the eigenvectors as their range.
"""

from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import Complex, Real, gaussian
from pepv_hc._errors import OutsideMethodError
from pepv_hc._family.family import MatrixFunction
from pepv_hc._family.matrices import Factors, Matrices, column_scales, reciprocal, rescale
from pepv_hc._routes.paper.columns import Columns, require_memory, require_no_pole
from pepv_hc._tracking.runner import Runner

# A balanced matrix that magnifies a vector this much is singular to working precision.
_SINGULAR = 1e14
# Matrix entries in one chunk of nodes: enough to outweigh the cost of sending it.
_CHUNK_ENTRIES = 2**18


@dataclass(frozen=True)
class _Solves:
    """From the functions' values at some nodes, the solutions in the balanced variables."""

    matrices: Matrices
    rows: Real
    scales: Real
    vectors: Complex

    def __call__(self, functions: Complex) -> tuple[Complex]:
        balanced = (rescale(self.matrices.combined(f), self.rows, self.scales) for f in functions)
        return (np.array([Factors(matrix).solve(self.vectors) for matrix in balanced]),)


def linear_columns(
    runner: Runner, function: MatrixFunction, probes: Complex | None, z: Complex
) -> Columns:
    """``probes`` holds the user's as columns; without it they are random."""
    n = function.matrices[0].shape[0]
    require_memory(len(z), n, n if probes is None else probes.shape[1])
    matrices, functions = Matrices.of(function), function.functions.values(z)
    magnitudes = matrices.moduli.combined(np.abs(functions).mean(axis=0))
    scales = column_scales(magnitudes)
    rows = reciprocal(magnitudes @ scales)
    vectors = gaussian(runner.rng, n, n) if probes is None else probes * rows[:, None]
    task = _Solves(matrices, rows, scales, vectors)

    size = max(_CHUNK_ENTRIES // n**2, 1)
    chunks = np.split(functions, range(size, len(z), size))
    runner.progress.expect(len(z))
    values, sizes = np.empty((len(z), *vectors.shape), complex), np.empty((len(z), len(vectors.T)))
    for k, (block,) in enumerate(runner.map("factorising", task, chunks, len(chunks))):
        with np.errstate(all="ignore"):
            values[k * size : (k + 1) * size] = block * scales[:, None]
            sizes[k * size : (k + 1) * size] = np.linalg.norm(block, axis=1)

    if not (sizes < _SINGULAR * np.linalg.norm(vectors, axis=0)).all(axis=1).any():
        raise OutsideMethodError(
            "T(z) is singular at every node, so no eigenvalue is isolated; remove the rows and "
            "columns that depend on the others."
        )
    require_no_pole(sizes, z)
    return Columns(values, sizes, scales, vectors.shape[1])
