"""`beyn` on other kinds of problem, and what it says when it cannot serve."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
import sympy
from support import assert_same_values, case_path, reference

import pepv_hc as pv
from pepv_hc._backends import get_backend
from pepv_hc._backends.seam import Paths, Status
from pepv_hc._family.matrices import Factors
from pepv_hc._routes.paper import linear


def inside(result):
    return result.eigenvalues[result.inside]


@pytest.mark.parametrize(
    "name",
    [
        "hard_empty_contour",
        "hard_far_contour",
        "hard_mixed_degrees",
        "hard_n1",
        "hard_near_contour",
        "hard_scaled_rows",
        "nlevp_hadeler",
        "nlevp_loaded_string",
        "paper_experiment_5_molecule",
        "system_katsura5",
    ],
)
def test_reference_cases_with_defaults(name):
    problem, contour = pv.load_problem(case_path(name))
    result = pv.beyn(problem, contour, seed=0)
    values, toric, _ = reference(name)
    radius = contour._disc()[1]
    assert_same_values(
        result.eigenvalues[result.inside & result.toric], values[toric], radius / 1e6
    )
    assert result.paths == pv.count_paths(problem, seed=0)


@pytest.mark.parametrize(
    "contour",
    [
        pv.Rectangle(-0.4 - 0.5j, 0.8 + 0.5j),
        pv.Curve(lambda t: 0.2 + (0.55 + 0.05 * np.cos(3 * t)) * np.exp(1j * t)),
    ],
)
def test_other_contours(contour):
    values = reference("paper_example_1_1_all")[0]
    result = pv.beyn(pv.gallery.example_1_1()[0], contour, seed=0)
    assert result.inside.sum() == 3
    assert_same_values(inside(result), values[contour.contains(values)], 1e-9)


@pytest.mark.parametrize("d", [0, 1, 2])
def test_scaling_of_rows_and_variables_does_not_matter(d):
    tensors = np.random.default_rng(0).normal(size=(3, *[3] * (d + 2)))
    contour = pv.Circle(0, 0.6)
    values = pv.solve_all(pv.Problem.from_tensors(tensors), seed=0).eigenvalues
    for axis in range(1, tensors.ndim):
        scales = [1e9, 1, 1e-12] if axis == 1 else [1e-7, 1e8, 1]
        tensors = np.moveaxis(np.moveaxis(tensors, axis, -1) * scales, -1, axis)
    result = pv.beyn(pv.Problem.from_tensors(tensors), contour, seed=0)
    assert result.inside.any()
    assert result.toric[result.inside].all()
    assert_same_values(inside(result), values[contour.contains(values)], 1e-8)


def test_high_powers_in_a_monomial_probe():
    problem, contour = pv.gallery.random_dense(3, 8, 1, radius=0.2)
    values = pv.solve_all(problem, seed=0).eigenvalues
    probes = [[f"{c}*x{j + 1}^8" for c in row] for j, row in enumerate(scipy.linalg.pascal(3))]
    for chosen in "monomial", probes:
        result = pv.beyn(problem, contour, probes=chosen, seed=0)
        assert_same_values(inside(result), values[contour.contains(values)], 1e-7)


def test_traces_are_the_sums_of_the_solutions_for_given_probes():
    # With x = s (1, t), the equations say that t² = z / 2, and that s is 1 or 2 / z.
    problem = pv.Problem.from_equations(["1e6 * z * x1^3", "x1 * x2^2 / 1000"])
    x1 = sympy.Symbol("x1")
    probes = [["2e6 x2^2", "x2^2 / 1000"], sympy.Matrix([2e6 * x1**2, x1**2 / 1000])]
    with pytest.warns(pv.PepvWarning, match="lattice"):
        samples = pv.traces(problem, pv.Circle(3, 1), nodes=8, probes=probes, seed=0)
    np.testing.assert_allclose(samples.values[:, 0, 0], 2)
    np.testing.assert_allclose(samples.values[:, 0, 1], 4 / samples.nodes)
    np.testing.assert_allclose(samples.values[:, 1], 0, atol=1e-10)


def test_a_system_is_solved_in_its_own_coordinates():
    problem = pv.Problem.from_system(["x^2 = z + 2", "y = x*z", "x + y = 1"])
    given = [["x + 2", 1, 3], [1, 2, -1], ["y - x/3", 1, 2j]]
    for probes in "monomial", "dense", given:
        result = pv.beyn(problem, pv.Circle(0, 0.6), probes=probes, seed=0)
        (z,), ((x, y),) = inside(result), result.eigenvectors.T[result.inside]
        np.testing.assert_allclose([x**2, y, x + y], [z + 2, x * z, 1], atol=1e-9)


def test_solutions_at_infinity_are_not_reported():
    # The two lines are parallel at z = 1, and also meet the third at infinity there.
    problem = pv.Problem.from_system(["x + z*y = 1", "x + y = 2", "x^2 - y^2 = 3*z"])
    result = pv.beyn(problem, pv.Circle(0, 3), probes="dense", seed=0)
    assert_same_values(inside(result), np.roots([3, -7, 0]), 1e-8)


@pytest.mark.parametrize("sparse", [False, True])
def test_a_linear_problem_gives_the_resolvent_with_one_factorisation_a_node(sparse, monkeypatch):
    A = np.diag(np.arange(120.0)) + np.eye(120, k=1)
    matrices = [A, -np.eye(120)]
    problem = pv.Problem.from_tensors(
        [*map(scipy.sparse.csr_array, matrices)] if sparse else matrices
    )
    probes = np.random.default_rng(0).normal(size=(6, 120))
    calls = []
    monkeypatch.setattr(linear, "Factors", lambda matrix: calls.append(1) or Factors(matrix))
    samples = pv.traces(problem, pv.Circle(11, 1.5), nodes=128, probes=probes)
    assert (len(calls), samples.paths) == (128, 6)
    expected = scipy.linalg.solve(A - samples.nodes[5] * np.eye(120), probes.T)
    np.testing.assert_allclose(samples.values[5], expected, atol=1e-12)
    result = pv.extract(problem, samples, pv.moments(samples, 1))
    assert_same_values(result.eigenvalues, [10, 11, 12], 1e-10)


def test_the_result_does_not_depend_on_the_workers():
    problem, contour = pv.gallery.random_dense(6, 2, 1, radius=0.05)
    first = pv.traces(problem, contour, nodes=16, seed=0, workers=1)
    with ThreadPoolExecutor(2) as executor:
        for means in {"workers": 3}, {"executor": executor}:
            again = pv.traces(problem, contour, nodes=16, seed=first.seed, **means)
            np.testing.assert_array_equal(again.values, first.values)


def test_a_failed_lattice_assumption_is_told():
    with pytest.warns(pv.PepvWarning) as warned:
        result = pv.beyn(*pv.load_problem(case_path("tensor_cui_dai_nie_diagonal_z")), seed=0)
    assert "lattice assumption fails" in result.warnings[0]
    assert "index 4" in result.warnings[0]
    assert tuple(str(warning.message) for warning in warned) == result.warnings
    assert warned[0].filename == __file__


def test_a_failed_mixed_volume_assumption_is_told():
    # (1, 1) solves it for every z, so a solution of f - a is always at infinity.
    problem = pv.Problem.from_equations(["(x1 - x2)*(x1 - z*x2)", "(x1 - x2)*(x1 + 2*x2)"])
    with pytest.warns(pv.PepvWarning, match="mixed-volume assumption fails"):
        samples = pv.traces(problem, pv.Circle(-2, 1), seed=0)
    assert (samples.paths, pv.count_paths(problem)) == (2, 4)
    result = pv.extract(problem, samples, pv.moments(samples))
    assert result.warnings == samples.warnings
    assert_same_values(inside(result), [-2], 1e-10)


def test_several_eigenvectors_for_one_eigenvalue_are_told():
    with pytest.warns(pv.PepvWarning, match="several eigenvectors"):
        pv.beyn(*pv.gallery.gross_pitaevskii(), seed=0)


@pytest.mark.parametrize(
    ("equations", "cause"),
    [
        (["(z - 1)*x1 + x2", "(z + 3)*x2"], "pole on the contour"),
        (["x1^2 - z*x2^2", "x1*x2 - x2^2"], "pole on the contour"),
        (["z*x1 + x2", "2*z*x1 + 2*x2"], "singular at every node"),
        (["z*x1^2 + x1*x2", "2*z*x1^2 + 2*x1*x2"], "traces are empty"),
        (["x1^2 - x2^2/z", "x1 - x2"], "1/z has a pole at 0"),
    ],
)
def test_problems_outside_the_method(equations, cause):
    with pytest.raises(pv.OutsideMethodError, match=cause):
        pv.beyn(pv.Problem.from_equations(equations), pv.Circle(0, 1), seed=0)


def test_a_job_that_is_too_large_is_refused_with_its_size():
    with pytest.raises(pv.TooLargeError, match=f"max_paths={24 * 2**23}"):
        pv.beyn(*pv.gallery.random_dense(24))
    with pytest.raises(pv.TooLargeError, match="27 paths"):
        pv.beyn(*pv.gallery.experiment_1(), max_paths=26)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nodes": 3}, "nodes=3"),
        ({"nodes": 10.5}, "whole number"),
        ({"blocks": 0}, "blocks=0"),
        ({"nodes": 10, "blocks": 6}, "12 moments"),
        ({"rank_tolerance": 0}, "rank_tolerance"),
        ({"probes": "sparse"}, "unknown"),
        ({"probes": 3}, "list of probes"),
        ({"probes": []}, "list of probes"),
        ({"probes": ["x1", "x2", "x3"]}, "list of 3 entries"),
        ({"probes": [["x1", "x2", 1]]}, "probe 1, entry 3: .* degree 0"),
        ({"probes": [["x1", "z*x2", "x3"]]}, "entry 2: .* not z"),
        ({"probes": [["x1", "y*x2", "x3"]]}, "only numbers and the variables"),
        ({"probes": [["x1", "x2^2/x1", "x3"]]}, "polynomial"),
        ({"probes": [[0, 0, 0]]}, "is zero"),
        ({"probes": [["x1", "x2", np.nan]]}, "not finite"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(pv.InputError, match=message):
        pv.beyn(*pv.gallery.example_1_1(), **options)


@dataclass(frozen=True)
class ShortPlan:
    plan: object

    @property
    def paths(self):
        return self.plan.paths - 1

    def run(self, indices, care):
        return self.plan.run(indices, care)


@dataclass
class Faulty:
    """The embedded backend, with a fault in its first ``spoiled`` calls."""

    fault: str
    spoiled: float = np.inf
    calls: int = 0
    inner: object = field(default_factory=lambda: get_backend("embedded"))
    name = "faulty"
    threads_itself = False

    def plan(self, *arguments, **options):
        plan = self.inner.plan(*arguments, **options)
        if self.fault != "short start set":
            return plan
        self.calls += 1
        return ShortPlan(plan) if self.calls <= self.spoiled else plan

    def carry(self, system, route, points, care):
        paths = self.inner.carry(system, route, points, care)
        tracks, status = paths.points.copy(), paths.status.copy()
        self.calls += self.fault != "short start set"
        if self.calls <= self.spoiled:
            if self.fault == "lost":
                status[0] = Status.FAILED
            elif self.fault == "duplicated":
                tracks[len(route) // 2 :, 0] = tracks[len(route) // 2 :, -1]
                tracks[-1, 0, 0] += len(points) == 1  # A path alone has none to jump onto.
            elif self.fault == "perturbed":
                tracks[len(route) // 2, 0, 0] += 1e-6
            elif self.fault == "dropped":
                tracks, status = tracks[:, 1:], status[1:]
        return Paths(tracks, status)


FAULTS = ["lost", "duplicated", "perturbed", "dropped", "short start set"]


@pytest.mark.parametrize("fault", FAULTS)
def test_a_lasting_fault_is_an_error(fault):
    with pytest.raises(pv.TrackingError, match="3 attempts"):
        pv.beyn(*pv.gallery.experiment_1(), seed=0, backend=Faulty(fault))


@pytest.mark.parametrize("fault", FAULTS)
def test_a_passing_fault_is_retried(fault):
    # Enough to outlast the smaller steps and the detour, so that a new probe is needed.
    backend = Faulty(fault, spoiled={"short start set": 1, "dropped": 2}.get(fault, 8))
    result = pv.beyn(*pv.gallery.experiment_1(), seed=0, backend=backend)
    assert backend.calls > backend.spoiled
    assert result.paths == 27
    assert_same_values(inside(result), reference("paper_experiment_1")[0], 1e-8)
