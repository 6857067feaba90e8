"""A verdict on the end of every path of F + t G.

Each path is taken to ever smaller circles |t| = r, in extended precision once double does not do.
At each, Newton's method at t = 0 may reach a verified regular solution, or the Cauchy endgame may
give the limit. A regular solution is the end of exactly one path, so it does not matter which path
finds it: if two do, both go on. So if every path has a verdict, no isolated solution is missing.
"""

from dataclasses import dataclass, field

import numpy as np

from pepv_hc._arrays import Bools, Real
from pepv_hc._contours.base import Contour
from pepv_hc._ends import tracker
from pepv_hc._ends.cauchy import Cycle, by_digits, closed_cycles, cycle_limits, limit_points
from pepv_hc._ends.exact import MOST_DIGITS, Points
from pepv_hc._ends.homotopy import Homotopy
from pepv_hc._ends.limbs import logarithms, widened, width_for
from pepv_hc._ends.limits import regular_limits, representatives
from pepv_hc._ends.outside import keeps_eigenvalue
from pepv_hc._ends.singular import OnCircle, SingularEnds, digits_of
from pepv_hc._ends.tracks import digits_at, matching, same_rows, tracked, without_repeats
from pepv_hc._ends.verdicts import Ends, Limits, Verdict, Watched
from pepv_hc._tracking.runner import Runner

# The circles are |t| = 10^-k for these k. Double precision tracks most paths to the second. None is
# near 1e-16: paths turn there if floats have rounded a singular system, and such a circle is slow.
_DECADES = (6, 10, 20, 34, 54, 80, 120, 170, 230)
# So many paths show well enough what share of all Newton's method settles at once.
_SAMPLE = 64


@dataclass
class _Endgame:
    """The state of the paths.

    Attributes
    ----------
    circles
        The logarithms of their radii. A *level* is an index into them.
    solutions
        How many solutions F + t G has, if that is known.
    least
        The digits that a cycle is closed with at least.
    """

    runner: Runner
    homotopy: Homotopy
    watched: Watched
    circles: list[float]
    care: int
    region: Contour | None
    solutions: int | None
    least: int = 0
    waiting: list[OnCircle] = field(default_factory=list)
    excluded: list[Limits] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.tally = np.zeros(len(Verdict), int)
        self.singular = SingularEnds(self.homotopy.target, Limits.none(self.watched))
        self.regular = Limits.none(self.watched)
        # For each regular end, the point from which Newton's method found it.
        self.finders: list[tuple[Points, int]] = []

    def run(self, starts: Points) -> Ends:
        self._begin(starts)
        while True:
            while self.waiting:
                self._next_circle()
            certain = not self.tally[Verdict.UNDECIDED] and not self.tally[Verdict.LOST]
            singular, lacking = self.singular.classified(certain)
            if not lacking.any():
                break
            self._with_more_digits(lacking)
        limits = Limits.joined([self.regular, singular])
        tally = self.tally + np.bincount(limits.verdicts, limits.paths, len(Verdict)).astype(int)
        return Ends(limits, tally, Limits.joined([Limits.none(self.watched), *self.excluded]))

    def _begin(self, starts: Points) -> None:
        if len(starts) == self.solutions and len(starts) > 2 * _SAMPLE:
            sample = starts[:: len(starts) // _SAMPLE]
            found = regular_limits(self.runner, self.homotopy, self.watched, sample, 0, self.region)
            # If most stay open, taking all inwards is cheaper than taking those there and back.
            if 2 * len(found[0]) < len(sample):
                self.waiting.append(OnCircle(starts, 0))
                return
        if (still_open := self._newton(starts, 0)).any():
            self.waiting.append(OnCircle(starts[still_open], 0))

    def _next_circle(self) -> None:
        """Take the paths on the largest circle to the next, and decide what can be there."""
        level = min(group.level for group in self.waiting)
        here = [group.points for group in self.waiting if group.level == level]
        self.waiting = [group for group in self.waiting if group.level != level]
        for points in self._inwards(here, level):
            self._cauchy(points[self._newton(points, level + 1)], level + 1)

    def _with_more_digits(self, which: Bools) -> None:
        """Close these cycles again, on a smaller circle where the digits need that."""
        self.least = min(2 * digits_of(self.singular.limits[which]), MOST_DIGITS)
        alike: dict[tuple[int, ...], list[Points]] = {}
        for cycle in self.singular.remove(which):
            alike.setdefault((cycle.level, *cycle.points.shape[1:]), []).append(cycle.points)
        for (level, *_), groups in alike.items():
            self._cauchy(np.concatenate(groups), level)

    def _inwards(self, groups: list[Points], level: int) -> list[Points]:
        """The points on the next circle: those in double precision, and the others."""
        plain, precise = ([g for g in groups if (g.dtype != complex) == k] for k in (False, True))
        if level + 1 == len(self.circles):
            self.tally[Verdict.UNDECIDED] += sum(map(len, groups))
            return []
        if not plain:
            return [self._precisely_inwards(precise, level)]
        points = np.concatenate(plain)
        ends, errors, good, _ = self._tracked_inwards(points, level)
        if good.all() and not precise:
            return [ends]
        long_ends = self._precisely_inwards([*precise, points[~good]], level)
        # A path that double precision cannot tell from one of those may have jumped to it.
        with np.errstate(all="ignore"):
            rounded = np.exp(logarithms(long_ends))
        doubtful = np.flatnonzero(good)[matching(ends[good], rounded, errors[good])[0]]
        if len(doubtful):
            good[doubtful] = False
            more = self._precisely_inwards([points[np.unique(doubtful)]], level)
            long_ends = self._distinct(np.concatenate([long_ends, more]), level + 1)
        return [ends[good], long_ends]

    def _precisely_inwards(self, groups: list[Points], level: int) -> Points:
        """The points that reach the next circle in extended precision, which is the last resort."""
        width = width_for(digits_at(self.circles[level + 1]))
        points = np.concatenate([widened(group, width) for group in groups])
        ends, _, good, exhausted = self._tracked_inwards(points, level)
        self.tally[Verdict.UNDECIDED] += np.sum(exhausted)
        self.tally[Verdict.LOST] += np.sum(~good & ~exhausted)
        return ends[good]

    def _distinct(self, points: Points, level: int) -> Points:
        """A path that repeats another on this circle is lost."""
        there = tracked(self.runner, self.homotopy, points, [self.circles[level]], self.care)
        first = without_repeats(there.points[:, 0], there.errors, there.arrived)[0]
        self.tally[Verdict.LOST] += np.sum(~first)
        return there.points[first, 0]

    def _tracked_inwards(self, points: Points, level: int) -> tuple[Points, Real, Bools, Bools]:
        """The points on the next circle, their errors, which are good, and which ran out of steps.

        A path that fails, or meets another, is tracked again with shorter steps.
        """
        stops, count = np.array(self.circles[level : level + 2], complex), len(points)
        ends, errors, cares = points.copy(), np.zeros(count), np.full(count, self.care)
        arrived, good, exhausted = np.zeros((3, count), bool)
        while (care := int(cares[~good].min(initial=len(tracker.AIMS)))) < len(tracker.AIMS):
            todo = np.flatnonzero(~good & (cares == care))
            there = tracked(self.runner, self.homotopy, points[todo], stops, care)
            ends[todo], errors[todo] = there.points[:, 1], there.errors
            arrived[todo], exhausted[todo] = there.arrived, there.outcomes == tracker.EXHAUSTED
            hopeless = exhausted[todo] | (there.outcomes == tracker.IMPRECISE)
            if points.dtype == complex and count != self.solutions:
                # A jump to a path that is not among these leaves no duplicate. But the way back
                # then leads to another point.
                back = tracked(self.runner, self.homotopy, ends[todo], stops[::-1].copy(), care)
                hopeless |= there.arrived & (back.outcomes == tracker.IMPRECISE)
                bounds = np.maximum(back.errors, there.errors)
                returned = same_rows(there.points[:, 0], back.points[:, 1], bounds)
                arrived[todo] &= back.arrived & returned
            cares[todo] = np.where(hopeless, len(tracker.AIMS), care + 1)
            good = arrived & ~without_repeats(ends, errors, arrived)[1]
        return ends, errors, good, exhausted

    def _newton(self, points: Points, level: int) -> Bools:
        """Keep the regular ends that these points lead to. Return which points are still open."""
        return ~self._keep_regular(points, digits_at(self.circles[level]), points, level)

    def _keep_regular(self, guesses: Points, digits: int, points: Points, level: int) -> Bools:
        """Which guesses lead to regular ends. They stand for the paths through these points."""
        found, limits = regular_limits(
            self.runner, self.homotopy, self.watched, guesses, digits, self.region
        )
        # An excluded solution may be one of every system with these supports, and no path's end.
        wanted = limits.verdicts == Verdict.REGULAR
        if wanted.any():
            self.regular = Limits.joined([self.regular, limits[wanted]])
            self.finders += [(point, level) for point in points[found[wanted]]]
            self._reopen_repeated()
        return np.isin(np.arange(len(guesses)), found[wanted])

    def _reopen_repeated(self) -> None:
        """Of two paths that have found one regular end, it is not known whose end it is."""
        first = representatives(self.homotopy.system, self.regular)
        shared = np.bincount(first)[first] > 1
        self.waiting += [
            OnCircle(self.finders[k][0][None], self.finders[k][1]) for k in np.flatnonzero(shared)
        ]
        self.regular = self.regular[~shared]
        self.finders = [self.finders[k] for k in np.flatnonzero(~shared)]

    def _cauchy(self, points: Points, level: int) -> None:
        """Take the limits of the cycles that this circle decides. The other paths wait."""
        if not len(points):
            return
        remaining, s = np.ones(len(points), bool), self.circles[level]
        cycles = closed_cycles(self.runner, self.homotopy, points, s, self.care, self.least)
        for group in by_digits(cycles):
            self._take_limits(group, points, level)
        for cycle in cycles:
            remaining[cycle.paths] = False
        if remaining.any():
            self.waiting.append(OnCircle(points[remaining], level))

    def _take_limits(self, cycles: list[Cycle], points: Points, level: int) -> None:
        limits = cycle_limits(self.watched, cycles)
        finite = limits.verdicts == Verdict.REGULAR
        np.add.at(self.tally, limits.verdicts[~finite], limits.paths[~finite])
        self.excluded.append(limits[~finite])

        lone = np.flatnonzero(finite & (limits.paths == 1))
        finders = points[[cycles[k].paths[0] for k in lone]]
        regular = self._keep_regular(limit_points(cycles)[lone], cycles[0].digits, finders, level)
        finite[lone[regular]] = False

        outside = np.flatnonzero(finite & limits.outside(self.region))
        candidates, s = [cycles[k] for k in outside], self.circles[level]
        harmless = keeps_eigenvalue(
            self.runner, self.homotopy, self.watched, candidates, points, s, self.care
        )
        limits.verdicts[outside[harmless]] = Verdict.OUTSIDE
        sources = [OnCircle(points[cycles[k].paths], level) for k in np.flatnonzero(finite)]
        self.singular.add(limits[finite], sources)


def decided_ends(
    runner: Runner,
    homotopy: Homotopy,
    watched: Watched,
    starts: Points,
    t: float,
    care: int,
    region: Contour | None = None,
    solutions: int | None = None,
) -> Ends:
    """The ends of the paths from these distinct points at t, whose last coordinates are one.

    An end whose z is outside the ``region`` is worked out only as far as it takes to know that.
    ``solutions`` is the number that F + t G has in all, if the caller knows it. If every one is
    followed, a path that jumps must meet another, which spares a check.
    """
    circles = [np.log(t), *(-k * np.log(10) for k in _DECADES if 10.0**-k <= t)]
    return _Endgame(runner, homotopy, watched, circles, care, region, solutions).run(starts)
