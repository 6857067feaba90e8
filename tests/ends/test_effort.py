"""An end gets the digits and the steps that it needs, up to a limit, in calls of bounded size."""

import pickle
from concurrent.futures import CancelledError

import numpy as np
import pytest
from singular_cases import check_singular_case, singular_case
from support import assert_same_values

import pepv_hc as pv
from pepv_hc._ends import effort, local_algebra, tracker, tracks

NEAR_CURVE = ["(x z - 1)(x - 2) + 1e-25", "(x z - 1)(z - 3) + 1e-25 x^2"]


def solved(rows, **options):
    return pv.solve_all(pv.Problem.from_system(rows), seed=0, **options)


def test_an_end_that_lacks_digits_gets_more(monkeypatch):
    monkeypatch.setattr(local_algebra, "_LEAST_BITS", 250)
    with pytest.warns(pv.PepvWarning, match="continuum"):
        result = solved(["(x z - 1)(x - 2)", "(x z - 1)(z - 3)"])
    assert result.complete and "on a continuum" in result.evidence[0]


def test_the_triple_points_of_a_large_system_are_decided():
    result = pv.solve_all(singular_case("torsion_triples")[0], seed=0)
    check_singular_case("torsion_triples", result)
    assert len(result) == 456 and result.multiplicities.sum() == 684


@pytest.mark.filterwarnings("ignore::pepv_hc.PepvWarning")
def test_paths_beside_a_multiple_curve_are_kept_apart():
    result = pv.solve_all(singular_case("rank_two_tensor34")[0], seed=0)
    check_singular_case("rank_two_tensor34", result)
    assert "13 regular" in result.evidence[0]


def test_a_path_that_needs_too_many_steps_is_undecided(monkeypatch):
    monkeypatch.setattr(effort, "MOST_NEWTON_STEPS", 40)
    with pytest.warns(pv.IncompleteWarning, match="undecided, at the limit of effort"):
        assert not solved(NEAR_CURVE).complete


def test_a_multiplicity_that_costs_too_much_is_undecided(monkeypatch):
    monkeypatch.setattr(local_algebra, "_MOST_WORK", 10)
    with pytest.warns(pv.IncompleteWarning, match="undecided"):
        assert not solved(["x^3 - y z", "y^3 - x z", "z^3 - x y"]).complete


def test_a_kernel_pauses_and_goes_on_to_the_same_bits(monkeypatch):
    whole, follow_all, steps = solved(NEAR_CURVE), tracker.follow_all, []

    def counted(*arguments):
        before = int(arguments[-2].taken[0])
        follow_all(*arguments)
        steps.append(arguments[-2].taken[0] - before)

    monkeypatch.setattr(effort, "_CALL", 0)
    monkeypatch.setattr(tracker, "follow_all", counted)
    assert np.array_equal(solved(NEAR_CURVE).eigenvalues, whole.eigenvalues)
    assert max(steps) <= tracker._CORRECTIONS


def test_a_task_stops_once_its_caller_is_interrupted(monkeypatch):
    seen = []

    def interrupted(task, starts):
        seen.append((task, starts, pickle.dumps(task)))
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(tracks._FollowTask, "__call__", interrupted)
        solved(NEAR_CURVE)
    task, starts, _ = seen[0]
    with pytest.raises(CancelledError):
        task(starts)


def test_a_path_whose_monomials_leave_the_range_of_a_double():
    # With u = z^30, the lines x + u = 1 and x + (1 - 1e-24) u = 2 meet at u = -1e24.
    result = solved(["x + z^30 - 1", "x + (1 - 1e-24) z^30 - 2"])
    roots = 10**0.8 * np.exp(1j * np.pi * np.arange(1, 60, 2) / 30)
    assert result.complete
    assert_same_values(result.eigenvalues, roots, 1e-12)
