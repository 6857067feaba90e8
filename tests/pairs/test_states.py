"""Problems with a norm, with abs and conj, and of one tensor, from the input to the proof."""

import json
from dataclasses import replace
from itertools import pairwise, permutations, product

import numpy as np
import pytest
import sympy as sp
from lattices import Lattice, written_case
from scipy.optimize import brentq
from support import assert_same_values, with_multiplicity

import pepv_hc as pv
from pepv_hc import InputError, Problem
from pepv_hc._pairs.pairs import Pairs
from pepv_hc._pairs.states import user_states
from pepv_hc._problem.problem import lifted_points, model_of
from pepv_hc._solvers.forms import cheapest_form

OPTIONS = {"seed": 0, "workers": 1}
SOLVERS = {
    "solve_all": lambda problem: pv.solve_all(problem, **OPTIONS),
    "solve": lambda problem: pv.solve(problem, pv.Circle(0.1, 30), **OPTIONS),
}
both_solvers = pytest.mark.parametrize("solver", SOLVERS.values(), ids=SOLVERS)


def dimer(density, beta=3.0, **options):
    rows = [[f"2 + b*{density.format(1)} - z", -1.3], [-1.3, f"2 + b*{density.format(2)} - z"]]
    return Problem.from_matrix(rows, parameters={"b": beta}, **options)


def dimer_values(beta):
    return [0.7 + beta / 2, 3.3 + beta / 2, 2 + beta, 2 + beta]


def assert_states(problem, result, expected, squares=None):
    assert result.complete and result.residuals.max() < 1e-11
    assert_same_values(with_multiplicity(result), expected, 1e-10)
    assert pv.certify(problem, result)
    if squares is not None:
        assert (result.eigenvectors**2).sum(axis=0) == pytest.approx(squares)


@pytest.mark.parametrize(
    "name", ["flux_ring3", "gain_loss_dimer", "gain_loss_trimer", "saturable_dimer"]
)
def test_written_cases(name):
    problem, region, values, tolerances, _ = written_case(name)
    result = pv.solve(problem, region, **OPTIONS)
    assert result.complete and pv.certify(problem, result)
    assert_same_values(with_multiplicity(result), values, tolerances)
    assert np.linalg.norm(result.eigenvectors, axis=0) == pytest.approx(1)


@pytest.mark.parametrize(("n", "hermitian"), list(product((2, 3), (True, False))))
def test_random_lattices_against_newton(n, hermitian):
    rng = np.random.default_rng([n, hermitian])
    lattice = Lattice.random(rng, n, hermitian)
    result = pv.solve_all(lattice.problem(), **OPTIONS)
    assert result.complete
    lattice.check(result, rng, 300)


@both_solvers
@pytest.mark.parametrize(("beta", "norm"), [(3, 1), (1, 1), (0.75, 2), (3e-12, 1e6)])
def test_one_entry_for_both_signs(solver, beta, norm):
    problem = dimer("x{}^2", beta, norm=norm)
    result = solver(problem)
    strength = beta * norm**2
    assert result.complete and pv.certify(problem, result)
    assert_same_values(with_multiplicity(result), dimer_values(strength), 1e-10)
    assert (result.eigenvectors**2).sum(axis=0) == pytest.approx(norm**2)
    assert result.real.sum() == (4 if strength > 2.6 else 2)


@both_solvers
@pytest.mark.parametrize("beta", [1, 2.6 - 1e-6, 2.6 + 1e-6, 3])
def test_with_abs_only_true_states_are_returned(solver, beta):
    result = solver(dimer("abs(x{})^2", beta, norm=1))
    assert result.complete
    assert_same_values(with_multiplicity(result), dimer_values(beta)[: 2 + 2 * (beta > 2.6)], 1e-9)


@both_solvers
@pytest.mark.parametrize("density", ["x{}^2", "abs(x{})^2"])
def test_at_the_pitchfork_three_states_are_one(solver, density):
    result = solver(dimer(density, 2 * 1.3, norm=1))
    assert result.complete and result.multiplicities.tolist() == [1, 3]
    assert result.eigenvalues == pytest.approx([2, 4.6]) and result.real.all()


@pytest.mark.parametrize(
    "density",
    [
        "|x{0}|^2",
        "|x{0}|²",
        "abs2(x{0})",
        "conj(x{0}) x{0}",
        "|x{0}| |x{0}|",
        "(2|x{0}|)^2/4",
        "np.abs(x{0})**2.0",
        "|x{0}^2|^(2 - 1)*|x{0}^2|/|x{0}|^2",
        "(real(x{0})^2 + imag(x{0})^2)",
        "|I x{0}|^2/(|x1|^2 + |x2|^2)",
    ],
)
def test_ways_to_write_a_density(density):
    result = pv.solve_all(dimer(density, norm=1), **OPTIONS)
    assert_same_values(with_multiplicity(result), dimer_values(3), 1e-10)


def test_sympy_and_equations():
    u, v, E = sp.symbols("u v E")
    f = [
        (2 + 3 * sp.Abs(u) ** 2 - E) * u - 1.3 * v,
        (2 - E) * v + 3 * sp.conjugate(v) * v**2 - 1.3 * u,
    ]
    problem = Problem.from_equations(f, [u, v], E, norm=1)
    assert_states(problem, pv.solve_all(problem, **OPTIONS), dimer_values(3), 1)


def test_homogeneous_rows_with_abs_need_no_norm():
    problem = dimer("|x{}|^2/(|x1|^2 + |x2|^2)")
    assert_states(problem, pv.solve_all(problem, **OPTIONS), dimer_values(3), 1)


def test_states_far_from_zero():
    rows = [["1e9 + 2i + 3|x1|^2 - z", -1.3], [-1.3, "1e9 + 2i + 3|x2|^2 - z"]]
    result = pv.solve_all(Problem.from_matrix(rows, norm=1), **OPTIONS)
    assert result.complete
    assert_same_values(result.eigenvalues - 1e9 - 2j + 2, dimer_values(3), 1e-6)


def test_abs_with_a_pole_in_z():
    problem = Problem.from_matrix([["|x1|^2 - z + 2/z"]], norm=1)
    assert_states(problem, pv.solve(problem, pv.Interval(-3, 3), **OPTIONS), [-1, 2])


@both_solvers
def test_terms_of_both_parities(solver):
    # Least squares on a sphere: x_i = b_i / (a_i - z), so that z solves a secular equation.
    problem = Problem.from_equations(["(1 - z) x1 = 1", "(4 - z) x2 = 2"], norm=3)
    p, q = np.poly([1, 1]), np.poly([4, 4])
    assert_states(
        problem, solver(problem), np.roots(np.polysub(9 * np.polymul(p, q), 4 * p + q)), 9
    )


def test_opposite_vectors_that_happen_to_solve_it_are_one_entry():
    problem = Problem.from_equations(["(1 - z) x1 + x2^2", "(2 - z) x2"], norm=1)
    result = pv.solve_all(problem, **OPTIONS)
    assert_states(problem, result, [1, 2, 2, 2, 2], 1)


@both_solvers
def test_rational_rows_with_a_norm(solver):
    problem = Problem.from_equations(["x1/(1 + x1^2) = z x1", "x2/(3 + x2^2) = z x2"], norm=1)
    assert_states(problem, solver(problem), [1 / 2, 1 / 4, 2 / 5, 2 / 5], 1)


def test_a_norm_and_a_function_of_z():
    problem = Problem.from_matrix([["x1^2 - exp(z)", 1], [1, "x2^2 - exp(z)"]], norm=1)
    result = pv.solve(problem, pv.Circle(0, 2), **OPTIONS)
    assert_states(problem, result, np.log([1.5, 1, 1]), 1)
    assert result.count == 3


def test_a_vector_that_cannot_be_scaled_is_left_out_with_a_warning():
    problem = Problem.from_matrix([["-z", 1, 0], [-1, "-z", 0], [0, 0, "2 - z"]], norm=2)
    with pytest.warns(pv.PepvWarning, match="2 eigenvectors, xᵀx is zero"):
        assert_states(problem, pv.solve(problem, pv.Circle(0, 3), **OPTIONS), [2], 4)


def test_a_further_symmetry_is_named():
    rows = [["|x1|^2 + 2|x2|^2 - z", 0], [0, "3|x1|^2 + |x2|^2 - z"]]
    with pytest.warns(pv.PepvWarning) as caught:
        result = pv.solve_all(Problem.from_matrix(rows, norm=1), **OPTIONS)
    assert not result.complete
    assert any("phases of (x1) and (x2) separately" in str(w.message) for w in caught)


def test_a_continuum_from_a_symmetry_that_mixes_the_sites():
    # Every vector with x1 + x2 + x3 = 0 is a state, though no entry's phase turns by itself.
    rows = np.ones((3, 3), object)
    np.fill_diagonal(rows, "|x1|^2 + |x2|^2 + |x3|^2 - z")
    with pytest.warns(pv.PepvWarning) as caught:
        result = pv.solve_all(Problem.from_matrix(rows, norm=1), **OPTIONS)
    assert not result.complete and result.eigenvalues == pytest.approx([3])
    assert any("continuum" in str(w.message) for w in caught)


@pytest.mark.parametrize(
    ("entry", "norm", "cause"),
    [
        ("x1^2 - z", None, "not homogeneous.*norm=1"),
        ("|x1|^2 - z", None, "not homogeneous.*norm=1"),
        ("1/(1 + |x1|^2) - z", None, "not homogeneous.*norm=1"),
        ("|x1| - z", 1, "column 1: an odd power of abs"),
        ("|x1|^3/|x2| - z", 1, "odd power of abs"),
        ("sqrt(abs2(x1)) - z", 1, "sqrt is applied to an unknown"),
        ("|x1|^2 - exp(z)", 1, "exp is applied to an unknown.*rational in x, z"),
        ("conj(x1) - z", None, "row 1 is not homogeneous.*a phase of x changes it.*norm=1"),
        ("sin((x1^2 - x2^2)/(x1^2 + x2^2)) - z", 1, "Rayleigh quotient"),
        ("x1^2 - z", 0, "norm is 0; give the length of x"),
        ("x1^2 - z", -1, "norm is -1"),
        ("x1^2 - z", 1j, "positive real"),
        ("x1^2 - z", True, "norm: expected"),
        ("x1^2 - z", "Frobenius", "norm: its value holds the name"),
    ],
)
def test_what_the_rules_do_not_cover(entry, norm, cause):
    with pytest.raises(InputError, match=cause):
        Problem.from_matrix([[entry, 1], [1, "-z"]], norm=norm)


def test_norm_in_a_file(tmp_path):
    def load(entry, **keys):
        contour = {"shape": "circle", "center": 0, "radius": 9}
        (path := tmp_path / "p.json").write_text(
            json.dumps({"matrix": [[entry]], "contour": contour, **keys})
        )
        return pv.load_problem(path)[0]

    problem = load("x1^2 - z", norm="sqrt(N)", parameters={"N": 2})
    assert pv.solve_all(problem.at(N=5), **OPTIONS).eigenvalues == pytest.approx([5])
    assert "norm 3" in repr(load("|x1|^2 - z |x1|^2", norm=3))
    assert "norm" not in repr(load("a - z", norm="spectral", parameters={"a": 1}))
    with pytest.raises(InputError, match="norm: its value holds the name 'one'"):
        load("x1^2 - z", norm="one")


def solutions(problem, x, z, error):
    points = lifted_points(problem, np.transpose(x), z)[:, :-1]
    k = np.ones(len(z))
    errors = error * np.ones(points.shape)
    return Pairs(np.array(z, complex), points, k.astype(int), 0 * k, k, k > 0, error * k, errors)


def test_what_the_error_bounds_do_not_decide_is_reported():
    problem, x = dimer("|x{}|^2", norm=1), [[0.6, 0.8], [0.6, 0.8001]]
    assert not user_states(problem, solutions(problem, x, [1, 1], 1e-12)).troubles
    for pairs in (solutions(problem, x, [1, 1], 1e-3), solutions(problem, x[:1], [1], np.inf)):
        assert "do not decide whether it is a state" in user_states(problem, pairs).troubles[0]
    lone = solutions(problem, x[:1], [1], 1e-12)
    lone.eigenvectors[0, 0] += 1e-6  # No state, and yet its reflection is nowhere.
    assert user_states(problem, lone).troubles


def test_a_form_is_analytic_in_a_parameter_that_is_taken_as_real():
    rows = [["|x1|^2 - z", "exp(I t)"], ["conj(exp(I t))", "t |x2|^2 - z"]]
    model = model_of(Problem.from_matrix(rows, norm="sqrt(t)", parameters={"t": 1}))
    circle = 1 + 0.1 * np.exp(2j * np.pi * np.arange(12) / 12)
    tables = [model.at({"t": t}, as_real=True).lifted.family.table.toarray() for t in circle]
    assert np.mean(tables, axis=0) == pytest.approx(model.lifted.family.table.toarray())


def test_certify_refuses_what_is_no_state():
    problem = dimer("|x{}|^2", 1, norm=1)
    complex_pairs = pv.solve_all(dimer("x{}^2", 1, norm=1), **OPTIONS)
    assert pv.certify(problem, complex_pairs).certified.tolist() == complex_pairs.real.tolist()
    result = pv.solve_all(problem, **OPTIONS)
    assert pv.certify(problem, replace(result, eigenvectors=np.exp(2j) * result.eigenvectors))
    assert not pv.certify(problem, replace(result, eigenvectors=2 * result.eigenvectors))
    twice = replace(
        result,
        eigenvalues=result.eigenvalues[[0, 0]],
        eigenvectors=result.eigenvectors[:, [0, 0]] * [1, 1j],
    )
    assert all("not distinct" in reason for reason in pv.certify(problem, twice).reasons)


@pytest.mark.parametrize(
    ("order", "n", "kind", "symmetric", "count"),
    [
        (4, 5, "Z", True, 121),
        (3, 4, "H", True, 32),
        (3, 3, "Z", False, 7),
        (4, 2, "H", False, 6),
        (5, 2, "Z", True, 5),
        (2, 4, "Z", False, 4),
        (2, 3, "H", True, 3),
        (3, 1, "Z", True, 1),
    ],
)
def test_a_generic_tensor(order, n, kind, symmetric, count):
    A = np.random.default_rng(order).normal(size=(n,) * order)
    if symmetric:
        A = np.mean([A.transpose(axes) for axes in permutations(range(order))], axis=0)
    problem = Problem.tensor(A, kind)
    result = pv.solve_all(problem, **OPTIONS)
    assert result.complete and len(result) == count
    for z, x in zip(result.eigenvalues, result.eigenvectors.T, strict=True):
        image = A
        for _ in range(order - 1):
            image = image @ x
        assert image == pytest.approx(z * (x if kind == "Z" else x ** (order - 1)))
        assert (x @ x if kind == "Z" else np.linalg.norm(x)) == pytest.approx(1)
    assert count > 32 or pv.certify(problem, result)


def test_of_an_odd_tensors_two_signs_the_one_in_the_region_is_returned():
    A = np.zeros((2, 2, 2))
    A[0, 0, 0], A[1, 1, 1] = 3, 4
    problem = Problem.tensor(A)
    for region, expected in (
        (pv.Interval(-3.5, 2.5), [-3, 2.4]),
        (pv.Circle(-3, 2), [-4, -3, -2.4]),
        (pv.Circle(0, 5), [2.4, 3, 4]),
    ):
        result = pv.solve(problem, region, **OPTIONS)
        assert_states(problem, result, expected, 1)
        assert result.count in (None, len(expected))


@pytest.mark.parametrize(
    ("A", "kind", "cause"),
    [
        (np.ones(3), "Z", "shape"),
        (np.ones((2, 3, 2)), "Z", "shape"),
        (np.eye(2), "E", "'Z' or 'H'"),
    ],
)
def test_bad_tensors(A, kind, cause):
    with pytest.raises(InputError, match=cause):
        Problem.tensor(A, kind)


def test_a_full_solve_of_a_lattice_has_one_path_for_each_pair():
    rows = [
        [f"{i} - z + x{i + 1}^2" if i == j else -(abs(i - j) == 1) for j in range(5)]
        for i in range(5)
    ]
    result = pv.solve_all(Problem.from_matrix(rows, norm=1), **OPTIONS)
    assert len(result) == result.paths == (3**5 - 1) // 2


@pytest.mark.parametrize(
    ("ratio", "cleared"), [("x{}^2/(x1^2 + x2^2 + x3^2)", True), ("{}(x1 + x2)/(x1 - 2x3)", False)]
)
def test_denominators_are_cleared_only_where_that_adds_no_solutions(ratio, cleared):
    rows = [
        [f"{i} - z + {ratio.format(i + 1)}" if i == j else -1 for j in range(3)] for i in range(3)
    ]
    form = cheapest_form(Problem.from_matrix(rows), full=False)
    assert (len(model_of(form).lifted.family.system.groups) == 1) == cleared


@pytest.mark.parametrize(("term", "groups"), [("x{}^2", (3,)), ("{}(x1 x2 + 2x3^2)", (3, 2))])
def test_the_norm_multiplies_or_divides_whichever_leaves_a_count(term, groups):
    rows = np.full((3, 3), -1, object)
    np.fill_diagonal(rows, [f"{i} - z + {term.format(i)}" for i in (1, 2, 3)])
    problem = Problem.from_matrix(rows, norm=2)
    assert model_of(cheapest_form(problem, full=False)).lifted.family.system.groups == groups
    everything, disc = pv.solve_all(problem, **OPTIONS).eigenvalues, pv.Circle(3, 4)
    result = pv.solve(problem, disc, route="contour", **OPTIONS)
    assert_states(problem, result, everything[disc.contains(everything)], 4)
    assert result.count == len(result)


def test_a_function_of_a_rayleigh_quotient_against_a_scan_of_the_circle():
    def parts(angle):
        x = np.array([np.cos(angle), np.sin(angle)])
        s = x @ [[1, 0.5], [0.5, 3]] @ x
        image = np.array([[2 + 3 * np.sin(2 * s), 1], [1, 1]]) @ x
        return x[0] * image[1] - x[1] * image[0], s

    angles = np.linspace(0, 2 * np.pi, 400)
    brackets = [(a, b) for a, b in pairwise(angles) if parts(a)[0] * parts(b)[0] < 0]
    expected = [parts(brentq(lambda t: parts(t)[0], a, b, xtol=1e-14))[1] for a, b in brackets]
    equations = [
        "(2 + 3sin(2s)) u + v = E u",
        "u + v = E v",
        "u^2 + u v + 3v^2 = s",
        "u^2 + v^2 = 1",
    ]
    problem = Problem.from_system(equations, ["u", "v", "E"], "s")
    result = pv.solve(problem, pv.Interval(0.8, 3.2), **OPTIONS)
    assert result.complete and pv.certify(problem, result)
    assert_same_values(result.eigenvalues[result.real], expected, 1e-10)
