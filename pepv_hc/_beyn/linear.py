"""U(z) = T(z)⁻¹ V for a problem that is linear in x: Beyn's method, one factorisation a node."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array, issparse

from pepv_hc._arrays import Complex, gaussian
from pepv_hc._beyn.balance import balance_matrices
from pepv_hc._beyn.columns import Columns, require_no_pole, require_room
from pepv_hc._errors import OutsideMethodError
from pepv_hc._family.family import MatrixFunction
from pepv_hc._tracking.runner import Runner

# A balanced matrix that magnifies a vector this much is singular to working precision.
_SINGULAR = 1e14
# Matrix entries in one chunk of nodes: enough to outweigh the cost of sending it.
_CHUNK_ENTRIES = 2**18


@dataclass(frozen=True)
class _Solves:
    matrices: tuple[Complex | csr_array, ...]
    vectors: Complex

    def __call__(self, functions: Complex) -> tuple[Complex]:
        return (np.array([self._solve(row) for row in functions]),)

    def _solve(self, weights: Complex) -> Complex:
        from scipy.sparse.linalg import splu

        terms = (weight * matrix for weight, matrix in zip(weights, self.matrices, strict=True))
        matrix = sum(terms, next(terms))
        try:
            if issparse(matrix):
                return splu(csc_array(matrix, dtype=complex)).solve(self.vectors)
            return np.linalg.solve(matrix, self.vectors)
        except (np.linalg.LinAlgError, RuntimeError):  # How each says "exactly singular".
            return np.full_like(self.vectors, np.nan)


def linear_columns(
    runner: Runner, function: MatrixFunction, given: Complex | None, z: Complex
) -> Columns:
    """``given`` holds the user's probes as columns; without it they are random."""
    n = function.matrices[0].shape[0]
    require_room(len(z), n, n if given is None else given.shape[1])
    balance = balance_matrices(function, z)
    vectors = gaussian(runner.rng, n, n) if given is None else given * balance.rows[:, None]
    rows, variables = diags_array(balance.rows), diags_array(balance.variables)
    task = _Solves(tuple(rows @ matrix @ variables for matrix in function.matrices), vectors)

    size = max(_CHUNK_ENTRIES // n**2, 1)
    chunks = np.split(function.functions.values(z), range(size, len(z), size))
    runner.progress.expect(len(z))
    values, sizes = np.empty((len(z), *vectors.shape), complex), np.empty((len(z), len(vectors.T)))
    for k, (block,) in enumerate(runner.map("factorising", task, chunks, len(chunks))):
        with np.errstate(all="ignore"):
            values[k * size : (k + 1) * size] = block * balance.variables[:, None]
            sizes[k * size : (k + 1) * size] = np.linalg.norm(block, axis=1)

    if not (sizes < _SINGULAR * np.linalg.norm(vectors, axis=0)).all(axis=1).any():
        raise OutsideMethodError(
            "T(z) is singular at every node, so no eigenvalue is isolated; remove the rows and "
            "columns that depend on the others."
        )
    require_no_pole(sizes, z)
    return Columns(values, sizes, balance.variables, vectors.shape[1])
