"""The paper's comparison: the contour method on either backend, against full solves."""

from collections.abc import Callable
from functools import partial

import numpy as np

import pepv_hc as pv
from benchmarks.measure import TOLERANCE, Table, by_contour, seconds, timed
from pepv_hc._backends import get_backend
from pepv_hc._backends.seam import Status
from pepv_hc._ends.whole_system import whole_system
from tests.support import assert_same_values

# The paths that were tracked, and the eigenvalues.
Answer = tuple[int, np.ndarray]


def contour_method(backend: str, problem: pv.Problem, contour: pv.Contour) -> Answer:
    result = by_contour(problem, contour, backend=backend, seed=0, workers=1)
    return result.paths, result.eigenvalues


def our_full_solve(problem: pv.Problem, _: pv.Contour) -> Answer:
    result = pv.solve_all(problem, seed=0, workers=1)
    return result.paths, result.eigenvalues


def julias_full_solve(problem: pv.Problem, _: pv.Contour) -> Answer:
    """HomotopyContinuation.jl's own `solve`, with the last variable of each group set to one."""
    whole = whole_system(problem._model.lifted)
    target, ones = whole.target, np.cumsum(whole.bare.groups) - 1
    supports = tuple(np.delete(support, ones, axis=1) for support in whole.bare.supports)
    # The terms that our own homotopy adds have the coefficient zero.
    ends = get_backend("hc")._full_solve(supports, target.coefficients[target.coefficients != 0], 0)
    # The last form that is watched is z · w, and w is one.
    slope, center = whole.watched.forms.coefficients[-2:]
    return len(ends.status), center + slope * ends.points[ends.status == Status.REGULAR, -1]


SOLVERS: dict[str, Callable[[pv.Problem, pv.Contour], Answer]] = {
    "`solve`, embedded": partial(contour_method, "embedded"),
    "`solve`, hc": partial(contour_method, "hc"),
    "`solve_all`, embedded": our_full_solve,
    "HomotopyContinuation.jl's `solve`": julias_full_solve,
}


def compare(cases: dict[str, tuple[pv.Problem, pv.Contour]]) -> Table:
    """Each solver runs twice; the first call has whatever it compiles for that problem."""
    rows = []
    for name, (problem, contour) in cases.items():
        reference = None
        for label, solver in SOLVERS.items():
            first, _ = timed(solver, problem, contour)
            second, (paths, values) = timed(solver, problem, contour)
            values = values[contour.contains(values)]
            reference = values if reference is None else reference
            rows.append(
                [
                    name,
                    label,
                    paths,
                    seconds(first),
                    seconds(second),
                    len(values),
                    _difference(values, reference),
                ]
            )
    return Table(
        ["Problem", "Solver", "Paths", "First call", "Second", "Inside", "Difference"], rows
    )


def _difference(values: np.ndarray, reference: np.ndarray) -> str:
    try:
        assert_same_values(values, reference, TOLERANCE)
    except AssertionError as error:
        return f"DISAGREES: {error}"
    gap = np.abs(values[:, None] - reference).min(axis=1).max()
    return f"{gap:.0e}" if gap else "0"


def backends(quick: bool = False) -> Table | str:
    try:
        contour_method("hc", *pv.gallery.example_1_1())
    except pv.BackendError as error:
        print(error)
        return "This comparison needs Julia and has not been run: `python -m benchmarks backends`."
    if quick:
        return compare({"Experiment 1": pv.gallery.experiment_1()})
    cases = {f"Experiment {k}": getattr(pv.gallery, f"experiment_{k}")() for k in (1, 2, 4)}
    for degree in (2, 8, 32):
        cases[f"n = 5, degree {degree}"] = pv.gallery.random_dense(5, 1, degree, seed=1, radius=0.3)
    return compare(cases)
