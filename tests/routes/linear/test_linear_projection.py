"""Large linear problems: the projection, and attempts to fool its evidence."""

from dataclasses import replace

import numpy as np
import pytest
from large_linear import KINDS, MOST_REGIONS
from scipy import linalg, sparse
from support import assert_same_values, with_multiplicity

import pepv_hc as pv
from benchmarks.linear import damped, delay, loaded_string
from pepv_hc._pairs.linear.newton import semisimple
from pepv_hc._pairs.linear.point import Linear
from pepv_hc._pairs.linear.spectrum import Spectrum
from pepv_hc._problem.problem import model_of
from pepv_hc._projection import arnoldi, terms
from pepv_hc._projection.projection import Projection
from pepv_hc._routes.linear import projected
from pepv_hc._routes.linear.clusters import Clusters
from pepv_hc._search.power_sums import Cluster


@pytest.fixture
def shifts(monkeypatch):
    """The places at which a projection has factorised T."""
    seen, shifted = [], terms.Terms.shifted
    monkeypatch.setattr(terms.Terms, "shifted", lambda t, z: seen.append(z) or shifted(t, z))
    return seen


@pytest.fixture
def no_determinant(monkeypatch):
    monkeypatch.delattr(projected, "LinearFinder")


def diagonal_pencil(values):
    n = len(values)
    mixing = sparse.eye_array(n) + 0.3 * sparse.eye_array(n, k=1)
    return pv.Problem.from_tensors([mixing @ sparse.diags_array(values), -mixing])


@pytest.mark.filterwarnings("ignore:Pairs that the rounded numbers")
@pytest.mark.parametrize("kind", KINDS)
def test_a_hard_kind_has_the_eigenvalues_of_lapack(kind):
    drawn = KINDS[kind](np.random.default_rng(3))
    result = pv.solve(drawn.problem(), drawn.region, seed=0, max_regions=MOST_REGIONS)
    assert result.complete
    drawn.check(result)


@pytest.mark.parametrize("case", [delay(24), damped(24), loaded_string(500)])
def test_one_factorisation_gives_what_the_determinant_gives(case, shifts, monkeypatch):
    problem = pv.Problem.from_tensors(case.matrices, case.functions)
    result = pv.solve(problem, case.region, seed=0)
    assert result.complete and "random b" in result.evidence[0] and len(shifts) <= 2
    monkeypatch.setattr(projected.ProjectedFinder, "_by_projection", lambda *_: None)
    other = pv.solve(problem, case.region, seed=0)
    assert "winding number" in other.evidence[0]
    assert_same_values(result.eigenvalues, other.eigenvalues, 1e-9 * abs(other.eigenvalues).max())
    assert result.count == other.count and result.backward_errors.max() < 1e-13
    assert np.array_equal(result.real, other.real) and np.array_equal(result.toric, other.toric)
    assert np.allclose(np.log10(result.conditions / other.conditions), 0, atol=2)
    assert np.allclose(abs(np.vecdot(result.eigenvectors, other.eigenvectors, axis=0)), 1)


def test_a_mode_that_the_start_misses_is_shown_by_the_random_side(monkeypatch, no_determinant):
    values, first = np.arange(1.0, 401), iter([True])
    random = Projection.random

    def without_one_mode(projection, count):
        vectors = random(projection, count)
        if hasattr(projection, "recurrence") and next(first, False):
            vectors[:, 4] = 0
        return vectors

    monkeypatch.setattr(Projection, "random", without_one_mode)
    starts, start = [], arnoldi.Arnoldi.start
    monkeypatch.setattr(arnoldi.Arnoldi, "start", lambda *given: starts.append(start(*given)))
    problem = pv.Problem.from_tensors([sparse.diags_array(values), -sparse.eye_array(400)])
    result = pv.solve(problem, pv.Circle(5, 4.5), seed=0)
    assert result.complete and len(starts) > 2
    assert_same_values(result.eigenvalues, values[:9], 1e-12)


@pytest.mark.parametrize("offset", [0, 1e-15, 1e-9])
def test_an_eigenvalue_at_the_shift(offset, shifts, no_determinant):
    values, disc = np.arange(1.0, 401), pv.Circle(5.5, 4)
    pv.solve(diagonal_pencil(values), disc, seed=0)
    values[-1] = shifts[0].real + offset
    shifts.clear()
    result = pv.solve(diagonal_pencil(values), disc, seed=0)
    assert result.complete and abs(shifts[0] - values[-1]) <= 2 * offset and len(shifts) > 1
    assert_same_values(result.eigenvalues, values[disc.contains(values)], 1e-12)


@pytest.mark.parametrize("gap", [1e-4, 1e-9, -1e-9, -1e-4])
def test_a_double_eigenvalue_beside_the_contour(gap):
    values, disc = np.append(np.arange(1.0, 401), [9.5 - gap] * 2), pv.Circle(5.5, 4)
    result = pv.solve(diagonal_pencil(values), disc, seed=0)
    assert result.complete
    assert_same_values(with_multiplicity(result), values[disc.contains(values)], 1e-12)


def test_convection_costs_no_digits(no_determinant):
    line = sparse.diags_array([-2.0, 2.0, -0.5], offsets=[-1, 0, 1], shape=(30, 30))
    problem = pv.Problem.from_tensors([sparse.kronsum(line, 1.3 * line), -sparse.eye_array(900)])
    modes, disc = 2 - 2 * np.cos(np.pi * np.arange(1, 31) / 31), pv.Circle(0, 0.3)
    values, result = np.add.outer(modes, 1.3 * modes).ravel(), pv.solve(problem, disc, seed=0)
    assert result.complete
    assert_same_values(result.eigenvalues, values[disc.contains(values)], 1e-13)


def test_a_neighbour_with_a_wide_error_bound_is_not_merged():
    n = 120
    a = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n))
    linear = Linear.of(model_of(pv.Problem.from_tensors([a, -sparse.eye_array(n)])).linear)
    first, second = 2 - 2 * np.cos(np.pi * np.array([10, 11]) / (n + 1))
    spectrum = Spectrum(n)
    spectrum.add(replace(semisimple(linear, first, 1, lambda z: True), error=second - first))
    cluster = Cluster(pv.Circle(second, 1e-6), 1, second, 1e-15, 1e-9, 0, 0)
    Clusters(linear, spectrum, None).merge(cluster, 1)
    assert [entry.multiplicity for entry in spectrum.entries] == [1, 1]


def test_an_empty_region(no_determinant):
    result = pv.solve(diagonal_pencil(np.arange(1.0, 401)), pv.Circle(7.5, 0.49), seed=0)
    assert result.complete and result.count == len(result) == 0


def test_a_region_in_the_pseudospectrum_is_left_to_the_determinant():
    """T is singular to working precision all over it, but for any scaling that is cheap to find."""
    values = np.linspace(0, 1, 200)
    a = sparse.diags_array([values, np.ones(199)], offsets=[0, 1])
    problem, disc = pv.Problem.from_tensors([a, -sparse.eye_array(200)]), pv.Circle(0.5, 0.01)
    with pytest.warns(pv.IncompleteWarning):
        result = pv.solve(problem, disc, seed=0, max_regions=1)
    assert not result.complete


@pytest.mark.parametrize("functions", [["z - 1"], ["1", "2"]])
def test_terms_that_leave_nothing_to_project(functions):
    a = sparse.diags_array([-1.0, 3.0, -1.0], offsets=[-1, 0, 1], shape=(100, 100))
    problem = pv.Problem.from_tensors([a] * len(functions), functions)
    result = pv.solve(problem, pv.Circle(0, 2), seed=0)
    assert result.complete and len(result) == (100 if len(functions) == 1 else 0)


@pytest.mark.parametrize("dense", [False, True])
def test_a_null_vector_of_all_the_terms_is_refused(dense):
    """The pivot of a weighted graph's Laplacian is rounding error, and not zero."""
    rng = np.random.default_rng(0)
    differences = sparse.eye_array(199, 200) - sparse.eye_array(199, 200, k=1)
    terms = [
        differences.T @ sparse.diags_array(1 + rng.random(199)) @ differences for _ in range(2)
    ]
    if dense:
        turn = np.linalg.qr(rng.normal(size=(200, 200)))[0]
        terms = [turn @ term @ turn.T for term in terms]
    with pytest.raises(pv.OutsideMethodError, match="singular"):
        pv.solve(pv.Problem.from_tensors(terms), pv.Circle(-0.5, 0.1), seed=0)


def test_a_dense_pencil_goes_to_lapack(no_determinant):
    a, b = np.random.default_rng(0).normal(size=(2, 80, 80))
    result = pv.solve(pv.Problem.from_tensors([a, b]), pv.Circle(0, 1), seed=0)
    values = linalg.eigvals(a, -b)
    assert result.complete and "LAPACK" in result.evidence[0]
    assert_same_values(result.eigenvalues, values[abs(values) < 1], 1e-10)
    assert result.real.sum() == np.sum((abs(values) < 1) & (values.imag == 0))
