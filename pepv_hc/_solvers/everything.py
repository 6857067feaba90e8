"""The full solve: track every path, then look closely where some have ended at a singular point."""

from dataclasses import dataclass
from itertools import compress

from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._contours.shapes import Circle
from pepv_hc._errors import TrackingError
from pepv_hc._pairs.pairs import Pairs
from pepv_hc._problem.problem import Problem, model_of
from pepv_hc._routes.full.ends import sort_ends
from pepv_hc._routes.full.polynomial import whole_system
from pepv_hc._routes.full.strata import track_all
from pepv_hc._solvers.examine import examine_region
from pepv_hc._tracking.runner import Runner

# A small disc that this many contours do not settle will not be settled by more.
_REGIONS = 40
# The paths to a root of high order stop in a wide ring, so a disc that holds no pair is enlarged.
_GROWTHS = (1, 4)


@dataclass(frozen=True)
class Everything:
    """All isolated pairs, and what is to be said of them.

    Attributes
    ----------
    loose
        Variables that may carry a continuum when the others vanish; empty if there are none.
    """

    pairs: Pairs
    paths: int
    evidence: str
    troubles: tuple[str, ...]
    remarks: tuple[str, ...]
    loose: tuple[str, ...]


def everything(
    problem: Problem,
    runner: Runner,
    *,
    toric_only: bool,
    region: Contour | None = None,
    regular_only: bool = False,
) -> Everything:
    """With a ``region``, multiple eigenvalues far from it are left out.

    With ``regular_only``, a path that does not end at a regular pair raises `TrackingError`.
    """
    lifted = model_of(problem).lifted
    whole = whole_system(lifted.family)
    runner.progress.expect(whole.system.bezout_number())
    main, others, loose = track_all(runner, lifted, whole, toric_only=toric_only)
    ends = sort_ends(lifted, whole, main, others)
    pairs = ends.pairs
    if regular_only and len(pairs.eigenvalues) < ends.paths:
        raise TrackingError("not every path ends at a regular pair")
    troubles: list[str] = []
    remarks: list[str] = []
    examined: list[Circle] = []
    for small in ends.discs:
        far = region is not None and not geometry.reaches(
            region, small.center, _GROWTHS[-1] * small.radius
        )
        if far or any(_holds(disc, small) for disc in examined):
            continue
        for disc in (Circle(small.center, growth * small.radius) for growth in _GROWTHS):
            findings, _, doubts = examine_region(problem, disc, runner, _REGIONS)
            inside = findings.pairs[disc.contains(findings.pairs.eigenvalues)]
            known = disc.contains(pairs.eigenvalues)
            more = inside.multiplicities.sum() > pairs.multiplicities[known].sum()
            if more or not doubts:
                pairs = Pairs.joined([pairs[~known], inside])
            remarks += findings.remarks
            if doubts or more or (inside.multiplicities > 1).any():
                break
        troubles += doubts
        examined += [disc] if more and not doubts else []

    evidence = f"all {ends.paths} paths are accounted for"
    if ends.elsewhere:
        evidence += f"; {ends.elsewhere} end at infinity or at points that are no eigenpairs"
    return Everything(
        pairs,
        ends.paths,
        evidence,
        tuple(dict.fromkeys(troubles)),
        tuple(dict.fromkeys(remarks)),
        tuple(compress(problem.variables, loose[0])) if loose else (),
    )


def _holds(large: Circle, small: Circle) -> bool:
    return abs(large.center - small.center) + small.radius <= large.radius
