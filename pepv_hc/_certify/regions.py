"""On which side of a contour a disc is."""

import numpy as np

from pepv_hc._arrays import Bools
from pepv_hc._certify.discs import Discs, above
from pepv_hc._contours.base import Contour
from pepv_hc._contours.interval import Interval
from pepv_hc._contours.shapes import Circle, Ellipse, Rectangle

Shape = Circle | Ellipse | Rectangle
CURVE = "being inside a Curve cannot be proved; use a Circle, Ellipse or Rectangle"


def semi_axes(contour: Circle | Ellipse) -> tuple[float, float]:
    return contour.semi_axes if isinstance(contour, Ellipse) else (contour.radius,) * 2


def sides(contour: Contour | None, z: Discs) -> tuple[Bools, Bools]:
    """Which discs are strictly inside, and which miss the closed region.

    A disc counts as inside an interval if it meets the axis, and only between the ends.
    """
    if contour is None:
        return np.ones(len(z), bool), np.zeros(len(z), bool)
    if isinstance(contour, Circle | Ellipse):
        offset, axes = z - Discs.exact(contour.center), semi_axes(contour)
        scaled = offset.mid.real / axes[0] + 1j * (offset.mid.imag / axes[1])
        unit = Discs(scaled, above(offset.rad / min(axes) + np.spacing(np.abs(scaled))))
        return unit.upper() < 1, unit.lower() > 1
    if isinstance(contour, Rectangle):
        low, high = z - Discs.exact(contour.lower_left), Discs.exact(contour.upper_right) - z
        margins = np.array([low.mid.real, low.mid.imag, high.mid.real, high.mid.imag])
        radii = np.array([low.rad, low.rad, high.rad, high.rad])
        return np.all(margins > radii, axis=0), np.any(margins < -radii, axis=0)
    if isinstance(contour, Interval):
        ends = Discs.joined([z[None] - Discs.exact(contour.a), Discs.exact(contour.b) - z[None]])
        off = off_the_axis(z)
        between, beyond = ends.mid.real > ends.rad, ends.mid.real < -ends.rad
        return between.all(axis=0) & ~off, beyond.any(axis=0) | off
    return np.zeros(len(z), bool), np.zeros(len(z), bool)


def off_the_axis(z: Discs) -> Bools:
    return np.abs(z.mid.imag) > z.rad
