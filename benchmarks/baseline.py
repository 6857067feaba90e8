"""This version against another installed one, side by side.

Each version runs in a process of its own, which is this file as a script, and the two take turns so
that both see the same machine. Every result must be complete, with the same pairs in both.
"""

import inspect
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from statistics import median

import numpy as np
from scipy.spatial import KDTree

import pepv_hc as pv

# Of eigenvalues that both versions refine, relative to max(1, |z|); and of 1 - |cos| of vectors.
_TOLERANCE = 1e-8


def rational(n: int, m: int) -> pv.Problem:
    rng = np.random.default_rng(1)
    a, b, *rest = rng.normal(size=(2 + m, n, n))
    return pv.Problem.rational(a, b, rest, *rng.normal(size=(2, m, n)))


def dense(n: int, *, real: bool = True, center: complex = 0) -> tuple[pv.Problem, pv.Circle]:
    problem, disc = pv.gallery.random_dense(n, seed=1)
    if not real:
        parts = np.random.default_rng(1).normal(size=(2, 6, n, n, n))
        problem = pv.Problem.from_tensors(parts[0] + 1j * parts[1])
    return problem, pv.Circle(center, disc.radius)


# How each job is built, and the number of seeds. One without a contour is a full solve.
JOBS = {
    "Experiment 2": (pv.gallery.experiment_2, 9),
    "Experiment 2, `solve_all`": (lambda: (pv.gallery.experiment_2()[0], None), 1),
    "Dense, n = 14": (lambda: dense(14), 3),
    "The same, disc about 0.2 + 0.1i": (lambda: dense(14, center=0.2 + 0.1j), 3),
    "Dense, n = 14, complex": (lambda: dense(14, real=False), 3),
    "REPv, n = 50, m = 1": (lambda: (rational(50, 1), pv.Circle(0, 0.15)), 1),
    "REPv, n = 24, m = 2": (lambda: (rational(24, 2), pv.Circle(0, 0.15)), 3),
}
QUICK_JOBS = {
    "Experiment 2": (pv.gallery.experiment_2, 3),
    "Dense, n = 5, `solve_all`": (lambda: (dense(5)[0], None), 1),
}


def _solve(problem: pv.Problem, contour: pv.Contour | None, seed: int) -> pv.Result:
    options = {"seed": seed, "workers": 1, "progress": False}
    if contour is None:
        return pv.solve_all(problem, **options)
    if "route" in inspect.signature(pv.solve).parameters:
        options["route"] = "contour"
    return pv.solve(problem, contour, **options)


def serve() -> None:
    """For each line [job, seed, file], store the pairs of one solve and print its CPU time."""
    for problem, contour in (dense(8), (dense(4)[0], None), (rational(4, 1), pv.Circle(0, 1))):
        _solve(problem, contour, 0)
    for line in sys.stdin:
        job, seed, file = json.loads(line)
        problem, contour = (JOBS | QUICK_JOBS)[job][0]()
        began = time.process_time()
        result = _solve(problem, contour, seed)
        spent = time.process_time() - began
        assert result.complete and (contour is None or result.count == len(result.eigenvalues))
        np.save(file, np.column_stack([result.eigenvalues, result.eigenvectors.T]))
        print(spent, flush=True)


def require_same_pairs(ours: np.ndarray, theirs: np.ndarray) -> None:
    """Of rows (z, x) with distinct z. There may be too many to compare each with each."""
    assert len(ours) == len(theirs), f"{len(ours)} pairs, against {len(theirs)}"
    planar = [np.column_stack([pairs[:, 0].real, pairs[:, 0].imag]) for pairs in (ours, theirs)]
    gaps, partners = KDTree(planar[1]).query(planar[0])
    assert len(set(partners)) == len(ours)
    assert (gaps <= _TOLERANCE * np.maximum(abs(ours[:, 0]), 1)).all()
    x, y = ours[:, 1:], theirs[partners, 1:]
    lengths = np.linalg.norm(x, axis=1) * np.linalg.norm(y, axis=1)
    assert (abs(np.vecdot(x, y)) >= (1 - _TOLERANCE) * lengths).all()


def against_baseline(baseline: str, quick: bool = False) -> object:
    """``baseline`` is the Python of the other environment."""
    # That environment runs this file too, and has no `benchmarks`.
    from benchmarks.measure import Table, figure, seconds

    def start(python: str, path: str) -> subprocess.Popen:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        variables = os.environ | {"PYTHONPATH": path}
        return subprocess.Popen([python, "-P", __file__], env=variables, **pipes)

    def ask(process: subprocess.Popen, job: str, seed: int) -> tuple[float, np.ndarray]:
        print(json.dumps([job, seed, file]), file=process.stdin, flush=True)
        if not (answer := process.stdout.readline()):
            raise SystemExit(f"{process.args[0]} failed on {job!r}, with the error above.")
        return float(answer), np.load(file)

    rows = []
    with ExitStack() as stack:
        file = os.path.join(stack.enter_context(tempfile.TemporaryDirectory()), "pairs.npy")
        versions = [(sys.executable, str(Path(pv.__file__).parent.parent)), (baseline, "")]
        processes = [stack.enter_context(start(*version)) for version in versions]
        for job, (_, seeds) in (QUICK_JOBS if quick else JOBS).items():
            times = []
            for seed in range(seeds):
                spent, pairs = zip(*(ask(process, job, seed) for process in processes), strict=True)
                require_same_pairs(*pairs)
                times.append(spent)
            new, old = map(median, zip(*times, strict=True))
            rows.append([job, len(pairs[0]), seconds(new), seconds(old), figure(old / new)])
    return Table(["Problem", "Pairs", "This version", "Baseline", "Ratio"], rows)


if __name__ == "__main__":
    serve()
