"""The rule for which numbers are exact, and what `digits` changes."""

import json
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

import pepv_hc as pv
from pepv_hc._numbers import Digits, Nudge, radius_of
from pepv_hc._problem.problem import model_of

FULL = 0.7234567890123457


def is_exact(number, **options):
    """As every constructor that can take the number has it."""
    problems = [pv.Problem.from_matrix([["z", number], [1, 1]], **options)]
    problems.append(pv.Problem.from_system(["z - p"], parameters={"p": number}, **options))
    problems.append(pv.Problem.from_system(["z - p"], parameters={"p": 1}, **options).at(p=number))
    if not isinstance(number, str):
        A, one, e = [[1, number], [0, 1]], np.eye(2), [1, 1]
        problems += [
            pv.Problem.from_tensors([A, one], **options),
            pv.Problem.tensor(A, **options),
            pv.Problem.tensor([A, A], **options),
            pv.Problem.rational(one, one, A, e, e, **options),
            pv.Problem.low_rank([A, one], left=e, right=e, terms=["y1^3"], norm=1, **options),
        ]
    (answer,) = {model_of(problem).given.radius == 0 for problem in problems}
    return answer


@pytest.mark.parametrize(
    "number",
    [
        *("0.1", "1/3", "1 - 1e-20", "0.999999999999999", "1.2345678901234", "sqrt(2)"),
        *("1.00000000000000000001", "13803759753640704000", "0.12345678901234567890123"),
        *(0.1, 1e-300, 2.0**-70, 0.999999999999999, 3e15, 1 + 0.3j, 13803759753640704001),
        Fraction(1, 3),
    ],
)
def test_exact_by_the_rule(number):
    assert is_exact(number)


@pytest.mark.parametrize(
    "number",
    [
        FULL,
        0.1 + 0.2,
        1 / 3,
        1 + FULL * 1j,
        *(f"{FULL:{form}}" for form in ("", ".15g", ".17g", ".18e")),
    ],
)
def test_inexact_by_the_rule_unless_declared_exact(number):
    assert not is_exact(number)
    assert is_exact(number, digits="exact")


def test_counted_digits_spare_integers_and_fractions():
    assert all(is_exact(number, digits=3) for number in (12345, 2.0, "1/3", Fraction(2, 7), 10**30))
    assert not any(is_exact(number, digits=3) for number in (0.5, "0.5", "6.02e23"))
    assert radius_of(Digits(3).of_float(2.5)) == pytest.approx(0.005 / 2.5)


def test_a_float_is_the_decimal_that_it_shows_unless_declared_exact():
    assert Digits().of_float(0.1) == Fraction(1, 10)
    assert Digits("exact").of_float(0.1) == Fraction(0.1)


def test_a_sympy_float_keeps_digits_beyond_a_double():
    z = sp.Symbol("z")
    problem = pv.Problem.from_matrix([[z**2 - 2 * z + sp.Float("0.99999999999999999999", 30)]])
    assert np.allclose(pv.solve_all(problem, seed=0).eigenvalues - 1, [-1e-10, 1e-10], atol=1e-15)


def test_radii_survive_pickling():
    problem = pickle.loads(pickle.dumps(pv.Problem.from_system([f"z - {FULL}"])))
    assert model_of(problem).given.nudged(Nudge(0, 1)).radius > 0


@pytest.mark.parametrize("digits", [0, -3, 1.5, True, "12", "Exact", [12]])
def test_bad_digits(digits):
    with pytest.raises(pv.InputError, match="give 'exact', or the number of significant digits"):
        pv.Problem.from_matrix([["z"]], digits=digits)


def loaded(tmp_path, **keys):
    data = {"matrix": [["z - 0.5"]], "contour": {"shape": "circle", "center": 0, "radius": 1}}
    (tmp_path / "p.json").write_text(json.dumps(data | keys))
    return model_of(pv.load_problem(tmp_path / "p.json")[0]).parameters.digits.known


@pytest.mark.parametrize(
    ("written", "meant"), [(12, 12), ("12", 12), (12.0, 12), ("Exact", "exact")]
)
def test_the_key_of_a_file(tmp_path, written, meant):
    assert loaded(tmp_path, digits=written) == meant


def test_a_file_may_still_have_a_note_under_that_key(tmp_path):
    with pytest.warns(pv.PepvWarning, match="read as a note"):
        assert loaded(tmp_path, digits="as in table 2") is None
