"""Single-linkage clustering: the connected components of the graph of points that are close."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array

from pepv_hc._arrays import Complex, Ints
from pepv_hc._tracking.boxes import overlaps


def components(count: int, i: ArrayLike, j: ArrayLike) -> list[Ints]:
    """The connected components of the graph with edges (i, j), the largest first.

    For the edges of `overlaps` they are the clusters of error boxes, and for those of a permutation
    its cycles. The indices in each are sorted.
    """
    from scipy.sparse.csgraph import connected_components  # Slow to import.

    if not count:
        return []
    edges = np.asarray(i, np.intc), np.asarray(j, np.intc)
    graph = coo_array((np.ones(len(edges[0]), bool), edges), shape=(count, count))
    labels = connected_components(graph, directed=False)[1]
    groups = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    return sorted(groups, key=len, reverse=True)


def clusters(z: Complex, link: float) -> list[Ints]:
    """The indices of each chain of values with steps below ``link``, the largest chain first."""
    discs = z[:, None], np.full((len(z), 1), link / 2)
    i, j = overlaps(*discs, *discs)
    linked = np.abs(z[i] - z[j]) < link  # Discs that only touch are not linked.
    return components(len(z), i[linked], j[linked])
