"""A sweep along a parameter, beside separate solves at the same values."""

from statistics import median

import numpy as np

import pepv_hc as pv
from benchmarks.measure import TOLERANCE, Table, figure, seconds, timed
from tests.support import assert_same_values

_POTENTIALS = (0, 0.2, 0.5, 0.1, 0.35)
_RUNS = 3
_OPTIONS = {"seed": 0, "workers": 1, "progress": False}


def lattice() -> pv.Problem:
    """A condensate on a chain of five sites, with 121 eigenpairs."""
    sites = range(len(_POTENTIALS))
    rows: list[list[object]] = [[-(abs(i - j) == 1) for j in sites] for i in sites]
    for i, potential in enumerate(_POTENTIALS):
        rows[i][i] = f"{potential} + beta x{i + 1}^2 - z"
    return pv.Problem.from_matrix(rows, norm=1, parameters={"beta": 1})


def against_separate_solves() -> Table:
    """The median of alternating runs on 100 values. The sweep includes its links and meetings."""
    problem, values, rows = lattice(), np.linspace(0.5, 8, 100), []
    pv.sweep(problem, pv.Circle(3, 9), values[:4], **_OPTIONS)  # Compiles its kernels.

    def separately(region: pv.Contour) -> list[pv.Result]:
        return [pv.solve(problem.at(beta=beta), region, **_OPTIONS) for beta in values]

    for region in pv.Circle(3, 9), pv.Interval(-3, 12):
        sweeps, solves = [], []
        for _ in range(_RUNS):
            spent, found = timed(pv.sweep, problem, region, values, **_OPTIONS)
            sweeps.append(spent)
            spent, results = timed(separately, region)
            solves.append(spent)
        fast, slow = median(sweeps), median(solves)
        assert found.complete
        for carried, solved in zip(found.results, results, strict=True):
            assert solved.complete
            assert_same_values(carried.eigenvalues, solved.eigenvalues, TOLERANCE)
        counts = found.branches.shape[1], len(found.meetings)
        rows.append([f"`{region!r}`", *counts, seconds(fast), seconds(slow), figure(slow / fast)])
    return Table(["Region", "Branches", "Meetings", "`sweep`", "100 × `solve`", "Ratio"], rows)
