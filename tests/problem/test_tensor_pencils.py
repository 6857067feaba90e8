"""The eigenpairs of a tensor with respect to another."""

from dataclasses import replace
from functools import reduce

import numpy as np
import pytest
from scipy.linalg import eigvals
from scipy.sparse import eye_array
from support import assert_same_values

import pepv_hc as pv
from pepv_hc import InputError, Problem

OPTIONS = {"seed": 0, "workers": 1}


def image(A, x):
    return reduce(np.matmul, [x] * (A.ndim - 1), A)


def drawn(m, k, n):
    rng = np.random.default_rng([m, k, n])
    return rng.normal(size=(n,) * m), rng.normal(size=(n,) * k)


@pytest.mark.parametrize(
    ("m", "k", "n"), [(4, 2, 3), (3, 2, 3), (4, 3, 3), (2, 4, 2), (6, 4, 2), (4, 4, 3), (3, 5, 1)]
)
def test_generic_tensors_have_the_known_number_of_pairs(m, k, n):
    A, B = drawn(m, k, n)
    problem = Problem.tensor(A, B=B)
    result = pv.solve_all(problem, **OPTIONS)
    assert result.complete and pv.certify(problem, result)
    assert len(result) == sum((m - 1) ** j * (k - 1) ** (n - 1 - j) for j in range(n))
    for z, x, real in zip(result.eigenvalues, result.eigenvectors.T, result.real, strict=True):
        assert image(A, x) == pytest.approx(z * image(B, x))
        assert (np.linalg.norm(x) if m == k else x @ image(B, x)) == pytest.approx(1)
        assert real == np.allclose(x.imag, 0)


def test_known_right_hand_sides():
    (A, B), (M, N) = drawn(3, 3, 3), drawn(2, 2, 4)
    B[:], B[range(3), range(3), range(3)] = 0, 1
    for problem, values in (
        (Problem.tensor(A, B=eye_array(3)), pv.solve_all(Problem.tensor(A), **OPTIONS).eigenvalues),
        (Problem.tensor(A, B=B), pv.solve_all(Problem.tensor(A, "H"), **OPTIONS).eigenvalues),
        (Problem.tensor(M, B=N), eigvals(M, N)),
    ):
        assert_same_values(pv.solve_all(problem, **OPTIONS).eigenvalues, values, 1e-10)


@pytest.mark.parametrize("route", ["full", "contour"])
def test_of_the_images_of_a_pair_one_in_the_region_is_listed(route):
    problem, disc = Problem.tensor(drawn(4, 3, 2)[0], B=drawn(4, 3, 2)[1]), pv.Circle(-1 + 1j, 1.5)
    images = np.outer(pv.solve_all(problem, **OPTIONS).eigenvalues, np.roots([1, 0, 0, -1]))
    result = pv.solve(problem, disc, route=route, **OPTIONS)
    assert result.complete and len(result) and disc.contains(result.eigenvalues).all()
    assert_same_values(
        result.eigenvalues**3, images[disc.contains(images).any(axis=1), 0] ** 3, 1e-9
    )


def test_proofs_know_the_images():
    A, B = drawn(4, 3, 2)
    problem, turns = Problem.tensor(A, B=B), np.exp([0, 2j * np.pi / 3])
    result = pv.solve_all(problem, **OPTIONS)
    twice = replace(
        result,
        eigenvalues=result.eigenvalues[0] * turns,
        eigenvectors=result.eigenvectors[:, :1] * turns,
        multiplicities=np.ones(2, int),
    )
    assert all("not distinct" in reason for reason in pv.certify(problem, twice).reasons)
    problem = Problem.tensor(A, B=B[0])
    assert pv.certify(problem, pv.solve_all(problem, **OPTIONS), complete=True).complete


@pytest.mark.parametrize("m", [4, 6])
def test_a_sweep_follows_pairs_whose_listed_image_changes(m):
    (A, B), t = drawn(m, 3, 2), np.linspace(0, 3, 7)
    first = pv.solve_all(Problem.tensor(A, B=B), **OPTIONS).eigenvalues
    family = pv.sweep(
        lambda t: Problem.tensor(A, B=np.exp(1j * t) * B), pv.Circle(0, 1e3), t, **OPTIONS
    )
    assert family.complete and not family.meetings
    assert np.allclose(family.branches**3, np.outer(np.exp(-1j * m * t), first**3))


@pytest.mark.parametrize(
    ("arguments", "B", "cause"),
    [
        ((np.eye(2),), None, "as B="),
        (("H",), np.eye(2), "only one of them"),
        ((), np.eye(3), "not in their length"),
        ((), [1, 2], r"B has shape \(2,\)"),
        ((), [[0, 1], [-1, 0]], "zero for every x"),
    ],
)
def test_bad_input(arguments, B, cause):
    with pytest.raises(InputError, match=cause):
        Problem.tensor(np.ones((2, 2, 2)), *arguments, B=B)
