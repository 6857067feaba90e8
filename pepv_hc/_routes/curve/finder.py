"""Settling one contour: extract, refine and zoom until the count, or the other evidence, is met."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from pepv_hc._arrays import Bools, Complex
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._errors import TrackingError
from pepv_hc._family.balance import Balanced
from pepv_hc._family.family import Lifted
from pepv_hc._family.pointwise import linearised
from pepv_hc._moments.pencil import Poles
from pepv_hc._pairs.clusters import clusters
from pepv_hc._pairs.pairs import Findings
from pepv_hc._pairs.refine import refine
from pepv_hc._pairs.zeros import Kind, Pool
from pepv_hc._routes.curve.count import counting, is_large
from pepv_hc._routes.curve.curve import Curve, sheet_system
from pepv_hc._routes.curve.report import Record, findings
from pepv_hc._routes.curve.resolution import resolution
from pepv_hc._routes.curve.sampler import ContourTooSmallError, Sampler
from pepv_hc._routes.curve.samples import Samples
from pepv_hc._routes.curve.small_circles import zeros_near
from pepv_hc._search.regions import Verdict
from pepv_hc._tracking.runner import Runner
from pepv_hc._tracking.starts import require_affordable_system

# Lengths in z below are relative to the radius of the contour.
# Poles this far outside are refined too: a rough pencil may have misplaced them.
_FRINGE = 0.1
# How far the poles into which a pencil splits a multiple one may scatter.
_CLUSTER = 0.03
# The circles tried round poles that are not explained. A small one may miss a blurred pole; a large
# one may hold sheets that swing right round, which hides zeros.
_ZOOMS = (0.004, _CLUSTER, 0.0003)
# A pencil places a pole of order m to the m-th root of this, unless other poles are hidden from it.
_PLACED = 1e-4
# Poles whose weight is within this factor of the noise are noise.
_SIGNIFICANT = 100.0
# If the trace is this much larger somewhere than it mostly is, it may drown a pole elsewhere.
_WIDEST_RANGE = 1e4
# A trace this loud all round has lost digits to rounding; and this loud, it may drown any pole.
_CRAMPED, _DROWNING = 1e3, 1e6
# A pencil with more of its singular values above the noise is full: the rest are no gap.
_FULL = 0.85
# Beyond these, subdividing is cheaper than going on.
_MOST_NODES, _LARGEST_PENCIL = 512, 300
_MOST_FAILED_ZOOMS = 2
# With no count, poles outside must leak less into the moments, and the pencil is sized by trial.
_NODES_WITHOUT_COUNT, _FIRST_PENCIL = 128, 48
# Tried on a large problem while the count is still running. It suits a few dozen eigenvalues.
_EARLY_PENCIL = 100

_CROWDED = "there are more eigenvalues than the pencil can separate"


@dataclass
class NonlinearFinder:
    lifted: Lifted
    region: Contour
    runner: Runner
    record: Record = field(default_factory=Record)
    zoomed: list[tuple[complex, float]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.pool = Pool(self.lifted)
        self.sampler = Sampler(self.lifted, self.region, self.runner, self.record)
        system = sheet_system(self.lifted.family.system, self.lifted.rows)
        require_affordable_system(system, self.runner.max_paths, toric=True)

    def found(self, contour: Contour) -> int:
        zeros = self.pool.zeros
        return int(zeros.multiplicities[contour.contains(zeros.z)].sum())

    def findings(self) -> Findings:
        return findings(self.lifted, self.pool, self.record, self.region)

    def examine(self, contour: Contour) -> Verdict:
        resolved = resolution(self.lifted.family, contour)
        if resolved is None:
            return Verdict(trouble="T varies too much along the contour")
        balanced, nodes = resolved
        curve = Curve.random(balanced.family, self.lifted.rows, self.runner.rng)
        samples = None
        try:
            with counting(self.runner, curve, contour, nodes) as below:
                samples = self.sampler.sample(balanced, contour, nodes, curve)
                self._count(samples, below)
            verdict = self._settle(samples)
        except ContourTooSmallError as error:
            return Verdict(trouble=str(error), failed=True, cramped=True)
        except TrackingError as error:
            verdict = Verdict(samples.count if samples else None, trouble=str(error), failed=True)
        return replace(verdict, cramped=samples is not None and samples.trace_size > _CRAMPED)

    def _count(self, samples: Samples, below: Callable[[], int | None]) -> None:
        if is_large(samples.curve):
            self._extract(samples, _EARLY_PENCIL)
        try:
            if samples.countable:
                top, rest = samples.winding(), below()
                samples.count = None if rest is None else top + rest
        except TrackingError:
            self._extract(samples, _FIRST_PENCIL)  # Kept, should nothing better come.
            raise

    def _settle(self, samples: Samples) -> Verdict:
        if samples.count is not None and not self._has_continuum(samples.contour):
            verdict = self._meet_count(samples, samples.count)
            if not self._has_continuum(samples.contour):
                return verdict
        return self._explain_twice(samples)

    def _has_continuum(self, contour: Contour) -> bool:
        """The resultant vanishes there to an order that the sheets do not show."""
        zeros = self.pool.zeros
        return bool(contour.contains(zeros.z[zeros.kinds == Kind.CONTINUUM]).any())

    def _meet_count(self, samples: Samples, count: int) -> Verdict:
        contour = samples.contour
        size, doubled_in_vain = 2 * count + 16, False
        while (before := self.found(contour)) < count:
            poles = self._extract(samples, size)
            if self.found(contour) > before:
                doubled_in_vain = False
            # More nodes sharpen a blurred pencil, but do nothing for multiple eigenvalues.
            elif samples.nodes < _MOST_NODES and (
                _full(poles) or (not doubled_in_vain and self._blurred(samples, poles))
            ):
                self._double(samples)
                size, doubled_in_vain = size + size // 3, True
            else:
                self._zoom(samples, poles, count)
                if self.found(contour) == before:
                    break
        found = self.found(contour)
        trouble = f"the count is {count} but {found} were found"
        return Verdict(count, found == count, trouble, failed=found > count)

    def _blurred(self, samples: Samples, poles: Poles) -> bool:
        """Whether most of the poles that are left are near no other."""
        z = poles.values[self._unexplained(samples, poles)]
        lone = sum(len(members) == 1 for members in clusters(z, _PLACED * samples.radius))
        return lone > len(z) // 2 or not len(z)

    def _explain_twice(self, samples: Samples) -> Verdict:
        """The evidence without a count: two random curves whose moments hold nothing else."""
        contour = samples.contour
        if trouble := self._explain(samples):
            return Verdict(trouble=trouble)
        found = self.found(contour)
        nodes = max(samples.first_nodes, _NODES_WITHOUT_COUNT)
        second = self.sampler.sample(samples.balanced, contour, nodes)
        if trouble := self._explain(second):
            return Verdict(trouble=trouble)
        if len(second.sheets) > len(samples.sheets) or self.found(contour) != found:
            return Verdict(trouble="two random curves disagree", failed=True)
        return Verdict(settled=True)

    def _explain(self, samples: Samples) -> str:
        """Why the solutions found do not account for the moments; empty if they do."""
        if samples.nodes < _NODES_WITHOUT_COUNT:
            self._double(samples)
        size, trace = _FIRST_PENCIL, len(samples.numerators) - 1
        while True:
            before = self.found(samples.contour)
            poles = samples.poles(trace, size, self.pool.seen_from(samples.balanced))
            if _full(poles) or self._unexplained(samples, poles).any():
                self._extract(samples, 2 * size if trace else size)
            if self.found(samples.contour) > before:
                continue
            if not _full(poles):
                self._zoom(samples, poles, None)
                if not self._unexplained(samples, poles).any():
                    break
                if self.found(samples.contour) == before:
                    return _CROWDED
            elif len(poles.singular_values) >= size and 2 * size <= _LARGEST_PENCIL:
                size *= 2
            elif samples.nodes < _MOST_NODES // 2:
                self._double(samples)
            else:
                return _CROWDED
        if samples.trace_size > _DROWNING:
            return "the equations all but vanish along the whole contour"
        return (
            "the trace varies too much on the contour"
            if samples.dynamic_range > _WIDEST_RANGE
            else ""
        )

    def _double(self, samples: Samples) -> None:
        self.record.nodes += samples.nodes
        samples.double()

    def _extract(self, samples: Samples, size: int) -> Poles:
        """Add the pairs that Newton's method reaches from the poles of a pencil."""
        poles = samples.poles(0, min(size, _LARGEST_PENCIL), self.pool.seen_from(samples.balanced))
        if not len(self.record.singular_values):
            self.record.singular_values, self.record.rank = poles.singular_values, len(poles.values)
        near = _within(samples, poles.values, _FRINGE) & poles.vectors.any(axis=0)
        z = poles.values[near]
        points = _completed(
            samples.balanced, self.lifted.rows, poles.vectors.T[near], z, samples.radius
        )
        zeros = refine(samples.balanced.family, points, z, samples.radius)
        self.pool.add(samples.balanced, zeros[_within(samples, zeros.z, 2 * _FRINGE)])
        return poles

    def _zoom(self, samples: Samples, poles: Poles, count: int | None) -> None:
        """Look closely at the poles that no pair explains, until the count is met."""
        for smallest in samples.radius * np.array(_ZOOMS):
            failures = 0
            z = poles.values[self._unexplained(samples, poles)]
            for members in clusters(z, smallest):
                center = complex(z[members].mean())
                radius = max(smallest, 2 * np.abs(z[members] - center).max())
                before = self.found(samples.contour)
                held = self._look(samples, center, radius)
                after = self.found(samples.contour)
                if count is not None and after >= count:
                    return
                failures += not held or (
                    count is not None and after == before and len(members) == 1
                )
                if failures >= _MOST_FAILED_ZOOMS:
                    break

    def _look(self, samples: Samples, center: complex, radius: float) -> bool:
        """Pool what is in about this disc. Return whether it holds any zero that could be told."""
        result = zeros_near(
            samples, center, radius, geometry.bounding_disc(self.sampler.reference)[1]
        )
        if result is None:
            return False
        persistent = result.zeros.kinds == Kind.PERSISTENT
        samples.extraneous += result.zeros[persistent]
        self.pool.add(samples.balanced, result.zeros[~persistent])
        self.zoomed.append((result.center, result.radius))
        return bool(len(result.zeros))

    def _unexplained(self, samples: Samples, poles: Poles) -> Bools:
        """Which poles inside are not at the zeros in a circle whose zeros are all known."""
        significant = poles.weights > _SIGNIFICANT * samples.threshold
        suspect = significant & _within(samples, poles.values, _CLUSTER)
        zeros = self.pool.seen_from(samples.balanced) + samples.extraneous
        gaps = np.abs(poles.values[:, None] - zeros.z) / samples.radius
        orders = (gaps < _CLUSTER) @ zeros.multiplicities
        placed = gaps.min(axis=1, initial=np.inf) < _PLACED ** (1 / np.maximum(orders, 1))
        for center, radius in self.zoomed:
            suspect &= ~(placed & (np.abs(poles.values - center) < radius))
        return suspect


def _full(poles: Poles) -> bool:
    return len(poles.values) > _FULL * len(poles.singular_values)


def _within(samples: Samples, z: Complex, margin: float) -> Bools:
    return geometry.reaches(samples.contour, z, margin * samples.radius)


def _completed(
    balanced: Balanced, rows: int, vectors: Complex, z: Complex, scale: float
) -> Complex:
    """Points from their x alone: the constraints are linear in λ, which is their null vector."""
    system = balanced.family.system
    if system.variables == rows:
        return vectors
    points = np.hstack([vectors, np.ones((len(z), system.variables - rows))])
    with np.errstate(all="ignore"):
        constraints = linearised(balanced.family, points, z, scale)[1][
            :, rows : len(system.supports), rows:-1
        ]
    points[:, rows:] = np.linalg.svd(np.nan_to_num(constraints))[2][:, -1].conj()
    return points
