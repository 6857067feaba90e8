"""`solve`: every eigenpair inside a contour."""

import os
from concurrent.futures import Executor

from pepv_hc._contours.base import Contour
from pepv_hc._options import MAX_PATHS, require_contour, require_problem, whole_number
from pepv_hc._pairs.pairs import result_of
from pepv_hc._problem.problem import Problem
from pepv_hc._result.result import Result
from pepv_hc._search.interval import closed_contour
from pepv_hc._search.regions import MAX_REGIONS
from pepv_hc._solvers.choice import find_pairs, require_route
from pepv_hc._solvers.examine import Answer, Job, functions_of
from pepv_hc._solvers.meromorphic import beyond_poles
from pepv_hc._tracking.identity import identity_of
from pepv_hc._tracking.runner import Runner, running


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
    route: str = "auto",
) -> Result:
    """Find every isolated eigenpair of T(x, z) x = 0 with z inside a contour.

    The solutions of all equations but one are tracked round the contour. Moments of a trace over
    them give the eigenpairs, which Newton's method refines, and the winding number of the resultant
    counts them independently. Nodes are added and the region is subdivided until the two agree.
    Where it is cheaper, all eigenpairs are found by one homotopy, and those in the region kept.

    Parameters
    ----------
    problem : Problem
    contour : Circle, Ellipse, Rectangle, Curve or Interval
        T must be analytic on it, and inside but for poles, which are no eigenvalues.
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
    route : {"auto", "contour", "full"}
        How the region is searched: by contours, or by a full solve as in `solve_all`, which needs
        a problem that is polynomial in z. By default the cheaper is tried, and a full solve
        settles what contours leave open. ``Result.route`` says which gave the result.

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
    require_route(route)
    max_regions = whole_number("max_regions", max_regions, 1)
    region, contour = contour, searched_contour(problem, contour)
    with running(
        seed=seed,
        backend=backend,
        workers=workers,
        executor=executor,
        progress=progress,
        max_paths=max_paths,
        checkpoint=checkpoint,
        job=lambda: identity_of(problem, region),
    ) as runner:
        answer = find_pairs(problem, Job(region, contour, runner, max_regions), route)
    return result_for(problem, region, answer, runner, toric_only=toric_only)


def searched_contour(problem: Problem, region: Contour) -> Contour:
    return closed_contour(region, functions_of(problem), beyond_poles)


def result_for(
    problem: Problem,
    region: Contour,
    answer: Answer,
    runner: Runner,
    *,
    toric_only: bool,
    stacklevel: int | None = 4,
) -> Result:
    findings, pairs = answer.findings, answer.findings.pairs
    pairs = pairs[pairs.within(region) & (pairs.toric | (not toric_only))]
    return result_of(
        problem,
        pairs,
        region,
        troubles=findings.troubles,
        remarks=findings.remarks,
        count=None if answer.missing is None else int(pairs.multiplicities.sum()) + answer.missing,
        evidence=findings.evidence,
        route=answer.route,
        method="solve",
        stacklevel=stacklevel,
        backend=runner.backend.name,
        seed=runner.seed,
        paths=findings.paths,
        nodes=findings.nodes,
        singular_values=findings.singular_values,
        rank=findings.rank,
        subdivision=answer.subdivision,
    )
