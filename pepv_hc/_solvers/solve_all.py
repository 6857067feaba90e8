"""`solve_all`: every eigenpair of a problem that is polynomial in z."""

from concurrent.futures import Executor

from pepv_hc._options import MAX_PATHS, require_problem
from pepv_hc._pairs.pairs import result_of
from pepv_hc._problem.problem import Problem
from pepv_hc._result.result import Result
from pepv_hc._solvers.everything import everything
from pepv_hc._tracking.runner import running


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
    require_problem(problem)
    with running(
        seed=seed,
        backend=backend,
        workers=workers,
        executor=executor,
        progress=progress,
        max_paths=max_paths,
    ) as runner:
        whole = everything(problem, runner, toric_only=toric_only)

    remarks = whole.remarks
    if whole.loose:
        remarks += (
            f"Where only {', '.join(whole.loose)} are nonzero, too few equations remain, so there "
            "may be a continuum of eigenvectors. Only isolated pairs are listed.",
        )
    return result_of(
        problem,
        whole.pairs[whole.pairs.toric] if toric_only else whole.pairs,
        None,
        troubles=whole.troubles,
        remarks=remarks,
        evidence=() if whole.troubles else (whole.evidence,),
        method="solve_all",
        backend=runner.backend.name,
        seed=runner.seed,
        paths=whole.paths,
    )
