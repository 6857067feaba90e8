"""Where contours do not settle a region: a full solve, if there is one and it is not much dearer.

It gets past what contours find hardest, sheets that run into solutions at infinity to a high order.
"""

from dataclasses import replace

import numpy as np

from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._errors import TooLargeError, TrackingError
from pepv_hc._pairs.pairs import Findings
from pepv_hc._problem.problem import Problem, model_of
from pepv_hc._solvers.everything import everything
from pepv_hc._tracking.runner import Runner

# Paths for each sheet: about what one subdivision costs, and what a search that failed has spent.
_CHEAP, _AFFORDABLE = 10, 100
# Relative to the radius: the two solves must agree to this on the pairs that both have.
_AGREEMENT = 1e-6


def by_full_solve(
    problem: Problem,
    contour: Contour,
    runner: Runner,
    findings: Findings,
    count: int | None = None,
    *,
    last_resort: bool,
) -> Findings | None:
    """Complete findings that bear out those of the search, or None.

    Before the last resort, only a solve whose every path ends at a regular pair will do. That
    attains the bound from the supports, so nothing rests on telling infinity from a large solution.
    """
    if findings.troubles or not findings.paths:
        return None
    if model_of(problem).lifted.family.functions.taylor(0.0) is None:
        return None
    most = findings.paths * (_AFFORDABLE if last_resort else _CHEAP)
    limited = replace(runner, max_paths=min(runner.max_paths, most))
    try:
        whole = everything(
            problem, limited, toric_only=False, region=contour, regular_only=not last_resort
        )
    except (TooLargeError, TrackingError):
        return None
    old, new = (p[contour.contains(p.eigenvalues)] for p in (findings.pairs, whole.pairs))
    gaps = np.abs(old.eigenvalues[:, None] - whole.pairs.eigenvalues).min(axis=1, initial=np.inf)
    counted = new.multiplicities.sum() + contour.contains(findings.spurious).sum()
    if (
        whole.troubles
        or whole.loose
        or (gaps > _AGREEMENT * geometry.bounding_disc(contour)[1] + old.errors).any()
        or count not in (None, counted)
    ):
        return None
    evidence = (f"contours did not settle it, but in a full solve {whole.evidence}",)
    return replace(findings, pairs=whole.pairs, evidence=evidence)
