"""Small problems of every kind, against the same equations written out and solved in full."""

import warnings

import numpy as np
import pytest
from support import assert_same_values, with_multiplicity

import pepv_hc as pv
from pepv_hc._routes.low_rank import ends, search

REGION = pv.Circle(0.1, 2.6)


def draw(seed, *shape, complex_=False):
    """Few digits, so that the written-out equations hold exactly the same numbers."""
    parts = np.random.default_rng(seed).normal(size=(2, *shape)).round(2)
    return parts[0] + 1j * parts[1] if complex_ else parts[0]


def form(row):
    return "(" + " + ".join(f"({c}) * x{j + 1}" for j, c in enumerate(row.tolist())) + ")"


def written_out(matrices, left, right, terms, norm, mass, region=REGION):
    """The eigenvalues in the region, with x and -x as two solutions."""
    for j, column in enumerate(right.T):
        terms = [term.replace(f"y{j + 1}", form(column)) for term in terms]
    rows = [
        " + ".join(
            [f"z^{k} * {form(matrix[i])}" for k, matrix in enumerate(matrices)]
            + [f"({c}) * ({term})" for c, term in zip(left[i].tolist(), terms, strict=True)]
        )
        for i in range(len(left))
    ]
    if norm is None:
        problem = pv.Problem.from_equations(rows)
    else:
        square = " + ".join(f"x{i + 1} * {form(row)}" for i, row in enumerate(mass))
        problem = pv.Problem.from_system([*rows, f"{square} = {norm**2}"])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pv.PepvWarning)  # Of a continuum.
        result = pv.solve(problem, region, route="full", seed=0, workers=1)
    assert result.complete
    return with_multiplicity(result)


def check(matrices, left, right, terms, *, norm=1, mass=None, odd=True):
    problem = pv.Problem.low_rank(
        matrices, left=left, right=right, terms=terms, norm=norm, mass=mass
    )
    result = pv.solve(problem, REGION, seed=1, workers=1)
    mass = np.eye(len(left)) if mass is None else mass
    expected = written_out(matrices, left, right, terms, norm, mass)
    found = np.repeat(with_multiplicity(result), 2 if odd and norm else 1)
    assert result.complete and result.count == result.multiplicities.sum() > 0
    assert_same_values(found, expected, 1e-7)
    for z, x in zip(result.eigenvalues, result.eigenvectors.T, strict=True):
        y = {f"y{j + 1}": value for j, value in enumerate(x @ right)}
        g = np.array([eval(term.replace("^", "**"), y) for term in terms])
        residual = sum(z**k * matrix @ x for k, matrix in enumerate(matrices)) + left @ g
        assert abs(residual).max() < 1e-10 * (1 + abs(x).max()) ** 3
        assert abs(x @ mass @ x - norm**2 if norm else np.vdot(x, x) - 1) < 1e-9
    return result


def pencil(matrix):
    return [matrix, -np.eye(len(matrix))]


@pytest.mark.parametrize(
    ("terms", "norm", "odd"),
    [
        (["y1^3", "2*y2^3"], 1, True),
        (["y1^2 + y2", "y2^2 - 1"], 2, False),
        (["y1*y2^2", "y1^2*y2"], 1, True),
        (["y1*y2", "0"], 1, False),
        (["y1^3/(1 + y1^2)", "y2"], 1, True),
        (["y1^2/y2", "y2^2/(y1 + y2)"], None, True),
    ],
)
def test_kinds_of_terms(terms, norm, odd):
    check(pencil(draw(0, 3, 3)), draw(1, 3, 2), draw(2, 3, 2), terms, norm=norm, odd=odd)


def test_a_complex_quadratic_problem_with_a_mass():
    matrices, mass = list(draw(3, 3, 3, 3, complex_=True)), draw(4, 3, 3, complex_=True)
    left, right = draw(5, 2, 3, 1, complex_=True)
    check(matrices, left, right, ["y1^3"], norm=2, mass=mass)


def test_dependent_columns():
    twice = draw(6, 3, 1) * [1, 2]
    check(pencil(draw(7, 3, 3)), twice, draw(8, 3, 2), ["y1^3", "y2^3"])
    check(pencil(draw(7, 3, 3)), draw(8, 3, 2), twice, ["y1^3", "y2"])


CHAIN = np.eye(3, k=1) + np.eye(3, k=-1)
MIDDLE = np.array([[0.0], [1], [0]])


@pytest.mark.parametrize(("left", "right"), [(MIDDLE, draw(9, 3, 1)), (draw(9, 3, 1), MIDDLE)])
def test_a_mode_that_only_one_side_sees(left, right):
    check(pencil(CHAIN), left, right, ["y1^3"])


def test_an_unseen_mode_with_solutions_at_infinity():
    result = check(pencil(CHAIN), MIDDLE, MIDDLE, ["y1^3"])
    assert "2 of its zeros are at infinity" in result.evidence[-1]
    mode = np.argmin(abs(result.eigenvalues))
    assert result.real[mode] and not result.toric[mode]


def test_pairs_built_on_an_unseen_mode():
    a = np.array([[1.0], [0], [1]])
    result = check(pencil(np.diag([-1, 0.5, 1])), a, a, ["y1^3"])
    assert np.sum(abs(result.eigenvalues - 0.5) < 1e-12) == 3


def test_a_double_mode_gives_a_triple_pair():
    a = np.array([[1.0], [2], [1]])
    result = check(pencil(np.diag([-1, 0.5, 0.5])), a, a, ["y1^3"])
    assert result.multiplicities.max() == 3


def test_two_unseen_modes_make_a_continuum():
    a = np.array([1.0, 0, 0, 1])
    matrices = pencil(np.diag([-1, 0.5, 0.5, 1]))
    problem = pv.Problem.low_rank(matrices, left=a, right=a, terms="y1^3", norm=1)
    with pytest.warns(pv.PepvWarning, match=r"continuum of eigenvectors at z = 0\.5,"):
        result = pv.solve(problem, REGION, seed=0, workers=1)
    seen = check(pencil(np.diag([-1.0, 1])), np.ones((2, 1)), np.ones((2, 1)), ["y1^3"])
    assert result.complete
    assert_same_values(result.eigenvalues, seen.eigenvalues, 1e-10)


def chain(n):
    return 2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)


@pytest.mark.parametrize(
    ("n", "sites", "terms", "odd"),
    [
        (4, [1, 2], ["y1^3", "y2^3"], True),
        (5, [1, 3], ["y1^2", "y2^2"], False),
        (4, [1, 2], ["y1^3/(1 + y1^2)", "y2^3/(1 + y2^2)"], True),
    ],
)
def test_pieces_that_share_an_eigenvalue_give_solutions_at_infinity(n, sites, terms, odd):
    at = np.eye(n)[:, sites]
    result = check(pencil(chain(n)), at, at, terms, odd=odd)
    assert "of its zeros are at infinity" in result.evidence[-1]


def test_solutions_at_infinity_with_a_branch_point_near_the_region():
    at, terms, disc = np.eye(4)[:, 1:3], ["y1^3", "y2^3"], pv.Circle(4, 3)
    matrices = pencil(chain(4))
    problem = pv.Problem.low_rank(matrices, [1, "sqrt(z)"], left=at, right=at, terms=terms, norm=1)
    result = pv.solve(problem, disc, seed=0, workers=1)
    roots = written_out(matrices, at, at, terms, 1, np.eye(4), pv.Circle(2, 1.5))
    assert result.complete
    assert_same_values(np.repeat(result.eigenvalues, 2), roots[disc.contains(roots**2)] ** 2, 1e-9)


def test_paths_that_the_endgame_loses_leave_the_result_incomplete(monkeypatch):
    monkeypatch.setattr(ends, "closed_cycles", lambda *_: [])
    monkeypatch.setattr(search, "_MOST_FAILURES", 2)
    problem = pv.Problem.low_rank(pencil(CHAIN), left=MIDDLE, right=MIDDLE, terms="y1^3", norm=1)
    with pytest.warns(pv.IncompleteWarning, match="2 of the 7 pairs"):
        assert not pv.solve(problem, REGION, seed=0, workers=1, max_regions=1).complete


def test_a_mode_on_which_the_terms_are_not_defined_is_no_pair():
    a = np.array([[1.0, 2], [0, 0], [1, -1]])
    result = check(pencil(np.diag([-1, 0.5, 1])), a, a, ["y1^2/y2", "y2^2/y1"], norm=None)
    assert abs(result.eigenvalues - 0.5).min() > 1e-3


def test_homogeneous_terms_with_a_norm_only_scale_the_vectors():
    parts = {"left": draw(1, 3, 2), "right": draw(2, 3, 2), "terms": ["y1^2/y2", "y1"]}
    free, scaled = (
        pv.solve(pv.Problem.low_rank(pencil(draw(0, 3, 3)), **parts, norm=norm), REGION, seed=0)
        for norm in (None, 3)
    )
    assert_same_values(scaled.eigenvalues, free.eigenvalues, 1e-12)
    assert np.allclose((scaled.eigenvectors**2).sum(axis=0), 9)


def test_weak_terms_have_long_complex_eigenvectors_too():
    """As the term vanishes, the pairs tend to the modes and to solutions with xᵀx = 0."""
    values, a = np.array([-1, 0.3, 1.2]), np.array([1, 0.7, 1.1])
    problem = pv.Problem.low_rank(
        pencil(np.diag(values)), left=a, right=a, terms="1e-9 y1^3", norm=1
    )
    result = pv.solve(problem, pv.Circle(0, 3), seed=0, workers=1)
    others = [np.poly(np.repeat(np.delete(values, j), 2)) for j in range(3)]
    assert result.complete
    assert_same_values(result.eigenvalues, [*values, *np.roots(a**2 @ others)], 1e-7)


def test_without_a_count_the_pairs_are_returned_as_incomplete():
    """The corner block of the inverse of a tridiagonal matrix has rank one."""
    matrices, unit = (
        pencil(np.diag([-1.0, 0, 0.5, 1]) + np.eye(4, k=1) + np.eye(4, k=-1)),
        np.eye(4),
    )
    parts = unit[:, :2], unit[:, 2:], ["y1^2", "y2^2"]
    problem = pv.Problem.low_rank(matrices, left=parts[0], right=parts[1], terms=parts[2], norm=1)
    with pytest.warns(pv.IncompleteWarning, match="there is no count"):
        result = pv.solve(problem, REGION, seed=0, workers=1, max_regions=1)
    assert result.count is None
    assert_same_values(result.eigenvalues, written_out(matrices, *parts, 1, unit), 1e-7)


@pytest.mark.parametrize("asymmetry", [1e-4, 1e-7, 1e-9, 1e-11])
def test_a_nearly_symmetric_problem_is_complete_only_with_its_huge_pairs(asymmetry):
    matrices = pencil(CHAIN + np.diag([asymmetry, 0, 0]))
    problem = pv.Problem.low_rank(matrices, left=MIDDLE, right=MIDDLE, terms=["y1^3"], norm=1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pv.IncompleteWarning)
        result = pv.solve(problem, REGION, seed=0, workers=1, max_regions=2)
    # One term gives 3n - 2 pairs, and here all are in the region.
    assert result.complete == (result.multiplicities.sum() == 7)
