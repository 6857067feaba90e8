"""Searching a region by the route that suits the problem."""

from collections.abc import Callable

from pepv_hc._contours.base import Contour
from pepv_hc._family.family import Functions
from pepv_hc._pairs.pairs import Findings
from pepv_hc._problem.problem import Problem, model_of
from pepv_hc._routes.curve.finder import NonlinearFinder
from pepv_hc._routes.linear.finder import LinearFinder
from pepv_hc._search.regions import Finder, Outcome, search
from pepv_hc._tracking.runner import Runner


def examine_region(
    problem: Problem,
    contour: Contour,
    runner: Runner,
    max_regions: int,
    shortcut: Callable[[Findings], Findings | None] | None = None,
) -> tuple[Findings, Outcome, tuple[str, ...]]:
    """Search the region. The last item is the reasons, if any, why pairs may be missing.

    ``shortcut`` may make complete findings from those of a first contour that has no count.
    """
    finder = _finder(problem, contour, runner)
    whole = None

    def cut_short() -> bool:
        nonlocal whole
        whole = shortcut(finder.findings()) if shortcut else None
        return whole is not None

    outcome = search(finder, functions_of(problem), contour, runner.rng, max_regions, cut_short)
    findings = whole or finder.findings()
    return findings, outcome, findings.troubles + _advice(outcome)


def functions_of(problem: Problem) -> Functions:
    return (model_of(problem).linear or model_of(problem).lifted.family).functions


def _finder(problem: Problem, contour: Contour, runner: Runner) -> Finder:
    if (linear := model_of(problem).linear) is not None:
        return LinearFinder(linear, contour, runner)
    return NonlinearFinder(model_of(problem).lifted, contour, runner)


def _advice(outcome: Outcome) -> tuple[str, ...]:
    if not outcome.troubles:
        return ()
    more = f" (and {len(outcome.troubles) - 1} more)" if len(outcome.troubles) > 1 else ""
    return (
        f"Eigenpairs may be missing: {outcome.troubles[0]}{more}. Try a smaller region, another "
        "seed or a larger max_regions.",
    )
