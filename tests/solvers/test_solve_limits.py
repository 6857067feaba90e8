"""What `solve` says when it cannot give everything."""

import numpy as np
import pytest
from hard_problems import HARD, equations, with_roots
from support import assert_same_values

import pepv_hc as pv

DISC = pv.Circle(0, 1)
EITHER_ROUTE = pytest.mark.parametrize("route", ["auto", "contour"])


@pytest.mark.parametrize(
    ("function", "complaint"),
    [
        ("exp(1/z) - 2", "essential singularity at 0"),
        ("sqrt(z) - 0.5", "branch cut"),
        ("log(z + 0.5)", "branch cut"),
        ("1/(z - 1) + 2", "not finite|pole"),
        ("exp(1000*z) - 1", "not finite"),
    ],
)
def test_a_function_that_is_not_analytic_is_refused(function, complaint):
    with pytest.raises(pv.OutsideMethodError, match=complaint):
        pv.solve(with_roots(function), DISC, seed=0)


@pytest.mark.parametrize("function", [abs, np.conj, lambda z: np.nan * z])
def test_a_callable_that_is_not_analytic_is_refused(function):
    tensors = np.random.default_rng(0).normal(size=(2, 2, 2, 2))
    with pytest.raises(pv.PepvError, match=r"analytic|finite"):
        pv.solve(pv.Problem.from_tensors(tensors, [lambda z: 1, function]), DISC, seed=0)


@EITHER_ROUTE
def test_dependent_rows_are_refused(route):
    problem = equations("x1^2 - z*x2*x3", "2*x1^2 - 2*z*x2*x3", "z*x1^2 - z^2*x2*x3")
    with pytest.raises(pv.OutsideMethodError, match="singular"):
        pv.solve(problem, pv.Circle(2, 1), seed=0, route=route)


@pytest.mark.parametrize(
    "rows",
    [
        ("(x1 - z*x2)*(x1 + x2)", "(x1 - z*x2)*(x1 - 3*x2)"),
        ("x1^2 - z*x2*x3", "2*x1^2 - 2*z*x2*x3", "x1 + x2 + (z - 3)*x3"),
    ],
)
@EITHER_ROUTE
def test_a_singular_problem_is_never_complete(rows, route):
    with pytest.warns(pv.IncompleteWarning, match="singular"):
        result = pv.solve(equations(*rows), pv.Circle(2, 0.5), seed=0, route=route)
    assert not result.complete and result.count is None


@EITHER_ROUTE
def test_a_continuum_of_eigenvectors_is_named(route):
    problem = equations(*[f"x{i}*(x1^2 + x2^2 + x3^2) - z*x{i}^3" for i in (1, 2, 3)])
    with pytest.warns(pv.IncompleteWarning, match="continuum of eigenvectors at 0"):
        result = pv.solve(problem, pv.Circle(0.1, 1.2), seed=0, route=route)
    assert not result.complete
    assert_same_values(result.eigenvalues, [1, 1, 1], 1e-10)


@EITHER_ROUTE
def test_a_constant_solution_is_mentioned_and_left_out(route):
    problem = equations("(x1 - x2)*(x1 - z*x2)", "(x1 - x2)*(x1 - 0.5*x2)")
    with pytest.warns(pv.PepvWarning, match="for every z"):
        result = pv.solve(problem, pv.Circle(0, 2), seed=0, route=route)
    assert result.complete
    assert_same_values(result.eigenvalues, [0.5], 1e-10)


def test_the_cap_on_effort_keeps_what_was_found():
    problem, contour, expected, tolerance = HARD["hundreds_with_one_eigenvector"]()
    with pytest.warns(pv.IncompleteWarning, match="max_regions"):
        result = pv.solve(problem, contour, seed=0, max_regions=8)
    assert not result.complete and not result.evidence
    assert 0 < len(result.eigenvalues) < len(expected)
    assert np.abs(result.eigenvalues[:, None] - expected).min(axis=1).max() < tolerance


def test_a_region_in_which_rounding_hides_z_is_not_called_empty():
    problem, disc = with_roots("(z - 1)^12"), pv.Circle(1, 1e-3)
    result = pv.solve(problem, disc, seed=0, max_regions=2, route="contour")
    assert result.multiplicities.tolist() == [12] and "every path" in result.evidence[-1]
    with pytest.warns(pv.IncompleteWarning, match="cannot be told"):
        assert not pv.solve(problem, disc, seed=0, max_regions=2, max_paths=11).complete
    assert pv.solve(problem, disc, seed=0).multiplicities.tolist() == [12]


@pytest.mark.parametrize("solver", [pv.solve, pv.beyn, lambda problem, _: pv.solve_all(problem)])
def test_a_job_that_is_too_big_is_refused(solver):
    with pytest.raises(pv.TooLargeError, match=r"\d{7,} paths.*max_paths="):
        solver(*pv.gallery.random_dense(30))


def test_max_paths_is_the_number_that_the_message_gives():
    problem, contour = pv.gallery.random_dense(5)
    with pytest.raises(pv.TooLargeError, match="max_paths=16 "):
        pv.solve(problem, contour, max_paths=15)
    assert pv.solve(problem, contour, max_paths=16, seed=0).complete


@pytest.mark.parametrize(
    "option",
    [
        {"seed": -1},
        {"seed": 0.5},
        {"workers": 0},
        {"backend": "bertini"},
        {"executor": 4},
        {"max_paths": 0},
        {"max_regions": "many"},
        {"checkpoint": 3},
        {"route": "fast"},
    ],
)
def test_a_bad_option_is_named(option):
    with pytest.raises(pv.InputError, match=next(iter(option))):
        pv.solve(*pv.gallery.example_1_1(), **option)


def test_swapped_arguments_are_named():
    problem, contour = pv.gallery.example_1_1()
    with pytest.raises(pv.InputError, match="problem is of type Ellipse"):
        pv.solve(contour, problem)
    with pytest.raises(pv.InputError, match="give a Circle"):
        pv.solve(problem, (0, 1))


@EITHER_ROUTE
def test_a_curve_of_solutions_in_a_coordinate_plane_is_mentioned_and_left_out(route):
    problem = pv.Problem.from_system(
        ["x*(z - 0.5)", "4*y*z^2 - 1 + x", "x*(x + 2*y - 3)"], ["x", "y"]
    )
    with pytest.warns(pv.PepvWarning, match="curve of solutions"):
        result = pv.solve(problem, pv.Circle(0.1, 2), seed=0, route=route)
    assert result.complete
    assert np.allclose([*result.eigenvalues, *result.eigenvectors.ravel()], [0.5, -1, 2])


@pytest.mark.parametrize("seed", range(4))
def test_solutions_that_a_huge_contour_merges_are_not_lost_at_infinity(seed):
    problem, disc, expected, tolerance = HARD["system_in_a_huge_region"]()
    result = pv.solve(problem, disc, seed=seed, route="contour")
    assert result.complete
    assert_same_values(result.eigenvalues, expected, tolerance)
