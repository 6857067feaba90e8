"""Every reference case through the hc backend's Python side, on the tests' stand-in for Julia.

No Julia runs, so nothing is timed. ``python -m benchmarks.bridge NAME...`` runs some of the cases.
"""

import json
import os
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np

import pepv_hc as pv
from benchmarks.measure import Table
from pepv_hc._backends.hc.worker import SESSION
from tests import support

CASES = {
    path.stem: path
    for folder in (support.CASES, support.CASES / "ends")
    for path in sorted(folder.glob("*.json"))
}
STAND_IN = support.CASES.parent / "backends" / "hc" / "stand_in"
# The stand-in's faults, as tests/backends/hc/stand_in names them.
LABELS = {
    "with all rows scaled, as the bridge asks": "",
    "with HomotopyContinuation.jl's default scaling": "default scaling",
    "all as singular": "all called singular",
}


def solvers_of(name: str) -> tuple[str, ...]:
    """Of ``solve``, ``solve`` with ``route="contour"`` and ``solve_all``, those that apply."""
    if CASES[name].parent == support.CASES:
        problem = pv.load_problem(CASES[name])[0]
        polynomial = problem._model.lifted.family.functions.taylor(0) is not None
        return ("solve", "contour", "solve_all") if polynomial else ("solve",)
    listed = "solutions_in_all" in json.loads(CASES[name].read_text())
    return ("solve", "solve_all") if listed else ("solve",)


def fault_of(name: str, solver: str, seed: int = 0) -> str:
    """What is wrong with the answer on ``backend="hc"``; empty if it is right and complete."""
    problem, contour = pv.load_problem(CASES[name])
    case = json.loads(CASES[name].read_text())
    if CASES[name].parent == support.CASES:
        expected, _, tolerances = support.reference(name)
    else:
        expected = np.array(case["eigenvalues"]) @ [1, 1j]
        tolerances = case["tolerance"] * np.maximum(abs(expected), not case.get("relative"))
    solve = {
        "solve": partial(pv.solve, problem, contour),
        "contour": partial(pv.solve, problem, contour, route="contour"),
        "solve_all": partial(pv.solve_all, problem),
    }[solver]
    try:
        with warnings.catch_warnings(action="ignore", category=pv.PepvWarning):
            result = solve(seed=seed, backend="hc", workers=1)
        found = support.with_multiplicity(result)
        assert result.complete, f"incomplete: {result.warnings}"
        if solver == "solve_all":
            assert len(result) == case.get("solutions_in_all", len(result)), f"{len(result)} pairs"
            found = found[contour.contains(found)]
        support.assert_same_values(found, expected, tolerances)
    except (AssertionError, pv.PepvError) as error:
        return f"{name}, {solver}: {error}"
    return ""


@contextmanager
def stand_in() -> Iterator[Path]:
    """Put the stand-in behind ``backend="hc"``, and give the file that names its fault."""
    path = os.pathsep.join(filter(None, [str(STAND_IN), os.getenv("PYTHONPATH")]))
    with (
        tempfile.TemporaryDirectory() as folder,
        patch.dict(os.environ, PYTHONPATH=path, STAND_IN_CONTROL=folder),
    ):
        SESSION.stop()
        try:
            yield Path(folder, "fault")
        finally:
            SESSION.stop()


def bridge(*names: str) -> Table:
    runs = [(name, solver) for name in names or CASES for solver in solvers_of(name)]
    rows = []
    with stand_in() as setting:
        for seed, (label, fault) in enumerate(LABELS.items()):
            setting.write_text(fault)
            faults = list(filter(None, (fault_of(*run, seed) for run in runs)))
            right = f"{len(runs) - len(faults)} of {len(runs)}"
            rows.append([label, len(names or CASES), right, "; ".join(faults)])
    return Table(["The stand-in labels ends", "Cases", "Runs right and complete", "Others"], rows)


if __name__ == "__main__":
    print(bridge(*sys.argv[1:]))
