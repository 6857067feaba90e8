"""From the poles of a pencil to eigenvalues: known ones, new ones, or circles to look at.

Quadrature error makes poles that are no eigenvalues, most of all at a corner. They are light, so
they come last, and refining stops as soon as it fails and the count shows nothing to be missing.
"""

from collections.abc import Callable, Iterator

import numpy as np

from pepv_hc._arrays import Bools, Complex
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._contours.shapes import Circle
from pepv_hc._pairs.clusters import clusters
from pepv_hc._pairs.linear.eigenvalue import Eigenvalue
from pepv_hc._pairs.linear.spectrum import Spectrum
from pepv_hc._search.matching import FRINGE, placement_error
from pepv_hc._search.power_sums import circle_at
from pepv_hc._tracking.progress import Progress

# Lengths are relative to the radius of the contour.
# Failures in excess of the successes, after which the poles are too blurred to be worth refining.
_MOST_FAILURES = 12
# In a row. One failure says little, and a count costs nodes near eigenvalues not yet found.
_FAILURES_BEFORE_COUNT = 2
# The gaps within a group of poles, and the least radius of a circle round it. A small circle may
# miss a blurred pole; a large one may have other zeros near it.
_LOOKS = ((0.03, 1e-3), (np.inf, 1.0))
# Noise scatters a pole of order m; at the m-th root of this times as far, it is small again.
_CLEAR = 1e6


def refine_candidates(
    refine: Callable[[complex], Eigenvalue | None],
    spectrum: Spectrum,
    poles: Complex,
    contour: Contour,
    progress: Progress,
    counted: Callable[[], bool],
) -> Complex:
    """Add the eigenvalues that ``refine`` reaches, and return the poles that are left."""
    center, radius = geometry.bounding_disc(contour)
    poles = poles[np.abs(poles - center) < 2 * radius]
    if not len(poles):
        return poles
    inside = contour.contains(poles)
    near = ~inside & (geometry.distance(contour, poles) < FRINGE * radius)
    poles = np.concatenate([poles[inside], poles[near]])
    left = _unexplained(spectrum, poles, radius)
    progress.expect(int(left.sum()))
    credit, failures = _MOST_FAILURES, 0
    for k in np.flatnonzero(left):
        if left[k] and credit:
            new = refine(complex(poles[k]))
            if new and spectrum.add(new):
                left[k] = False
                _claim(new, new.multiplicity - 1, poles, left, radius)
                credit, failures = credit + 1, 0
            else:
                credit, failures = credit - 1, failures + 1
                if failures == _FAILURES_BEFORE_COUNT and counted():
                    credit = 0
        progress.advance(1, "refining")
    return poles[left]


def suspect_circles(
    spectrum: Spectrum, poles: Complex, contour: Contour
) -> Iterator[Iterator[Circle]]:
    """Ever coarser rounds of circles about groups of poles, less those that get explained."""
    radius = geometry.bounding_disc(contour)[1]
    known = {id(entry) for entry in spectrum.entries}
    for link, least in _LOOKS:
        left = np.ones(len(poles), bool)
        for entry in spectrum.entries:
            if id(entry) not in known:
                _claim(entry, entry.multiplicity, poles, left, radius)
        groups = (poles[left][members] for members in clusters(poles[left], link * radius))
        yield (_circle_about(group, least * radius, radius) for group in groups)


def _circle_about(group: Complex, least: float, radius: float) -> Circle:
    center = complex(group.mean())
    clear = np.abs(group - center).max() * max(3, _CLEAR ** (1 / len(group)))
    return circle_at(center, max(min(clear, radius / 4), least))


def _unexplained(spectrum: Spectrum, poles: Complex, radius: float) -> Bools:
    left = np.ones(len(poles), bool)
    if len(poles):
        for entry in spectrum.entries:
            if abs(entry.z - poles[0]) < 4 * radius:
                _claim(entry, entry.multiplicity, poles, left, radius)
    return left


def _claim(entry: Eigenvalue, count: int, poles: Complex, left: Bools, radius: float) -> None:
    """Strike from ``left`` the ``count`` nearest poles that the eigenvalue can account for."""
    order = entry.multiplicity - entry.basis.shape[1] + 1
    gaps = np.where(left, np.abs(poles - entry.z), np.inf)
    nearest = np.argsort(gaps)[:count]
    left[nearest[gaps[nearest] < radius * placement_error(order)]] = False
