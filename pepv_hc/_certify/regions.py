"""On which side of a contour a disc is, and discs that cover a contour."""

import numpy as np
from flint import acb, arb

from pepv_hc._arrays import Bools, Real
from pepv_hc._certify.discs import Discs, above
from pepv_hc._certify.krawczyk import PRECISION, ball
from pepv_hc._contours.base import Contour
from pepv_hc._contours.interval import Interval
from pepv_hc._contours.shapes import Circle, Ellipse, Rectangle
from pepv_hc._precision import working_precision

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


def arcs(shape: Shape, starts: Real, ends: Real) -> Discs:
    """Discs that hold arcs of the curve, which goes round once, anticlockwise, from 0 to 1.

    No arc of a rectangle may have a multiple of 1/4, where the corners are, in its interior.
    """
    middles, reaches = [], []
    with working_precision(PRECISION):
        for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
            t, half = (arb(start) + end) / 2, (arb(end) - start) / 2
            if isinstance(shape, Rectangle):
                side, (low, high) = int(4 * start), (shape.lower_left, shape.upper_right)
                corners = [low, complex(high.real, low.imag), high, complex(low.real, high.imag)]
                first, last = ball(corners[side]), ball(corners[(side + 1) % 4])
                middles.append(first + (4 * t - side) * (last - first))
                reaches.append(4 * half * (last - first))
            else:
                (a, b), (sin, cos) = semi_axes(shape), (2 * t).sin_cos_pi()
                middles.append(ball(shape.center) + acb(a * cos, b * sin))
                sin, cos = (2 * arb(start).union(arb(end))).sin_cos_pi()
                reaches.append(2 * arb.pi() * half * acb(a * sin, b * cos))
        found = Discs.of(middles)
        return Discs(found.mid, above(found.rad + Discs.of(reaches).upper()))


def bounding_box(shape: Shape) -> tuple[Real, Real]:
    """The least and the largest real and imaginary parts of a rectangle that holds the region."""
    if isinstance(shape, Rectangle):
        low, high = shape.lower_left, shape.upper_right
        return np.array([low.real, low.imag]), np.array([high.real, high.imag])
    center, axes = np.array([shape.center.real, shape.center.imag]), np.array(semi_axes(shape))
    return np.nextafter(center - axes, -np.inf), np.nextafter(center + axes, np.inf)
