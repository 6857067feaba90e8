"""Forms whose coefficients are known to any precision, and how kernels read them.

How near the data can come to a singular system without being one is limited by the digits that they
are written with and by the spread of their terms. `ExactSystem.depth` estimates that limit.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import ceil
from typing import Any, NamedTuple

import numpy as np
from flint import acb, ctx
from numpy.typing import NDArray

from pepv_hc._arrays import Bools, Complex, Ints, Real
from pepv_hc._family.layout import Layout, layout_of
from pepv_hc._family.system import System
from pepv_hc._lazy import cached_property

# An array of complex numbers; or in extended precision, of rows of limbs along one more axis.
Points = NDArray[Any]
# An array of FLINT's numbers.
Balls = NDArray[Any]

DOUBLE_DIGITS = 16
# Small whole numbers can still make a condition number that double precision does not reach.
_LEAST_DEPTH = 30
# Errors are kept as doubles, so their squares must not underflow too early.
MOST_DIGITS = 280


class TruncationError(Exception):
    """A verdict needs more ``digits`` than a Taylor polynomial has of its functions."""

    def __init__(self, digits: int) -> None:
        super().__init__(digits)
        self.digits = digits


class Model(NamedTuple):
    """Coefficients ``base + moving · exp(s · rates)``; with no rates, they are all one.

    ``noise`` bounds the rounding error of a row, relative to the sum of the moduli of its terms.
    """

    layout: Layout
    base: Complex
    moving: Complex
    rates: Complex
    base_limbs: Ints
    moving_limbs: Ints
    noise: float


@dataclass(frozen=True, eq=False)
class ExactSystem:
    """Forms whose coefficients are known to any precision.

    Attributes
    ----------
    coefficients
        Rounded to double precision.
    exact
        Gives them at the working precision.
    written_digits
        Gives the most significant digits that any of the data has.
    leading : (terms,)
        For a Taylor polynomial, the terms before its tail, whose sizes alone tell of the data.
    known_digits
        For a Taylor polynomial, the digits to which it equals the functions that it stands for.
    """

    system: System
    coefficients: Complex
    exact: Callable[[], list[acb]]
    written_digits: Callable[[], float]
    leading: Bools | None = None
    known_digits: float = np.inf
    _known: dict[int, Balls] = field(default_factory=dict, init=False)

    def precise(self) -> Balls:
        if ctx.prec not in self._known:
            self._known[ctx.prec] = np.array([c.mid() for c in self.exact()], dtype=object)
        return self._known[ctx.prec]

    @cached_property
    def roundings(self) -> int:
        """That a row goes through as it is evaluated: one for each factor, and the sum's."""
        return 4 + int(self.system.degrees.sum(axis=1).max())

    @cached_property
    def spread(self) -> float:
        """The most decimal orders between two coefficients of a row."""
        with np.errstate(divide="ignore"):
            logs = np.log10(np.abs(self.coefficients))
        return float(self._row_spreads(logs))

    def depth(self, log_sizes: Real | None = None) -> int:
        """The digits to which a number must vanish to count as zero, near a point whose
        coordinates have these decimal logarithms.

        A term that is 10^-k of its row can tip a cancellation at that order, or at its square.
        """
        with np.errstate(divide="ignore"):
            logs = np.log10(
                np.abs(self.coefficients) * (1 if self.leading is None else self.leading)
            )
        spread = float(self._row_spreads(logs))
        if log_sizes is not None and self.leading is not None:
            # Beyond its disc, a Taylor polynomial stands for nothing.
            log_sizes = log_sizes[log_sizes[:, -2] <= log_sizes[:, -1] + 1]
        if log_sizes is not None:
            with np.errstate(divide="ignore", invalid="ignore"):
                exponents, zero = self.system.exponents.T, ~np.isfinite(log_sizes)
                terms = logs + np.where(zero, 0, log_sizes) @ exponents
                terms[zero @ exponents > 0] = np.nan
            spread = max(spread, float(self._row_spreads(terms)))
        return max(_LEAST_DEPTH, ceil(DOUBLE_DIGITS + max(self._written_digits, 2 * spread)))

    @cached_property
    def _written_digits(self) -> float:
        return self.written_digits()

    def _row_spreads(self, logs: NDArray[Any]) -> Any:
        logs, starts = np.where(np.isfinite(logs), logs, np.nan), self.system.offsets[:-1]
        spreads = np.fmax.reduceat(logs, starts, axis=-1) - np.fmin.reduceat(logs, starts, axis=-1)
        return np.nan_to_num(spreads).max(initial=0)


def bits_for(digits: int) -> int:
    """Whole words, with enough to spare that rounding stays below 10^-digits."""
    return 64 * ceil((digits * np.log2(10) + 16) / 64)


def precise_monomials(system: System, points: Balls) -> Balls:
    """(k, terms), at (k, variables) points."""
    layout = layout_of(system)
    table = [*points.T, np.full(len(points), acb(1))]
    for left, right in layout.products.tolist():
        table.append(table[left] * table[right])
    return np.array(table, dtype=object)[layout.monomials].T
