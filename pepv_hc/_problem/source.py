"""A problem exactly as it was given, for evaluating it and for proofs."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy.sparse import csr_array

from pepv_hc._arrays import Complex
from pepv_hc._expressions.evaluator import Evaluator
from pepv_hc._expressions.functions import Callables, columns
from pepv_hc._expressions.tree import Forest
from pepv_hc._family.family import Functions
from pepv_hc._family.low_rank import LowRank
from pepv_hc._lazy import cached_property

Kind = Literal["matrix", "equations", "system"]


@dataclass(frozen=True, eq=False)
class Expressions:
    """Parsed expressions.

    Attributes
    ----------
    forest
        Its roots are the n * n entries row by row, the n equations, or the n + 1 of a system.
    variables, eigenvalue
        The names as the symbol nodes have them, which may differ from the user's spelling.
    """

    kind: Kind
    forest: Forest
    variables: tuple[str, ...]
    eigenvalue: str

    def evaluate(self, x: Complex, z: Complex) -> Complex:
        symbols = {**dict(zip(self.variables, x, strict=True)), self.eigenvalue: z}
        values = columns(self._evaluator(symbols), len(z)).T
        if self.kind == "matrix":
            return (values.reshape(len(x), *x.shape) * x).sum(axis=1)
        return values

    @cached_property
    def _evaluator(self) -> Evaluator:
        return Evaluator(self.forest, self.eigenvalue)


@dataclass(frozen=True, eq=False)
class Tensors:
    """f_i = Σ_k φ_k(z) Σ ``tensors[k][i, j, l, ...]`` x_j x_l ...

    Attributes
    ----------
    tensors
        Arrays of float or complex numbers; a matrix may be a CSR array.
    functions
        `Powers`, `Formulas` (with the trees in ``functions.forest``) or `Callables`.
    """

    tensors: tuple[Any, ...]
    functions: Functions

    @property
    def callables(self) -> bool:
        return isinstance(self.functions, Callables)

    def evaluate(self, x: Complex, z: Complex) -> Complex:
        total = np.zeros(x.shape, dtype=complex)
        for tensor, weights in zip(self.tensors, self.functions.values(z).T, strict=True):
            value = _apply(tensor if tensor.ndim == 2 else tensor.reshape(-1, len(x)), x)
            while len(value) > len(x):
                value = (value.reshape(len(value) // len(x), *x.shape) * x).sum(axis=1)
            total += weights * (value * x ** (tensor.ndim - 2) if len(x) == 1 else value)
        return total


@dataclass(frozen=True, eq=False)
class Rational:
    """A + z B + Σ (r_i·x)/(s_i·x) T_i, with A, B (n, n), T (m, n, n) and r, s (m, n)."""

    A: Complex
    B: Complex
    T: Complex
    r: Complex
    s: Complex

    def evaluate(self, x: Complex, z: Complex) -> Complex:
        ratios = (self.r @ x) / (self.s @ x)
        return self.A @ x + z * (self.B @ x) + (ratios[:, None] * (self.T @ x)).sum(axis=0)


Source = Expressions | Tensors | Rational | LowRank


def _apply(matrix: Complex | csr_array, x: Complex) -> Complex:
    if matrix.dtype == complex:
        return matrix @ x
    # NumPy would otherwise make a complex copy of the whole matrix.
    return np.ascontiguousarray(matrix @ np.ascontiguousarray(x).view(float)).view(complex)
