"""Exact input is solved exactly, and rounded input is judged by its radii, on every route."""

import warnings
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from flint import fmpq, fmpq_poly
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from support import assert_same_values, with_multiplicity

import pepv_hc as pv

Z = sp.Symbol("z")
WILKINSON = sp.Poly(sp.prod(Z - k for k in range(1, 23)))


def quietly(solver, *arguments, **options):
    with warnings.catch_warnings(action="ignore"):
        return solver(*arguments, seed=0, workers=1, **options)


def results_for(coefficients, region, **options):
    """Σ c_k z^k = 0 by every constructor that can hold it, and by every route for each."""
    p = " + ".join(f"({c})*z^{k}" for k, c in enumerate(coefficients))
    matrices = [[[c, 0], [0, int(k == 0)]] for k, c in enumerate(coefficients)]
    # x1^2 = x1 x2 and p x1 x2 + (x1 - x2) x2 = 0, whose other solution has x1 = 0.
    tensors = [[[[0, 0], [0, 0]], [[0, c], [0, 0]]] for c in coefficients]
    tensors[0][0], tensors[0][1][1] = [[1, -1], [0, 0]], [1, -1]
    named = {f"c{k}": c for k, c in enumerate(coefficients)}
    text = " + ".join(f"c{k}*z^{k}" for k in range(len(coefficients)))
    problems = [
        pv.Problem.from_matrix([[p]], **options),
        pv.Problem.from_matrix([[text]], parameters=named, **options),
        pv.Problem.from_equations([f"({p})*x1 + x2", "x2"], **options),
        pv.Problem.from_system([p, "x - 2*z"], **options),
        pv.Problem.from_tensors(matrices, **options),
        pv.Problem.from_tensors(tensors, **options),
    ]
    for problem in problems:
        yield quietly(pv.solve_all, problem)
        for route in ("auto", "contour", "full"):
            yield quietly(pv.solve, problem, region, route=route)


def says_merged(result):
    return any("merged" in line and 'digits="exact"' in line for line in result.warnings)


@settings(max_examples=8, deadline=None, derandomize=True, database=None, phases=[Phase.generate])
@given(
    st.integers(0, 2**32),
    st.sampled_from([0, 1e-9, 1e-3]),
    st.sampled_from([Fraction, float, "12 digits"]),
)
def test_all_constructors_and_routes_agree(seed, gap, kind):
    """Two roots are ``gap`` apart. Exact numbers tell any gap, and rounded ones only the widest."""
    a, b = (Fraction(int(k), 10007) for k in np.random.default_rng(seed).integers(3000, 9000, 2))
    roots = [a, a + Fraction(str(gap)), -b]
    exact = [Fraction(c.p, c.q) for c in sp.Poly(sp.prod(Z - r for r in roots)).all_coeffs()[::-1]]
    if kind == "12 digits":
        coefficients, options = [float(f"{float(c):.12g}") for c in exact], {"digits": 12}
    else:
        coefficients, options = list(map(kind, exact)), {}
    double = gap == 0 or (kind is not Fraction and gap < 1e-6)
    for result in results_for(coefficients, pv.Circle(0.1, 2), **options):
        assert result.complete and result.determined.all()
        assert sorted(result.multiplicities) == ([1, 2] if double else [1, 1, 1])
        assert says_merged(result) == (double and kind is not Fraction)
        tolerance = 1e-12 if kind is Fraction else 1e-8
        assert_same_values(with_multiplicity(result), np.array(roots, float), tolerance)


def test_fifteen_nines_are_meant():
    for result in results_for([0.999999999999999, -2, 1], pv.Circle(0, 3)):
        assert result.complete and not result.warnings
        assert_same_values(result.eigenvalues, 1 + np.array([-1, 1]) * 1e-15**0.5, 1e-15)


def test_the_override_parts_what_rounding_has_merged():
    coefficients, region = [1 - 2.0**-52, -2, 1], pv.Circle(0, 3)
    for result in results_for(coefficients, region):
        assert result.complete and says_merged(result) and len(result) == 1
    problem = pv.Problem.from_tensors([[[c]] for c in coefficients], digits="exact")
    for result in pv.solve_all(problem, seed=0), pv.solve(problem, region, seed=0):
        assert_same_values(result.eigenvalues, [1 - 2.0**-26, 1 + 2.0**-26], 1e-15)


@pytest.mark.parametrize(
    ("T", "values"),
    [
        ([["0.1*z + 1", "0.3*z"], ["0.3*z", "0.9*z + 2"]], {-20 / 11: 1}),
        ([["0.3 - z", "0.1"], ["-0.1", "0.1 - z"]], {0.2: 2}),
        ([["z^2 - 2*z + 1 - 1e-20"]], {1 - 1e-10: 1, 1 + 1e-10: 1}),
        ([[WILKINSON]], dict.fromkeys(range(1, 23), 1)),
        # A float beside the cluster does not blur it.
        ([["z^2 - 2*z + 1 - 1e-20", 0], [0, f"z - {np.e}"]], {1 - 1e-10: 1, 1 + 1e-10: 1, np.e: 1}),
    ],
)
def test_a_linear_problem_is_solved_as_written(T, values):
    problem = pv.Problem.from_matrix(T)
    for result in pv.solve_all(problem, seed=0), pv.solve(problem, pv.Circle(10, 13), seed=0):
        assert result.complete and result.multiplicities.tolist() == list(values.values())
        assert_same_values(result.eigenvalues, list(values), 1e-12 * np.abs(list(values)))


def test_arrays_keep_integers_and_short_decimals():
    whole = pv.Problem.from_tensors([[[int(c)]] for c in WILKINSON.all_coeffs()[::-1]])
    assert_same_values(pv.solve_all(whole, seed=0).eigenvalues, range(1, 23), 1e-11)
    pencil = pv.Problem.from_tensors([np.diag([1, 2]), [[0.1, 0.3], [0.3, 0.9]]])
    assert_same_values(pv.solve_all(pencil, seed=0).eigenvalues, [-20 / 11], 1e-14)


def test_a_long_integer_is_no_rounded_float():
    W = sp.Poly(sp.prod(Z - k for k in range(1, 21)))
    exact = fmpq_poly([int(c) for c in W.all_coeffs()[::-1]])
    exact -= fmpq(136, 10**12) * fmpq_poly([0, 1]) ** 19
    problem = pv.Problem.from_system([f"{W.as_expr()} - 1.36e-10*z^19", "x - z"], ["x"], "z")
    result = pv.solve(problem, pv.Circle(10, 12), seed=0)
    assert_same_values(result.eigenvalues, [complex(r) for r, _ in exact.complex_roots()], 1e-10)


def platform(rng):
    """A planar platform on three legs, which has six poses, in mixed coordinates."""
    u = sp.symbols("u1:5")
    x, y, c, s = sp.Matrix(rng.integers(-999, 999, (4, 4)).tolist()) / 701 * sp.Matrix(u)
    rows = [c**2 + s**2 - 1]
    for a1, a2, b1, b2, length in sp.Matrix(rng.integers(-999, 999, (3, 5)).tolist()).tolist():
        a1, a2, b1, b2, length = (v / 499 for v in (a1, a2, b1, b2, length))
        rows.append((x + c * b1 - s * b2 - a1) ** 2 + (y + s * b1 + c * b2 - a2) ** 2 - length**2)
    return [sp.expand(row) for row in rows]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("digits", [12, None])
def test_the_poses_of_a_printed_mechanism_are_determined_and_no_others(seed, digits):
    rows = platform(np.random.default_rng(seed))
    exact = pv.solve_all(pv.Problem.from_system(rows), seed=0)
    printed = pv.Problem.from_system([str(row.evalf(digits or 17)) for row in rows], digits=digits)
    with pytest.warns(pv.PepvWarning, match="10 of the 16 eigenpairs would change wholly"):
        result = pv.solve_all(printed, seed=0)
    assert result.complete and len(exact) == 6
    assert_same_values(result.eigenvalues[result.determined], exact.eigenvalues, 1e-5)


def test_a_tensor_of_low_rank_in_floats():
    """The pairs with z ≠ 0 lie in the plane of the two factors, where the tensor has 3."""
    rng = np.random.default_rng(1)
    plane, factors = np.linalg.qr(rng.normal(size=(4, 2)))[0], rng.normal(size=(2, 2))
    small, large = (np.einsum("ir,jr,kr->ijk", *[f] * 3) for f in (factors, plane @ factors))
    result = quietly(pv.solve_all, pv.Problem.tensor(large))
    expected = pv.solve_all(pv.Problem.tensor(small), seed=0).eigenvalues
    assert len(result) == 15 and len(expected) == 3
    assert_same_values(result.eigenvalues[result.determined], expected, 1e-10)


@pytest.mark.parametrize("region", [None, pv.Circle(0, 1e-3)])
def test_the_warning_counts_the_pairs_that_are_listed(region):
    """Not the solutions behind them: (z, x) and (-z, -x) are one entry, and some lie outside."""
    factors = np.random.default_rng(1).normal(size=(4, 2))
    problem = pv.Problem.tensor(np.einsum("ir,jr,kr->ijk", *[factors] * 3))
    result = quietly(pv.solve, problem, region) if region else quietly(pv.solve_all, problem)
    (warning,) = (text for text in result.warnings if "would change wholly" in text)
    assert warning.startswith(f"{(~result.determined).sum()} of the {len(result)} eigenpairs")


@pytest.mark.parametrize("n", [6, 150])
def test_few_digits_do_not_determine_the_vectors_of_close_eigenvalues(n):
    values = np.r_[0.5, 0.5 + 1e-7, 1.5, 3 + np.arange(n - 3)]
    basis = np.linalg.qr(np.random.default_rng(0).normal(size=(n, n)))[0]
    matrices = [basis * values @ basis.T, -np.eye(n)]
    for digits, determined in (12, [True] * 3), (5, [False, False, True]):
        result = quietly(
            pv.solve, pv.Problem.from_tensors(matrices, digits=digits), pv.Circle(1, 1)
        )
        assert result.complete and result.determined.tolist() == determined


def test_a_number_inside_a_function_has_its_radius_too():
    """z = exp(-a z) has a double root for a = -1/e."""
    for digits, multiplicities in (None, [1, 1]), (9, [2]):
        problem = pv.Problem.from_matrix([["z - exp(0.367879441*z)"]], digits=digits)
        result = quietly(pv.solve, problem, pv.Circle(2.5, 1))
        assert result.complete and result.multiplicities.tolist() == multiplicities
        assert with_multiplicity(result).mean() == pytest.approx(np.e, abs=1e-7)


@pytest.mark.parametrize("digits", [6, 10, None])
def test_clusters_that_are_far_tighter_than_the_stated_digits_are_merged_each_by_itself(digits):
    roots = np.array([1, 1, 1, -2, -2, 7]) / np.e
    problem = pv.Problem.from_tensors(np.poly(roots)[::-1, None, None], digits=digits)
    for result in quietly(pv.solve_all, problem), quietly(pv.solve, problem, pv.Circle(0, 4)):
        assert result.complete and result.determined.all() and says_merged(result)
        assert result.multiplicities.tolist() == [2, 3, 1]
        assert_same_values(with_multiplicity(result), roots, 1e-9)
