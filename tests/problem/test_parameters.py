"""Named constants, in constructors and in files."""

import json
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

from pepv_hc import InputError, PepvWarning, Problem, load_problem
from pepv_hc._expressions.parser import Parser
from pepv_hc._problem.problem import model_of

CIRCLE = {"shape": "circle", "center": 0, "radius": 1}
X, Z = [1.5, -2 + 1j], 0.3 + 0.2j
MAKERS = {
    "matrix": lambda b, **k: Problem.from_matrix([[f"{b} x1", "z x2"], [f"exp({b} z)", 1]], **k),
    "equations": lambda b, **k: Problem.from_equations([f"x1^2/x2 = {b} x1", "x1 = z x2"], **k),
    "system": lambda b, **k: Problem.from_system([f"u^2 = {b}", "u v = z", f"v = {b}^2"], **k),
    "tensors": lambda b, **k: Problem.from_tensors(
        [np.eye(2), [[1, 2], [3, 4]], np.ones((2, 2))], [f"z - {b}", np.sin, f"{b}^2"], **k
    ),
}


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
@pytest.mark.parametrize("name", ["beta", "gamma", "E", "λ", "g_1", "x0"])
def test_a_parameter_is_its_value(make, name, checked, monkeypatch):
    problem = pickle.loads(pickle.dumps(make(name, parameters={name: 2})))
    first, second = make("(2)"), make("(0.5 + 1j)")
    monkeypatch.setattr(Parser, "parse", None)
    moved = problem.at(**{name: 0.5 + 1j})
    checked(moved, second.evaluate)
    checked(problem, first.evaluate)
    assert model_of(moved).parameters.values == {name: 0.5 + 1j}


@pytest.mark.parametrize(
    "value", [0.25, Fraction(1, 4), "1/4", sp.Rational(1, 4), np.float32(0.25), np.array([[0.25]])]
)
def test_ways_to_give_a_value(value):
    b, z = sp.symbols("b z")
    problem = Problem.from_matrix([[b - z]], parameters={b: value})
    assert problem.evaluate([1], 0) == 0.25


def test_other_parameters_keep_their_values():
    problem = Problem.from_equations(["a x1^k = z x2^k", "x1 = x2"], parameters={"a": 1, "k": 2})
    moved = problem.at(a=5).at(k=3)
    assert moved.evaluate([2, 0], 0)[0] == 40 and moved.degrees == (2, 0)
    assert repr(moved).endswith("a = 5, k = 3>")


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        (None, "unknown name 'beta'.*parameters"),
        ({"bet": 1}, "unknown name 'beta'"),
        (["beta"], "must map names to values"),
        ({"beta": None}, "'beta': expected a string, a number"),
        ({"beta": np.nan}, "not finite"),
        ({"beta": "1/0"}, "not finite"),
        ({"beta": "z"}, "holds the name 'z'"),
        ({"beta": [1, 2]}, "use sweep"),
        ({"beta": 1, "z": 1}, "both a parameter and an unknown"),
        ({"beta": 1, "x_1": 1}, "both a parameter and an unknown"),
        ({"beta": 1, "g1": 1, "g_1": 2}, "listed twice"),
        ({"beta": 1, "2b": 1}, "must be a name"),
    ],
)
def test_bad_parameters(parameters, cause):
    with pytest.raises(InputError, match=cause):
        Problem.from_matrix([["beta - z"]], parameters=parameters)


def test_at_names_what_is_wrong():
    problem = Problem.from_matrix([["1/beta - z"]], parameters={"beta": 1})
    with pytest.raises(InputError, match="'betta' is not a parameter; did you mean 'beta'"):
        problem.at(betta=2)
    with pytest.raises(InputError, match="division by zero"):
        problem.at(beta=0)
    with pytest.raises(InputError, match="the problem has none"):
        Problem.from_matrix([["1 - z"]]).at(beta=2)


@pytest.fixture
def load(tmp_path):
    def load(**data):
        (path := tmp_path / "p.json").write_text(json.dumps(data | {"contour": CIRCLE}))
        return load_problem(path)[0]

    return load


def test_parameters_in_a_file(load):
    values = {"J": 0.1, "j": [1, -2], "U": "1/4", "E": 3, "note": "in eV", "grid size": [1, 2, 3]}
    problem = load(matrix=[["2J + j + U + E - z"]], Parameters=values)
    assert model_of(problem).parameters.values == {"J": 0.1, "j": 1 - 2j, "U": 0.25, "E": 3}
    assert problem.at(U=0).evaluate([1], 0) == pytest.approx(4.2 - 2j)
    with pytest.raises(InputError, match="unknown name 'U'"):
        load(matrix=[["J + U - z"]], parameters={"J": 1, "u": 2})


@pytest.mark.parametrize(
    "note", ["see the paper", 3, [1, 2], {"beta": 3}, {"z": 1, "u": 2}, {"E": "a modulus"}, None]
)
@pytest.mark.parametrize("key", ["parameters", "norm"])
def test_a_file_that_is_whole_without_them_keeps_its_notes(load, key, note):
    for data in ({"matrix": [["x1", "z x2"], [2, 1]]}, {"system": ["u = 2", "v = z", "u v = 1"]}):
        plain, noted = load(**data), load(**data, **{key: note})
        assert repr(noted) == repr(plain)
        assert noted.evaluate(X, Z).tolist() == plain.evaluate(X, Z).tolist()


def test_a_note_does_not_redefine_a_constant_nor_fail_to_in_silence(load):
    with pytest.warns(PepvWarning, match="'E' is read as the built-in constant"):
        problem = load(matrix=[["E - z"]], parameters={"E": 2})
    assert problem.evaluate([1], 0) == pytest.approx(np.e)
