"""One run of the sweep: a system, a way to solve it, and the verdict on the result."""

import warnings
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.random import Generator
from scipy.optimize import linear_sum_assignment

import pepv_hc as pv
from benchmarks.scales.answers import Unsuitable
from benchmarks.scales.systems import KINDS, System

# The last is `solve` with s (exp(z/s) - 1) in the place of z, so that the problem is no polynomial.
SOLVERS = ("solve_all", "solve", "contour", "exp")
# The last two are marked complete, with a value that is off or with the wrong number of pairs.
VERDICTS = ("right", "incomplete", "error", "INACCURATE", "WRONG")
# Of each coordinate, relative to itself.
TOLERANCE = 1e-6
# A rescaling is by up to this many orders of magnitude, either way.
RESCALING = 8
# No eigenvalue is nearer to a circle than this part of its radius.
_CLEARANCE = 0.02


@dataclass(frozen=True)
class Case:
    """A system with its solutions (count, unknowns), and the natural size of each unknown."""

    kind: str
    system: System
    solutions: np.ndarray
    units: np.ndarray
    homogeneous: bool

    def rescaled(self, rng: Generator) -> "Case":
        rows, unknowns = rng.integers(-RESCALING, RESCALING + 1, (2, len(self.units)))
        factors = 10.0**unknowns
        system = self.system.rescaled(rows, unknowns)
        return replace(
            self, system=system, solutions=self.solutions * factors, units=self.units * factors
        )


@lru_cache(maxsize=1)
def draw_case(seed: int, number: int) -> Case:
    rng, kind = np.random.default_rng([seed, number]), list(KINDS)[number % len(KINDS)]
    while True:
        system = KINDS[kind](rng)
        try:
            solutions = system.solutions()
        except Unsuitable:
            continue
        if solutions[:, -1].any():
            break
    homogeneous = rng.random() < 0.5 and system.homogenised() is not None
    case = Case(kind, system, solutions, np.ones(solutions.shape[1]), homogeneous)
    return case.rescaled(rng) if rng.random() < 0.3 else case


@dataclass(frozen=True)
class Trial:
    """What to solve and how. ``expected`` is the part of the solutions that is to be found."""

    case: Case
    solver: str
    equations: list[str]
    variables: list[str]
    circle: pv.Circle | None
    expected: np.ndarray
    seed: int

    def source(self) -> str:
        """A program that repeats the run."""
        build = "from_equations" if self.case.homogeneous else "from_system"
        call = "solve_all(problem"
        if self.circle is not None:
            call = f"solve(problem, pv.Circle({self.circle.center!r}, {self.circle.radius!r})"
            call += ', route="contour"' * (self.solver == "contour")
        return (
            f"problem = pv.Problem.{build}({self.equations}, {self.variables})\n"
            f"result = pv.{call}, seed={self.seed}, workers=1)"
        )

    def solve(self) -> pv.Result:
        build = pv.Problem.from_equations if self.case.homogeneous else pv.Problem.from_system
        problem = build(self.equations, self.variables)
        options = {"route": "contour"} if self.solver == "contour" else {}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pv.PepvWarning)
            if self.circle is None:
                return pv.solve_all(problem, seed=self.seed, workers=1)
            return pv.solve(problem, self.circle, seed=self.seed, workers=1, **options)


def draw_trial(seed: int, run: int) -> Trial:
    """Runs are numbered so that consecutive ones give one system to each solver."""
    number, solver = divmod(run, len(SOLVERS))
    return trial_of(draw_case(seed, number), SOLVERS[solver], np.random.default_rng([seed, run, 1]))


def trial_of(case: Case, solver: str, rng: Generator) -> Trial:
    system = case.system.homogenised() if case.homogeneous else case.system
    circle, z, expected = None, "z", case.solutions.copy()
    while solver != "solve_all":
        values = case.solutions[:, -1]
        circle = _draw_circle(values, case.units[-1], rng)
        if solver == "exp":
            # The disc is within |z| < s, so it meets only the principal branch of the logarithm.
            s = float(f"{2 * (abs(circle.center) + circle.radius):.0e}")
            z, values = f"({s!r}*(exp(z/{s!r}) - 1))", s * _log1p(values / s)
        if (abs(abs(values - circle.center) / circle.radius - 1) > _CLEARANCE).all():
            expected[:, -1] = values
            expected = expected[circle.contains(values)]
            break
    variables = list(system.ring.names()[:-1])
    return Trial(case, solver, system.texts(z), variables, circle, expected, int(rng.integers(999)))


def _log1p(w: np.ndarray) -> np.ndarray:
    """NumPy's loses the real part of a tiny complex number."""
    with np.errstate(all="ignore"):
        return np.where(abs(w) < 0.5, 2 * np.arctanh(w / (2 + w)), np.log(1 + w + 1e-300))


def _draw_circle(values: np.ndarray, unit: float, rng: Generator) -> pv.Circle:
    """About zero, or near an eigenvalue; at the scale of that eigenvalue, or well above it."""
    value = rng.choice(values)
    size = abs(value) or unit
    if rng.random() < 0.6:
        return pv.Circle(0, float(f"{size * 10 ** rng.uniform(0.1, rng.choice([1, 8])):.2e}"))
    radius = float(f"{size * 10 ** rng.uniform(-3, 0.5):.2e}")
    center = value + radius * complex(*rng.uniform(-0.5, 0.5, 2))
    return pv.Circle(complex(f"{center:.5e}"), radius)


def found_in(trial: Trial, result: pv.Result) -> np.ndarray:
    """(count, unknowns), repeated by multiplicity."""
    x = result.eigenvectors
    with np.errstate(all="ignore"):
        points = np.vstack([x[1:] / x[0] if trial.case.homogeneous else x, result.eigenvalues])
    return np.repeat(points.T, result.multiplicities, axis=0)


def relative_errors(trial: Trial, found: np.ndarray) -> np.ndarray:
    """The largest in any coordinate, for each pair of the best one-to-one matching.

    A coordinate that is exactly zero is measured against its unit, and must also be nearer to zero
    than to the smallest other value that it has in any solution.
    """
    everywhere = abs(trial.case.solutions)
    smallest = np.where(everywhere > 0, everywhere, np.inf).min(axis=0)
    of_zero = np.minimum(trial.case.units, smallest / (2 * TOLERANCE))
    sizes = np.where(trial.expected == 0, of_zero, abs(trial.expected))
    with np.errstate(all="ignore"):
        errors = (abs(found[:, None] - trial.expected) / sizes).max(axis=2)
    errors = np.nan_to_num(errors, nan=1e300, posinf=1e300)
    return errors[linear_sum_assignment((errors > TOLERANCE) + np.minimum(errors, 1) / 1000)]


def judge(trial: Trial, result: pv.Result) -> tuple[str, str]:
    """One of `VERDICTS`, and the facts behind it."""
    found, wanted = found_in(trial, result), len(trial.expected)
    errors = relative_errors(trial, found)
    good = int((errors <= TOLERANCE).sum())
    facts = f"{len(found)} found of {wanted}, {good} right, worst error {errors.max(initial=0):.0e}"
    if not result.complete:
        return "incomplete", f"{facts}; {result.warnings[0]}"
    if len(found) != wanted or result.count not in (None, wanted):
        return "WRONG", f"{facts}, count {result.count}"
    return "right" if good == wanted else "INACCURATE", facts
