"""The zeros of h that one cycle of sheets over a small circle encloses.

By the argument principle, the integral of any function against d log h sums it over those zeros.
That gives a multiple zero's position to full accuracy, as the mean of a cluster, although the
equations are evaluated nowhere near it.
"""

from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import EPS, Complex, Ints
from pepv_hc._family.family import Family
from pepv_hc._family.pointwise import vanishing
from pepv_hc._pairs.refine import polish
from pepv_hc._pairs.scales import has_finer_scale
from pepv_hc._pairs.zeros import Kind, Zeros, distinct
from pepv_hc._search.power_sums import with_power_sums
from pepv_hc._search.winding.unwrapping import fourier_series
from pepv_hc._tracking.points import generic_numbers

# The highest Fourier coefficients of log h measure the error of the integrals. This is the most
# that leaves a multiple zero seven digits of the circle's radius.
_ROUGHEST = 1e-7
# A coordinate that is not zero must be known at least this well for the test to mean anything.
_FEW_DIGITS = 1e-3
# A cycle that strays further, as a cosine, from its first point has no safe chart.
_LEAST_OVERLAP = 0.3
# Two cycles that enclose singular points this near enclose the same one.
_POINT_REACH, _Z_REACH = 1e-5, 1e-4


class NoisyCircleError(Exception):
    """The circle is too near a zero or a branch point for h to be integrated round it."""


@dataclass(frozen=True)
class Cycle:
    """A closed loop on the curve, over equally spaced z that go round a circle once or more.

    Attributes
    ----------
    points : (nodes, variables)
    z, h : (nodes,)
    degrees : (groups,)
        Of h.
    winding
        How often h winds round zero, which is the number of zeros that the loop encloses.
    """

    points: Complex
    z: Complex
    h: Complex
    degrees: Ints
    winding: int


def enclosed(family: Family, cycle: Cycle, scale: float) -> Zeros | None:
    """Its zeros, if they are all regular or are one multiple point; else None."""
    center, winding = cycle.z.mean(), cycle.winding
    radius = float(np.abs(cycle.z - center).mean())
    points, h = cycle.points.copy(), cycle.h
    for group, degree in zip(family.system.group_slices, cycle.degrees, strict=True):
        chart = points[:, group] @ points[0, group].conj()
        if not np.abs(chart).min() > _LEAST_OVERLAP:
            return None
        points[:, group] /= chart[:, None]
        h = h / chart**degree
    measure, roughness = _logarithmic_derivative(h, winding)

    data = np.column_stack([points, (cycle.z - center) / radius])
    mean = measure @ data / winding
    offsets = data - mean
    # Zeros may share their z, so a coordinate that separates them involves u too.
    across = offsets[:, :-1] @ generic_numbers(points.shape[1])
    separating = offsets[:, -1] + across / max(np.abs(across).max(), np.sqrt(EPS))
    separating /= np.abs(separating).max()
    powers = np.vander(separating, winding + 1, increasing=True).T * measure
    sums = powers.sum(axis=1)

    vandermonde = np.vander(with_power_sums(sums), winding, increasing=True).T
    starts = mean + np.linalg.lstsq(vandermonde, powers[:-1] @ offsets, rcond=None)[0]
    zeros, regular = polish(family, starts[:, :-1], center + radius * starts[:, -1], scale)
    inside = np.abs(zeros.z - center) < radius
    if (regular & inside).all() and len(distinct(family, zeros)) == winding:
        return zeros
    if not roughness < _ROUGHEST:
        raise NoisyCircleError

    error = max(100 * roughness, 1e4 * EPS)
    point, value = family.system.normalised(mean[None, :-1]), center + radius * mean[-1:]
    point_error, z_error = 100 * error, radius * error + EPS * abs(center)
    if (
        np.abs(sums[1:]).max() < 10 * error
        and _solves(family, point, value, point_error, z_error)
        and not has_finer_scale(family, complex(value[0]), radius)
    ):
        return Zeros(
            point,
            value,
            np.array([winding]),
            np.array([Kind.SINGULAR]),
            np.full(point.shape, point_error),
            *np.array([[z_error], [_POINT_REACH], [_Z_REACH * radius]]),
        )
    return None


def _solves(family: Family, point: Complex, z: Complex, point_error: float, z_error: float) -> bool:
    """Whether the point solves the equations term by term, within these errors.

    From far enough away any cluster looks like one point, and has a residual that is small next to
    the equations on the circle. It is not small next to their terms at the cluster.
    """
    point = np.where(np.abs(point) > point_error, point, 0)
    errors = np.minimum(point_error, _FEW_DIGITS * np.abs(point))
    return bool(vanishing(family, point, z, errors, np.array([100 * z_error])).all())


def _logarithmic_derivative(h: Complex, winding: int) -> tuple[Complex, float]:
    """Weights of (1 / 2πi) ∮ · d log h at the samples, and the last Fourier coefficients' size."""
    count = len(h)
    series = fourier_series(np.log(h) - 2j * np.pi * winding * np.arange(count) / count)
    frequencies = np.fft.fftfreq(count, 1 / count)
    measure = (winding - np.fft.fft(frequencies * series)) / count
    return measure, float(np.abs(series)[np.abs(frequencies) > 0.4 * count].max())
