"""What `Problem.low_rank` accepts, and what it and the other solvers refuse."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
import sympy

import pepv_hc as pv

A, ONE = np.diag([1.0, 2, 3]), np.eye(3)
LEFT, RIGHT = np.array([[1.0, 0], [2, 1], [0, 3]]), np.array([[1.0, 1], [0, 2], [1j, 0]])
X = np.array([1, 2j, -1])


def make(matrices=(A, -ONE), functions=None, **changes):
    options = {"left": LEFT, "right": RIGHT, "terms": ["y1^3", "y1 y2"], "norm": 1}
    return pv.Problem.low_rank(matrices, functions, **options | changes)


def test_it_evaluates_as_written():
    y1, y2 = X @ RIGHT
    problem = make(
        [sp.csr_array(A), ONE],
        [1, "c exp(z)"],
        left=sp.csc_array(LEFT),
        terms=["b y_1^3", sympy.sympify("y1 / (1 + y2**2) + 1 / y1")],
        norm="sqrt(b)",
        parameters={"b": 2, "c": 3},
    )
    for b, each in ((2, problem), (5, pickle.loads(pickle.dumps(problem)).at(b=5))):
        expected = A @ X + 3 * np.exp(0.5) * X + LEFT @ [b * y1**3, y1 / (1 + y2**2) + 1 / y1]
        assert np.allclose(each.evaluate(X, 0.5), expected)
    assert "norm 2," in repr(problem.at(b=4))


def test_dependent_and_zero_columns_are_combined():
    left, right = np.outer([1, 2, 3], [2, 0, 1]), RIGHT @ [[1, 0, 2], [0, 1, -1]]
    y = X @ right
    problem = make(left=left, right=right, terms=["y3^3", "y1", "y1 y2"])
    assert np.allclose(problem.evaluate(X, 0), A @ X + left @ [y[2] ** 3, y[0], y[0] * y[1]])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"matrices": A}, "one matrix does not depend on z"),
        ({"matrices": []}, "must be a list of matrices"),
        ({"matrices": [A, np.eye(2)]}, r"matrices\[1\] has shape \(2, 2\)"),
        ({"left": LEFT.T}, r"left has shape \(2, 3\); give it as \(3, m\)"),
        ({"right": RIGHT[:, 0]}, "one column for each term"),
        ({"left": LEFT * np.nan}, "NaN or infinite"),
        ({"terms": ["y1^3"]}, "1 terms but left has 2 columns"),
        ({"terms": ["y1", "y3"]}, r"terms\[1\]: unknown name 'y3'.*y1 to y2"),
        ({"terms": ["z y1", "y2"]}, "unknown name 'z'"),
        ({"terms": ["sin(y1)", "y2"]}, r"terms\[0\]: .*polynomial or rational"),
        ({"terms": ["abs(y1)^2 y1", "y2"]}, r"terms\[0\]: .*abs"),
        ({"terms": [abs, "y2"]}, "cannot be a callable"),
        ({"norm": None}, "not all homogeneous of degree one"),
        ({"norm": -1}, "positive"),
        ({"norm": None, "mass": ONE}, "mass is given without a norm"),
        ({"mass": np.eye(2)}, "mass has shape"),
        ({"parameters": {"y1": 1}}, "both a parameter and an unknown"),
    ],
)
def test_bad_input_is_refused(changes, message):
    with pytest.raises(pv.InputError, match=message):
        make(**changes)


def test_what_cannot_take_it_says_so():
    problem, region = make(terms=["y1", "y2"], norm=None), pv.Circle(0, 1)
    result = pv.solve(problem, region, seed=0)
    for call in (
        lambda: pv.solve_all(problem),
        lambda: pv.solve(problem, region, route="full"),
        lambda: pv.beyn(problem, region),
        lambda: pv.traces(problem, region),
        lambda: pv.count_paths(problem),
        lambda: pv.certify(problem, result),
    ):
        with pytest.raises(pv.InputError, match=r"Problem\.low_rank"):
            call()


def test_a_linear_part_that_is_always_singular_is_refused():
    singular = np.diag([1.0, 1, 0])
    with pytest.raises(pv.OutsideMethodError, match="add a linear term"):
        pv.solve(make([singular, -singular]), pv.Circle(0, 2))


def test_too_many_terms_are_refused_before_any_tracking():
    with pytest.raises(pv.TooLargeError, match="max_paths=6"):
        pv.solve(make(), pv.Circle(0, 2), max_paths=5)
