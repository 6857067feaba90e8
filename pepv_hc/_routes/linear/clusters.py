"""Deciding whether a cluster of zeros of det T is one eigenvalue or several.

If the input has the digits, and the problem is small, the endgame decides. Otherwise the zeros are
one eigenvalue if their power sums differ from those of one point by no more than rounding the input
explains. Zeros that the power sums show to be apart are never merged: they are placed by Prony's
method, or left missing.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from pepv_hc._contours.shapes import Circle
from pepv_hc._pairs.linear.defective import is_null_at, merged
from pepv_hc._pairs.linear.determinant import eigenvalue_at, eigenvalue_near
from pepv_hc._pairs.linear.ends import determinant_zeros
from pepv_hc._pairs.linear.point import Linear
from pepv_hc._pairs.linear.spectrum import Spectrum
from pepv_hc._search.power_sums import INSEPARABLE, Cluster, Sampler, circle_at
from pepv_hc._search.prony import Zero, distinct_zeros
from pepv_hc._tracking.runner import Runner


@dataclass
class Clusters:
    """Adds multiple eigenvalues to the spectrum. A ``radius`` is that of the contour at hand.

    Attributes
    ----------
    unsure
        Eigenvalues whose number of eigenvectors the input does not determine.
    """

    linear: Linear
    spectrum: Spectrum
    runner: Runner
    unsure: list[complex] = field(default_factory=list)

    def settle(self, cluster: Cluster, radius: float) -> None:
        """Add all the zeros in its circle as the endgame finds them, or none."""
        linear, circle, rng = self.linear, cluster.circle, self.runner.rng
        count = cluster.count + int(circle.contains(self.spectrum.values()).sum())
        found = [
            eigenvalue_at(linear, z, order, radius)
            if order > 1
            else eigenvalue_near(linear, z, circle.radius, radius, rng)
            for z, order in determinant_zeros(self.runner, linear.extended, circle, count) or ()
        ]
        if found and all(found):
            self.spectrum.replace_within(circle, *filter(None, found))

    def merge(self, cluster: Cluster, radius: float) -> None:
        """Add zeros that no circle shows apart as one eigenvalue."""
        mean, error, circle = cluster.mean, cluster.error, cluster.circle
        known = self.spectrum.values_at(mean, error)
        # One outside the circle is another zero, however wide its own error bound is.
        same = known[circle.contains(known)]
        multiplicity = cluster.count + len(same)
        # The sums leave out what is known, so an error in that is in their mean too.
        mean += complex((same - mean).sum()) / (cluster.count + len(same))
        if eigenvalue := merged(self.linear, mean, error, circle, multiplicity, radius):
            self.spectrum.add_counted(replace(eigenvalue, separation=circle.radius / 2), same)

    def separate(self, sampler: Sampler, cluster: Cluster, count: int, radius: float) -> None:
        """Place all ``count`` zeros within its spread at once, unless they are known well."""
        circle = circle_at(cluster.mean, cluster.spread)
        inside = [entry for entry in self.spectrum.entries if circle.contains(entry.z)]
        found = sum(entry.multiplicity for entry in inside)
        if found >= count and not any(e.vague and e.multiplicity > 1 for e in inside):
            return
        values, errors = self.spectrum.values(), self.spectrum.errors()
        others = ~circle.contains(values) & (np.abs(values - circle.center) < 2 * radius)
        zeros = distinct_zeros(sampler, circle, count, values[others], errors[others], radius)
        if len(zeros) == 1 and cluster.contrast >= INSEPARABLE:
            return  # A circle with less noise has shown them apart.
        for zero in zeros:
            neighbours = [other.z for other in zeros if other is not zero]
            self._place(
                zero, min(neighbours, key=lambda z: abs(z - zero.z), default=None), circle, radius
            )

    def _place(self, zero: Zero, neighbour: complex | None, circle: Circle, radius: float) -> None:
        own = circle_at(zero.z, circle.radius if neighbour is None else abs(neighbour - zero.z) / 2)
        if neighbour is not None and own.contains(neighbour):  # No circle is small enough.
            return
        old = [entry for entry in self.spectrum.entries if own.contains(entry.z)]
        complete = sum(entry.multiplicity for entry in old) == zero.multiplicity
        if complete and (len(old) > 1 or old[0].error <= zero.error):
            return
        # The sums of a wide circle do not show a small ring of zeros, but their own errors do.
        if any(abs(e.z - zero.z) > INSEPARABLE * (e.error + zero.error) for e in old):
            return
        # Newton's method has shown a simple one to be alone, whatever noisy sums say.
        if any(
            e.multiplicity == 1 and abs(e.z - zero.z) > e.separation + 2 * zero.error for e in old
        ):
            return
        new = merged(self.linear, zero.z, zero.error, None, zero.multiplicity, radius)
        if new is None:
            return
        self.spectrum.replace_within(own, new)
        # If T is as good as singular all round the neighbour, its vectors may pass for these.
        if neighbour is not None and new.basis.shape[1] > 1:
            aside = neighbour + 1j * (zero.z - neighbour)
            if is_null_at(self.linear, aside, radius):
                self.unsure.append(zero.z)
