"""`solve` with its defaults, against answers that were found in other ways."""

import numpy as np
import pytest
from hard_problems import HARD, with_roots
from support import CASE_NAMES, assert_same_values, case_path, reference, with_multiplicity

import pepv_hc as pv
from benchmarks.sweep import verdict


def assert_right(result, expected, tolerance):
    assert result.complete and result.evidence
    assert_same_values(with_multiplicity(result), expected, tolerance)
    assert result.count in (None, len(expected))
    regular = np.isfinite(result.conditions)
    assert result.backward_errors[regular].max(initial=0) < 1e-13


@pytest.mark.parametrize("name", CASE_NAMES)
def test_reference_case(name):
    values, _, tolerances = reference(name)
    problem, contour = pv.load_problem(case_path(name))
    result = pv.solve(problem, contour, seed=0)
    assert_right(result, values, tolerances)
    if result.route == "full":
        assert_right(pv.solve(problem, contour, seed=0, route="contour"), values, tolerances)


@pytest.mark.parametrize("name", [name for name in CASE_NAMES if not reference(name)[1].all()])
def test_toric_only_gives_the_papers_set(name):
    values, toric, tolerances = reference(name)
    result = pv.solve(*pv.load_problem(case_path(name)), toric_only=True, seed=0)
    assert_right(result, values[toric], tolerances[toric])


@pytest.mark.parametrize("name", HARD)
def test_hard_problem(name):
    problem, contour, expected, tolerance = HARD[name]()
    result = pv.solve(problem, contour, seed=0)
    assert_right(result, expected, tolerance)
    if result.route == "full":
        assert_right(pv.solve(problem, contour, seed=0, route="contour"), expected, tolerance)


@pytest.mark.parametrize("number", range(3 * len(CASE_NAMES)))
def test_the_first_trials_of_the_sweep(number):
    kind, description = verdict(number)
    assert kind == "right", description


def test_experiment_2_from_512_paths():
    tensors = np.random.default_rng(1).normal(size=(6, 10, 10, 10))
    result = pv.solve(pv.Problem.from_tensors(tensors), pv.Circle(0, 0.1), seed=0)
    assert (len(result.eigenvalues), result.count, result.paths) == (43, 43, 512)
    x, powers = result.eigenvectors, result.eigenvalues ** np.arange(6)[:, None]
    assert np.abs(np.einsum("kijl,jm,lm,km->im", tensors, x, x, powers)).max() < 1e-13
    assert np.allclose(np.linalg.norm(x, axis=0), 1)


def test_the_evidence_is_named():
    counted = pv.solve(*pv.gallery.example_1_1(), seed=0, route="contour")
    assert counted.count == 1 and "winding number" in counted.evidence[0]
    uncounted = pv.solve(*HARD["a_solution_for_every_z"]()[:2], seed=0, route="contour")
    assert uncounted.count is None and "second random curve" in " ".join(uncounted.evidence)


@pytest.mark.parametrize(
    "contour", [pv.Circle(0, 1), pv.Rectangle(-1 - 1j, 1 + 1j), pv.Ellipse(0, (1, 0.5))]
)
def test_an_eigenvalue_on_the_contour_is_marked(contour):
    result = pv.solve(with_roots("(z - 1)*(z + 0.25)"), contour, seed=0)
    assert_right(result, [-0.25, 1], 1e-12)
    assert result.on_contour.tolist() == [False, True]


def test_a_system_comes_back_in_the_users_coordinates():
    problem = pv.Problem.from_system(["x - 1000*z", "y*z - 1", "z^2 - 4"], ["x", "y"], "z")
    result = pv.solve(problem, pv.Circle(0, 3), seed=0)
    assert np.allclose(result.eigenvectors, [[-2000, 2000], [-0.5, 0.5]], rtol=1e-12)


def test_callables_as_functions_of_z():
    tensors = np.zeros((2, 2, 2, 2))
    tensors[0, 0, 0, 0], tensors[0, 0, 1, 1], tensors[0, 1, 1, 1] = 1, -1, -2
    tensors[1, 1, 0, 0] = 1
    problem = pv.Problem.from_tensors(tensors, [lambda z: 1, np.exp])
    expected = np.log(2) + 2j * np.pi * np.repeat([-1, 0, 1], 2)
    assert_right(pv.solve(problem, pv.Circle(0, 7), seed=0), expected, 1e-10)


@pytest.mark.parametrize("route", ["auto", "contour"])
def test_the_condition_grows_as_a_pair_closes(route):
    conditions = [
        pv.solve(problem, pv.Circle(0, 1), seed=0, route=route).conditions[0]
        for problem in (with_roots(f"(z - 0.3)*(z - 0.3 - {gap})") for gap in (1e-2, 1e-5))
    ]
    assert 300 < conditions[1] / conditions[0] < 3000


def test_a_seed_fixes_the_result_for_any_number_of_workers():
    problem, contour = pv.gallery.random_dense(9, seed=2)
    first = pv.solve(problem, contour, workers=1)
    for workers in (2, 3):
        again = pv.solve(problem, contour, seed=first.seed, workers=workers)
        assert np.array_equal(again.eigenvalues, first.eigenvalues)
        assert np.array_equal(again.eigenvectors, first.eigenvectors)


def test_cyclic_6_whose_sheets_run_to_infinity():
    names = ["a", "b", "c", "d", "e", "z"]
    rows = [" + ".join("*".join((names * 2)[i : i + k]) for i in range(6)) for k in range(1, 6)]
    problem = pv.Problem.from_system([*rows, "a*b*c*d*e*z - 1"], names[:-1], "z")
    everything = pv.solve_all(problem, seed=0).eigenvalues
    assert len(everything) == 156
    contour = pv.Circle(1, 0.4)
    assert_right(pv.solve(problem, contour, seed=0), everything[contour.contains(everything)], 1e-9)


def test_a_sparse_system_of_high_degree_needs_no_subdivision():
    rows = ["x^2*y^2*z^2 + 5*x*y - x^2*z + 1", "2*x*y^2*z - 3*x^2 + y*z^2 + 2", "x*y^2 - 4*y*z + 1"]
    problem, contour = pv.Problem.from_system(rows, ["x", "y"]), pv.Circle(0, 3)
    result, everything = pv.solve(problem, contour, seed=0), pv.solve_all(problem, seed=0)
    assert_right(result, everything.eigenvalues[contour.contains(everything.eigenvalues)], 1e-9)
    assert not result.subdivision


def test_an_eigenvector_with_entries_of_many_sizes_leaves_z_its_digits():
    rows = [
        "1 - 4*x - 3*x^2*y^2*z",
        "2 - y + 2*x*y*z - 4*x*y^2*w*z",
        "1 + x^2*y^2*w^2*z - 2*x^2*y*z - 5*x*y*w*z^2",
        "-w*x + 5*w*y^2 - 4*w*y*z - x*z^2 + 2",
    ]
    problem, contour = pv.Problem.from_system(rows, ["x", "y", "w"]), pv.Circle(-0.3 + 0.3j, 0.4)
    result, everything = pv.solve(problem, contour, seed=0), pv.solve_all(problem, seed=0)
    assert_right(result, everything.eigenvalues[contour.contains(everything.eigenvalues)], 1e-9)
    assert not result.on_contour.any()
