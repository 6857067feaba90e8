"""A problem that is polynomial in z, as one square system in (u; a, w).

With z = center + scale · a / w, the eigenvalue becomes a second projective group. The variables and
rows are balanced by powers of two, so the system is still exactly the user's.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from flint import acb

from pepv_hc._arrays import Complex, Ints, Real
from pepv_hc._ends.corners import with_corners
from pepv_hc._ends.exact import MOST_DIGITS, ExactSystem, bits_for
from pepv_hc._ends.verdicts import Verdict, Watched
from pepv_hc._errors import InputError
from pepv_hc._family.balance import balancing
from pepv_hc._family.family import Family, Lifted
from pepv_hc._family.system import System
from pepv_hc._lazy import cached_property
from pepv_hc._precision import working_precision

_BITS = bits_for(MOST_DIGITS)


@dataclass(frozen=True)
class WholeSystem:
    """The balanced system, with the terms that the homotopy adds.

    Attributes
    ----------
    watched
        The forms that must not vanish, beginning with w; and last, z · w.
    scales
        (variables,): the variables of the lifted problem, then (z - center, 1), are these times
        the balanced ones.
    bare
        The supports without the added terms.
    """

    target: ExactSystem
    watched: Watched
    scales: Real
    bare: System


@dataclass(frozen=True, eq=False)
class _Expansion:
    """A family in powers of z - center."""

    family: Family
    center: complex

    @cached_property
    def exact(self) -> dict[tuple[int, int], acb]:
        """By (power, term)."""
        with working_precision(_BITS):
            series = self.family.functions.precise_taylor(self.center) or []
            nonzero = [[(k, c) for k, c in enumerate(s.coeffs()) if c != 0] for s in series]
            sums: dict[tuple[int, int], acb] = {}
            for function, term, weight in self.family.exact_entries():
                for power, value in nonzero[function]:
                    sums[power, term] = sums.get((power, term), 0) + weight * value
            return {key: value for key, value in sums.items() if not value.contains(0)}

    @cached_property
    def rounded(self) -> Complex:
        """(powers, terms)."""
        series = np.asarray(self.family.functions.taylor(self.center))
        powers = self.family.combine(series.T)
        if (series == (series != 0)).all() and series.sum(axis=0).max() == 1 == series.sum(1).max():
            return powers  # Distinct powers of z, so nothing has cancelled or been rounded.
        powers[:] = 0
        for key, value in self.exact.items():
            powers[key] = complex(value)
        return powers

    @cached_property
    def terms(self) -> tuple[System, Ints]:
        """The supports in (u; a, w), and the (power, term) that each of their terms comes from."""
        system, supports, origins = self.family.system, [], []
        for support, terms in zip(system.supports, system.term_slices, strict=True):
            power, term = np.nonzero(self.rounded[:, terms])
            if not len(term):
                raise InputError("A row of the problem cancels to zero; remove it or correct it.")
            supports.append(np.column_stack([support[term], power, power.max() - power]))
            origins.append(np.column_stack([power, term + terms.start]))
        return System(tuple(supports), (*system.groups, 2)), np.concatenate(origins)

    @property
    def coefficients(self) -> Complex:
        return self.rounded[tuple(self.terms[1].T)]

    def precise(self) -> list[acb]:
        return [self.exact[power, term] for power, term in self.terms[1].tolist()]


def is_polynomial(family: Family) -> bool:
    return family.functions.taylor(0.0) is not None


def whole_supports(family: Family) -> System:
    return _expansion(family).terms[0]


def whole_system(lifted: Lifted) -> WholeSystem:
    expansion = _expansion(lifted.family)
    bare, coefficients = expansion.terms[0], expansion.coefficients
    shifts = np.rint(np.log2(balancing(bare, np.abs(coefficients))[0])).astype(int)
    twos = _term_shifts(bare, coefficients, shifts)
    system, places = with_corners(bare, lifted)
    balanced = np.zeros(system.offsets[-1], complex)
    balanced[places] = _times_twos(coefficients, twos)

    def exact() -> list[acb]:
        values = np.full(len(balanced), acb(0))
        values[places] = _precisely_times_twos(expansion.precise(), twos)
        return list(values)

    target = ExactSystem(system, balanced, exact, lambda: lifted.family.written_digits)
    return WholeSystem(target, _watched(lifted, expansion.center, shifts), 2.0**shifts, bare)


def natural_disc(family: Family) -> tuple[complex, float]:
    """The centre and the unit of z in which the coefficients are most even."""
    expansion = _expansion(family)
    scales = balancing(expansion.terms[0], np.abs(expansion.coefficients))[0]
    return expansion.center, float(scales[-2] / scales[-1])


@lru_cache(maxsize=1)  # The choice of a route asks first, and then the full solve.
def _expansion(family: Family) -> _Expansion:
    return _Expansion(family, _center(family))


def _watched(lifted: Lifted, center: complex, shifts: Ints) -> Watched:
    units = np.eye(len(shifts), dtype=int)
    supports, coefficients = [units[-1:]], [np.ones(1, complex)]
    exclusions, precise = [Verdict.INFINITE], list
    if lifted.affine:
        supports.append(units[lifted.rows - 1][None])
        coefficients.append(np.ones(1, complex))
        exclusions.append(Verdict.INFINITE)
    plain = len(supports)
    if lifted.excluded is not None:
        forms = _Expansion(lifted.excluded, center)
        supports += forms.terms[0].supports
        coefficients.append(forms.coefficients)
        exclusions += [Verdict.DENOMINATOR] * len(forms.terms[0].supports)
        precise = forms.precise  # type: ignore[assignment]
    system = System((*supports, units[-2:]), (*lifted.family.system.groups, 2))
    flat = np.concatenate([*coefficients, [1, center]])
    twos = _term_shifts(system, flat, shifts)
    # The two forms whose ratio is z keep their common scale.
    twos[0], twos[-2:] = 0, shifts[-2:] - shifts[-1]

    def exact() -> list[acb]:
        return _precisely_times_twos([*[acb(1)] * plain, *precise(), acb(1), acb(center)], twos)

    return Watched(ExactSystem(system, _times_twos(flat, twos), exact, int), tuple(exclusions))


def _term_shifts(system: System, coefficients: Complex, shifts: Ints) -> Ints:
    """The power of two for each term that scales the variables, and each row to about one."""
    twos = system.exponents @ shifts
    sizes = twos + np.frexp(np.abs(coefficients))[1]
    return twos - system.per_term(np.maximum.reduceat(sizes, system.offsets[:-1]))


def _times_twos(values: Complex, twos: Ints) -> Complex:
    return np.ldexp(values.real, twos) + 1j * np.ldexp(values.imag, twos)


def _precisely_times_twos(values: list[acb], twos: Ints) -> list[acb]:
    return [value * acb(2) ** k for value, k in zip(values, twos.tolist(), strict=True)]


def _center(family: Family) -> complex:
    """The mean root of the functions of highest degree: about zero, (z - 1000)^k would be lost."""
    series = family.functions.taylor(0.0)
    if series is None:
        raise InputError(
            "A full solve needs a problem that is polynomial in z, and this one may have "
            "infinitely many eigenvalues; use solve with a contour, and leave its route to it."
        )
    degree = int(np.flatnonzero(series.any(axis=0)).max(initial=0))
    if not degree:
        return 0j
    top = series[series[:, degree] != 0]
    means = -top[:, degree - 1] / (degree * top[:, degree])
    return complex(means[np.argmin(np.abs(means))])
