"""Sparse factors, whichever ordering the pattern is given."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import splu

from pepv_hc._family.matrices import Factors, _transpositions


def shifted_laplacian(side, shift):
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    return sparse.csc_array(sparse.kronsum(line, line) - shift * sparse.eye_array(side**2).tocsr())


@pytest.mark.parametrize("shift", [0.05 + 1e-3j, 2 + 1e-9j, 3 + 1e-13j, 4 + 1e-12j, 4 + 0j])
@pytest.mark.parametrize("symmetric", [True, False])
def test_factors_are_accurate_even_where_diagonal_pivots_are_tiny(shift, symmetric, monkeypatch):
    monkeypatch.setattr("pepv_hc._family.matrices._ORDERED_FROM", 0)
    matrix = shifted_laplacian(12, shift) + 1e-2 * sparse.eye_array(144, k=5 * (not symmetric))
    matrix = sparse.csc_array(matrix + sparse.diags_array(-1e-2 * (np.arange(144) % 7 > 0)))
    factors, right = Factors(matrix.copy()), np.ones((144, 1), complex)
    solution = factors.solve(right)
    assert np.linalg.norm(matrix @ solution - right) < 1e-13 * np.linalg.norm(solution)
    sign, log = np.linalg.slogdet(matrix.toarray())
    error = 1e-14 * np.linalg.cond(matrix.toarray()) + 1e-12
    assert abs(np.exp(factors.log_det() - log) - sign) < error


def test_the_sign_of_a_permutation():
    rng = np.random.default_rng(0)
    for n in rng.integers(1, 40, 200):
        order = rng.permutation(n)
        assert (-1) ** _transpositions(order) == np.linalg.det(np.eye(n)[order])


def test_a_symmetric_pattern_gets_smaller_factors():
    matrix = shifted_laplacian(40, 0.05 + 1e-3j)
    assert Factors(matrix.copy())._sparse.nnz < 0.8 * splu(matrix).nnz
