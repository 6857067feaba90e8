"""The reference cases through the bridge. `python -m benchmarks.bridge` has the slow ones too."""

import pytest
from support import CASE_NAMES

import pepv_hc as pv
from benchmarks.bridge import CASES, fault_of, solvers_of

SLOW = {"paper_experiment_3_code", "paper_experiment_3_printed", "paper_experiment_4"}
SLOW |= {"system_cyclic5", "system_katsura5", "hard_sparse", "gaussian12", "harmonic_balance"}
SLOW |= {"period6", "reaction_network", "reaction_network_far"}
QUICK = sorted(set(CASES) - SLOW)


def test_no_case_is_left_out():
    assert set(CASE_NAMES) | SLOW <= set(CASES)


@pytest.mark.parametrize("name", QUICK)
def test_a_case_on_a_stand_in_that_calls_every_end_singular(stand_in, name):
    stand_in.set_fault("all called singular")
    assert [fault_of(name, solver) for solver in solvers_of(name)] == [""] * len(solvers_of(name))


@pytest.mark.parametrize("labels", ["", "default scaling"])
def test_a_regular_end_with_a_tiny_row_is_kept(stand_in, labels):
    stand_in.set_fault(labels)
    result = pv.solve_all(pv.load_problem(CASES["hard_sparse"])[0], seed=0, backend="hc")
    assert (len(result), result.complete) == (36, True)


@pytest.mark.parametrize("name", CASES)
def test_a_case_on_julia(julia, name):
    assert [fault_of(name, solver) for solver in solvers_of(name)] == [""] * len(solvers_of(name))
