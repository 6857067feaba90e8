"""Each verdict on the end of a path, where the answer is known in closed form or exactly."""

import json
import warnings

import numpy as np
import pytest
from support import CASES, assert_same_values, with_multiplicity

import pepv_hc as pv
from pepv_hc._ends import endgame, solve

ENDS = sorted((CASES / "ends").glob("*.json"))


def solved(*equations, seed=0):
    return pv.solve_all(pv.Problem.from_system(equations), seed=seed)


def tally(result):
    return result.evidence[0].partition(": ")[2]


@pytest.mark.parametrize("path", ENDS, ids=lambda path: path.stem)
def test_reference_case(path):
    case, (problem, contour) = json.loads(path.read_text()), pv.load_problem(path)
    expected = np.array([complex(*z) for z in case["eigenvalues"]])
    sizes = np.abs(expected) if case.get("relative") else np.maximum(1, np.abs(expected))
    result = pv.solve(problem, contour, seed=0)
    assert result.complete and result.count == len(expected)
    assert_same_values(with_multiplicity(result), expected, case["tolerance"] * sizes)
    assert result.toric.all() or "toric" not in case
    if "solutions_in_all" in case:
        everything = pv.solve_all(problem, seed=1)
        assert everything.complete and len(everything) == case["solutions_in_all"]


@pytest.mark.parametrize("orders", [8, 14, 20, 30, 45])
def test_a_huge_solution_is_not_at_infinity(orders):
    # Two lines that are parallel but for a term of this size meet at z = -10^orders.
    result = solved("x + z - 1", f"x + z - 2 - 1e-{orders}*z")
    assert result.complete and tally(result) == "1 regular"
    assert result.eigenvalues[0] == pytest.approx(-(10.0**orders), rel=1e-14)


def test_parallel_lines_meet_at_infinity():
    result = solved("x + z - 1", "x + z - 2")
    assert result.complete and not len(result) and tally(result) == "1 at infinity"


@pytest.mark.parametrize("orders", [10, 20, 40])
def test_close_roots_come_back_apart(orders):
    result = solved(f"x^2 - 2x + 1 - 1e-{orders}", "z - x + 1")
    gap = 10.0 ** (-orders / 2)
    assert result.complete and result.multiplicities.tolist() == [1, 1]
    assert_same_values(result.eigenvalues, [-gap, gap], 1e-12 * gap)


@pytest.mark.parametrize(
    ("equations", "multiplicity"),
    [
        (("x^2 - 2 sqrt(2) x + 2", "z - x"), 2),
        (("(x - 1)^3 - (z - 2)^2", "(x - 1)(z - 2)"), 5),
        (("x^2 + y + z - 1", "x + y^2 + z - 1", "x + y + z^2 - 1"), 2),
        (("x^3 - y z", "y^3 - x z", "z^3 - x y"), 11),
    ],
)
def test_multiplicities(equations, multiplicity):
    result = solved(*equations)
    assert result.complete and result.multiplicities.max() == multiplicity
    assert "finite and singular" in tally(result)
    assert result.residuals.max() < 1e-13


def test_a_double_root_with_zero_coordinates_of_a_badly_scaled_system():
    result = solved(
        "-0.016x^2 + 0.6x y - 6.4e-12y^2",
        "4.3e-6x^2 + 6.2e-4x z + 8.6e-13x + 5e-11y + 4e-11z^2 - 8.9e-19z",
        "-1.8e-23x^2 - 2e-16y^2 - 5.7e-12y",
    )
    double = result.multiplicities == 2
    assert result.complete and not result.toric[double].any()
    assert_same_values(result.eigenvalues[double], [0, 8.9e-19 / 4e-11], 1e-22)


def test_a_zero_and_a_tiny_coordinate_are_told_apart():
    for constant, toric in (("1", False), ("(1 + 1e-35)", True)):
        result = solved(f"x + z - {constant}", "z^2 + x^2 - 1", "y - 3")
        assert result.toric[np.abs(result.eigenvalues - 1).argmin()] == toric


def test_a_root_of_a_denominator_is_left_out_and_a_near_one_is_kept():
    on = solved("(x - 1)(z - 2)/(x + z - 3) + (x - 1)", "z - 2x")
    near = solved("(x - 1)(z - 2)/(x + z - 3 - 1e-25) + (x - 1)", "z - 2x")
    assert "on a denominator" in tally(on) and not len(on)
    assert near.complete and np.allclose(near.eigenvalues, [2, 2], atol=1e-14, rtol=0)


def test_a_curve_is_reported_beside_the_isolated_solutions():
    with pytest.warns(pv.PepvWarning, match="continuum"):
        result = solved("(x z - 1)(x - 2)", "(x z - 1)(z - 3)")
    assert result.complete and "on a continuum" in tally(result)
    assert np.allclose([*result.eigenvalues, *result.eigenvectors[0]], [3, 2])


def test_a_curve_that_a_tiny_term_breaks_is_no_continuum():
    result = solved("(x z - 1)(x - 2) + 1e-25", "(x z - 1)(z - 3) + 1e-25 x^2")
    assert result.complete and "continuum" not in tally(result)
    # On the curve x^2 (x - 2) = 1/x - 3, which has four roots.
    expected = [3, *1 / np.roots([1, -2, 0, 3, -1])]
    near = result.eigenvalues[np.abs(np.log10(np.abs(result.eigenvalues))) < 3]
    assert_same_values(near, expected, 1e-12)


def test_an_undecided_end_makes_the_result_incomplete(monkeypatch):
    monkeypatch.setattr(endgame, "_DECADES", (6, 10))
    with pytest.warns(pv.IncompleteWarning, match="2 of 3 paths are undecided"):
        result = solved("(x^2 - 2x + 1 - 1e-24)(x - 5)", "z - x")
    assert not result.complete and tally(result) == "1 regular, 2 undecided"
    assert result.eigenvalues == pytest.approx([5])


def rotated(tensors):
    """The same problem in another basis, so with rounding errors in all its coefficients."""
    basis = np.linalg.qr(np.random.default_rng(0).normal(size=(2, 2)))[0]
    return pv.Problem.from_tensors(np.einsum("kijl,ja,lb->kiab", tensors, basis, basis))


def test_a_multiple_root_that_rounding_has_split_is_one():
    tensors = np.zeros((4, 2, 2, 2))
    tensors[0, 0] = [[1, 0], [0, -1]]
    tensors[:, 1, 0, 0] = np.poly([0.3] * 3)[::-1]
    tensors[0, 1, 0, 1], tensors[0, 1, 1, 1] = 1, -1
    with pytest.warns(pv.PepvWarning, match="merged"):
        result = pv.solve_all(rotated(tensors), seed=0)
    assert sorted(result.multiplicities) == [1, 1, 1, 3]
    assert result.eigenvalues[result.multiplicities.argmax()] == pytest.approx(0.3, abs=1e-10)


def test_pairs_that_rounding_has_made_are_warned_of():
    tensors = np.zeros((2, 2, 2, 2))
    tensors[0, 0], tensors[0, 1] = [[1, 0], [0, -1]], [[1, 1], [0, 1]]
    tensors[1, 1] = [[0.3, -0.3], [0, 0]]
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        result = pv.solve_all(rotated(tensors), seed=0)
    assert np.abs(result.eigenvalues).min() == pytest.approx(1 / 0.6)
    assert np.abs(result.eigenvalues).max() > 1e14 and "last bit" in str(warned[0].message)


def test_ratios_are_lifted_exactly():
    # With its weights rounded, the lifting moves the origin off the second denominator.
    result = solved(
        "83x + 0.036y + 3.9e-5z + (1.617e-13y - 1.302e-13z)/(990y - 0.0005)",
        "0.00075y + 650z - 0.085 + (2.112e-15x - 9.312e-15z)/(26000y - 0.00014x)",
        "0.00037x^2 + 53000x z - 0.032x",
    )
    assert result.complete and len(result) == 6 and np.abs(result.eigenvalues).min() > 1e-8


def test_a_ratio_that_is_nearly_one_is_kept():
    result = solved("(x + (1 + 1e-25) y)/(x + y) - z", "y - 3x", "1e25 (z - 1) - x")
    assert np.allclose(result.eigenvectors, [[0.75], [2.25]], rtol=1e-12)


@pytest.mark.parametrize("name", ["tensor_kofidis_regalia_z", "gross_pitaevskii_ring4"])
def test_the_way_from_unit_coefficients_reaches_singular_ends(name, monkeypatch):
    problem, _ = pv.load_problem(CASES / f"{name}.json")
    starts = solve._starts

    def first_attempt_lost(runner, homotopy, coefficients, homotopies):
        return starts(runner, homotopy, coefficients, homotopies) if homotopies > 1 else (None, 1)

    with warnings.catch_warnings(action="ignore"):
        direct = pv.solve_all(problem, seed=0)
        monkeypatch.setattr(solve, "_starts", first_attempt_lost)
        result = pv.solve_all(problem, seed=0)
    assert result.evidence == direct.evidence and "accounted for" in result.evidence[0]
    assert_same_values(with_multiplicity(result), with_multiplicity(direct), 1e-10)


def test_a_point_on_a_line_of_solutions_is_not_regular():
    with pytest.warns(pv.PepvWarning, match="continuum"):
        assert not len(solved("x + z - 1", "2x + 2z - 2"))


@pytest.mark.parametrize("seed", range(6))
def test_a_continuum_that_rounding_has_broken_is_warned_of(seed):
    pairings = ("ij,kl->ijkl", "ik,jl->ijkl", "il,jk->ijkl")
    identity = sum(np.einsum(pairing, np.eye(3), np.eye(3)) for pairing in pairings) / 3
    with pytest.warns(pv.PepvWarning, match="last bit"):
        result = pv.solve_all(pv.Problem.tensor(identity), seed=seed)
    # Only the unit vectors solve the problem whatever its nonzero entries are.
    on_axis = np.count_nonzero(result.eigenvectors, axis=0) == 1
    assert on_axis.sum() == 3 and np.array_equal(result.determined, on_axis)


def test_printed_floats_split_a_root_only_if_they_determine_the_split():
    a = 0.7234567890123457
    with pytest.warns(pv.PepvWarning, match="merged"):
        rounded = solved(f"x^2 - {2 * a!r} x + {a * a!r}", "z - x")
    assert rounded.multiplicities.tolist() == [2]
    assert rounded.eigenvalues[0] == pytest.approx(a, abs=1e-14)
    meant = solved(f"(x - {a!r})^2 - 1e-20", "z - x")
    assert_same_values(meant.eigenvalues, [a - 1e-10, a + 1e-10], 1e-15)


def test_a_coordinate_that_only_rounding_keeps_from_zero_is_not_toric():
    result = solved(f"x + z - {0.1 + 0.2!r}", f"z^2 - {(0.1 + 0.2) ** 2!r} + x^2")
    assert result.toric.tolist() == [True, False]
