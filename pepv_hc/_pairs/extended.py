"""Regular solutions of any family in extended precision, where double does not decide.

A coordinate, a denominator or z may be within its error of zero, or have few digits. Newton's
method is run again with residuals in extended precision and the Jacobian in double: a true zero
shrinks with the precision, and a small number stays. Errors are bounded coordinate by coordinate,
as |J⁻¹| times the residual and its rounding.
"""

from dataclasses import dataclass

import numpy as np
from flint import acb

from pepv_hc._arrays import EPS, Bools, Complex, Real
from pepv_hc._ends.exact import MOST_DIGITS, Balls, ExactSystem, bits_for, precise_monomials
from pepv_hc._family.family import Family, Lifted
from pepv_hc._family.pointwise import inverses, monomials
from pepv_hc._pairs.zeros import Zeros
from pepv_hc._precision import working_precision

# A number whose relative error bound is larger is computed again.
_ACCURATE = 1e-9
# Each step gains a few digits at the least.
_ITERATIONS = 40


@dataclass(frozen=True)
class Refined:
    """A solution, in which a number that its error bound does not tell from zero is zero."""

    point: Complex
    errors: Real
    z: complex
    z_error: float
    excluded: bool


def unclear(lifted: Lifted, zeros: Zeros) -> Bools:
    """Which regular zeros have a number that is neither accurate nor zero by the supports."""
    system, sizes, errors = lifted.family.system, np.abs(zeros.points), zeros.point_errors
    zero = sizes <= errors
    dead_rows = system.row_sums((zero @ system.exponents.T == 0).astype(int)) == 0
    forced = zero & (dead_rows.sum(axis=1) >= zero.sum(axis=1))[:, None]
    result = ((errors > _ACCURATE * sizes) & ~forced).any(axis=1)
    result |= zeros.z_errors > _ACCURATE * np.abs(zeros.z)
    if (forms := lifted.excluded) is not None:
        terms = forms.coefficients(zeros.z) * monomials(forms.system, zeros.points * ~forced)
        sums = forms.system.row_sums
        result |= (np.abs(sums(terms)) < np.sqrt(_ACCURATE) * sums(np.abs(terms))).any(axis=1)
    return result


def refined(lifted: Lifted, point: Complex, errors: Real, z: complex) -> Refined | None:
    """None if the functions are black boxes, or if Newton's method does not converge."""
    family = lifted.family
    point = np.where(point == 0, np.maximum(1e-3 * errors, 1e-200), point)
    sizes = family.magnitudes(np.abs(family.functions.values(np.array([z]))))[0]
    data = ExactSystem(family.system, sizes + 0j, list, lambda: family.written_digits)
    digits = min(
        data.depth(np.where(np.abs(point) > errors, np.log10(np.abs(point)), np.nan)), MOST_DIGITS
    )
    with np.errstate(over="ignore"):
        accuracy = errors / np.abs(point)
    charts = [g.start + int(accuracy[g].argmin()) for g in family.system.group_slices]
    with working_precision(bits_for(digits)):
        unknowns = np.array([*map(acb, point.tolist()), acb(z)], dtype=object)
        if family.functions.precise(unknowns[-1]) is None:
            return None
        with np.errstate(all="ignore"):
            bounds = _newton(family, unknowns, np.delete(np.arange(len(unknowns)), charts), digits)
        if bounds is None:
            return None
        values = unknowns.astype(complex)
        zero = np.abs(values) <= bounds
        unknowns[zero], values[zero] = acb(0), 0
        relative = float((bounds[~zero] / np.abs(values[~zero])).max()) + 10.0**-digits
        excluded = lifted.excluded is not None and _vanishes(lifted.excluded, unknowns, relative)
    bounds += EPS * np.abs(values)
    return Refined(values[:-1], bounds[:-1], values[-1], bounds[-1], excluded)


def _combined(family: Family, functions: list[acb] | None) -> tuple[Balls, Real]:
    """The coefficients, and their sizes before cancellation."""
    assert functions is not None
    coefficients = np.full(family.table.shape[1], acb(0))
    for function, term, weight in family.exact_entries():
        coefficients[term] += weight * functions[function]
    return coefficients, family.magnitudes(np.abs(np.array([functions], dtype=complex)))[0]


def _newton(family: Family, unknowns: Balls, free: np.ndarray, digits: int) -> Real | None:
    """On (u, z) in place. Returns a bound on the error of each."""
    system, sums = family.system, family.system.row_sums
    first = np.abs(unknowns.astype(complex))
    for _ in range(_ITERATIONS):
        powers = precise_monomials(system, unknowns[None, :-1])[0]
        coefficients, sizes = _combined(family, family.functions.precise(unknowns[-1]))
        slopes = _combined(family, family.functions.precise_derivatives(unknowns[-1]))[0]
        terms, rounded = coefficients * powers, unknowns.astype(complex)
        gradients = sums((terms.astype(complex)[:, None] * system.exponents).T).T / rounded[:-1]
        jacobian = np.column_stack([gradients, sums(slopes * powers).astype(complex)])
        noise = sums(sizes * np.abs(powers.astype(complex))) + np.abs(jacobian[:, -1] * rounded[-1])
        # Columns first, so that the rows are scaled by what matters in them.
        columns = np.append(np.abs(rounded[:-1]), 1 / np.abs(jacobian[:, -1] / noise).max())[free]
        inverse = columns[:, None] * inverses(jacobian[None, :, free] * columns)[0]
        step, bounds = np.zeros(len(unknowns), complex), np.zeros(len(unknowns))
        values = sums(terms)
        step[free] = inverse @ values.astype(complex)
        radii = np.array([float(value.rad()) for value in values])
        bounds[free] = np.abs(inverse) @ (noise * 10.0**-digits + radii)
        if not np.isfinite(step).all():
            return None
        # A coordinate that is zero loses nearly all of itself at each step, for ever.
        vanished = np.abs(rounded) + np.abs(step) < 10.0**-digits * first
        if ((np.abs(step) <= bounds) | vanished).all():
            return 2 * (bounds + np.abs(step))
        for j in free.tolist():
            moved = (unknowns[j] - complex(step[j])).mid()
            unknowns[j] = moved if moved != 0 else unknowns[j] * EPS
    return None


def _vanishes(forms: Family, unknowns: Balls, error: float) -> bool:
    """Whether any of the forms is zero, within this relative error of the unknowns."""
    powers = precise_monomials(forms.system, unknowns[None, :-1])[0]
    coefficients, sizes = _combined(forms, forms.functions.precise(unknowns[-1]))
    values = forms.system.row_sums(coefficients * powers).astype(complex)
    allowed = forms.system.row_sums(sizes * np.abs(powers.astype(complex)))
    return bool(
        (np.abs(values) <= 4 * (forms.system.degrees.sum(axis=1) + 1) * error * allowed).any()
    )
