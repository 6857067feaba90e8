"""The named problems are those of the reference cases, and the examples give the right answers."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.special import lambertw
from support import assert_same_values, case_path, reference, with_multiplicity

import pepv_hc as pv

EXAMPLES = Path(__file__).parents[2] / "examples"
CASES = {
    "example_1_1": "paper_example_1_1",
    "sparse_resultant": "paper_sparse_resultant",
    "extraneous_factor": "paper_extraneous_factor",
    "experiment_1": "paper_experiment_1",
    "experiment_3": "paper_experiment_3_printed",
    "experiment_4": "paper_experiment_4",
    "molecule": "paper_experiment_5_molecule",
    "gross_pitaevskii": "gross_pitaevskii_ring4",
    "tensor_z": "tensor_kofidis_regalia_z",
}


def delay_roots(contour):
    couplings = np.linalg.eigvals([[0, 2], [-1.5, 0.5]])
    roots = lambertw(np.e * couplings[:, None], np.arange(-9, 10)).ravel() - 1
    return roots[contour.contains(roots)]


def example(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))


@pytest.mark.parametrize("name", CASES)
def test_problem_is_that_of_the_reference_case(name):
    problem, contour = getattr(pv.gallery, name)()
    expected, expected_contour = pv.load_problem(case_path(CASES[name]))
    rng = np.random.default_rng(0)
    x, z = rng.normal(size=(problem.n, 5)), rng.normal(size=5) + 0.3j
    x /= np.linalg.norm(x, axis=0)  # Where a problem with a norm equals its homogeneous form.
    np.testing.assert_allclose(problem.evaluate(x, z), expected.evaluate(x, z), rtol=1e-11)
    assert contour == expected_contour


def test_experiment_2_is_the_documented_draw():
    problem, contour = pv.gallery.experiment_2()
    tensors = np.random.default_rng(1).normal(size=(6, 10, 10, 10))
    x = np.arange(1.0, 11)
    np.testing.assert_allclose(problem.evaluate(x, 0.5), 0.5 ** np.arange(6) @ (tensors @ x @ x))
    assert contour == pv.Circle(0, 0.1)


def test_random_dense_has_a_few_dozen_eigenvalues_inside():
    problem, contour = pv.gallery.random_dense(4, 2, 3, 5)
    assert problem.degrees == (2,) * 4
    values = pv.solve_all(problem, seed=0).eigenvalues
    assert len(values) == pv.path_formulas(4, d=2, e=3)["eigenvalues"]
    assert 18 <= contour.contains(values).sum() <= 72


@pytest.mark.parametrize("arguments", [(0,), (3, -1), (3, 1, 0), (3, 1, 2, -1), (2.5,), (50, 9)])
def test_random_dense_refuses_bad_sizes(arguments):
    with pytest.raises((pv.InputError, pv.TooLargeError)):
        pv.gallery.random_dense(*arguments)


def test_gross_pitaevskii_refuses_a_strength_that_is_no_number():
    with pytest.raises(pv.InputError, match="beta='3'"):
        pv.gallery.gross_pitaevskii(beta="3")


def test_delay():
    problem, contour = pv.gallery.delay()
    assert len(delay_roots(contour)) == 14
    assert_same_values(pv.solve(problem, contour, seed=0).eigenvalues, delay_roots(contour), 1e-10)


def test_every_example_has_a_test():
    assert {f"test_{path.stem}_example" for path in EXAMPLES.glob("*.py")} <= set(globals())


def test_tensor_eigenvalues_example():
    names = example("tensor_eigenvalues")
    values = reference("tensor_kofidis_regalia_z")[0]
    assert_same_values(names["z_eigenvalues"], values[values.imag == 0], 1e-10)
    # Qi: there are n (m - 1)^(n-1) = 27, and their sum is (m - 1)^(n-1) times the trace.
    everything = with_multiplicity(names["h_result"])
    assert len(everything) == 27
    assert everything.sum() == pytest.approx(9 * (0.2883 + 0.1241 - 0.3054), abs=1e-10)
    assert len(names["h_eigenvalues"]) == np.sum(abs(everything.imag) < 1e-10) == 11


def test_gross_pitaevskii_example():
    names = example("gross_pitaevskii")
    assert_same_values(names["result"].eigenvalues, reference("gross_pitaevskii_ring4")[0], 1e-10)
    x, z = names["states"], names["potentials"]
    assert z[0] == pytest.approx(3 / 4)  # The ground state is uniform.
    difference = 2 * x - np.roll(x, 1, axis=1) - np.roll(x, -1, axis=1)
    np.testing.assert_allclose(difference + 3 * x**3, z[:, None] * x, atol=1e-12)


def test_delay_equation_example(capsys):
    result = example("delay_equation")["result"]
    roots = delay_roots(result.contour)
    assert_same_values(result.eigenvalues, roots, 1e-10)
    assert roots.real.max() > 0
    assert capsys.readouterr().out.endswith(": unstable\n")


def test_bifurcation_diagram_example():
    family = example("bifurcation_diagram")["family"]
    assert family.complete and family.branches.shape[1] == 13
    # The state (1, 0, -1) has z = beta / 2, and branches where beta (5 - beta) = 4.
    assert np.allclose(family.meetings[:2], [(1, 0.5), (4, 2)], rtol=0, atol=1e-9)


def test_stability_diagram_example():
    names = example("stability_diagram")
    family, stability = names["family"], names["stability"]
    assert family.complete and not stability.undecided.any()
    assert sorted(family.meeting_kinds) == ["fold"] * 6 + ["pitchfork"] * 2
    # Each cavity alone has two stable states, and a weak coupling keeps all four combinations.
    assert stability.stable.sum(axis=1).max() == 4


def test_molecule_example():
    names = example("molecule")
    expected = reference("paper_experiment_5_molecule")[0]
    assert_same_values(names["result"].eigenvalues, expected, 1e-10)
    assert abs(names["tangents"].imag).max() < 1e-10


def test_paper_stages_example():
    for result in example("paper_stages")["results"].values():
        expected = reference("paper_experiment_1")[0]
        assert_same_values(result.eigenvalues[result.inside], expected, 1e-7)


def test_impurities_example():
    names = example("impurities")
    result, sites = names["result"], names["sites"]
    z, u = result.eigenvalues[result.real].real, result.eigenvectors[:, result.real].real
    loads = 4 * sites @ (sites.T @ u) ** 3
    assert (
        result.complete and np.abs(names["stiffness"] @ u + loads - names["h"] * z * u).max() < 1e-8
    )
    # Repulsive impurities leave a state with each number of nodes, above the string's own.
    nodes = (np.diff(np.sign(u), axis=0) != 0).sum(axis=0)
    assert set(nodes) == {0, 1, 2, 3} and (z > (np.pi * (nodes + 1)) ** 2).all()
