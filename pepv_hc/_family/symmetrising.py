"""The diagonal similarity that takes the drift out of a sparse matrix.

Convection makes the entries on one side of the diagonal a little larger than those on the other.
The eigenvectors then grow exponentially across the grid, and the eigenvalues lose as many digits.
Sinkhorn's balancing would undo that, but only after n² sweeps. Here the scales are read off along a
spanning tree of the strongest couplings, which is exact if the drift has a potential.
"""

from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array

from pepv_hc._arrays import Real

# Scales that span less than the first gain nothing, and the squares of the second are still
# doubles.
_LEAST_SPAN, _MOST_SPAN = np.log(10), np.log(1e120)


def symmetrising_scales(sizes: Any) -> Real:
    """The d for which sizes[i, j] d[j] / d[i] is most nearly symmetric; ones if that is no gain."""
    from scipy.sparse import csgraph  # Slow to import.

    sizes, n = csr_array(sizes), sizes.shape[0]
    costs = csr_array(sizes.multiply(sizes.T))
    costs.eliminate_zeros()
    costs.data = 1 + np.log(costs.data.max(initial=1)) - np.log(costs.data)
    forest = coo_array(csgraph.minimum_spanning_tree(costs))
    # One more node joins the trees, so that a single search gives every parent.
    roots = np.unique(csgraph.connected_components(forest, directed=False)[1], return_index=True)[1]
    edges = np.append(forest.row, roots), np.append(forest.col, np.full(len(roots), n))
    tree = csr_array((np.ones(len(edges[0])), np.array(edges, np.intc)), shape=(n + 1, n + 1))
    parents = csgraph.breadth_first_order(tree, n, directed=False)[1][:n]
    parents[roots] = roots
    children = np.setdiff1d(np.arange(n), roots)
    logs = np.zeros(n)
    if len(children):
        above = parents[children]
        logs[children] = (np.log(sizes[children, above]) - np.log(sizes[above, children])) / 2
    while (parents != parents[parents]).any():
        logs, parents = logs + logs[parents], parents[parents]
    if not (span := np.ptp(logs)) > _LEAST_SPAN:
        return np.ones(n)
    scales = np.exp((logs - logs.max()) * min(_MOST_SPAN / span, 1))
    return scales if (sizes @ scales / scales).sum() < sizes.sum() else np.ones(n)
