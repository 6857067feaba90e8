"""Affine systems that are rational in z, or that are not square."""

import json

import numpy as np
import pytest
import sympy as sp
from support import assert_same_values

import pepv_hc as pv

TOGGLE = ["3/(1 + v^3) - u", "3/(1 + u^3) - v"]


@pytest.mark.parametrize(
    "arguments", [(TOGGLE,), (TOGGLE, ["u"], "v"), ([row.replace("v", "z") for row in TOGGLE],)]
)
def test_a_system_that_is_rational_in_z_whoever_names_it(arguments):
    v = sp.Symbol("v")
    eliminated = sp.Poly(sp.numer(sp.together(3 / (1 + (3 / (1 + v**3)) ** 3) - v)))
    result = pv.solve_all(pv.Problem.from_system(*arguments), seed=0)
    assert result.complete and result.eigenvectors.shape == (1, 10)
    assert_same_values(result.eigenvalues, np.array(eliminated.nroots(), complex), 1e-10)


@pytest.mark.parametrize(
    ("equations", "values"),
    [
        (["x^2 + y^2 = 5", "x y = 2", "x + y = 3"], [1, 2]),
        (["x^2 + y^2 = 5", "x y = 2", "x + y = 3 + 1e-25"], []),
        (["1e30 (x^2 + y^2 - 5)", "1e-20 (x y - 2)", "x^3 + y^3 = 9", "1/x + 1/y = 3/2"], [1, 2]),
        (["x z = 0", "x (x - 1)", "z (z - 2)"], [0, 0, 2]),
        (["z^2 = 1", "z^3 = 1"], [1]),
        # The floats agree with each other only within their radii.
        ([f"x^2 + y^2 = {np.e**2 + 1}", f"x y = {np.e}", f"x + y = {np.e + 1}"], [1, np.e]),
    ],
)
def test_more_equations_than_unknowns(equations, values):
    problem = pv.Problem.from_system(equations)
    for result in pv.solve_all(problem, seed=0), pv.solve(problem, pv.Circle(1, 4), seed=0):
        assert result.complete and result.eigenvectors.shape == (problem.n, len(values))
        assert_same_values(result.eigenvalues, values, 1e-12)
    assert problem.evaluate(np.ones(problem.n), 1).shape == (len(equations),)


def test_surplus_equations_with_a_function_of_z():
    problem = pv.Problem.from_system(["x = sin(z)", "y = cos(z)", "x^2 + y^2 = 1", "x y = 0"])
    result = pv.solve(problem, pv.Circle(2, 1.5), seed=0)
    assert result.complete and result.count == 2 and not result.toric.any()
    assert_same_values(result.eigenvalues, [np.pi / 2, np.pi], 1e-12)


def test_measurements_that_agree_to_their_digits():
    rows = ["x^2 + y^2 = 2.000001", "(x - 3)^2 + y^2 = 4.999999", "x^2 + (y - 4)^2 = 10.00001"]
    assert not len(pv.solve_all(pv.Problem.from_system(rows), seed=0))
    result = pv.solve_all(pv.Problem.from_system(rows, digits=6), seed=0)
    assert_same_values(result.eigenvalues, [1], 1e-4)


def test_a_parameter_of_a_file_is_not_taken_for_an_unknown(tmp_path):
    data = {
        "system": ["x^2 = a", "z = x", "z^2 = a", "x z = a"],
        "parameters": {"a": 4},
        "contour": {"shape": "circle", "center": 0, "radius": 3},
    }
    (tmp_path / "p.json").write_text(json.dumps(data))
    result = pv.solve(*pv.load_problem(tmp_path / "p.json"), seed=0)
    assert_same_values(result.eigenvalues, [-2, 2], 1e-12)


def test_what_needs_a_square_system_says_so():
    problem = pv.Problem.from_system(["x = p", "z = x", "z = p"], parameters={"p": 1})
    for call in pv.beyn, pv.traces:
        with pytest.raises(pv.InputError, match="more equations than unknowns"):
            call(problem, pv.Circle(0, 3))
    certificate = pv.certify(problem, pv.solve_all(problem, seed=0))
    assert "more equations than unknowns" in certificate.reasons[0]
