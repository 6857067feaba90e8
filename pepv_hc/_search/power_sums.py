"""Zeros that Newton's method leaves: the argument principle on ever smaller circles.

On a circle, the negative Fourier coefficients of log f are the power sums of the zeros inside.
The first gives their mean, which rounding hardly moves even where it scatters the zeros themselves.
The others show whether they are apart. If that never shows before the noise takes over, they are
one multiple zero. Only noise may end the search: doubles are dense near the origin, so zeros there
can be apart at any scale, however small beside the region.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pepv_hc._arrays import EPS, Complex
from pepv_hc._contours.shapes import Circle
from pepv_hc._search.winding.from_values import LogSamples, Winding, deflated_logs
from pepv_hc._search.winding.unwrapping import fourier_series

Sampler = Callable[[Circle], LogSamples]

_FEWEST_NODES = 16
# The noise in log f at which a circle is small enough, is aimed for, and is of no use.
_ENOUGH_NOISE, _AIMED_NOISE, USELESS_NOISE = 1e-6, 3e-5, 1e-3
# Noise that does not grow like this as the circle shrinks has another cause than these zeros.
_GROWTH = 10.0
# Rounding the problem's own numbers splits an eigenvalue by power sums of a few times the noise.
_SIGNIFICANT = 30.0
# If the matrices are ill conditioned it may be this many times, but no more.
INSEPARABLE = 1e4
# A radius shrinks by a factor between these, and no further once it is this near a useless one.
_FASTEST, _SLOWEST = 1e-4, 0.7
# Nodes need a few digits to tell them apart, and their squares must not underflow.
_SMALLEST, _SMALLEST_AT_ZERO = 2e3 * EPS, 1e-150
# Of the circle on which a mean would be exact; the smaller ones keep clear of other zeros.
_WIDE_SHARES = 0.25 ** np.arange(7)
# A mean with this relative error is not worth another circle.
_SHARP = 1e-13
# The zeros are within a small multiple of the k-th roots of their power sums.
SPREAD_MARGIN = 3.0


@dataclass(frozen=True)
class Cluster:
    """The unknown zeros in a circle.

    Attributes
    ----------
    error
        Of their mean.
    noise
        In log f on the circle.
    contrast
        The largest power sum about the mean, over the noise.
    spread
        The radius of a circle about the mean that suits them, if they are apart; else zero.
    """

    circle: Circle
    count: int
    mean: complex
    error: float
    noise: float
    contrast: float
    spread: float


def zoom(
    sampler: Sampler, circle: Circle, known: Complex, radius: float, finest: float
) -> Cluster | None:
    """Close in on the zeros in a circle that are not ``known``; None if there are none.

    ``radius`` is that of the region, and no circle is smaller than ``finest``. Raises
    `NoCountError` if the first circle cannot be counted.
    """
    samples = sampler(circle)
    count = Winding(samples).missing(_FEWEST_NODES, known)
    if count <= 0:
        return None
    best = _measured(samples, circle, count, known)
    if not best.noise < USELESS_NOISE:
        return replace(best, mean=circle.center, contrast=np.inf, spread=circle.radius)
    best = _shrunk(sampler, best, known, finest)
    return best if best.spread else _sharpened(sampler, best, known, radius)


def circle_at(center: complex, radius: float) -> Circle:
    """Enlarged if need be, so that its nodes can be told apart."""
    return Circle(center, max(float(radius), _SMALLEST * abs(center), _SMALLEST_AT_ZERO))


def _shrunk(sampler: Sampler, best: Cluster, known: Complex, finest: float) -> Cluster:
    """On the first circle that shows the zeros apart, or else the smallest that is of use."""
    too_small, may_leap = finest, not finest
    while not best.spread:
        if may_leap and abs(best.mean) <= best.error and best.noise < _ENOUGH_NOISE:
            best, may_leap = _about_the_origin(sampler, best, known), False
            continue
        least = circle_at(best.mean, too_small).radius
        if least >= _SLOWEST * best.circle.radius:
            break
        factor = np.clip((best.noise / _AIMED_NOISE) ** (1 / best.count), _FASTEST, _SLOWEST)
        wanted = max(factor, 10 * best.noise) * best.circle.radius
        if wanted <= least:
            wanted = np.sqrt(least) * np.sqrt(best.circle.radius)
        circle = circle_at(best.mean, wanted)
        new = _measured(sampler(circle), circle, best.count, known)
        if not new.noise < USELESS_NOISE:
            too_small = circle.radius
            continue
        enough = new.noise > max(_ENOUGH_NOISE, _GROWTH * best.noise)
        best = _with_better_mean(new, best)
        if enough:
            break
    return best


def _about_the_origin(sampler: Sampler, best: Cluster, known: Complex) -> Cluster:
    """On a small circle about the origin that holds the zeros, by bisection of its exponent."""
    too_small = wanted = _SMALLEST_AT_ZERO
    while not best.spread and too_small < _FASTEST * best.circle.radius:
        circle = Circle(0, wanted)
        new = _measured(sampler(circle), circle, best.count, known)
        if new.noise < _ENOUGH_NOISE:
            best = _with_better_mean(new, best)
        else:
            too_small = wanted
        wanted = float(np.sqrt(too_small) * np.sqrt(best.circle.radius))
    return best


def _sharpened(sampler: Sampler, best: Cluster, known: Complex, radius: float) -> Cluster:
    """The noise of a defective eigenvalue falls faster than the radius grows."""
    wide = min(best.circle.radius * (best.noise / EPS) ** (1 / best.count), radius / 2)
    last_noise = np.inf
    for wanted in wide * _WIDE_SHARES:
        if best.error < _SHARP * (abs(best.mean) + wide) or wanted < best.circle.radius:
            break
        circle = circle_at(best.mean, wanted)
        new = _measured(sampler(circle), circle, best.count, known, 2 * _FEWEST_NODES)
        if new.noise < USELESS_NOISE and abs(new.mean - best.mean) < 2 * best.error:
            best = _with_better_mean(best, new)
            if new.noise > last_noise:
                break
            last_noise = new.noise
    return best


def _with_better_mean(cluster: Cluster, other: Cluster) -> Cluster:
    if other.error < cluster.error:
        return replace(cluster, mean=other.mean, error=other.error)
    return cluster


def log_series(
    samples: LogSamples, circle: Circle, count: int, known: Complex, nodes: int
) -> tuple[Callable[[complex], Complex], float]:
    """The Fourier coefficients of log f - count · log(z - a) as a function of a, and their noise.

    Coefficient k is that of the power -k, and for a at the centre it is -s_k / k.
    """
    z, logs = deflated_logs(samples, np.arange(nodes) / nodes, known)

    def series(about: complex) -> Complex:
        return fourier_series(logs - count * np.log((z - about) / circle.radius))

    mean = circle.center - circle.radius * complex(series(circle.center)[1]) / count
    band = np.abs(series(mean))[3 * nodes // 8 : 5 * nodes // 8 + 1]
    # A median, since zeros in a ring show in a few coefficients only.
    return series, float(nodes**0.5 * np.median(band) + EPS * (1 + 4 * np.abs(logs).max()))


def _measured(
    samples: LogSamples, circle: Circle, count: int, known: Complex, fewest: int = _FEWEST_NODES
) -> Cluster:
    """The noise is large, or NaN, unless the circle has just ``count`` zeros, well inside."""
    nodes = max(fewest, 1 << (4 * count + 7).bit_length())
    series, noise = log_series(samples, circle, count, known, nodes)
    mean = circle.center - circle.radius * complex(series(circle.center)[1]) / count
    coefficients = np.abs(series(mean))
    orders = np.arange(2, count + 1)
    sums = orders * coefficients[orders]
    # Even one multiple zero has such sums about a mean that has been rounded.
    rounded = count * (EPS * abs(mean) / circle.radius) ** orders
    contrasts = np.maximum(sums - rounded, 0) / (orders * noise)
    roots = (sums ** (1 / orders))[contrasts > _SIGNIFICANT]
    return Cluster(
        circle=circle,
        count=count,
        mean=mean,
        error=circle.radius * noise + 2 * EPS * abs(mean),
        noise=noise,
        contrast=float(contrasts.max(initial=0)),
        spread=circle.radius * min(SPREAD_MARGIN * float(roots.max(initial=0)), 1),
    )
