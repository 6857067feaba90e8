"""The full solve: beside PHCpack on its demo database, and beside `solve` where that could lose."""

import json
import shutil
import subprocess
import sys
import warnings
from pathlib import Path
from statistics import median

import numpy as np

import pepv_hc as pv
from benchmarks import phcpack
from benchmarks.measure import Table, figure, require_agreement, seconds, timed, typical
from tests.support import CASES, assert_same_values, with_multiplicity

# `solve` should take no more than this many times the time of `solve_all`, plus so many seconds.
_FACTOR, _ALLOWANCE = 1.5, 0.05
# PHCpack gives a multiple root to a few digits only.
_PHC_TOLERANCE = 1e-4


def _forget_systems() -> None:
    """Empty the caches of programs and mixed cells, which are those of bounded size."""
    for name, module in list(sys.modules.items()):
        for value in vars(module).values() if name.startswith("pepv_hc") else ():
            if hasattr(value, "cache_parameters") and value.cache_parameters()["maxsize"]:
                value.cache_clear()


def _from_the_file(path: Path, everything: bool, seed: int) -> pv.Result:
    problem, contour = pv.load_problem(path)
    options = {"seed": seed, "workers": 1, "progress": False}
    with warnings.catch_warnings(action="ignore", category=pv.PepvWarning):
        if everything:
            return pv.solve_all(problem, **options)
        return pv.solve(problem, contour, **options)


def _fault(path: Path, result: pv.Result, everything: bool) -> str:
    """What is wrong with a result; empty if it is right and complete."""
    case, found = json.loads(path.read_text()), with_multiplicity(result)
    expected = np.reshape(case["eigenvalues"], (-1, 2)) @ [1, 1j]
    tolerances = case["tolerance"] * np.maximum(abs(expected), not case.get("relative"))
    try:
        assert result.complete or case.get("continuum"), "incomplete"
        if everything:
            assert len(result) == case.get("solutions_in_all", len(result)), f"{len(result)} pairs"
            found = found[pv.load_problem(path)[1].contains(found)]
        assert_same_values(found, expected, tolerances)
    except AssertionError as error:
        return str(error)
    return ""


def _checked(path: Path, seeds: int, *, everything: bool) -> tuple[float, pv.Result, str]:
    """The median time from the file to the answer, the last result, and the first fault."""
    times, faults = [], []
    for seed in range(seeds):
        _forget_systems()
        spent, result = timed(_from_the_file, path, everything, seed)
        times.append(spent)
        faults.append(_fault(path, result, everything))
    return median(times), result, next(filter(None, faults), "")


def _cell(spent: float, fault: str) -> str:
    return seconds(spent) + (f", WRONG: {fault}" if fault else "")


def _found_by(values: np.ndarray, result: pv.Result) -> int:
    """How many of our entries have an eigenvalue that is among these."""
    z = result.eigenvalues
    gaps = np.abs(z[:, None] - values).min(axis=1, initial=np.inf)
    return int(np.sum(gaps <= _PHC_TOLERANCE * np.maximum(np.abs(z), 1)))


def _within_bound(ours: float, full: float) -> bool:
    return ours <= _FACTOR * full + _ALLOWANCE


def against_phcpack(database: Path, quick: bool = False) -> str:
    """Each problem file of the folder ``database``; with ``quick``, the three shortest, once."""
    paths, seeds = sorted(database.glob("*.json")), 1 if quick else 5
    if not paths:
        raise SystemExit(f"There is no problem file in {database}.")
    if quick:
        paths = sorted(paths, key=lambda path: path.stat().st_size)[:3]
    rows, ratios, within = [], [], 0
    for path in paths:
        full, result, full_fault = _checked(path, seeds, everything=True)
        ours, _, fault = _checked(path, seeds, everything=False)
        within += _within_bound(ours, full)
        versus = ["not run", "", ""]
        if shutil.which("phc"):
            try:
                theirs, values = phcpack.solve_system(json.loads(path.read_text()))
            except subprocess.CalledProcessError:  # It reads no x/10, and can overflow.
                versus = ["failed", "", ""]
            else:
                ratios.append(theirs / full)
                versus = [seconds(theirs), _found_by(values, result), figure(ratios[-1])]
        cells = [_cell(ours, fault), _cell(full, full_fault), *versus]
        rows.append([path.stem, len(result), result.paths, *cells])
    header = ["System", "Pairs", "Paths", "`solve`", "`solve_all`", "`phc -b`", "Found", "Ratio"]
    summary = (
        f"`solve` takes at most {_FACTOR} times the time of `solve_all`, plus {_ALLOWANCE} s, "
        f"on {within} of the {len(paths)} systems."
    )
    if ratios:
        summary += f"\nThe median ratio is {figure(median(ratios))}, and the least is "
        summary += f"{figure(min(ratios))}."
    return f"{Table(header, rows)}\n\n{summary}"


def crowded(quick: bool = False) -> Table:
    """Dense problems whose disc holds a third or more of the eigenvalues."""
    rows, runs = [], 1 if quick else 3
    for n, radius in [(4, 1.0)] if quick else [(4, 1.0), (6, 0.95), (6, 2.0), (8, 1.0)]:
        problem, contour = pv.gallery.random_dense(n, seed=1, radius=radius)
        full, everything = typical(pv.solve_all, problem, runs=runs)
        ours, result = typical(pv.solve, problem, contour, runs=runs)
        require_agreement(result, everything.eigenvalues)
        cells = [seconds(ours), seconds(full), "yes" if _within_bound(ours, full) else "no"]
        rows.append([f"n = {n}, radius {radius:g}", f"{len(result)} of {len(everything)}", *cells])
    bound = f"Within {_FACTOR} times, plus {_ALLOWANCE} s"
    return Table(["Problem", "Pairs inside", "`solve`", "`solve_all`", bound], rows)


def condensate(quick: bool = False) -> Table:
    """All states of a chain of n sites with a cubic term, of which there are (3^n - 1) / 2."""
    sites = 8 if quick else 10
    problem, _ = pv.load_problem(CASES / "written" / f"condensate{sites}.json")
    spent, result = typical(pv.solve_all, problem, runs=1)
    assert result.multiplicities.sum() == (3**sites - 1) // 2
    row = [sites, len(result), result.paths, seconds(spent)]
    return Table(["Sites", "States", "Paths", "`solve_all`"], [row])
