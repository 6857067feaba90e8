"""`solve`: every eigenpair inside a contour."""

import os
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from pepv_hc._arrays import Bools
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._options import MAX_PATHS, require_contour, require_problem, whole_number
from pepv_hc._pairs.pairs import Findings, result_of
from pepv_hc._problem.problem import Problem
from pepv_hc._result.result import Result
from pepv_hc._search.analytic import require_analytic
from pepv_hc._search.interval import closed_contour
from pepv_hc._search.regions import Outcome
from pepv_hc._solvers.examine import examine_region, functions_of
from pepv_hc._solvers.fallback import by_full_solve
from pepv_hc._tracking.runner import running

# Enough for tens of thousands of eigenvalues, and under a minute on a small problem.
MAX_REGIONS = 1000


def solve(
    problem: Problem,
    contour: Contour,
    *,
    seed: int | None = None,
    backend: str = "embedded",
    workers: int | None = None,
    executor: Executor | None = None,
    toric_only: bool = False,
    progress: bool | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    max_paths: int = MAX_PATHS,
    max_regions: int = MAX_REGIONS,
) -> Result:
    """Find every isolated eigenpair of T(x, z) x = 0 with z inside a contour.

    The solutions of all equations but one are tracked round the contour. Moments of a trace over
    them give the eigenpairs, which Newton's method refines, and the winding number of the resultant
    counts them independently. Nodes are added and the region is subdivided until the two agree.

    Parameters
    ----------
    problem : Problem
    contour : Circle, Ellipse, Rectangle, Curve or Interval
        T must be analytic inside and on it.
    seed : int, optional
        The same seed gives the same result, for any number of workers. By default one is drawn,
        and recorded in the result.
    backend : {"embedded", "hc"}
        The path tracker: the one in this package, or HomotopyContinuation.jl.
    workers : int, optional
        The number of threads; by default, one for each core.
    executor : concurrent.futures.Executor, optional
        Runs the chunks of paths in place of the threads, for example on a Dask cluster.
    toric_only : bool
        Leave out the pairs whose eigenvector has a zero coordinate, as the paper does.
    progress : bool, optional
        Whether long work shows a progress bar; by default, only at a terminal.
    checkpoint : path, optional
        A file that keeps finished work. The same call goes on from where it was stopped.
    max_paths : int
        A job of more paths is refused before it starts.
    max_regions : int
        The most contours to examine, the given one included. This caps the effort.

    Returns
    -------
    Result
        With ``complete`` true only on the evidence that it names.

    Raises
    ------
    OutsideMethodError
        If the problem is singular, or T is not analytic and finite in the region.
    TooLargeError
        If the job needs more than ``max_paths`` paths.

    Warns
    -----
    IncompleteWarning
        Whenever ``complete`` is false, with the cause and what to try.

    Examples
    --------
    >>> import pepv_hc as pv
    >>> problem = pv.Problem.from_equations(["x1^2 - z*x2^2", "x1 - (z - 2)*x2"])
    >>> result = pv.solve(problem, pv.Circle(0, 2))
    >>> result.eigenvalues.real.round(10), result.complete
    (array([1.]), True)
    """
    require_problem(problem)
    require_contour(contour)
    max_regions = whole_number("max_regions", max_regions, 1)
    region, contour = contour, closed_contour(contour, functions_of(problem))
    require_analytic(functions_of(problem), contour)
    with running(
        seed=seed,
        backend=backend,
        workers=workers,
        executor=executor,
        progress=progress,
        max_paths=max_paths,
        checkpoint=checkpoint,
        job=lambda: _fingerprint(problem, contour),
    ) as runner:
        full_solve = partial(by_full_solve, problem, contour, runner)
        findings, outcome, troubles = examine_region(
            problem, contour, runner, max_regions, partial(full_solve, last_resort=False)
        )
        spare = len(outcome.subdivision) + 1 < max_regions
        if troubles and spare and (whole := full_solve(findings, outcome.count, last_resort=True)):
            findings, troubles = whole, ()
            outcome = replace(outcome, counted=outcome.count is not None, troubles=())

    wanted = findings.pairs.within(region) & (findings.pairs.toric | (not toric_only))
    return result_of(
        problem,
        findings.pairs[wanted],
        region,
        troubles=troubles,
        remarks=findings.remarks,
        count=_count(outcome, findings, contour, wanted),
        evidence=() if troubles else _evidence(outcome, findings),
        method="solve",
        backend=runner.backend.name,
        seed=runner.seed,
        paths=findings.paths,
        nodes=findings.nodes,
        singular_values=findings.singular_values,
        rank=findings.rank,
        subdivision=outcome.subdivision,
    )


def _fingerprint(problem: Problem, contour: Contour) -> tuple[object, ...]:
    """Values of f along the contour, less the digits in which processors differ."""
    z = geometry.point(contour, np.arange(1, 8) / 7.3)
    x = np.exp(1j * np.arange(1, 1 + problem.n * len(z)) ** 1.5).reshape(problem.n, len(z))
    values = np.concatenate([z, problem.evaluate(x, z).ravel()])
    return tuple(f"{value:.11e}" for value in values.view(float))


def _count(outcome: Outcome, findings: Findings, contour: Contour, wanted: Bools) -> int | None:
    """The count, less what was found and is not reported."""
    pairs = findings.pairs
    reported = int(pairs.multiplicities[wanted].sum())
    if findings.troubles:
        return None
    if not outcome.troubles:
        return reported if outcome.counted else None
    if outcome.count is None:
        return None
    found = pairs.multiplicities[contour.contains(pairs.eigenvalues)].sum()
    return reported + outcome.count - int(found + contour.contains(findings.spurious).sum())


def _evidence(outcome: Outcome, findings: Findings) -> tuple[str, ...]:
    if not outcome.counted:
        return findings.evidence
    where = (
        "the contour" if outcome.count is not None else "each of the discs that cover the region"
    )
    return (f"the winding number of the resultant on {where} equals the number found",)
