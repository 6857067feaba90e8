"""The equations between the given values, as polynomials in the parameter.

Continuation needs the derivative in the parameter, and complex values of it to get round singular
points. A callable offers neither, and building a problem for every step would be slow. So the range
is cut into panels, and on each the equations are interpolated at Chebyshev points until the
interpolant is the problem to rounding error: at all the given values, and at two other points. Most
problems are linear in their parameter, and take one panel of two points.

Where no interpolant fits, as across a jump, there are no equations, and no path is followed.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from pepv_hc._arrays import EPS, Complex, Real

# Even, so that the middle of a range, which is often a special value, is no node.
_NODES = (2, 4, 8, 16)
# Shares of a panel at which the interpolant is checked besides the given values.
_CHECKS = (0.5**1.5, 0.5**0.5)
# Relative to the rows: what rounding leaves of the difference, with the Lebesgue constant.
EXACT_FIT = 64 * EPS
# A callable that rounds its argument can be fitted no better than its own noise. Up to this much,
# the links are still right.
_NOISE = 1e-5
# More nodes are not tried where half of the most leave this error.
_HOPELESS = 1e-3
# Panels that may be tried in all, besides two for each given value.
_SPARE_PANELS = 128
# As a share of the shortest step. A path steps over a narrower panel if nothing jumps in it.
_NARROWEST = 1e-3

# At a point of the range: the equations at some fixed probes and their sizes, or None.
Samples = Callable[[float], tuple[Complex, Real] | None]


@dataclass(frozen=True, eq=False)
class Panel:
    """An interval of t, and the nodes that interpolate the equations on it.

    Attributes
    ----------
    nodes
        Empty if no interpolant fits.
    error
        Relative to the rows.
    """

    low: float
    high: float
    nodes: Real
    error: float

    @property
    def exact(self) -> bool:
        return self.error <= EXACT_FIT

    def weights(self, t: Complex | Real) -> tuple[Complex, Complex]:
        """(k, nodes): Lagrange's polynomials, and their derivatives."""
        half = (self.high - self.low) / 2
        points = (t - self.low) / half - 1 + 0j
        powers = np.ones((len(t), len(self.nodes)), complex)
        powers[:, 1] = points
        for k in range(2, len(self.nodes)):
            powers[:, k] = 2 * points * powers[:, k - 1] - powers[:, k - 2]
        values, slopes = _lagrange(len(self.nodes))
        return powers @ values, powers @ slopes / half


@dataclass(frozen=True, eq=False)
class Anchored(Panel):
    """The interpolant plus its error at one more node, where it is then the problem itself."""

    anchor: float

    def weights(self, t: Complex | Real) -> tuple[Complex, Complex]:
        values, slopes = super().weights(np.append(t, self.anchor))
        ones = np.ones((len(t), 1))
        return np.hstack([values[:-1] - values[-1], ones]), np.hstack([slopes[:-1], 0 * ones])


@cache
def _lagrange(count: int) -> tuple[Complex, Complex]:
    """The Chebyshev coefficients of Lagrange's polynomials, and of their derivatives."""
    values = np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts1(count), count - 1))
    return values + 0j, np.vstack([chebyshev.chebder(values), np.zeros(count)]) + 0j


def nodes_on(low: float, high: float, count: int) -> Real:
    return low + (high - low) * (1 + chebyshev.chebpts1(count)) / 2


def panels_of(samples: Samples, given: Real, sound: Callable[[Panel], bool]) -> list[Panel]:
    """In order, from the first to the last of the increasing ``given`` values.

    An interpolant that fits the samples is kept if it is also found ``sound``. A linear one is kept
    unless another is.
    """
    narrowest = _NARROWEST * float(np.diff(given).min())
    pending, panels = deque([(float(given[0]), float(given[-1]))]), []
    budget = 2 * len(given) + _SPARE_PANELS
    while pending:
        low, high = pending.popleft()
        budget -= 1
        panel = _fitted(samples, low, high, given[(low <= given) & (given <= high)], sound)
        inner = given[(low < given) & (given < high)]
        middle = float(inner[len(inner) // 2]) if len(inner) else (low + high) / 2
        if len(panel.nodes) or budget < len(pending) + 2 or high - low < narrowest:
            panels.append(panel)
        else:
            pending += [(low, middle), (middle, high)]
    return sorted(panels, key=lambda panel: panel.low)


def _fitted(
    samples: Samples, low: float, high: float, given: Real, sound: Callable[[Panel], bool]
) -> Panel:
    failed = Panel(low, high, np.zeros(0), np.inf)
    checks = np.append(given, low + (high - low) * np.array(_CHECKS))
    if (known := _sampled(samples, checks)) is None:
        return failed
    tried: list[Panel] = []
    for count in _NODES:
        nodes = nodes_on(low, high, count)
        if (sampled := _sampled(samples, nodes)) is None:
            return failed
        weights = Panel(low, high, nodes, 0).weights(checks)[0]
        # A row may vanish at one value, so its size is at least that at the nearest node.
        sizes = np.maximum(known[1], sampled[1][np.abs(weights).argmax(axis=1)])
        error = float(np.max(np.abs(weights @ sampled[0] - known[0]) / sizes))
        tried.append(Panel(low, high, nodes, error))
        if tried[-1].exact and sound(tried[-1]):
            return tried[-1]
        if count == _NODES[-2] and not error <= _HOPELESS:
            return failed
    if tried[0].exact:
        return tried[0]
    best = min(panel.error for panel in tried)
    if not (best <= _NOISE and tried[-2].error <= 4 * tried[-1].error):
        return failed
    return next((panel for panel in tried if panel.error <= 4 * best and sound(panel)), failed)


def _sampled(samples: Samples, points: Real) -> tuple[Complex, Real] | None:
    values, sizes = [], []
    for t in points.tolist():
        if (sample := samples(t)) is None:
            return None
        values.append(sample[0])
        sizes.append(sample[1])
    return np.array(values), np.array(sizes)
