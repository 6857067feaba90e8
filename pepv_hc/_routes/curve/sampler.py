"""Sampling a contour with all of its sheets.

The number of sheets is the same over every contour. Next to a multiple eigenvalue some of them pass
for solutions that exist for every z, so that number is learnt where T changes by much.
"""

from contextlib import suppress
from dataclasses import dataclass

from pepv_hc._contours.base import Contour
from pepv_hc._errors import SingularError, TrackingError
from pepv_hc._family.balance import Balanced
from pepv_hc._family.family import Lifted
from pepv_hc._lazy import cached_property
from pepv_hc._routes.curve.curve import Curve
from pepv_hc._routes.curve.report import Record
from pepv_hc._routes.curve.resolution import reference_contour, resolution
from pepv_hc._routes.curve.samples import Samples
from pepv_hc._tracking.runner import Runner


class ContourTooSmallError(TrackingError):
    """The contour is too near a multiple eigenvalue for all its sheets to be found."""


@dataclass
class Sampler:
    lifted: Lifted
    region: Contour
    runner: Runner
    record: Record

    @cached_property
    def reference(self) -> Contour:
        return reference_contour(self.lifted.family, self.region)

    def sample(
        self, balanced: Balanced, contour: Contour, nodes: int, curve: Curve | None = None
    ) -> Samples:
        """Of this curve, or of a new one."""
        samples, record = self._unchecked(balanced, contour, nodes, curve), self.record
        if not record.paths:
            record.learn_from(self._typical(samples))
        if len(samples.sheets) > record.paths:
            record.learn_from(samples)
        if not record.paths and not len(self._unchecked(balanced, contour, nodes).sheets):
            raise SingularError(
                "The problem is singular in this region, to working precision: its equations are "
                "dependent, so no solution is isolated. Remove a repeated row or a common factor."
            )
        if len(samples.sheets) < max(record.paths, 1):
            raise ContourTooSmallError(
                "sheets cannot be told from solutions that exist for every z"
            )
        return samples

    def _unchecked(
        self, balanced: Balanced, contour: Contour, nodes: int, curve: Curve | None = None
    ) -> Samples:
        if curve is None:
            curve = Curve.random(balanced.family, self.lifted.rows, self.runner.rng)
            self.runner.progress.expect(2 * curve.whole.system.bezout_number())
        self.record.nodes += nodes
        return Samples(self.runner, self.lifted, balanced, curve, contour, nodes)

    def _typical(self, samples: Samples) -> Samples:
        if not samples.persistent.paths or self.reference == samples.contour:
            return samples
        with suppress(TrackingError):
            if resolved := resolution(self.lifted.family, self.reference):
                wide = self._unchecked(resolved[0], self.reference, resolved[1])
                return wide if len(wide.sheets) >= len(samples.sheets) else samples
        return samples
