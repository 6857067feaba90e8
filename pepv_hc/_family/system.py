"""The shape of a polynomial system, without its coefficients."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pepv_hc._arrays import Complex, Ints
from pepv_hc._lazy import cached_property


@dataclass(frozen=True, eq=False)
class System:
    """Forms on a product of projective spaces.

    Every system in the package is of this kind, so no point is ever at infinity: an affine
    system gets a homogenising variable. A coefficient vector lists the terms equation by
    equation, in the order of the rows of the supports.

    Attributes
    ----------
    supports
        One exponent matrix (terms, variables) per equation, with distinct rows.
    groups
        The sizes of the consecutive groups of variables. Each equation is homogeneous in each.
    """

    supports: tuple[Ints, ...]
    groups: tuple[int, ...]

    # Equal systems share their compiled programs and mixed cells.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, System) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @cached_property
    def _key(self) -> tuple[tuple[int, ...], tuple[bytes, ...]]:
        return self.groups, tuple(support.astype(np.int32).tobytes() for support in self.supports)

    @cached_property
    def equations_by_support(self) -> list[list[int]]:
        """The equations, with those that have one support listed together."""
        classes: dict[bytes, list[int]] = {}
        for equation, support in enumerate(self._key[1]):
            classes.setdefault(support, []).append(equation)
        return list(classes.values())

    @property
    def variables(self) -> int:
        return sum(self.groups)

    @property
    def dimension(self) -> int:
        """The number of equations that makes the system square."""
        return self.variables - len(self.groups)

    @cached_property
    def offsets(self) -> Ints:
        """(equations + 1,): where each equation starts in a coefficient vector."""
        return np.cumsum([0, *map(len, self.supports)])

    @cached_property
    def term_slices(self) -> tuple[slice, ...]:
        return tuple(slice(int(a), int(b)) for a, b in pairwise(self.offsets))

    @cached_property
    def group_slices(self) -> tuple[slice, ...]:
        return tuple(slice(int(a), int(b)) for a, b in pairwise(np.cumsum([0, *self.groups])))

    @cached_property
    def exponents(self) -> Ints:
        """(terms, variables): all supports, stacked."""
        return np.concatenate([np.zeros((0, self.variables), int), *self.supports])

    @cached_property
    def degrees(self) -> Ints:
        """(equations, groups)."""
        rows = [[support[0, g].sum() for g in self.group_slices] for support in self.supports]
        return np.array(rows, dtype=int).reshape(-1, len(self.groups))

    def normalised(self, points: Complex) -> Complex:
        """The points (..., variables), with unit length in each group."""
        parts = [points[..., g] for g in self.group_slices]
        return np.concatenate([p / np.linalg.norm(p, axis=-1, keepdims=True) for p in parts], -1)

    def row_sums(self, terms: NDArray[Any]) -> NDArray[Any]:
        """From (..., terms) to (..., equations)."""
        if not self.supports:
            return terms
        return np.add.reduceat(terms, self.offsets[:-1], axis=-1)

    def per_term(self, rows: NDArray[Any]) -> NDArray[Any]:
        """From (..., equations) to (..., terms)."""
        return np.repeat(rows, np.diff(self.offsets), axis=-1)

    def with_unit_rows(self, coefficients: Complex) -> Complex:
        """Coefficient vectors, all scaled alike so that each row has length 1 at its longest."""
        squares = self.row_sums(coefficients.real**2 + coefficients.imag**2)
        lengths = np.sqrt(np.atleast_2d(squares).max(axis=0))
        factors = self.per_term(1 / np.where(lengths > 0, lengths, 1))
        return np.ascontiguousarray(coefficients * factors, dtype=complex)

    def bezout_number(self) -> int:
        """The multihomogeneous Bézout number of a square system."""
        ways = {tuple(size - 1 for size in self.groups): 1}
        for row in self.degrees.tolist():
            following: dict[tuple[int, ...], int] = {}
            for left, count in ways.items():
                for g, degree in enumerate(row):
                    if degree and left[g]:
                        key = (*left[:g], left[g] - 1, *left[g + 1 :])
                        following[key] = following.get(key, 0) + count * degree
            ways = following
        return sum(ways.values())
