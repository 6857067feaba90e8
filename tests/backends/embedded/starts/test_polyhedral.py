import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import assert_same_values

from pepv_hc._arrays import gaussian
from pepv_hc._backends.embedded.segment import empty_lanes
from pepv_hc._backends.embedded.starts import cells
from pepv_hc._backends.embedded.starts.binomial import binomial_logarithms
from pepv_hc._backends.embedded.starts.choose import choose_start
from pepv_hc._backends.embedded.starts.points import sparse_points
from pepv_hc._backends.embedded.starts.polyhedral import PolyhedralStart, polyhedral_start
from pepv_hc._backends.embedded.starts.product import ProductStart
from pepv_hc._backends.embedded.starts.toric import Terms, empty_work, follow
from pepv_hc._backends.embedded.steps import CONTROLS
from pepv_hc._family.strata import forced_strata
from pepv_hc._family.system import System

PHCPACK = json.loads(Path(__file__).with_name("phcpack_volumes.json").read_text())["cases"]


def homogenised(supports):
    supports = [np.array(s) for s in supports]
    forms = (np.column_stack([s.sum(axis=1).max() - s.sum(axis=1), s]) for s in supports)
    return System(tuple(forms), (len(supports) + 1,))


@pytest.mark.parametrize(("n", "paths"), [(5, 70), (7, 924)])
def test_cyclic(n, paths, cyclic, assert_solved):
    system = homogenised(cyclic(n))
    start = choose_start(system, np.random.default_rng(0), toric=True)
    assert start.paths == paths
    assert_solved(start, system)
    assert isinstance(choose_start(system, np.random.default_rng(0), toric=False), ProductStart)


def test_random_supports_give_as_many_solutions_as_phcpack_counts(assert_solved):
    rng = np.random.default_rng(1)
    for case in PHCPACK:
        system = homogenised(case["supports"])
        start = choose_start(system, rng, toric=True)
        assert start.paths == case["volume"]
        assert_solved(start, system)


def test_the_choice_in_several_groups(assert_solved):
    rng = np.random.default_rng(2)
    seen = set()
    for _ in range(150):
        groups = [(2,), (3,), (3, 2), (2, 2), (1, 3), (2, 2, 2)][rng.integers(6)]
        supports = []
        for _ in range(sum(groups) - len(groups)):
            terms = rng.integers(1, 14)
            parts = [rng.multinomial(rng.integers(0, 4), np.ones(n) / n, terms) for n in groups]
            supports.append(np.unique(np.hstack(parts), axis=0))
        system = System(tuple(supports), groups)
        start, volume = choose_start(system, rng, toric=True), polyhedral_start(system, rng).paths
        exact, forced = volume == system.bezout_number(), len(forced_strata(system)) > 0
        assert start.paths == volume
        assert isinstance(start, ProductStart if exact else PolyhedralStart)
        assert_solved(start, system)
        assert exact or forced
        seen.add((exact, volume > 0))
    assert seen == {(True, True), (True, False), (False, True), (False, False)}


def test_a_forced_stratum_without_solutions_keeps_the_product_start():
    # x0 + x1 and x0·(y0 + y1): one equation survives on the line x0 = 0, but has no root there.
    system = System((np.eye(2, 4, dtype=int), np.array([[1, 0, 1, 0], [1, 0, 0, 1]])), (2, 2))
    assert len(forced_strata(system))
    assert isinstance(choose_start(system, np.random.default_rng(0), toric=True), ProductStart)


def test_a_solution_depends_only_on_the_seed_and_its_index(cyclic):
    system = homogenised(cyclic(5))
    start = choose_start(system, np.random.default_rng(3), toric=True)
    everything = start.solutions(np.arange(70), 0).points
    cells._found_for.cache_clear()
    again = pickle.loads(pickle.dumps(choose_start(system, np.random.default_rng(3), toric=True)))
    for some in (np.array([69, 3, 3, 40]), np.array([5]), np.arange(0)):
        np.testing.assert_array_equal(again.solutions(some, 0).points, everything[some])
    for care in (1, 2):
        np.testing.assert_allclose(start.solutions(np.arange(70), care).points, everything)


def test_newtons_method_does_not_finish_paths_to_a_singular_point():
    # (1 - x)(1 - x³) has a double root at 1.
    target = np.array([1, -1, -1, 1], dtype=complex)
    start = polyhedral_start(homogenised([[[0], [1], [3], [4]]]), np.random.default_rng(4), target)
    z, arrived = start.logarithms(np.arange(4), 0)
    z, finished = start.corrected(z, target)
    assert arrived.all()
    assert_same_values(np.exp(z[finished, 0]), np.roots([1, 1, 1]), 1e-12)


def test_binomial_systems_are_solved_completely():
    rng = np.random.default_rng(5)
    for n in [1, 2, 3, 4] * 8:
        edges, sides = rng.integers(-3, 4, (n, n)) * rng.integers(1, 3), gaussian(rng, n) / 4
        count = round(abs(np.linalg.det(edges)))
        repeated = np.tile(edges, (count, 1, 1)), np.full(count, count), np.tile(sides, (count, 1))
        x = np.exp(binomial_logarithms(*repeated, np.arange(count)))
        powers = np.prod(x[:, None] ** edges, axis=2)
        np.testing.assert_allclose(powers, np.tile(np.exp(sides), (count, 1)), atol=1e-11)
        assert len(np.unique(x.round(7) + 0, axis=0)) == count


def test_the_tracker_follows_the_differential_equation():
    rng = np.random.default_rng(6)
    points = np.array([[0, 0], [3, 1], [1, 4], [2, 0], [0, 1], [1, 3], [5, 0], [0, 0]])
    slack = np.array([0, 0, 1, 0.05, 0, 0, 0.3, 0.6])
    coefficients = np.exp(2j * np.pi * rng.random(8))
    edges = points[[1, 5]] - points[[0, 4]]
    sides, direction = np.log(-coefficients[[0, 4]] / coefficients[[1, 5]]), 1 + 0.4j
    z = binomial_logarithms(
        np.tile(edges, (5, 1, 1)), np.full(5, 5), np.tile(sides, (5, 1)), np.arange(5)
    )

    def velocity(s, z):
        terms = coefficients * np.exp(points @ z + s * direction * slack)
        terms = np.kron(np.eye(2), np.ones(4)) * terms
        return -np.linalg.solve(terms @ points, direction * terms @ slack)

    options = {"method": "DOP853", "rtol": 1e-11, "atol": 1e-12, "max_step": 5}
    expected = [solve_ivp(velocity, (-700, 0), z0, **options).y[:, -1] for z0 in z]
    sparse, ends = sparse_points(points), np.full(5, np.log(701))
    terms = Terms(
        sparse,
        np.array([0, 4, 8]),
        sparse.values.astype(float),
        np.array([5.0, 4.0]),
        np.log(coefficients),
        np.array([direction]),
    )
    follow(terms, np.tile(slack, (5, 1)), empty_lanes(2), empty_work(8, 2), CONTROLS[0], z, ends)
    assert not ends.any()
    np.testing.assert_allclose(z, expected, atol=1e-8)
