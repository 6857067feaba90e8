"""Verdicts on the finite ends that are not regular.

Cycles with one limit are merged. The end is isolated if the dimension of its local dual space
equals the number of its paths, and lies on a continuum if the dimension is greater. If the digits
of the limit do not decide that, its cycles are handed back, to be closed with more.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from pepv_hc._arrays import Bools
from pepv_hc._ends.exact import MOST_DIGITS, ExactSystem, Points
from pepv_hc._ends.limits import representatives
from pepv_hc._ends.local_algebra import DualSpace, dual_space_at
from pepv_hc._ends.verdicts import Limits, Verdict
from pepv_hc._family.pointwise import monomials


@dataclass(frozen=True, eq=False)
class OnCircle:
    """The points of some paths, in one precision, on the circle with the index ``level``."""

    points: Points
    level: int


@dataclass
class SingularEnds:
    """The limits of cycles, each with the points that it was computed from.

    A limit has the verdict `OUTSIDE` if its cycle has shown that it needs no other.
    """

    target: ExactSystem
    limits: Limits
    cycles: list[OnCircle] = field(default_factory=list)
    _spaces: dict[tuple[OnCircle, ...], DualSpace] = field(default_factory=dict)

    def add(self, limits: Limits, cycles: list[OnCircle]) -> None:
        self.limits, self.cycles = Limits.joined([self.limits, limits]), self.cycles + cycles

    def classified(self, certain: bool) -> tuple[Limits, Bools]:
        """The distinct ends with their verdicts, and which cycles more digits might decide.

        ``certain`` says that every path has a limit, so that no other can end at one of these.
        """
        lacking = np.zeros(len(self.limits), bool)
        if not len(self.limits):
            return self.limits, lacking
        first = representatives(self.target.system, self.limits)
        leaders, numbers = np.unique(first, return_inverse=True)
        ends = replace(
            self.limits[leaders], paths=np.bincount(numbers, self.limits.paths).astype(int)
        )
        for k in range(len(ends)):
            members = np.flatnonzero(numbers == k)
            if (self.limits.verdicts[members] == Verdict.OUTSIDE).all():
                continue
            if (key := tuple(self.cycles[j] for j in members)) not in self._spaces:
                self._spaces[key] = dual_space_at(self.target, ends, k)
            ends.verdicts[k], helps = _verdict(self._spaces[key], int(ends.paths[k]), certain)
            lacking[members] = helps and digits_of(ends[np.array([k])]) < MOST_DIGITS
        ends.quality[:, 0] = _backward_errors(self.target, ends)
        return ends, lacking

    def remove(self, which: Bools) -> list[OnCircle]:
        removed = [self.cycles[k] for k in np.flatnonzero(which)]
        self.limits = self.limits[~which]
        self.cycles = [self.cycles[k] for k in np.flatnonzero(~which)]
        return removed


def digits_of(limits: Limits) -> int:
    """The most that any of them was computed with."""
    return round(-np.log10(limits.units.min()))


def _verdict(space: DualSpace, paths: int, certain: bool) -> tuple[Verdict, bool]:
    """With whether more digits might change it."""
    found = space.dimension
    if found == paths > 1:
        return Verdict.SINGULAR, False
    if found is None or found <= paths:
        return Verdict.UNDECIDED, not space.too_costly
    return Verdict.CONTINUUM if certain or found == np.inf else Verdict.UNDECIDED, False


def _backward_errors(target: ExactSystem, limits: Limits) -> Points:
    system = target.system
    residuals = system.row_sums(target.coefficients * monomials(system, limits.points))
    lengths = np.sqrt(system.row_sums(np.abs(target.coefficients) ** 2))
    return (np.abs(residuals) / lengths).max(axis=1)
