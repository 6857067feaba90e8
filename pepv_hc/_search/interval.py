"""The closed contour that is searched in place of an interval.

Every real eigenvalue in an interval is inside any ellipse round it, so a complete search of the
ellipse is one of the interval. A thin ellipse holds few complex eigenvalues, and a thick one keeps
its nodes away from the real ones. It must also leave out the singularities of T, which may lie
just past an end or just off the axis, so it is drawn in until it does. The same is done where T
grows so fast off the axis, as sin(z) does, that its values there would drown those on it.
"""

from collections.abc import Callable, Iterator

import numpy as np

from pepv_hc._arrays import EPS, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._contours.interval import Interval
from pepv_hc._contours.shapes import Circle, Ellipse
from pepv_hc._errors import InputError, OutsideMethodError
from pepv_hc._family.family import Functions
from pepv_hc._search.analytic import Obstacle

# Height over width of the first ellipse. With its foci at the ends, the trapezoidal rule gains a
# digit on the real eigenvalues for every nine nodes.
_ASPECT = 0.25
# After this many halvings of the aspect, the ellipse passes the ends by 1e-10 of the length.
_HALVINGS = 14
_SAMPLES = 64

Objection = Callable[[Functions, Contour], Obstacle | None]


def closed_contour(region: Contour, functions: Functions, objection: Objection) -> Contour:
    """For an `Interval`, an ellipse round it without ``objection``. Any other region as it is."""
    if not isinstance(region, Interval):
        return region
    complaint = None
    for ellipse in _tame_first(region, functions):
        if complaint and complaint.lasting and ellipse.contains(complaint.place or 0):
            continue
        if (complaint := objection(functions, ellipse)) is None:
            return ellipse
        if complaint.lasting:
            if complaint.noise:
                break
            # A cut that meets the interval itself would meet every ellipse.
            disc = _nearest_disc(region, complaint.place or 0)
            if (there := disc and objection(functions, disc)) and there.lasting:
                complaint = there
                break
    raise OutsideMethodError(
        f"On the thinnest contour round {region!r}, {complaint}; T must be analytic and finite on "
        "the interval and at its ends, so choose one that leaves that place out or, for a pole, "
        "multiply the rows by its denominator."
    )


def _tame_first(interval: Interval, functions: Functions) -> Iterator[Ellipse]:
    """Last come the ellipses on which a function is too large, or a divisor that has its poles."""
    divisors = (each.function for each in functions.singularities() or ())
    parts = [functions, *(divisor for divisor in divisors if divisor.entire)]
    limits, wild = [_sizes(part, interval) / EPS for part in parts], []
    for ellipse in _ellipses(interval):
        if all((_sizes(p, ellipse) <= most).all() for p, most in zip(parts, limits, strict=True)):
            yield ellipse
        else:
            wild.append(ellipse)
    yield from wild


def _nearest_disc(interval: Interval, z: complex) -> Circle | None:
    """About the nearest point of the interval, and within the reach of the thinnest ellipse."""
    radius = geometry.bounding_disc(interval)[1] * (_ASPECT / 2**_HALVINGS) ** 2 / 2
    try:
        return Circle(min(max(z.real, interval.a), interval.b), radius)
    except InputError:
        return None


@np.errstate(all="ignore")
def _sizes(functions: Functions, contour: Contour) -> Real:
    """The largest value of each function on the contour, from samples that avoid the ends."""
    z = geometry.point(contour, (np.arange(_SAMPLES) + 0.3) / _SAMPLES)
    return np.abs(functions.values(z)).max(axis=0)


def _ellipses(interval: Interval) -> Iterator[Ellipse]:
    center, radius = geometry.bounding_disc(interval)
    for halvings in range(_HALVINGS + 1):
        aspect = _ASPECT / 2**halvings
        width = radius * (1 + aspect**2 / 2)
        # Shorter first, which costs no nodes, and only then thinner as well.
        for height in dict.fromkeys([_ASPECT, aspect]):
            try:
                yield Ellipse(center, width, height * radius)
            except InputError:
                if not halvings:
                    raise
                return  # Thinner than double precision can resolve.
