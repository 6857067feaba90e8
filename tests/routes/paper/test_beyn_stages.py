"""The three stages, the file of traces, and the counts that need no tracking."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import assert_same_values, reference

import pepv_hc as pv
from pepv_hc._family.system import System
from pepv_hc._routes.paper.supports import lattice_index


@pytest.fixture(scope="module")
def problem():
    return pv.gallery.example_1_1()[0]


@pytest.fixture(scope="module")
def samples():
    return pv.traces(*pv.gallery.example_1_1(), nodes=64, seed=7)


def test_the_stages_make_up_beyn(problem, samples):
    staged = pv.extract(problem, samples, pv.moments(samples, 3))
    whole = pv.beyn(problem, samples.contour, nodes=64, blocks=3, seed=7)
    np.testing.assert_array_equal(staged.eigenvalues, whole.eigenvalues)
    np.testing.assert_array_equal(staged.eigenvectors, whole.eigenvectors)
    assert repr(samples).startswith("<Traces: 3 x 3 at 64 nodes of Ellipse(")


def test_moments_are_in_the_shifted_and_scaled_variable():
    scalar = pv.Problem.from_matrix([["z - 1001"]])
    samples = pv.traces(scalar, pv.Circle(1000, 4), nodes=64, probes=[[8]])
    np.testing.assert_allclose(pv.moments(samples, 2).ravel(), 2 / 4.0 ** np.arange(4))


def test_rank_tolerance_shuts_out_noise(problem, samples):
    noise = 1e-7 * np.random.default_rng(0).normal(size=samples.values.shape)
    noisy = replace(samples, values=samples.values + noise)
    with pytest.warns(pv.PepvWarning, match="full rank"):
        pv.extract(problem, noisy, pv.moments(noisy, 3))
    result = pv.extract(problem, noisy, pv.moments(noisy, 3), rank_tolerance=1e-6)
    assert_same_values(result.eigenvalues, reference("paper_example_1_1")[0], 1e-5)


def test_stages_refuse_what_does_not_fit(problem, samples):
    moments = pv.moments(samples, 2)
    for bad in moments[:3], moments[:, :2], moments[:0], moments * np.nan, "A", 2:
        with pytest.raises(pv.InputError, match=r"shape \(2M, 3, 3\)"):
            pv.extract(problem, samples, bad)
    with pytest.raises(pv.InputError, match="3 rows and the problem has 2"):
        pv.extract(pv.gallery.delay()[0], samples, moments)
    with pytest.raises(pv.InputError, match="traces is a ndarray"):
        pv.moments(samples.values, 2)


def test_traces_survive_a_file(samples, tmp_path):
    samples = replace(samples, warnings=("a warning",))
    samples.save(tmp_path / "u")
    loaded = pv.load_traces(tmp_path / "u")
    np.testing.assert_equal(vars(loaded), vars(samples))
    assert not loaded.values.flags.writeable


def test_a_file_of_version_1_can_be_read(problem):
    samples = pv.load_traces(Path(__file__).with_name("traces_v1.npz"))
    assert (samples.paths, samples.seed, samples.backend) == (12, 1, "embedded")
    result = pv.extract(problem, samples, pv.moments(samples, 4))
    assert_same_values(result.eigenvalues[result.inside], reference("paper_example_1_1")[0], 1e-9)


def test_bad_files_are_refused(problem, samples, tmp_path):
    path = tmp_path / "u.npz"
    replace(samples, weights=samples.weights[1:]).save(path)
    with pytest.raises(pv.InputError, match="damaged: weights"):
        pv.load_traces(path)
    pv.extract(problem, samples, pv.moments(samples)).save(path)
    with pytest.raises(pv.InputError, match="not a traces file"):
        pv.load_traces(path)


def test_the_papers_path_counts():
    assert pv.path_formulas(3, d=2, e=4) == {"monomial": 27, "dense": 57, "eigenvalues": 108}
    assert pv.path_formulas(10, d=1, e=5)["eigenvalues"] == 25600
    assert pv.path_formulas(10, m=2) == {"monomial": 550, "dense": 550, "eigenvalues": 220}
    with pytest.raises(pv.InputError, match="only for d=0"):
        pv.path_formulas(3, d=1, m=1)


@pytest.mark.parametrize(("n", "d"), [(1, 2), (3, 0), (2, 3), (4, 1), (3, 2)])
def test_formulas_agree_with_mixed_volumes(n, d):
    problem, corners = pv.gallery.random_dense(n, d)[0], np.eye(n, dtype=int)
    for probes, own in ("monomial", d * corners[:1]), ("dense", d * corners):
        volume = pv.mixed_volume([np.vstack([(d + 1) * corners, own])] * n)
        assert pv.path_formulas(n, d=d)[probes] == n * volume
        assert pv.count_paths(problem, probes=probes) == n * volume


@pytest.mark.parametrize(("n", "m"), [(2, 3), (3, 1), (4, 2)])
def test_the_rational_formula_agrees_with_mixed_volumes(n, m):
    shapes = (n, n), (n, n), (m, n, n), (m, n), (m, n)
    problem = pv.Problem.rational(*map(np.random.default_rng(0).standard_normal, shapes))
    assert pv.count_paths(problem) == pv.path_formulas(n, m=m)["monomial"]


@pytest.mark.parametrize("seed", range(4))
def test_count_paths_foresees_the_monomials_drawn(seed):
    problem, contour = pv.gallery.experiment_3()
    assert pv.count_paths(problem, seed=seed) == pv.traces(problem, contour, seed=seed).paths


def test_mixed_volume():
    cyclic = [[np.roll(np.arange(5) < k, i) for i in range(5)] for k in range(1, 5)]
    assert pv.mixed_volume([*cyclic, [[0] * 5, [1] * 5]]) == 70
    assert pv.mixed_volume([[[-2], [1], [1]]]) == 3
    assert pv.mixed_volume([[[1, 1]], [[0, 0], [1, 2]]]) == 0


@pytest.mark.parametrize("supports", [3, [], [[[0, 1]]], [[[0.5], [1]]], [[]], [[["x"]]], [None]])
def test_mixed_volume_refuses_bad_supports(supports):
    with pytest.raises(pv.InputError, match="supports"):
        pv.mixed_volume(supports)


@pytest.mark.parametrize(
    ("powers", "index"), [([[0, 4], [0, 6]], 2), ([[0, 4], [1, 4]], 1), ([[1], [2]], 0)]
)
def test_lattice_index(powers, index):
    supports = tuple(np.array([[6 - k, k] for k in row]) for row in powers)
    assert lattice_index(System(supports, (2,))) == index


def test_conjugates_are_refused_by_beyn_and_by_its_count():
    problem = pv.Problem.from_equations(["|x1|^2 x1 + x2 = z x1", "x1 = z x2"], norm=1)
    with pytest.raises(pv.InputError, match="abs or conj"):
        pv.beyn(problem, pv.Circle(0, 2))
    with pytest.raises(pv.InputError, match="abs or conj"):
        pv.count_paths(problem)
