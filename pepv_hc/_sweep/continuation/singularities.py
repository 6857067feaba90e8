"""Whether a loop holds one singular point on the line of the values, and no more.

The loop that was tracked gives a rough series. That predicts the path on a smaller circle with more
nodes, where truncation is below rounding. There the terms that one point cannot cause are compared
with the noise, which the highest terms measure. A loop that fails is not used: its path goes
nearer, until the points are told apart.
"""

from dataclasses import dataclass, replace

import numpy as np

from pepv_hc._arrays import EPS, Complex
from pepv_hc._sweep.continuation.series import Loop, Series, angles_of, series_of, winding_of
from pepv_hc._sweep.continuation.steps import norms
from pepv_hc._sweep.equations.homotopy import Homotopy

# In a rough series, terms that should be absent may be this share of the largest.
TAIL = 1e-3
# A negative term is a pole once it is this share of the path. A smaller one may come from several
# singular points, and going nearer shows which.
_DOMINANT = 0.1
# The radius of the inner circle over that of the loop. A rough series that passes has terms below
# 2^-k, so on that circle they are below 6^-k.
_SHRINK = 1 / 3
# Its series has so many negative orders, orders above rounding, and orders that measure the noise.
_NEGATIVE, _POSITIVE, _SPARE = 6, 18, 4
# Newton's method squares the error of a rough series, so this many steps reach rounding.
_POLISHES = 4
# The data of a problem may have been through more roundings than one evaluation of it has.
_ROUNDINGS = 16
# A logarithm with more noise than this no longer shows where in the circle the point is.
_USELESS_NOISE = 0.1


@dataclass(frozen=True, eq=False)
class Singularity:
    """A path near one singular point.

    Attributes
    ----------
    series
        It has negative powers only if the path goes to infinity.
    width
        How far the path moves on the circle of the series.
    t_error, error
        Bounds for the place of the point, and for the path on that circle.
    excess
        The largest of the negative terms that were left out of the series.
    single
        False if the circle is known to hold several points, of which t is the mean.
    """

    series: Series
    winding: int
    width: float
    t_error: float
    error: float
    excess: float = 0.0
    single: bool = True

    @property
    def t(self) -> float:
        return self.series.t.real

    @property
    def radius(self) -> float:
        return abs(self.series.start)

    @property
    def finite(self) -> bool:
        return bool(self.series.powers[0] == 0)

    @property
    def limit(self) -> Complex:
        """The point of a finite path at t."""
        return self.series.coefficients[0]

    @property
    def limit_error(self) -> float:
        return self.error + self.width * self.t_error / self.radius

    def is_all_of(self, cluster: "Singularity") -> bool:
        """Whether its circle may hold all the points that were seen on a larger one.

        Negative terms grow as the circle shrinks, so only a greater noise can hide them.
        """
        same = (self.series.cycle, self.winding) == (cluster.series.cycle, cluster.winding)
        hidden = cluster.excess <= self.error and abs(self.t - cluster.t) < self.radius
        return same and hidden


@np.errstate(all="ignore")
def singularity_in(homotopy: Homotopy, loop: Loop, noise: float) -> Singularity | None:
    """From a tracked loop with log det J, whose points have errors up to ``noise``."""
    # The determinant may be regular where the path has a pole, but its largest component is not.
    leading = loop.points[0].conj()
    growth = np.log(loop.points @ leading)
    valuation = min(winding_of(growth), 0) if np.isfinite(growth).all() else 0
    if by_growth := not loop.winding:
        loop = replace(loop, winding=valuation, logs=loop.logs + growth)
    lowest = min(valuation // loop.cycle - 1, -2)
    if not loop.winding or (rough := series_of(loop, lowest, 3, 1)) is None:
        return None
    width, size = _width(loop), 1 + float(norms(loop.points).max())
    accuracy = TAIL + noise / max(width, abs(loop.start) / homotopy.segment.scale)
    if not max(rough.spread, abs(rough.t.imag / loop.start)) <= accuracy:
        return None
    first = lowest if rough.largest(below=0) > _DOMINANT * size else 0
    tail = max(rough.noise / len(loop.logs) ** 0.5, rough.largest(below=first))
    if (by_growth and not first) or not tail <= TAIL * width + noise:
        return None
    rough = _from_order(rough, first, TAIL * width)
    if homotopy.space.split:
        # The splitting has moved the singular points apart and off the line; they are only passed.
        rough = replace(rough, t=rough.t.real)
        return Singularity(rough, loop.winding, width, accuracy * abs(loop.start), accuracy * width)

    local, lowest = homotopy.near(rough.t.real), min(lowest, -_NEGATIVE)
    inner = _inner_loop(local, rough, loop.winding, _POSITIVE + _SPARE - lowest)
    if by_growth:
        inner = replace(inner, logs=inner.logs + np.log(inner.points @ leading))
    series = series_of(inner, lowest, _NEGATIVE, _SPARE)
    return None if series is None else _judged(local, inner, series, first)


def _judged(homotopy: Homotopy, loop: Loop, series: Series, first: int) -> Singularity | None:
    """It is single if the spread and the terms below the order ``first`` are only noise."""
    panel, width, radius = homotopy.panels[0], _width(loop), abs(loop.start)
    roundings = _ROUNDINGS * (1 if panel.exact else panel.error / EPS)
    noise = series.noise + EPS * (1 + float(norms(loop.points).max()))
    log_noise = series.log_noise + EPS * homotopy.segment.scale / radius
    error, accuracy = roundings * noise, roundings * log_noise
    # A margin that hid more than a rough series does would let points merge that are told apart.
    moment_limit = np.clip(TAIL, log_noise, accuracy)
    term_limit = np.clip(TAIL * width, noise, error)
    if not moment_limit < _USELESS_NOISE:
        return None
    if abs(series.t.imag) / radius <= moment_limit:
        series = replace(series, t=series.t.real)
    elif not first or series.cycle > 1:
        # Only of a pole without branching does it not matter on which side the line passes.
        return None
    excess = series.largest(below=first)
    single = bool(series.spread <= moment_limit and excess <= term_limit)
    series = _from_order(series, first, term_limit)
    return Singularity(series, loop.winding, width, accuracy * radius, error, excess, single)


def _width(loop: Loop) -> float:
    return float(norms(loop.points - loop.points.mean(axis=0)).max())


def _from_order(series: Series, order: int, negligible: float) -> Series:
    """Without the terms below that order, and the leading negative ones that are negligible."""
    kept = series.powers >= order * series.cycle
    kept &= np.cumsum(kept & ((norms(series.coefficients) > negligible) | (series.powers >= 0))) > 0
    return replace(series, powers=series.powers[kept], coefficients=series.coefficients[kept])


def _inner_loop(homotopy: Homotopy, rough: Series, winding: int, nodes: int) -> Loop:
    """The path on a smaller circle, predicted by the series and corrected to rounding error."""
    start, angles = _SHRINK * rough.start.real, angles_of(nodes, rough.cycle)
    t = rough.t + start * np.exp(angles)
    points = rough.on_circle(abs(start / rough.start), angles + 1j * np.angle(start / rough.start))
    rounding, before = EPS * (1 + norms(points).max()), np.inf
    for _ in range(_POLISHES):
        corrections, _, logs = homotopy.newton(points, t)
        points, length = points - corrections, norms(corrections).max()
        if not rounding < length < before / 4:
            break
        before = length
    return Loop(rough.t, start, rough.cycle, winding, points, logs)
