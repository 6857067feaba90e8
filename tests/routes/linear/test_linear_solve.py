"""What `solve` promises of a linear problem, beside the list of eigenvalues."""

import pickle
import subprocess
import sys
from concurrent.futures import Executor, Future

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, sparse
from support import CASE_NAMES, assert_same_values, case_path, reference, with_multiplicity

import pepv_hc as pv
from pepv_hc._family.matrices import Factors
from pepv_hc._routes.linear import clusters, crowd, finder

UNIT = pv.Circle(0, 1)
LINEAR_CASES = [name for name in CASE_NAMES if pv.load_problem(case_path(name))[0]._model.linear]
# Rounded input makes these multiple, which the result remarks on.
merged_by_rounding = pytest.mark.filterwarnings("ignore:Pairs that the rounded numbers")


def random_polynomial(n, degree=2, seed=0):
    return np.random.default_rng(seed).normal(size=(degree + 1, n, n))


def linearised(tensors):
    """The eigenvalues of the companion pencil."""
    n, size = tensors.shape[1], tensors.shape[1] * (len(tensors) - 1)
    first, second = np.eye(size, k=n, dtype=complex), np.eye(size, dtype=complex)
    first[-n:], second[-n:, -n:] = -np.hstack(tensors[:-1]), tensors[-1]
    return linalg.eigvals(first, second)


def similar_to(matrix):
    basis = np.linalg.qr(np.random.default_rng(3).normal(size=matrix.shape))[0]
    return pv.Problem.from_tensors([basis @ matrix @ basis.T, -np.eye(len(matrix))])


def assert_identical(first, second):
    assert np.array_equal(first.eigenvalues, second.eigenvalues)
    assert np.array_equal(first.eigenvectors, second.eigenvectors)


@pytest.mark.parametrize("name", LINEAR_CASES)
def test_reference_case(name):
    values, toric, tolerances = reference(name)
    result = pv.solve(*pv.load_problem(case_path(name)), seed=0)
    assert_same_values(with_multiplicity(result), values, tolerances)
    assert_same_values(result.eigenvalues[result.toric], values[toric], tolerances[toric])
    assert (result.complete, result.count, result.paths) == (True, len(values), 0)
    assert result.backward_errors.max() < 1e-15


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(
    n=st.integers(1, 9),
    degree=st.integers(1, 4),
    seed=st.integers(0, 2**32),
    center=st.complex_numbers(max_magnitude=2),
    radius=st.floats(0.05, 20),
    imaginary=st.booleans(),
)
def test_agrees_with_a_companion_linearisation(n, degree, seed, center, radius, imaginary):
    tensors = random_polynomial(n, degree, seed)
    tensors = tensors + 1j * imaginary * random_polynomial(n, degree, seed + 1)
    contour, values = pv.Circle(center, radius), linearised(tensors)
    result = pv.solve(pv.Problem.from_tensors(tensors), contour, seed=seed, workers=1)
    assert_same_values(with_multiplicity(result), values[contour.contains(values)], 1e-9)
    assert result.complete and result.count == len(result)


@merged_by_rounding
def test_solve_all_has_a_defective_eigenvalue_to_full_accuracy():
    problem = similar_to(np.array([[0.3, 1, 0], [0, 0.3, 0], [0, 0, 2]]))
    result = pv.solve_all(problem, seed=0)
    assert_same_values(with_multiplicity(result), [0.3, 0.3, 2], 1e-10)
    assert result.complete and len(result) == 2


@pytest.mark.parametrize("contour", [UNIT, pv.Ellipse(0, 1, 2), pv.Rectangle(-1 - 1j, 1 + 2j)])
@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("t", [0, 0.1234], ids=["at_a_node", "between_nodes"])
@merged_by_rounding
def test_an_eigenvalue_on_the_contour_is_marked(contour, order, t):
    value = contour._point(np.array([t]))[0]
    matrix = linalg.block_diag(value * np.eye(order) + np.eye(order, k=1), 0.2, 1.3 + 3j)
    result = pv.solve(similar_to(matrix), contour, seed=0)
    assert_same_values(with_multiplicity(result), [value] * order + [0.2], 1e-12)
    assert_same_values(result.eigenvalues[result.on_contour], [value], 1e-12)
    assert result.complete and result.count == order + 1


@pytest.mark.parametrize("seed", range(2000, 2004))
def test_halving_ends_at_an_eigenvalue_in_a_corner(seed):
    box = pv.Rectangle(-1 - 1j, 1 + 2j)
    corner = box._point(np.zeros(1))[0]
    result = pv.solve(similar_to(np.diag([corner, 0.2, 1.3 + 3j])), box, seed=seed)
    assert_same_values(result.eigenvalues, [corner, 0.2], 1e-12)
    assert result.complete


def test_a_node_at_which_t_is_exactly_singular():
    result = pv.solve(pv.Problem.from_matrix([["z^2 - 1"]]), UNIT, seed=0)
    assert_same_values(result.eigenvalues, [-1, 1], 1e-15)
    assert result.complete and result.on_contour.all()


def test_zero_coordinates():
    matrix = np.triu(np.ones((3, 3)), 1) + np.diag([0, 0.2, 0.5])
    problem = pv.Problem.from_tensors([matrix * [1, 1e-12, 1e9], -np.diag([1, 1e-12, 1e9])])
    assert pv.solve(problem, UNIT, seed=0).toric.tolist() == [False, False, True]
    toric = pv.solve(problem, UNIT, seed=0, toric_only=True)
    assert_same_values(toric.eigenvalues, [0.5], 1e-14)
    assert toric.complete and toric.count == 1


def test_the_condition_tells_a_sensitive_eigenvalue():
    result = pv.solve(
        similar_to(np.array([[0.3, 1, 0], [0, 0.3001, 0], [0, 0, -0.5]])), UNIT, seed=0
    )
    errors = abs(result.eigenvalues - [-0.5, 0.3, 0.3001])
    assert result.conditions[0] < 100 and (result.conditions[1:] > 1e3).all()
    assert (errors < 2 * result.conditions * (result.backward_errors + 1e-15)).all()


@pytest.mark.parametrize(
    "problem",
    [
        pv.Problem.from_matrix([["z", "1"], ["z^2", "z"]]),
        pv.Problem.from_matrix([["exp(z)", "0"], ["z", "0"]]),
        pv.Problem.from_tensors(random_polynomial(60) @ (np.eye(60) - 1 / 60)),
        pv.Problem.from_tensors([sparse.eye_array(200).tocsr()[[1, *range(1, 200)]]] * 2),
    ],
    ids=["moving_vector", "zero_column", "dense", "sparse"],
)
def test_a_singular_problem_is_refused(problem):
    with pytest.raises(pv.OutsideMethodError, match="singular"):
        pv.solve(problem, UNIT, seed=0)


def test_a_region_lost_in_rounding_is_incomplete_and_not_called_singular():
    problem = similar_to(0.3 * np.eye(6) + np.eye(6, k=1))
    with pytest.warns(pv.IncompleteWarning, match="working precision"):
        result = pv.solve(problem, pv.Circle(0.3, 1e-5), seed=0)
    assert not result.complete


def test_the_effort_is_capped():
    # Too large for batches, and with more eigenvalues than a pencil of one contour holds.
    problem = pv.Problem.from_tensors([np.eye(17), np.diag([1] + [200] * 16)], ["z^300", "-0.1"])
    with pytest.warns(pv.IncompleteWarning, match="max_regions"):
        result = pv.solve(problem, UNIT, seed=0, max_regions=1)
    assert not result.complete and result.count == 300


def test_an_eigenvalue_that_is_never_found_is_missed_by_the_count(monkeypatch):
    def blind(function):
        def find(*arguments):
            found = function(*arguments)
            return None if found and abs(found.z - 0.5) < 1e-3 else found

        return find

    for module in (finder, clusters):
        for name in {"semisimple", "merged", "eigenvalue_near"} & set(vars(module)):
            monkeypatch.setattr(module, name, blind(getattr(module, name)))
    monkeypatch.setattr(crowd, "simple_eigenvalues", lambda _, z, radius: [None] * len(z))
    with pytest.warns(pv.IncompleteWarning, match="the count is"):
        result = pv.solve(similar_to(np.diag([0.5, -0.2, 0.1j])), UNIT, seed=0, max_regions=5)
    assert (result.complete, result.count, len(result)) == (False, 3, 2)


def test_one_factorisation_a_node_and_about_one_a_pair(monkeypatch):
    calls, factorise = [], Factors.__init__
    monkeypatch.setattr(Factors, "__init__", lambda *given: calls.append(factorise(*given)))
    problem = pv.Problem.from_tensors(random_polynomial(100))
    result = pv.solve(problem, pv.Circle(0, 0.6), seed=0, workers=1)
    assert result.complete and len(result) > 20 and result.nodes < 100
    assert result.nodes < len(calls) < result.nodes + 2 * len(result)


class Pickling(Executor):
    """Runs a copy of each task, as a cluster would."""

    def submit(self, task, chunk):
        future = Future()
        future.set_result(pickle.loads(pickle.dumps(task))(chunk))
        return future


def test_workers_an_executor_and_a_checkpoint_change_nothing(tmp_path):
    functions = [lambda z: 1, lambda z: z, lambda z: z * z]
    problem = pv.Problem.from_tensors(random_polynomial(100), functions)
    contour, checkpoint = pv.Circle(0, 0.3), {"checkpoint": tmp_path / "run"}
    first = pv.solve(problem, contour, seed=4, workers=1)
    assert len(first) > 5
    for options in ({"workers": 2}, {"executor": Pickling()}, checkpoint, checkpoint):
        assert_identical(first, pv.solve(problem, contour, seed=4, **options))


def test_a_linear_problem_needs_no_numba():
    code = "import sys, pepv_hc as p; p.solve(*p.gallery.delay()); exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("radius", [1e20, 1e30])
def test_a_radius_that_stands_for_everywhere(radius):
    problem = pv.Problem.from_tensors([np.diag([1, 2, 3]), -np.eye(3)])
    assert_same_values(
        pv.solve(problem, pv.Circle(0, radius), seed=0).eigenvalues, [1, 2, 3], 1e-12
    )
