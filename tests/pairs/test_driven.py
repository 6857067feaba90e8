"""abs and conj where there is no norm, or no free phase: driven systems, lasers, US-eigenvalues."""

import json
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from open_systems import driven, laser, squeezed, us_eigenproblem
from scipy.optimize import brentq
from support import CASES, assert_same_values, with_multiplicity

import pepv_hc as pv
from pepv_hc import InputError, Problem
from pepv_hc._cli.main import main
from pepv_hc._expressions.conjugates import Conjugates
from pepv_hc._expressions.evaluator import Evaluator
from pepv_hc._expressions.parameters import Parameters
from pepv_hc._expressions.special import FUNCTIONS, NOT_ANALYTIC
from pepv_hc._expressions.tree import Builder, Forest

OPTIONS = {"seed": 0, "workers": 1}
DISC, AXIS = pv.Circle(0, 10), pv.Interval(-5, 5)
STATES = sorted((CASES / "states").glob("*.json"))
each_case = pytest.mark.parametrize("path", STATES, ids=lambda path: path.stem)


def expected(path):
    data = json.loads(path.read_text())
    return [complex(*pair) for pair in data["eigenvalues"]], data["tolerance"]


@each_case
def test_cases(path):
    problem, region = pv.load_problem(path)
    result = pv.solve(problem, region, **OPTIONS)
    assert result.complete and result.count == len(result) and pv.certify(problem, result)
    assert_same_values(with_multiplicity(result), *expected(path))
    everything = pv.solve_all(problem, **OPTIONS).eigenvalues
    assert_same_values(everything[region.contains(everything)], *expected(path))
    assert not pv.certify(problem, replace(result, eigenvectors=1.001 * result.eigenvectors))


@each_case
def test_cases_through_the_command(path, capsys, tmp_path):
    assert main(["solve", str(path), "--seed", "0", "--save", str(tmp_path / "r.npz")]) == 0
    assert ": complete" in capsys.readouterr().out
    assert_same_values(pv.load_result(tmp_path / "r.npz").eigenvalues, *expected(path))


def test_a_laser_has_its_own_intensity():
    path = CASES / "states" / "salt_dimer.json"
    result = pv.solve(*pv.load_problem(path), **OPTIONS)
    intensities = json.loads(path.read_text())["intensity_x1"]
    assert abs(result.eigenvectors[0]) ** 2 == pytest.approx(intensities, rel=1e-10)


DRAWS = {
    "kerr": partial(driven, n=3),
    "symmetric": partial(driven, n=3, symmetric=True, size=1e6),
    "saturable": partial(driven, n=2, saturable=True, size=1e-4),
    "parametric": partial(driven, n=2, parametric=True),
    "laser": partial(laser, n=3, symmetric=True, size=1e-5),
    "gain line": partial(laser, n=2, gain="line"),
    "delay": partial(laser, n=1, gain="delay"),
    "three qutrits": partial(us_eigenproblem, n=3, order=3),
    "four qubits": partial(us_eigenproblem, n=2, order=4),
    "forced": partial(squeezed, n=2, turns=1),
    "squeezed": partial(squeezed, n=2, symmetric=True),
}


@pytest.mark.parametrize("make", DRAWS.values(), ids=DRAWS)
def test_random_problems_against_newton(make):
    rng = np.random.default_rng(0)
    draw = make(rng)
    result = draw.solve(**OPTIONS)
    assert result.complete and draw.check(result, rng, 150) and pv.certify(draw.problem(), result)


def kerr(drive, loss=0.5):
    return Problem.from_system(["(-3 - g*I + |a|^2) a + F"], parameters={"F": drive, "g": loss})


def test_the_folds_of_a_kerr_cavity():
    family = pv.sweep(kerr(1), DISC, np.linspace(0, 3, 11), parameter="F", **OPTIONS)
    squared_drive = np.polynomial.Polynomial([0, 9.25, -6, 1])
    assert family.complete and family.branches.shape == (11, 3)
    folds = np.sqrt(squared_drive(squared_drive.deriv().roots()))
    assert_same_values([value for value, _ in family.meetings], folds, 1e-8)


def test_a_fold_is_a_double_state():
    result = pv.solve(kerr(2, 0), DISC, **OPTIONS)
    assert result.complete and result.real.all()
    assert_same_values(with_multiplicity(result), [-2, 1, 1], 1e-10)


def test_a_driven_state_is_real_only_as_it_stands():
    result = pv.solve_all(Problem.from_system(["a + 2conj(a) = i", "z = |a|^2"]), **OPTIONS)
    assert result.eigenvectors == pytest.approx(np.array([[-1j]])) and not result.real.any()


OSCILLATOR = ["a = conj(b) c", "b = conj(a) c", "c + a b = {}"]


@pytest.mark.parametrize(
    "equations",
    [
        ["(-3 - 0.5i + |a|^2) a"],
        ["(3 + |a|^2) a"],
        *([text.format(pump) for text in OSCILLATOR] for pump in (0, 0.5)),
    ],
)
def test_a_phase_symmetry_without_a_circle_of_states(equations):
    result = pv.solve_all(Problem.from_system(equations), **OPTIONS)
    assert result.complete and len(result) == 1


@pytest.mark.parametrize(
    ("equations", "isolated", "words"),
    [
        (["(-3 + |a|^2) a"], 1, r"is a continuum.*\(a\)"),
        (["a = 1/conj(a)", "b = 2"], 0, r"is a continuum.*\(a\)"),
        ([text.format(2) for text in OSCILLATOR], 1, r"is a continuum.*\(a\) and \(b\)"),
        (["(1 - |a|^2) a", "(1 - |b|^2) b"], 1, r"is a continuum.*\(a\) and \(b\)"),
        (["a = 1/conj(a)", "(2i + |b|^2) b"], 0, "is a continuum"),
        (["(|a - 1|^2 - 1) (a - 3)"], 1, "may be a continuum"),
    ],
)
def test_a_circle_of_states_is_reported(equations, isolated, words):
    with pytest.warns(pv.IncompleteWarning, match=words):
        result = pv.solve(Problem.from_system(equations), DISC, **OPTIONS)
    assert not result.complete and len(result) == isolated


def test_real_equations_count_half():
    equations = ["(1 + |a|^2 - z) a = 0.3", "|a|^2 = 1"]
    with pytest.raises(InputError, match=r"equation 2 is real.*imag\(z\) = 0"):
        Problem.from_system(equations)
    result = pv.solve_all(Problem.from_system([*equations, "imag(z) = 0"]), **OPTIONS)
    assert result.complete and result.eigenvalues == pytest.approx([1.7, 2.3])


@pytest.mark.parametrize(("gain", "count"), [("0.9", 0), ("1", 0), ("1.000000001", 1), ("3", 1)])
def test_a_mode_lases_only_above_its_threshold(gain, count):
    problem = Problem.from_matrix([[f"1e9 - i + {gain}i/(1 + |x1|^2) - z"]])
    result = pv.solve(problem, pv.Interval(1e9 - 1, 1e9 + 1), **OPTIONS)
    assert result.complete
    assert result.eigenvectors[0] ** 2 == pytest.approx([float(gain) - 1] * count, rel=1e-6)


def test_the_modes_of_a_laser_with_delayed_feedback():
    def mismatch(z):
        return z + 0.5 * (3 * np.cos(5 * z) + np.sin(5 * z))

    grid = np.linspace(-5, 5, 1000)
    modes = [
        brentq(mismatch, *grid[k : k + 2]) for k in np.flatnonzero(np.diff(mismatch(grid) > 0))
    ]
    problem = Problem.from_matrix([["(1 + 3i) (2/(1 + |x1|^2) - 1) + 0.5exp(-5i z) - i z"]])
    result = pv.solve(problem, AXIS, **OPTIONS)
    assert result.complete
    assert_same_values(result.eigenvalues, modes, 1e-10)


@pytest.mark.parametrize("name", sorted(FUNCTIONS.keys() - NOT_ANALYTIC))
def test_the_conjugate_of_a_function_of_a_real_unknown(name):
    builder, z = Builder(), np.array([0.4 + 0j])
    argument = builder.product([builder.complex_number(1, 1), builder.symbol("z")])
    root = builder.call(name, [*[builder.number(2)] * FUNCTIONS[name].parameters, argument])
    twins = Forest.of(Conjugates(Builder(), Parameters(), "z").of(root))
    value, conjugate = Evaluator(twins, "z")({"z": z})
    assert conjugate == pytest.approx(value.conj())


def test_a_laser_along_its_coupling():
    rows = [["-0.1i + 2i/(1 + |x1|^2) - z", "k"], ["k", "-0.5i - z"]]
    problem = Problem.from_matrix(rows, parameters={"k": 1})
    family = pv.sweep(problem, AXIS, [0.2, 0.4, 0.7, 0.9, 1.2], **OPTIONS)
    # The mode at z = 0 needs a gain of 0.1 + 2k², so it goes out before k = 1.
    assert family.complete and [*map(len, family.results)] == [1, 1, 3, 3, 2]
    assert np.ravel(family.meetings) == pytest.approx([0.5, 0], abs=1e-8)


def test_us_eigenvalues_along_a_parameter():
    # The entry that is listed jumps between the cube roots, as the leading coordinate changes.
    equations = ["x1^2 = z conj(x1)", "t*(1 + i) x2^2 = z conj(x2)"]
    problem, t = Problem.from_equations(equations, norm=1, parameters={"t": 1}), np.r_[0.3:1.5:7j]
    family = pv.sweep(problem, pv.Interval(0.01, 5), t, **OPTIONS)
    mixed = (1 + 0.5 / t**2) ** -0.5
    assert family.complete and family.branches.shape == (7, 5)
    for branch in family.branches.T:
        assert any(np.allclose(branch, known) for known in (1, 2**0.5 * t, mixed))


def test_a_sweep_through_a_value_that_leaves_more_phases():
    equations = ["2x1^2 + 2x1 x2 - x2^2 + p*x1 = z conj(x1)", "(x1 - x2)^2 = z conj(x2)"]
    problem = Problem.from_equations(equations, norm=1, parameters={"p": 0})
    family = pv.sweep(problem, pv.Interval(0.01, 5), [-0.05, 0, 0.05], **OPTIONS)
    assert family.complete and [*map(len, family.results)] == [15, 5, 15]
    assert family.branches.shape == (3, 15) and np.isfinite(family.branches).all()


def test_a_sweep_needs_an_interval_wherever_z_is_real():
    equations = ["(|x1|^2 - z) x1 - x2 + p*conj(x1)", "(|x2|^2 - z) x2 - x1"]
    problem = Problem.from_equations(equations, norm=1, parameters={"p": 0})
    with pytest.warns(pv.IncompleteWarning, match="give an Interval"):
        family = pv.sweep(problem, DISC, [0, 0.1, 0.2, 0.3], **OPTIONS)
    assert [result.complete for result in family.results] == [True, False, False, False]


def test_takagi_values_need_no_norm():
    problem = Problem.from_equations(["x1 + 2i x2 = z conj(x1)", "2i x1 + 3x2 = z conj(x2)"])
    result = pv.solve(problem, pv.Interval(0, 9), **OPTIONS)
    assert_same_values(result.eigenvalues, np.linalg.svd([[1, 2j], [2j, 3]])[1], 1e-12)


def test_phases_that_turn_together_in_another_way_are_named():
    problem = Problem.from_equations(["2x1 x2 = z conj(x1)", "x1^2 = z conj(x2)"], norm=1)
    with pytest.warns(pv.IncompleteWarning, match=r"phases of \(x1\) and \(x2\)"):
        assert not pv.solve(problem, pv.Interval(0.01, 5), **OPTIONS).complete


@pytest.mark.parametrize(
    ("name", "cause"), [("salt_dimer", "no norm"), ("us_eigenvalues", "phase")]
)
def test_a_real_eigenvalue_needs_an_interval(name, cause):
    problem, _ = pv.load_problem(CASES / "states" / f"{name}.json")
    assert "real z" in repr(problem)
    with pytest.raises(InputError, match=f"{cause}.*give an Interval"):
        pv.solve(problem, DISC)


def test_what_a_driven_system_cannot_have():
    with pytest.raises(InputError, match="exp is applied to an unknown"):
        Problem.from_system(["(exp(z) + |a|^2) a = 1", "z = a"])
    with pytest.raises(InputError, match="abs or conj"):
        pv.solve(kerr(1), DISC, route="contour")
    with pytest.raises(InputError, match="abs or conj"):
        pv.beyn(kerr(1), DISC)


def test_a_norm_that_cannot_be_read_does_not_free_the_amplitude_in_silence(tmp_path):
    data = json.loads((CASES / "states" / "salt_dimer.json").read_text())
    (path := tmp_path / "p.json").write_text(json.dumps(data | {"norm": "one"}))
    with pytest.warns(pv.PepvWarning, match="read as a note"):
        assert "norm" not in repr(pv.load_problem(path)[0])
