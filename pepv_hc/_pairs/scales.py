"""Whether a problem is scaled well enough for double precision to be a fair witness.

Where there is no count, contours decide some things without a bound that could be made as small as
one likes: that paths end on solutions for every z, and that the moments hide no pole. Such a
decision is wrong if the problem is within rounding of a degenerate one without being it. That takes
terms of very different sizes, so it is believed only if some scaling leaves no such terms.
"""

import numpy as np

from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._family.balance import spread_at
from pepv_hc._family.family import Family
from pepv_hc._tracking.points import generic_numbers

# The decimal orders in a row. The square of such a term is still above the noise of the moments.
_WIDEST_SPREAD = 5.5
# A number such as 1 + 10^-k is no accident of its digits beyond this k.
_LONGEST_RUN = 7
# Circles of these multiples of the radius are tried as the scale of z. If only a far smaller one
# gives terms of one size, that is the scale of the solutions, and the contour does not resolve it.
_RADII = 10.0 ** np.array([0, -2, 2, -4, 4, 6, 9, 12])


def is_well_scaled(family: Family, region: Contour) -> bool:
    if family.hidden_orders > _LONGEST_RUN:
        return False
    center, radius = geometry.bounding_disc(region)
    circle = generic_numbers(8)
    centers = dict.fromkeys([center, 0])
    circles = (c + radius * r * circle for r in _RADII for c in centers)
    return any(spread_at(family, z) <= _WIDEST_SPREAD for z in circles)
