"""`sweep`: every eigenpair in a region, along a parameter."""

import os
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from typing import Any

from pepv_hc._contours.base import Contour
from pepv_hc._errors import IncompleteWarning, PepvWarning
from pepv_hc._options import MAX_PATHS, require_contour, whole_number
from pepv_hc._problem.problem import Problem
from pepv_hc._search.regions import MAX_REGIONS
from pepv_hc._solvers.choice import require_route
from pepv_hc._sweep.checkpoint import job_of
from pepv_hc._sweep.problems import Problems, as_array, listed_values
from pepv_hc._sweep.sweep import Sweep
from pepv_hc._tracking.runner import running


def sweep(
    problem: Problem | Callable[[Any], Problem],
    contour: Contour,
    values: Iterable[complex],
    *,
    parameter: str | None = None,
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
) -> Sweep:
    """Find every eigenpair in a region at each value of a parameter, and join them into branches.

    Each value gets a result that is complete on its own evidence, so a branch is found even if it
    is connected to no other. Pairs are linked by continuation, never by the nearest eigenvalue,
    and the points between the values at which pairs merge are located.

    Parameters
    ----------
    problem : Problem or callable
        A problem with parameters, or a function from a value to a `Problem`. The function is also
        called between the values.
    contour : Circle, Ellipse, Rectangle, Curve or Interval
    values : sequence of numbers
        Real or complex, in any order. The parameter moves in a straight line from each to the next.
    parameter : str, optional
        Which one to vary, if there are several. For a function, the name to show.
    seed, backend, workers, executor, toric_only, max_paths, max_regions, route
        As for `solve`.
    progress, checkpoint
        As for `solve`, with one bar and one file for the whole sweep.

    Returns
    -------
    Sweep

    Raises
    ------
    PepvError
        As `solve` does, but only if every value fails. Otherwise the others are kept.

    Warns
    -----
    IncompleteWarning
        If a result is not complete, a pair could not be followed, or a meeting not be verified.

    Examples
    --------
    >>> import pepv_hc as pv
    >>> problem = pv.Problem.from_matrix([["-z", 1], ["p", "-z"]], parameters={"p": 0})
    >>> family = pv.sweep(problem, pv.Circle(0, 3), [-1, 1, 4])
    >>> abs(family.branches).round(8).tolist()
    [[1.0, 1.0], [1.0, 1.0], [2.0, 2.0]]
    >>> [(round(abs(value), 8), round(abs(z), 8)) for value, z in family.meetings]
    [(0.0, 0.0)]
    """
    # They import Numba, which is slow.
    from pepv_hc._sweep.assemble import swept
    from pepv_hc._sweep.results import Solver

    listed = listed_values(values)
    problems, grid = Problems.of(problem, parameter, listed), as_array(listed)
    require_contour(contour)
    require_route(route)
    max_regions = whole_number("max_regions", max_regions, 1)
    with running(
        seed=seed,
        backend=backend,
        workers=workers,
        executor=executor,
        progress=progress,
        max_paths=max_paths,
        checkpoint=checkpoint,
        job=lambda: job_of(problems, contour, grid),
    ) as runner:
        found = swept(Solver(problems, contour, runner, route, toric_only, max_regions), grid)
    # The first holds all the reasons why it is not complete.
    for k, message in enumerate(found.warnings):
        category = PepvWarning if k or found.complete else IncompleteWarning
        warnings.warn(message, category, stacklevel=2)
    return found
