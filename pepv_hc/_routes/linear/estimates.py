"""Estimates of the eigenvalues: the poles that the samples of T⁻¹ on a contour show.

By Keldysh's theorem the poles of T⁻¹ are the eigenvalues of T, so the rank of a pencil of its
moments is at most their number, and the pencil's eigenvalues are theirs. The rank is judged against
the noise in the samples, so an empty region has rank zero.
"""

from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import EPS, Complex, Real
from pepv_hc._contours import geometry
from pepv_hc._moments.pencil import sampled_poles
from pepv_hc._routes.linear.samples import Samples

# The noise in a sum of well-conditioned samples, relative to their size.
_LEAST_NOISE = 200 * EPS
# A condition number overstates the noise, so no more than this is believed.
_MOST_NOISE = 1e-5
# Larger pencils cost more than further nodes or a subdivision.
_FIRST_PENCIL, _LARGEST_PENCIL = 24, 384


@dataclass(frozen=True)
class Estimates:
    """Poles, the heaviest first.

    Attributes
    ----------
    singular_values
        Of the pencil, relative to the size of the integrand.
    full
        Whether there may be more poles than the pencil can hold, so that all are blurred.
    """

    z: Complex
    singular_values: Real
    full: bool


def estimates(samples: Samples, nodes: int) -> Estimates:
    """From the smallest pencil with a rank gap, or else the largest that the nodes allow."""
    center, radius = geometry.bounding_disc(samples.contour)
    t = np.arange(nodes) / nodes
    blocks, conditions = samples.inverses(t)
    weights = geometry.weights(samples.contour, nodes) / radius
    largest = np.abs(blocks).max()
    if not 0 < largest < np.inf:
        return Estimates(np.zeros(0, complex), np.zeros(0), full=False)
    blocks = blocks / largest
    blocks /= np.abs(weights) @ np.linalg.norm(blocks, axis=(1, 2))
    noise = _LEAST_NOISE + EPS * (float(np.median(conditions)) + 4 * abs(center) / radius)
    points = (geometry.point(samples.contour, t) - center) / radius
    size = max(_FIRST_PENCIL, 2 * samples.probes)
    while True:
        poles = sampled_poles(points, weights, blocks, size, min(noise, _MOST_NOISE))
        if not poles.full or len(poles.singular_values) < size or size >= _LARGEST_PENCIL:
            z = center + radius * poles.values[np.argsort(-poles.weights)]
            return Estimates(z, poles.singular_values, poles.full)
        size = min(2 * size, _LARGEST_PENCIL)
