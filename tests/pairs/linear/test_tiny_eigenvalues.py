"""Eigenvalues far below the size of the region come back apart, and multiple ones stay whole."""

import numpy as np
import pytest
from scipy import sparse
from support import assert_same_values, with_multiplicity

import pepv_hc as pv

# The input is rounded on purpose, so remarks on that are expected.
pytestmark = pytest.mark.filterwarnings("ignore:Pairs that the rounded numbers")

CALLABLES = [np.exp, lambda z: -z * np.exp(z)]


def solved(matrix, seed, functions=("1", "-z")):
    problem = pv.Problem.from_tensors([matrix, sparse.eye_array(matrix.shape[0])], functions)
    result = pv.solve(problem, pv.Circle(0, 1), seed=seed, workers=1)
    assert result.complete
    return result


def assert_eigenvalues(result, expected):
    assert_same_values(with_multiplicity(result), expected, 1e-11 * np.abs(expected) + 1e-140)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("divisor", [np.e, np.pi])
def test_a_rounded_diagonal(divisor, seed):
    values = np.array([1e-30, 2e-30, 0.5]) / divisor
    assert_eigenvalues(solved(np.diag(values), seed), values)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["scales", "callables", "repeated", "triangular", "sparse"])
def test_random_tiny_eigenvalues(kind, seed):
    rng = np.random.default_rng(seed)
    exponents = rng.uniform(10, 100, 3 if kind in ("scales", "callables") else 1)
    values = np.append(rng.normal(size=3) * 10**-exponents, 1 / np.e)
    if kind == "repeated":
        values = np.append(values, [0, values[0]])
    matrix = np.diag(values)
    if kind == "triangular":
        matrix += np.triu(rng.normal(size=matrix.shape), 1)
    if kind == "sparse":
        matrix = sparse.diags_array(np.append(values, 2 + rng.random(100)))
    result = solved(matrix, seed, CALLABLES if kind == "callables" else ["1", "-z"])
    assert_eigenvalues(result, values)
    assert len(result) == len(values)


@pytest.mark.parametrize("coupling", [1, 1e-40])
@pytest.mark.parametrize(("value", "order"), [(0, 2), (0, 4), (0, 8), (np.e * 1e-40, 3)])
def test_a_tiny_defective_eigenvalue_has_one_eigenvector(value, order, coupling):
    rng = np.random.default_rng(order)
    values = np.append(np.full(order, value), 1 / np.e)
    matrix = np.diag(values)
    matrix[:order, :order] += coupling * np.triu(rng.uniform(0.5, 3, (order, order)), 1)
    mixed = rng.permutation(order + 1)
    result = solved(matrix[mixed][:, mixed], seed=0)
    assert_eigenvalues(result, values)
    assert len(result) == 2
