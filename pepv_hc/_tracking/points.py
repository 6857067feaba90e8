"""Comparing sets of points of a product of projective spaces."""

from functools import cache

import numpy as np

from pepv_hc._arrays import Bools, Complex, Ints, Real
from pepv_hc._family.system import System

# Tracked points are good to about 1e-12, and no tracker keeps much nearer solutions apart.
SAME_POINT = 1e-8


@cache
def generic_numbers(count: int) -> Complex:
    """Numbers of modulus one that stand in no simple relation, the same in every run."""
    numbers = np.exp(1j * np.sqrt(2) * np.arange(1, count + 1) ** 2.5)
    numbers.setflags(write=False)
    return numbers


def distances(system: System, a: Complex, b: Complex) -> Real:
    """The sines of the angles between unit points, accurate even when tiny. They broadcast."""
    total = np.zeros(())
    for group in system.group_slices:
        u, v = a[..., group], b[..., group]
        gap = v - u * np.sum(u.conj() * v, axis=-1, keepdims=True)
        total = total + np.sum(gap.real**2 + gap.imag**2, axis=-1)
    return np.sqrt(total)


def keys(system: System, points: Complex) -> Real:
    """A number for each unit point, which moves no more than the point does."""
    form = generic_numbers(system.variables) / system.variables
    return sum((np.abs(points[..., g] @ form[g]) for g in system.group_slices), np.zeros(()))


def near_keys(wanted: Real, offered: Real, reach: Real | float) -> tuple[Ints, Ints]:
    """The indices (i, j) of all pairs with offered[j] within ``reach`` of wanted[i], by sorting."""
    order = np.argsort(offered)
    low = np.searchsorted(offered[order], wanted - reach)
    counts = np.searchsorted(offered[order], wanted + reach) - low
    i = np.repeat(np.arange(len(wanted)), counts)
    return i, order[np.arange(len(i)) + np.repeat(low + counts - np.cumsum(counts), counts)]


def matches(system: System, a: Complex, b: Complex) -> tuple[Ints, Ints]:
    """The indices (i, j) of all pairs with a[i] the same point as b[j]."""
    i, j = near_keys(keys(system, a), keys(system, b), SAME_POINT)
    same = np.ones(len(i), bool)
    # In pieces, since whole copies of the points would double the memory of a large run.
    unsure = np.flatnonzero(i != j) if a is b else np.arange(len(i))
    for piece in np.array_split(unsure, len(unsure) // 2**14 + 1):
        same[piece] = distances(system, a[i[piece]], b[j[piece]]) < SAME_POINT
    return i[same], j[same]


def repeated(system: System, points: Complex) -> Bools:
    """Which points occur more than once. Rows of NaN occur nowhere."""
    return np.bincount(matches(system, points, points)[0], minlength=len(points)) > 1
