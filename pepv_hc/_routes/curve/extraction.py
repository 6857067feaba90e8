"""From the poles of a trace to zeros in the pool.

A pencil of the trace's moments gives each pole with the column of its residue, which is a start
for Newton's method on all the equations. Pairs that are known are subtracted from the trace first,
so each pencil has room for the poles that the last one missed. Where Newton's method fails, at a
multiple eigenvalue, the endgame settles what a small circle about the pole encloses.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from pepv_hc._arrays import Bools, Complex
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._contours.shapes import Circle
from pepv_hc._family.family import Family
from pepv_hc._family.pointwise import linearised
from pepv_hc._moments.pencil import Poles
from pepv_hc._pairs.clusters import clusters
from pepv_hc._pairs.local_model import LocalModels
from pepv_hc._pairs.refine import refine
from pepv_hc._pairs.zeros import Kind, Pool
from pepv_hc._routes.curve.resultant import outside_reach
from pepv_hc._routes.curve.sampler import Sampler
from pepv_hc._routes.curve.samples import Samples
from pepv_hc._routes.curve.small_circles import zeros_near
from pepv_hc._search.matching import FRINGE, look_closer, placement_error

# Beyond this, subdividing is cheaper than the pencil's eigenvalues.
LARGEST_PENCIL = 300
# In radii: how far the poles into which a pencil splits a multiple one may scatter.
_CLUSTER = 0.03
# In radii: the circles tried round poles that are not explained. A small one may miss a blurred
# pole; a large one may hold sheets that swing right round, which hides zeros.
_CIRCLES = (0.004, _CLUSTER, 0.0003)
# Poles whose weight is within this factor of the noise are noise.
_SIGNIFICANT = 100.0


@dataclass
class Extractor:
    """Adds to one pool what the samples of any contour show.

    Attributes
    ----------
    circles
        The small circles that have been tried and were not empty.
    """

    pool: Pool
    sampler: Sampler
    models: LocalModels
    circles: list[Circle] = field(default_factory=list)

    def found(self, contour: Contour) -> int:
        zeros = self.pool.zeros
        return int(zeros.multiplicities[contour.contains(zeros.z)].sum())

    def extract(self, samples: Samples, size: int) -> Poles:
        """Add the pairs that Newton's method reaches from the poles of a pencil."""
        balanced, record = samples.balanced, self.sampler.record
        known = self.pool.seen_from(balanced)
        poles = samples.poles(0, min(size, LARGEST_PENCIL), known)
        if not len(record.singular_values):
            record.singular_values, record.rank = poles.singular_values, len(poles.values)
        fringe = max(FRINGE, outside_reach(samples.nodes))
        near = _within(samples, poles.values, fringe) & poles.vectors.any(axis=0)
        if mirrored := samples.has_real_pencil(known):
            near &= poles.values.imag >= 0
        z = poles.values[near]
        points = _completed(balanced.family, poles.vectors.T[near], z, samples.radius)
        zeros = refine(balanced.family, points, z, samples.radius)
        if mirrored:
            upper = zeros[zeros.z.imag != 0]
            zeros += replace(upper, points=upper.points.conj(), z=upper.z.conj())
        self.pool.add(balanced, zeros[_within(samples, zeros.z, 2 * fringe)])
        return poles

    def double(self, samples: Samples) -> None:
        self.sampler.record.nodes += samples.nodes
        samples.double()

    def unexplained(self, samples: Samples, poles: Poles) -> Bools:
        """Which poles inside are not at the zeros in a circle whose zeros are all known."""
        significant = poles.weights > _SIGNIFICANT * samples.threshold
        suspect = significant & _within(samples, poles.values, _CLUSTER)
        zeros = self.pool.seen_from(samples.balanced) + samples.extraneous
        gaps = np.abs(poles.values[:, None] - zeros.z) / samples.radius
        for center, radius in self.pool.discs:
            own = np.abs(zeros.z - center) < radius
            reach = placement_error(max(zeros.multiplicities[own].sum(), 1))
            placed = gaps[:, own].min(axis=1, initial=np.inf) < reach
            suspect &= ~(placed & (np.abs(poles.values - center) < radius))
        return suspect

    def blurred(self, samples: Samples, poles: Poles) -> bool:
        """Whether most of the poles that are left are near no other, unlike a multiple one's."""
        z = poles.values[self.unexplained(samples, poles)]
        groups = clusters(z, placement_error(1) * samples.radius)
        return sum(len(members) == 1 for members in groups) > len(z) // 2 or not len(z)

    def examine_unexplained(
        self, samples: Samples, poles: Poles, has_all: Callable[[], bool] | None = None
    ) -> None:
        """Put small circles round those poles; if there is a count, until it ``has_all``."""

        def groups(smallest: float) -> Iterator[tuple[Complex, float]]:
            left = np.flatnonzero(self.unexplained(samples, poles))
            for members in clusters(poles.values[left], smallest):
                # The circle about an earlier group may have grown over this one.
                if self.unexplained(samples, poles)[left[members]].any():
                    yield poles.values[left[members]], smallest

        def look(group: tuple[Complex, float]) -> bool:
            z, smallest = group
            center, before = complex(z.mean()), self.found(samples.contour)
            held = self._resolve(samples, center, max(smallest, 2 * np.abs(z - center).max()))
            # With a count there are no extraneous poles, so a lone one must give a new zero.
            return held and (has_all is None or len(z) > 1 or self.found(samples.contour) > before)

        rounds = (groups(share * samples.radius) for share in _CIRCLES)
        look_closer(rounds, look, has_all or (lambda: False))

    def _resolve(self, samples: Samples, center: complex, radius: float) -> bool:
        """Pool what is in about this disc. Return whether it holds any zero that could be told."""
        scale = geometry.bounding_disc(self.sampler.reference)[1]
        disc = zeros_near(samples, self.models, center, radius, scale)
        if disc is None or len(disc.zeros):
            self.circles.append(Circle(center, radius if disc is None else disc.radius))
        if disc is None:
            return False
        persistent = disc.zeros.kinds == Kind.PERSISTENT
        samples.extraneous += disc.zeros[persistent]
        self.pool.settle(
            samples.balanced,
            (disc.center, disc.radius),
            disc.zeros[~persistent],
            disc.excluded[~persistent],
        )
        return bool(len(disc.zeros))


def _within(samples: Samples, z: Complex, margin: float) -> Bools:
    return geometry.reaches(samples.contour, z, margin * samples.radius)


def _completed(family: Family, vectors: Complex, z: Complex, scale: float) -> Complex:
    """Points from their x alone: the constraints are linear in λ, which is their null vector."""
    system, rows = family.system, vectors.shape[1]
    if system.variables == rows:
        return vectors
    points = np.hstack([vectors, np.ones((len(z), system.variables - rows))])
    with np.errstate(all="ignore"):
        jacobians = linearised(family, points, z, scale)[1]
    constraints = jacobians[:, rows : len(system.supports), rows:-1]
    points[:, rows:] = np.linalg.svd(np.nan_to_num(constraints))[2][:, -1].conj()
    return points
