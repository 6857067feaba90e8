"""The curve on which all equations but one hold, and its sections by hyperplanes.

With h a row of lowest degree, the others become g_i = f_i + p_i h for random forms p_i. Away from
the solutions of f, Bertini's theorem makes g = 0 a smooth curve whose points over a generic z, the
*sheets*, have no zero coordinate. Every isolated eigenpair lies on it, as a zero of h. Adding
multiples of one equation to the others changes neither the solutions nor the resultant.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array

from pepv_hc._arrays import Complex, Ints, gaussian, phases
from pepv_hc._family.family import Family
from pepv_hc._family.system import System
from pepv_hc._lazy import cached_property


@dataclass(frozen=True)
class Section:
    """The first ``kept`` equations of a curve, some hyperplanes, and the next equation as h.

    Attributes
    ----------
    cuts
        How many of each group's hyperplanes are among the equations.
    """

    curve: "Curve"
    cuts: tuple[int, ...]

    @property
    def kept(self) -> int:
        return len(self.curve.family.system.supports) - 1 - sum(self.cuts)

    @cached_property
    def system(self) -> System:
        whole = self.curve.family.system
        units = np.eye(whole.variables, dtype=int)
        planes = [
            units[g] for g, k in zip(whole.group_slices, self.cuts, strict=True) for _ in range(k)
        ]
        return System((*whole.supports[: self.kept], *planes), whole.groups)

    @cached_property
    def last(self) -> System:
        """h alone."""
        whole = self.curve.family.system
        return System((whole.supports[self.kept],), whole.groups)

    @property
    def charts(self) -> tuple[Complex, ...]:
        """The next hyperplane of each group, ℓ."""
        return tuple(planes[k] for planes, k in zip(self.curve.planes, self.cuts, strict=True))

    def coefficients(self, z: Complex) -> tuple[Complex, Complex]:
        """Those of `system`, and of h, with a row for each z."""
        rows = self.curve.family.coefficients(z)
        terms = self.curve.family.system.term_slices[self.kept]
        planes = np.concatenate(
            [p[:k].ravel() for p, k in zip(self.curve.planes, self.cuts, strict=True)]
        )
        return np.hstack([rows[:, : terms.start], np.tile(planes, (len(z), 1))]), rows[:, terms]


@dataclass(frozen=True)
class Curve:
    """The equations g, by rising degree, then h.

    Attributes
    ----------
    planes
        For each group a random unitary matrix, whose rows are the hyperplanes.
    multipliers
        For each equation f_i, the exponents and the coefficients of the form by which it is a
        multiple of h on the curve: -p_i, or 1 for h itself. A constraint has no terms.
    """

    family: Family
    planes: tuple[Complex, ...]
    multipliers: tuple[tuple[Ints, Complex], ...]

    @classmethod
    def random(
        cls, family: Family, rows: int, rng: np.random.Generator, *, real: bool = False
    ) -> "Curve":
        """Of a family whose first ``rows`` equations are T x. Constraints on λ are not mixed.

        With ``real`` the forms p_i are real, which is as generic, and keeps a real problem real.
        """
        system, sources, targets, draws, spread = _mixing(family.system, rows)
        # Larger multiples of h would make all the rows nearly parallel.
        signs = rng.choice([1 + 0j, -1], len(spread)) if real else phases(rng, len(spread))
        factors = signs * rng.uniform(0.7, 1.4, len(spread)) * spread
        entries = np.where(draws < 0, 1, np.append(factors, 0)[draws])
        mix = csr_array((entries, (sources, targets)), (family.table.shape[1], system.offsets[-1]))
        planes = tuple(np.linalg.qr(gaussian(rng, size, size))[0] for size in system.groups)
        order, powers = _multiplied(family.system, rows)
        parts = np.split(-factors, np.cumsum([len(powers[i]) for i in order[:-1]]))
        own = {i: (powers[i], part) for i, part in zip(order, parts, strict=True)}
        own[order[-1]] = np.zeros((1, system.variables), int), np.ones(1, complex)
        multipliers = tuple(own[i] for i in sorted(own))
        return cls(Family(system, family.functions, family.table @ mix), planes, multipliers)

    def random_level(
        self, rng: np.random.Generator
    ) -> tuple[Callable[[Complex], Complex], tuple[System, Complex]]:
        """A random form q of the degrees of h; and the forms that the f_i equal where h = q.

        In each group q is a sum of pure powers, which is as generic as is needed, and sparse.
        """
        system = self.family.system
        exponents = np.zeros((1, system.variables), int)
        for group, degree in zip(system.group_slices, system.degrees[-1], strict=True):
            powers = degree * np.eye(system.variables, dtype=int)[group][: None if degree else 1]
            exponents = (exponents[:, None] + powers).reshape(-1, system.variables)
        weights = gaussian(rng, len(exponents))
        supports, coefficients = [], []
        for powers, factors in self.multipliers:
            products = (powers[:, None] + exponents).reshape(-1, system.variables)
            support, places = np.unique(products, axis=0, return_inverse=True)
            supports.append(support)
            coefficients.append(np.zeros(len(support), complex))
            np.add.at(coefficients[-1], places.ravel(), np.outer(factors, weights).ravel())

        def q(points: Complex) -> Complex:
            return (points[..., None, :] ** exponents).prod(axis=-1) @ weights

        return q, (System(tuple(supports), system.groups), np.concatenate(coefficients))

    @cached_property
    def whole(self) -> Section:
        return Section(self, (0,) * len(self.planes))


def sheet_system(system: System, rows: int) -> System:
    """The shape of g, which is the same for every random curve."""
    mixed = _mixing(system, rows)[0]
    return System(mixed.supports[:-1], mixed.groups)


def _multiplied(system: System, rows: int) -> tuple[list[int], dict[int, Ints]]:
    """The order of the equations on a curve, which ends with h; and the exponents of each p_i.

    It is a sum of pure powers, which has no zero that matters and keeps g sparse.
    """
    degrees = system.degrees[:, 0]
    h, *others = sorted(range(rows), key=lambda i: (degrees[i], len(system.supports[i])))
    order = [*range(rows, len(degrees)), *others, h]
    powers = dict.fromkeys(order, np.zeros((0, system.variables), int))
    for i in others:
        gap = int(degrees[i] - degrees[h])
        powers[i] = gap * np.eye(rows if gap else 1, system.variables, dtype=int)
    return order, powers


@lru_cache(maxsize=32)
def _mixing(system: System, rows: int) -> tuple[System, Ints, Ints, Ints, Complex]:
    """The mixed system; for each contribution its source, target and random number (or -1); and
    the size of each random number.
    """
    order, multipliers = _multiplied(system, rows)
    h = order[-1]
    h_terms = np.arange(system.offsets[h], system.offsets[h + 1])
    supports, sources, targets, draws = [], [], [], []
    spread: list[float] = []
    unions: dict[bytes, tuple[Ints, Ints]] = {}
    size = 0
    for i in order:
        powers = multipliers[i]
        shifted = (powers[:, None] + system.supports[h]).reshape(-1, system.variables)
        stacked = np.concatenate([system.supports[i], shifted])
        if (key := stacked.tobytes()) not in unions:
            unions[key] = np.unique(stacked, axis=0, return_inverse=True)
        support, places = unions[key]
        own = np.arange(system.offsets[i], system.offsets[i + 1])
        supports.append(support)
        sources += [own, np.tile(h_terms, len(powers))]
        targets.append(size + places.ravel())
        draws += [
            np.full(len(own), -1),
            len(spread) + np.repeat(np.arange(len(powers)), len(h_terms)),
        ]
        spread += [((rows - 1) * len(powers)) ** -0.5 for _ in powers]
        size += len(support)
    parts = np.concatenate(sources), np.concatenate(targets), np.concatenate(draws)
    return System(tuple(supports), system.groups), *parts, np.array(spread)
