"""Small problems with many eigenvalues, which are found in batches, against closed forms."""

import json

import mpmath
import numpy as np
import pytest
from scipy import optimize, special
from support import assert_same_values, case_path, with_multiplicity

import pepv_hc as pv
from pepv_hc._pairs.linear.newton import semisimple
from pepv_hc._pairs.linear.point import Linear
from pepv_hc._pairs.linear.simple import polished, simple_eigenvalues
from pepv_hc._routes.linear import crowd
from pepv_hc._search import residues

K = np.arange(-200, 201)


def scalar(function):
    if callable(function):
        return pv.Problem.from_tensors([[[1]]], [function])
    return pv.Problem.from_matrix([[function]])


def assert_solves(problem, region, everything, tolerance=1e-12):
    """With one contour."""
    result = pv.solve(problem, region, seed=0, workers=1, max_regions=1)
    expected = np.asarray(everything)[region.contains(everything)]
    assert result.complete and result.count == len(expected)
    assert_same_values(with_multiplicity(result), expected, tolerance * (1 + np.abs(expected)))
    assert result.backward_errors.max() < 1e-13
    return result


def test_nine_delays():
    path = case_path("many_zeros/nine_delays")
    result = pv.solve(*pv.load_problem(path), seed=0, max_regions=1)
    expected = np.array(json.loads(path.read_text())["eigenvalues"]) @ [1, 1j]
    assert (result.complete, result.count, result.on_contour.sum()) == (True, 401, 2)
    assert_same_values(result.eigenvalues, expected, 1e-8)
    assert result.backward_errors.max() < 1e-13


@pytest.mark.parametrize(
    ("c", "region"),
    [
        (2, pv.Rectangle(0.1 - 1e-3j, 300 + 1e-3j)),
        (10**8, pv.Rectangle(0.1 - 1e-3j, 100 + 1e-3j)),
        (2, pv.Interval(0.1, 100)),
    ],
)
def test_zeros_among_poles_in_a_thin_region(c, region):
    zeros = [
        optimize.brentq(lambda x: x * np.sin(x) - c * np.cos(x), a, a + 2, xtol=1e-14)
        for a in np.pi * np.arange(100)
    ]
    assert_solves(scalar(f"z*tan(z) - {c}"), region, zeros)


@pytest.mark.parametrize("n", [1, 3, 8])
def test_a_delay_system_has_the_branches_of_lamberts_function(n):
    matrix = np.random.default_rng(n).normal(size=(n, n))
    problem = pv.Problem.from_tensors([np.eye(n), -matrix], ["z", "exp(-z)"])
    zeros = special.lambertw(np.linalg.eigvals(matrix)[:, None], K).ravel()
    result = assert_solves(problem, pv.Rectangle(-12 - 100j, 3 + 100j), zeros)
    z, x = result.eigenvalues, result.eigenvectors
    assert np.abs(matrix @ x - z * np.exp(z) * x).max() < 1e-11


def test_semisimple_double_eigenvalues_keep_both_vectors():
    matrix = [[3, 1, 1], [1, 3, 1], [1, 1, 3]]
    problem = pv.Problem.from_tensors([np.eye(3), matrix], ["z", "-exp(-z)"])
    zeros = special.lambertw(np.array([2, 2, 5])[:, None], K).ravel()
    result = assert_solves(problem, pv.Rectangle(-6 - 30j, 3 + 30j), zeros)
    assert (result.multiplicities == 1).all()


@pytest.mark.parametrize("gap", [1e-2, 1e-5, 1e-9])
def test_close_pairs_stay_apart(gap):
    zeros = np.concatenate([K * np.pi + 1, K * np.pi + 1 + gap])
    problem = scalar(f"sin(z - 1)*sin(z - 1 - {gap})")
    result = assert_solves(problem, pv.Rectangle(-1j, 30 + 1j), zeros, 1e-14)
    assert (result.multiplicities == 1).all()


@pytest.mark.parametrize(
    "function", ["sin(z)*(z + 2.42 - 0.03*I)^3", lambda z: np.sin(z) * (z + 2.42 - 0.03j) ** 3]
)
def test_a_multiple_zero_among_simple_ones(function):
    zeros = np.append(K * np.pi, [-2.42 + 0.03j] * 3)
    result = assert_solves(scalar(function), pv.Rectangle(-50 - 1j, 50 + 1j), zeros)
    assert result.multiplicities.max() == 3 and 0 in result.eigenvalues


def test_a_double_zero_that_no_double_holds_has_a_small_backward_error():
    assert_solves(scalar("(z + 2.42 - 0.03*I)^2"), pv.Circle(0, 3), [-2.42 + 0.03j] * 2)


@pytest.mark.parametrize("gap", [0, 1e-11, -1e-11, 1e-5, -1e-5])
def test_a_row_of_zeros_along_the_edge(gap):
    result = pv.solve(scalar("sin(z)/z"), pv.Rectangle(1 + gap * 1j, 100 + 1j), seed=0)
    assert result.complete and (result.on_contour == (gap == 0)).all()
    assert_same_values(result.eigenvalues, np.pi * np.arange(1, 32 if gap <= 0 else 1), 1e-13)


def test_a_tiny_ring_in_a_large_region_is_no_multiple_zero():
    zeros = 2.85 + 3e-4 * np.exp(2j * np.pi * np.arange(29) / 29)
    assert_solves(scalar(lambda z: ((z - 2.85) / 3e-4) ** 29 - 1), pv.Ellipse(0, 41, 7), zeros)


def test_a_callable_is_called_only_in_the_region_or_next_to_it():
    def function(z):
        assert abs(z) < 1.02
        return z**60 - 0.5

    zeros = 0.5 ** (1 / 60) * np.exp(2j * np.pi * np.arange(60) / 60)
    assert_solves(scalar(function), pv.Circle(0, 1), zeros)


def test_the_count_notices_what_the_fits_overlook_or_repeat(monkeypatch):
    def careless(*arguments, **options):
        seen = residues.sightings(*arguments, **options)
        rounds.append(len(seen.simple))
        if len(rounds) == 1:
            seen.simple[:3] = [seen.simple[-1], seen.simple[-1] + 1e-3, 1.5 + 0.5j]
        return seen

    rounds = []
    monkeypatch.setattr(crowd, "sightings", careless)
    assert_solves(scalar("sin(z)"), pv.Rectangle(1 - 1j, 100 + 1j), K * np.pi)
    assert len(rounds) == 2 and rounds[1] < rounds[0] / 4


def test_noise_is_given_up_after_a_few_cuts():
    rng, points = np.random.default_rng(0), []

    def logs(z):
        points.append(len(z))
        return np.log(z) + 1e-2 * rng.normal(size=len(z))

    seen = residues.sightings(logs, pv.Circle(0, 1), rng, confined=False)
    assert not seen.simple and sum(points) < 20000


@pytest.mark.parametrize("n", [1, 4])
def test_a_batch_has_the_bounds_of_one_at_a_time_and_they_hold(n):
    rng = np.random.default_rng(n)
    rows, columns = 2.0 ** rng.integers(-20, 20, (2, n))
    matrix = rng.integers(1, 9, (n, n)) + 20.0 * np.diag(np.arange(n))
    terms = [rows[:, None] * part * columns for part in (np.eye(n), -matrix)]
    linear = Linear.of(pv.Problem.from_tensors(terms, ["z", "exp(-z)"])._model.linear)
    with mpmath.workdps(40), np.errstate(all="ignore"):
        exact = [
            mpmath.lambertw(a, k) for a in mpmath.eig(mpmath.matrix(matrix))[0] for k in (1, 9)
        ]
        z = polished(linear, np.array(exact, complex) + 1e-3, 60.0)
        for found, zero in zip(simple_eigenvalues(linear, z, 60.0), exact, strict=True):
            alone = semisimple(linear, found.z, 60.0, lambda z: True)
            assert abs(found.z - zero) <= found.error < 1e-12
            assert found.error == pytest.approx(alone.error, rel=0.5, abs=0)
            assert found.condition == pytest.approx(alone.condition, rel=0.5, abs=0)
            assert found.vector_errors == pytest.approx(alone.vector_errors, rel=0.75, abs=0)


def test_a_batch_leaves_what_is_not_plainly_simple():
    problem = scalar("(z - 1)^2*(z - 2)*(z - 3)*(z - 3 - 1e-12)*exp(z)")
    found = simple_eigenvalues(
        Linear.of(problem._model.linear), np.array([1, 2, 2.5, 3, 1e4]) + 0j, 5
    )
    assert [each is not None for each in found] == [False, True, False, False, False]
