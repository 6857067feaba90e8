"""Quadrature rules on [0, 1] for the smooth pieces of a contour with corners."""

import numpy as np

from pepv_hc._arrays import Ints, Real

# Kress's grading converges like nodes^-order. Higher orders put nodes within rounding of a corner.
_GRADING_ORDER = 6


def share(nodes: int, lengths: Real) -> Ints:
    """Split ``nodes`` in proportion to ``lengths``, at least one each if there are enough."""
    least = 1 if nodes >= len(lengths) else 0
    ends = np.rint((nodes - least * len(lengths)) * np.cumsum(lengths) / lengths.sum())
    return np.diff(ends, prepend=0).astype(int) + least


def gauss_legendre(counts: Ints) -> tuple[Ints, Real, Real]:
    """For pieces with ``counts`` nodes: each node's piece, its place in [0, 1] and its weight."""
    from scipy.special import roots_legendre  # Slow to import.

    places, weights = np.hstack([roots_legendre(count) for count in counts if count])
    return np.repeat(np.arange(len(counts)), counts), (places + 1) / 2, weights / 2


def clenshaw_curtis(intervals: int) -> Real:
    """Weights at the points sin²(πk / 2·intervals), k = 0, ..., intervals."""
    moments = np.zeros(intervals + 1)
    moments[::2] = 1 / (1 - np.arange(0, intervals + 1, 2) ** 2)
    weights = 2 * np.fft.irfft(moments, 2 * intervals)[: intervals + 1]
    weights[[0, -1]] /= 2
    return weights


def graded(s: Real) -> tuple[Real, Real]:
    """Kress's map of [0, 1] onto itself, flat at both ends, and its derivative.

    After it the trapezoidal rule does not see a corner, wherever the nodes fall.
    """
    p = _GRADING_ORDER
    u = 2 * s - 1
    v = np.clip((1 / 2 - 1 / p) * u**3 + u / p + 1 / 2, 0, 1)
    slope = 2 * ((3 / 2 - 3 / p) * u**2 + 1 / p)
    total = v**p + (1 - v) ** p
    return v**p / total, p * (v * (1 - v)) ** (p - 1) / total**2 * slope
