"""Problems with abs or conj but no norm, or no free phase: their cost, and whether they are right.

python -m benchmarks.driven
"""

import warnings
from collections import Counter
from functools import partial

import numpy as np

import pepv_hc as pv
from benchmarks.measure import Table, seconds, typical, warm_up
from tests.open_systems import driven, laser, squeezed, us_eigenproblem

_STARTS = 400
_KINDS = {
    "Kerr cavities": driven,
    "Saturable cavities, amplitude 1e5": partial(driven, saturable=True, size=1e5),
    "Parametric drives": partial(driven, parametric=True),
    "Lasers, amplitude 1e-5": partial(laser, size=1e-5),
    "Lasers with a gain line": partial(laser, gain="line"),
    "US-eigenvalues, order 3": lambda rng, n, _: us_eigenproblem(rng, n, 3),
    "US-eigenvalues, order 4": lambda rng, n, _: us_eigenproblem(rng, n, 4),
    "Squeezed lattices with a norm": squeezed,
}


def _chain(n: int) -> pv.Problem:
    return pv.Problem.from_system(
        [
            f"(-3 - 0.5i + |a{k}|^2) a{k} + {14 + k}/10"
            + "".join(f" - 0.4a{j}" for j in (k - 1, k + 1) if 1 <= j <= n)
            for k in range(1, n + 1)
        ]
    )


def chains(quick: bool = False) -> Table:
    """All steady states of a chain of driven Kerr cavities, on one thread."""
    rows: list[list[object]] = []
    for n in range(3, 5 if quick else 8):
        time, result = typical(pv.solve_all, _chain(n))
        rows.append([n, result.paths, len(result), seconds(time)])
    return Table(["Cavities", "Paths", "States", "Time"], rows)


def _outcome(kind: str, seed: int) -> str:
    """Of one to three sites, which are all alike for every other seed."""
    rng = np.random.default_rng(seed)
    draw = _KINDS[kind](rng, 1 + seed % 3, bool(seed % 2))
    result = draw.solve(seed=seed, workers=1, progress=False)
    if not result.complete:
        return "Incomplete"
    try:
        draw.check(result, rng, _STARTS)
    except AssertionError:
        return "Wrong"
    return "Certified" if pv.certify(draw.problem(), result, workers=1) else "Right"


def tally(quick: bool = False) -> Table:
    """Random problems against Newton's method in real and imaginary parts."""
    names, rows = ["Certified", "Right", "Incomplete", "Wrong"], []
    with warnings.catch_warnings(action="ignore", category=pv.PepvWarning):
        for kind in _KINDS:
            counts = Counter(_outcome(kind, seed) for seed in range(3 if quick else 30))
            rows.append([kind, *(counts[name] for name in names)])
    return Table(["Kind", "Right and certified", "Right only", "Incomplete", "Wrong"], rows)


if __name__ == "__main__":
    warm_up()
    print(chains(), tally(), sep="\n\n")
