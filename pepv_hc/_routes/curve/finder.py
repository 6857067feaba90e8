"""The contour route for problems that are nonlinear in x, as the search over regions sees it.

For each contour it balances the equations, draws a random curve, carries its sheets round, and
extracts eigenpairs until there is evidence that none is left. docs/method.md has the mathematics.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from pepv_hc._contours.base import Contour
from pepv_hc._contours.shapes import Circle
from pepv_hc._errors import TrackingError
from pepv_hc._family.balance import Balanced
from pepv_hc._family.family import Lifted
from pepv_hc._family.strata import is_saturated
from pepv_hc._pairs.local_model import LocalModels
from pepv_hc._pairs.pairs import Findings
from pepv_hc._pairs.zeros import Pool, Zeros
from pepv_hc._routes.curve.cost import MANY_SHEETS
from pepv_hc._routes.curve.curve import Curve, sheet_system
from pepv_hc._routes.curve.evidence import CROWDED, by_count, estimated_count, verdict_on
from pepv_hc._routes.curve.extraction import Extractor
from pepv_hc._routes.curve.perturbed import LEVELS, zeros_by_perturbation
from pepv_hc._routes.curve.report import Record, findings
from pepv_hc._routes.curve.resolution import FEWEST_NODES, resolution
from pepv_hc._routes.curve.sampler import ContourTooSmallError, Sampler
from pepv_hc._routes.curve.samples import Samples
from pepv_hc._routes.curve.symmetry import real_crossing
from pepv_hc._search.regions import Verdict, search
from pepv_hc._search.winding.unwrapping import NoCountError
from pepv_hc._tracking.runner import Runner
from pepv_hc._tracking.starts import require_affordable_system

# A trace this large all round has lost digits to rounding, which a larger contour may keep.
_LARGE_TRACE = 1e3
# A perturbed cluster that needs more contours than this is still a cluster.
_GENERIC_REGIONS = 6


class NonlinearFinder:
    """Examines contours, and pools the pairs that they hold.

    Parameters
    ----------
    region
        The user's contour, which is examined first.
    crowded
        Is given an estimate of the count of ``region``, before anything is extracted there. If it
        returns true, that contour is left unsettled and without a count.
    perturbs
        False for a problem that is itself a generic perturbation.
    """

    def __init__(
        self,
        lifted: Lifted,
        region: Contour,
        runner: Runner,
        crowded: Callable[[int], bool] | None = None,
        *,
        perturbs: bool = True,
    ) -> None:
        self._perturbs = perturbs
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
        samples, self._extractor.circles, self.pool.discs = None, [], []
        try:
            samples = self._sample(contour, *resolved)
            if contour is self.region:
                self._first = samples
                if self._is_crowded(samples):
                    return Verdict(trouble=CROWDED)
            verdict = verdict_on(self._extractor, samples)
            if verdict.count is not None and not verdict.settled and self._perturbs:
                self._perturb(samples, verdict.count)
                verdict = by_count(verdict.count, self.found(contour))
        except ContourTooSmallError as error:
            return Verdict(trouble=str(error), failed=True, too_small=True)
        except (NoCountError, TrackingError) as error:
            verdict = Verdict(samples.count if samples else None, trouble=str(error), failed=True)
        too_small = samples is not None and samples.trace_size > _LARGE_TRACE
        return replace(verdict, too_small=too_small, stuck=bool(self._extractor.circles))

    def _perturb(self, samples: Samples, count: int) -> None:
        """Look into the small circles again, for as long as the count is not met."""
        extractor = self._extractor
        for t in LEVELS:
            for disc in _largest(extractor.circles):
                if self.found(samples.contour) >= count:
                    return
                found = zeros_by_perturbation(
                    self.runner, extractor.models, disc, t, partial(self._generic, self.found(disc))
                )
                if found is not None:
                    self.pool.settle(samples.balanced, (disc.center, disc.radius), *found)

    def _generic(self, known: int, lifted: Lifted) -> Zeros | None:
        """All the zeros in the unit disc, if they are more than are ``known``."""
        disc = Circle(0, 1)
        finder = NonlinearFinder(lifted, disc, self.runner, perturbs=False)
        outcome = search(finder, lifted.family.functions, disc, self.runner.rng, _GENERIC_REGIONS)
        zeros = finder.pool.zeros[np.flatnonzero(disc.contains(finder.pool.zeros.z))]
        return None if outcome.troubles or len(zeros) <= known else zeros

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


def _largest(circles: list[Circle]) -> list[Circle]:
    """Those whose centres lie in no larger one."""
    kept: list[Circle] = []
    for circle in sorted(circles, key=lambda each: -each.radius):
        if not any(other.contains(circle.center) for other in kept):
            kept.append(circle)
    return kept
