"""Whether a problem is scaled well enough for double precision to be a fair witness.

Contours decide some things without a bound that could be made as small as one likes: that paths
end on solutions for every z, that the moments hide no pole, and that a cluster is one point. Such a
decision is wrong if the problem is within rounding of a degenerate one without being it. That takes
terms of very different sizes, so it is believed only if some scaling leaves no such terms.
"""

import numpy as np

from pepv_hc._arrays import Complex
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._family.balance import balancing
from pepv_hc._family.family import Family
from pepv_hc._tracking.points import generic_numbers

# The decimal orders in a row. The square of such a term is still above the noise of the moments.
_WIDEST_SPREAD = 5.5
# The same for a cluster, whose points are told apart only to the square root of that precision.
_SPREAD_FOR_CLUSTERS = 4.0
# A number such as 1 + 10^-k is no accident of its digits beyond this k.
_LONGEST_RUN = 7
# Circles of these multiples of the radius are tried as the scale of z. If only a far smaller one
# gives terms of one size, that is the scale of the solutions, and the contour does not resolve it.
_RADII = 10.0 ** np.array([0, -2, 2, -4, 4, 6, 9, 12])


def is_well_scaled(family: Family, region: Contour, *, clusters: bool) -> bool:
    if family.hidden_orders > _LONGEST_RUN:
        return False
    center, radius = geometry.bounding_disc(region)
    circle = generic_numbers(8)
    centers = dict.fromkeys([center, 0])
    most = _SPREAD_FOR_CLUSTERS if clusters else _WIDEST_SPREAD
    return any(_spread(family, c + radius * r * circle) <= most for r in _RADII for c in centers)


def has_finer_scale(family: Family, center: complex, radius: float) -> bool:
    """Whether the terms are ten times closer in size far inside a circle than on it.

    Then that is the scale of the solutions, and from the circle they all look like one.
    """
    circle = radius * generic_numbers(8)
    inside = min(_spread(family, center + circle * 100.0**-k) for k in range(1, 5))
    return inside + 1 < _spread(family, center + circle)


@np.errstate(all="ignore")
def _spread(family: Family, z: Complex) -> float:
    """Of the balanced entries of the table, each times the typical size of its function."""
    sizes = np.exp(np.log(np.abs(family.functions.values(z))).mean(axis=0))
    if not (np.isfinite(sizes) & (sizes > 0)).all():
        return np.inf
    factors = balancing(family.system, family.magnitudes(sizes[None])[0])[1]
    table = family.table.tocoo()
    logs = np.log10(np.abs(table.data) * sizes[table.row] * factors[table.col])
    # Each balanced row has length one.
    return float(-logs[table.data != 0].min())
