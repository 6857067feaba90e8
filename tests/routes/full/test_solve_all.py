import pytest
from hard_problems import HARD, equations
from support import CASE_NAMES, assert_same_values, case_path, reference, with_multiplicity

import pepv_hc as pv


@pytest.mark.parametrize("name", CASE_NAMES)
def test_reference_case(name):
    problem, contour = pv.load_problem(case_path(name))
    if problem._model.lifted.family.functions.taylor(0) is None:
        with pytest.raises(pv.InputError, match="polynomial in z"):
            pv.solve_all(problem)
        return
    result = pv.solve_all(problem, seed=0)
    values, _, tolerances = reference(name)
    found = with_multiplicity(result)
    assert result.complete
    assert_same_values(found[contour.contains(found)], values, tolerances)


@pytest.mark.parametrize(
    "name",
    [
        "defective_of_order_3",
        "defective_of_order_8",
        "more_eigenvectors_than_variables",
        "zero_coordinates",
        "a_solution_for_every_z",
        "rows_and_variables_of_many_sizes",
        "far_from_the_origin",
        "system_with_solutions_at_infinity",
        "rational_system",
    ],
)
def test_hard_problem(name):
    problem, contour, expected, tolerance = HARD[name]()
    found = with_multiplicity(pv.solve_all(problem, seed=0))
    assert_same_values(found[contour.contains(found)], expected, tolerance)


@pytest.mark.parametrize(
    ("example", "paths"), [(pv.gallery.experiment_1, 108), (pv.gallery.experiment_4, 220)]
)
def test_the_papers_totals(example, paths):
    result = pv.solve_all(example()[0], seed=0)
    assert (result.paths, len(result.eigenvalues)) == (paths, paths)
    assert result.backward_errors.max() < 1e-13


def test_toric_only():
    problem = equations("x1*(x1 - z*x2)", "(z - 2)*x2^2 + x1*x2")
    assert_same_values(pv.solve_all(problem, seed=0).eigenvalues, [1, 2], 1e-12)
    assert_same_values(pv.solve_all(problem, toric_only=True, seed=0).eigenvalues, [1], 1e-12)


def test_a_possible_continuum_is_mentioned():
    problem = equations("x3*(x1 - z*x2)", "x3*(x3 - x1)", "(z - 1)*x1^2 + x2^2 + x3^2")
    with pytest.warns(pv.PepvWarning, match="only x1, x2 are nonzero"):
        result = pv.solve_all(problem, seed=0)
    assert_same_values(result.eigenvalues**3, [-1, -1, -1], 1e-10)


def test_paths_that_stop_in_a_wide_ring_round_their_root():
    problem = equations("x1^12 - (z - 1)*x2^12", "(z - 1)*(x1 + x2)^2")
    found = with_multiplicity(pv.solve_all(problem, seed=0))
    assert_same_values(found, [1] * 12 + [2] * 2, 1e-7)
