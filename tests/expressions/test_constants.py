"""Constants keep far more digits than a double, and one side of each branch cut."""

import cmath
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
from flint import acb

import pepv_hc as pv
from pepv_hc._expressions.constants import value_if_constant
from pepv_hc._expressions.entries import Reader
from pepv_hc._expressions.exact import Exact
from pepv_hc._expressions.special import FUNCTIONS, ON_ARRAYS, ON_BALLS
from pepv_hc._precision import working_precision


def constant(text):
    return value_if_constant(Reader(frozenset()).read(text))


def weights(text):
    """Of the powers of x in the expanded polynomial, the highest first."""
    family = pv.Problem.from_system([text, "z"], ["x"])._model.lifted.family
    terms = len(family.system.supports[0])
    return [Fraction(p, d) for _, term, p, _, d, _ in family.exact if term < terms]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("pi/sqrt(2)", lambda: mp.pi / mp.sqrt(2)),
        ("exp(1)^700", lambda: mp.exp(700)),
        ("1e-300*besselj(1/3, 2)", lambda: mp.besselj(mp.mpf(1) / 3, 2) / mp.mpf(10) ** 300),
        ("exp(-700)", lambda: mp.exp(-700)),
        ("1.000001^1000", lambda: mp.mpf("1.000001") ** 1000),
        ("hyp2f1(1/3, 4/3, 2, -4)", lambda: mp.hyp2f1("1/3", "2/3", 2, mp.mpf(4) / 5) / mp.cbrt(5)),
    ],
)
def test_constants_have_1024_bits(text, expected):
    value = constant(text)
    with mp.workprec(1400):
        assert abs(mp.mpf(value.real) / value.denominator / expected() - 1) < mp.mpf(2) ** -1024


@pytest.mark.parametrize(
    "text",
    [
        "sqrt(2)^2 - 2",
        "sqrt(2)*sqrt(3) - sqrt(6)",
        "sin(pi)",
        "exp(I*pi) + 1",
        "1e200*(log(6) - log(2) - log(3))",
        "(1 + sqrt(2))^200*(1 - sqrt(2))^200 - 1",
        "1/(sqrt(3) - sqrt(2)) - sqrt(3) - sqrt(2)",
        "asin(sqrt(2)^2/2) - pi/2",
        "gamma(1/2)^2 - pi",
        "1.000001^1000/1.000001^999 - 1.000001",
    ],
)
def test_what_cancels_on_paper_is_zero(text):
    assert not constant(text)
    assert weights(f"({text})*x^2 + x - 3") == [1, -3]


def test_what_is_only_small_is_not_zero():
    np.testing.assert_allclose(complex(constant("sqrt(2) - 1.4142135623730951")), -5.1198311e-17)
    assert complex(constant("(pi + 1e-300) - pi")) == 1e-300
    assert complex(constant("1 - cos(1e-100)")) == 5e-201


def test_a_double_root_stays_double():
    a, b, c = weights("x^2 - 2*sqrt(2)*x + 2")
    assert abs(b * b - 4 * a * c) < Fraction(1, 2**1024)


def test_a_long_sum_keeps_its_digits():
    root, total = constant("sqrt(2)"), Exact(0)
    for _ in range(2000):
        total += root
    assert total.error < -1200 and not total + root * Exact(-2000)


def test_an_exponent_may_be_whole_on_paper_only():
    assert weights("x^(sqrt(2)^2) - 8^(1/3)") == [1, -2]


def test_constants_out_of_range():
    assert weights("exp(-1e12)*x^2 + x - 3") == [1, -3]
    for text in ("exp(1e12)", "log(0)", "tan(pi/2)", "gamma(sqrt(2)^2 - 2)", "1/sin(pi)"):
        with pytest.raises(pv.InputError, match=r"not finite|by zero|accurately"):
            weights(f"x - {text}")


ON_CUTS = [
    (name, cut.origin + distance * cut.direction, 1j if cut.direction.real else 1)
    for name, row in FUNCTIONS.items()
    if row.derivative and name != "expi"
    for cut in row.cuts_for(*[0.25] * row.parameters)
    for distance in (0.4, 2.5)
]


@pytest.mark.parametrize(("name", "z", "side"), ON_CUTS)
def test_a_cut_belongs_to_the_side_above_it_or_to_its_right(name, z, side):
    row, z = FUNCTIONS[name], complex(z) + 0j
    parameters = [0.25, 1.5, 2.125][: row.parameters]
    near = np.array([z + 1e-11 * side])
    value, slope = row.values(*parameters, near)[0], row.slope(ON_ARRAYS, *parameters, near)[0]
    points = np.array([z, complex(z.real or -0.0, z.imag or -0.0)])
    with working_precision(100):
        balls = [*map(acb, parameters), acb(z)]
        values = [complex(row.ball(*balls)), *row.values(*parameters, points)]
        slopes = [complex(row.slope(ON_BALLS, *balls)), *row.slope(ON_ARRAYS, *parameters, points)]
    values.append(complex(constant(f"{name}({''.join(f'{p}, ' for p in parameters)}{z})")))
    np.testing.assert_allclose(values, value, rtol=1e-9)
    np.testing.assert_allclose(slopes, slope, rtol=1e-9)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("sqrt(exp(-I*pi))", 1j),
        ("log(-1 - 0.1I - 0.2I + 0.3I)", 1j * np.pi),
        ("((1 - I)/sqrt(2))^4^1*I^2*(-1)^0.5", 1j),
        ("(cos(pi) - I*sin(pi))^(1/3)", cmath.exp(1j * np.pi / 3)),
        ("asin(2)", cmath.asin(2)),
        ("expi(-1)", -0.21938393439552027),
    ],
)
def test_a_constant_on_a_cut_is_the_same_everywhere(text, value):
    entry = f"({text})*z"
    problem = pv.Problem.from_matrix([[entry]])
    functions = pv.Problem.from_tensors([[[1]]], [entry])._model.linear.functions
    with working_precision(100):
        found = [complex(functions.precise(acb(1))[0]), complex(functions.precise_taylor(0)[0][1])]
    found += [functions.values(np.ones(1))[0, 0], functions.taylor(0)[0, 1]]
    found += [problem.evaluate([1], 1)[0], problem._model.linear.matrices[0][0, 0]]
    np.testing.assert_allclose(found, value, rtol=1e-14)
