"""Scalar functions with many zeros, beside skzeros if that is installed. All times are CPU times.

skzeros is given the function and its derivative as NumPy code for arrays, and the number of zeros
at which it divides a region: each of `LIMITS` is tried. It takes no poles, so it is given the
numerator. `solve` is given the formula or a callable, and nothing else. Its time includes reading
the problem.

Each list is checked without our code: by a step of Newton's method in mpmath from every zero, and
by the phase of the function at closely spaced points of the contour.
"""

import json
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec
from statistics import median
from types import SimpleNamespace

import mpmath
import numpy as np
from scipy import optimize, special

import pepv_hc as pv
from benchmarks.measure import Table, figure, seconds
from tests.support import assert_same_values, case_path, with_multiplicity

LIMITS = (7, 15, 30)
ARRAYS = SimpleNamespace(
    sin=np.sin,
    cos=np.cos,
    tan=np.tan,
    exp=np.exp,
    besselj=special.jv,
    bessely=special.yv,
    erf=special.erf,
    airyai=lambda z: special.airy(z)[0],
)
_COEFFICIENTS = np.random.default_rng(1).integers(1, 10, 41) * (-1) ** (np.arange(41) ** 2 // 7)


@dataclass(frozen=True)
class Case:
    """A ``formula`` that Python reads too. ``slope`` is that of the ``numerator``, if any."""

    formula: str
    slope: Callable
    corners: tuple[complex, complex]
    numerator: str = ""
    label: str = ""

    def function(self, names: object, *, analytic: bool = True) -> Callable:
        text = (analytic and self.numerator) or self.formula
        return eval(f"lambda z: {text}", dict(vars(names)))


def _cross_slope(z: np.ndarray) -> np.ndarray:
    j, y, dj, dy = special.jv, special.yv, special.jvp, special.yvp
    outer = j(1, z) * dy(1, 2 * z) - dj(1, 2 * z) * y(1, z)
    return dj(1, z) * y(1, 2 * z) - j(1, 2 * z) * dy(1, z) + 2 * outer


CASES = [
    Case("sin(z)", np.cos, (-0.5 - 1j, 100 + 1.1j)),
    Case("sin(z) - 0.3", np.cos, (-0.5 - 1j, 470 + 1.1j)),
    Case("sin(z**2) - z", lambda z: 2 * z * np.cos(z * z) - 1, (-7 - 7.1j, 7.2 + 7.3j)),
    Case("cos(z) - 0.99999999", lambda z: -np.sin(z), (0.5 - 1j, 200 + 1.1j)),
    Case("besselj(0, z)", lambda z: -special.jv(1, z), (0.5 - 1j, 200 + 1.1j)),
    Case(
        "besselj(1, z)*bessely(1, 2*z) - besselj(1, 2*z)*bessely(1, z)",
        _cross_slope,
        (1 - 1j, 100 + 1.1j),
        label="a cross product of Bessel functions",
    ),
    Case("airyai(z)", lambda z: special.airy(z)[1], (-30 - 1j, 1 + 1.1j)),
    Case("erf(z)", lambda z: 2 / np.pi**0.5 * np.exp(-z * z), (-6 - 6.1j, 6.2 + 6.3j)),
    Case("z + 2*exp(-z)", lambda z: 1 - 2 * np.exp(-z), (-8 - 200j, 2 + 201j)),
    Case(
        "z**2 + z + 1 + 2*z*exp(-z) + exp(-3*z)",
        lambda z: 2 * z + 1 + 2 * (1 - z) * np.exp(-z) - 3 * np.exp(-3 * z),
        (-6 - 100j, 2 + 101j),
    ),
    Case("z**20 - 1", lambda z: 20 * z**19, (-1.3 - 1.2j, 1.25 + 1.4j)),
    Case("z**100 - 1", lambda z: 100 * z**99, (-1.3 - 1.2j, 1.25 + 1.4j)),
    Case(
        " + ".join(f"({c})*z**{40 - k}" for k, c in enumerate(_COEFFICIENTS)),
        lambda z: np.polyval(np.polyder(_COEFFICIENTS), z),
        (-2 - 2.1j, 2.2 + 2.3j),
        label="a dense polynomial of degree 40",
    ),
    Case(
        "z*tan(z) - 2",
        lambda z: 3 * np.sin(z) + z * np.cos(z),
        (0.1 - 1j, 100 + 1.1j),
        numerator="z*sin(z) - 2*cos(z)",
    ),
    Case("sin(z)**2", lambda z: np.sin(2 * z), (0.5 - 1j, 64 + 1.1j)),
]


def _cpu(run: Callable[[int], object], runs: int) -> tuple[float, object]:
    """The median over seeds, and the last answer."""
    times = []
    for seed in range(runs):
        began = time.process_time()
        answer = run(seed)
        times.append(time.process_time() - began)
    return median(times), answer


def _ours(build: Callable[[], pv.Problem], region: object, runs: int) -> tuple[float, pv.Result]:
    took, result = _cpu(
        lambda seed: pv.solve(build(), region, seed=seed, workers=1, progress=False), runs
    )
    assert result.complete and result.count == result.multiplicities.sum()
    assert result.backward_errors.max() < 1e-13
    return took, result


def _require_all_zeros(case: Case, result: pv.Result) -> None:
    function, z = case.function(mpmath), result.eigenvalues
    with mpmath.workdps(40):
        for zero, order in zip(z.tolist(), result.multiplicities.tolist(), strict=True):
            # Not from the zero itself, where the slope may vanish too.
            start = mpmath.mpc(zero) + 1e-14
            step = order * function(start) / mpmath.diff(function, start)
            assert abs(start - step - zero) < 1e-11 * (1 + abs(zero))
    assert (np.abs(z[:, None] - z) + np.eye(len(z))).min() > 1e-6
    low, high = case.corners
    corners = [low, complex(high.real, low.imag), high, complex(low.real, high.imag), low]
    rim = np.interp(np.linspace(0, 4, 200001), np.arange(5), corners)
    turns = np.diff(np.unwrap(np.angle(case.function(ARRAYS)(rim))))
    assert np.abs(turns).max() < 1 and round(turns.sum() / (2 * np.pi)) == result.count


def _skzeros(case: Case, zeros: np.ndarray, runs: int) -> str:
    """The range of its times over the limits with which it returns the same zeros."""
    if not find_spec("skzeros"):
        return "not installed"
    import skzeros

    function, times = case.function(ARRAYS), []
    for limit in LIMITS:

        def run(seed: int, limit: int = limit) -> object:
            region, rng = skzeros.Rectangle(*case.corners), np.random.default_rng(seed)
            return skzeros.find_zeros(region, function, case.slope, limit, rng=rng)

        with warnings.catch_warnings(), suppress(RuntimeError, AssertionError):
            warnings.simplefilter("ignore")
            took, found = _cpu(run, runs)
            repeated = np.repeat(found.zeros, found.multiplicities.astype(int))
            assert_same_values(repeated, zeros, 1e-6 * (1 + np.abs(zeros)))
            times.append(took)
    if not times:
        return "fails"
    failures = f"; fails with {len(LIMITS) - len(times)}" if len(times) < len(LIMITS) else ""
    return f"{figure(min(times))} to {seconds(max(times))}{failures}"


def _row(case: Case, runs: int) -> list[object]:
    region, given = pv.Rectangle(*case.corners), case.function(ARRAYS, analytic=False)
    formula, result = _ours(lambda: pv.Problem.from_matrix([[case.formula]]), region, runs)
    _require_all_zeros(case, result)
    black_box, other = _ours(lambda: pv.Problem.from_tensors([[[1]]], [given]), region, runs)
    zeros = with_multiplicity(result)
    assert_same_values(with_multiplicity(other), zeros, 1e-10 * (1 + np.abs(zeros)))
    label = case.label or f"`{case.formula.replace('**', '^')}`"
    return [label, len(zeros), seconds(formula), seconds(black_box), _skzeros(case, zeros, runs)]


def against_skzeros(*, quick: bool = False) -> Table:
    header = ["Function", "Zeros", "As a formula", "As a callable", "skzeros"]
    _row(CASES[0], 1)  # Both load their libraries.
    return Table(header, [_row(case, 1 if quick else 3) for case in CASES[: 2 if quick else None]])


def _tangent_zeros(c: float, count: int) -> np.ndarray:
    """For c > 0, one is in the first quarter of each period."""
    return np.array(
        [
            optimize.brentq(lambda x: x * np.sin(x) - c * np.cos(x), a, a + np.pi / 2, xtol=1e-14)
            for a in np.pi * np.arange(count)
        ]
    )


def hundreds_of_zeros(*, quick: bool = False) -> Table:
    runs, rows, count = 1 if quick else 3, [], 40 if quick else 400

    def add(label: str, build: Callable[[], pv.Problem], region: object, zeros: np.ndarray) -> None:
        took, result = _ours(build, region, runs)
        assert_same_values(with_multiplicity(result), zeros, 1e-8 * (1 + np.abs(zeros)))
        rows.append([label, len(zeros), seconds(took), f"{result.backward_errors.max():.0e}"])

    path = case_path("many_zeros/nine_delays")
    zeros = np.array(json.loads(path.read_text())["eigenvalues"]) @ [1, 1j]
    label = "A quasi-polynomial of degree 8 with nine delays"
    add(label, lambda: pv.load_problem(path)[0], pv.load_problem(path)[1], zeros)

    end, zeros = count * np.pi - 1, _tangent_zeros(2, count)
    strip = pv.Rectangle(0.1 - 1e-3j, end + 1e-3j)
    for label, region in (
        ("a rectangle of height 2e-3", strip),
        ("an interval", pv.Interval(0.1, end)),
    ):
        add(
            f"`z*tan(z) - 2` in {label}",
            lambda: pv.Problem.from_matrix([["z*tan(z) - 2"]]),
            region,
            zeros,
        )
    add(
        "The same in the rectangle, as a callable",
        lambda: pv.Problem.from_tensors([[[1]]], [lambda z: z * np.tan(z) - 2]),
        strip,
        zeros,
    )

    # Each eigenvalue a of A gives the branches of Lambert's function at a.
    matrix, box = np.random.default_rng(0).normal(size=(3, 3)), pv.Rectangle(-9 - 400j, 3 + 400j)
    zeros = special.lambertw(np.linalg.eigvals(matrix)[:, None], np.arange(-70, 71)).ravel()
    add(
        "z I − A exp(−z), n = 3",
        lambda: pv.Problem.from_tensors([np.eye(3), -matrix], ["z", "exp(-z)"]),
        box,
        zeros[box.contains(zeros)],
    )
    return Table(["Problem", "Zeros", "Time", "Largest backward error"], rows)


if __name__ == "__main__":
    print(against_skzeros(), hundreds_of_zeros(), sep="\n\n")
