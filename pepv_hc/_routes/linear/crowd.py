"""All the eigenvalues of a small dense problem in one contour, however many there are.

Here a factorisation costs less than the Python around it, so each step takes all its points at
once. Rational fits estimate the zeros of det T, Newton's method refines them, and the winding
number of det T, divided by those that are known, says whether any is missing. If so the search is
repeated on that quotient, in which the missing ones stand alone. What it leaves goes to the pencil.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import Complex
from pepv_hc._contours import geometry
from pepv_hc._contours.shapes import Circle
from pepv_hc._pairs.linear.eigenvalue import Eigenvalue
from pepv_hc._pairs.linear.simple import log_slopes, polished, simple_eigenvalues
from pepv_hc._pairs.linear.spectrum import Spectrum
from pepv_hc._routes.linear.samples import Samples
from pepv_hc._search.matching import look_closer
from pepv_hc._search.residues import sightings
from pepv_hc._search.winding.from_slopes import SlopeWinding, log_product
from pepv_hc._search.winding.unwrapping import NoCountError

# Each pass at least halves the steps that cannot be believed, and none is below 1e-11.
_PASSES = 40
# With a radius this much larger than a box, differences still have nine digits on its scale.
_DWARFED = 30.0

_Cluster = tuple[Circle, int]


@dataclass
class Crowd:
    """Adds to the spectrum. ``refine`` and ``look`` are as for `LinearExtraction`.

    Attributes
    ----------
    allowed
        Whether T is known to be analytic at a point.
    """

    samples: Samples
    spectrum: Spectrum
    refine: Callable[[complex], Eigenvalue | None]
    look: Callable[[Circle], None]
    allowed: Callable[[complex], bool]

    def __post_init__(self) -> None:
        self._contour, self._linear = self.samples.contour, self.samples.linear
        self._radius = geometry.bounding_disc(self._contour)[1]

    def settle(self) -> bool:
        """Whether the count shows that nothing inside is missing."""
        before, found = -1, self.spectrum.count_in(self._contour)
        while found > before:
            self._search()
            if self._is_complete():
                return True
            before, found = found, self.spectrum.count_in(self._contour)
        return False

    def _is_complete(self) -> bool:
        known, offset = self.spectrum.around(self._contour), self.samples.rng.uniform(0.2, 0.8)
        try:
            count = SlopeWinding(self._logs, self._linear.functions, self._contour, offset)
            return count.remainder(known, np.ones(len(known)), _PASSES).missing == 0
        except NoCountError:  # An eigenvalue on the contour may be yet to come.
            return False

    def _logs(self, z: Complex) -> tuple[Complex, Complex]:
        values = self._linear.functions.values(z)
        return self.samples.logs_from(values), log_slopes(self._linear, z, values, self._radius)

    def _search(self) -> None:
        samples, known = self.samples, self.spectrum.around(self._contour)

        def logs(z: Complex) -> Complex:
            whole = samples.logs_from(self._linear.functions.values(z))
            return whole - log_product(z, known, np.ones(len(known)))[0]

        # A callable may raise, or never return, where its author did not expect it to be called.
        black_box = not self._linear.extended.formulas
        seen = sightings(logs, self._contour, samples.rng, confined=black_box)
        starts, sizes = np.array(seen.simple, complex), np.array(seen.sizes)
        # It is differenced with a share of the radius, which must not dwarf an estimate's own box.
        ratios = np.maximum(self._radius / sizes, 1) if black_box else np.ones(len(sizes))
        levels = np.floor(np.log(ratios) / np.log(_DWARFED))
        for level in np.unique(levels).tolist():
            self._add(starts[levels == level], self._radius / _DWARFED**level)
        look_closer([self._unexplained(seen.clusters, known)], self._look, lambda: False)

    def _unexplained(self, clusters: list[_Cluster], known: Complex) -> Iterator[_Cluster]:
        """The outermost circles that lack zeros, with all that they hold, ``known`` or not."""
        centers, radii = np.zeros(0, complex), np.zeros(0)
        for circle, new in clusters:
            if (np.abs(centers - circle.center) < radii).any():
                continue
            centers, radii = np.append(centers, circle.center), np.append(radii, circle.radius)
            count = new + int(circle.contains(known).sum())
            lacking = self.spectrum.count_in(circle) < count
            if lacking and geometry.reaches(self._contour, circle.center, circle.radius):
                yield circle, count

    def _look(self, cluster: _Cluster) -> bool:
        """Whether that found anything. Newton's method is cheaper, and finds what is semisimple."""
        circle, count = cluster
        before = self.spectrum.count_in(circle)
        if self._linear.n > 1 and (new := self.refine(circle.center)):
            self.spectrum.add(new)
        if self.spectrum.count_in(circle) < count:
            self.look(circle)
        return self.spectrum.count_in(circle) > before

    def _add(self, starts: Complex, radius: float) -> None:
        z = polished(self._linear, starts, radius)
        found = simple_eigenvalues(self._linear, z, radius)
        # T is analytic on the contour too, so an eigenvalue there needs no test of its own.
        errors = np.array([each.error if each else 0 for each in found])
        near = self._contour.contains(z)
        if not near.all():
            near[~near] = geometry.distance(self._contour, z[~near]) <= errors[~near]
        for start, plain, inside in zip(z.tolist(), found, near.tolist(), strict=True):
            if (inside or self.allowed(start)) and (new := plain or self.refine(start)):
                self.spectrum.add(new)
