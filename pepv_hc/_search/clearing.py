"""Clearing the poles of T, so that the contour routes see an analytic problem.

Each row is multiplied by (z - p)^m for every pole p of its functions, with m the highest order in
that row. Away from the poles this changes no solution. At a pole the new rows may have solutions of
their own, which are counted like any other and then left out. Next to a pole the product of a large
and a small factor would lose its digits, so there it is summed from the Laurent series.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from flint import acb
from scipy.sparse import csr_array, diags_array

from pepv_hc._arrays import EPS, Bools, Complex, Ints, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._family.family import ExactEntry, Family, Functions, LazyEntries, MatrixFunction
from pepv_hc._lazy import cached_property
from pepv_hc._search.poles import Pole


@dataclass(frozen=True, eq=False)
class Cleared:
    """The functions ψ_i = φ_sources[i] · Π_j ((z - p_j) / lengths[j])^powers[i, j]."""

    functions: Functions
    poles: tuple[Pole, ...]
    lengths: Real
    sources: Ints
    powers: Ints

    entire = False

    @staticmethod
    def of(
        functions: Functions, poles: tuple[Pole, ...], contour: Contour, sources: Ints, powers: Ints
    ) -> "Cleared":
        """With lengths that make each factor about one on the contour."""
        rim = geometry.point(contour, (np.arange(64) + 0.3) / 64)
        lengths = np.exp(np.log(np.abs(rim[:, None] - [p.z for p in poles])).mean(axis=0))
        return Cleared(functions, poles, lengths, sources, powers)

    @staticmethod
    def each(functions: Functions, poles: tuple[Pole, ...], contour: Contour) -> Functions:
        """Each function without its own poles."""
        if not poles:
            return functions
        orders = _orders(poles)
        return Cleared.of(functions, poles, contour, np.arange(len(orders)), orders)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.functions.names[k] for k in self.sources)

    def values(self, z: Complex) -> Complex:
        return self._evaluated(np.asarray(z, complex), None)

    def derivatives(self, z: Complex, scale: float) -> Complex:
        return self._evaluated(np.asarray(z, complex), scale)

    @np.errstate(all="ignore")
    def errors(self, z: Complex, scale: float) -> Real:
        offsets = z[:, None] - self._places
        factors = np.abs(self._products(offsets / self.lengths))
        errors = self.functions.errors(z, self._step_scale(offsets, scale))[:, self.sources]
        near = (np.abs(offsets) < self._reaches).any(axis=1, keepdims=True)
        rounding = 4 * EPS * (1 + self.powers.sum(axis=1) ** 0.5) * np.abs(self.values(z))
        return rounding + np.where(near, 0, errors * factors)

    def precise(self, z: acb) -> list[acb] | None:
        """None at a pole, whose place is known in double precision only."""
        if any(abs(complex(z) - p.z) <= EPS**0.5 * (p.radius + abs(p.z)) for p in self.poles):
            return None
        if (values := self.functions.precise(z)) is None:
            return None
        factors = [(z - p) / s for p, s in zip(self._places.tolist(), self.lengths, strict=True)]
        products = [values[k] for k in self.sources]
        for i, j in np.argwhere(self.powers):
            products[i] = products[i] * factors[j] ** int(self.powers[i, j])
        return products

    def numbers(self) -> Any:
        return self.functions.numbers()

    def singularities(self) -> Any:
        return self.functions.singularities()

    def taylor(self, center: complex) -> None:
        return None

    def precise_taylor(self, center: complex) -> None:
        return None

    def precise_derivatives(self, z: acb) -> list[acb] | None:
        values, slopes = self.precise(z), self.functions.precise_derivatives(z)
        if values is None or slopes is None:
            return None
        places, results = self._places.tolist(), []
        for value, k, powers in zip(values, self.sources, self.powers.tolist(), strict=True):
            slope = slopes[k]
            for p, s, m in zip(places, self.lengths, powers, strict=True):
                slope = slope * ((z - p) / s) ** m
            results.append(
                slope + value * sum(m / (z - p) for p, m in zip(places, powers, strict=True))
            )
        return results

    @cached_property
    def _places(self) -> Complex:
        return np.array([pole.z for pole in self.poles])

    @cached_property
    def _reaches(self) -> Real:
        """Within these the series are used."""
        return np.array([pole.radius / 2 for pole in self.poles])

    @cached_property
    def _distinct_powers(self) -> tuple[Ints, Ints]:
        return np.unique(self.powers, axis=0, return_inverse=True)

    def _products(self, factors: Complex) -> Complex:
        """(len(z), functions), from the (len(z), poles) factors."""
        distinct, which = self._distinct_powers
        products = [(factors[:, m > 0] ** m[m > 0]).prod(axis=1) for m in distinct]
        return np.column_stack(products)[:, which.ravel()]

    def _step_scale(self, offsets: Complex, scale: float) -> float:
        """For differences, which must stay clear of the poles."""
        return float(np.maximum(np.abs(offsets), self._reaches).min(initial=scale))

    @np.errstate(all="ignore")
    def _evaluated(self, z: Complex, scale: float | None) -> Complex:
        """The values, or with a ``scale`` the derivatives."""
        offsets = z[:, None] - self._places
        near = np.abs(offsets) < self._reaches
        values, slopes = self.functions.values(z)[:, self.sources], None
        if scale is not None:
            slopes = self.functions.derivatives(z, self._step_scale(offsets, scale))[
                :, self.sources
            ]
        for j in np.flatnonzero(near.any(axis=0)).tolist():
            at = near[:, j]
            local = self._by_series(
                j, offsets[at, j], values[at], None if slopes is None else slopes[at]
            )
            values[at] = local[0]
            if slopes is not None:
                slopes[at] = local[1]
        others = self._products(np.where(near, 1, offsets / self.lengths))
        if slopes is None:
            return values * others
        return (slopes + values * (np.where(near, 0, 1 / offsets) @ self.powers.T)) * others

    def _by_series(
        self, j: int, offsets: Complex, values: Complex, slopes: Complex | None
    ) -> tuple[Complex, Complex]:
        """Values and slopes with the factor of pole j, near that pole."""
        pole, length = self.poles[j], self.lengths[j]
        orders = pole.orders[self.sources]
        series = pole.series[self.sources].T * (pole.radius / length) ** orders
        w, polynomial = offsets[:, None] / pole.radius, np.polynomial.polynomial
        # A function that is not finite here has a removable singularity, and a series too.
        summed = (orders > 0) | ~np.isfinite(values + (0 if slopes is None else slopes))
        values = np.where(summed, polynomial.polyval(w, series, tensor=False), values)
        rest, factor = self.powers[:, j] - orders, offsets[:, None] / length
        if slopes is None:
            return values * factor**rest, values
        slope = polynomial.polyval(w, polynomial.polyder(series), tensor=False) / pole.radius
        slopes = np.where(summed, slope, slopes) * factor**rest
        return values * factor**rest, slopes + values * factor ** np.maximum(
            rest - 1, 0
        ) * rest / length


def cleared_matrices(
    function: MatrixFunction, poles: tuple[Pole, ...], contour: Contour
) -> MatrixFunction:
    used = np.array(
        [np.asarray(abs(matrix).sum(axis=1)).ravel() > 0 for matrix in function.matrices]
    )
    functions, index = _by_rows(function.functions, used, poles, contour)
    matrices = tuple(
        diags_array((index[k] == i).astype(float)) @ function.matrices[k]
        for i, k in enumerate(functions.sources)
    )
    n = used.shape[1]
    exact = function.exact and LazyEntries(
        partial(_renumbered, function.exact, index, n * np.arange(n + 1))
    )
    return MatrixFunction(functions, matrices, exact)


def cleared_family(family: Family, poles: tuple[Pole, ...], contour: Contour) -> Family:
    supports, table = family.system.supports, family.table.tocoo()
    rows = np.repeat(np.arange(len(supports)), [len(support) for support in supports])
    used = np.zeros((table.shape[0], len(supports)), bool)
    used[table.row, rows[table.col]] = True
    functions, index = _by_rows(family.functions, used, poles, contour)
    places = (index[table.row, rows[table.col]], table.col)
    exact = family.exact and LazyEntries(
        partial(_renumbered, family.exact, index, family.system.offsets)
    )
    new = csr_array((table.data, places), shape=(len(functions.sources), len(rows)))
    return replace(family, functions=functions, table=new, exact=exact)


def _by_rows(
    functions: Functions, used: Bools, poles: tuple[Pole, ...], contour: Contour
) -> tuple[Cleared, Ints]:
    """From which functions each row uses (K, rows): the new functions, and their index there."""
    patterns, pattern_of_row = np.unique(used.T, axis=0, return_inverse=True)
    orders = _orders(poles)
    highest = [orders[pattern].max(axis=0, initial=0) for pattern in patterns]
    powers, kind_of_pattern = np.unique(highest, axis=0, return_inverse=True)
    kinds = kind_of_pattern.ravel()[pattern_of_row.ravel()]
    codes = np.arange(len(used))[:, None] * len(powers) + kinds
    distinct, index = np.unique(codes[used]), np.full(used.shape, -1)
    index[used] = np.searchsorted(distinct, codes[used])
    sources, kind = np.divmod(distinct, len(powers))
    return Cleared.of(functions, poles, contour, sources, powers[kind]), index


def _orders(poles: tuple[Pole, ...]) -> Ints:
    """(K, poles)."""
    return np.column_stack([pole.orders for pole in poles])


def _renumbered(entries: Iterable[ExactEntry], index: Ints, offsets: Ints) -> Iterator[ExactEntry]:
    """With the cleared function of each entry's row, where row i begins at term ``offsets[i]``."""
    for entry in entries:
        row = np.searchsorted(offsets, entry[1], side="right") - 1
        yield int(index[entry[0], row]), *entry[1:]
