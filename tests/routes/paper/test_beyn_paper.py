"""What the paper shows, through `beyn`."""

import numpy as np
import pytest
from support import assert_same_values, reference

import pepv_hc as pv

SEEDS = range(3)


def inside(result):
    return result.eigenvalues[result.inside]


@pytest.mark.parametrize("seed", SEEDS)
def test_example_1_1(seed):
    result = pv.beyn(*pv.gallery.example_1_1(), nodes=100, blocks=2, seed=seed)
    assert_same_values(inside(result), reference("paper_example_1_1")[0], 1e-12)
    (x,) = result.eigenvectors.T[result.inside]
    np.testing.assert_allclose(x / x[0], [1, -1.9218, -1.9646], atol=1e-4)
    assert (result.method, result.paths, result.nodes, result.seed) == ("beyn", 12, 100, seed)
    assert (result.complete, result.count, result.warnings) == (False, None, ())
    assert "beyn does not check" in str(result)


@pytest.mark.parametrize(("probes", "paths"), [("monomial", 12), ("dense", 21)])
def test_the_poles_of_example_1_1_are_the_roots_of_its_resultant(probes, paths):
    result = pv.beyn(pv.gallery.example_1_1()[0], pv.Circle(0, 3), probes=probes, seed=0)
    roots = np.roots([4, 12, -1, -53, -100, -108, -78, -23, 14, 22, 8, -4, 3])
    assert_same_values(result.eigenvalues, roots, 1e-9)
    assert result.paths == paths


def test_the_trace_of_example_1_1_has_the_printed_numerator():
    b = np.random.default_rng(0).normal(size=(3, 3))
    probe = [" + ".join(f"({c})*x{j + 1}" for j, c in enumerate(row)) for row in b]
    samples = pv.traces(pv.gallery.example_1_1()[0], pv.Circle(0, 1.3), nodes=32, probes=[probe])
    resultant = np.polyval([4, 12, -1, -53, -100, -108, -78, -23, 14, 22, 8, -4, 3], samples.nodes)
    numerator = np.fft.fft(samples.values[:, 1, 0] * resultant) / 32 / 1.3 ** np.arange(32)
    assert abs(numerator[12:]).max() < 1e-9
    assert numerator[11] == pytest.approx(16 * b[0, 0] + 8 * b[0, 2])


@pytest.mark.parametrize("seed", SEEDS)
def test_the_roots_of_the_sparse_resultant_are_poles(seed):
    with pytest.warns(pv.PepvWarning, match="at any z"):
        result = pv.beyn(*pv.gallery.sparse_resultant(), seed=seed)
    # The pole at zero is multiple, so it splits, and only the mean of the parts is accurate.
    assert abs(result.eigenvalues[abs(result.eigenvalues) < 1e-3].mean()) < 1e-7
    toric = result.eigenvalues[result.toric & result.inside]
    assert_same_values(toric, np.roots([2, 8, -3]), 1e-7)


@pytest.mark.parametrize("probes", ["monomial", "dense"])
def test_the_extraneous_factor_gives_a_pole_that_is_not_toric(probes):
    result = pv.beyn(pv.gallery.extraneous_factor()[0], pv.Circle(0, 3), probes=probes, seed=0)
    assert_same_values(result.eigenvalues[result.toric], np.roots([1, 2, -2]), 1e-10)
    assert_same_values(result.eigenvalues[~result.toric], [2], 1e-10)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("probes", "paths"), [("monomial", 27), ("dense", 57)])
def test_experiment_1(probes, paths, seed):
    problem, contour = pv.gallery.experiment_1()
    expected = reference("paper_experiment_1")[0]
    fine = pv.beyn(problem, contour, nodes=1000, blocks=9, probes=probes, seed=seed)
    assert fine.paths == paths
    assert_same_values(fine.eigenvalues, expected, 1e-11)

    samples = pv.traces(problem, contour, nodes=100, probes=probes, seed=seed)
    coarse = pv.extract(problem, samples, pv.moments(samples, 9))
    assert_same_values(inside(coarse), expected, 1e-8)
    outside = coarse.eigenvalues[~coarse.inside]
    full = pv.solve_all(problem, seed=0).eigenvalues
    assert np.sum(abs(outside[:, None] - full).min(axis=1) < 1e-3) >= 4

    with pytest.warns(pv.PepvWarning, match="full rank 6"):
        too_small = pv.extract(problem, samples, pv.moments(samples, 2))
    assert "full rank" in too_small.warnings[0]
    assert (
        too_small.residuals[too_small.inside].mean() > 1e4 * coarse.residuals[coarse.inside].mean()
    )


def test_experiment_3():
    problem, contour = pv.gallery.experiment_3()
    values, toric, _ = reference("paper_experiment_3_printed")
    probes = [["x1^2 x2", "(1 + 2i) x1 x2"], ["x1^2 x2", "(-0.7 + 0.4i) x1 x2"]]
    options = {"blocks": 8, "probes": probes, "seed": 0}
    with pytest.warns(pv.PepvWarning):  # So few nodes give values that are no eigenvalues.
        runs = [pv.beyn(problem, contour, nodes=50, **options)]
    runs += [pv.beyn(problem, contour, nodes=nodes, **options) for nodes in (100, 150, 200, 250)]
    assert [(run.paths, run.inside.sum()) for run in runs[1:]] == [(4, 11)] * 4
    assert_same_values(inside(runs[-1]), values[toric], 1e-9)
    nearest = [abs(run.eigenvalues - values[toric, None]).argmin(axis=1) for run in runs]
    medians = np.array([np.median(run.residuals[k]) for run, k in zip(runs, nearest, strict=True)])
    assert (medians[1:3] < medians[:2] / 100).all()
    assert medians[3:].max() < 1e-10
    assert pv.traces(problem, contour, nodes=50, probes="dense", seed=0).paths == 10


def test_experiment_4():
    problem, contour = pv.gallery.experiment_4()
    result = pv.beyn(problem, contour, nodes=400, blocks=18, seed=0)
    assert result.paths == 550
    assert_same_values(inside(result), reference("paper_experiment_4")[0], 1e-7)
    assert len(pv.solve_all(problem, seed=0)) == 220


@pytest.mark.parametrize(
    ("number", "nodes", "blocks", "paths", "within", "leaked", "residual"),
    [
        (1, 999, 9, 27, 4, 0, 1e-12),
        (1, 99, 9, 27, 4, 10, 1e-10),
        # The paper has 2 values outside, as it cuts the rank by another rule.
        (2, 399, 5, 5120, 44, 4, 1e-4),
        (4, 399, 5, 550, 33, 1, 1e-6),
    ],
)
def test_the_papers_counts_on_the_authors_coefficients(
    number, nodes, blocks, paths, within, leaked, residual
):
    problem, contour = getattr(pv.gallery, f"experiment_{number}")(authors=True)
    result = pv.beyn(problem, contour, nodes=nodes, blocks=blocks, seed=0)
    assert (result.paths, result.inside.sum(), len(result)) == (paths, within, within + leaked)
    assert result.residuals[result.inside].max() < residual
    solved = pv.solve(problem, contour, seed=0)
    assert solved.complete
    assert_same_values(inside(result), solved.eigenvalues, 1e-7)
