"""Scales for the variables and rows that make the coefficients as even as they can be.

The balanced problem is the same however the user scaled theirs, so every threshold downstream can
be a plain number.
"""

from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import Complex, Real
from pepv_hc._family.family import Family
from pepv_hc._family.system import System

_ITERATIONS = 60
# In the logarithm of a scale: a tenth more or less makes no difference to the conditioning.
_CLOSE_ENOUGH = 0.02
# Keeps the directions that change nothing, such as scaling all variables alike, from drifting.
_DAMPING = 1e-3


@dataclass(frozen=True)
class Balanced:
    """A family in the variables u = x / ``scales``, with rows of length about one."""

    family: Family
    scales: Real

    def to_original(self, points: Complex) -> Complex:
        return self.family.system.normalised(points * self.scales)

    def from_original(self, points: Complex) -> Complex:
        return self.family.system.normalised(points / self.scales)


def balanced(family: Family, magnitudes: Real) -> Balanced:
    """Balance a family whose coefficients are typically of these (terms,) sizes."""
    scales, factors = balancing(family.system, magnitudes)
    return Balanced(family.rescaled(factors), scales)


@np.errstate(all="ignore")
def spread_at(family: Family, z: Complex) -> float:
    """The decimal orders between the entries of the balanced table, each times the typical size of
    its function at these z.
    """
    sizes = np.exp(np.log(np.abs(family.functions.values(z))).mean(axis=0))
    if not (np.isfinite(sizes) & (sizes > 0)).all():
        return np.inf
    factors = balancing(family.system, family.magnitudes(sizes[None])[0])[1]
    table = family.table.tocoo()
    logs = np.log10(np.abs(table.data) * sizes[table.row] * factors[table.col])
    # Each balanced row has length one.
    return float(-logs[table.data != 0].min())


def balancing(system: System, magnitudes: Real) -> tuple[Real, Real]:
    """The (variables,) scales, and the (terms,) factors that they and the row scales come to.

    They maximise, over the rows, the ratio of the geometric mean of the terms to their length.
    Unlike least squares on the logarithms, this is hardly moved by a coefficient that is nearly 0.
    """
    logs = np.log(np.maximum(magnitudes, np.finfo(float).tiny))
    exponents = system.exponents.astype(float)
    counts = np.diff(system.offsets)
    centred = exponents - np.repeat(
        np.add.reduceat(exponents, system.offsets[:-1]) / counts[:, None], counts, 0
    )

    def log_lengths(shift: Real) -> tuple[Real, Real]:
        terms = logs + centred @ shift
        top = np.maximum.reduceat(terms, system.offsets[:-1])
        return terms, top + np.log(system.row_sums(np.exp(2 * (terms - system.per_term(top))))) / 2

    shift = np.linalg.lstsq(centred.T @ centred, -centred.T @ logs, rcond=1e-10)[0]
    terms, lengths = log_lengths(shift)
    for _ in range(_ITERATIONS):
        shares = np.exp(2 * (terms - system.per_term(lengths)))
        means = np.add.reduceat(centred * shares[:, None], system.offsets[:-1])
        hessian = 2 * ((centred.T * shares) @ centred - means.T @ means)
        step = -np.linalg.solve(hessian + _DAMPING * np.eye(len(shift)), means.sum(axis=0))
        while np.abs(step).max() > _CLOSE_ENOUGH:
            trial = log_lengths(shift + step)
            if trial[1].sum() < lengths.sum():
                break
            step /= 2
        else:
            break
        shift, (terms, lengths) = shift + step, trial
    return np.exp(shift), np.exp(centred @ shift - system.per_term(lengths))
