"""Whether the functions of z are analytic and finite in a region, judged from their values."""

import numpy as np

from pepv_hc._arrays import EPS, Complex
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._errors import OutsideMethodError
from pepv_hc._family.family import Functions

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


def require_analytic(functions: Functions, contour: Contour) -> None:
    if complaint := singularity(functions, contour):
        raise OutsideMethodError(
            f"{complaint}; T must be analytic and finite in the region, so choose a contour that "
            "leaves that place out or, for a pole, multiply the rows by its denominator."
        )


def singularity(functions: Functions, contour: Contour) -> str | None:
    """What keeps the functions from being analytic and finite in the region, if anything does."""
    if functions.entire:
        # By the maximum principle, what is finite on the contour is finite inside.
        z = geometry.point(contour, np.arange(256) / 256)
        return _not_finite(functions, z, functions.values(z))
    return _cauchy_violation(functions, contour) or _not_holomorphic(functions, contour)


def _not_finite(functions: Functions, z: Complex, values: Complex) -> str | None:
    # Squares of the values must be finite too.
    bad = np.argwhere(~(np.abs(values) < 1e150))
    if not len(bad):
        return None
    return f"{functions.names[bad[0, 1]]} is not finite, or overflows, at {z[bad[0, 0]]:.6g}"


def _cauchy_violation(functions: Functions, contour: Contour) -> str | None:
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
            return f"{functions.names[wrong[0]]} has a pole or a branch cut inside the contour"
        width /= 2
        starts = np.concatenate([starts[~done], starts[~done] + width])
        if len(starts) > _MOST_PANELS:
            break
    panel, which = np.argwhere(rough)[0]
    return (
        f"{functions.names[which]} is not smooth on the contour near {a[panel, 0]:.6g}, where it "
        "has a pole, a branch cut or noise"
    )


def _not_holomorphic(functions: Functions, contour: Contour) -> str | None:
    """Catch a black box such as |z|, which a circle about zero cannot tell from a constant."""
    center, radius = geometry.bounding_disc(contour)
    boundary = geometry.point(contour, np.arange(16) / 16)
    candidates = (0.37 * boundary[:, None] + 0.63 * boundary).ravel()
    candidates = candidates[contour.contains(candidates)]
    if not len(candidates):
        return None
    room = geometry.distance(contour, candidates)
    best = np.argmax(room)
    turn = np.exp(2j * np.pi * (np.arange(32) + 0.3) / 32)
    z = candidates[best] + room[best] / 256 * turn
    values = functions.values(z)
    if complaint := _not_finite(functions, z, values):
        return complaint
    noise = _VIOLATION + 1e3 * EPS * abs(center) / radius
    largest = np.abs(functions.values(boundary)).max(axis=0)
    wrong = np.flatnonzero(np.abs(turn @ values) / len(turn) > noise * largest)
    return f"{functions.names[wrong[0]]} is not analytic inside the contour" if len(wrong) else None
