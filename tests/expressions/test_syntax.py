"""Expressions as people type them, and the parser against SymPy."""

import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from pepv_hc import InputError
from pepv_hc._problem.problem import Problem

x1, x2, z = sp.symbols("x1 x2 z")
X1, X2, Z = 0.7 - 0.2j, -1.3 + 0.4j, 0.6 + 0.9j


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("z x2 + 2x1", Z * X2 + 2 * X1),
        ("x[1] + x_2 z", X1 + X2 * Z),
        ("x(1).*x( 2 ) + z.^2./3;", X1 * X2 + Z**2 / 3),
        ("x₁² − x_{2}·z⁻¹", X1**2 - X2 / Z),
        ("x₁²x₂ + 𝑧\u00a0x1", X1**2 * X2 + Z * X1),
        ("np.exp(z) + cmath.sin(z) + exp.(z) + math.pi", 2 * np.exp(Z) + np.sin(Z) + np.pi),
        ("1//2*z + z/1//4", Z / 2 + 4 * Z),
        ("2im + 1i + 3j*z + I + im*z + 2*i", 6j + 4j * Z),
        ("z/2j + 2j**2", Z / 2j - 4),
        ("Pi z + 2π + πz", 2 * np.pi * (Z + 1)),
        ("-z^2 + 2^-1 + z**-2", -(Z**2) + 0.5 + Z**-2),
        ("z*2^3^2", 512 * Z),
        ("z - -z + +z", 3 * Z),
        ("2(z + 1)(z - 1) + z(z + 2)", 2 * (Z**2 - 1) + Z * (Z + 2)),
        ("1e-3z + .5 + 2. + 1E+2", Z / 1000 + 102.5),
        ("e^z + E + ℯ^z + 2exp(z) + np.e", 4 * np.exp(Z) + 2 * np.e),
        ("sqrt(-1) z + (-4)^(1/2) + √z + sqrt(0 - 4)", 1j * Z + 4j + np.sqrt(Z)),
        ("Rational(1, 3) z + complex(1, 2) + pow(z, 3) + abs(-2)", Z / 3 + 3 + 2j + Z**3),
        ("BesselJ(1, z) - scipy.special.jv(1, z) + ln(z)", np.log(Z)),
        ("x1^2 x2 +\n\tz", X1**2 * X2 + Z),
        ("x1 x2 == z + 1", X1 * X2 - Z - 1),
    ],
)
def test_spellings(text, value, checked):
    problem = Problem.from_system([text, "x1 - z", "x2"], ["x1", "x2"])
    assert problem.evaluate([X1, X2], Z)[0] == pytest.approx(value, rel=1e-14)
    checked(problem)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1/2x1", "ambiguous"),
        ("z/2 x1", "ambiguous"),
        ("x1^2x2", "ambiguous"),
        ("z(2)", "ambiguous"),
        ("2im^2", "ambiguous"),
        ("√2z", "ambiguous"),
        ("x[0]", "count from 1"),
        ("sinc(z)", "SymPy but"),
        ("zx1", "product with *"),
        ("alpha*x1", "unknown name 'alpha'"),
        ("λ", "the eigenvalue is named 'z'"),
        ("sine(z)", "did you mean sin"),
        ("eval_chebyc(2, z)", "as a callable"),
        ("jve(0, z)", "not analytic; write jv"),
        ("sici(z)", "write si or ci"),
        ("eval_jacobi(1.5, 1, 1, z)", "one of 0, 1, 2"),
        ("sin z", "round brackets"),
        ("besselj(z)", "takes 2 arguments"),
        ("besselj(z, 1)", "only the last argument"),
        ("abs(x1)^3", "odd power of abs"),
        ("exp(conj(z))", "polynomial or rational in x, z and their"),
        ("|x1^2", "never closed"),
        ("x1'*x1", "analytic dependence"),
        ("np.linalg.norm(x)", "analytic dependence"),
        ("exp(x1)", "polynomial or rational"),
        ("x1^0.5", "non-integer power"),
        ("2^x1", "exponent"),
        ("NaN*x1", "not finite"),
        ("log(0)", "not finite"),
        ("1/(z - z)", "division by zero"),
        ("x1/(x2 - x2)", "division by zero"),
        ("x1/(x2 + 1)", "not homogeneous"),
        ("1,5*z", "decimals with a point"),
        ("1 000", "operator is missing"),
        ("(z + 1", "never closed"),
        ("z + 1)", "unexpected ')'"),
        ("z +", "ends too soon"),
        (" ", "empty"),
        ("z = 1", "only an equation"),
        ("2ᶻ", "cannot read the character"),
        ("z % 2", "unexpected '%'"),
        ("__import__('os').getcwd()", "unknown function"),
        ("z.real", "unexpected '.'"),
        ("1e999999999", "range of double precision"),
        ("1e-400", "range of double precision"),
        ("10^400", "range of double precision"),
        ("1e300*1e300", "range of double precision"),
        ("0." + "1" * 2000, "digits"),
        ("9^9^9^9", "exponent is above the limit"),
        ("((9^999)^999)^999", "range of double precision"),
        ("((z + 1)^1000)^1000", "degree in z"),
        ("(z^1000)^1000", "degree in z"),
        ("(x1^1000)^1000", "degree in x"),
        ("(x1 + x2 + 1)^900", "multiplying out"),
        ("(" * 101 + "z" + ")" * 101, "nests more than 100"),
        ("z^" * 5000 + "z", "nests more than 100"),
        ("√" * 5000 + "z", "nests more than 100"),
    ],
    ids=lambda value: value[:24],
)
def test_a_bad_entry_is_named_with_its_cause(text, cause):
    with pytest.raises(InputError) as caught:
        Problem.from_matrix([["z", 1], [text, 0]], ["x1", "x2"], "z")
    message = str(caught.value)
    assert message.startswith("row 2, column 1: ") and cause in message
    assert "\n" not in message and len(message) < 300


def test_long_and_deep_input_within_the_limits():
    long = " + ".join(f"{k}*z" for k in range(20_000)) + " + " + "-" * 5000 + "1"
    assert Problem.from_matrix([[long]]).evaluate([1], 1) == 20_000 * 19_999 / 2 + 1
    deep = Problem.from_matrix([["sin(" * 100 + "z" + ")" * 100]])
    value = 0.5
    for _ in range(100):
        value = np.sin(value)
    assert deep.evaluate([1], 0.5) == pytest.approx(value)


def test_bombs_are_refused_before_they_are_formed():
    total = "(" + "+".join(f"x{k}" for k in range(1, 21)) + ")"
    for bomb in (f"{total}^200", "*".join([total] * 200), f"({total}^2 + x1*x2)^100"):
        tracemalloc.start()
        try:
            with pytest.raises(InputError, match=r"equation 1: multiplying out"):
                Problem.from_equations([bomb] + ["z*x1"] * 19)
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
        assert peak < 5e6


def test_literals_are_exact():
    problem = Problem.from_equations(["0.1x1 + 0.2x1 - 0.3x1 + z x2", "1e30x1 + x1 - 1e30x1"])
    assert [s.tolist() for s in problem._model.lifted.family.system.supports] == [
        [[0, 1]],
        [[1, 0]],
    ]
    assert Fraction(1, 10) in [node.value for node in problem._model.source.forest.nodes]


@pytest.mark.parametrize(
    ("equations", "variables", "eigenvalue"),
    [
        (["λ x1", "x2"], ("x1", "x2"), "λ"),
        (["lambda*x1", "λx2"], ("x1", "x2"), "λ"),
        (["z x[0]", "x[1]"], ("x0", "x1"), "z"),
        (["z x[1]", "x[2]"], ("x1", "x2"), "z"),
    ],
)
def test_default_names(equations, variables, eigenvalue):
    problem = Problem.from_equations(equations)
    assert (problem.variables, problem.eigenvalue) == (variables, eigenvalue)
    assert problem.evaluate([2, 3], 5).tolist() in ([10, 3], [10, 15])


def test_declared_names_come_before_constants_and_functions():
    problem = Problem.from_equations(["2i + E gamma", "I(E + 1)", "i"], "i, gamma, I", "E")
    assert problem.evaluate([1, 2, 3], 5).tolist() == [12, 18, 1]


TEMPLATES = ["{} + {}", "{} - {}", "{}*{}", "{}/{}", "({})*({})", "({})/({})", "{}*-({})"]
TEMPLATES += [f"({{}})**{k}" for k in range(-2, 4)]
LEAVES = ["x1", "x2", "z", "x1**2", "-z**2", "3", "0.25", "I", "pi", "exp(-z)", "sqrt(z + 2)"]


@st.composite
def texts(draw, depth=4):
    if depth == 0 or draw(st.integers(0, 4)) == 0:
        return draw(st.sampled_from(LEAVES))
    template = draw(st.sampled_from(TEMPLATES))
    return template.format(*(draw(texts(depth - 1)) for _ in range(template.count("{}"))))


@settings(max_examples=200, deadline=None, derandomize=True, database=None)
@given(texts())
def test_text_and_its_sympy_object_agree_with_sympy(checked, text):
    expression = sp.sympify(text)
    assume(expression.is_finite is not False and not expression.has(sp.zoo, sp.nan))
    expected = sp.lambdify([(x1, x2), z], [expression + sp.cos(z), x1 - z, x2], "numpy")
    for first in (text.replace("**", "^") + " + cos(z)", expression + sp.cos(z)):
        try:
            problem = Problem.from_system([first, "x1 - z", x2], [x1, x2], z)
        except InputError as error:
            # SymPy lets 1/(1/0) be 0. Python does not, and neither do we.
            assert "division by zero" in str(error)
            with pytest.raises(ZeroDivisionError):
                exact = {"x1": Fraction(3, 7), "x2": Fraction(5, 11), "z": Fraction(2, 13)}
                eval(text, {**exact, "I": 1j, "pi": 3, "exp": abs, "sqrt": abs})
        else:
            checked(problem, expected)


@settings(max_examples=400, deadline=None, derandomize=True, database=None)
@given(st.lists(st.sampled_from([*"xz12e.+-*/^()[]_, ijλ²₁√=", "x1", "exp(", "im"]), max_size=10))
def test_any_text_is_read_or_refused_in_one_line(checked, pieces):
    try:
        problem = Problem.from_system(["".join(pieces), "x1 - z"])
    except InputError as error:
        assert str(error).count("\n") == 0
    else:
        assert problem.n == 1 and problem._model.lifted.rows == 2
