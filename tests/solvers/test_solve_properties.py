"""Laws that `solve` must obey on random problems."""

from math import comb

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_same_values, with_multiplicity

import pepv_hc as pv

quick = settings(max_examples=20, deadline=None, derandomize=True, database=None)
seeds = st.integers(0, 2**31)
DISC = pv.Circle(0.1j, 0.8)


@st.composite
def random_tensors(draw, largest=4):
    n, d, e = draw(st.integers(2, largest)), draw(st.integers(0, 2)), draw(st.integers(1, 3))
    return normal(np.random.default_rng(draw(seeds)), e + 1, *[n] * (d + 2))


def normal(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def values(tensors, contour=DISC, seed=0):
    result = pv.solve(pv.Problem.from_tensors(tensors), contour, seed=seed)
    assert result.complete and result.count == result.multiplicities.sum()
    return with_multiplicity(result)


@quick
@given(random_tensors(), seeds)
def test_a_planted_pair_is_found(tensors, seed):
    rng = np.random.default_rng(seed)
    x, z = normal(rng, tensors.shape[1]), 0.7 * rng.random() * np.exp(6.3j * rng.random())
    rows = np.tensordot(z ** np.arange(len(tensors)), tensors, 1)
    while rows.ndim > 1:
        rows = rows @ x
    tensors[(0, slice(None), *[0] * (tensors.ndim - 2))] -= rows / x[0] ** (tensors.ndim - 2)
    result = pv.solve(pv.Problem.from_tensors(tensors), DISC, seed=seed)
    k = np.argmin(np.abs(result.eigenvalues - z))
    assert abs(result.eigenvalues[k] - z) < 1e-9
    assert abs(result.eigenvectors[:, k].conj() @ x) > (1 - 1e-12) * np.linalg.norm(x)


@quick
@given(random_tensors(), seeds)
def test_a_change_of_basis_and_of_row_scales_changes_nothing(tensors, seed):
    rng, n = np.random.default_rng(seed), tensors.shape[1]
    basis = np.linalg.qr(normal(rng, n, n))[0] * 10 ** rng.uniform(-3, 3, n)
    changed = tensors
    for _ in range(tensors.ndim - 2):
        changed = np.tensordot(changed, basis, (2, 0))
    changed = np.einsum("ki...,i->ki...", changed, 10 ** rng.uniform(-9, 9, n))
    assert_same_values(values(changed, seed=seed), values(tensors), 1e-9)


@quick
@given(random_tensors(), st.complex_numbers(max_magnitude=3))
def test_eigenvalues_move_with_a_shift_of_z(tensors, shift):
    powers = range(len(tensors))
    binomials = [[comb(k, j) * (-shift) ** max(k - j, 0) for k in powers] for j in powers]
    moved = values(np.tensordot(binomials, tensors, 1), pv.Circle(DISC.center + shift, DISC.radius))
    assert_same_values(moved, values(tensors) + shift, 1e-9)


@quick
@given(random_tensors(), st.floats(-0.5, 0.5))
def test_the_halves_of_a_region_add_up(tensors, cut):
    low, high = -0.7 - 0.6j, 0.7 + 0.6j
    left = values(tensors, pv.Rectangle(low, complex(cut, high.imag)))
    right = values(tensors, pv.Rectangle(complex(cut, low.imag), high))
    assert_same_values(np.append(left, right), values(tensors, pv.Rectangle(low, high)), 1e-9)


@quick
@given(random_tensors(), seeds)
def test_solve_agrees_with_solve_all(tensors, seed):
    everything = pv.solve_all(pv.Problem.from_tensors(tensors), seed=seed).eigenvalues
    n, degree = tensors.shape[1], tensors.ndim - 2
    assert len(everything) == (len(tensors) - 1) * n * degree ** (n - 1)
    assert_same_values(values(tensors, seed=seed), everything[DISC.contains(everything)], 1e-9)


@quick
@given(random_tensors(largest=3), seeds)
def test_solve_agrees_with_solve_all_on_sparse_problems(tensors, seed):
    """Zero coordinates and multiple eigenvalues arise by themselves here."""
    n = tensors.shape[1]
    rng = np.random.default_rng(seed)
    kept = rng.random(tensors.shape[1:]) < 2 / n ** (tensors.ndim - 2)
    rows = np.arange(n)
    kept[(rows, *[rows] * (tensors.ndim - 3), (rows + 1) % n)] = True
    kept[(rows, *[rows] * (tensors.ndim - 2))] = True
    problem = pv.Problem.from_tensors(tensors * kept)
    everything = with_multiplicity(pv.solve_all(problem, seed=seed))
    found = with_multiplicity(pv.solve(problem, DISC, seed=seed))
    assert_same_values(found, everything[DISC.contains(everything)], 1e-7)
