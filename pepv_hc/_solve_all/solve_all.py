"""`solve_all`: every eigenpair of a problem that is polynomial in z."""

from concurrent.futures import Executor
from itertools import compress

from pepv_hc._options import MAX_PATHS, require_problem
from pepv_hc._problem.problem import Problem
from pepv_hc._result.result import Result
from pepv_hc._solve.pairs import Pairs, result_of
from pepv_hc._solve.solve import examine_region
from pepv_hc._solve_all.polynomial import whole_system
from pepv_hc._tracking.runner import running

# A small disc that this many contours do not settle will not be settled by more.
_REGIONS = 40


def solve_all(
    problem: Problem,
    *,
    seed: int | None = None,
    backend: str = "embedded",
    workers: int | None = None,
    executor: Executor | None = None,
    toric_only: bool = False,
    progress: bool | None = None,
    max_paths: int = MAX_PATHS,
) -> Result:
    """Find all isolated eigenpairs of a problem that is polynomial in z, by one homotopy.

    This is the baseline that the paper compares with. It tracks one path for each eigenvalue that
    the supports allow. Where paths end at a singular point, `solve` is run on a small disc there,
    which gives multiple eigenvalues to full accuracy.

    Parameters
    ----------
    problem : Problem
    seed, backend, workers, executor, toric_only, progress, max_paths
        As for `solve`.

    Returns
    -------
    Result
        With no contour and no count. It is complete if every path is accounted for.

    Raises
    ------
    InputError
        If the problem is not polynomial in z.
    TrackingError
        If paths are lost on every homotopy tried.

    Examples
    --------
    >>> import pepv_hc as pv
    >>> problem = pv.Problem.from_equations(["x1^2 - z*x2^2", "x1 - (z - 2)*x2"])
    >>> pv.solve_all(problem).eigenvalues.real.round(10)
    array([1., 4.])
    """
    from pepv_hc._solve_all.ends import sort_ends
    from pepv_hc._solve_all.strata import track_all

    require_problem(problem)
    troubles: list[str] = []
    remarks: list[str] = []
    with running(
        seed=seed,
        backend=backend,
        workers=workers,
        executor=executor,
        progress=progress,
        max_paths=max_paths,
    ) as runner:
        lifted = problem._lifted
        whole = whole_system(lifted.family)
        runner.progress.expect(whole.system.bezout_number())
        main, others, loose = track_all(runner, lifted, whole, toric_only=toric_only)
        ends = sort_ends(lifted, whole, main, others)
        pairs = ends.pairs
        for disc in ends.discs:
            findings, _, doubts = examine_region(problem, disc, runner, _REGIONS)
            inside = findings.pairs[disc.contains(findings.pairs.eigenvalues)]
            pairs = Pairs.joined([pairs[~disc.contains(pairs.eigenvalues)], inside])
            troubles += doubts
            remarks += findings.remarks

    evidence = f"all {ends.paths} paths are accounted for"
    if ends.elsewhere:
        evidence += f"; {ends.elsewhere} end at infinity or at points that are no eigenpairs"
    if loose:
        names = ", ".join(compress(problem.variables, loose[0]))
        remarks.append(
            f"Where only {names} are nonzero, too few equations remain, so there may be a "
            "continuum of eigenvectors. Only isolated pairs are listed."
        )
    return result_of(
        problem,
        pairs[pairs.toric] if toric_only else pairs,
        None,
        troubles=tuple(dict.fromkeys(troubles)),
        remarks=tuple(dict.fromkeys(remarks)),
        evidence=() if troubles else (evidence,),
        method="solve_all",
        backend=runner.backend.name,
        seed=runner.seed,
        paths=ends.paths,
    )
