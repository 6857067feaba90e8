"""A problem that is polynomial in z, as one square system in (u; z - center, w)."""

from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import Complex, Real
from pepv_hc._errors import InputError
from pepv_hc._family.balance import Balanced, balancing
from pepv_hc._family.family import Family
from pepv_hc._family.system import System


@dataclass(frozen=True)
class WholeSystem:
    """The balanced system. A point (u; a, w) stands for z = center + scale · a / w.

    Attributes
    ----------
    even
        The family in the same variables u.
    """

    system: System
    coefficients: Complex
    even: Balanced
    center: complex
    scale: float

    def eigenvalues(self, points: Complex) -> Complex:
        return self.center + self.scale * points[:, -2] / points[:, -1]


def whole_system(family: Family) -> WholeSystem:
    center = _center(family)
    powers = np.asarray(family.functions.taylor(center)).T @ family.table
    supports, coefficients = [], []
    for support, terms in zip(family.system.supports, family.system.term_slices, strict=True):
        power, term = np.nonzero(powers[:, terms])
        if not len(term):
            raise InputError("A row of the problem cancels to zero; remove it or correct it.")
        supports.append(np.column_stack([support[term], power, power.max() - power]))
        coefficients.append(powers[:, terms][power, term])
    system = System(tuple(supports), (*family.system.groups, 2))
    flat: Complex = np.concatenate(coefficients)
    scales, factors = balancing(system, np.abs(flat))
    scale = float(scales[-2] / scales[-1])
    even = Balanced(family.rescaled(_factors(family, powers, scales[:-2], scale)), scales[:-2])
    return WholeSystem(system, flat * factors, even, center, scale)


def _center(family: Family) -> complex:
    """The mean root of the functions of highest degree: about zero, (z - 1000)^k would be lost."""
    series = family.functions.taylor(0.0)
    if series is None:
        raise InputError(
            "solve_all needs a problem that is polynomial in z, and this one may have infinitely "
            "many eigenvalues; use solve with a contour."
        )
    degree = int(np.flatnonzero(series.any(axis=0)).max(initial=0))
    if not degree:
        return 0j
    top = series[series[:, degree] != 0]
    means = -top[:, degree - 1] / (degree * top[:, degree])
    return complex(means[np.argmin(np.abs(means))])


def _factors(family: Family, powers: Complex, scales: Real, scale: float) -> Real:
    """For each term of the family: the scales of its variables, over the size of its row."""
    weights = np.exp(family.system.exponents @ np.log(scales))
    sizes = scale ** np.arange(len(powers)) @ np.abs(powers) * weights
    return weights / family.system.per_term(family.system.row_sums(sizes))
