"""The zeros of h that one cycle of sheets over a small circle encloses.

By the argument principle, the integral of any function against d log h sums it over those zeros.
That gives a multiple zero's position to full accuracy, as the mean of a cluster, although the
equations are evaluated nowhere near it.
"""

from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import EPS, Complex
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


@dataclass(frozen=True)
class Enclosed:
    """The zeros, or None if this circle does not tell; and roughly where they are in z.

    Attributes
    ----------
    noisy
        Whether h is so small on the circle that a larger one is needed.
    coarse
        Whether h is smooth, but needs more nodes.
    """

    zeros: Zeros | None
    z: Complex
    noisy: bool = False
    coarse: bool = False


def enclosed(
    family: Family,
    last_degrees: list[int],
    points: Complex,
    h: Complex,
    z: Complex,
    winding: int,
    scale: float,
) -> Enclosed:
    """Resolve a cycle, given as its points and the values of h at equally spaced z, in order."""
    center = z.mean()
    radius = float(np.abs(z - center).mean())
    points, local = points.copy(), True
    for group, degree in zip(family.system.group_slices, last_degrees, strict=True):
        chart = points[:, group] @ points[0, group].conj()
        local &= bool(np.abs(chart).min() > _LEAST_OVERLAP)
        points[:, group] /= chart[:, None]
        h = h / chart**degree
    measure, roughness, falling = _logarithmic_derivative(h, winding)
    rough = roughness >= _ROUGHEST

    data = np.column_stack([points, (z - center) / radius])
    mean = measure @ data / winding
    offsets = data - mean
    # Zeros may share their z, so a coordinate that separates them involves u too.
    across = offsets[:, :-1] @ generic_numbers(points.shape[1])
    separating = offsets[:, -1] + across / max(np.abs(across).max(), np.sqrt(EPS))
    separating /= np.abs(separating).max()
    powers = np.vander(separating, winding + 1, increasing=True).T * measure
    sums = powers.sum(axis=1)
    z_sums = measure @ np.vander(offsets[:, -1], winding + 1, increasing=True)
    roughly = center + radius * (mean[-1] + with_power_sums(z_sums))
    # At a zero of order m the sheet may move like z^m, and its m-th power then aliases.
    coarse = falling if rough else 2 * winding**2 > len(h)
    unresolved = Enclosed(None, roughly, rough and not falling, coarse and local)
    if not local:
        return unresolved

    vandermonde = np.vander(with_power_sums(sums), winding, increasing=True).T
    starts = mean + np.linalg.lstsq(vandermonde, powers[:-1] @ offsets, rcond=None)[0]
    zeros, regular = polish(family, starts[:, :-1], center + radius * starts[:, -1], scale)
    inside = np.abs(zeros.z - center) < radius
    if (regular & inside).all() and len(distinct(family, zeros)) == winding:
        return Enclosed(zeros, zeros.z)

    error = max(100 * roughness, 1e4 * EPS)
    point, value = family.system.normalised(mean[None, :-1]), center + radius * mean[-1:]
    point_error, z_error = 100 * error, radius * error + EPS * abs(center)
    if (
        not rough
        and np.abs(sums[1:]).max() < 10 * error
        and _solves(family, point, value, point_error, z_error)
        and not has_finer_scale(family, complex(value[0]), radius)
    ):
        one = Zeros(
            point,
            value,
            np.array([winding]),
            np.array([Kind.SINGULAR]),
            np.full(point.shape, point_error),
            *np.array([[z_error], [_POINT_REACH], [_Z_REACH * radius]]),
        )
        return Enclosed(one, value)
    return unresolved


def _solves(family: Family, point: Complex, z: Complex, point_error: float, z_error: float) -> bool:
    """Whether the point solves the equations term by term, within these errors.

    From far enough away any cluster looks like one point, and has a residual that is small next to
    the equations on the circle. It is not small next to their terms at the cluster.
    """
    point = np.where(np.abs(point) > point_error, point, 0)
    errors = np.minimum(point_error, _FEW_DIGITS * np.abs(point))
    return bool(vanishing(family, point, z, errors, np.array([100 * z_error])).all())


def _logarithmic_derivative(h: Complex, winding: int) -> tuple[Complex, float, bool]:
    """Weights of (1 / 2πi) ∮ · d log h at the samples; the size of the last Fourier
    coefficients of log h; and whether they still fall, as near a singularity and not in noise.
    """
    count = len(h)
    series = fourier_series(np.log(h) - 2j * np.pi * winding * np.arange(count) / count)
    frequencies = np.fft.fftfreq(count, 1 / count)
    sizes, shares = np.abs(series), np.abs(frequencies) / count
    last, earlier = sizes[shares > 0.4].max(), sizes[(shares > 0.2) & (shares < 0.3)].max()
    measure = (winding - np.fft.fft(frequencies * series)) / count
    return measure, float(last), bool(last < earlier / 2.5)
