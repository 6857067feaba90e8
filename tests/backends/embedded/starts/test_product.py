import pickle
import subprocess
import sys

import numpy as np
import pytest

from pepv_hc._backends.embedded.starts.choose import choose_start
from pepv_hc._family.system import System


def with_degrees(groups, degrees):
    """A system of monomials: a product start looks only at the degrees."""
    supports = np.zeros((len(degrees), 1, sum(groups)), dtype=int)
    supports[:, 0, np.cumsum([0, *groups[:-1]])] = np.reshape(degrees, (-1, len(groups)))
    return System(tuple(supports), groups)


@pytest.mark.parametrize(
    ("groups", "degrees", "paths"),
    [
        ((6,), [2] * 5, 32),
        ((5,), [1, 3, 2, 4], 24),
        ((4,), [1, 1, 1], 1),
        ((2,), [50], 50),
        ((6, 2), [(2, 5)] * 6, 960),
        ((3, 2), [(2, 1), (3, 4), (1, 0)], 11),
        ((10, 3), [(1, 1)] * 11, 55),
        ((3, 3), [(2, 1), (3, 1), (2, 2), (3, 0)], 36),
        ((3, 3), [(4, 2)] * 4, 384),
        ((4, 3, 2), [(1, 1, 1)] * 4 + [(1, 1, 0)] * 2, 40),
        ((1,), [], 1),
        ((1, 1), [], 1),
        ((1, 2), [(3, 4)], 4),
        ((3, 1), [(2, 1), (2, 3)], 4),
        ((3,), [2, 0], 0),
        ((3, 2), [(2, 0)] * 3, 0),
    ],
)
def test_known_counts(groups, degrees, paths, assert_solved):
    system = with_degrees(groups, degrees)
    start = choose_start(system, np.random.default_rng(0), toric=False)
    assert start.paths == paths
    assert_solved(start, system)


def test_random_degrees(assert_solved):
    rng = np.random.default_rng(1)
    for _ in range(60):
        groups = tuple(rng.integers(1, 4, rng.integers(1, 4)).tolist())
        system = with_degrees(groups, rng.integers(0, 4, (sum(groups) - len(groups), len(groups))))
        assert_solved(choose_start(system, rng, toric=False), system)


@pytest.mark.parametrize(
    ("groups", "degrees", "paths", "terms"),
    [((20,), [2] * 19, 2**19, 2), ((10, 2), [(2, 5)] * 10, 25600, 4)],
)
def test_main_shapes_are_sparse(groups, degrees, paths, terms):
    start = choose_start(with_degrees(groups, degrees), np.random.default_rng(2), toric=False)
    assert start.paths == paths
    assert {len(support) for support in start.system.supports} == {terms}
    np.testing.assert_allclose(np.abs(start.coefficients), 1)


def test_a_solution_depends_only_on_its_index():
    rng = np.random.default_rng(3)
    start = choose_start(with_degrees((3, 3), [(2, 1), (3, 1), (2, 2), (3, 0)]), rng, toric=False)
    everything = start.solutions(np.arange(start.paths), 0).points
    copy = pickle.loads(pickle.dumps(start))
    for some in (rng.permutation(start.paths)[:9], np.array([5]), np.arange(0)):
        np.testing.assert_array_equal(copy.solutions(some, 0).points, everything[some])


def test_dense_systems_need_no_compiler():
    script = """
import sys
import numpy as np
from pepv_hc._backends.embedded.starts.choose import choose_start
from pepv_hc._family.system import System
start = choose_start(System((np.eye(3, dtype=int),) * 2, (3,)), np.random.default_rng(), toric=True)
start.solutions(np.arange(1), 0)
from pepv_hc._backends.embedded.starts import cells
assert not cells.walk.signatures
"""
    subprocess.run([sys.executable, "-c", script], check=True)
