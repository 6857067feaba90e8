"""The two counts of the contour route, against answers that share no code with them."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.linalg
from support import assert_same_values

import pepv_hc as pv
from pepv_hc._backends import get_backend
from pepv_hc._contours import geometry
from pepv_hc._problem.problem import model_of
from pepv_hc._routes.curve.cost import contour_cost
from pepv_hc._routes.curve.finder import NonlinearFinder
from pepv_hc._routes.curve.resultant import LogDerivative
from pepv_hc._tracking.runner import running

DISC = pv.Circle(0, 1)


def examined(problem, contour, backend="embedded"):
    """The finder, its verdict on the contour, and the count by Poisson's formula."""
    with running(seed=0, backend=backend, workers=1) as runner:
        finder = NonlinearFinder(model_of(problem).lifted, contour, runner)
        verdict = finder.examine(contour)
        if finder._first.log_derivative:
            finder._first.count = None
            finder._first.count_by_poisson()
    return finder, verdict, finder._first.count


def products(degrees, rng, *, real):
    """Row i is a product of degrees[i] linear forms (A + zB) x, so the eigenvalues are those of
    the pencils that take one form from each row."""
    n = len(degrees)
    forms = [
        rng.normal(size=(d, 2, n)) + 1j * (not real) * rng.normal(size=(d, 2, n)) for d in degrees
    ]

    def text(a, b):
        terms = (
            f"({p.real} + {p.imag}*I + z*({q.real} + {q.imag}*I))"
            for p, q in zip(a, b, strict=True)
        )
        return "(" + " + ".join(f"{term}*x{j + 1}" for j, term in enumerate(terms)) + ")"

    problem = pv.Problem.from_equations(["*".join(text(*form) for form in row) for row in forms])
    pencils = (
        np.array([row[k] for row, k in zip(forms, choice, strict=True)])
        for choice in np.ndindex(*degrees)
    )
    return problem, np.concatenate([scipy.linalg.eigvals(p[:, 0], -p[:, 1]) for p in pencils])


def repv(n, rng):
    """A REPv with one ratio, and the eigenvalues of its lifted form as a two-parameter problem."""
    a, b, t = rng.normal(size=(3, n, n))
    r, s = rng.normal(size=(2, n))
    rows = [np.vstack(pair) for pair in ((a, r), (b, 0 * r), (t, -s))]
    # Two square projections of the (n + 1) × n problem share its solutions, and have others.
    p, q = ([m @ part for part in rows] for m in rng.normal(size=(2, n, n + 1)))
    z, vectors = scipy.linalg.eig(
        np.kron(p[2], q[0]) - np.kron(p[0], q[2]), np.kron(p[1], q[2]) - np.kron(p[2], q[1])
    )
    symmetric = [np.allclose(v, v.T, atol=1e-7) for v in vectors.T.reshape(-1, n, n)]
    return pv.Problem.rational(a, b, [t], [r], [s]), z[symmetric]


def exact_samples(contour, zeros, nodes=64):
    z = geometry.point(contour, np.append(np.arange(nodes), -0.41) / nodes)
    values = (1 / (z[:, None] - zeros)).sum(axis=1)
    return LogDerivative(contour, values[:-1], z[-1], values[-1])


def ones(z):
    return np.ones(len(z), int)


@pytest.mark.parametrize("kind", [(2, 2, 2), (1, 3, 2), (3, 2), "rational"])
def test_the_sheets_give_the_logarithmic_derivative_of_the_resultant(kind):
    rng = np.random.default_rng(1)
    problem, zeros = repv(5, rng) if kind == "rational" else products(kind, rng, real=False)
    finder, verdict, poisson = examined(problem, DISC)
    sampled = finder._first.log_derivative
    exact = exact_samples(DISC, zeros, len(sampled.values))
    assert np.allclose(sampled.values, exact.values, rtol=1e-7, atol=1e-7)
    assert verdict.settled and verdict.count == poisson == DISC.contains(zeros).sum()


@pytest.mark.parametrize(
    ("contour", "symmetric"),
    [
        (pv.Circle(0.2, 0.9), True),
        (pv.Ellipse(-0.1, (1.2, 0.6)), True),
        (pv.Rectangle(-1 - 0.7j, 0.8 + 0.7j), True),
        (pv.Circle(0.2 + 1e-9j, 0.9), False),
    ],
)
def test_half_of_a_symmetric_contour_gives_all_its_samples(contour, symmetric):
    problem, zeros = products((2, 2, 2), np.random.default_rng(2), real=True)
    finder, verdict, poisson = examined(problem, contour)
    samples = finder._first
    assert samples.symmetric == symmetric
    assert verdict.settled and verdict.count == poisson == contour.contains(zeros).sum()
    samples.double()
    exact = exact_samples(contour, zeros, samples.nodes)
    assert np.allclose(samples.log_derivative.values, exact.values, rtol=1e-7, atol=1e-7)
    found = finder.pool.zeros.z
    assert_same_values(found[contour.contains(found)], zeros[contour.contains(zeros)], 1e-9)


def test_a_complex_function_of_z_breaks_the_symmetry():
    tensors = np.random.default_rng(3).normal(size=(2, 3, 3, 3))
    problem = pv.Problem.from_tensors(tensors, [lambda z: 1 + 0 * z, lambda z: np.exp(1j * z)])
    finder, verdict, poisson = examined(problem, DISC)
    assert not finder._first.symmetric
    assert verdict.settled and verdict.count == poisson


@pytest.mark.parametrize(
    "contour",
    [DISC, pv.Ellipse(0, (1, 0.3)), pv.Ellipse(0, (1, 0.002)), pv.Rectangle(-1 - 0.5j, 1 + 0.5j)],
)
@pytest.mark.parametrize("nodes", [32, 64])
def test_no_list_with_a_zero_missing_explains_the_samples(contour, nodes):
    """Not even with another, also missing, at the same distance on the other side."""
    rng = np.random.default_rng(4)
    for _ in range(200):
        edge = geometry.point(
            contour, rng.integers(64, size=1) / 64 + rng.normal() * 10 ** rng.uniform(-5, -1)
        )
        depth = 10 ** rng.uniform(-5, 0)
        hidden = edge * [1 - depth, 1 + depth * rng.uniform(0.5, 2)]
        known = rng.normal(size=20) + 1j * rng.normal(size=20)
        for missing in (hidden[:1], hidden):
            samples = exact_samples(contour, np.append(known, missing), nodes)
            assert not samples.is_explained_by(known, ones(known))


def test_a_list_must_have_the_right_places_and_multiplicities():
    zeros = np.array([0.3, 0.3, -0.5j, 0.999, 1.001j])
    samples = exact_samples(DISC, zeros)
    assert samples.is_explained_by(zeros[1:], np.array([2, 1, 1, 1]))
    assert not samples.is_explained_by(zeros[1:], np.array([1, 2, 1, 1]))
    assert samples.missing(zeros[2:], ones(zeros[2:])) == 2


def test_zeros_outside_that_alias_on_the_nodes_hide_none_inside():
    """The derivative of z (z^64 - 65) vanishes at all 64 nodes."""
    ring = 65 ** (1 / 64) * np.exp(2j * np.pi * np.arange(64) / 64)
    samples = exact_samples(DISC, np.append(ring, 0))
    assert np.abs(samples.values).max() < 1e-10
    assert not samples.is_explained_by(ring[:0], ones(ring[:0]))


def test_degrees_that_are_not_proportional_are_counted_by_poissons_formula():
    problem = pv.Problem.from_equations(
        ["x1^2 + z*x2^2 + 3*x1*x2*(x1 + x2)/(x1 - 2*x2)", "z*x1 - 2*x2 + x1*(x1 + x2)/(x1 - 2*x2)"]
    )
    finder, verdict, _ = examined(problem, pv.Circle(0, 3))
    assert finder._first.log_derivative is None
    assert verdict.settled and verdict.count == finder.found(pv.Circle(0, 3)) > 0


def test_where_h_may_be_noise_the_derivative_is_not_believed():
    problem = pv.Problem.from_equations(["x1^2 - x2^2", "x1^2 - (z^3 - 3*z^2 + 3*z)*x2^2"])
    finder, _, poisson = examined(problem, pv.Circle(1, 1e-3))
    assert finder._first.countable and finder._first.log_derivative is None
    assert poisson == 6


@pytest.mark.parametrize("call", range(2, 6))
@pytest.mark.parametrize("spoil", [lambda points: np.nan, lambda points: points[..., -1, :]])
def test_a_lost_or_doubled_path_does_not_change_poissons_count(call, spoil):
    problem, zeros = products((2, 2, 2), np.random.default_rng(6), real=False)
    inner, calls = get_backend("embedded"), itertools.count()

    def spoiled(paths):
        if next(calls) == call:
            paths.points[..., 0, :] = spoil(paths.points)
        return paths

    def plan(*arguments, **options):
        true = inner.plan(*arguments, **options)
        return SimpleNamespace(paths=true.paths, run=lambda *given: spoiled(true.run(*given)))

    backend = SimpleNamespace(
        name="faulty",
        threads_itself=False,
        plan=plan,
        carry=lambda *given: spoiled(inner.carry(*given)),
    )
    assert examined(problem, DISC, backend)[2] == DISC.contains(zeros).sum()
    assert next(calls) > call


def test_a_curve_of_many_sheets_starts_with_fewer_nodes_and_has_the_same_count():
    finder, verdict, poisson = examined(*pv.gallery.random_dense(11, seed=2))
    assert finder._first.first_nodes == 32
    assert verdict.settled and verdict.count == poisson > 20


def test_a_crowded_contour_stops_before_the_pencil():
    problem, zeros = products((2, 2, 2), np.random.default_rng(5), real=False)
    inside, estimates = DISC.contains(zeros), []
    with running(seed=0, backend="embedded", workers=1) as runner:
        lifted = model_of(problem).lifted
        finder = NonlinearFinder(lifted, DISC, runner, lambda k: estimates.append(k) or True)
        verdict = finder.examine(DISC)
        assert not verdict.settled and verdict.count is None and not len(finder.pool.zeros)
        assert abs(estimates[0] - inside.sum()) <= 2


def test_the_cost_is_known_before_any_tracking():
    rng = np.random.default_rng(0)
    large_repv = [
        rng.normal(size=shape) for shape in [(21, 21)] * 2 + [(2, 21, 21)] + [(2, 21)] * 2
    ]
    dense = contour_cost(model_of(pv.gallery.random_dense(12)[0]).lifted)
    assert dense.counted and dense.sheets == 2**11 < dense.paths < 10 * 2**11
    assert contour_cost(model_of(pv.Problem.rational(*large_repv)).lifted).counted
    assert not contour_cost(model_of(pv.gallery.sparse_resultant()[0]).lifted).counted
