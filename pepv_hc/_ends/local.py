"""The ends of a few paths only: those that lead into one cluster of solutions.

Each start solves F + t G at a t of its own. They are brought to one t, and `endgame` goes on from
there. Unlike a full solve, this must also say how many solutions an excluded end stands for, since
a count along a contour includes them.
"""

from dataclasses import dataclass, replace

import numpy as np

from pepv_hc._arrays import Complex, Ints
from pepv_hc._contours.shapes import Circle
from pepv_hc._ends.endgame import decided_ends
from pepv_hc._ends.exact import Points
from pepv_hc._ends.homotopy import Homotopy
from pepv_hc._ends.limbs import widened, width_for
from pepv_hc._ends.limits import merged
from pepv_hc._ends.local_algebra import multiplicity_at
from pepv_hc._ends.tracks import digits_at, tracked, without_repeats
from pepv_hc._ends.verdicts import Limits, Verdict, Watched
from pepv_hc._tracking.runner import Runner

# The paths are few, so they get small steps from the start.
_CARE = 1


@dataclass(frozen=True)
class _InDisc(Watched):
    """Newton's method may jump to a solution outside the disc, which is the end of no path here."""

    center: complex
    radius: float

    @np.errstate(all="ignore")
    def verdicts(self, values: Complex, otherwise: Verdict) -> Ints:
        inside = np.abs(values[:, -1] / values[:, 0] - self.center) < self.radius
        return np.where(inside, super().verdicts(values, otherwise), Verdict.LOST)


def brought_to(
    runner: Runner, homotopy: Homotopy, starts: Complex, t: Complex, to: float
) -> Points:
    """The distinct points that these starts lead to, round to the real axis and along it."""
    for points in starts, widened(starts, width_for(digits_at(np.log(to)))):
        ways = np.column_stack([np.log(t), np.log(np.abs(t)), np.full(len(t), np.log(to))])
        tracks = [
            tracked(runner, homotopy, p[None], way, _CARE)
            for p, way in zip(points, ways, strict=True)
        ]
        arrived = np.array([track.arrived[0] for track in tracks])
        if arrived.all():
            break
    ends = np.concatenate([track.points[:, -1] for track in tracks])
    return ends[
        without_repeats(ends, np.concatenate([track.errors for track in tracks]), arrived)[0]
    ]


def local_ends(
    runner: Runner, homotopy: Homotopy, watched: Watched, starts: Points, t: float, disc: Circle
) -> Limits | None:
    """The ends, excluded or not, of all the paths into a disc; None if any has no verdict.

    One that is not isolated has the verdict of a continuum, wherever it lies.
    """
    watched = _InDisc(watched.forms, watched.exclusions, disc.center, disc.radius)
    ends = decided_ends(runner, homotopy, watched, starts, t, _CARE)
    if ends.open:
        return None
    excluded = merged(homotopy.system, ends.excluded)
    found = [multiplicity_at(homotopy.target, excluded, k) or 0 for k in range(len(excluded))]
    if (found < excluded.paths).any():
        return None
    verdicts = np.where(found > excluded.paths, Verdict.CONTINUUM, excluded.verdicts)
    return Limits.joined([ends.limits, replace(excluded, verdicts=verdicts)])
