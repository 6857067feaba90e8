"""The steps that a count starts from: short enough to follow the curve and the functions of z."""

import numpy as np

from pepv_hc._arrays import Bools, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._contours.curve import Curve
from pepv_hc._family.family import Functions

# Finer than any detail that a `Curve` knows of itself.
_FINE = 4096
# An arc that is this much longer than its chord may enclose an eigenvalue that the chord misses.
_DETOUR = 1.15
# How far a function may stray from its chord, relative to its size there and its usual size.
_STRAY = 0.25
# Not the midpoint, where a periodic function could agree with the chord by aliasing.
_BETWEEN = 0.382
# Halvings of a step that bring it down to rounding error.
_HALVINGS = 40


def first_steps(functions: Functions, contour: Contour, nodes: int, most: int) -> Real:
    """Sorted t in [0, 1), among them k / nodes. Halving stops once there are more than ``most``."""
    t = np.arange(nodes + 1) / nodes
    for _ in range(_HALVINGS):
        long = _detours(contour, t) | _strays(functions, contour, t)
        if not long.any() or len(t) > most:
            break
        t = np.union1d(t, (t[:-1] + t[1:])[long] / 2)
    return t[:-1]


def _detours(contour: Contour, t: Real) -> Bools:
    if not isinstance(contour, Curve):
        return np.zeros(len(t) - 1, bool)
    fine = np.arange(_FINE + 1) / _FINE
    lengths = np.append(0, np.abs(np.diff(geometry.point(contour, fine))).cumsum())
    arcs = np.diff(np.interp(t, fine, lengths))
    return (arcs > _DETOUR * np.abs(np.diff(geometry.point(contour, t)))) & (np.diff(t) > 1 / _FINE)


def _strays(functions: Functions, contour: Contour, t: Real) -> Bools:
    """A pole just outside would hide an eigenvalue just inside from the determinant's values."""
    if functions.entire:
        return np.zeros(len(t) - 1, bool)
    ends = functions.values(geometry.point(contour, t))
    between = functions.values(geometry.point(contour, t[:-1] + _BETWEEN * np.diff(t)))
    stray = np.abs(between - (1 - _BETWEEN) * ends[:-1] - _BETWEEN * ends[1:])
    sizes = np.abs(ends)
    usual = np.diff(t) @ np.minimum(sizes[:-1], sizes[1:])
    return (stray > _STRAY * (np.maximum(sizes[:-1], sizes[1:]) + usual)).any(axis=1)
