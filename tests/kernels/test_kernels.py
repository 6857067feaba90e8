"""Each kernel against its plain NumPy counterpart."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from numba.core import config

from pepv_hc._arrays import gaussian
from pepv_hc._backends.embedded import newton
from pepv_hc._errors import InputError
from pepv_hc._family.system import System
from pepv_hc._kernels.exponential import exponential
from pepv_hc._kernels.jit import kernel
from pepv_hc._kernels.lanes import LANES, lane_value, shared
from pepv_hc._kernels.polynomials import evaluate
from pepv_hc._kernels.program import jacobian_program
from pepv_hc._kernels.width import vector_width

SHAPES = [((2,), 1), ((3,), 7), ((6,), 3), ((11,), 2), ((4, 3), 2)]


def random_system(rng, groups, degree):
    """Square and sparse. Runs of equations share a support, which exercises every block size."""
    supports = []
    while len(supports) < sum(groups) - len(groups):
        parts = [rng.multinomial(degree, np.ones(size) / size, 40) for size in groups]
        supports += [np.unique(np.hstack(parts), axis=0)] * rng.integers(1, 6)
    return System(tuple(supports[: sum(groups) - len(groups)]), groups)


def plain_values(system, coefficients, points):
    terms = coefficients * np.prod(points[..., None, :] ** system.exponents, axis=-1)
    return np.stack([terms[..., s].sum(axis=-1) for s in system.term_slices], axis=-1)


def plain_newton(system, coefficients, point):
    terms = coefficients * np.prod(point**system.exponents, axis=-1)
    rows = [terms[s] @ system.exponents[s] / point for s in system.term_slices]
    for group in system.group_slices:
        rows.append(np.zeros_like(point))
        rows[-1][group] = point[group].conj()
    values = np.append(plain_values(system, coefficients, point), np.zeros(len(system.groups)))
    step = np.linalg.solve(rows, values)
    return system.normalised(point - step), np.linalg.norm(step)


@pytest.mark.parametrize(("groups", "degree"), SHAPES)
@pytest.mark.parametrize("paths", [1, 4, 7])
def test_values(groups, degree, paths):
    rng = np.random.default_rng(0)
    system = random_system(rng, groups, degree)
    route = gaussian(rng, 3, system.offsets[-1])
    points = system.normalised(gaussian(rng, 3, paths, system.variables))
    expected = np.moveaxis(plain_values(system, route[:, None], points), -1, 0)
    assert np.abs(evaluate(system, route, points) - expected).max() < 1e-14


@pytest.mark.parametrize(("groups", "degree"), SHAPES)
@pytest.mark.parametrize("row_orders", [0, 8])
def test_newton_step(groups, degree, row_orders):
    """Rows of very different sizes make the elimination exchange them."""
    rng = np.random.default_rng(0)
    system = random_system(rng, groups, degree)
    scales = 10 ** rng.uniform(-row_orders, row_orders, len(system.supports))
    coefficients = gaussian(rng, system.offsets[-1])
    points = system.normalised(gaussian(rng, 9, system.variables))
    expected, lengths = zip(*(plain_newton(system, coefficients, p) for p in points), strict=True)

    steps, conditions = np.zeros((2, len(points)))
    evaluator = newton.evaluator(jacobian_program(system))
    probe, starts = gaussian(rng, system.variables), np.zeros(LANES, np.int64)
    scaled = coefficients * system.per_term(scales)
    newton.polish(evaluator, scaled, points, probe, steps, conditions, starts)
    assert np.abs(points - expected).max() < 1e-9
    assert np.allclose(steps, lengths, rtol=1e-9)


@kernel("exponentiates")
def exponentiate(values):
    for k in range(len(values)):
        values[k] = lane_value(exponential(shared(values, k)), k % LANES)


def test_exponential():
    rng = np.random.default_rng(0)
    arguments = rng.uniform(-140, 700, 4000) + 1j * rng.normal(size=4000) * np.logspace(-3, 5, 4000)
    values = np.append(arguments, [0, -1e12 + 1e12j, np.nan])
    exponentiate(values)
    assert np.abs(values[:-3] / np.exp(arguments) - 1).max() < 1e-15
    assert values[-3] == 1 and abs(values[-2]) < 1e-60 and np.isnan(values[-1])


def test_another_width_gives_the_same_bits():
    """On the evaluation alone, which compiles quickly. PEPV_HC_LANES=8 serves the whole suite."""
    rng = np.random.default_rng(0)
    system = random_system(rng, (4, 3), 2)
    arguments = system, gaussian(rng, 3, system.offsets[-1]), gaussian(rng, 3, 11, 7)
    script = (
        "import pickle, sys; from pepv_hc._kernels.polynomials import LANES, evaluate; "
        "pickle.dump((LANES, evaluate(*pickle.load(sys.stdin.buffer))), sys.stdout.buffer)"
    )
    other = 12 - max(LANES, 4)
    output = subprocess.check_output(
        [sys.executable, "-c", script],
        input=pickle.dumps(arguments),
        env=os.environ | {"PEPV_HC_LANES": str(other)},
    )
    width, values = pickle.loads(output)
    assert width == other
    np.testing.assert_array_equal(values, evaluate(*arguments))


@pytest.mark.parametrize(("features", "width"), [("+avx2,-avx512f", 4), ("+avx512f", 8), ("", 4)])
def test_the_width_follows_the_processor(monkeypatch, features, width):
    monkeypatch.delenv("PEPV_HC_LANES", raising=False)
    monkeypatch.setattr(config, "CPU_FEATURES", features)
    assert vector_width() == width
    monkeypatch.setenv("PEPV_HC_LANES", "5")
    with pytest.raises(InputError, match="PEPV_HC_LANES"):
        vector_width()
