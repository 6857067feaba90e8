"""What one contour will cost, from the supports of the equations alone."""

from dataclasses import dataclass

from pepv_hc._family.family import Lifted
from pepv_hc._family.strata import is_saturated
from pepv_hc._routes.curve.curve import sheet_system

# From this many sheets on, tracking costs more than extraction. Such a curve starts with half the
# nodes, although its rougher pencil then takes more Newton steps.
MANY_SHEETS = 1024
# In start paths for each sheet: finding it, and a loop of 64 nodes with its sums. With no count
# there are two curves, each with twice the nodes.
_WITH_COUNT, _WITHOUT_COUNT = 4.0, 10.0
# The work on a contour that does not grow with the sheets (balancing, the pencil and Newton's
# method), in start paths times terms: a path costs about as much as its equations have terms.
_FIXED_WORK = 2e5
# A path costs this many terms more, for its elimination and its bookkeeping.
_TERMS_OF_A_STEP = 100


@dataclass(frozen=True)
class ContourCost:
    """A rough estimate, for a contour that holds a few dozen eigenvalues.

    Attributes
    ----------
    sheets
        Their Bézout number, which is a bound if the problem is not ``counted``.
    counted
        Whether the supports allow the count. Special coefficients may still rule it out.
    paths
        The time for one contour, in units of one tracked start path.
    """

    sheets: int
    counted: bool
    paths: float


def contour_cost(lifted: Lifted) -> ContourCost:
    system = sheet_system(lifted.family.system, lifted.rows)
    sheets, counted = system.bezout_number(), is_saturated(system)
    fixed = _FIXED_WORK / (int(system.offsets[-1]) + _TERMS_OF_A_STEP)
    # A Bézout number may be beyond the range of a float.
    tracked = float(min(sheets, 2**1000)) * (_WITH_COUNT if counted else _WITHOUT_COUNT)
    return ContourCost(sheets, counted, tracked + fixed * (1 if counted else 2))
