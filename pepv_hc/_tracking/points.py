"""Comparing sets of points of a product of projective spaces.

Such a point has coordinates only up to a phase in each group. So points are sorted by a key that no
phase changes, and those with near keys are compared by the angles between them.
"""

import numpy as np

from pepv_hc._arrays import Bools, Complex, Ints, Real
from pepv_hc._family.system import System
from pepv_hc._tracking.boxes import generic_numbers as generic_numbers
from pepv_hc._tracking.boxes import near_keys as near_keys

# Tracked points are good to about 1e-12, and no tracker keeps much nearer solutions apart.
SAME_POINT = 1e-8


def distances(system: System, a: Complex, b: Complex) -> Real:
    """The sines of the angles between unit points, accurate even when tiny. They broadcast."""
    total = np.zeros(())
    for group in system.group_slices:
        u, v = a[..., group], b[..., group]
        gap = v - u * np.sum(u.conj() * v, axis=-1, keepdims=True)
        total = total + np.sum(gap.real**2 + gap.imag**2, axis=-1)
    return np.sqrt(total)


def keys(system: System, points: Complex) -> Real:
    """A number for each unit point. Two keys differ by no more than their points' distance."""
    form = generic_numbers(system.variables) / system.variables
    return sum((np.abs(points[..., g] @ form[g]) for g in system.group_slices), np.zeros(()))


def matches(system: System, a: Complex, b: Complex) -> tuple[Ints, Ints]:
    """The indices (i, j) of all pairs with a[i] the same point as b[j]."""
    i, j = near_keys(keys(system, a), keys(system, b), SAME_POINT)
    same = np.ones(len(i), bool)
    # In pieces, since whole copies of the points would double the memory of a large run.
    unsure = np.flatnonzero(i != j) if a is b else np.arange(len(i))
    for piece in np.array_split(unsure, len(unsure) // 2**14 + 1):
        same[piece] = distances(system, a[i[piece]], b[j[piece]]) < SAME_POINT
    return i[same], j[same]


def distinct(system: System, points: Complex) -> Complex:
    """The points, with each kept only where it first occurs."""
    later, earlier = matches(system, points, points)
    return np.delete(points, later[later > earlier], axis=0)


def repeated(system: System, points: Complex) -> Bools:
    """Which points occur more than once. A row of NaN matches no point, not even itself."""
    return np.bincount(matches(system, points, points)[0], minlength=len(points)) > 1
