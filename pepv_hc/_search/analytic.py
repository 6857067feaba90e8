"""Whether the functions of z are analytic and finite in a region, judged from their values.

By Cauchy's theorem, the integrals of φ(z) z^k round the contour all vanish if φ is analytic inside.
They are taken over panels that are halved until they resolve φ. Halving never ends where a pole or
a cut is on the contour, and spreads to every panel where the values are noise.

A singularity that is faint on the contour passes this test. `places` and `parts` look for those.
"""

from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import EPS, Complex
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._contours.shapes import Circle
from pepv_hc._family.family import Functions
from pepv_hc._pairs.linear.singular import CALLABLE_CANCELS

_GAUSS_POINTS = 16
_FIRST_PANELS = 64
# The highest order of a pole at the centre that the moments show.
_MOMENTS = 64
# What Cauchy's theorem may miss by, relative to the integrand: well above the panels' error.
_VIOLATION = 1e-9
# The last Legendre coefficients of a resolved panel. Gauss's rule errs by about their square.
_RESOLVED = 1e-7
# A panel halved this often is 1e-12 of the contour, so the trouble is on the contour itself.
_DEEPEST = 34
# More panels than this at once means noise everywhere, not a few singular points.
_MOST_PANELS = 4096
# This leaves room for sums of the values, and for their derivatives.
_LARGEST = 1e300


@dataclass(frozen=True)
class Obstacle:
    """Why a function is not analytic and finite in a region.

    Attributes
    ----------
    inside
        Whether the contour itself is clear of it.
    lasting
        Whether no contour round the ``place`` will do, as one may for a pole or for overflow.
    noise
        Whether the values are noise or nowhere analytic, which a smaller contour will meet too.
    exact
        Whether the ``place`` is the singularity itself.
    """

    name: str
    complaint: str
    place: complex | None = None
    remark: str = ""
    inside: bool = False
    lasting: bool = False
    noise: bool = False
    exact: bool = False

    def __str__(self) -> str:
        place = self.place
        if place is not None and self.exact and not place.imag:
            place = place.real
        where = "" if place is None else f" {'at' if self.exact else 'near'} {place:.6g}"
        return f"{self.name} {self.complaint}{where}{self.remark}"


class AnalyticDomain:
    """Where the functions are known to be analytic: a region, and discs that reach out of it."""

    def __init__(self, functions: Functions, region: Contour) -> None:
        self._functions, self._parts = functions, [region]

    def add(self, contour: Contour) -> None:
        """One that `singularity` has passed."""
        self._parts.append(contour)

    def holds(self, z: complex) -> bool:
        """A point outside is added if a disc about it that overlaps a known part is analytic."""
        if self._functions.entire or any(part.contains(z) for part in reversed(self._parts)):
            return True
        center, radius = geometry.bounding_disc(self._parts[0])
        gap = min(float(geometry.distance(part, z)) for part in self._parts)
        if not gap < radius:
            return False
        disc = Circle(z, 1.5 * gap + EPS**0.5 * radius + 1e4 * EPS * abs(center))
        if singularity(self._functions, disc):
            return False
        self.add(disc)
        return True


def singularity(functions: Functions, contour: Contour) -> str | None:
    """What keeps the functions from being analytic and finite in the region, if anything does."""
    found = obstacle(functions, contour)
    return str(found) if found else None


def obstacle(functions: Functions, contour: Contour) -> Obstacle | None:
    if functions.entire:
        # By the maximum principle, what is finite on the contour is finite inside.
        z = geometry.point(contour, np.arange(256) / 256)
        return _not_finite(functions, z, functions.values(z))
    return _cauchy_violation(functions, contour)


def _not_finite(functions: Functions, z: Complex, values: Complex) -> Obstacle | None:
    bad = np.argwhere(~(np.abs(values) < _LARGEST))
    if not len(bad):
        return None
    return Obstacle(functions.names[bad[0, 1]], "is not finite, or overflows,", z[bad[0, 0]])


def _cauchy_violation(functions: Functions, contour: Contour) -> Obstacle | None:
    """Integrate over chords, which are halved until they resolve the functions."""
    center, radius = geometry.bounding_disc(contour)
    points, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
    legendre = np.polynomial.legendre.legvander(points, _GAUSS_POINTS - 1)
    tail = (legendre[:, -2:] * weights[:, None]).T * _GAUSS_POINTS
    starts, width = np.arange(_FIRST_PANELS) / _FIRST_PANELS, 1 / _FIRST_PANELS
    moments, size = np.zeros((_MOMENTS, 1), complex), np.zeros(1)
    rounding = 1e3 * EPS * (1 + abs(center) / radius)
    for _ in range(_DEEPEST):
        a, b = (
            geometry.point(contour, starts)[:, None],
            geometry.point(contour, starts + width)[:, None],
        )
        z = (a + b) / 2 + (b - a) / 2 * points
        values = functions.values(z.ravel())
        if complaint := _not_finite(functions, z.ravel(), values):
            return complaint
        values = values.reshape(*z.shape, -1)
        allowed = max(_RESOLVED, rounding) * np.abs(values).max(axis=1) + rounding * size
        rough = np.abs(tail @ values).max(axis=1) > allowed
        done = ~rough.any(axis=1)
        steps = ((b - a)[done] / (2 * radius) * weights).reshape(-1, 1)
        terms = values[done].reshape(len(steps), values.shape[2]) * steps
        powers = np.vander((z[done].ravel() - center) / radius, _MOMENTS, increasing=True)
        moments, size = moments + powers.T @ terms, size + np.abs(terms).sum(axis=0)
        if done.all():
            wrong = np.flatnonzero(np.abs(moments).max(axis=0) > max(_VIOLATION, rounding) * size)
            if not len(wrong):
                return None
            what = "has a pole or a branch cut inside the contour"
            return Obstacle(functions.names[wrong[0]], what, inside=True)
        width /= 2
        starts = np.concatenate([starts[~done], starts[~done] + width])
        if len(starts) > _MOST_PANELS:
            break
    panel, which = np.argwhere(rough)[rough.sum() // 2]
    name, place = functions.names[which], a[panel]
    # Noise is rough everywhere, or a staircase with more steps than a function has cuts.
    if functions.singularities() is None and len(starts) > _FIRST_PANELS:
        return Obstacle(name, "has lost its digits", place[0], f", {CALLABLE_CANCELS}", noise=True)
    if len(starts) > _MOST_PANELS:
        return Obstacle(name, "varies too fast along the contour", place[0])
    return Obstacle(name, "has a pole or a branch cut on the contour", place[0])
