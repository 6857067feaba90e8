"""The contour route for problems that are nonlinear in x, as the search over regions sees it.

For each contour it balances the equations, draws a random curve, carries its sheets round, and
extracts eigenpairs until there is evidence that none is left. docs/method.md has the mathematics.
"""

from collections.abc import Callable
from dataclasses import replace

from pepv_hc._contours.base import Contour
from pepv_hc._errors import TrackingError
from pepv_hc._family.balance import Balanced
from pepv_hc._family.family import Lifted
from pepv_hc._family.strata import is_saturated
from pepv_hc._pairs.local_model import LocalModels
from pepv_hc._pairs.pairs import Findings
from pepv_hc._pairs.zeros import Pool
from pepv_hc._routes.curve.cost import MANY_SHEETS
from pepv_hc._routes.curve.curve import Curve, sheet_system
from pepv_hc._routes.curve.evidence import CROWDED, estimated_count, verdict_on
from pepv_hc._routes.curve.extraction import Extractor
from pepv_hc._routes.curve.report import Record, findings
from pepv_hc._routes.curve.resolution import FEWEST_NODES, resolution
from pepv_hc._routes.curve.sampler import ContourTooSmallError, Sampler
from pepv_hc._routes.curve.samples import Samples
from pepv_hc._routes.curve.symmetry import real_crossing
from pepv_hc._search.regions import Verdict
from pepv_hc._search.winding.unwrapping import NoCountError
from pepv_hc._tracking.runner import Runner
from pepv_hc._tracking.starts import require_affordable_system

# A trace this large all round has lost digits to rounding, which a larger contour may keep.
_LARGE_TRACE = 1e3


class NonlinearFinder:
    """Examines contours, and pools the pairs that they hold.

    Parameters
    ----------
    region
        The user's contour, which is examined first.
    crowded
        Is given an estimate of the count of ``region``, before anything is extracted there. If it
        returns true, that contour is left unsettled and without a count.
    """

    def __init__(
        self,
        lifted: Lifted,
        region: Contour,
        runner: Runner,
        crowded: Callable[[int], bool] | None = None,
    ) -> None:
        self.lifted, self.region, self.runner, self.crowded = lifted, region, runner, crowded
        self.pool, self.record = Pool(lifted), Record()
        self.sampler = Sampler(lifted, region, runner, self.record)
        self._extractor = Extractor(self.pool, self.sampler, LocalModels(lifted))
        self._first: Samples | None = None
        system = sheet_system(lifted.family.system, lifted.rows)
        require_affordable_system(system, runner.max_paths, toric=True)
        self._saturated = is_saturated(system)
        large = self._saturated and system.bezout_number() >= MANY_SHEETS
        self._fewest_nodes = FEWEST_NODES // 2 if large else FEWEST_NODES

    def found(self, contour: Contour) -> int:
        return self._extractor.found(contour)

    def findings(self) -> Findings:
        return findings(self.runner, self._extractor.models, self.pool, self.record, self.region)

    def examine(self, contour: Contour) -> Verdict:
        resolved = resolution(self.lifted.family, contour, self._fewest_nodes)
        if resolved is None:
            return Verdict(trouble="T varies too much along the contour")
        samples, self._extractor.circles = None, []
        try:
            samples = self._sample(contour, *resolved)
            if contour is self.region:
                self._first = samples
                if self._is_crowded(samples):
                    return Verdict(trouble=CROWDED)
            verdict = verdict_on(self._extractor, samples)
        except ContourTooSmallError as error:
            return Verdict(trouble=str(error), failed=True, too_small=True)
        except (NoCountError, TrackingError) as error:
            verdict = Verdict(samples.count if samples else None, trouble=str(error), failed=True)
        too_small = samples is not None and samples.trace_size > _LARGE_TRACE
        return replace(verdict, too_small=too_small, clusters=tuple(self._extractor.circles))

    def _sample(self, contour: Contour, balanced: Balanced, nodes: int) -> Samples:
        # Only a curve with a count is tracked half way round, so no other gains by being real.
        real = self._saturated and real_crossing(balanced.family, contour, nodes) is not None
        curve = Curve.random(balanced.family, self.lifted.rows, self.runner.rng, real=real)
        self.runner.progress.expect(2 * curve.whole.system.bezout_number())
        return self.sampler.sample(balanced, contour, nodes, curve)

    def _is_crowded(self, samples: Samples) -> bool:
        if self.crowded is None or not samples.countable:
            return False
        if samples.log_derivative is None:
            samples.count_by_poisson()
        return self.crowded(estimated_count(self._extractor, samples))
