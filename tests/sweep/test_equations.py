"""The kernels, against plain NumPy."""

import numpy as np

import pepv_hc as pv
from pepv_hc._arrays import gaussian
from pepv_hc._kernels.scalar import solve_each
from pepv_hc._problem.problem import model_of
from pepv_hc._sweep.equations.tape import tape_of


def test_elimination_solves_and_gives_determinants():
    rng = np.random.default_rng(0)
    systems = gaussian(rng, 5, 11, 13) * 10.0 ** rng.integers(-9, 9, (5, 11, 1))
    systems[0, 3, :11] = 0
    solved, log_dets = systems.copy(), np.empty(5, complex)
    solve_each(solved, log_dets)
    assert not np.isfinite(log_dets[0])
    matrices, sides = systems[1:, :, :11], systems[1:, :, 11:]
    rows = np.abs(matrices).sum(axis=2, keepdims=True)
    np.testing.assert_allclose(solved[1:, :, 11:], np.linalg.solve(matrices / rows, sides / rows))
    np.testing.assert_allclose(np.exp(log_dets[1:]), np.linalg.det(matrices))


def test_a_tape_gives_values_and_gradients():
    problem = pv.Problem.from_system(
        ["-x^3 y^-2 + exp(2z) / (x - y) - sqrt(z) y^0", "2^z x - pi z^2", "y"], ["x", "y"], "z"
    )
    source = model_of(problem).source
    points = 2 + gaussian(np.random.default_rng(0), 4, 3) / 2
    jets = tape_of(source.forest, ["x", "y", "z"], "z").jets(points, 1.0)

    def values(at):
        return problem.evaluate(at[:, :2].T, at[:, 2]).T

    np.testing.assert_allclose(jets[:, :, 0], values(points))
    for j, step in enumerate(1e-6 * np.eye(3)):
        quotients = (values(points + step) - values(points - step)) / 2e-6
        np.testing.assert_allclose(jets[:, :, 1 + j], quotients, rtol=1e-6, atol=1e-7)
