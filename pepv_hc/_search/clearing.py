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
from pepv_hc._tracking.boxes import generic_numbers, overlaps

# So many factors at once stay in the cache.
_BLOCK = 2**14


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
        near = self._near(z)
        factors = np.abs(self._products(z, near, slopes=False)[0])
        errors = self.functions.errors(z, self._step_scale(z, scale))[:, self.sources]
        rounding = 4 * EPS * (1 + self.powers.sum(axis=1) ** 0.5) * np.abs(self.values(z))
        return rounding + np.where(near[:, None] < 0, errors * factors, 0)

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
    def _factor_lists(self) -> tuple[list[Ints], Ints]:
        """For each distinct row of powers, its poles with repeats; and the row of each function.

        Neighbours lie far apart in a list, so that no partial product leaves the range of doubles.
        """
        distinct, which = np.unique(self.powers, axis=0, return_inverse=True)
        order = np.argsort(generic_numbers(len(self.poles)).real)
        return [np.repeat(order, powers[order]) for powers in distinct], which.ravel()

    @cached_property
    def _series(self) -> tuple[Ints, Complex]:
        """The (poles, functions) orders, and the (terms, poles, functions) series with factors."""
        orders = _orders(self.poles)[self.sources].T
        series = np.array([pole.series[self.sources] for pole in self.poles]).transpose(2, 0, 1)
        return orders, series * (2 * self._reaches / self.lengths)[:, None] ** orders

    def _near(self, z: Complex) -> Ints:
        """For each z, the pole within whose reach it is, or -1."""
        reaches, nearest = self._reaches[:, None], np.full(len(z), -1)
        i: Ints
        j: Ints
        if len(z) * len(reaches) < _BLOCK:  # Sorting would cost more than it saves.
            i, j = np.nonzero(np.abs(z[:, None] - self._places) <= self._reaches)
        else:
            i, j = overlaps(z[:, None], np.zeros((len(z), 1)), self._places[:, None], reaches)
        nearest[i] = j
        return nearest

    def _products(self, z: Complex, near: Ints, *, slopes: bool) -> Complex:
        """(1 + slopes, len(z), functions): the factors but that of the ``near`` pole, multiplied;
        and the derivative of the logarithm of that.
        """
        lists, which = self._factor_lists
        table = np.empty((1 + slopes, len(z), len(lists)), complex)
        for k, poles in enumerate(lists):
            places, inverses = self._places[poles], 1 / self.lengths[poles]
            size = max(_BLOCK // (len(poles) + 1), 1)
            for rows in (slice(start, start + size) for start in range(0, len(z), size)):
                factors, own = (z[rows, None] - places) * inverses, near[rows, None] == poles
                factors[own] = 1
                table[0, rows, k] = factors.prod(axis=1)
                if slopes:
                    table[1, rows, k] = (~own / factors) @ inverses
        return table[:, :, which]

    def _step_scale(self, z: Complex, scale: float) -> float:
        """For the differences of a black box, which must stay clear of the poles."""
        if self._formulas:
            return scale
        gaps = np.abs(z[:, None] - self._places)
        return float(np.maximum(gaps, self._reaches).min(initial=scale))

    @cached_property
    def _formulas(self) -> bool:
        return self.functions.singularities() is not None

    @np.errstate(all="ignore")
    def _evaluated(self, z: Complex, scale: float | None) -> Complex:
        """The values, or with a ``scale`` the derivatives."""
        near, values, slopes = self._near(z), self.functions.values(z)[:, self.sources], None
        if scale is not None:
            slopes = self.functions.derivatives(z, self._step_scale(z, scale))[:, self.sources]
        if (at := near >= 0).any():
            local = self._by_series(
                near[at], z[at], values[at], None if slopes is None else slopes[at]
            )
            values[at] = local[0]
            if slopes is not None:
                slopes[at] = local[1]
        others = self._products(z, near, slopes=slopes is not None)
        return (values if slopes is None else slopes + values * others[1]) * others[0]

    def _by_series(
        self, j: Ints, z: Complex, values: Complex, slopes: Complex | None
    ) -> tuple[Complex, Complex]:
        """Values and slopes at each z, with the factor of the pole j that it is near."""
        orders, series = self._series[0][j], self._series[1][:, j]
        offsets = (z - self._places[j])[:, None]
        radius, length = 2 * self._reaches[j, None], self.lengths[j, None]
        w, polynomial = offsets / radius, np.polynomial.polynomial
        # A function that is not finite here has a removable singularity, and a series too.
        summed = (orders > 0) | ~np.isfinite(values + (0 if slopes is None else slopes))
        values = np.where(summed, polynomial.polyval(w, series, tensor=False), values)
        rest, factor = self.powers.T[j] - orders, offsets / length
        if slopes is None:
            return values * factor**rest, values
        slope = polynomial.polyval(w, polynomial.polyder(series), tensor=False) / radius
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
