"""Experiments 1 to 4, with the paper's settings."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import pepv_hc as pv
from pepv_hc._reproduce import plots
from pepv_hc._reproduce.report import (
    Report,
    Row,
    inside,
    inside_and_outside,
    largest_error,
    solver_warnings,
    span,
)

_OUR_DRAW = "The paper's random coefficients were not published, so counts of values may differ."

# Monomial probes give from 2 to 10 paths in Experiment 3. These give the paper's 4.
PROBES_3 = [["x1^2*x2", "(1 + 2i)*x1*x2"], ["x1^2*x2", "(-0.7 + 0.4i)*x1*x2"]]
# The least, median and largest residual in the paper's convergence plot, by number of nodes.
_RESIDUALS_3 = {
    50: np.array([3.2e-4, 1.0e-2, 8.6e-2]),
    100: np.array([1.2e-8, 1.3e-6, 5.1e-5]),
    150: np.array([1.2e-12, 1.3e-10, 3.9e-9]),
    200: np.array([1.1e-13, 2.6e-12, 1.0e-10]),
    250: np.array([4.7e-13, 3.4e-12, 1.0e-10]),
}


def experiment_1(**means: Any) -> Report:
    problem, contour = pv.gallery.experiment_1()
    samples = pv.traces(problem, contour, nodes=100, **means)
    coarse, cramped = (pv.extract(problem, samples, pv.moments(samples, m)) for m in (9, 2))
    fine = pv.beyn(problem, contour, nodes=1000, blocks=9, **means)
    dense = pv.traces(problem, contour, nodes=100, probes="dense", **means)
    everything = pv.solve_all(problem, **means)

    def mean_error(result: pv.Result) -> str:
        residual, backward = result.residuals[result.inside], result.backward_errors[result.inside]
        return f"{residual.mean():.0e} (backward error {backward.mean():.0e})"

    rows: list[Row] = [
        ("paths, monomial probes", 27, coarse.paths),
        ("paths, dense probes", 57, dense.paths),
        ("1000 nodes, M = 9: values inside, outside", "4, 0", inside_and_outside(fine)),
        ("  mean residual inside", "rounding error", mean_error(fine)),
        ("100 nodes, M = 9: values inside, outside", "4, 8", inside_and_outside(coarse)),
        ("  mean residual inside", "1e-11", mean_error(coarse)),
        ("  residuals outside", "1e-09 to 1e-05", span(coarse.residuals[~coarse.inside])),
        ("100 nodes, M = 2: mean residual inside", "1e-03", mean_error(cramped)),
    ]
    notes = [
        _OUR_DRAW,
        "Ours are integers up to 99, which makes residuals larger; backward errors have no scale.",
        "The paper says that 100 nodes give 14 values, and describes 12.",
        *solver_warnings(beyn=coarse, solve_all=everything),
    ]
    draw = _plot("Experiment 1: 100 nodes, M = 9", contour, everything, coarse, reach=1.7)
    title = "Experiment 1: n = 3, degree 2 in x and 4 in z"
    return Report(title, rows, notes, {"experiment-1": draw})


def experiment_2(**means: Any) -> Report:
    problem, contour = pv.gallery.experiment_2()
    # A small problem of the same kind keeps compilation out of the times.
    small = pv.gallery.random_dense(3)
    pv.beyn(*small, **means), pv.solve(*small, **means), pv.solve_all(small[0], **means)
    means |= {"workers": 1}
    samples, tracing = _timed(pv.traces, problem, contour, nodes=400, **means)
    published, extracting = _timed(pv.extract, problem, samples, pv.moments(samples, 5))
    roomy = pv.extract(problem, samples, pv.moments(samples, 8))
    everything, solving_all = _timed(pv.solve_all, problem, **means)
    solved, solving = _timed(pv.solve, problem, contour, **means)
    exact = everything.eigenvalues[contour.contains(everything.eigenvalues)]
    rows: list[Row] = [
        ("paths", 5120, samples.paths),
        ("eigenvalues in all, by solve_all", 25600, len(everything)),
        ("  of which inside", 44, len(exact)),
        ("400 nodes, M = 5: values inside, outside", "44, 2", inside_and_outside(published)),
        ("  residuals inside", "1e-08 to 1e-04", span(published.residuals[published.inside])),
        ("400 nodes, M = 8: values inside, outside", "", inside_and_outside(roomy)),
        ("  residuals inside", "", span(roomy.residuals[roomy.inside])),
        ("  distance to solve_all's", "", f"{largest_error(inside(roomy), exact):.0e}"),
        ("solve: eigenvalues inside, paths", "", f"{len(solved)}, {solved.paths}"),
        ("time of the contour method", "1120 s *", f"{tracing + extracting:.1f} s"),
        ("time of the full solve", "2390 s *", f"{solving_all:.1f} s"),
        ("time of solve", "", f"{solving:.1f} s"),
    ]
    notes = [
        "* The paper's times are from another machine, in Julia. All are for one thread.",
        _OUR_DRAW,
        f"The pencil has rank {roomy.rank} here, with the poles that leak in from outside, and "
        "M = 5 has room for 50; beyn warns when its pencil is full.",
        *solver_warnings(beyn=roomy, solve_all=everything, solve=solved),
    ]
    draw = _plot("Experiment 2: 400 nodes, M = 8", contour, everything, roomy, reach=1.4)
    title = "Experiment 2: n = 10, degree 1 in x and 5 in z"
    return Report(title, rows, notes, {"experiment-2": draw})


def experiment_3(**means: Any) -> Report:
    problem, contour = pv.gallery.experiment_3()
    nodes = np.arange(50, 251, 10)
    runs = {
        int(count): pv.beyn(problem, contour, nodes=int(count), blocks=8, probes=PROBES_3, **means)
        for count in nodes
    }
    dense = pv.traces(problem, contour, nodes=100, probes="dense", **means)
    solved = pv.solve(problem, contour, toric_only=True, **means)
    spread = {}
    for count, run in runs.items():
        # Few nodes give further values inside, besides the 11 that the paper plots.
        nearest = np.abs(run.eigenvalues - solved.eigenvalues[:, None]).argmin(axis=1)
        spread[count] = np.quantile(run.residuals[nearest], [0, 0.5, 1])
    error = largest_error(inside(runs[250]), solved.eigenvalues)
    rows: list[Row] = [
        ("paths, monomial probes", 4, runs[100].paths),
        ("paths, dense probes", 10, dense.paths),
        ("100 nodes, M = 8: values inside", 11, len(inside(runs[100]))),
        *(
            (f"median residual, {count} nodes", f"{theirs[1]:.0e}", f"{spread[count][1]:.0e}")
            for count, theirs in _RESIDUALS_3.items()
        ),
        ("toric eigenvalues inside, by solve", "", len(solved)),
        ("  distance to those at 250 nodes", "", f"{error:.0e}"),
    ]
    notes = [
        "The paths depend on the monomials drawn; x1^2 x2 and x1 x2 are used here.",
        *solver_warnings(beyn=runs[250], solve=solved),
    ]
    residuals = np.array(list(spread.values()))
    draw = partial(plots.convergence, nodes=nodes, residuals=residuals, published=_RESIDUALS_3)
    return Report("Experiment 3: sines and cosines of z", rows, notes, {"experiment-3": draw})


def experiment_4(**means: Any) -> Report:
    problem, contour = pv.gallery.experiment_4()
    samples = pv.traces(problem, contour, nodes=400, **means)
    published, roomy = (pv.extract(problem, samples, pv.moments(samples, m)) for m in (5, 18))
    everything = pv.solve_all(problem, **means)
    exact = everything.eigenvalues[contour.contains(everything.eigenvalues)]
    rows: list[Row] = [
        ("paths", 550, samples.paths),
        ("eigenvalues in all, by solve_all", 220, len(everything)),
        ("  of which inside", 33, len(exact)),
        ("400 nodes, M = 5: values inside, outside", "33, 1", inside_and_outside(published)),
        ("  residuals inside", "1e-12 to 1e-08", span(published.residuals[published.inside])),
        ("  backward errors inside", "", span(published.backward_errors[published.inside])),
        ("400 nodes, M = 18: values inside, outside", "", inside_and_outside(roomy)),
        ("  residuals inside", "", span(roomy.residuals[roomy.inside])),
        ("  distance to solve_all's", "", f"{largest_error(inside(roomy), exact):.0e}"),
    ]
    notes = [
        _OUR_DRAW,
        "The paper says M = 5; the authors' script has M = 18.",
        *solver_warnings(beyn=roomy, solve_all=everything),
    ]
    draw = _plot("Experiment 4: 400 nodes, M = 5", contour, everything, published, reach=1.4)
    return Report("Experiment 4: n = 10, two ratios in x", rows, notes, {"experiment-4": draw})


def _timed(function: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    began = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - began


def _plot(
    title: str, contour: pv.Contour, exact: pv.Result, extracted: pv.Result, *, reach: float
) -> Callable[[Any], None]:
    return partial(
        plots.eigenvalues,
        title=title,
        contour=contour,
        exact=exact.eigenvalues,
        extracted=extracted.eigenvalues,
        reach=reach,
    )
