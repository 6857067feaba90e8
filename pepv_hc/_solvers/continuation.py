"""Solving the members of a family of problems by carrying all solutions from one to the next.

Let the coefficients be analytic in a parameter, and let the member at a random value have N
isolated solutions, all regular. Then no member has more than N, since every isolated solution of
one member persists at the values near it (Morgan and Sommese's theorem on parameter continuation).
So N distinct solutions of another member, each verified to be regular, are all that it has. How
they were found does not matter, and a short homotopy from the last member is the cheapest way.
"""

from dataclasses import dataclass, replace

import numpy as np

from pepv_hc._arrays import Complex
from pepv_hc._contours.base import Contour
from pepv_hc._ends.homotopy import Homotopy
from pepv_hc._ends.limits import regular_limits, representatives
from pepv_hc._ends.solve import all_ends
from pepv_hc._ends.verdicts import Verdict
from pepv_hc._ends.whole_system import WholeSystem, is_polynomial, whole_system
from pepv_hc._errors import TrackingError
from pepv_hc._pairs.ends import pairs_at
from pepv_hc._pairs.pairs import Findings
from pepv_hc._problem.problem import Problem, model_of
from pepv_hc._solvers.choice import require_fitting_region, user_findings
from pepv_hc._solvers.examine import Answer
from pepv_hc._solvers.forms import cheapest_form
from pepv_hc._tracking.carry import carry_all
from pepv_hc._tracking.runner import Runner

# Where the way turns, as a share of the step. Off the real line, it passes beside the folds.
_DETOUR = 0.5 + 0.4j


@dataclass(frozen=True)
class AllSolutions:
    """Of the polynomial form of one member, in its balanced variables."""

    whole: WholeSystem
    points: Complex


def generic_solutions(problem: Problem, runner: Runner) -> AllSolutions | None:
    """Of a member at a random value. None unless a full solve finds nothing but regular ones."""
    lifted = model_of(cheapest_form(problem, full=True)).lifted
    if not is_polynomial(lifted.family):
        return None
    whole = whole_system(lifted)
    ends = all_ends(runner, whole.target, whole.watched)
    if ends.open or not len(ends.limits) or (ends.limits.verdicts != Verdict.REGULAR).any():
        return None
    return AllSolutions(whole, ends.limits.points)


def carried(
    known: AllSolutions, problem: Problem, region: Contour, runner: Runner
) -> tuple[AllSolutions, Answer] | None:
    """The solutions of another member, and its pairs. None unless they are shown to be all."""
    require_fitting_region(problem, region)
    form = cheapest_form(problem, full=True)
    lifted = model_of(form).lifted
    if not is_polynomial(lifted.family):
        return None
    whole = whole_system(lifted)
    if (whole.bare, whole.target.system) != (known.whole.bare, known.whole.target.system):
        return None
    try:
        points = _tracked(known, whole, runner)
    except TrackingError:
        return None
    target, count = whole.target, len(points)
    at_rest = Homotopy(target, 0 * target.coefficients)
    limits = regular_limits(runner, at_rest, whole.watched, points)[1]
    if np.count_nonzero(limits.verdicts == Verdict.REGULAR) < count:
        return None
    if (representatives(target.system, limits) != np.arange(count)).any():
        return None
    evidence = (
        f"all {count} solutions were carried from a nearby value, and are regular and distinct; a "
        "full solve at a random value had as many, and no value has more",
    )
    findings = Findings(pairs=pairs_at(lifted, whole, limits), evidence=evidence, paths=count)
    findings = user_findings(form, findings, region)
    if findings.troubles:
        return None
    return replace(known, whole=whole, points=limits.points), Answer(findings, "full", 0)


def _tracked(known: AllSolutions, whole: WholeSystem, runner: Runner) -> Complex:
    """Each system is balanced by powers of two of its own, so the known one is scaled again."""
    system, end = whole.target.system, whole.target.coefficients
    ratios = whole.scales / known.whole.scales
    start = known.whole.target.coefficients * np.exp2(system.exponents @ np.log2(ratios))
    rows = system.row_sums(np.abs(end)) / system.row_sums(np.abs(start))
    start *= system.per_term(np.exp2(np.round(np.log2(rows))))
    route = np.array([start, start + _DETOUR * (end - start), end])
    points = system.normalised(known.points / ratios)
    return carry_all(runner, system, route, points, closed=False, stage="carrying").ends
