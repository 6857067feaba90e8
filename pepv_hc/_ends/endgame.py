"""A verdict on the end of every path of F + t G.

Each path is taken to ever smaller circles |t| = r, in extended precision once double does not do.
At each, Newton's method at t = 0 may reach a verified regular solution, or the Cauchy endgame may
give the limit. A regular solution is the end of exactly one path, so it does not matter which path
finds it: if two do, both go on. So if every path has a verdict, no isolated solution is missing.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from pepv_hc._arrays import Bools
from pepv_hc._ends import tracker
from pepv_hc._ends.cauchy import Cycle, closed_cycles
from pepv_hc._ends.exact import Points
from pepv_hc._ends.homotopy import Homotopy
from pepv_hc._ends.limbs import widened, width_for
from pepv_hc._ends.limits import limits_at, merged, regular_limits, representatives
from pepv_hc._ends.local_algebra import multiplicity_at
from pepv_hc._ends.tracks import digits_at, same_rows, tracked, without_repeats
from pepv_hc._ends.verdicts import Ends, Limits, Verdict, Watched
from pepv_hc._family.pointwise import monomials
from pepv_hc._tracking.runner import Runner

# The circles are |t| = 10^-k for these k. Double precision tracks any path to the second.
_DECADES = (6, 10, 16, 24, 36, 54, 80, 120, 170, 230)


@dataclass(frozen=True)
class _Open:
    """Paths without a verdict: their points, in one precision, on the circle of this level."""

    points: Points
    level: int


@dataclass
class _Endgame:
    runner: Runner
    homotopy: Homotopy
    watched: Watched
    circles: list[float]
    care: int
    waiting: list[_Open] = field(default_factory=list)
    singular: list[Limits] = field(default_factory=list)
    excluded: list[Limits] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.tally = np.zeros(len(Verdict), int)
        self.regular = Limits.none(self.watched)
        # For each regular end, the path that found it, as it was then.
        self.finders: list[tuple[Points, int]] = []

    def run(self, starts: Points) -> Ends:
        self.waiting.append(_Open(starts[self._newton(starts, 0)], 0))
        while self.waiting:
            level = min(group.level for group in self.waiting)
            here = [group.points for group in self.waiting if group.level == level]
            self.waiting = [group for group in self.waiting if group.level != level]
            for points in self._inwards(here, level):
                points = points[self._newton(points, level + 1)]
                if len(points) and len(points := points[self._cauchy(points, level + 1)]):
                    self.waiting.append(_Open(points, level + 1))
        singular = self._classified()
        limits = Limits.joined([self.regular, singular])
        tally = self.tally + np.bincount(limits.verdicts, limits.paths, len(Verdict)).astype(int)
        return Ends(limits, tally, Limits.joined([Limits.none(self.watched), *self.excluded]))

    def _inwards(self, groups: list[Points], level: int) -> list[Points]:
        """The points on the next circle: those in double precision, and the others."""
        plain, precise = ([g for g in groups if (g.dtype != complex) == k] for k in (False, True))
        if level + 1 == len(self.circles):
            self.tally[Verdict.UNDECIDED] += sum(map(len, groups))
            return []
        arrived = []
        if sum(map(len, plain)):
            points = np.concatenate(plain)
            ends, good = self._walk(points, level)
            arrived.append(ends)
            precise.append(points[~good])
        if sum(map(len, precise)):
            width = width_for(digits_at(self.circles[level + 1]))
            ends, good = self._walk(np.concatenate([widened(g, width) for g in precise]), level)
            arrived.append(ends)
            self.tally[Verdict.LOST] += np.sum(~good)
        return [points for points in arrived if len(points)]

    def _walk(self, points: Points, level: int) -> tuple[Points, Bools]:
        """The ends of the paths that arrive, and which do."""
        stops = np.array(self.circles[level : level + 2], complex)
        ends, errors, good = points.copy(), np.zeros(len(points)), np.zeros(len(points), bool)
        todo = np.arange(len(points))
        for care in range(self.care, len(tracker.AIMS)):
            there = tracked(self.runner, self.homotopy, points[todo], stops, care)
            ends[todo], errors[todo], good[todo] = there.points[:, 1], there.errors, there.arrived
            hopeless = there.outcomes == tracker.IMPRECISE
            if points.dtype == complex:
                # A jump to a path that has its verdict leaves no duplicate, but does not come back.
                back = tracked(self.runner, self.homotopy, ends[todo], stops[::-1].copy(), care)
                hopeless |= there.arrived & (back.outcomes == tracker.IMPRECISE)
                reach = np.maximum(back.errors, there.errors)
                good[todo] &= back.arrived & same_rows(there.points[:, 0], back.points[:, 1], reach)
            good &= ~without_repeats(ends, errors, good)[1]
            if not len(todo := np.setdiff1d(np.flatnonzero(~good), todo[hopeless])):
                break
        return ends[good], good

    def _newton(self, points: Points, level: int) -> Bools:
        """Keep the regular ends that these points lead to. Return which points are still open."""
        digits = digits_at(self.circles[level])
        found, limits = regular_limits(self.runner, self.homotopy, self.watched, points, digits)
        # An excluded solution may be one of every system with these supports, and no path's end.
        wanted = limits.verdicts == Verdict.REGULAR
        self._keep(limits[wanted], points[found[wanted]], level)
        return ~np.isin(np.arange(len(points)), found[wanted])

    def _keep(self, limits: Limits, points: Points, level: int) -> None:
        if not len(limits):
            return
        self.regular = Limits.joined([self.regular, limits])
        self.finders += [(point, level) for point in points]
        first = representatives(self.homotopy.system, self.regular)
        shared = np.bincount(first)[first] > 1
        self.waiting += [
            _Open(self.finders[k][0][None], self.finders[k][1]) for k in np.flatnonzero(shared)
        ]
        self.regular, self.finders = (
            self.regular[~shared],
            [self.finders[k] for k in np.flatnonzero(~shared)],
        )

    def _cauchy(self, points: Points, level: int) -> Bools:
        """Give a verdict on the cycles that this circle decides. Return which points are open."""
        remaining = np.ones(len(points), bool)
        cycles = closed_cycles(self.runner, self.homotopy, points, self.circles[level], self.care)
        for digits in {cycle.digits for cycle in cycles}:
            self._close([cycle for cycle in cycles if cycle.digits == digits], points, level)
        for cycle in cycles:
            remaining[cycle.paths] = False
        return remaining

    def _close(self, cycles: list[Cycle], points: Points, level: int) -> None:
        digits, lengths = cycles[0].digits, np.array([len(cycle.paths) for cycle in cycles])
        near = np.array([cycle.leading for cycle in cycles])
        vanishing = np.array([cycle.vanishing for cycle in cycles])
        # A vanishing coordinate is made as small as the error, as a start for Newton's method.
        near[..., 0] -= vanishing * (near.shape[-1] // 2 - 1)
        radii = np.where(vanishing, 1, [[2 * cycle.error] for cycle in cycles])
        quality = np.tile([0, np.inf], (len(cycles), 1))
        limits = replace(limits_at(self.watched, near, radii, digits, quality), paths=lengths)
        finite = limits.verdicts == Verdict.REGULAR
        np.add.at(self.tally, limits.verdicts[~finite], lengths[~finite])
        self.excluded.append(limits[~finite])
        lone = np.flatnonzero(finite & (lengths == 1))
        found, regular = regular_limits(
            self.runner, self.homotopy, self.watched, near[lone], digits
        )
        wanted = regular.verdicts == Verdict.REGULAR
        finders = lone[found[wanted]]
        self._keep(regular[wanted], points[[cycles[k].paths[0] for k in finders]], level)
        finite[finders] = False
        self.singular.append(limits[finite])

    def _classified(self) -> Limits:
        """The finite ends that are not regular, each once, as isolated or not."""
        target, system = self.homotopy.target, self.homotopy.system
        limits = merged(system, Limits.joined([Limits.none(self.watched), *self.singular]))
        if not len(limits):
            return limits
        verdicts = np.array([self._local_verdict(limits, k) for k in range(len(limits))], int)
        residuals = system.row_sums(target.coefficients * monomials(system, limits.points))
        lengths = np.sqrt(system.row_sums(np.abs(target.coefficients) ** 2))
        limits.quality[:, 0] = (np.abs(residuals) / lengths).max(axis=1)
        return replace(limits, verdicts=verdicts)

    def _local_verdict(self, limits: Limits, k: int) -> Verdict:
        found, paths = multiplicity_at(self.homotopy.target, limits, k), int(limits.paths[k])
        if found == np.inf:
            return Verdict.CONTINUUM
        if found == paths > 1:
            return Verdict.SINGULAR
        # A path without a verdict may be one more that ends here.
        certain = not self.tally[Verdict.UNDECIDED] and not self.tally[Verdict.LOST]
        return Verdict.CONTINUUM if found and found > paths and certain else Verdict.UNDECIDED


def decided_ends(
    runner: Runner, homotopy: Homotopy, watched: Watched, starts: Points, t: float, care: int
) -> Ends:
    """The ends of the paths from these distinct points at t, whose last coordinates are one."""
    circles = [np.log(t), *(-k * np.log(10) for k in _DECADES if 10.0**-k <= t)]
    return _Endgame(runner, homotopy, watched, circles, care).run(starts)
