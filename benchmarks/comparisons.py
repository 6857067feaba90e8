"""The contour route against other solvers, other shapes of problem, and itself on two threads."""

import operator
import shutil
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from statistics import median

import numpy as np

import pepv_hc as pv
from benchmarks import phcpack
from benchmarks.baseline import rational
from benchmarks.kernel import workload
from benchmarks.measure import (
    Table,
    figure,
    require_agreement,
    require_valid,
    seconds,
    tensors_of,
    timed,
    typical,
)
from benchmarks.numpy_tracker import papers_beyn

NOT_RUN = "not run"
by_contours = partial(pv.solve, route="contour")


def headline() -> Table:
    def row(job: str, ours: float, other: str, theirs: float | None) -> list[object]:
        versus = [seconds(theirs), figure(theirs / ours)] if theirs else [NOT_RUN, ""]
        return [job, seconds(ours), other, *versus]

    problem, contour = pv.gallery.experiment_2()
    ours, result = typical(by_contours, problem, contour, runs=9)
    full, everything = typical(pv.solve_all, problem, runs=3)
    require_agreement(result, everything.eigenvalues)
    paper = median(timed(papers_beyn, seed=seed, workers=1)[0] for seed in range(3))
    rows = [
        row("Experiment 2", ours, "`solve_all`", full),
        row("Experiment 2", ours, "`beyn`, N = 400, M = 5", paper),
    ]

    tensors = tensors_of(6)
    ours, result = typical(by_contours, pv.Problem.from_tensors(tensors), pv.Circle(0, 0.3), runs=9)
    theirs = None
    if shutil.which("phc"):
        theirs, values = phcpack.full_solve(tensors)
        require_agreement(result, values)
    rows.append(row("n = 6, radius 0.3", ours, "PHCpack, `phc -b`", theirs))
    return Table(["Problem", "`solve`", "Against", "Its time", "Ratio"], rows)


def threads() -> Table:
    """The bare kernel is timed in between, to show what the machine gives two threads just then."""
    halves = [workload(14, 2**18) for _ in range(2)]

    def solve(n: int, seed: int, workers: int) -> float:
        problem, contour = pv.gallery.random_dense(n, seed=1)
        spent, result = timed(by_contours, problem, contour, seed=seed, workers=workers)
        require_valid(tensors_of(n), result)
        return spent

    def bare(seed: int, workers: int) -> float:
        with ThreadPoolExecutor(workers) as pool:
            return timed(lambda: list(pool.map(operator.call, halves)))[0]

    jobs = {
        "`solve`, n = 12": partial(solve, 12),
        "`solve`, n = 14": partial(solve, 14),
        "The bare kernel": bare,
    }
    times = np.array(
        [[[job(seed, k) for k in (1, 2)] for job in jobs.values()] for seed in range(15)]
    )
    ratios = np.median(times[..., 0] / times[..., 1], axis=0)
    rows = [[name, figure(ratio, 3)] for name, ratio in zip(jobs, ratios, strict=True)]
    return Table(["Work", "One thread's time over two threads'"], rows)


def banded(n: int, *, counted: bool) -> pv.Problem:
    """Five terms a row, on a ring. Without x0², (1, 0, ..., 0) solves it for every z."""
    i, tensors = np.arange(n), tensors_of(n)
    kept = np.zeros((n, n, n), bool)
    for j, k in [(0, 0), (-1, -1), (0, -1), (0, 1 - n), (-2, -1)]:
        kept[i, i + j, i + k] = True
    kept[:, 0, 0] &= counted
    return pv.Problem.from_tensors(tensors * kept)


def families() -> Table:
    cases = {
        "Cubic, n = 7, degree 3 in z": pv.gallery.random_dense(7, 2, 3, seed=1),
        "Sparse, n = 10, 5 terms a row": (banded(10, counted=True), pv.Circle(0, 0.1)),
        "Sparse, n = 8, with no count": (banded(8, counted=False), pv.Circle(0, 0.2)),
        "REPv, Experiment 4": pv.gallery.experiment_4(),
        "REPv, n = 16, m = 2": (rational(16, 2), pv.Circle(0, 0.5)),
        "Experiment 1": pv.gallery.experiment_1(),
        "n = 6, radius 1": pv.gallery.random_dense(6, seed=1, radius=1),
    }
    rows = []
    for name, (problem, contour) in cases.items():
        ours, result = typical(by_contours, problem, contour, runs=3)
        full, everything = typical(pv.solve_all, problem, runs=1)
        require_agreement(result, np.repeat(everything.eigenvalues, everything.multiplicities))
        found = f"{len(result.eigenvalues)} of {len(everything.eigenvalues)}"
        paths = f"{result.paths} and {everything.paths}"
        rows.append([name, found, paths, seconds(ours), seconds(full), figure(full / ours)])
    return Table(["Problem", "Pairs inside", "Paths", "`solve`", "`solve_all`", "Ratio"], rows)


def even(n: int, *, broken: bool) -> pv.Problem:
    """Quadrics that are even in the first half of x, unless one odd term has ``broken`` that."""
    tensors, half = np.array(tensors_of(n)), np.arange(n) < n // 2
    tensors[:, :, half[:, None] != half] = 0
    tensors[0, 0, 0, -1] = broken
    return pv.Problem.from_tensors(tensors)


def signs() -> Table:
    rows = []
    for name, solver, n, disc in [
        ("`solve`, n = 15", by_contours, 15, [pv.gallery.random_dense(15, seed=1)[1]]),
        ("`solve_all`, n = 9", pv.solve_all, 9, []),
    ]:
        (ours, result), (plain, _) = (
            typical(solver, even(n, broken=broken), *disc, runs=3) for broken in (False, True)
        )
        rows.append([name, len(result), seconds(ours), seconds(plain), figure(plain / ours)])
    return Table(["Work", "Pairs", "With the symmetry", "Without", "Ratio"], rows)
