"""Values and derivatives of a family at points that each have their own z, in NumPy."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from pepv_hc._arrays import EPS, Bools, Complex, Ints, Real
from pepv_hc._family.family import Family
from pepv_hc._family.monomials import MonomialTable, derivative_terms
from pepv_hc._family.system import System

# Between two solutions that Newton's method cannot separate, the residual may be this fraction of
# its terms.
_ROUNDING = 1e4 * EPS


@dataclass(frozen=True)
class _Plan:
    """Which monomial each term has, and each term of the Jacobian, sorted by its entry."""

    levels: list[tuple[Ints, Ints, Ints]]
    count: int
    terms: Ints
    sources: Ints
    multipliers: Ints
    derivatives: Ints
    entries: Ints
    entry_starts: Ints


@lru_cache(maxsize=64)
def _plan(system: System) -> _Plan:
    table = MonomialTable(system.variables)
    rows = {}
    for equations in system.equations_by_support:
        support = system.supports[equations[0]]
        variables, terms, exponents = derivative_terms(support)
        lowered, numbers = table.numbers(exponents), table.numbers(support)
        for i in equations:
            entries = i * system.variables + variables
            rows[i] = (
                numbers,
                terms + system.offsets[i],
                support[terms, variables],
                lowered,
                entries,
            )
    terms, sources, multipliers, lowered, entries = (
        np.concatenate(part) for part in zip(*(rows[i] for i in sorted(rows)), strict=True)
    )
    # Products of one depth depend only on earlier depths, so each depth is one array operation.
    products, first = table.products, system.variables + 1
    depths = [0] * first
    for left, right in products.tolist():
        depths.append(1 + max(depths[left], depths[right]))
    places = [np.flatnonzero(np.equal(depths, depth)) for depth in range(1, max(depths) + 1)]
    levels: list[tuple[Ints, Ints, Ints]] = [
        (p, products[p - first, 0], products[p - first, 1]) for p in places
    ]
    entries, starts = np.unique(entries, return_index=True)
    return _Plan(levels, len(table), terms, sources, multipliers, lowered, entries, starts)


def _all_monomials(plan: _Plan, points: Complex) -> Complex:
    table = np.ones((len(points), plan.count), complex)
    table[:, : points.shape[1]] = points
    for places, left, right in plan.levels:
        table[:, places] = table[:, left] * table[:, right]
    return table


def monomials(system: System, points: Complex) -> Complex:
    """(k, terms), at (k, variables) points."""
    plan = _plan(system)
    return _all_monomials(plan, points)[:, plan.terms]


def values(family: Family, points: Complex, z: Complex) -> Complex:
    """(k, equations)."""
    return family.system.row_sums(family.coefficients(z) * monomials(family.system, points))


def term_sizes(family: Family, z: Complex, scale: float) -> Real:
    """(k, terms): how much each coefficient moves when the data and z move by their own size.

    The size of z is |z| + ``scale``. With the derivative in it, a coefficient keeps a size at its
    own zeros, which is where an eigenvalue may be.
    """
    functions = family.functions
    z_sizes = (np.abs(z) + scale)[:, None]
    return family.magnitudes(
        np.abs(functions.values(z)) + z_sizes * np.abs(functions.derivatives(z, scale))
    )


def coefficient_errors(family: Family, z: Complex, scale: float) -> Real:
    """(k, terms): one rounding of `term_sizes`, or the error of the functions if that is more."""
    return np.maximum(
        EPS * term_sizes(family, z, scale), family.magnitudes(family.functions.errors(z, scale))
    )


def relative_values(family: Family, points: Complex, z: Complex, scale: float) -> Real:
    """(k, equations): each value over the length of its row, at unit points."""
    lengths = np.sqrt(family.system.row_sums(term_sizes(family, z, scale) ** 2))
    return np.abs(values(family, points, z)) / np.maximum(lengths, np.finfo(float).tiny)


def vanishing(
    family: Family, points: Complex, z: Complex, point_errors: Real, z_errors: Real
) -> Bools:
    """(k, equations): whether each value is no more than rounding and these errors can make it.

    The test is term by term, with an error for each coordinate, so no scaling changes it.
    """
    system, here = family.system, family.functions.values(z)
    moved = np.abs(family.functions.values(z + z_errors) - here)
    exact = np.abs(monomials(system, points))
    widened = monomials(system, np.abs(points) + point_errors + 0j).real
    allowed = family.magnitudes(np.abs(here)) * (widened - exact + _ROUNDING * exact)
    allowed += family.magnitudes(moved) * widened
    return np.abs(values(family, points, z)) <= system.row_sums(allowed)


def linearised(
    family: Family, points: Complex, z: Complex, scale: float
) -> tuple[Complex, Complex]:
    """The equations and one chart for each group, linearised in (u, z / ``scale``).

    Returns (k, equations + groups) values, and (k, equations + groups, variables + 1) Jacobians.
    The charts are the tangent spaces of the unit points, so their values are zero.
    """
    system, plan = family.system, _plan(family.system)
    count, equations = len(points), len(system.supports)
    table = _all_monomials(plan, points)
    coefficients, terms = family.coefficients(z), table[:, plan.terms]
    slopes = family.combine(family.functions.derivatives(z, scale) * scale)

    gradient = np.zeros((count, equations * system.variables), complex)
    products = coefficients[:, plan.sources] * plan.multipliers * table[:, plan.derivatives]
    gradient[:, plan.entries] = np.add.reduceat(products, plan.entry_starts, axis=1)
    jacobians = np.zeros((count, equations + len(system.groups), system.variables + 1), complex)
    jacobians[:, :equations, :-1] = gradient.reshape(count, equations, system.variables)
    jacobians[:, :equations, -1] = system.row_sums(slopes * terms)
    for row, group in enumerate(system.group_slices, equations):
        jacobians[:, row, group] = points[:, group].conj()
    residuals = np.zeros(jacobians.shape[:2], complex)
    residuals[:, :equations] = system.row_sums(coefficients * terms)
    return residuals, jacobians


def inverses(matrices: Complex) -> Complex:
    """Of a stack of square matrices, with NaN for those that are singular or not finite."""
    with np.errstate(all="ignore"):
        lengths = np.linalg.norm(matrices, axis=2, keepdims=True)
        scaled = matrices / lengths
        usable = np.isfinite(scaled).all(axis=(1, 2))
        result = np.full_like(matrices, np.nan)
        try:
            result[usable] = np.linalg.inv(scaled[usable])
        except np.linalg.LinAlgError:
            usable[usable] = np.linalg.slogdet(scaled[usable])[0] != 0
            result[usable] = np.linalg.inv(scaled[usable])
        return result / lengths.swapaxes(1, 2)


def solved(matrices: Any, sides: Any) -> Complex:
    """As `inverses` times the sides, at a third of the cost. The rows must be of like sizes."""
    try:
        return np.linalg.solve(matrices, sides)
    except np.linalg.LinAlgError:
        return inverses(matrices) @ sides
