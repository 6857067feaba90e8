"""Meetings that are nearly of another kind, poles, and the order of the values."""

import numpy as np
import pytest
from sweep_support import DISC, assert_branches, assert_meetings, matrix, swept

import pepv_hc as pv


def system(*equations):
    return pv.Problem.from_system(list(equations), ["x"], "z", parameters={"p": 1})


@pytest.mark.parametrize(("e", "count"), [(1e-7, 10), (1e-8, 2), (1e-12, 3)])
def test_an_imperfect_pitchfork_has_one_fold(e, count):
    found = swept(matrix([[f"z^3 - p z - {e}"]]), DISC, np.linspace(-1, 1, count))
    assert_meetings(found, (3 * (e / 2) ** (2 / 3), -((e / 2) ** (1 / 3))))
    assert len(found.meeting_branches[0]) == 2


@pytest.mark.parametrize(
    ("tilt", "square", "region"),
    [
        (1e-3, "x{}^2", DISC),
        (1e-12, "x{}^2", pv.Interval(0, 9)),
        (1e-9, "abs(x{})^2", DISC),
    ],
)
def test_a_tilted_dimer_folds_on_the_astroid(tilt, square, region):
    first, second = (f"2 + {e} + p*{square.format(j)} - z" for j, e in [(1, tilt), (2, -tilt)])
    found = swept(matrix([[first, -1.3], [-1.3, second]], norm=1), region, [1.3, 2.6, 4])
    # With x = (cos θ/2, sin θ/2), the fold has p cos³θ = -2 tilt and p sin³θ = -2.6.
    p = 2 * (1.3 ** (2 / 3) + tilt ** (2 / 3)) ** 1.5
    cosine, sine = -np.cbrt(2 * tilt / p), -np.cbrt(2.6 / p)
    assert_meetings(found, (p, 2 + p * (1 + cosine**2) / 2 + tilt * cosine - 1.3 * sine))


@pytest.mark.parametrize("sign", [1, -1])
def test_an_imperfect_transcritical_point_has_two_folds_or_none(sign):
    found = swept(matrix([[f"z (z - p) + {sign}e-12"]]), DISC, [-1, 1.3])
    assert_meetings(found, *[(-2e-6, -1e-6), (2e-6, 1e-6)] * (sign > 0))


def test_two_exceptional_points_are_no_crossing():
    found = swept(matrix([["p - z", 1e-8], [-1e-8, "-p - z"]]), DISC, [-1, 1.3])
    assert_meetings(found, (-1e-8, 0), (1e-8, 0))


def test_a_fold_that_the_drift_of_its_branches_hides():
    assert_meetings(swept(matrix([["(z - p)^2 - 1e-5 p"]]), DISC, [-1, 1.3]), (0, 0))


def test_an_error_of_interpolation_does_not_split_a_meeting():
    found = swept(matrix([["z^2 (1 + z^4) - sin(p)^2"]]), pv.Circle(0, 0.6), [-0.4, 0.5])
    assert_meetings(found, (0, 0))


def test_folds_that_cannot_be_told_apart_are_not_passed_for_one():
    # They are at p = ±4e-19 and z = ∓6e-7.
    with pytest.warns(pv.IncompleteWarning, match="narrower range"):
        assert not swept(matrix([["z^3 - 1e-12 z - p"]]), DISC, [-1, 1.3]).complete


def test_a_meeting_that_the_problem_does_not_have_is_reported():
    # The interpolant is of z^2 - p, as no value that it is fitted at is so near to zero.
    def problem(p):
        return pv.Problem.from_matrix([[f"z^2 - {p} - {1e-10 * (abs(p) < 1e-6)}"]])

    with pytest.warns(pv.IncompleteWarning, match="could not be verified"):
        assert not swept(problem, DISC, [-1, 1.3]).complete


def test_states_are_born_at_a_value_that_rounding_has_put_beside_the_pitchfork():
    first, second = (f"2 + p*abs(x{j})^2 - z" for j in (1, 2))
    problem = matrix([[first, "-0.589"], ["-0.589", second]], norm=1, digits="exact")
    found = swept(problem, pv.Interval(0, 9), [0.2, np.nextafter(1.178, 0), 2.2])
    assert_meetings(found, (1.178, 3.178))


@pytest.mark.parametrize("p", [[-0.1, 0.13], [-0.1, 0, 0.1], [0.1, 1e-17, -0.1], [0.1, 1e-9, -0.1]])
def test_x_passes_through_infinity(p):
    found, p = swept(system("p x^2 + x - 1", "z - p x"), DISC, p), np.array(p)
    root = np.sqrt(1 + 4 * p)
    assert_branches(found, (root - 1) / 2, np.where(p == 0, np.nan, (-root - 1) / 2))
    assert not found.meetings


@pytest.mark.parametrize("equation", ["p^3 x^2 + x - 1", "p (x^2 + 1e8) + x"])
def test_poles_of_other_orders_and_sizes(equation):
    factor = equation.split()[0]
    found = swept(system(equation, f"z - {factor} x"), DISC, [-1e-5, 2e-5])
    np.testing.assert_allclose(np.sort(found.branches.real), [[-1, 0]] * 2, atol=0.1)
    assert found.branches.shape == (2, 2) and np.abs(np.diff(found.branches, axis=0)).max() < 0.1


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("line", [1, np.exp(1j), 1j])
def test_a_fold_is_passed_on_the_same_side_in_both_directions(way, line):
    found = swept(matrix([["z^2 - p"]]), DISC, line * np.array([-1, 1])[::way])
    branch = np.sqrt(line) * np.array([1j, 1])[::way]
    assert_branches(found, branch, -branch)


def test_going_back_over_the_values_retraces_the_branches():
    found = swept(matrix([["z^3 - z - p"]]), DISC, [-1, 0.2, 1, 0.2, -1])
    np.testing.assert_allclose(found.branches, found.branches[::-1], atol=1e-12)
    p, z = 2 / 27**0.5, 3**-0.5
    assert_meetings(found, (-p, z), (p, -z), (p, -z), (-p, z))


def test_a_system_with_more_equations_than_unknowns():
    p = np.array([-1, 0.5, 1])
    found = swept(system("x^2 - p", "z - x", "z x - p"), DISC, p)
    assert_branches(found, np.sqrt(p + 0j), -np.sqrt(p + 0j))
    assert_meetings(found, (0, 0))
