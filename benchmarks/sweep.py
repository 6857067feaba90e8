"""Is `solve` ever wrong in silence? The reference cases, with random seeds, discs and scales.

python -m benchmarks.sweep [--runs N] [--first K]
"""

import argparse
import json
import re
import time
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context

import numpy as np

import pepv_hc as pv
from benchmarks.measure import Table
from tests.support import CASE_NAMES, assert_same_values, case_path, reference, with_multiplicity

RUNS = 2800
KINDS = ("right", "incomplete", "error", "wrong")
# Rows, variables and z are each scaled by up to this many orders of magnitude, either way.
ROW_ORDERS, VARIABLE_ORDERS, Z_ORDERS = 8, 4, 6


@dataclass(frozen=True)
class Trial:
    """A problem, a region, and the answer. Every trial is a function of its number."""

    name: str
    problem: pv.Problem
    contour: pv.Contour
    expected: np.ndarray
    tolerances: np.ndarray


def trial(number: int) -> Trial:
    rng = np.random.default_rng([2026, number])
    name = CASE_NAMES[number % len(CASE_NAMES)]
    values, _, tolerances = reference(name)
    problem, contour = pv.load_problem(case_path(name))
    # One trial in four keeps the reference contour, and one in four the scaling.
    stretch = 1.0
    if rng.random() < 0.75:
        stretch = 10 ** rng.uniform(-Z_ORDERS, Z_ORDERS)
        problem = _rescaled(json.loads(case_path(name).read_text()), stretch, rng)
    if rng.random() < 0.75:
        contour = _disc_inside(contour, values, rng)
    inside = contour.contains(values)
    return Trial(
        name,
        problem,
        _stretched(contour, stretch),
        stretch * values[inside],
        stretch * tolerances[inside],
    )


def _rescaled(case: dict, stretch: float, rng: np.random.Generator) -> pv.Problem:
    variables, z = case["variables"], case["eigenvalue"]
    scales = (10 ** rng.uniform(-VARIABLE_ORDERS, VARIABLE_ORDERS, len(variables))).tolist()
    new = {x: f"({s!r}*{x})" for x, s in zip(variables, scales, strict=True)}
    new[z] = f"({z}/{stretch!r})"

    def row_factor() -> float:
        return 10 ** rng.uniform(-ROW_ORDERS, ROW_ORDERS)

    def times(factor: float, text: str) -> str:
        return f"{factor!r}*(" + re.sub(r"[A-Za-z]\w*", lambda m: new.get(m[0], m[0]), text) + ")"

    if "matrix" in case:
        rows = [(row_factor(), row) for row in case["matrix"]]
        matrix = [[times(r * s, e) for e, s in zip(row, scales, strict=True)] for r, row in rows]
        return pv.Problem.from_matrix(matrix, variables, z)
    build = pv.Problem.from_system if "system" in case else pv.Problem.from_equations
    return build(
        [times(row_factor(), f) for f in case.get("system") or case["equations"]], variables, z
    )


def _disc_inside(contour: pv.Contour, values: np.ndarray, rng: np.random.Generator) -> pv.Circle:
    """Anywhere in the region, or, half the time, around one of its eigenvalues."""
    center, radius = contour._disc()
    while True:
        point = center + radius * complex(*rng.uniform(-1, 1, 2))
        if len(values) and rng.random() < 0.5:
            point = rng.choice(values) + (point - center) * 10 ** rng.uniform(-3, -0.5)
        if contour.contains(point):
            return pv.Circle(point, float(contour._distance(point)) * rng.uniform(0.05, 1))


def _stretched(contour: pv.Contour, factor: float) -> pv.Contour:
    if isinstance(contour, pv.Rectangle):
        return pv.Rectangle(factor * contour.lower_left, factor * contour.upper_right)
    if isinstance(contour, pv.Ellipse):
        return pv.Ellipse(factor * contour.center, [factor * axis for axis in contour.semi_axes])
    return pv.Circle(factor * contour.center, factor * contour.radius)


def verdict(number: int) -> tuple[str, str]:
    """One of `KINDS`, and a description."""
    case = trial(number)
    label = f"trial {number} ({case.name})"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pv.PepvWarning)
            result = pv.solve(case.problem, case.contour, seed=number, workers=1)
    except pv.PepvError as error:
        return "error", f"{label}: {error}"
    if not result.complete:
        return "incomplete", f"{label}: {result.warnings[0]}"
    try:
        assert_same_values(with_multiplicity(result), case.expected, case.tolerances)
        assert result.count in (None, len(case.expected)), f"the count is {result.count}"
    except AssertionError as error:
        return "wrong", f"{label}: {error}"
    return "right", label


def run(first: int, runs: int) -> Counter:
    counts: Counter = Counter()
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for kind, description in pool.map(verdict, range(first, first + runs), chunksize=7):
            counts[kind] += 1
            if kind != "right":
                print(kind, description, flush=True)
    return counts


def summary() -> Table:
    counts = run(0, RUNS)
    return Table(["Runs", *KINDS], [[RUNS, *(counts[kind] for kind in KINDS)]])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=RUNS)
    parser.add_argument("--first", type=int, default=0, help="the number of the first trial")
    options = parser.parse_args()
    began = time.perf_counter()
    totals = run(options.first, options.runs)
    print(dict(totals), f"in {time.perf_counter() - began:.0f} s")
    raise SystemExit(totals["wrong"] > 0 or totals["right"] < 0.99 * options.runs)
