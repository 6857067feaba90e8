"""Timing, checking answers, and tables."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from statistics import median

import numpy as np

import pepv_hc as pv
from tests.support import assert_same_values, with_multiplicity

# Of the eigenvalues of two solvers that both refine them.
TOLERANCE = 1e-8
# Matching whole lists takes memory that goes as the square of their length.
_MOST_COMPARED = 2000

# The contour method, even where a full solve would be quicker.
by_contour = partial(pv.solve, route="contour")


@dataclass(frozen=True)
class Table:
    header: list[str]
    rows: list[list[object]]

    def __str__(self) -> str:
        lines = [self.header, ["---"] * len(self.header), *self.rows]
        return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def figure(value: float, digits: int = 2) -> str:
    return f"{value:.{max(digits - 1 - math.floor(math.log10(value)), 0)}f}"


def seconds(value: float) -> str:
    return f"{figure(value)} s"


def timed(function: Callable, *arguments: object, **options: object) -> tuple[float, object]:
    began = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - began, result


def fastest(function: Callable[[], object], repeats: int) -> float:
    return min(timed(function)[0] for _ in range(repeats))


def typical(
    solver: Callable, *arguments: object, runs: int = 5, **options: object
) -> tuple[float, pv.Result]:
    """The median time over seeds, and the last result. One thread unless ``workers`` is given."""
    options = {"workers": 1, "progress": False, **options}
    times, results = zip(
        *(timed(solver, *arguments, seed=seed, **options) for seed in range(runs)), strict=True
    )
    first = with_multiplicity(results[0])
    for result in results:
        assert result.complete
        if len(first) < _MOST_COMPARED:
            assert_same_values(with_multiplicity(result), first, TOLERANCE * (1 + np.abs(first)))
    return median(times), results[-1]


def require_agreement(result: pv.Result, everything: np.ndarray) -> None:
    """``result`` has just those of all eigenvalues that are inside its contour."""
    inside = everything[result.contour.contains(everything)]
    assert_same_values(with_multiplicity(result), inside, TOLERANCE)


def require_valid(tensors: np.ndarray, result: pv.Result) -> None:
    """Where no full solve can follow: as many distinct solutions as the count, by plain NumPy."""
    z = result.eigenvalues
    assert result.complete and result.count == len(z)
    assert (np.abs(z[:, None] - z) + np.eye(len(z))).min(initial=1) > TOLERANCE
    for value, x in zip(z, result.eigenvectors.T, strict=True):
        rows = np.tensordot(value ** np.arange(len(tensors)), tensors, 1)
        while rows.ndim > 1:
            rows = rows @ x
        assert np.linalg.norm(rows) < 1e-12


def tensors_of(n: int) -> np.ndarray:
    """Those of ``gallery.random_dense(n, seed=1)``."""
    return np.random.default_rng(1).normal(size=(6, n, n, n))


def warm_up() -> None:
    """Compile or load every kernel, so that no timing includes it."""
    gallery = pv.gallery
    for problem, contour in (gallery.random_dense(7, e=1), gallery.experiment_4()):
        by_contour(problem, contour, seed=0)
        pv.solve_all(problem, seed=0)
    pv.solve_all(pv.Problem.from_system(["(x - 1)^2", "x*z - 1"]), seed=0)
