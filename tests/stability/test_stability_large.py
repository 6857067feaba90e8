"""Low-rank and large linear problems, against a dense solver on the tangent space."""

import numpy as np
import pytest
import scipy.linalg
from scipy.sparse import diags_array

import pepv_hc as pv
from pepv_hc._stability import run


def string(n):
    """Linear finite elements, and the values at two points."""
    h, ones = 1 / (n + 1), np.ones(n)
    A = diags_array([-ones[1:], 2 * ones, -ones[1:]], offsets=[-1, 0, 1]) / h
    M = diags_array([ones[1:], 4 * ones, ones[1:]], offsets=[-1, 0, 1]) * h / 6
    points = np.zeros((n, 2))
    points[[n // 4, 2 * n // 3], [0, 1]] = 1
    return A, M, points


@pytest.fixture(scope="module")
def impurities():
    A, M, R = string(40)
    terms = ["-6 y1^3", "-5 y2^3"]
    problem = pv.Problem.low_rank([A, -M], left=R, right=R, terms=terms, norm=1, mass=M)
    result = pv.solve(problem, pv.Interval(-1500, 400), seed=0, workers=1)
    spectra = []
    for z, x in zip(result.eigenvalues.real, result.eigenvectors.real.T, strict=True):
        hessian = (A - z * M).toarray() + R * ([-18, -15] * (x @ R) ** 2) @ R.T
        tangent = scipy.linalg.null_space((M @ x)[None])
        spectra.append(scipy.linalg.eigvalsh(*(tangent.T @ B @ tangent for B in (hessian, M))))
    return problem, result, np.array(spectra)[result.real]


@pytest.mark.parametrize("all_up_to", [500, 20])
@pytest.mark.parametrize("rate", [-1, 2])
def test_the_index_with_a_mass_matrix(impurities, monkeypatch, all_up_to, rate):
    monkeypatch.setattr(run, "_ALL_EXPONENTS", all_up_to)
    problem, result, spectra = impurities
    found = pv.stability(problem, result, rate=rate)
    assert found.unstable[result.real].tolist() == (rate * spectra > 0).sum(axis=1).tolist()
    assert len(set(found.unstable.tolist())) > 3 and not found.undecided.any()
    exponents, errors = found.exponents[result.real], found.errors[result.real]
    listed = np.isfinite(exponents)
    assert listed.sum(axis=1).min() == 39 if all_up_to > 40 else listed.sum(axis=1).max() <= 24
    np.testing.assert_allclose(exponents[:, 0], (rate * spectra).max(axis=1))
    distances = np.abs(exponents[:, :, None] - rate * spectra[:, None]).min(axis=2)
    assert (distances <= errors)[listed].all() and distances[listed].max() < 1e-7


def test_a_long_string():
    A, M, _ = string(3000)
    problem = pv.Problem.from_tensors([-A, M])
    result = pv.solve(problem, pv.Interval(9000, 10500), seed=0, workers=1)
    modes = np.sqrt(result.eigenvalues.real).astype(float) / np.pi
    assert (
        pv.stability(problem, result, rate=-1).unstable.tolist() == [30, 31] == [*modes.round() - 1]
    )
    assert pv.stability(problem, result, rate=-1j).stable.all()
    drift = pv.Problem.from_tensors([A + diags_array([np.ones(2999)], offsets=[1]), -M])
    with pytest.raises(pv.TooLargeError, match="not Hermitian"):
        pv.stability(drift, result, rate=-1)
