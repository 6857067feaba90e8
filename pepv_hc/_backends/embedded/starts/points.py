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


def outer_rows(support: Ints) -> Ints:
    """The numbers of the distinct rows, without those that lie midway between two others.

    The convex hull is unchanged. Of a dense support only the vertices are left.
    """
    rows = np.lexsort(support.T[::-1])
    points = np.array(support[rows], dtype=np.int64, order="C")
    distinct = np.ones(len(rows), dtype=bool)
    distinct[1:] = (points[1:] != points[:-1]).any(axis=1)
    rows = rows[distinct]
    midway = np.zeros(len(rows), dtype=bool)
    mark_midpoints(points[distinct], midway)
    return rows[~midway]


@kernel("finds the inner points of supports")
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
