"""Problems that are rational in x, and affine systems."""

import json

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from support import case_path

from pepv_hc import InputError
from pepv_hc._problem.problem import Problem

x = sp.symbols("x1:5")
z = sp.Symbol("z")
R, S = "(x1 + 2*x2 - x3 + 3*x4)", "(2*x1 - x2 + 5*x3 + x4)"
P, Q = "(x1 - x2 + 7*x3 - x4)", "(3*x1 + x2 + x3 - 2*x4)"
NORM = "(x1**2 + x2**2 + x3**2 + x4**2)"


def by_sympy(equations):
    return sp.lambdify([x, z], [sp.sympify(e) for e in equations], "numpy")


def with_rest(first):
    return [first, "x2 - z*x1", "x3 - z*x2", "x4 - z*x3"]


@pytest.mark.parametrize(
    ("text", "lambdas"),
    [
        (f"{R}/{S}*x1 + (2*{R})/(-3*{S})*x2 + z*x3*{R}/{S}", 1),
        (f"{R}/{S}*x1 + {P}/{S}*x1 + x2*({R} - 2*{P})/{S} + {R}/{S}*x3 + {P}/{S}*x4", 2),
        (f"{R}/{S}*x1 + {P}/{Q}*x2", 2),
        (f"({R}/{S})**2*x1 + {R}/{S}*x2 + {R}**3/{S}**3*x3", 1),
        (f"(1 + {R}/{S})**3*x1", 1),
        (f"{R}*{P}/({S}*{Q})*x1", 1),
        (f"{R}/{S}*{P}/{Q}*x1 + {R}/{S}*x2 + {P}/{Q}*x3", 2),
        (f"{NORM}/({S}*{Q})*x1", 1),
        (f"(x1**2 + x2**2)/{S}", 2),
        (f"x1/(1 + {R}/{S})", 1),
        ("x1/(z + x2/(x3 + x4*x1/x2))", 1),
        (f"x1*{R}/(x1 + exp(z)*x2)", 1),
        ("x1**2*x2**-1 + z*x1", 1),
        (f"-{R}*x1/-{S}", 1),
        (f"{S}/{S}*x1", 0),
        (f"(x1 + x2)*(1 + z)*x3/({S}*(z - 2))", 1),
        (f"{R}/{S} - z", 1),
        (f"1/{NORM} + z/x1**2", 2),
    ],
)
def test_rational_equations(text, lambdas, checked):
    lifted = checked(Problem.from_equations(with_rest(text)), by_sympy(with_rest(text)))
    assert lifted.family.system.groups == ((4, lambdas + 1) if lambdas else (4,))
    assert lifted.excluded is not None


def test_gross_pitaevskii_uses_that_the_ratios_add_to_one(checked):
    ring = 2 * np.eye(4, dtype=int) - np.roll(np.eye(4, dtype=int), 1, 0)
    T = [
        [f"{ring[i, j]}" + (i == j) * f" - z + 3*x{i + 1}**2/{NORM}" for j in range(4)]
        for i in range(4)
    ]
    f = list(sp.Matrix(T) * sp.Matrix(x))
    for problem in (Problem.from_matrix(T), Problem.from_equations(f)):
        system = checked(problem, by_sympy(f)).family.system
        assert system.groups == (4, 4)
        assert system.degrees.tolist() == [[1, 1]] * 4 + [[2, 1]] * 3


def test_experiment_4_as_a_matrix_and_as_equations(checked):
    T = json.loads(case_path("paper_experiment_4").read_text())["matrix"]
    f = [" + ".join(f"({entry})*x{j + 1}" for j, entry in enumerate(row)) for row in T]
    matrix = Problem.from_matrix(T)
    for problem in (matrix, Problem.from_equations(f)):
        system = checked(problem, matrix.evaluate).family.system
        assert system.groups == (10, 3) and (system.degrees == 1).all()
        assert problem.degrees == (0,) * 10 and problem._model.linear is None


def test_one_repv_in_every_form(checked):
    rng = np.random.default_rng(1)
    (A, B, *T), (r, s) = rng.normal(size=(4, 4, 4)), rng.normal(size=(2, 2, 4))
    v = sp.Matrix(x)
    above, below = sp.Matrix(r) * v, sp.Matrix(s) * v
    M = sp.Matrix(A) + z * sp.Matrix(B)
    matrix = sum((sp.Matrix(T[k]) * above[k] / below[k] for k in range(2)), M)
    forms = sum(((sp.Matrix(T[k]) * v) * above[k] / below[k] for k in range(2)), M * v)

    def expected(x, z):
        return (A + z * B + np.tensordot(r @ x / (s @ x), T, 1)) @ x

    for problem in (
        Problem.rational(A, B, T, r, s),
        Problem.from_matrix(matrix, x, z),
        Problem.from_matrix(matrix.expand(), x, z),
        Problem.from_equations(forms, v, z),
        Problem.from_equations(matrix * v, v, z),
    ):
        system = checked(problem, expected).family.system
        assert system.groups == (4, 3) and (system.degrees == 1).all()


def test_rational_shares_a_lambda_and_takes_one_ratio_or_none(checked):
    A, B, C, D = np.random.default_rng(2).normal(size=(4, 3, 3))
    r, s = np.array([1, 2, 3]), np.array([0, 1, 0])
    twice = Problem.rational(A, B, [C, D], [r, 2 * r], [s, -4 * s])
    once = Problem.rational(A, B, C - D / 2, r, s)
    assert checked(twice, once.evaluate).family.system.groups == (3, 2)
    assert Problem.rational(A, B, [], [], [])._model.linear is not None


def test_numerators_that_differ_in_a_small_coefficient_stay_apart(checked):
    T = [["(x1 + 1e-20*x2)/x3", "(x1 + 2e-20*x2)/x3", "z"], [1, "z", 0], [0, 1, "z"]]
    assert checked(Problem.from_matrix(T)).family.system.groups == (3, 3)


def test_excluded_forms_are_the_denominators_and_lambda_0(values_of):
    problem = Problem.from_matrix([["x1/(x1 + x2)", "z"], ["1/(1 + x1/x2 + x1/x2)", 1]])
    excluded, at = problem._model.lifted.excluded, np.zeros(1)
    for vector, vanishing in (([1, -1], 1), ([1, 0], 1), ([1, -2], 1), ([1, 1], 0)):
        for lambda_0 in (0, 1):
            point = np.array([[*vector, lambda_0, 1, 1]], dtype=complex)
            assert (values_of(excluded, point, at) == 0).sum() == vanishing + 1 - lambda_0


TERMS = st.tuples(
    st.sampled_from(["2", "z", "(z - 3)", "exp(z)/z"]),
    st.lists(st.sampled_from([R, P, S, "x1", "x2", "(x1 + z*x3)", NORM]), max_size=3),
    st.lists(st.sampled_from([S, Q, "x2", "(x2 - z*x4)", NORM]), max_size=2),
)


@settings(max_examples=100, deadline=None, derandomize=True, database=None)
@given(st.lists(TERMS, min_size=1, max_size=3), st.integers(-1, 2))
def test_any_homogeneous_rational_row(checked, terms, degree):
    texts = [f"z**2*x3**{degree}"]
    for coefficient, above, below in terms:
        excess = len(above) + above.count(NORM) - len(below) - below.count(NORM)
        texts.append("/".join(["*".join([coefficient, *above, f"x4**{degree - excess}"]), *below]))
    equations = with_rest(" + ".join(texts))
    problem = Problem.from_equations(equations)
    checked(
        problem,
        lambda v, w: [
            eval(e, {"exp": np.exp, "z": w, **dict(zip(problem.variables, v, strict=True))})
            for e in equations
        ],
    )
    assert problem.degrees == (degree - 1, 0, 0, 0)


def test_a_system_is_homogenised_in_the_other_unknowns(checked, values_of):
    problem = Problem.from_system(
        ["u^2 + v - z^5", "u/(v + 1) = exp(z)", "z^2 - 2"], ["z", "v", "u"]
    )
    assert problem.variables == ("v", "u") and problem.degrees == (1, 0, 0)
    assert problem._model.linear is None
    lifted = checked(
        problem, lambda x, z: [x[1] ** 2 + x[0] - z**5, x[1] / (x[0] + 1) - np.exp(z), z * z - 2]
    )
    assert lifted.affine and lifted.family.system.groups == (3, 2)
    at_infinity = np.array([[1, 2, 0, 1, 1]], dtype=complex)
    assert (values_of(lifted.excluded, at_infinity, np.zeros(1)) == 0).sum() == 1


def test_a_system_in_z_alone(checked):
    problem = Problem.from_system("z exp(z) = 1")
    assert problem.n == 0 and repr(problem) == "<Problem, a system in z: n = 0, degree 0>"
    assert checked(problem, lambda x, z: [z * np.exp(z) - 1]).family.system.groups == (1,)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((["x + z", "x - y"], ["x", "y"]), "2 equations in the 3 unknowns"),
        ((["x + y", "x - y", "x"], ["x", "y"], "z"), "'z' does not occur"),
        ((["e^2 + z", "e - z"],), "unknown name 'e'"),
        ((["x + z", "x - x"],), "equation 2 is zero"),
    ],
)
def test_bad_systems(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Problem.from_system(*arguments)
