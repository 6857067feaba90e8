"""`solve_all`: every eigenpair of a problem that is polynomial in z."""

from concurrent.futures import Executor

from pepv_hc._options import MAX_PATHS, require_problem
from pepv_hc._pairs.pairs import result_of
from pepv_hc._problem.problem import Problem, model_of
from pepv_hc._result.result import Result
from pepv_hc._routes.full.solve import full_solve, loose_unknowns
from pepv_hc._solvers.choice import user_findings
from pepv_hc._solvers.forms import cheapest_form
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
    the supports allow. An endgame, in extended precision where need be, gives each path a verdict:
    regular, finite and singular, at infinity, on a denominator, on a continuum, or undecided.

    Parameters
    ----------
    problem : Problem
    seed, backend, workers, executor, toric_only, progress, max_paths
        As for `solve`.

    Returns
    -------
    Result
        With no contour and no count. Its ``evidence`` has the tally of the verdicts, and it is
        complete only if no path is undecided or lost.

    Raises
    ------
    InputError
        If the problem is not polynomial in z.

    Warns
    -----
    IncompleteWarning
        Whenever ``complete`` is false. The pairs that were verified are still returned.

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
        form = cheapest_form(problem, full=True)
        solutions = full_solve(model_of(form).lifted, runner)

    findings = user_findings(form, solutions, None)
    pairs, remarks = findings.pairs, findings.remarks
    covered = findings.continuum or toric_only or model_of(form).states
    if not covered and (loose := loose_unknowns(model_of(form).lifted)):
        names = ", ".join(problem.variables[j] for j in loose if j < problem.n)
        remarks += (
            f"Where only {names} are nonzero, too few equations remain, so there may be a "
            "continuum of eigenvectors. Only isolated pairs are listed.",
        )
    return result_of(
        problem,
        pairs[pairs.toric] if toric_only else pairs,
        None,
        troubles=findings.troubles,
        remarks=remarks,
        evidence=findings.evidence,
        method="solve_all",
        backend=runner.backend.name,
        seed=runner.seed,
        paths=findings.paths,
    )
