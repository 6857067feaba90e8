"""Functions of z as people type them: poles, cuts, huge values and cancellation."""

import cmath
import json

import mpmath
import numpy as np
import pytest
import sympy
from scipy import sparse
from scipy.special import erf
from support import CASES, assert_same_values, with_multiplicity

import pepv_hc as pv
from pepv_hc._pairs.linear.newton import semisimple
from pepv_hc._pairs.linear.point import Linear
from pepv_hc._search.analytic import AnalyticDomain

UNIT = pv.Circle(0, 1)


def scalar(function):
    return pv.Problem.from_tensors([[[1.0]]], [function])


def assert_solves(problem, contour, expected, tolerance=1e-11):
    result = pv.solve(problem, contour, seed=0, workers=1)
    assert_same_values(with_multiplicity(result), expected, tolerance)
    assert result.complete and result.count == len(expected)
    assert np.isfinite(result.residuals).all()


@pytest.mark.parametrize("path", sorted(CASES.glob("functions/*.json")), ids=lambda path: path.stem)
def test_reference_case(path):
    data = json.loads(path.read_text())
    expected = np.array(data["eigenvalues"]) @ [1, 1j]
    assert_solves(*pv.load_problem(path), expected, 1e-10 * np.maximum(1, abs(expected)))


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([["1/z"]], []),
        ([["1 + 1/(2*z)^3"]], np.roots([8, 0, 0, 1])),
        ([["1/(z^2 - 0.4*z + 0.04) - 9"]], [0.2 - 1 / 3, 0.2 + 1 / 3]),
        ([["1/(1 + 1/(2*z)) - 0.3"]], [3 / 14]),
        ([["1/(z - 0.2) + 1/(z - 0.2000001)"]], [0.20000005]),
        ([["1 + 1e-12/(z - 0.2)"]], [0.2 - 1e-12]),
        ([["(z - 0.2 - 1e-12)/(z - 0.2)"]], [0.2 + 1e-12]),
        ([["z^2/(z - 0.5) - 0.25/(z - 0.5)"]], [-0.5]),
        ([["1/(z - 0.5)", 0], [0, "z - 0.5"]], []),
        ([["1/(z - 0.5)", "1/(z - 0.5)"], ["1/(z - 0.5)", "1/(z - 0.5) + z"]], [0]),
    ],
)
def test_a_pole_is_no_eigenvalue_and_hides_none(rows, expected):
    assert_solves(pv.Problem.from_matrix(rows), UNIT, expected, 1e-14)


@pytest.mark.parametrize("seed", range(4))
def test_rational_matrices_against_the_exact_determinant(seed):
    rng, z = np.random.default_rng(seed), sympy.Symbol("z")
    poles = [sympy.Rational(int(k), 10) for k in rng.choice(np.arange(-8, 9), 2, replace=False)]
    matrix = sympy.Matrix(rng.integers(-5, 6, (3, 3))) - z * sympy.eye(3)
    for pole in poles:
        left, right = (sympy.Matrix(rng.integers(-3, 4, (3, 1 + seed % 2))) for _ in range(2))
        matrix += left * right.T / (z - pole) ** int(rng.integers(1, 3))
    numerator = sympy.Poly(sympy.numer(sympy.cancel(matrix.det(method="berkowitz"))), z)
    roots = np.array(numerator.nroots(n=30, maxsteps=500), complex)
    at_pole = (abs(roots[:, None] - np.array(poles, float)) < 1e-12).any(axis=1)
    rows = [[str(entry) for entry in row] for row in matrix.tolist()]
    contour = pv.Circle(0, 2.9)
    assert_solves(pv.Problem.from_matrix(rows), contour, roots[contour.contains(roots) & ~at_pole])


@pytest.mark.parametrize(
    "function", ["tan(z) - 2", lambda z: cmath.tan(z) - 2], ids=["text", "box"]
)
@pytest.mark.parametrize("region", [pv.Circle(5, 8), pv.Interval(-3, 13)], ids=repr)
def test_a_row_of_poles(function, region):
    assert_solves(scalar(function), region, np.arctan(2) + np.pi * np.arange(-1, 4))


def test_poles_behind_a_square_root_that_has_no_cut():
    problem = scalar("sqrt(z)*cos(sqrt(z))/sin(sqrt(z)) - 0.5")
    roots = [mpmath.findroot(lambda k: k * mpmath.cot(k) - 0.5, k) for k in (1.2, 4.6)]
    assert_solves(problem, pv.Circle(0, 50), np.array(roots, float) ** 2)


def test_a_pole_in_one_row_of_a_sparse_problem():
    n = 150
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n))
    last = np.eye(n)[:, -1:]
    matrices = [line, sparse.eye_array(n), sparse.csr_array(last @ last.T)]
    problem = pv.Problem.from_tensors(matrices, ["1", "-z", "0.01/(z - 0.5)"])
    values = np.linalg.eigvalsh(np.block([[line.toarray(), 0.1 * last], [0.1 * last.T, 0.5]]))
    assert_solves(problem, pv.Circle(0.5, 0.1), values[abs(values - 0.5) < 0.1])


def test_poles_of_problems_that_are_nonlinear_in_x():
    problem = pv.Problem.from_equations(["x1^2 - tan(z)*x2^2", "x1 - 2*x2"])
    assert_solves(problem, pv.Circle(0, 5), np.arctan(4) + np.pi * np.arange(-2, 2))
    # Cleared, both rows vanish at the pole for x = (0, 1).
    problem = pv.Problem.from_equations(["x1*x2/z - x2^2", "x1^2/z + x1*x2 - x2^2"])
    assert_solves(problem, UNIT, [0.5])


def test_an_eigenvalue_within_rounding_of_a_pole_is_not_dropped_in_silence():
    with pytest.warns(pv.IncompleteWarning, match="too near the pole at 0.2"):
        result = pv.solve(pv.Problem.from_matrix([["1 + 1e-20/(z - 0.2)"]]), UNIT, seed=0)
    assert not result.complete and not len(result)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        ("sqrt(z - 0.25) + 1/z", "branch point at 0.25 and a branch cut"),
        ("sqrt(z - 0.5)*sqrt(z + 0.5)", r"branch point at -?0\.5"),
        ("log(z - 2)", "branch cut .* near"),
        ("exp(1/(z - 0.5))", "essential singularity at 0.5"),
        ("1/(z - 1)", "pole .* on the contour near 1"),
        (lambda z: cmath.sqrt(z - 0.5) * cmath.sqrt(z + 0.5), "branch cut.* near"),
        (lambda z: (z + 1e13) - 1e13, "lost its digits .* callable"),
    ],
)
def test_what_is_no_pole_inside_is_refused_with_its_place(function, message):
    with pytest.raises(pv.OutsideMethodError, match=message):
        pv.solve(scalar(function), UNIT, seed=0)


def test_beyn_refuses_a_pole():
    with pytest.raises(pv.OutsideMethodError, match="pole"):
        pv.beyn(scalar("tan(2*z)"), UNIT, seed=0)


def test_cancellation_in_a_callable_is_named():
    problem = scalar(lambda z: 1 + np.exp(z * z) * (1 - erf(z)))
    with pytest.raises(pv.OutsideMethodError, match=r"lost its digits .* callable"):
        pv.solve(problem, pv.Circle(5.5, 0.3), seed=0)


def test_cancellation_among_callables_is_named():
    matrices = [np.eye(2), [[0, 1], [1, 0]]]
    problem = pv.Problem.from_tensors(matrices, [cmath.cosh, cmath.sinh])
    with pytest.warns(pv.IncompleteWarning, match="cancellation; a Python callable"):
        assert not pv.solve(problem, pv.Circle(10, 12), seed=0).complete
    with pytest.raises(pv.OutsideMethodError, match="cancellation; a Python callable"):
        pv.solve(problem, pv.Circle(100, 1e-9), seed=0)


def test_newton_stays_where_t_is_analytic():
    """From 0.5, a step of Newton's method for log z + 3 lands on the cut."""
    function = scalar("log(z) + 3")._model.linear
    domain, visited = AnalyticDomain(function.functions, pv.Circle(1, 0.9)), []

    def allowed(z):
        visited.append(z)
        return domain.holds(z)

    assert semisimple(Linear.of(function), 0.5, 10, allowed) is None
    assert visited[-1].real < 0 and not domain.holds(visited[-1])
    assert domain.holds(0.09)
