"""Values are accurate however a function is typed, and their error bounds hold."""

import cmath
import pickle

import mpmath as mp
import numpy as np
import pytest
from flint import acb

import pepv_hc as pv
from benchmarks.special import draw_points, parameter_sets, worst_errors
from pepv_hc._expressions import functions as module
from pepv_hc._expressions.special import FUNCTIONS, NOT_ANALYTIC
from pepv_hc._precision import working_precision

pytestmark = pytest.mark.filterwarnings("error")


def functions_of(*entries):
    return pv.Problem.from_tensors([[[1]]] * len(entries), entries)._model.linear.functions


def by_mpmath(function, points, derivative=0):
    with mp.workdps(50):
        return np.array([complex(mp.diff(function, mp.mpc(z), derivative)) for z in points])


@pytest.mark.parametrize("name", sorted(FUNCTIONS.keys() - NOT_ANALYTIC))
def test_each_row_keeps_its_error_bound(name):
    rng = np.random.default_rng(1)
    for parameters in parameter_sets(name):
        error, _ = worst_errors(name, parameters, draw_points(rng, 10 if parameters else 40))
        assert error <= FUNCTIONS[name].error_of_values(*parameters)


@pytest.mark.parametrize(
    ("text", "function", "z"),
    [
        ("hyp1f1(0.5, 1.5, z)", lambda z: mp.hyp1f1(0.5, 1.5, z), 0.324 - 30.7j),
        ("hyp1f1(-7.25, 2, z)", lambda z: mp.hyp1f1(-7.25, 2, z), -141j),
        ("hyp1f1(1, 2, z)", lambda z: mp.hyp1f1(1, 2, z), 3e-9 + 2e-9j),
        ("hyp0f1(2^-20, z)", lambda z: mp.hyp0f1(2**-20, z), -1.6e-6 + 4.9e-6j),
        ("ellipk(z)", mp.ellipk, 0.027 - 1j),
        ("ellipe(z)", mp.ellipe, 0.007 + 1j),
        ("exp1(z)", mp.e1, 4.31 + 0.645j),
        ("besseli(-2 - 2^-24, z)", lambda z: mp.besseli(-2 - 2**-24, z), -0.007 - 0.027j),
        ("eval_jacobi(9, -4.5, -2.25, z)", lambda z: mp.jacobi(9, -4.5, -2.25, z), 1 - 2e-5j),
    ],
)
def test_where_scipy_is_off(text, function, z):
    with mp.workdps(40):
        expected = complex(function(mp.mpc(z)))
    np.testing.assert_allclose(functions_of(text).values(np.array([z])), expected, rtol=1e-15)


LOSING = [
    ("(exp(z) - 1)/z", lambda z: mp.expm1(z) / z, [1e-9, 1e-30j, 1e-3, 2]),
    ("(1 - cos(z))/z^2", lambda z: (1 - mp.cos(z)) / z**2, [1e-9 + 1e-9j, 1e-4]),
    ("log(1 + z)/z", lambda z: mp.log1p(z) / z, [1e-12j, -1e-7]),
    ("exp(-z^2)(1 + erf(I z))", lambda z: mp.exp(-z * z) * mp.erfc(-1j * z), [1 + 7j, 2 + 20j, 3]),
    ("exp(z^2) erfc(z)", lambda z: mp.exp(z * z) * mp.erfc(z), [30 + 1j, 26.6]),
    ("exp(-z) exp(0.95z)", lambda z: mp.exp(-z / 20), [740 + 1j, 1000, -1000]),
    ("cosh(z)^2 - sinh(z)^2 + z", lambda z: 1 + z, [20, 400 + 1j]),
    ("cos(cosh(z) - sinh(z) + 1)", lambda z: mp.cos(mp.exp(-z) + 1), [18, 50]),
    ("sqrt(z^2 + 1) - z", lambda z: mp.sqrt(z * z + 1) - z, [1e9 + 1j, 1e4]),
    ("sin(pi z)/(z - 1)", lambda z: mp.sinpi(z) / (z - 1), [1 + 1e-15, 1 + 1e-6j]),
    ("z^2 - 2000z + 1000000", lambda z: (z - 1000) ** 2, [1000.0001, 1000 + 1e-9j]),
    ("jv(1, z)/jv(0, z) - z/2", lambda z: mp.j1(z) / mp.j0(z) - z / 2, [1e-6j, 1]),
    ("sin(z)/z", mp.sinc, [1e-20, 1e-9j]),
]


@pytest.mark.parametrize(("text", "function", "points"), LOSING, ids=[c[0] for c in LOSING])
def test_a_formula_that_loses_its_digits_is_evaluated_again(text, function, points):
    functions, z = pickle.loads(pickle.dumps(functions_of("z", text))), np.array(points, complex)
    values, slopes = by_mpmath(function, z), by_mpmath(function, z, 1)
    found, bounds = functions.values(z)[:, 1], functions.errors(z, 1)[:, 1]
    assert (abs(found - values) <= bounds).all()
    assert (bounds <= 4e-12 * (abs(values) + abs(z * slopes))).all()
    allowed = 1e-10 * (abs(slopes) + abs(values) / (1 + abs(z)))
    assert (abs(functions.derivatives(z, 1)[:, 1] - slopes) <= allowed).all()


def random_formula(rng, depth):
    if not depth:
        return str(rng.choice(["z", "z", "1", "0.1", "pi", "2I", "1e-9", "1e5"]))
    a, b = random_formula(rng, depth - 1), random_formula(rng, rng.integers(depth))
    forms = ["({0} + {1})", "({0} - {1})", "({0}*{1})", "({0}/{1})", "({0})^2", "({0})^-0.3"]
    forms += [f"{name}({{0}})" for name in ("exp", "cos", "sqrt", "log", "atan", "erf")]
    return str(rng.choice(forms)).format(a, b)


def test_the_bound_holds_for_random_formulas():
    rng, checked = np.random.default_rng(0), 0
    for _ in range(150):
        text = random_formula(rng, 4)
        try:
            functions = functions_of(text)
        except pv.InputError:
            continue
        z = 10 ** rng.uniform(-8, 1, 4) * np.exp(2j * np.pi * rng.random(4))
        values, bounds = functions.values(z)[:, 0], functions.errors(z, 1)[:, 0]
        for point, value, bound in zip(z, values, bounds, strict=True):
            with working_precision(600):
                (ball,) = functions.precise(acb(point))
                if ball.rel_accuracy_bits() > 100 and 1e-290 < abs(ball) < 1e290:
                    checked += 1
                    assert abs(ball - value) <= bound, (text, point)
    assert checked > 400


@pytest.mark.parametrize(
    "text",
    ["exp(-2z)", "sqrt(z - 3)", "z/(z - 1)", "cos(z)cosh(z) - 1", "jv(1, z)/jv(0, z)", "z^3 - z"],
)
def test_an_ordinary_formula_stays_in_double_precision(text, monkeypatch):
    functions, z = functions_of(text), 4 * np.exp(1j * np.arange(1, 200))
    monkeypatch.setattr(module, "rounded", lambda _: pytest.fail("evaluated on balls"))
    assert np.isfinite([functions.values(z), functions.derivatives(z, 1)]).all()


def test_the_noise_of_a_callable_is_seen():
    z = np.array([10 + 0.3j, 15 + 0.3j])
    functions = functions_of(lambda z: cmath.cosh(z) - cmath.sinh(z), lambda z: cmath.exp(-z))
    errors, estimates = abs(functions.values(z)[:, 0] - np.exp(-z)), functions.errors(z, 1)
    assert (errors < 10 * estimates[:, 0]).all() and (
        estimates[:, 0] < 1e-14 * np.cosh(z.real)
    ).all()
    assert (estimates[:, 1] < 1e-13 * np.exp(-z.real)).all()


def test_precise_values_have_exact_literals():
    functions = functions_of("(z - 0.1)^3/3*sqrt(2)", "z^0")
    with working_precision(1000):
        z, root = acb(2, 1), acb(2).sqrt()
        shifted = z - acb(1) / 10
        differences = [
            functions.precise(z)[0] - shifted**3 * root / 3,
            functions.precise_derivatives(z)[0] - shifted**2 * root,
            functions.precise_taylor(2 + 1j)[0][2] - shifted * root,
            functions.precise_derivatives(acb(0))[1],
        ]
    assert all(abs(difference) < 1e-290 for difference in differences)
    assert functions_of("exp(z)").precise_taylor(0) is functions_of(np.exp).precise(z) is None


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("exp(z) + besselj(2, z)/sqrt(2) + z^(sqrt(2)^2)", []),
        ("1/(z - 1) + z/(z - 1)", [("pole", lambda z: z - 1)]),
        (
            "sqrt(18 - z^2) - z tan(2z)",
            [("cut", lambda z: 18 - z * z), ("pole", lambda z: np.cos(2 * z))],
        ),
        ("exp(z^-2)", [("essential", lambda z: z)]),
        ("zeta(z)^2 + z^z", [("pole", lambda z: z - 1), ("cut", lambda z: z)]),
        ("atan(z)", [("cut", lambda z: 1 + 1j * z), ("cut", lambda z: 1 - 1j * z)]),
        ("jv(1/2, z) + ellipk(z)", [("cut", lambda z: z), ("cut", lambda z: 1 - z)]),
    ],
)
def test_singularities_are_read_from_the_formula(text, expected):
    found, z = functions_of(text).singularities(), np.array([0.3 + 0.7j, -2j])
    assert [each.kind for each in found] == [kind for kind, _ in expected]
    for each, (_, function) in zip(found, expected, strict=True):
        np.testing.assert_allclose(each.function.values(z)[:, 0], function(z), rtol=1e-14)


def test_evaluate_keeps_the_digits_too():
    problem = pv.Problem.from_equations(["x1 exp(-z^2)(1 + erf(I z)) - 2x2", "(exp(z) - 1)/z*x2"])
    z = np.array([2 + 20j, 1e-12])
    first = by_mpmath(lambda z: mp.exp(-z * z) * mp.erfc(-1j * z), z) - 2
    values = problem.evaluate(np.ones((2, 2)), z)
    np.testing.assert_allclose(values, [first, np.expm1(z) / z], rtol=1e-12)
