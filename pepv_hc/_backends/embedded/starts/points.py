"""Lattice points: which of a support matter, and the form in which kernels read them."""

from typing import NamedTuple

import numpy as np

from pepv_hc._arrays import Bools, Ints
from pepv_hc._kernels.jit import kernel


class SparsePoints(NamedTuple):
    """Point p has the coordinates ``values[k]`` on ``axes[k]``, for k in [first[p], first[p+1])."""

    first: Ints
    axes: Ints
    values: Ints


def sparse_points(points: Ints) -> SparsePoints:
    rows, axes = np.nonzero(points)
    first = np.searchsorted(rows, np.arange(len(points) + 1))
    return SparsePoints(*(np.array(a, dtype=np.int64) for a in (first, axes, points[rows, axes])))


def outer_points(support: Ints) -> Ints:
    """The distinct rows, without those that lie midway between two others.

    The convex hull is unchanged. Of a dense support only the vertices are left.
    """
    points = np.array(support[np.lexsort(support.T[::-1])], dtype=np.int64, order="C")
    points = points[np.append(True, (points[1:] != points[:-1]).any(axis=1))]
    midway = np.zeros(len(points), dtype=bool)
    mark_midpoints(points, midway)
    return points[~midway]


@kernel
def mark_midpoints(points: Ints, midway: Bools) -> None:
    """The points are distinct and in lexicographic order, which addition respects."""
    count, n = points.shape
    for p in range(count):
        below, above = p - 1, p + 1
        while below >= 0 and above < count and not midway[p]:
            excess = 0
            for j in range(n):
                excess = points[below, j] + points[above, j] - 2 * points[p, j]
                if excess != 0:
                    break
            if excess > 0:
                below -= 1
            elif excess < 0:
                above += 1
            else:
                midway[p] = True
