"""Making surveys that have all their sheets.

The number of sheets is the same over every contour. Next to a multiple eigenvalue some of them pass
for solutions that exist for every z, so that number is learnt where T changes by much.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from pepv_hc._contours.base import Contour
from pepv_hc._errors import OutsideMethodError, TrackingError
from pepv_hc._family.balance import Balanced
from pepv_hc._family.family import Lifted
from pepv_hc._routes.curve.curve import Curve
from pepv_hc._routes.curve.report import Record
from pepv_hc._routes.curve.resolution import resolution, roomy
from pepv_hc._routes.curve.survey import Survey
from pepv_hc._tracking.runner import Runner


class CrampedError(TrackingError):
    """The contour is too near a multiple eigenvalue for all its sheets to be found."""


@dataclass
class Surveyor:
    lifted: Lifted
    region: Contour
    runner: Runner
    record: Record

    @cached_property
    def roomy(self) -> Contour:
        return roomy(self.lifted.family, self.region)

    def survey(
        self, even: Balanced, contour: Contour, nodes: int, curve: Curve | None = None
    ) -> Survey:
        """Of this curve, or of a new one."""
        survey, record = self._unchecked(even, contour, nodes, curve), self.record
        if not record.paths:
            record.learn_from(self._typical(survey))
        if len(survey.sheets) > record.paths:
            record.learn_from(survey)
        if not record.paths and not len(self._unchecked(even, contour, nodes).sheets):
            raise OutsideMethodError(
                "The problem is singular in this region, to working precision: its equations are "
                "dependent, so no solution is isolated. Remove a repeated row or a common factor."
            )
        if len(survey.sheets) < max(record.paths, 1):
            raise CrampedError("sheets cannot be told from solutions that exist for every z")
        return survey

    def _unchecked(
        self, even: Balanced, contour: Contour, nodes: int, curve: Curve | None = None
    ) -> Survey:
        if curve is None:
            curve = Curve.random(even.family, self.lifted.rows, self.runner.rng)
            self.runner.progress.expect(2 * curve.whole.system.bezout_number())
        self.record.nodes += nodes
        return Survey(self.runner, self.lifted, even, curve, contour, nodes)

    def _typical(self, survey: Survey) -> Survey:
        if not survey.persistent.paths or self.roomy == survey.contour:
            return survey
        with suppress(TrackingError):
            if resolved := resolution(self.lifted.family, self.roomy):
                wide = self._unchecked(resolved[0], self.roomy, resolved[1])
                return wide if len(wide.sheets) >= len(survey.sheets) else survey
        return survey
