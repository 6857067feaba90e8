"""The error of each special function against ball arithmetic, beside the bound in its row.

python -m benchmarks.special [points for each function and set of parameters] [seed]
"""

import sys
from functools import partial

import numpy as np
from flint import acb

from pepv_hc._arrays import EPS, Complex
from pepv_hc._expressions.rounding import rounded
from pepv_hc._expressions.special import FUNCTIONS, NOT_ANALYTIC, ON_ARRAYS, ON_BALLS

_DEGREES = [(0, 0.5, 1), (1, 0.25, 2), (4, -0.3, 1.5), (15, 7, 0.5), (40, 1, 2), (9, -4.5, -2.25)]
_ORDERS = [0, 1, 0.5, 2.3, -1.7, -0.5, -3, 12, 40.5, 100, 1e-6, -2.0000001]


def parameter_sets(name: str) -> list[tuple[float, ...]]:
    count = FUNCTIONS[name].parameters
    if name.startswith(("eval_", "spherical_")):
        return [tuple(map(float, each[:count])) for each in _DEGREES]
    if name.startswith("hyp"):
        return [each[:count] for each in [(0.5, 1.5, 2.25), (-7.3, 2.0, 1.5), (10.0, 0.5, 3.0)]]
    return [(float(order),) for order in _ORDERS] if count else [()]


def draw_points(rng: np.random.Generator, count: int) -> Complex:
    """Moduli from 1e-9 to 1e3, with many on or near an axis, or near ±1 and ±i."""
    moderate, kind = rng.random(count) < 0.7, rng.random(count)
    moduli = 10 ** np.where(moderate, rng.uniform(-1, 1.8, count), rng.uniform(-9, 3, count))
    turns, axes = np.exp(2j * np.pi * rng.random(count)), 1j ** rng.integers(0, 4, count)
    small = 10 ** rng.uniform(-9, 0, count) * turns
    choices = [moduli * axes, moduli * axes * (1 + small), axes + small]
    return np.select([kind < 0.15, kind < 0.35, kind < 0.45], choices, moduli * turns)


def worst_errors(name: str, parameters: tuple[float, ...], z: Complex) -> tuple[float, float]:
    """That of the value in units of eps (|f| + |z f′|), and the derivative's over its size."""
    row, constants = FUNCTIONS[name], [acb(p) for p in parameters]
    value, slope = (
        np.array([rounded(partial(rule, *constants, acb(point))) for point in z])
        for rule in (row.ball, partial(row.slope, ON_BALLS))
    )
    with np.errstate(all="ignore"):
        found, found_slope = row.values(*parameters, z), row.slope(ON_ARRAYS, *parameters, z)
        # What leaves the range of doubles is noticed, and computed again on balls.
        judged = np.isfinite(found) & np.isfinite(found_slope) & (abs(found) > 1e-300)
        judged &= abs(value) < 1e300
        of_value = abs(found - value) / (EPS * (abs(value) + abs(z * slope)))
        of_slope = abs(found_slope - slope) / (abs(slope) + abs(value) / (1 + abs(z)))
    return float(of_value[judged].max()), float(of_slope[judged].max())


def main(points: int = 300, seed: int = 0) -> int:
    rng, failures = np.random.default_rng(seed), 0
    print(f"{'function':18}{'parameters':20}{'error':>8}{'bound':>8}{'derivative':>12}")
    for name in (name for name in FUNCTIONS if name not in NOT_ANALYTIC):
        rows = [
            (
                *worst_errors(name, p, draw_points(rng, points)),
                FUNCTIONS[name].error_of_values(*p),
                p,
            )
            for p in parameter_sets(name)
        ]
        error, _, bound, parameters = max(rows, key=lambda row: row[0] / row[2])
        of_slope, verdict = max(row[1] for row in rows), "" if error <= bound else "  ABOVE"
        failures += bool(verdict)
        print(f"{name:18}{parameters or ''!s:20}{error:8.3g}{bound:8.3g}{of_slope:12.0e}{verdict}")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
