"""What `solve` returns on the reference cases can be proved, and a small change to it cannot."""

import dataclasses

import pytest
from support import case_path

import pepv_hc as pv


@pytest.mark.parametrize(
    "name",
    [
        "paper_example_1_1_all",
        "paper_experiment_3_code",
        "paper_extraneous_factor",
        "hard_double_defective",
        "hard_far_contour",
        "hard_near_contour",
        "hard_scaled_rows",
        "gross_pitaevskii_ring4",
        "nlevp_hadeler",
        "nlevp_loaded_string",
        "system_noon3",
    ],
)
def test_the_simple_pairs_of_solve_are_certified(name):
    problem, contour = pv.load_problem(case_path(name))
    result = pv.solve(problem, contour, seed=0)
    certificate = pv.certify(problem, result)
    assert certificate.certified.any()
    assert certificate.certified.tolist() == (result.multiplicities == 1).tolist()
    moved = dataclasses.replace(result, eigenvalues=result.eigenvalues + 1e-6)
    assert not pv.certify(problem, moved).certified.any()
