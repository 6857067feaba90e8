"""Matching the poles of a pencil with the zeros that are known, and looking at the rest.

A pole of the integrand is a candidate for an eigenvalue. An error δ in the moments moves a pole of
order m by about δ^(1/m), so a known zero accounts for the candidates within that distance of it.
Candidates that are left over, and at which Newton's method fails, are examined on small circles.
"""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

# Relative to the radius of the contour. Candidates this far outside, about one step between nodes,
# are refined too: a rough pencil may have misplaced them.
FRINGE = 0.1
# The δ above, relative to the radius, unless other poles are hidden from the pencil.
_PENCIL_ERROR = 1e-4
# Circles in vain after which the rest of their size are not tried.
_MOST_FAILURES = 2

_Place = TypeVar("_Place")


def placement_error(order: Any) -> Any:
    """How far, in radii, a pencil may misplace a pole of this order; also for an array."""
    return _PENCIL_ERROR ** (1 / order)


def look_closer(
    rounds: Iterable[Iterable[_Place]], look: Callable[[_Place], bool], done: Callable[[], bool]
) -> None:
    """``look`` at the places of each round until ``done``. It returns whether that was of use."""
    for places in rounds:
        failures = 0
        for place in places:
            failures += not look(place)
            if done():
                return
            if failures >= _MOST_FAILURES:
                break
