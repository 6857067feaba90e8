"""T and T' at one point, balanced there, and the directions in which T is nearly singular.

Rows and variables are scaled by the sizes of the terms of T, not by their sum, which vanishes at an
eigenvalue. Rounding then errs by about ε in every row, so a singular value can be compared with ε
however the user has scaled the problem.
"""

from copy import copy
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pepv_hc._arrays import EPS, Complex, Real
from pepv_hc._family.family import Functions, MatrixFunction
from pepv_hc._family.matrices import (
    Factors,
    Matrices,
    Matrix,
    column_scales,
    reciprocal,
    rescale,
)
from pepv_hc._lazy import cached_property
from pepv_hc._pairs.linear.extended import Extended

# Up to this order a full SVD is quicker than inverse iteration.
_FULL_SVD = 40
# A simple eigenvalue, a partner, and one more to show that there is no other.
_FIRST_BLOCK = 3
# Terms are sized as if |z| were at least this share of the radius. It must be positive for z = 0,
# and small, or a huge region would blur its eigenvalues.
_LEAST_SHARE = 1e-8


@dataclass(frozen=True)
class Linear:
    """T(z) = Σ φ_k(z) · matrix k."""

    functions: Functions
    matrices: Matrices
    extended: Extended

    @staticmethod
    def of(function: MatrixFunction) -> "Linear":
        return Linear(function.functions, Matrices.of(function), Extended(function))

    @property
    def n(self) -> int:
        return self.matrices.n

    @property
    def width(self) -> float:
        """The entries in a row, on average."""
        return self.matrices.table.shape[1] / self.n

    @property
    def rounding(self) -> float:
        """What rounding leaves of T x, for a unit x and rows of unit size."""
        return 4 * EPS * (1 + self.width**0.5)


@dataclass(frozen=True)
class Triplets:
    """The smallest singular values, ascending, with their (n, k) left and right vectors."""

    values: Real
    left: Complex
    right: Complex

    def beyond(self, count: int) -> float:
        """The value after the first ``count``, or the size of a row if there is none."""
        return float(self.values[count]) if count < len(self.values) else 1.0


def least_modulus(radius: float) -> float:
    """The least |z| by which terms are sized. People write "everywhere" as a radius of 1e30."""
    return min(_LEAST_SHARE * radius, 1.0)


@lru_cache(maxsize=4)
def generic(rows: int, columns: int) -> Complex:
    """A matrix with no structure, the same for every seed."""
    matrix = np.exp(1j * np.arange(2, rows * columns + 2) ** 1.7).reshape(columns, rows).T
    matrix.flags.writeable = False
    return matrix


class BalancedPoint:
    """The problem at z, in the variables x / ``columns`` and with rows of size one.

    The size of φ_k is |φ_k| + (|z| + offset)|φ_k'| + noise_k, which does not vanish with φ_k.
    ``scale`` is the radius of the region, and the default ``offset``. Check ``finite`` before
    using anything else.
    """

    def __init__(
        self,
        linear: Linear,
        z: complex,
        scale: float,
        offset: float | None = None,
        noise: Real | float = 0,
    ) -> None:
        self.linear, self.z, self.scale = linear, z, scale
        self._blocks: dict[int, Triplets] = {}
        values = linear.functions.values(np.array([z]))[0]
        slopes = linear.functions.derivatives(np.array([z]), scale)[0]
        weights = np.abs(values) + (abs(z) + (offset or scale)) * np.abs(slopes) + noise
        self.finite = bool(np.isfinite(weights).all())
        if not self.finite:
            return
        self._slopes = np.abs(slopes)
        sizes = linear.matrices.moduli.combined(weights)
        self.columns = column_scales(sizes)
        self.rows = reciprocal(sizes @ self.columns)
        sizes = rescale(sizes, self.rows, self.columns)
        self.rows *= reciprocal(np.sqrt((sizes * sizes).sum(axis=1)))
        self.matrix = self.balanced(values)
        self.slope = self.balanced(slopes)

    def balanced(self, weights: Complex | Real) -> Matrix:
        return rescale(self.linear.matrices.combined(weights), self.rows, self.columns)

    def matrix_at(self, z: complex) -> Matrix:
        """T at a nearby point, balanced as here."""
        return self.balanced(self.linear.functions.values(np.array([z]))[0])

    def moved_to(self, z: complex) -> "BalancedPoint":
        """T at a nearby point, with the balancing and the slope of this one."""
        moved = copy(self)
        for cached in ("factors", "_all"):
            vars(moved).pop(cached, None)
        vars(moved).update(z=z, matrix=self.matrix_at(z), _blocks={})
        return moved

    def uncertainty(self, z: complex, sizes: Real, rounding: float) -> Real:
        """A bound on the error of each entry of T(z) x, for |x| = sizes and a rounded z."""
        functions = self.linear.functions
        weights = rounding * (np.abs(functions.values(np.array([z]))[0]) + abs(z) * self._slopes)
        return self._terms(np.fmax(weights, functions.errors(np.array([z]), self.scale)[0]), sizes)

    def slope_terms(self, sizes: Real) -> Real:
        """The sum of the moduli of the terms in each entry of T' x."""
        return self._terms(self._slopes, sizes)

    def _terms(self, weights: Real, sizes: Real) -> Real:
        return self.rows * (self.linear.matrices.moduli.combined(weights) @ (self.columns * sizes))

    def projected(self, left: Complex, right: Complex) -> Complex:
        """(K, k, k): leftᴴ · balanced matrix · right, for each of the matrices of T."""
        left, right = left.conj().T * self.rows, right * self.columns[:, None]
        matrices = self.linear.matrices
        parts = (matrices.holding(entries) for entries in matrices.table)
        return np.array([left @ (m @ right.real + 1j * (m @ right.imag)) for m in parts])

    def smallest(self, count: int = _FIRST_BLOCK) -> Triplets:
        """At least ``count`` triplets, or all n."""
        if self.linear.n <= _FULL_SVD or 2 * count > self.linear.n:
            return self._all
        if count not in self._blocks:
            self._blocks[count] = self._iterated(count)
        return self._blocks[count]

    def _iterated(self, count: int) -> Triplets:
        left, right = self._subspaces(generic(self.linear.n, count))
        # True residuals, so that no value is too small however the iteration went.
        _, values, turn = np.linalg.svd(self.matrix @ right, full_matrices=False)
        left_turn = np.linalg.svd(left.conj().T @ self.matrix, full_matrices=False)[0]
        return Triplets(values[::-1], left @ left_turn[:, ::-1], right @ turn[::-1].conj().T)

    def _subspaces(self, right: Complex) -> tuple[Complex, Complex]:
        """The left and right singular subspaces, by inverse iteration from this block."""
        for _ in range(2):
            left = orthonormal(self.factors.solve(right, adjoint=True))
            right = orthonormal(self.factors.solve(left))
        return left, right

    def reaching(self, tolerance: float) -> Triplets:
        """All triplets up to ``tolerance``, and the next."""
        triplets = self.smallest()
        while triplets.values[-1] <= tolerance and len(triplets.values) < self.linear.n:
            triplets = self.smallest(3 * len(triplets.values))
        return triplets

    def solve_beside(self, triplets: Triplets, count: int, vectors: Complex) -> Complex:
        """The pseudo-inverse, with the first ``count`` triplets taken as null, times vectors."""
        left, right = triplets.left, triplets.right
        if len(triplets.values) == self.linear.n:
            return (right[:, count:] / triplets.values[count:]) @ (
                left[:, count:].conj().T @ vectors
            )
        left, right = left[:, :count], right[:, :count]
        solution = self.factors.solve(vectors - left @ (left.conj().T @ vectors))
        return solution - right @ (right.conj().T @ solution)

    @cached_property
    def factors(self) -> Factors:
        return Factors.regularised(self.matrix)

    @cached_property
    def _all(self) -> Triplets:
        dense = self.matrix if isinstance(self.matrix, np.ndarray) else self.matrix.toarray()
        left, values, right = np.linalg.svd(dense)
        return Triplets(values[::-1], left[:, ::-1], right[::-1].conj().T)


def point_in(linear: Linear, z: complex, radius: float) -> BalancedPoint:
    """Balanced for an eigenvalue at z, in a region of this radius."""
    return BalancedPoint(linear, z, radius, least_modulus(radius))


def orthonormal(vectors: Complex) -> Complex:
    # A long chain of tiny pivots overflows; any basis then serves, as its residual is measured.
    if not np.isfinite(vectors).all():
        vectors = generic(*vectors.shape)
    return np.linalg.qr(vectors * reciprocal(np.abs(vectors).max(axis=0)))[0]
