"""The terms of a large T(z) in balanced variables, and T factorised at a shift.

Vectors of length n are the rows of arrays here. If T and the region are symmetric about the real
axis, then the matrices, the shift and the factors are real, which saves most of the work.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csc_array, csr_array, issparse

from pepv_hc._arrays import EPS, Complex, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._family.family import Functions
from pepv_hc._family.matrices import Factors, Matrices, column_scales, reciprocal, rescale
from pepv_hc._lazy import cached_property
from pepv_hc._pairs.clusters import components

# The points of the contour at which the functions are sized.
_SIZING_NODES = 8
# BLAS copies a matrix before it multiplies several vectors, which for so few does not pay.
_FEW = 3
# More sides than this in one solve no longer fit in the processor's cache.
_BLOCK = 12
# Functions that are real on the axis miss that by no more than this share.
_SYMMETRIC = 1e4 * EPS


def times(left: Any, right: Any) -> Any:
    """left @ right, without the complex copy that NumPy would make of a large real ``right``."""
    if left.dtype.kind == "c" and right.dtype.kind != "c":
        parts = times(np.concatenate([left.real, left.imag]), right)
        product = np.empty((len(left), parts.shape[1]), complex)
        product.real, product.imag = parts[: len(left)], parts[len(left) :]
        return product
    if 1 < len(left) <= _FEW:
        return np.array([row @ right for row in left])
    return left @ right


class Terms:
    """T(z) = Σ φ_k(z) A_k, with A_k scaled by ``rows`` and ``columns`` to suit a contour.

    Attributes
    ----------
    sizes : (K,)
        The mean over the rows of the sum of the moduli of each A_k.
    """

    def __init__(
        self, functions: Functions, matrices: Matrices, contour: Contour, *, real: bool = True
    ) -> None:
        """``real`` allows real arithmetic, if the problem does."""
        self.functions, self.matrices, self.n = functions, matrices, matrices.n
        self.center, self.radius = geometry.bounding_disc(contour)
        z = geometry.point(contour, (np.arange(_SIZING_NODES) + geometry.BETWEEN) / _SIZING_NODES)
        self.real = real and not matrices.table.imag.any() and _is_symmetric(functions, contour, z)
        sizes = matrices.moduli.combined(abs(functions.values(z)).mean(axis=0))
        self.columns = column_scales(sizes)
        self.rows = reciprocal(sizes @ self.columns)
        self._typical = rescale(sizes, self.rows, self.columns)
        self._each = [self._balanced(entries) for entries in matrices.table]
        self._moduli = [abs(matrix) for matrix in self._each]
        self.sizes: Real = np.array([moduli.sum() for moduli in self._moduli]) / self.n

    def _balanced(self, entries: Any) -> Any:
        entries = entries.real.copy() if self.real else entries + 0j
        matrix = rescale(self.matrices.holding(entries), self.rows, self.columns)
        if issparse(matrix):
            matrix = csr_array(matrix)
            matrix.eliminate_zeros()
        return matrix

    def product(self, k: int, vectors: Any, *, transposed: bool = False) -> Any:
        """A_k, or its transpose, times each vector."""
        return _product(self._each[k].T if transposed else self._each[k], vectors)

    def between(self, left: Any, k: int, right: Any) -> Any:
        """left A_k rightᵀ. Rows of A_k that are zero, as in a boundary term, cost nothing."""
        matrix = self._each[k]
        if not issparse(matrix) or 2 * len(rows := np.flatnonzero(np.diff(matrix.indptr))) > self.n:
            if len(left) < len(right):
                return self.product(k, left, transposed=True) @ right.T
            return left @ self.product(k, right).T
        columns = np.unique(matrix.indices)
        return left[:, rows] @ (matrix[rows][:, columns] @ right[:, columns].T)

    def applied(self, weights: Complex, vectors: Any) -> Complex:
        """Σ_k weights[i, k] A_k times vector i. Summing the A_k first would round z away."""
        return _summed(self._each, weights, vectors)

    def moduli_applied(self, weights: Real, vectors: Real) -> Real:
        """The same with the moduli of the entries."""
        return _summed(self._moduli, weights, vectors)

    def row_sizes(self, weights: Real) -> Real:
        """For each row of weights of the terms, about the length of each row of their sum."""
        return np.sqrt(weights**2 @ self._squares)

    def neighbours(self, sizes: Real) -> Real:
        """For each variable, a weighted mean of the sizes of those that share an equation."""
        return self._typical.T @ (self._typical @ sizes)

    @cached_property
    def connected(self) -> bool:
        """Whether the problem does not fall apart into blocks."""
        i, j = self._typical.nonzero()
        return len(components(2 * self.n, i, self.n + j)) == 1

    @cached_property
    def _squares(self) -> Real:
        return np.array([(moduli * moduli).sum(axis=1) for moduli in self._moduli])

    def shifted(self, z: complex) -> "Shift":
        weights = self.functions.values(np.array([z], complex))[0]
        real = self.real and not z.imag
        matrix = rescale(self.matrices.combined(weights), self.rows, self.columns)
        factors = Factors(_by_columns((matrix.real if real else matrix.conj()).T))
        weights = weights.real if real else weights
        return Shift(z, weights, int(np.argmax(abs(weights) * self.sizes)), factors)


@dataclass(frozen=True)
class Shift:
    """T(σ) factorised. ``main`` is the index of its largest term.

    The factors are those of the adjoint. SuperLU then is quicker both for the single solves with
    T(σ), and for those with its adjoint, which come in blocks.
    """

    z: complex
    weights: Complex | Real
    main: int
    factors: Factors

    def solve(self, vectors: Any, *, adjoint: bool = False) -> Any:
        if len(vectors) <= _BLOCK or not self.factors.is_sparse:
            return self.factors.solve(vectors.T, not adjoint).T
        blocks = np.array_split(vectors, -(-len(vectors) // _BLOCK))
        return np.concatenate([self.solve(block, adjoint=adjoint) for block in blocks])

    def share(self, weights: Any) -> Any:
        """For weights (·, K) of the terms, the multiple of T(σ) that has the same main term."""
        return weights[..., self.main] / self.weights[self.main]


def _product(matrix: Any, vectors: Any) -> Any:
    if not issparse(matrix):
        return times(vectors, matrix.T)
    products = np.empty(vectors.shape, np.result_type(matrix.dtype, vectors.dtype))
    for product, vector in zip(products, vectors, strict=True):
        product[:] = matrix @ vector
    return products


def _summed(matrices: list[Any], weights: Any, vectors: Any) -> Any:
    total = np.zeros(vectors.shape, np.result_type(weights, vectors, matrices[0].dtype))
    for matrix, weight in zip(matrices, weights.T, strict=True):
        if weight.any():
            total += weight[:, None] * _product(matrix, vectors)
    return total


def _by_columns(matrix: Any) -> Any:
    return csc_array(matrix, copy=True) if issparse(matrix) else np.asfortranarray(matrix)


def _is_symmetric(functions: Functions, contour: Contour, z: Complex) -> bool:
    """Whether the region lies about the axis, and the functions are real there."""
    center, radius = geometry.bounding_disc(contour)
    axis = center.real + radius * np.linspace(-0.5, 0.5, 7) + 0j
    if not (abs(center.imag) < radius / 8 and contour.contains(axis).all()):
        return False
    values, mirrored = functions.values(z), functions.values(z.conj())
    on_axis = functions.values(axis)
    symmetric = abs(values - mirrored.conj()) <= _SYMMETRIC * abs(values)
    return bool(symmetric.all() and (abs(on_axis.imag) <= _SYMMETRIC * abs(on_axis)).all())
