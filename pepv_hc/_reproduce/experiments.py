"""Experiments 1 to 4, on the authors' coefficients and with the paper's settings.

The paper counts the first point of a contour again at its end, so its 100 points are 99 nodes.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import pepv_hc as pv
from pepv_hc._arrays import Complex
from pepv_hc._reproduce import plots
from pepv_hc._reproduce.published import RESIDUALS_3
from pepv_hc._reproduce.report import (
    Report,
    Row,
    inside,
    inside_and_outside,
    largest_error,
    solver_warnings,
    span,
)
from pepv_hc._routes.paper.extraction import extracted
from pepv_hc._solvers.beyn import RANK_TOLERANCE

# Monomial probes give from 2 to 10 paths in Experiment 3. These give the paper's 4.
PROBES_3 = [["x1^2*x2", "(1 + 2i)*x1*x2"], ["x1^2*x2", "(-0.7 + 0.4i)*x1*x2"]]


def experiment_1(**options: Any) -> Report:
    problem, contour = pv.gallery.experiment_1(authors=True)
    samples = pv.traces(problem, contour, nodes=99, **options)
    coarse = pv.extract(problem, samples, pv.moments(samples, 9))
    # The paper makes the pencil too small on purpose, so the warning is only recorded.
    small_pencil = extracted(problem, samples, pv.moments(samples, 2), RANK_TOLERANCE)
    fine = pv.beyn(problem, contour, nodes=999, blocks=9, **options)
    dense = pv.traces(problem, contour, nodes=99, probes="dense", **options)
    full = pv.solve_all(problem, **options)

    def mean_residual(result: pv.Result) -> str:
        return f"{result.residuals[result.inside].mean():.0e}"

    rows: list[Row] = [
        ("paths, monomial probes", 27, coarse.paths),
        ("paths, dense probes", 57, dense.paths),
        ("eigenvalues inside, by solve_all", 4, len(_within(contour, full))),
        ("1000 points, M = 9: values inside, outside", "4, 0", inside_and_outside(fine)),
        ("  mean residual inside", "rounding error", mean_residual(fine)),
        (
            "100 points, M = 9: values in all, inside",
            "14, 4",
            f"{len(coarse)}, {coarse.inside.sum()}",
        ),
        ("  mean residual inside", "1e-11", mean_residual(coarse)),
        ("  residuals outside", "1e-09 to 1e-05", span(coarse.residuals[~coarse.inside])),
        ("100 points, M = 2: mean residual inside", "1e-03", mean_residual(small_pencil)),
    ]
    notes = [
        "Of its 14 values, the paper says that 4 are inside and 8 outside; here 10 are outside.",
        *solver_warnings(beyn=coarse, solve_all=full),
    ]
    caption = "Figure 4. Experiment 1: N + 1 = 100, M = 9"
    # The window is that of the authors' script.
    draw = _plot(caption, contour, full, coarse, (-1 - 0.5j, 2 + 0.5j))
    title = "Experiment 1: n = 3, degree 2 in x and 4 in z"
    return Report(title, rows, notes, {"experiment-1": draw})


def experiment_2(**options: Any) -> Report:
    problem, contour = pv.gallery.experiment_2(authors=True)
    # A small problem of the same kind keeps compilation out of the times.
    small = pv.gallery.random_dense(3)
    pv.beyn(*small, **options), pv.solve(*small, **options), pv.solve_all(small[0], **options)
    options |= {"workers": 1}
    found, contour_time = _timed(pv.beyn, problem, contour, nodes=399, blocks=5, **options)
    full, full_time = _timed(pv.solve_all, problem, **options)
    solved, solve_time = _timed(pv.solve, problem, contour, **options)
    exact = _within(contour, full)
    rows: list[Row] = [
        ("paths", 5120, found.paths),
        ("eigenvalues in all, by solve_all", 25600, len(full)),
        ("  of which inside", 44, len(exact)),
        ("400 points, M = 5: values inside, outside", "44, 2", inside_and_outside(found)),
        ("  residuals inside", "", span(found.residuals[found.inside])),
        ("  residuals of all values", "1e-08 to 1e-04", span(found.residuals)),
        ("  distance to solve_all's inside", "", f"{largest_error(inside(found), exact):.0e}"),
        ("solve: eigenvalues inside, paths", "", f"{len(solved)}, {solved.paths}"),
        ("time of the contour method", "1120 s *", f"{contour_time:.1f} s"),
        ("time of the full solve", "2390 s *", f"{full_time:.1f} s"),
        ("time of solve", "", f"{solve_time:.1f} s"),
    ]
    notes = [
        "* The paper's times are from another machine, in Julia. All are for one thread.",
        "How many values leak in from outside depends on where the rank is cut.",
        *solver_warnings(beyn=found, solve_all=full, solve=solved),
    ]
    caption = "Figure 5a. Experiment 2: N + 1 = 400, M = 5"
    draw = _plot(caption, contour, full, found, (-0.15 - 0.15j, 0.15 + 0.15j))
    title = "Experiment 2: n = 10, degree 1 in x and 5 in z"
    return Report(title, rows, notes, {"experiment-2": draw})


def experiment_3(**options: Any) -> Report:
    problem, contour = pv.gallery.experiment_3()
    runs = {
        points: pv.beyn(problem, contour, nodes=points - 1, blocks=8, probes=PROBES_3, **options)
        for points in RESIDUALS_3
    }
    dense = pv.traces(problem, contour, nodes=99, probes="dense", **options)
    solved = pv.solve(problem, contour, toric_only=True, **options)
    residuals = {}
    for points, run in runs.items():
        # Few nodes give further values inside, besides the 11 that the paper plots.
        nearest = np.abs(run.eigenvalues - solved.eigenvalues[:, None]).argmin(axis=1)
        residuals[points] = np.quantile(run.residuals[nearest], [0, 0.5, 1])
    error = largest_error(inside(runs[250]), solved.eigenvalues)
    rows: list[Row] = [
        ("paths, monomial probes", 4, runs[100].paths),
        ("paths, dense probes", 10, dense.paths),
        ("100 points, M = 8: values inside", 11, len(inside(runs[100]))),
        *(
            (f"median residual, {k} points", f"{RESIDUALS_3[k][1]:.0e}", f"{residuals[k][1]:.0e}")
            for k in range(50, 251, 50)
        ),
        ("toric eigenvalues inside, by solve", "", len(solved)),
        ("  distance to those at 250 points", "", f"{error:.0e}"),
    ]
    notes = [
        "The paths depend on the monomials drawn; x1^2 x2 and x1 x2 are used here.",
        *solver_warnings(beyn=runs[250], solve=solved),
    ]
    title = "Figure 6. Experiment 3: residuals of the 11 pairs, M = 8"
    draw = partial(plots.convergence, title=title, ours=residuals, published=RESIDUALS_3)
    return Report("Experiment 3: sines and cosines of z", rows, notes, {"experiment-3": draw})


def experiment_4(**options: Any) -> Report:
    problem, contour = pv.gallery.experiment_4(authors=True)
    found = pv.beyn(problem, contour, nodes=399, blocks=5, **options)
    full = pv.solve_all(problem, **options)
    exact = _within(contour, full)
    rows: list[Row] = [
        ("paths", 550, found.paths),
        ("eigenvalues in all, by solve_all", 220, len(full)),
        ("  of which inside", 33, len(exact)),
        ("400 points, M = 5: values inside, outside", "33, 1", inside_and_outside(found)),
        ("  residuals inside", "1e-12 to 1e-08", span(found.residuals[found.inside])),
        ("  residuals outside", "1e-06", span(found.residuals[~found.inside])),
        ("  distance to solve_all's inside", "", f"{largest_error(inside(found), exact):.0e}"),
    ]
    notes = solver_warnings(beyn=found, solve_all=full)
    caption = "Figure 5b. Experiment 4: N + 1 = 400, M = 5"
    draw = _plot(caption, contour, full, found, (-0.5 - 2.5j, 2.5 + 0.5j))
    return Report("Experiment 4: n = 10, two ratios in x", rows, notes, {"experiment-4": draw})


def _within(contour: pv.Contour, result: pv.Result) -> Complex:
    return result.eigenvalues[contour.contains(result.eigenvalues)]


def _timed(function: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    began = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - began


def _plot(
    title: str,
    contour: pv.Contour,
    exact: pv.Result,
    extracted: pv.Result,
    corners: tuple[complex, complex],
) -> Callable[[Any], None]:
    return partial(
        plots.eigenvalues,
        title=title,
        contour=contour,
        exact=exact.eigenvalues,
        extracted=extracted.eigenvalues,
        corners=corners,
    )
