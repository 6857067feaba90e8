"""Low-rank problems with two terms at mirror or adjacent sites, against their equations in full.

The pieces of a chain or lattice beyond such sites share eigenvalues. The resultant has multiple
zeros there, most of which belong to solutions at infinity.
"""

import signal
import time
import warnings
from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

import pepv_hc as pv
from benchmarks.measure import Table, seconds

_TERMS = (
    ("y1^3", "y2^3"),
    ("y1^3", "y2^3"),
    ("-2*y1^3", "-2*y2^3"),
    ("y1^3", "3*y2^3"),
    ("y1^2", "y2^2"),
    ("y1^3", "y2^2"),
)
_SHAPES = ((1, 4), (1, 5), (1, 6), (1, 7), (1, 8), (1, 10), (2, 3), (2, 4), (3, 3))
# The CPU seconds after which a solve counts as slow, and is stopped.
_LIMIT = 10
# A multiple eigenvalue may have lost half of its digits.
_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Case:
    """The Laplacian of a grid of this ``shape``, with a term at each of two ``sites``."""

    shape: tuple[int, int]
    sites: tuple[int, int]
    terms: tuple[str, str]
    region: pv.Contour

    def problem(self) -> pv.Problem:
        matrix = _laplacian(self.shape)
        unit = np.eye(len(matrix))
        at = unit[:, self.sites]
        return pv.Problem.low_rank([matrix, -unit], left=at, right=at, terms=self.terms, norm=1)

    def expected(self) -> np.ndarray | None:
        """The eigenvalues of the equations, with x and -x as two; None if they are not settled."""
        rows = [
            " + ".join(f"({a:g})*x{j + 1}" for j, a in enumerate(row) if a) + f" - z*x{i + 1}"
            for i, row in enumerate(_laplacian(self.shape))
        ]
        for j, (site, term) in enumerate(zip(self.sites, self.terms, strict=True)):
            rows[site] += " + " + term.replace(f"y{j + 1}", f"x{site + 1}")
        rows.append(" + ".join(f"x{i + 1}^2" for i in range(len(rows))) + " = 1")
        problem = pv.Problem.from_system(rows)
        result = pv.solve(problem, self.region, route="full", seed=0, workers=1, progress=False)
        return np.repeat(result.eigenvalues, result.multiplicities) if result.complete else None


def _laplacian(shape: tuple[int, int]) -> np.ndarray:
    across, along = (2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1) for n in shape)
    if shape[0] == 1:
        return along
    return np.kron(across, np.eye(shape[1])) + np.kron(np.eye(shape[0]), along)


def drawn(seed: int) -> Case:
    """The region holds an eigenvalue of the grid without the two sites."""
    rng = np.random.default_rng(seed)
    shape = _SHAPES[rng.integers(len(_SHAPES))]
    n = shape[0] * shape[1]
    site = int(rng.integers(n // 2))
    sites = (site, n - 1 - site if rng.random() < 0.6 else site + 1)
    rest = np.delete(np.arange(n), sites)
    value = rng.choice(np.linalg.eigvalsh(_laplacian(shape)[np.ix_(rest, rest)]))
    radius = rng.uniform(0.3, 2.5)
    center = value + radius * rng.uniform(-0.6, 0.6)
    disc, interval = pv.Circle(center, radius), pv.Interval(center - radius, center + radius)
    terms = _TERMS[rng.integers(len(_TERMS))]
    return Case(shape, sites, terms, disc if rng.random() < 0.7 else interval)


class _SlowError(BaseException):
    """Not an `Exception`, so that the solver cannot catch it."""


def _stop(*_: object) -> None:
    raise _SlowError


def outcome(case: Case, expected: np.ndarray | None, seed: int) -> tuple[str, float]:
    """What a solve came to, and its CPU time."""
    began, handler = time.process_time(), signal.signal(signal.SIGPROF, _stop)
    signal.setitimer(signal.ITIMER_PROF, _LIMIT)
    try:
        result = pv.solve(case.problem(), case.region, seed=seed, workers=1, progress=False)
    except _SlowError:
        return "slow", _LIMIT
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, handler)
    spent = time.process_time() - began
    if not result.complete:
        return "incomplete", spent
    if expected is None:
        return "unchecked", spent
    signs = 2 if all(term.endswith("^3") for term in case.terms) else 1
    gaps = abs(np.repeat(result.eigenvalues, signs * result.multiplicities)[:, None] - expected)
    same = len(gaps) == len(expected) and (gaps[linear_sum_assignment(gaps)] < _TOLERANCE).all()
    return "right" if same else "wrong", spent


def tally(count: int = 40) -> Table:
    """How many solves are right and complete, and their CPU times."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pv.PepvWarning)
        cases = [drawn(seed) for seed in range(count)]
        outcomes = [outcome(case, case.expected(), seed) for seed, case in enumerate(cases)]
    kinds, times = Counter(kind for kind, _ in outcomes), [spent for _, spent in outcomes]
    names = ["right", "unchecked", "incomplete", "slow", "wrong"]
    row = [*(kinds[name] for name in names), seconds(np.median(times)), seconds(max(times))]
    return Table([*map(str.capitalize, names), "Median", "Longest"], [row])
