"""Grouping values of z that are close together."""

import numpy as np

from pepv_hc._arrays import Complex, Ints


def clusters(z: Complex, link: float) -> list[Ints]:
    """The indices of each chain of values with steps below ``link``, the largest chain first."""
    near = np.abs(z[:, None] - z) < link
    labels = np.arange(len(z))
    while ((merged := np.where(near, labels, len(z)).min(axis=1, initial=len(z))) != labels).any():
        labels = merged
    return sorted(
        (np.flatnonzero(labels == label) for label in np.unique(labels)), key=len, reverse=True
    )
