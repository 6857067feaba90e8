"""Changes of sign and pencils spare paths, and change no answer."""

import itertools

import numpy as np
import pytest
import scipy.linalg
from support import assert_same_values

import pepv_hc as pv
from pepv_hc._arrays import gaussian
from pepv_hc._backends import get_backend
from pepv_hc._backends.embedded import carry, plans
from pepv_hc._family.signs import sign_group
from pepv_hc._family.system import System


@pytest.fixture
def tracked(monkeypatch):
    """The numbers of start paths and of carried paths that reach the kernels."""
    counts, run, carried = {"starts": 0, "carried": 0}, plans.Plan.run, carry.carry

    def counted_run(plan, indices, care):
        counts["starts"] += len(indices)
        return run(plan, indices, care)

    def counted_carry(system, route, points, care):
        counts["carried"] += len(points)
        return carried(system, route, points, care)

    monkeypatch.setattr(plans.Plan, "run", counted_run)
    monkeypatch.setattr(carry, "carry", counted_carry)
    return counts


@pytest.mark.parametrize("seed", range(20))
def test_the_group_is_that_of_trying_every_change_of_sign(seed):
    rng = np.random.default_rng(seed)
    supports = tuple(rng.integers(4, size=(rng.integers(1, 3), 7)) for _ in range(5))
    group = sign_group(System(supports, (4, 3)))
    expected = {
        signs
        for signs in itertools.product([1, -1], repeat=7)
        if signs[3] == signs[6] == 1
        and all(len(set(np.prod(np.power(signs, s), axis=1))) == 1 for s in supports)
    }
    choices = np.array([*itertools.product([False, True], repeat=len(group))], bool)
    assert sorted(map(tuple, group.signs(choices))) == sorted(expected)
    images = gaussian(rng, 7) * group.signs(choices)
    leaders = images * group.signs(group.to_leader(images))
    assert (leaders == leaders[0]).all()


def in_squares(n, seed):
    """(A + zB) x² = 0, with each eigenvalue of the pencil once for each choice of signs."""
    a, b = gaussian(np.random.default_rng(seed), 2, n, n)
    tensors = np.einsum("kij,jl->kijl", [a, b], np.eye(n))
    return pv.Problem.from_tensors(tensors), np.repeat(scipy.linalg.eigvals(a, -b), 2 ** (n - 1))


def test_a_contour_takes_one_path_of_each_orbit(tracked):
    (problem, values), disc = in_squares(5, 0), pv.Circle(0, 1)
    result = pv.solve(problem, disc, seed=0, workers=1, route="contour")
    assert result.complete and result.paths == 16 and tracked["starts"] == 1
    assert_same_values(result.eigenvalues, values[disc.contains(values)], 1e-10)
    assert len(result) > 0


def test_a_full_solve_takes_one_path_of_each_orbit(tracked):
    problem, values = in_squares(5, 1)
    result = pv.solve_all(problem, seed=0, workers=1)
    assert result.complete and result.paths == 80 and tracked["starts"] == 5
    assert_same_values(result.eigenvalues, values, 1e-10)


def test_images_are_carried_once_and_as_they_would_be_alone(tracked):
    system = System((np.array([(2, 0), (0, 2)]),), (2,))
    route, backend = np.array([[1, -1], [1, -4 + 1j]]), get_backend("embedded")
    points = np.array([[1, 1], [-1, 1]], complex) / np.sqrt(2)
    together = backend.carry(system, route, points, 0).points
    assert tracked["carried"] == 1
    assert (together[:, 1:] == backend.carry(system, route, points[1:], 0).points).all()
    assert np.allclose(together[1, :, 0] / together[1, :, 1], np.sqrt(4 - 1j) * np.array([1, -1]))


@pytest.mark.parametrize("route", ["contour", "full"])
def test_rows_of_either_parity_have_pairs_on_the_mirror_and_off_it(route):
    # y = 0 leaves x² = z; and x = z + 1 leaves y² = z - (z + 1)², which the last row fixes.
    problem = pv.Problem.from_system(["y*(x - z - 1)", "x^2 + y^2 - z", "x + 2*z - 3 + y^2"])
    result = pv.solve(problem, pv.Circle(0, 9), seed=0, workers=1, route=route)
    expected = [*np.roots([2, 1, -3]) ** 2, *np.roots([-1, 2, -3]).repeat(2)]
    assert result.complete
    assert_same_values(result.eigenvalues, expected, 1e-10)


@pytest.mark.parametrize("repeated", [False, True])
def test_a_pencil_needs_no_path_unless_an_eigenvalue_is_multiple(tracked, repeated):
    n, rng = 6, np.random.default_rng(0)
    values = np.array([1, 1 if repeated else 2, 3, 4j, 5, -6])
    left, right = gaussian(rng, 2, n, n)
    rows = np.hstack([left * values @ right, -left @ right])
    support = np.hstack([np.tile(np.eye(n), (2, 1)), np.eye(2).repeat(n, axis=0)]).astype(int)
    plan = get_backend("embedded").plan(System((support,) * n, (n, 2)), rows.ravel(), 0, toric=True)
    ends = plan.run(np.arange(plan.paths), 0).points
    assert tracked["starts"] == (n if repeated else 0)
    assert_same_values(ends[:, -1] / ends[:, -2], values, 1e-4 if repeated else 1e-10)
