"""Grouping points that are close together."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array

from pepv_hc._arrays import Complex, Ints


def components(count: int, i: ArrayLike, j: ArrayLike) -> list[Ints]:
    """Of the graph on so many points with an edge from each i to its j, the largest first."""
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
    return components(len(z), *np.nonzero(np.abs(z[:, None] - z) < link))
