"""Where a contour crosses a branch cut, which is where a function g crosses the negative axis.

A step along the contour is halved for as long as g, which strays from its chord by about what its
midpoint does, may reach that axis. So a cut that only clips the contour is found too.
"""

import numpy as np

from pepv_hc._arrays import EPS, Complex
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._family.family import Functions

_FIRST_STEPS = 256
# A step that resolves g strays from its chord by less than this many times what its midpoint does.
_STRAY = 4
# More steps than this at once mean that g is noise.
_MOST_STEPS = 2**16


@np.errstate(all="ignore")
def crossings(function: Functions, contour: Contour) -> tuple[Complex, float] | None:
    """The places, and a bound on their errors. None if they cannot be told."""
    center, radius = geometry.bounding_disc(contour)

    def at(t: np.ndarray) -> Complex:
        return function.values(geometry.point(contour, t % 1))[:, 0]

    t, step = (np.arange(_FIRST_STEPS) + geometry.BETWEEN) / _FIRST_STEPS, 1 / _FIRST_STEPS
    first = at(t)
    last, found = np.roll(first, -1), []
    while len(t) and step > 8 * EPS:
        if len(t) > _MOST_STEPS:
            return None
        step /= 2
        middle = at(t + step)
        three, stray = np.array([first, middle, last]), _STRAY * (middle - (first + last) / 2)
        crosses = (three.imag.min(axis=0) < 0) & (three.imag.max(axis=0) > 0)
        grazes = np.abs(three.imag).min(axis=0) < np.abs(stray.imag) - 64 * EPS * np.abs(middle)
        unresolved = np.abs(stray) > np.abs(three).min(axis=0)
        left = three.real.min(axis=0) <= np.abs(stray)
        found.append(t[crosses & (middle.imag == 0) & (middle.real <= 0)] + step)
        keep = ((crosses | grazes) & left) | unresolved
        t = np.concatenate([t[keep], t[keep] + step])
        first, last = (
            np.concatenate([a[keep], b[keep]]) for a, b in ((first, middle), (middle, last))
        )
    found.append(t[np.sign(first.imag) * np.sign(last.imag) < 0])
    return geometry.point(contour, np.concatenate(found) % 1), 64 * EPS * (radius + abs(center))
