"""Multiple zeros that are too close for a circle to pass between them, by Prony's method.

Near a zero of order m, rounding hides f within ε^(1/m). But on a wide circle round all the zeros f
has its full accuracy, and so have their power sums s_k = Σ m_j w_j^k. The fewest points w_j with
whole weights m_j that reproduce these sums within the noise are the distinct zeros. They are the
eigenvalues of a Hankel pencil of the sums, and a least-squares fit gives their errors.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigvals, hankel

from pepv_hc._arrays import EPS, Complex, Ints, Real
from pepv_hc._contours.shapes import Circle
from pepv_hc._search.power_sums import INSEPARABLE, USELESS_NOISE, Sampler, circle_at, log_series

# The Hankel pencil of more points than this is too ill conditioned to be of use.
_MOST_POINTS = 4
# Enough that zeros twice as far away as the circle leave no trace in the sums.
_FEWEST_NODES = 64


@dataclass(frozen=True)
class Zero:
    z: complex
    multiplicity: int
    error: float


def distinct_zeros(
    sampler: Sampler, around: Circle, count: int, known: Complex, errors: Real, radius: float
) -> list[Zero]:
    """The ``count`` zeros in a circle, if they are at a few points; else none.

    The ``known`` zeros, with these errors, are all outside it. ``radius`` is that of the region.
    """
    nodes = max(_FEWEST_NODES, 1 << (4 * count).bit_length())
    best: tuple[Circle, Complex, float] | None = None
    wide = max(radius / 2, around.radius)
    while wide >= around.radius:
        circle = circle_at(around.center, wide)
        series, noise = log_series(sampler(circle), circle, count, known, nodes)
        noise += float(errors[circle.contains(known)].sum()) / circle.radius
        # All are tried, since a zero that is not known yet spoils the circles that pass near it.
        if noise < USELESS_NOISE and (not best or noise * wide**2 < best[2] * best[0].radius ** 2):
            best = circle, series(circle.center), noise
        wide /= 3
    if best is None:
        return []
    circle, coefficients, noise = best
    orders = np.arange(max(count, 2 * _MOST_POINTS) + 1)
    sums = np.where(orders, -orders * coefficients[orders], count)
    for points in range(1, min(count, _MOST_POINTS) + 1):
        if fit := _fitted(sums, points, noise):
            z = circle.center + circle.radius * fit[0]
            bounds = circle.radius * fit[2] + 2 * EPS * np.abs(z)
            return [
                Zero(*each)
                for each in zip(z.tolist(), fit[1].tolist(), bounds.tolist(), strict=True)
            ]
    return []


def _fitted(sums: Complex, points: int, noise: float) -> tuple[Complex, Ints, Real] | None:
    """The places, weights and errors of so many points, if they have these power sums."""
    first, second = (
        hankel(sums[k : k + points], sums[k + points - 1 : k + 2 * points - 1]) for k in (0, 1)
    )
    w = eigvals(second, first)
    if not (np.abs(w) < 1).all():
        return None
    weights = np.linalg.lstsq(np.vander(w, increasing=True).T, sums[:points], rcond=0)[0]
    whole = np.rint(weights.real).astype(int)
    if whole.min() < 1 or whole.sum() != sums[0].real or np.abs(weights - whole).max() > 0.25:
        return None
    # The noise of s_k is k times that of log f.
    orders = np.arange(1, len(sums))[:, None]
    for _ in range(_MOST_POINTS):
        misfit = (w**orders @ whole - sums[1:]) / orders[:, 0]
        inverse = np.linalg.pinv(whole * w ** (orders - 1), rtol=0)
        w = w - inverse @ misfit
    worst = float(np.abs(misfit).max())
    if not worst < INSEPARABLE * noise:
        return None
    return w, whole, np.abs(inverse).sum(axis=1) * max(noise, worst)
