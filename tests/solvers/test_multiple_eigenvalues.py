"""Multiple eigenvalues by contours alone, and the first trials of their sweeps."""

import cmath

import numpy as np
import pytest
from hard_problems import equations, with_roots
from support import CASES, assert_same_values, with_multiplicity

import pepv_hc as pv
from benchmarks.sweep import jordan_verdict, multiple_verdict


def test_the_first_trials_of_the_sweeps():
    assert {multiple_verdict(number)[0] for number in range(8)} == {"right"}
    kinds = {jordan_verdict(number)[0] for number in range(8)}
    assert "right" in kinds and kinds <= {"right", "incomplete"}


def by_one_contour(problem, region, seed=0):
    """With no full solve to fall back on."""
    result = pv.solve(problem, region, seed=seed, route="contour", max_regions=1)
    assert result.complete and "winding number" in result.evidence[0]
    return result


@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        (with_roots("(z - 0.3)^2*(z - 0.301)^2"), [0.3, 0.3, 0.301, 0.301]),
        (with_roots("(exp(z) - 2)^3*(sin(z) - 0.5)"), [np.log(2)] * 3 + [np.pi / 6]),
        (with_roots("(z - 0.3)^2*(z - 0.301)"), [0.3, 0.3, 0.301]),
        (with_roots("(z - 0.3)^12*(z + 0.5)"), [0.3] * 12 + [-0.5]),
        # With x2 = 1 and z - 0.3 = x1^5, this is x1^7 (1 + x1^3) = 0.
        (
            equations("x1^5 - (z - 0.3)*x2^5", "x1^7 + (z - 0.3)^2*x2^7"),
            [0.3] * 7 + [-0.7],
        ),
    ],
)
@pytest.mark.parametrize("seed", range(2))
def test_one_contour_settles_multiple_eigenvalues(problem, expected, seed):
    result = by_one_contour(problem, pv.Circle(0, 1), seed)
    assert_same_values(with_multiplicity(result), expected, 1e-13)


def test_a_taylor_polynomial_gets_the_digits_that_a_cluster_needs():
    result = by_one_contour(with_roots("(exp(z) - 2)^2*(exp(z) - 2 - 1e-25)"), pv.Circle(0, 1))
    assert sorted(result.multiplicities) == [1, 2]


@pytest.mark.parametrize("order", [2, 3, 5])
def test_a_multiple_zero_of_a_callable_is_merged_within_its_noise(order):
    tensors = np.zeros((2, 2, 2, 2))
    tensors[0, 0], tensors[0, 1, 1], tensors[1, 1, 0, 1] = [[1, -1], [0, 0]], [1, -1], 1
    problem = pv.Problem.from_tensors(tensors, [1, lambda z: (cmath.exp(z) - 2) ** order])
    result = by_one_contour(problem, pv.Circle(0.5, 0.5))
    assert result.multiplicities.tolist() == [order]
    assert result.eigenvalues[0] == pytest.approx(np.log(2), abs=1e-11)


def test_a_double_root_in_a_logarithm():
    problem, region = pv.load_problem(CASES / "singular" / "log_robertson.json")
    result = pv.solve(problem, region, seed=0)
    assert result.complete and result.multiplicities.tolist() == [2] and result.eigenvalues == 0


@pytest.mark.parametrize("seed", range(2))
def test_zeros_that_no_circle_sees_come_from_a_perturbed_problem(seed):
    """At W = 0 every x with x1^2 = x2^2 + x3^2 all but solves it."""
    rows = [
        "x1^2 - x2^2 - x3^2 + W x1 x2",
        "W (x1 + 2 x2) + 1e-9 x3",
        "W (x3 - x2) + 1e-9 (x1 + x2)",
    ]
    exact = pv.solve_all(pv.Problem.from_equations([r.replace("W", "z") for r in rows]), seed=0)
    problem = pv.Problem.from_equations([r.replace("W", "sinh(z)") for r in rows])
    expected = np.arcsinh(exact.eigenvalues[abs(exact.eigenvalues) < 0.1])
    result = by_one_contour(problem, pv.Circle(0.02, 0.1), seed)
    assert len(expected) == 4
    assert_same_values(result.eigenvalues, expected, 1e-19)


def test_without_a_count_uneven_data_get_all_paths_of_a_taylor_polynomial():
    problem = pv.Problem.from_system(["x y = 1e-20", "x + y = 1", "x y^2 = 1e-40 exp(z)"])
    result = pv.solve(problem, pv.Circle(0.1, 1), seed=0)
    assert result.complete and "every path was followed" in result.evidence[-1]
    assert_same_values(result.eigenvalues, [1e-20], 1e-32)


def test_double_solutions_at_cleared_poles_are_left_out():
    """Eliminating x leaves 4 tan(z) = -3 z^2, with x2 = 3 z x1 / 2, or x2 = 0 and tan(z) = 0."""
    rows = ["x1^2*tan(z) + x2^2 - z*x1*x2", "x1^2*tan(z) + 2*x1*x2*z - x2^2"]
    result = pv.solve(pv.Problem.from_equations(rows), pv.Circle(0.1, 2.6), seed=0)
    z = result.eigenvalues
    assert result.complete and sorted(result.multiplicities) == [1, 1, 1, 2]
    assert np.abs(4 * np.tan(z) + 3 * z**2).max() < 1e-12
