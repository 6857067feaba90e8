"""The projected problem T(z) ξ + L g(y) = 0, y = Rᵀξ, with small dense matrices.

A point is the row (ξ, y, z). Keeping y as an unknown matters where the terms are strong: Rᵀξ then
cancels to a few digits, while the first equation fixes y to all of them. Keeping ξ, and not only y,
makes a pair at an eigenvalue of T as regular as any other.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pepv_hc._arrays import Complex, Real, gaussian
from pepv_hc._family.family import Functions
from pepv_hc._family.low_rank import Terms
from pepv_hc._lazy import cached_property


@dataclass(frozen=True, eq=False)
class Reduced:
    """A problem of size k.

    Attributes
    ----------
    matrices : (K, k, k)
    left, right : (k, q), (k, p)
    mass : (k, k)
    norm
        None if the terms are homogeneous, so that ξ has a free factor.
    center, radius
        Of the region.
    accuracy
        The relative error of the matrices, from rounding and from the projection.
    """

    functions: Functions
    matrices: Complex | Real
    left: Complex | Real
    right: Complex | Real
    mass: Complex | Real
    terms: Terms
    norm: complex | None
    center: complex
    radius: float
    accuracy: float

    @property
    def size(self) -> int:
        return len(self.mass)

    @property
    def mirrored(self) -> bool:
        """Whether ξ and -ξ are two solutions, which make one pair."""
        return self.norm is not None and self.terms.odd

    @cached_property
    def real(self) -> bool:
        """Whether conjugates of solutions are solutions. Real matrices have real functions."""
        terms = self.terms
        arrays = self.left, self.right, self.mass, terms.numerators, terms.denominators
        square = np.array((self.norm or 1) ** 2)
        return np.isrealobj(self.matrices) and not any(a.imag.any() for a in (*arrays, square))

    def at(self, z: Complex) -> Complex:
        """T: (len(z), k, k)."""
        return np.tensordot(self.functions.values(z), self.matrices, 1)

    def slope(self, z: Complex) -> Complex:
        """dT/dz: (len(z), k, k)."""
        return np.tensordot(self.functions.derivatives(z, self.radius), self.matrices, 1)

    def parts(self, points: Any) -> tuple[Any, Any, Any]:
        """ξ, y and z."""
        return points[:, : self.size], points[:, self.size : -1], points[:, -1]

    def points(self, xi: Complex, z: Complex, y: Complex | None = None) -> Complex:
        return np.column_stack([xi, xi @ self.right if y is None else y, z])

    def squared_norms(self, xi: Complex) -> Complex:
        return np.sum(xi @ self.mass * xi, axis=1)

    def residuals(self, points: Complex) -> Complex:
        """(len(points), k + p + 1). Without a norm the last equation is empty."""
        xi, y, z = self.parts(points)
        first = self._applied(self.functions.values(z), xi) + self.terms.values(y) @ self.left.T
        last = 0 * z if self.norm is None else self.squared_norms(xi) - self.norm**2
        return np.column_stack([first, xi @ self.right - y, last])

    def jacobians(self, points: Complex) -> Complex:
        """Square. Without a norm the last row keeps a step orthogonal to ξ."""
        (xi, y, z), k = self.parts(points), self.size
        jacobians = np.zeros((*points.shape, points.shape[1]), complex)
        jacobians[:, :k, :k] = self.at(z)
        jacobians[:, :k, k:-1] = self.left @ self.terms.jacobians(y)
        jacobians[:, :k, -1] = self._applied(self.functions.derivatives(z, self.radius), xi)
        jacobians[:, k:-1, :k] = self.right.T
        jacobians[:, k:-1, k:-1] = -np.eye(y.shape[1])
        jacobians[:, -1, :k] = xi.conj() if self.norm is None else 2 * xi @ self.mass
        return jacobians

    def weights(self, z: Complex) -> Real:
        """(len(z), K): the size of each function near z, even where it vanishes at z."""
        slopes = self.functions.derivatives(z, self.radius)
        return abs(self.functions.values(z)) + self.radius * abs(slopes)

    def sizes(self, points: Complex) -> Real:
        """What each residual changes by for a unit relative change of the matrices, in norm."""
        xi, y, z = self.parts(points)
        lengths = np.linalg.norm(xi, axis=1, keepdims=True)
        first = lengths * (self.weights(z) @ self._row_lengths)
        first += self.terms.sizes(y) @ abs(self.left).T
        last = lengths**2 if self.norm is None else lengths * self._lengths(xi @ self.mass)
        return np.column_stack([first, lengths * self.input_lengths, last])

    def units(self, points: Complex) -> Real:
        """The natural size of each coordinate."""
        lengths = self._lengths(points[:, : self.size])
        columns = [lengths * np.ones(self.size), lengths * self.input_lengths]
        return np.column_stack([*columns, np.full(len(points), self.radius)])

    def perturbed(self, rng: np.random.Generator, size: float) -> "Reduced":
        """A nearby problem in general position: its modes are all simple and all seen."""

        def moved(array: Any, axis: int | tuple[int, int]) -> Complex:
            typical = np.sqrt(np.mean(abs(array) ** 2, axis=axis, keepdims=True))
            return array + size * np.where(typical > 0, typical, 1) * gaussian(rng, *array.shape)

        # Each matrix moves in proportion to T itself, which a large |z| would otherwise swamp.
        z = np.array([self.center])
        largest = np.argmax(abs(self.functions.values(z)[0]) * self._row_lengths.max(axis=1))
        matrices = self.matrices.astype(complex)
        step = size * gaussian(rng, self.size, self.size) / np.sqrt(self.size)
        matrices[largest] += np.nan_to_num(step / self.functions.values(z)[0, largest])
        mass = moved(self.mass, (0, 1))
        left, right = moved(self.left, 0), moved(self.right, 0)
        return replace(self, matrices=matrices, left=left, right=right, mass=(mass + mass.T) / 2)

    @cached_property
    def input_lengths(self) -> Real:
        lengths = np.linalg.norm(self.right, axis=0)
        return np.where(lengths > 0, lengths, 1)

    @cached_property
    def _row_lengths(self) -> Real:
        return np.linalg.norm(self.matrices, axis=2)

    def _applied(self, weights: Complex, xi: Complex) -> Complex:
        return np.einsum("pk,kpi->pi", weights, xi @ self.matrices.swapaxes(1, 2))

    @staticmethod
    def _lengths(rows: Complex) -> Real:
        return np.linalg.norm(rows, axis=1, keepdims=True)
