"""Branches and meetings against closed forms."""

import numpy as np
import pytest
from scipy.sparse import diags_array, eye_array
from sweep_support import DISC, assert_branches, assert_meetings, dimer, matrix, swept

import pepv_hc as pv

# The singular value 0 is between the values, among them, and at either end.
GRIDS = [np.linspace(-1, 1.2, 4), np.linspace(-1, 1, 5), np.linspace(0, 1, 3), np.linspace(1, 0, 3)]


@pytest.mark.parametrize("p", [np.linspace(0.1, 4, 6), np.linspace(5.2, 1.3, 4)])
def test_the_dimer_has_a_pitchfork(p):
    found = swept(dimer(), DISC, p)
    assert found.complete and not found.gaps
    assert_branches(found, 0.7 + p / 2, 3.3 + p / 2, 2 + p, 2 + p)
    assert_meetings(found, (2.6, 4.6))
    assert len(found.meeting_branches[0]) == 3
    assert found.real.sum(axis=1).tolist() == np.where(p > 2.7, 4, found.real.sum(axis=1)).tolist()
    assert (found.real[p < 2.5].sum(axis=1) == 2).all()


def test_branches_go_through_infinity_where_the_problem_is_linear():
    p = np.linspace(-4, 4, 5)
    found = swept(dimer(), DISC, p)
    broken = np.where(p == 0, np.nan, 2 + p)
    assert_branches(found, 0.7 + p / 2, 3.3 + p / 2, broken, broken)
    assert_meetings(found, (-2.6, -0.6), (2.6, 4.6))


def test_states_with_a_modulus_are_born_at_the_pitchfork():
    p = np.linspace(0, 4, 6)
    found = swept(dimer("abs(x{})^2"), pv.Interval(0, 9), p)
    born = np.where(p > 2.6, 2 + p, np.nan)
    assert_branches(found, 0.7 + p / 2, 3.3 + p / 2, born, born)
    assert_meetings(found, (2.6, 4.6))


@pytest.mark.parametrize("p", GRIDS)
def test_an_exceptional_point(p):
    found = swept(matrix([["-z", 1], ["p", "-z"]]), DISC, p)
    np.testing.assert_allclose(found.branches**2, np.outer(p, [1, 1]), atol=1e-12)
    assert_meetings(found, (0, 0))


@pytest.mark.parametrize("p", GRIDS)
@pytest.mark.parametrize("coupling", [0, 1])
def test_crossing_eigenvalues_meet_only_if_their_vectors_do(p, coupling):
    found = swept(matrix([["p - z", coupling], [0, "-p - z"]]), DISC, p)
    assert_branches(found, p, -p)
    assert_meetings(found, *[(0, 0)] * coupling)


def test_a_narrow_avoided_crossing_is_not_crossed():
    p = GRIDS[0]
    found = swept(matrix([["p - z", 1e-5], [1e-5, "-p - z"]]), DISC, p)
    assert_branches(found, np.hypot(p, 1e-5), -np.hypot(p, 1e-5))
    assert not found.meetings


def test_two_meetings_between_two_values():
    found = swept(matrix([["-z", 1], ["p^2 - 1e-4", "-z"]]), DISC, [-1, 1.3])
    assert_meetings(found, (-0.01, 0), (0.01, 0))


def test_a_fold_on_an_interval_gives_birth_to_two_branches():
    p = np.linspace(-1, 1, 5)
    problem = pv.Problem.from_system(["x^2 = p - 0.2", "z = x + p"], parameters={"p": 0})
    found = swept(problem, pv.Interval(-3, 3), p)
    root = np.sqrt(np.where(p > 0.2, p - 0.2, np.nan))
    assert_branches(found, p + root, p - root)
    assert_meetings(found, (0.2, 0.2))


def test_a_branch_that_leaves_and_returns_keeps_its_column():
    p = np.linspace(-2, 2, 9)
    found = swept(matrix([["z - 3 + p^2"]]), pv.Circle(0, 2.5), p)
    assert_branches(found, np.where(p**2 > 0.5, 3 - p**2, np.nan))


def test_a_meeting_outside_the_region_is_left_out():
    found = swept(matrix([["-z", 1], ["p", "-z"]]), pv.Circle(1, 0.5), [-1, 1])
    assert_branches(found, [np.nan, 1])
    assert not found.meetings


def test_the_roots_of_a_delay_equation_meet_at_a_branch_point_of_lambert_w():
    found = swept(matrix([["z + exp(-p z)"]]), pv.Circle(-1, 4), [0.3, 0.4, 0.5])
    assert_meetings(found, (1 / np.e, -np.e))


def test_a_meeting_beside_a_moving_pole():
    # (z - 1)(z - p) + 0.01 = 0 has a double root where (p - 1)^2 = 0.04.
    found = swept(matrix([["z - 1 + 0.01/(z - p)"]]), pv.Circle(1, 5), [0.7, 0.9])
    assert_meetings(found, (0.8, 0.9))


@pytest.mark.parametrize("coupling", [0, 1])
def test_an_eigenvalue_that_is_double_throughout_crosses_another(coupling):
    p = GRIDS[1]
    entries = [["p - z", coupling, 0], [0, "p - z", 0], [0, 0, "0.3 - p - z"]]
    found = swept(matrix(entries), DISC, p)
    assert_branches(found, p, p, 0.3 - p)
    assert not found.meetings


def test_double_eigenvalues_meet():
    block = [["-z", 1], ["p", "-z"]]
    found = swept(matrix([[*r, 0, 0] for r in block] + [[0, 0, *r] for r in block]), DISC, GRIDS[0])
    assert found.branches.shape == (4, 4)
    assert_meetings(found, (0, 0))


def test_a_loop_round_an_exceptional_point_swaps_the_branches():
    p = np.exp(2j * np.pi * np.arange(5) / 4)
    found = swept(matrix([["-z", 1], ["p", "-z"]]), DISC, p)
    root = np.exp(1j * np.pi * np.arange(5) / 4)
    assert_branches(found, root, -root)


def test_values_may_turn_and_repeat():
    p = np.array([0, 1, 1, -2, 0.5])
    assert_branches(swept(matrix([["p - z", 0], [0, "0.1 - z"]]), DISC, p), p, 0.1 + 0 * p)


def test_the_scales_of_the_unknowns_do_not_matter():
    problem = matrix([["1e-9 - z", 1e12], ["1e-30 (p - 7e5) / 1e6", "1e-9 - z"]])
    found = swept(problem, pv.Circle(0, 1e-8), [0, 1e6, 2e6])
    np.testing.assert_allclose(np.array(found.meetings), [[7e5, 1e-9]], rtol=1e-9)


def test_two_branches_share_a_pair_where_the_even_term_vanishes():
    # On the circle x1^2 + x2^2 = 1, with x1 = x2.
    problem = pv.Problem.from_equations(["x1 = x2", "z x1 = p x1^2"], norm=1, parameters={"p": 1})
    p = np.linspace(-1, 1, 5)
    assert_branches(swept(problem, DISC, p), p / np.sqrt(2), -p / np.sqrt(2))


def test_a_symmetric_ring_has_a_transcritical_point_and_a_linear_limit():
    rows = [[f"p x{i + 1}^2 - z" if i == j else -1 for j in range(3)] for i in range(3)]
    with pytest.warns(pv.PepvWarning, match="basis"):
        found = swept(matrix(rows, norm=1), pv.Circle(0, 12), [-5, -4.2, 0])
    assert found.complete and found.branches.shape == (3, 13)
    # The uniform state has z = p/3 - 2, and the others' Jacobian has the eigenvalue 3 + 2p/3.
    np.testing.assert_allclose(found.meetings[0], (-4.5, -3.5), atol=1e-9)
    assert np.isclose(found.branches[-1], 1).sum() == 6


def test_a_saturable_term():
    # The symmetric states have x_j^2 = 1/2, and the others split off where g'(1/2) = 2.6.
    p = np.linspace(0.1, 0.4, 3)
    first, second = (f"4 x{j}^2 / (1 + p x{j}^2) - z" for j in (1, 2))
    found = swept(matrix([[first, -1.3], [-1.3, second]], norm=1), pv.Interval(-3, 4), [*p, 0.6])
    value = 2 * (np.sqrt(4 / 2.6) - 1)
    assert_meetings(found, (value, 4 / (2 + value) + 1.3))


@pytest.mark.parametrize("kind", ["tensors", "rational"])
def test_a_function_that_makes_problems_from_arrays(kind):
    rng = np.random.default_rng(0)
    a, b, c = rng.normal(size=(3, 2, 2, 2))

    def problem(p):
        if kind == "tensors":
            return pv.Problem.from_tensors([a + np.sin(p) * b, c])
        return pv.Problem.rational(a[0] + p * b[0], a[1], c[:1], b[1, :1], b[1, 1:])

    # A fine grid leaves no doubt about the links of a coarse one.
    fine = np.linspace(0.2 + 0.1j, 1 + 0.3j, 21)
    coarse, dense = (swept(problem, pv.Circle(0, 50), values) for values in (fine[::20], fine))
    assert_branches(coarse, *dense.branches[::20].T)
    nearest = np.abs(dense.branches[1:, :, None] - dense.branches[:-1, None]).argmin(axis=2)
    assert (nearest == np.arange(nearest.shape[1])).all()


def test_a_large_sparse_problem_whose_eigenvalues_cross():
    n = 300
    chain = diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n)).tolil()
    chain[0, 1] = chain[1, 0] = chain[0, 0] = 0
    site = diags_array(np.eye(n)[0])
    problem = pv.Problem.from_tensors(
        [chain.tocsr(), site, eye_array(n)], ["1", "p", "-z"], parameters={"p": 0}
    )
    p, levels = np.linspace(5e-5, 6e-4, 3), 2 - 2 * np.cos(np.pi * np.arange(1, 3) / n)
    found = swept(problem, pv.Interval(0, 7e-4), p)
    np.testing.assert_allclose(np.sort(found.branches.real[0]), [p[0], *levels])
    assert_branches(found, p, *np.outer(levels, np.ones(3)))
    assert not found.meetings


def test_a_low_rank_problem():
    n, p = 30, np.linspace(1, 4, 3)
    a = np.diag(20.0 + np.arange(n))
    a[:2, :2] = [[2, -1.3], [-1.3, 2]]
    sites = np.eye(n)[:, :2]
    problem = pv.Problem.low_rank(
        [a, -np.eye(n)],
        left=sites,
        right=sites,
        terms=["p y1^3", "p y2^3"],
        norm=1,
        parameters={"p": 1},
    )
    found = swept(problem, pv.Circle(4, 4), p)
    assert_branches(found, 0.7 + p / 2, 3.3 + p / 2, 2 + p, 2 + p)
    assert_meetings(found, (2.6, 4.6))
