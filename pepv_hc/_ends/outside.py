"""Which singular ends outside the region need no verdict.

An end whose z is outside the region does not matter, whether it is isolated or not, unless it lies
on a continuum along which z moves: that takes every value of z, and so reaches the region.

The direction G of the homotopy tells the two apart. An isolated end does not depend on G. On a
continuum, G selects the points at which paths end, and they move when G does. So the limit is
computed again for a slightly different G, and its z must be the same to all the digits of both.
This needs no local algebra, so it serves any multiplicity.
"""

import numpy as np

from pepv_hc._arrays import Bools
from pepv_hc._ends.cauchy import Cycle, by_digits, closed_cycles, cycle_limits
from pepv_hc._ends.exact import MOST_DIGITS, Points, bits_for
from pepv_hc._ends.homotopy import Homotopy
from pepv_hc._ends.tracks import tracked
from pepv_hc._ends.verdicts import Limits, Watched
from pepv_hc._precision import working_precision
from pepv_hc._tracking.points import generic_numbers
from pepv_hc._tracking.runner import Runner

# The relative change of G. Newton's method must bridge it, and it must show in the limits, which
# have sixteen digits or more.
_CHANGE = 1e-6


def keeps_eigenvalue(
    runner: Runner,
    homotopy: Homotopy,
    watched: Watched,
    cycles: list[Cycle],
    points: Points,
    s: float,
    care: int,
) -> Bools:
    """For each cycle of the points at t = exp(s), whether z at its limit is known not to move."""
    kept = np.zeros(len(cycles), bool)
    if not cycles:
        return kept
    factors = 1 + _CHANGE * generic_numbers(len(homotopy.direction))
    other = Homotopy(homotopy.target, homotopy.direction * factors)
    owners = np.repeat(np.arange(len(cycles)), [len(cycle.paths) for cycle in cycles])
    moved = tracked(runner, other, points[np.concatenate([c.paths for c in cycles])], [s], care)
    if not len(owners := owners[moved.arrived]):
        return kept
    again = closed_cycles(runner, other, moved.points[moved.arrived, 0], s, care, cycles[0].digits)
    before = cycle_limits(watched, cycles)
    for group in by_digits(again):
        after = cycle_limits(watched, group)
        for j, cycle in enumerate(group):
            k = owners[cycle.paths[0]]
            if np.array_equal(np.sort(cycle.paths), np.flatnonzero(owners == k)):
                whole = len(cycle.paths) == len(cycles[k].paths)
                kept[k] = whole and _same_eigenvalue(before, k, after, j)
    return kept


def _same_eigenvalue(first: Limits, i: int, second: Limits, j: int) -> bool:
    """Whether the ratios of the last two coordinates, which give z, agree within their errors."""
    (a, w), (b, v) = first.precise[i][-2:], second.precise[j][-2:]
    allowed = first.errors[i, -2:] @ np.abs(second.points[j, :-3:-1])
    allowed += second.errors[j, -2:] @ np.abs(first.points[i, :-3:-1])
    with working_precision(bits_for(MOST_DIGITS)):
        return bool(abs(complex(a * v - b * w)) <= allowed)
