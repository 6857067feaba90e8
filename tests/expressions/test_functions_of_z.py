"""Values, derivatives and series of the functions of z."""

import cmath
import math
import pickle

import mpmath as mp
import numpy as np
import pytest
import sympy as sp

from pepv_hc import InputError
from pepv_hc._expressions.special import ALIASES, FUNCTIONS, NOT_ANALYTIC
from pepv_hc._problem.problem import Problem

pytestmark = pytest.mark.filterwarnings("error")
POINTS = np.array([0.4 + 0.3j, -1.7 + 0.6j, 2.2 - 1.1j])


def spherical(cylindrical):
    return lambda n, z: mp.sqrt(mp.pi / (2 * z)) * cylindrical(n + 0.5, z)


# Those that mpmath has under another name, or not at all.
REFERENCE = {
    "exp2": lambda z: 2**z,
    "exp10": lambda z: 10**z,
    "log2": lambda z: mp.log(z, 2),
    "erfcx": lambda z: mp.exp(z * z) * mp.erfc(z),
    "wofz": lambda z: mp.exp(-z * z) * mp.erfc(-1j * z),
    "dawsn": lambda z: mp.sqrt(mp.pi) / 2 * mp.exp(-z * z) * mp.erfi(z),
    "expi": mp.ei,
    "exp1": mp.e1,
    "airyaiprime": lambda z: mp.airyai(z, 1),
    "airybiprime": lambda z: mp.airybi(z, 1),
    "spence": lambda z: mp.polylog(2, 1 - z),
    "spherical_jn": spherical(mp.besselj),
    "spherical_yn": spherical(mp.bessely),
    "spherical_in": spherical(mp.besseli),
    "spherical_kn": spherical(mp.besselk),
    "eval_legendre": mp.legendre,
    "eval_chebyt": mp.chebyt,
    "eval_chebyu": mp.chebyu,
    "eval_gegenbauer": mp.gegenbauer,
    "eval_hermite": mp.hermite,
    "eval_jacobi": mp.jacobi,
    "eval_genlaguerre": mp.laguerre,
    "eval_laguerre": lambda n, z: mp.laguerre(n, 0, z),
    "ndtr": lambda z: mp.erfc(-z / mp.sqrt(2)) / 2,
}


def functions_of(*entries):
    return Problem.from_tensors([[[1]]] * len(entries), entries)._model.linear.functions


@pytest.mark.parametrize("name", sorted(FUNCTIONS.keys() - NOT_ANALYTIC))
def test_every_function_agrees_with_mpmath(name):
    parameters = [3, 0.5, 1.25][: FUNCTIONS[name].parameters]
    reference = REFERENCE.get(name) or getattr(mp, name)

    def exact(z):
        return reference(*parameters, z / 2 + 0.125)

    functions = functions_of(f"{name}({''.join(f'{p}, ' for p in parameters)}z/2 + 0.125)")
    values = [complex(exact(mp.mpc(z))) for z in POINTS]
    slopes = [complex(mp.diff(exact, mp.mpc(z), h=mp.mpf(2) ** -30)) for z in POINTS]
    np.testing.assert_allclose(functions.values(POINTS)[:, 0], values, rtol=1e-12)
    np.testing.assert_allclose(functions.derivatives(POINTS, 1)[:, 0], slopes, rtol=1e-11)


@pytest.mark.parametrize("name", sorted(name for name in FUNCTIONS if name.startswith("eval_")))
def test_polynomials_of_high_degree_are_accurate_between_their_zeros(name):
    parameters = [60, 0.5, 2][: FUNCTIONS[name].parameters]
    z = np.array([0.3 + 0.05j, 0.9 - 0.02j]) * (10 if "laguerre" in name else 1)
    with mp.workdps(80):
        expected = [complex(REFERENCE[name](*parameters, mp.mpc(point))) for point in z]
    functions = functions_of(f"{name}({''.join(f'{p}, ' for p in parameters)}z)")
    np.testing.assert_allclose(functions.values(z)[:, 0], expected, rtol=1e-12)


def test_every_alias_names_a_function():
    for name, *implied in ALIASES.values():
        assert len(implied) <= FUNCTIONS[name].parameters


def test_sympy_functions_keep_their_meaning():
    z = sp.Symbol("z")
    entries = [sp.sinc(z), sp.jn(2, z), sp.digamma(z), sp.E1(z), sp.hyper([1, 2], [3], z / 4)]
    entries += [sp.LambertW(z), sp.Ei(z), sp.E * z**z, sp.EulerGamma * z, sp.Poly(z**2 + 1, z)]
    entries += [sp.assoc_laguerre(2, 0.5, z, evaluate=False), sp.jacobi(2, 1, 3, z, evaluate=False)]
    expected = [[complex(e.as_expr().doit().subs(z, p).evalf()) for e in entries] for p in POINTS]
    np.testing.assert_allclose(functions_of(*entries).values(POINTS), expected, rtol=1e-12)


def test_derivatives_of_compositions():
    z = sp.Symbol("z")
    texts = ["z**z", "2**z/(1 + z)**3", "-sin(z)/z/cos(z**2)", "sqrt(z)*z**-2", "5", "z**0"]
    slopes = [[complex(sp.sympify(t).diff(z).subs(z, p)) for t in texts] for p in POINTS]
    functions = pickle.loads(pickle.dumps(functions_of(*texts)))
    np.testing.assert_allclose(functions.derivatives(POINTS, 1), slopes, rtol=1e-13)


def test_deep_functions_pickle():
    functions = functions_of("1 + 2*sin(" * 99 + "z" + ")^2" * 99)
    copy = pickle.loads(pickle.dumps(functions))
    assert copy.values(np.array([0.3])) == functions.values(np.array([0.3]))


@pytest.mark.parametrize(
    ("text", "entire", "polynomial"),
    [
        ("(z - 1)^3/2 + sqrt(2) z", True, True),
        ("exp(-z^2) cosh(z) + erf(z) + 2^z + besselj(2, z)", True, False),
        ("besselj(1/2, z)", False, False),
        ("exp(1/z)", False, False),
        ("z^-1", False, False),
        ("z^z", False, False),
        ("sqrt(z)", False, False),
        ("tan(z)", False, False),
    ],
)
def test_what_is_known_of_a_function(text, entire, polynomial):
    functions = Problem.from_matrix([[text]])._model.linear.functions
    assert functions.entire is entire
    assert (functions.taylor(0.5) is not None) == polynomial


@pytest.mark.parametrize(
    "text",
    ["(z - 1000)^5 x1", "(z - 1000)^2 ((z - 1000) x1) (z - 1000)(z - 1000)", "((z - 1000) x1)^5"],
)
def test_powers_of_a_shifted_z_keep_their_digits(text):
    family = Problem.from_equations([text])._model.lifted.family
    assert family.coefficients(np.array([1000 + 2.0**-10])) == pytest.approx(
        2.0**-50, rel=1e-14, abs=0
    )
    assert (family.functions.taylor(1000).T @ family.table).ravel().tolist() == [0, 0, 0, 0, 0, 1]


def test_series_of_powers():
    functions = Problem.from_matrix([["z^3 + 1"]])._model.linear.functions
    assert functions.taylor(2).tolist() == [[1, 0, 0, 0], [8, 12, 6, 1]]
    assert functions.derivatives(np.array([0, 2]), 1).tolist() == [[0, 0], [0, 12]]
    assert functions.values(np.array([0])).tolist() == [[1, 0]]


@pytest.mark.parametrize("text", ["(exp(z) - 1)/z*x1", "(x1 exp(z) - x1)/z", "1/z*x1*(exp(z) - 1)"])
def test_a_removable_singularity_stays_one_function(text):
    assert Problem.from_equations([text])._model.linear.functions.names == ("(exp(z) - 1)/z",)


def test_a_pole_is_not_finite_and_gives_no_warning():
    functions = functions_of("1/z", "log(z)", "exp(1000 + z)")
    assert not np.isfinite(functions.values(np.zeros(1))).any()
    assert not np.isfinite(functions.derivatives(np.zeros(1), 1)).any()


def test_callables_of_every_habit():
    weights = np.array([1, 2, 3])
    functions = functions_of(
        cmath.exp,
        np.sin,
        lambda z: 2,
        lambda z: np.sum(weights * z ** np.arange(3)),  # Takes three points too, wrongly.
        lambda z: np.ones(len(z)) * z,
        "z^2",
    )
    z, one = POINTS, np.ones(3)
    values = [np.exp(z), np.sin(z), 2 * one, 1 + 2 * z + 3 * z * z, z, z * z]
    slopes = [np.exp(z), np.cos(z), 0 * one, 2 + 6 * z, one, 2 * z]
    np.testing.assert_allclose(functions.values(z).T, values, rtol=1e-14)
    np.testing.assert_allclose(functions.derivatives(z, 1).T, slopes, atol=1e-10)
    assert not functions.entire and functions.taylor(0) is None


def test_a_callable_that_raises_is_not_defined_there():
    values = functions_of(lambda z: 1 / z, cmath.log).values(np.array([0, 1]))
    assert np.isnan(values[0]).all() and values[1].tolist() == [1, 0]


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (math.exp, "cmath or numpy"),
        (lambda z: None, "one number"),
        (lambda z: [z, z], "one number"),
    ],
)
def test_unusable_callables(function, cause):
    with pytest.raises(InputError, match=rf"functions\[1\].*{cause}"):
        functions_of(np.exp, function)
