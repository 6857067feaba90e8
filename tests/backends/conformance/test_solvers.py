"""The three solvers on small problems of every kind, on every backend and on a faulty bridge."""

import warnings
from functools import cache
from itertools import product

import numpy as np
import pytest
import scipy.linalg
from numpy.polynomial import Polynomial
from support import assert_same_values, case_path, reference, with_multiplicity

import pepv_hc as pv
from pepv_hc._backends.hc.worker import SESSION

t = Polynomial([0, 1])


# Each kind gives a problem and its eigenvalues, found without the package.
def dense():
    return pv.load_problem(case_path("paper_example_1_1"))[0], reference("paper_example_1_1_all")[0]


def sparse():
    name = "paper_sparse_resultant"
    return pv.load_problem(case_path(name))[0], reference(name)[0]


def mixed_degrees():
    rows = ["x1 - z*x3", "x2^2 - x1*x3 - 2*x3^2", "x1*x2*x3 + x2^3 - (z - 1)*x3^3"]
    return pv.Problem.from_equations(rows), (4 * (t + 2) * (t + 1) ** 2 - (t - 1) ** 2).roots()


def rational():
    rng = np.random.default_rng(0)
    (A, B, T), (r, s) = rng.normal(size=(3, 2, 2)), rng.normal(size=(2, 2))

    def times_x(row):
        return row[0] + row[1] * t

    # With x = (1, t), row i says that a_i(t) / (s·x) + z B_i·x = 0.
    a = [times_x(s) * times_x(A[i]) + times_x(r) * times_x(T[i]) for i in range(2)]
    roots = (a[0] * times_x(B[1]) - a[1] * times_x(B[0])).roots()
    return pv.Problem.rational(A, B, [T], [r], [s]), -a[0](roots) / (times_x(s) * times_x(B[0]))(
        roots
    )


def system():
    x = (t**3 - 5 * t + 2).roots()
    return pv.Problem.from_system(["x^2 = y + 2", "y = z*x", "x + y = z + 3"]), x**2 + x - 5


def callables():
    # x1² = exp(z) x2², where x1 / x2 is 2 or -1. The eigenvalues repeat with period 2πi.
    tensors = np.zeros((2, 2, 2, 2))
    tensors[0] = [[[1, 0], [0, 0]], [[1, -1], [0, -2]]]
    tensors[1, 0, 1, 1] = -1
    problem = pv.Problem.from_tensors(tensors, [lambda z: 1, lambda z: np.exp(z)])
    return problem, np.add.outer([0, np.log(4)], 2j * np.pi * np.arange(-1, 2)).ravel()


def linear():
    A, B = np.random.default_rng(0).normal(size=(2, 3, 3))
    return pv.Problem.from_tensors([A, B]), scipy.linalg.eigvals(A, -B)


POLYNOMIAL = [dense, sparse, mixed_degrees, rational, system, linear]
KINDS = [*POLYNOMIAL, callables]


@cache
def posed(kind):
    """The problem, a circle through the widest gap between its eigenvalues, and those inside."""
    problem, values = kind()
    center = 0.6 + 0.1j
    radii = np.sort(abs(values - center))
    k = np.argmax(radii[1:] / radii[:-1])
    radius = np.sqrt(radii[k] * radii[k + 1])
    return problem, pv.Circle(center, radius), values[abs(values - center) < radius]


def by_solve(kind, backend, **options):
    problem, contour, expected = posed(kind)
    result = pv.solve(problem, contour, seed=0, backend=backend, route="contour", **options)
    return result, with_multiplicity(result), expected, 1e-9


def by_brief_solve(kind, backend):
    """A fault that never heals would otherwise have it try a thousand regions."""
    return by_solve(kind, backend, max_regions=1)


def by_beyn(kind, backend, probes="monomial"):
    problem, contour, expected = posed(kind)
    result = pv.beyn(problem, contour, nodes=96, blocks=3, probes=probes, seed=0, backend=backend)
    # The paper's method promises only toric pairs, and does not refine them.
    return result, result.eigenvalues[result.inside & result.toric], expected, 1e-6


def by_solve_all(kind, backend):
    problem, expected = kind()
    result = pv.solve_all(problem, seed=0, backend=backend)
    return result, with_multiplicity(result), expected, 1e-9


@pytest.mark.parametrize("kind", KINDS)
def test_solve(backend_name, kind):
    result, *comparison = by_solve(kind, backend_name)
    assert_same_values(*comparison)
    assert result.complete
    assert result.backend == backend_name
    assert result.backward_errors.max() < 1e-12


@pytest.mark.parametrize(
    ("kind", "probes"), [*((kind, "monomial") for kind in KINDS), (dense, "dense")]
)
def test_beyn(backend_name, kind, probes):
    with warnings.catch_warnings():
        if kind is sparse:  # Two vectors with zero coordinates solve it for every z.
            warnings.filterwarnings("ignore", ".*at any z", pv.PepvWarning)
        result, *comparison = by_beyn(kind, backend_name, probes)
    assert_same_values(*comparison)
    assert result.backend == backend_name


@pytest.mark.parametrize("kind", POLYNOMIAL)
def test_solve_all(backend_name, kind):
    result, *comparison = by_solve_all(kind, backend_name)
    assert_same_values(*comparison)
    assert result.backend == backend_name


SPOILED_PATHS = ["wrong term order", "dropped path", "duplicated path", "perturbed path"]
SPOILED_STARTS = [
    "short count",
    "short count in count_paths",
    "stray path called singular in run_plan",
    "perturbed path called singular in run_plan",
    "duplicate called singular in run_plan",
]
FAULTS = [
    *product([by_brief_solve, by_beyn], [f"{fault} in carry" for fault in SPOILED_PATHS]),
    *product([by_brief_solve, by_beyn, by_solve_all], [*SPOILED_PATHS, *SPOILED_STARTS]),
]


@pytest.mark.parametrize(("solver", "fault"), FAULTS)
def test_a_faulty_bridge_never_gives_wrong_eigenvalues(stand_in, solver, fault):
    stand_in.set_fault(fault)
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always", pv.PepvWarning)
        try:
            result, found, expected, tolerance = solver(mixed_degrees, "hc")
        except (pv.BackendError, pv.TrackingError):
            assert stand_in.calls("count_paths"), "the error came before the fault could"
            return
    assert all(abs(expected - value).min() < tolerance for value in found)
    if len(found) != len(expected):
        assert not result.complete
        assert any(issubclass(warning.category, pv.PepvWarning) for warning in warned)
    else:
        assert_same_values(found, expected, tolerance)


@pytest.mark.parametrize("solver", [by_solve, by_beyn, by_solve_all])
@pytest.mark.parametrize("fault", ["error", "crash", "wrong shape"])
def test_a_broken_bridge_is_an_error(stand_in, solver, fault):
    stand_in.set_fault(fault)
    with pytest.raises(pv.BackendError):
        solver(mixed_degrees, "hc")


@pytest.mark.parametrize("solver", [by_solve, by_beyn, by_solve_all])
@pytest.mark.parametrize("kind", [dense, linear])
def test_no_solver_falls_back_when_juliacall_is_missing(stand_in, solver, kind):
    SESSION.stop()
    stand_in.set_fault("no juliacall")
    with pytest.raises(pv.BackendError, match="pip install juliacall"):
        solver(kind, "hc")
