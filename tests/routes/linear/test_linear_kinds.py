"""Linear problems of the kinds that break contour solvers, against independent answers."""

import cmath

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import block_diag
from scipy.special import jn_zeros, lambertw
from support import assert_same_values, with_multiplicity

import pepv_hc as pv

UNIT = pv.Circle(0, 1)
KINDS = {}
# Rounded input makes these multiple, which the result remarks on.
merged_by_rounding = pytest.mark.filterwarnings("ignore:Pairs that the rounded numbers")


def kind(function):
    """Each returns (problem, contour, eigenvalues repeated by multiplicity, tolerance)."""
    KINDS[function.__name__] = function
    return function


def variants(**choices):
    def register(function):
        for name, value in choices.items():
            KINDS[f"{function.__name__}_{name}"] = lambda value=value: function(value)

    return register


def scalar(text):
    return pv.Problem.from_matrix([[text]])


def standard(matrix):
    return pv.Problem.from_tensors([matrix, -np.eye(len(matrix))])


def disguised(*blocks):
    """A dense pencil with the eigenvalues and Jordan structure of these blocks."""
    matrix = block_diag(*blocks)
    left, right = np.linalg.qr(np.random.default_rng(5).normal(size=(2, *matrix.shape)))[0]
    return pv.Problem.from_tensors([left @ matrix @ right, -left @ right])


def jordan(value, order):
    return value * np.eye(order) + np.eye(order, k=1)


def laplacian(n):
    return sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n))


def laplacian_values(n):
    return 4 * np.sin(np.arange(1, n + 1) * np.pi / (2 * n + 2)) ** 2


def quadratic(n):
    """The coefficients of a random quadratic, and its eigenvalues from the companion matrix."""
    a, b, c = tensors = np.random.default_rng(n).normal(size=(3, n, n))
    companion = np.block([[np.zeros((n, n)), np.eye(n)], [-np.linalg.solve(c, np.hstack([a, b]))]])
    return tensors, np.linalg.eigvals(companion)


def star(t):
    return (1 + 0.4 * np.cos(5 * t)) * np.exp(1j * t)


def half_disc(t):
    return 2 * np.exp(1j * t) - 0.3j if t < np.pi else 4 * (t / np.pi - 1.5) - 0.3j


@variants(
    circle=pv.Circle(0.1, 1.1),
    ellipse=pv.Ellipse(0, 2, 0.4),
    rectangle=pv.Rectangle(-1.3 - 0.9j, 1.1 + 1.2j),
    thin_rectangle=pv.Rectangle(-3 - 1e-3j, 3 + 1e-3j),
    star=pv.Curve(star),
    curve_with_corners=pv.Curve(half_disc),
    empty=pv.Circle(40 + 40j, 5),
    radius_1e3=pv.Circle(0, 1e3),
    radius_1e6=pv.Circle(0, 1e6),
    radius_1e12=pv.Circle(3e11j, 1e12),
)
def region(contour):
    tensors, values = quadratic(12)
    return pv.Problem.from_tensors(tensors), contour, values[contour.contains(values)], 1e-10


@kind
def tiny_region():
    tensors, values = quadratic(12)
    return pv.Problem.from_tensors(tensors), pv.Circle(values[5] + 2e-10, 1e-9), values[5:6], 1e-12


@kind
def huge_region_with_a_symmetric_spectrum():
    """The mean of the eigenvalues is one of them, which must not be taken for all."""
    values = np.append(np.exp(2j * np.pi * np.arange(12) / 12), 0)
    return scalar("z^13 - z"), pv.Circle(0, 1e6), values, 1e-12


@kind
def huge_region_with_eigenvalues_at_infinity():
    """The leading coefficient is singular, so det T is noisy far out for another reason."""
    blocks = [np.diag([1.0, -2, 3, 1, 1]), np.diag([1.0, 1, 1, 0, 0])]
    left, right = np.random.default_rng(0).normal(size=(2, 5, 5))
    return pv.Problem.from_tensors(left @ blocks @ right), pv.Circle(0, 1e12), [-1, 2, -3], 1e-11


@kind
def far_small_contour():
    rows = [["(z - 1000000)^2 - 0.0001", "1"], ["0", "z - 1000000.005"]]
    values = 1e6 + np.array([-0.01, 0.005, 0.01])
    return pv.Problem.from_matrix(rows), pv.Circle(1e6, 0.02), values, 1e-9


@kind
def hundreds_on_a_line():
    return scalar("sin(z)"), pv.Rectangle(-1 - 1j, 940 + 1j), np.pi * np.arange(300), 1e-10


@kind
def hundreds_on_a_circle():
    values = np.exp(2j * np.pi * np.arange(200) / 200)
    return scalar("z^200 - 1"), pv.Circle(0, 1.02), values, 1e-12


@kind
def hundreds_of_a_delay_equation():
    matrix = np.random.default_rng(1).normal(size=(3, 3))
    problem = pv.Problem.from_tensors([np.eye(3), -matrix], ["z", "exp(-z)"])
    values = lambertw(np.linalg.eigvals(matrix)[:, None], np.arange(-60, 61)).ravel()
    contour = pv.Rectangle(-10 - 250j, 3 + 250j)
    return problem, contour, values[contour.contains(values)], 1e-10


@variants(inside=1.011, outside=0.989, far_inside=1.5)
def as_many_eigenvalues_as_nodes(radius):
    """det T = z^64 - 1 has one value at 64 equally spaced nodes."""
    values = np.exp(2j * np.pi * np.arange(64) / 64)
    problem = standard(np.roll(np.eye(64), 1, axis=0))
    return problem, pv.Circle(0, radius), values[: 64 * (radius > 1)], 1e-12


@kind
def phase_that_turns_fast():
    """det T has the factor exp(60 · 20 z), which has no zeros."""
    values = np.linspace(-20, 20, 60)
    problem = pv.Problem.from_tensors([np.diag(values), -np.eye(60)], ["exp(20*z)", "z*exp(20*z)"])
    return problem, pv.Circle(0, 0.5), values[abs(values) < 0.5], 1e-12


@variants(double=2, fivefold=5, more_than_the_probes=70)
def semisimple(count):
    values = [0.3] * count + [-0.5, 0.7j, 2.0]
    return disguised(np.diag(values)), UNIT, values[:-1], 1e-12


@variants(order_2=[2], order_3=[3], order_5=[5], order_8=[8], mixed=[3, 2, 1])
def defective(orders):
    problem = disguised(*(jordan(0.3, order) for order in orders), np.diag([-0.5, 2.0]))
    return problem, UNIT, [0.3] * sum(orders) + [-0.5], 1e-11


@kind
def several_defective_in_a_large_problem():
    values = [0, 0.4j, 0.41j, -0.6]
    problem = disguised(*(jordan(value, 2) for value in values), np.diag(np.arange(2.0, 50)))
    return problem, UNIT, np.repeat(values, 2), 1e-11


@kind
def triangular_and_defective():
    return standard(jordan(0, 4)), UNIT, [0] * 4, 1e-12


@variants(dense=50, sparse=120)
def long_and_short_chains_undisguised(others):
    chains = [jordan(0.3, order) for order in (4, 2, 1)]
    return standard(block_diag(*chains, np.diag(2.0 + np.arange(others)))), UNIT, [0.3] * 7, 1e-12


@variants(order_2=2, order_7=7, order_20=20)
def multiple_zero(order):
    return scalar(f"(z - 0.3)^{order}*(z + 0.5)"), UNIT, [0.3] * order + [-0.5], 1e-12


@kind
def multiple_zeros_by_cancellation():
    problem = pv.Problem.from_tensors([[[1.0]]], [lambda z: cmath.cos(z) - 1])
    return problem, pv.Circle(1, 8), np.repeat([-2 * np.pi, 0, 2 * np.pi], 2), 1e-10


@kind
def simple_zero_by_cancellation():
    problem = pv.Problem.from_tensors([[[1.0]]], [lambda z: (z + 1000) ** 2 - 1000.25**2])
    return problem, UNIT, [0.25], 1e-11


@variants(gap_1e3=1e-3, gap_1e7=1e-7, gap_1e12=1e-12)
def close_pair(gap):
    values = [0.3, 0.3 + gap, -0.5]
    return disguised(np.diag(values)), UNIT, values, max(gap * 1e-6, 1e-14)


@variants(gap_1e3=1e-3, gap_1e6=1e-6, gap_1e11=1e-11)
def close_pair_with_one_eigenvector(gap):
    return scalar(f"(z - 0.3)*(z - 0.3 - {gap})"), UNIT, [0.3, 0.3 + gap], gap / 1000


@kind
def nearly_defective():
    problem = disguised([[0.3, 1], [0, 0.30001]], [[-0.5]])
    return problem, UNIT, [0.3, 0.30001, -0.5], 1e-9


@kind
def tight_cluster_of_more_than_the_probes():
    values = 0.3 + 1e-8 * np.arange(70)
    return disguised(np.diag(values)), UNIT, values, 1e-13


@kind
def several_with_one_eigenvector():
    rows = [["cos(5*z)", "1"], ["cos(5*z)", "z - 3"]]
    return pv.Problem.from_matrix(rows), UNIT, np.pi / 10 * np.array([-3, -1, 1, 3]), 1e-12


@kind
def rows_without_z():
    rows = [["z^2", "1", "0"], ["1", "0", "-1"], ["0", "1", "0.25"]]
    return pv.Problem.from_matrix(rows), UNIT, [-0.5, 0.5], 1e-12


@kind
def no_z_at_all():
    return pv.Problem.from_tensors([[[1, 2], [3, 4]]]), UNIT, [], 1e-12


@variants(small=1e-12, plain=1.0, large=1e12)
def scaled(stretch):
    tensors, values = quadratic(8)
    rows, columns = 10 ** np.random.default_rng(0).uniform(-15, 15, (2, 8))
    tensors = tensors * rows[:, None] * columns / stretch ** np.arange(3)[:, None, None]
    values = stretch * values[abs(values) < 1]
    return pv.Problem.from_tensors(tensors), pv.Circle(0, stretch), values, 1e-11 * stretch


@variants(gap_1e5=1e-5, gap_1e9=1e-9, gap_1e13=1e-13)
def just_inside_and_just_outside(gap):
    inside, outside = (1 - gap) * np.array([1, cmath.exp(1j)]), (1 + gap) * np.array([-1, 1j**0.7])
    return disguised(np.diag([*inside, *outside, 0.2])), UNIT, [*inside, 0.2], 1e-13


@kind
def double_just_inside_between_nodes():
    value = (1 - 1e-6) * cmath.exp(1j * np.pi / 64)
    return disguised(jordan(value, 2), [[3]]), UNIT, [value] * 2, 1e-11


@kind
def eigenvalue_beside_a_pole_outside():
    place = cmath.exp(0.3j)
    functions = [lambda z: 1, lambda z: 2e-6 * place / (z - place * (1 + 1e-6))]
    problem = pv.Problem.from_tensors([[[1.0]], [[1.0]]], functions)
    return problem, UNIT, [place * (1 - 1e-6)], 1e-12


@kind
def callables():
    matrix = np.random.default_rng(2).normal(size=(5, 5))
    problem = pv.Problem.from_tensors([np.eye(5), -matrix], [lambda z: z, lambda z: cmath.exp(-z)])
    values = lambertw(np.linalg.eigvals(matrix)[:, None], np.arange(-5, 6)).ravel()
    return problem, pv.Circle(0, 9), values[abs(values) < 9], 1e-11


@kind
def special_function():
    return scalar("besselj(0, z)"), pv.Ellipse(30, 29, 3), jn_zeros(0, 19), 1e-11


@kind
def dense():
    tensors, values = quadratic(150)
    return pv.Problem.from_tensors(tensors), pv.Circle(0, 0.4), values[abs(values) < 0.4], 1e-11


@kind
def large_and_sparse():
    n = 3000
    problem = pv.Problem.from_tensors([laplacian(n), -sparse.eye_array(n)])
    values, contour = laplacian_values(n), pv.Circle(1, 0.01)
    return problem, contour, values[contour.contains(values)], 1e-13


@kind
def far_from_normal():
    """T is singular in norm all over the region, and yet its determinant is accurate."""
    matrix = sparse.diags_array([1.0, 2.0], offsets=[-1, 1], shape=(200, 200))
    values = 8**0.5 * np.cos(np.arange(1, 201) * np.pi / 201)
    problem = pv.Problem.from_tensors([matrix, -sparse.eye_array(200)])
    return problem, pv.Circle(1, 0.1), values[abs(values - 1) < 0.1], 1e-10


@kind
def sparse_with_symmetry():
    """The Laplacian on a square, most of whose eigenvalues are double."""
    matrix = sparse.kronsum(laplacian(20), laplacian(20))
    problem = pv.Problem.from_tensors([matrix, -sparse.eye_array(400)])
    values = np.add.outer(laplacian_values(20), laplacian_values(20)).ravel()
    return problem, pv.Circle(0, 0.7), values[values < 0.7], 1e-12


@pytest.mark.parametrize("name", KINDS)
@merged_by_rounding
def test_every_eigenvalue_is_found_and_counted(name):
    problem, contour, expected, tolerance = KINDS[name]()
    result = pv.solve(problem, contour, seed=0, workers=1)
    assert_same_values(with_multiplicity(result), expected, tolerance)
    assert (result.complete, result.count, result.paths) == (True, len(expected), 0)
    assert (result.backward_errors < 1e-13).all()
    assert not result.on_contour.any()


@pytest.mark.parametrize(
    ("name", "multiplicities"),
    [
        ("semisimple_fivefold", [1] * 5),
        ("semisimple_more_than_the_probes", [1] * 70),
        ("defective_order_5", [5]),
        ("defective_mixed", [1, 1, 4]),
        ("long_and_short_chains_undisguised_dense", [1, 1, 5]),
        ("long_and_short_chains_undisguised_sparse", [1, 1, 5]),
        ("multiple_zero_order_7", [7]),
    ],
)
@merged_by_rounding
def test_the_entries_of_a_multiple_eigenvalue_are_a_basis_of_its_eigenspace(name, multiplicities):
    problem, contour, _, _ = KINDS[name]()
    result = pv.solve(problem, contour, seed=1, workers=1)
    multiple = abs(result.eigenvalues - 0.3) < 1e-9
    assert sorted(result.multiplicities[multiple]) == multiplicities
    assert np.linalg.cond(result.eigenvectors[:, multiple]) == pytest.approx(1)
    assert result.residuals.max() < 1e-12
    assert np.isinf(result.conditions[multiple]).all()
    assert np.isfinite(result.conditions[~multiple]).all()


def test_noise_of_another_cause_merges_no_eigenvalues():
    """Whether a circle is too noisy is a matter of chance here, so one seed shows little."""
    problem, contour, expected, tolerance = KINDS["huge_region_with_eigenvalues_at_infinity"]()
    for seed in range(10):
        result = pv.solve(problem, contour, seed=seed, workers=1)
        assert_same_values(with_multiplicity(result), expected, tolerance)
