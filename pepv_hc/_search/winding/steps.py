"""The steps of a count: short enough to follow the curve and the functions of z."""

import numpy as np

from pepv_hc._arrays import EPS, Bools, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._contours.curve import Curve
from pepv_hc._contours.geometry import BETWEEN
from pepv_hc._family.family import Functions
from pepv_hc._search.winding.unwrapping import NoCountError

# Beyond this, subdividing the region is cheaper.
MOST_NODES = 8192
# In periods of the contour. A zero nearer than this is on the contour for all we can tell.
_SHORTEST_STEP = 1e-11
# Finer than any detail that a `Curve` knows of itself.
_FINE = 4096
# An arc that is this much longer than its chord may enclose an eigenvalue that the chord misses.
_DETOUR = 1.15
# How far a function may stray from its chord, relative to its size there and its usual size.
_STRAY = 0.25


def shortest_step(contour: Contour) -> float:
    """In periods. A zero that a step this short does not pass is on the contour."""
    center, radius = geometry.bounding_disc(contour)
    return max(_SHORTEST_STEP, 16 * EPS * abs(center) / radius)


def first_steps(functions: Functions, contour: Contour, nodes: int) -> Real:
    """Sorted t in [0, 1), among them k / nodes."""
    t = np.arange(nodes + 1) / nodes
    while len(t) <= MOST_NODES:
        long = _strays(functions, contour, t) & (np.diff(t) > _SHORTEST_STEP)
        if isinstance(contour, Curve):  # The other shapes are straight or smooth between these t.
            long |= detours(contour, t)
        if not long.any():
            return t[:-1]
        t = np.union1d(t, (t[:-1] + t[1:])[long] / 2)
    raise NoCountError("T varies too much along the contour", unlucky=False)


def detours(contour: Contour, t: Real) -> Bools:
    """In which of the steps between these rising parameters the contour strays from the chord."""
    fine = np.arange(_FINE + 1) / _FINE
    lengths = np.append(0, np.abs(np.diff(geometry.point(contour, fine))).cumsum())
    arcs = np.diff(np.interp(t % 1, fine, lengths) + t // 1 * lengths[-1])
    chords = np.abs(np.diff(geometry.point(contour, t % 1)))
    return (arcs > _DETOUR * chords) & (np.diff(t) > 1 / _FINE)


def _strays(functions: Functions, contour: Contour, t: Real) -> Bools:
    """A pole just outside would hide an eigenvalue just inside from the determinant's values."""
    if functions.entire:
        return np.zeros(len(t) - 1, bool)
    ends = functions.values(geometry.point(contour, t))
    between = functions.values(geometry.point(contour, t[:-1] + BETWEEN * np.diff(t)))
    stray = np.abs(between - (1 - BETWEEN) * ends[:-1] - BETWEEN * ends[1:])
    sizes = np.abs(ends)
    usual = np.diff(t) @ np.minimum(sizes[:-1], sizes[1:])
    return (stray > _STRAY * (np.maximum(sizes[:-1], sizes[1:]) + usual)).any(axis=1)
