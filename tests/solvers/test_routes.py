"""The choice of a route, and what either route reports."""

import numpy as np
import pytest
from support import assert_same_values

import pepv_hc as pv


def dense(n, radius):
    return pv.gallery.random_dense(n, seed=1)[0], pv.Circle(0, radius)


@pytest.mark.parametrize(
    ("n", "radius", "route"), [(3, 0.1, "full"), (9, 0.1, "contour"), (7, 1.0, "full")]
)
def test_the_cheaper_route_is_taken(n, radius, route):
    assert pv.solve(*dense(n, radius), seed=0).route == route


def test_both_routes_give_one_answer_and_draw_it():
    from matplotlib.figure import Figure

    results = [pv.solve(*dense(5, 0.4), seed=0, route=route) for route in ("contour", "full")]
    assert [result.route for result in results] == ["contour", "full"]
    assert_same_values(results[0].eigenvalues, results[1].eigenvalues, 1e-11)
    for result, source in zip(results, ("winding number", "paths that end"), strict=True):
        assert result.count == len(result) > 5 and source in " ".join(result.evidence)
        for plot in (result.plot, result.plot_residuals, result.plot_singular_values):
            assert plot(Figure().subplots()).get_children()


def test_the_full_route_needs_a_polynomial():
    problem = pv.Problem.from_equations(["x1^2 - exp(z) x2^2", "x1 - 2 x2"])
    with pytest.raises(pv.InputError, match="polynomial in z"):
        pv.solve(problem, pv.Circle(0, 2), route="full")


def test_contours_keep_a_solution_whose_denominator_is_tiny():
    # x = 1 + 1e-20 / (e^z - 2) nearly, so x - 1 is far below the rounding error of x.
    problem = pv.Problem.from_system(["1e-20/(x - 1) - exp(z) + 2", "exp(z) - 3x"])
    result = pv.solve(problem, pv.Circle(1.1, 0.2), seed=0)
    assert result.complete
    assert_same_values(result.eigenvalues, [np.log(3)], 1e-14)


def test_contours_do_not_call_a_cluster_of_uneven_data_multiple():
    problem = pv.Problem.from_system(["x^2 - 1e-24 + sin(z)^2", "x - sin(z)"])
    result = pv.solve(problem, pv.Circle(0.1, 1), seed=0)
    assert result.complete
    assert_same_values(result.eigenvalues, np.array([-1e-12, 1e-12]) / np.sqrt(2), 1e-24)


def test_contours_part_a_pair_that_agrees_to_fifteen_digits():
    problem = pv.Problem.from_system(["(x - 1)^2 + 1e-30*(exp(z) - 2)", "x - exp(z)"])
    result = pv.solve(problem, pv.Circle(0.1, 1), seed=0)
    assert result.complete
    assert_same_values(result.eigenvalues, [-1e-15, 1e-15], 1e-27)


def test_contours_do_not_merge_a_cluster_that_a_small_term_has_split():
    rows = ["0.95x^3 - 3.6x^2 + 1e-7x + 0.0041z^3", "7400x^2 z + 92x z + 0.055z^3"]
    problem, disc = pv.Problem.from_system(rows), pv.Circle(0, 9)
    for route in "auto", "contour":
        result = pv.solve(problem, disc, seed=0, route=route)
        assert result.complete and sorted(result.multiplicities) == [1] * 6 + [3]
