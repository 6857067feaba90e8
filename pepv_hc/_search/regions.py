"""Searching a region, and subdividing it until every part is settled.

The first part is the user's contour. Later ones are discs around the boxes of a tree over it:
circles suit the quadrature best, and being placed at random they keep clear of eigenvalues. Pairs
are kept together whichever disc finds them, so a part is finished as soon as they meet its count.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from pepv_hc._arrays import EPS, gaussian
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._contours.shapes import Circle
from pepv_hc._family.family import Functions
from pepv_hc._pairs.pairs import Findings
from pepv_hc._search.analytic import obstacle
from pepv_hc._search.boxes import Box

# Contours in one search. Enough for tens of thousands of eigenvalues.
MAX_REGIONS = 1000
# Below this share of |z|, a disc's nodes have too few digits left to tell them apart.
_SMALLEST_DISC = 1e6 * EPS
# Nor is anything gained this far below the size of the whole region.
FINEST_SHARE = 1e-14
# Failures in a row of a part and of those it was cut from; more will not get better.
_MOST_FAILURES = 5
# A region that is too small is enlarged by this factor, this often at most.
_GROWTH, _MOST_GROWTHS = 5.0, 8


@dataclass(frozen=True)
class Verdict:
    """What examining one contour came to.

    Attributes
    ----------
    count
        The independent count inside, if there is one.
    settled
        Whether all that is inside has been found.
    trouble
        Why not, as a clause.
    failed
        Whether the trouble is bad luck that a nearby contour may escape, not too large a region.
    too_small
        Whether the contour hugs a multiple eigenvalue, so that a larger one may do better.
    stuck
        Whether small circles were tried, so that what is left is a cluster and not a crowd.
    """

    count: int | None = None
    settled: bool = False
    trouble: str = ""
    failed: bool = False
    too_small: bool = False
    stuck: bool = False


class Finder(Protocol):
    """Examines contours, and keeps the pairs that it finds."""

    def examine(self, contour: Contour) -> Verdict: ...

    def found(self, contour: Contour) -> int:
        """How much of that contour's count has been found."""

    def findings(self) -> Findings: ...


@dataclass(frozen=True)
class Outcome:
    """The end of a search.

    Attributes
    ----------
    count
        Of the user's contour, unless a later check contradicted it.
    counted
        Whether every part was settled by a count.
    troubles
        Why parts are not settled; empty if all are.
    """

    count: int | None
    counted: bool
    troubles: tuple[str, ...]
    subdivision: tuple[Contour, ...]


@dataclass
class _Search:
    finder: Finder
    functions: Functions
    region: Contour
    rng: np.random.Generator
    budget: int
    enough: Callable[[bool], bool]
    ended: bool = False
    subdivision: list[Contour] = field(default_factory=list)
    troubles: list[str] = field(default_factory=list)
    counted: bool = True

    def disc(self, center: complex, radius: float) -> Circle:
        """A random disc that holds the given one, with a little to spare."""
        shift = 0.01 * radius * complex(gaussian(self.rng, 1)[0])
        return Circle(center + shift, abs(shift) + radius * self.rng.uniform(1.02, 1.06))

    def examine(self, disc: Circle) -> Verdict:
        # A disc may reach beyond the user's region, to where T has poles.
        if found := obstacle(self.functions, disc):
            where = "" if found.noise else ", just outside the region"
            return Verdict(trouble=f"{found}{where}", failed=found.noise)
        self.subdivision.append(disc)
        return self.finder.examine(disc)

    def enlarged(self, verdict: Verdict) -> Verdict:
        """The verdict of a larger disc that is settled, if the region is too small; or this one."""
        center, radius = geometry.bounding_disc(self.region)
        larger = verdict
        for _ in range(min(_MOST_GROWTHS, self.budget - 1)):
            if larger.settled or not larger.too_small or (larger.stuck and larger.count):
                break
            radius *= _GROWTH
            larger = self.examine(self.disc(center, radius))
        return larger if larger.settled else verdict

    def pursue(
        self,
        box: Box,
        contour: Contour,
        verdict: Verdict,
        above: list[tuple[Contour, int]],
        failures: int,
    ) -> None:
        """Settle a box whose contour has been examined. ``above`` are the counts around it."""
        if verdict.settled:
            self.counted &= verdict.count is not None
            return
        if verdict.count is not None:
            above = [*above, (contour, verdict.count)]
        failed = verdict.failed or verdict.too_small
        failures = failures + 1 if failed else 0
        if (verdict.stuck or verdict.too_small or failures > 1) and self.enough(True):
            self.ended = True
            return
        smallest = max(
            _SMALLEST_DISC * abs(box.center), FINEST_SHARE * geometry.bounding_disc(self.region)[1]
        )
        if failures >= _MOST_FAILURES or box.radius < smallest:
            self.troubles.append(f"near {box.center:.6g}, {verdict.trouble}")
            return
        troubles = len(self.troubles)
        for part in box.split(self.rng):
            if not geometry.reaches(self.region, part.center, part.radius):
                continue
            if self.ended or self.matched(above):
                break
            hopeless = len(self.troubles) > troubles and failed
            if len(self.subdivision) + 1 >= self.budget or hopeless:
                if not hopeless:
                    self.troubles.append(
                        f"{verdict.trouble}, and max_regions={self.budget} is used up"
                    )
                return
            disc = self.disc(part.center, part.radius)
            self.pursue(part, disc, self.examine(disc), above, failures)
        if self.matched(above):
            del self.troubles[troubles:]

    def matched(self, counts: list[tuple[Contour, int]]) -> bool:
        return any(self.finder.found(contour) == count for contour, count in counts)


def search(
    finder: Finder,
    functions: Functions,
    region: Contour,
    rng: np.random.Generator,
    budget: int,
    enough: Callable[[bool], bool] | None = None,
) -> Outcome:
    """Have the finder find every pair in the region, examining at most ``budget`` contours.

    ``enough(False)`` is asked if the region itself is neither settled nor counted, and
    ``enough(True)`` where contours are stuck. A true answer ends the search with no outcome.
    """
    state = _Search(finder, functions, region, rng, budget, enough or (lambda stuck: False))
    first = finder.examine(region)
    if not first.settled and first.count is None and budget > 1 and state.enough(False):
        return Outcome(None, False, (), ())
    contour = region
    center, radius = geometry.bounding_disc(region)
    verdict = state.enlarged(first)
    if verdict.failed and len(state.subdivision) + 1 < budget:
        # Most often an eigenvalue on the contour, which a slightly larger one avoids.
        contour = state.disc(center, radius)
        verdict = state.examine(contour)
    state.pursue(Box.spanned_by(region, covering=True), contour, verdict, [], int(first.failed))
    if state.ended:
        return Outcome(None, False, (), ())

    agreed = first.count is not None and finder.found(region) == first.count
    troubles = () if agreed else tuple(dict.fromkeys(state.troubles))
    if not agreed and not troubles and first.count is not None and not state.counted:
        troubles = (f"the count is {first.count}, but {finder.found(region)} were found",)
    count = first.count if agreed or troubles else None
    return Outcome(count, agreed or state.counted, troubles, tuple(state.subdivision))
