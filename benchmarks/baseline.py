"""The contour route against another installed version of the package, side by side.

PEPV_HC_BASELINE names the Python of the other environment. Each version runs in a process of its
own, which is this file as a script, and the two take turns so that both see the same machine.
"""

import inspect
import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack
from statistics import median

import numpy as np

import pepv_hc as pv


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


# How each job is built, and the number of seeds.
JOBS = {
    "Experiment 2": (pv.gallery.experiment_2, 9),
    "Dense, n = 14": (lambda: dense(14), 3),
    "The same, disc about 0.2 + 0.1i": (lambda: dense(14, center=0.2 + 0.1j), 3),
    "Dense, n = 14, complex": (lambda: dense(14, real=False), 3),
    "REPv, n = 50, m = 1": (lambda: (rational(50, 1), pv.Circle(0, 0.15)), 1),
    "REPv, n = 24, m = 2": (lambda: (rational(24, 2), pv.Circle(0, 0.15)), 3),
}


def serve() -> None:
    """For each line [job, seed], print the CPU time of one solve and its eigenvalues."""
    forced = {"route": "contour"} if "route" in inspect.signature(pv.solve).parameters else {}
    for warm_up in (dense(4), (rational(4, 1), pv.Circle(0, 1))):
        pv.solve(*warm_up, seed=0, workers=1, **forced)
    for line in sys.stdin:
        job, seed = json.loads(line)
        problem, contour = JOBS[job][0]()
        began = time.process_time()
        result = pv.solve(problem, contour, seed=seed, workers=1, progress=False, **forced)
        spent, z = time.process_time() - began, result.eigenvalues
        assert result.complete and result.count == len(z)
        print(json.dumps([spent, z.real.tolist(), z.imag.tolist()]), flush=True)


def against_baseline() -> object:
    # The other environment runs this file too, and has neither of these.
    from benchmarks.measure import TOLERANCE, Table, figure, seconds
    from tests.support import assert_same_values

    def start(python: str, **changes: str) -> subprocess.Popen:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        return subprocess.Popen([python, "-P", __file__], env=os.environ | changes, **pipes)

    def ask(process: subprocess.Popen, job: str, seed: int) -> tuple[float, np.ndarray]:
        print(json.dumps([job, seed]), file=process.stdin, flush=True)
        spent, real, imaginary = json.loads(process.stdout.readline())
        return spent, np.add(real, 1j * np.array(imaginary))

    rows = []
    with ExitStack() as stack:
        ours = stack.enter_context(start(sys.executable))
        other = os.environ.get("PEPV_HC_BASELINE")
        theirs = stack.enter_context(start(other, PYTHONPATH="")) if other else None
        for job, (_, seeds) in JOBS.items():
            new, old = [], []
            for seed in range(seeds):
                spent, z = ask(ours, job, seed)
                new.append(spent)
                if theirs:
                    spent, expected = ask(theirs, job, seed)
                    assert_same_values(z, expected, TOLERANCE)
                    old.append(spent)
            versus = ["not run", ""]
            if old:
                versus = [seconds(median(old)), figure(median(old) / median(new))]
            rows.append([job, len(z), seconds(median(new)), *versus])
    return Table(["Problem", "Pairs", "`solve`", "Baseline", "Ratio"], rows)


if __name__ == "__main__":
    serve()
