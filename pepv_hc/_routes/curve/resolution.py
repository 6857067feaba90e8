"""What the coefficients alone say about a contour: its balancing, and the nodes that it needs.

Paths follow straight lines in the space of coefficients from node to node. They stay near the true
sheets if each row stays near its chord, so the nodes are doubled until it does. One balancing
serves the whole contour, which is possible only if the rows keep comparable sizes along it.

A *reference contour* is one on which T changes by a good share of itself. Only there can a solution
that exists for every z be told from a sheet on which h is merely small.
"""

import numpy as np

from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._contours.geometry import BETWEEN
from pepv_hc._contours.shapes import Circle
from pepv_hc._family.balance import Balanced, balanced
from pepv_hc._family.family import Family
from pepv_hc._search.analytic import singularity

FEWEST_NODES, _MOST_NODES = 64, 1024
# How far a row may stray from the chord between two nodes, relative to its largest size.
_STRAY = 0.03
# If the rows drift apart by more along the contour, the multiples of h drown the other rows.
_WIDEST_DRIFT = 1e5
# On a reference contour some row changes by the first share of itself, and each function of z makes
# up the second share of some row.
_CHANGE, _SHARE = 0.3, 1e-3
# A reference disc is looked for among these multiples of the radius.
_GROWTHS = 3.0 ** np.arange(1, 26)


def resolution(
    family: Family, contour: Contour, nodes: int = FEWEST_NODES
) -> tuple[Balanced, int] | None:
    """The balanced family and the fewest nodes, from these up, that resolve its coefficients.

    None if the contour is too large.
    """
    sizes = np.abs(
        family.functions.values(geometry.point(contour, (np.arange(nodes) + BETWEEN) / nodes))
    )
    # A geometric mean is not ruled by the one side of the contour on which an exponential is large.
    typical = np.exp(
        np.log(np.maximum(family.magnitudes(sizes), np.finfo(float).tiny)).mean(axis=0)
    )
    scaled = balanced(family, typical)
    system = family.system
    rows = np.log(
        np.maximum(system.row_sums(scaled.family.magnitudes(sizes)), np.finfo(float).tiny)
    )
    if np.ptp(rows, axis=1).max() > np.log(_WIDEST_DRIFT):
        return None
    while nodes <= _MOST_NODES:
        t = np.arange(nodes) / nodes
        ends = scaled.family.coefficients(geometry.point(contour, t))
        chords = (1 - BETWEEN) * ends + BETWEEN * np.roll(ends, -1, axis=0)
        stray = np.abs(
            scaled.family.coefficients(geometry.point(contour, t + BETWEEN / nodes)) - chords
        )
        if (
            system.row_sums(stray).max(axis=0) <= _STRAY * system.row_sums(np.abs(ends)).max(axis=0)
        ).all():
            return scaled, nodes
        nodes *= 2
    return None


def reference_contour(family: Family, contour: Contour) -> Contour:
    """The contour, or the disc about it, on which the way that T depends on z is plainest."""
    center, radius = geometry.bounding_disc(contour)
    best = _variation(family, contour)
    for disc in (Circle(center, radius * growth) for growth in _GROWTHS):
        if best >= 1 or singularity(family.functions, disc):
            break
        variation = _variation(family, disc)
        if variation < best:
            break
        contour, best = disc, variation
    return contour


def _variation(family: Family, contour: Contour) -> float:
    """One or more on a reference contour."""
    resolved = resolution(family, contour)
    if resolved is None:
        return 0.0
    family, z = resolved[0].family, geometry.point(contour, np.arange(1, 8) / 7.3)
    sums, rows = family.system.row_sums, family.coefficients(z)
    parts = sums(family.magnitudes(np.diag(np.abs(family.functions.values(z)).max(axis=0))))
    sizes = np.maximum(parts.sum(axis=0), np.finfo(float).tiny)
    change = (sums(np.abs(rows - rows[0])) / sizes).max()
    shares = (parts / sizes).max(axis=1)
    return float(min(change / _CHANGE, shares[shares > 0].min(initial=1) / _SHARE))
