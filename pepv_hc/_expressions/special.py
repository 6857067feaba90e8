"""The table of the functions that expressions may call.

The parser, the solvers and `certify` all read it, so a new function is one new row of `FUNCTIONS`.
`special_row.Function` says what a row holds.
"""

from importlib import import_module
from types import SimpleNamespace
from typing import Any

import numpy as np
from flint import acb

from pepv_hc._expressions import orthogonal
from pepv_hc._expressions import special_balls as balls
from pepv_hc._expressions.special_balls import from_above, from_right, method
from pepv_hc._expressions.special_row import NEGATIVE_AXIS, Cut, Function, Rule

_NEGATIVE = (NEGATIVE_AXIS,)
_BEYOND_ONE = (Cut(1, 1),)
_REAL_RAYS = (Cut(1, 1), Cut(-1, -1))
_IMAGINARY_RAYS = (Cut(1j, 1j), Cut(-1j, -1j))
# From just right of -1/e, so that it covers the cut.
_LAMBERT = (Cut(-0.3678794411714423, -1),)


def _scipy(name: str, part: int | None = None) -> Rule:
    def rule(*arguments: Any) -> Any:
        # Imported late, since it is slow to load and most problems do without.
        value = getattr(import_module("scipy.special"), name)(*arguments)
        return value if part is None else value[part]

    return rule


def _gauss(f: Any) -> Any:
    return 2 / f.pi**0.5


def _cylinder(name: str, double: str, ball: Rule, cuts: Any = _NEGATIVE) -> Function:
    """A Bessel function. SciPy's reflection formulas for negative orders can cancel."""
    lower, upper = BESSEL_SIGNS[name]

    def derivative(f: Any, v: Any, z: Any) -> Any:
        return (lower * getattr(f, name)(v - 1, z) + upper * getattr(f, name)(v + 1, z)) / 2

    def error(v: float) -> float:
        return np.inf if v < 0 and 0 < abs(2 * v - round(2 * v)) < 0.1 else 256

    return Function(_scipy(double), ball, derivative, cuts, error=error, parameters=1)


def _unless_integer(order: Any) -> tuple[Cut, ...]:
    return () if balls.is_integer(acb(order)) else _NEGATIVE


def _terminates(*parameters: Any) -> bool:
    """Whether a hypergeometric series with one lower parameter, the last, is a polynomial."""
    return any(balls.is_integer(acb(a)) and acb(a).real <= 0 for a in parameters[:-1])


def _spherical(name: str, pole: complex | None = None) -> Function:
    lower, upper = SPHERICAL_SIGNS[name]

    def derivative(f: Any, n: Any, z: Any) -> Any:
        below = 0 if n == 0 else lower * n * getattr(f, name)(n - 1, z)
        return (below + upper * (n + 1) * getattr(f, name)(n + 1, z)) / (2 * n + 1)

    def double(n: float, z: Any) -> Any:
        return _scipy(name)(int(n), z)

    return Function(double, getattr(balls, name), derivative, (), pole, 256, 1)


def _polynomial(double: Rule, ball: Rule, derivative: Rule, parameters: int = 1) -> Function:
    """An orthogonal polynomial. Its recurrence is stable only for the classical parameters."""
    return Function(
        double,
        ball,
        lambda f, n, *rest: 0 * rest[-1] if n == 0 else derivative(f, n, *rest),
        error=lambda n, *others: 4 + n + n * n / 2 if min(others, default=0) > -0.5 else np.inf,
        parameters=parameters,
        polynomial=True,
    )


# The signs in 2 C′(ν, z) = ± C(ν - 1, z) ± C(ν + 1, z).
BESSEL_SIGNS = dict.fromkeys(("besselj", "bessely", "hankel1", "hankel2"), (1, -1))
BESSEL_SIGNS |= {"besseli": (1, 1), "besselk": (-1, -1)}
# Those in (2n + 1) f′(n, z) = ± n f(n - 1, z) ± (n + 1) f(n + 1, z).
SPHERICAL_SIGNS = {f"spherical_{letter}n": BESSEL_SIGNS[f"bessel{letter}"] for letter in "jyik"}

# fmt: off
FUNCTIONS: dict[str, Function] = {
    "exp": Function(np.exp, acb.exp, lambda f, z: f.exp(z)),
    "expm1": Function(np.expm1, acb.expm1, lambda f, z: f.exp(z), error=4),
    "exp2": Function(np.exp2, lambda z: 2**z, lambda f, z: f.exp2(z) / f.log2(f.e)),
    "exp10": Function(lambda z: 10**z, lambda z: 10**z, lambda f, z: f.exp10(z) / f.log10(f.e)),
    "log": Function(np.log, acb.log, lambda f, z: 1 / z, _NEGATIVE),
    "log2": Function(np.log2, lambda z: z.log() / acb(2).log(),
                     lambda f, z: f.log2(f.e) / z, _NEGATIVE),
    "log10": Function(np.log10, lambda z: z.log() / acb(10).log(),
                      lambda f, z: f.log10(f.e) / z, _NEGATIVE),
    "log1p": Function(_scipy("log1p"), acb.log1p, lambda f, z: 1 / (1 + z), (Cut(-1, -1),)),
    "sqrt": Function(np.sqrt, acb.sqrt, lambda f, z: 0.5 / f.sqrt(z), _NEGATIVE),

    "sin": Function(np.sin, acb.sin, lambda f, z: f.cos(z)),
    "cos": Function(np.cos, acb.cos, lambda f, z: -f.sin(z)),
    "tan": Function(np.tan, acb.tan, lambda f, z: f.sec(z) ** 2, poles="cos", error=4),
    "cot": Function(lambda z: 1 / np.tan(z), acb.cot,
                    lambda f, z: -(f.csc(z) ** 2), poles="sin", error=4),
    "sec": Function(lambda z: 1 / np.cos(z), acb.sec,
                    lambda f, z: f.tan(z) * f.sec(z), poles="cos", error=4),
    "csc": Function(lambda z: 1 / np.sin(z), acb.csc,
                    lambda f, z: -f.cot(z) * f.csc(z), poles="sin", error=4),
    "sinh": Function(np.sinh, acb.sinh, lambda f, z: f.cosh(z)),
    "cosh": Function(np.cosh, acb.cosh, lambda f, z: f.sinh(z)),
    "tanh": Function(np.tanh, acb.tanh, lambda f, z: f.sech(z) ** 2, poles="cosh", error=4),
    "coth": Function(lambda z: 1 / np.tanh(z), acb.coth,
                     lambda f, z: -(f.csch(z) ** 2), poles="sinh", error=4),
    "sech": Function(lambda z: 1 / np.cosh(z), acb.sech,
                     lambda f, z: -f.tanh(z) * f.sech(z), poles="cosh", error=4),
    "csch": Function(lambda z: 1 / np.sinh(z), acb.csch,
                     lambda f, z: -f.coth(z) * f.csch(z), poles="sinh", error=4),
    # Written through the function itself, a derivative is on the same side of a cut.
    "asin": Function(np.arcsin, from_above(acb.asin), lambda f, z: f.sec(f.asin(z)), _REAL_RAYS),
    "acos": Function(np.arccos, from_above(acb.acos), lambda f, z: -f.csc(f.acos(z)), _REAL_RAYS),
    "atan": Function(np.arctan, from_right(acb.atan),
                     lambda f, z: 1 / ((z - 1j) * (z + 1j)), _IMAGINARY_RAYS),
    "asinh": Function(np.arcsinh, from_right(acb.asinh),
                      lambda f, z: f.sech(f.asinh(z)), _IMAGINARY_RAYS),
    "acosh": Function(np.arccosh, acb.acosh, lambda f, z: f.csch(f.acosh(z)), (Cut(1, -1),)),
    "atanh": Function(np.arctanh, from_above(acb.atanh),
                      lambda f, z: 1 / ((1 - z) * (1 + z)), _REAL_RAYS),

    "erf": Function(_scipy("erf"), acb.erf, lambda f, z: _gauss(f) * f.exp(-z * z), error=1024),
    "erfc": Function(_scipy("erfc"), acb.erfc, lambda f, z: -_gauss(f) * f.exp(-z * z), error=64),
    "erfi": Function(_scipy("erfi"), acb.erfi, lambda f, z: _gauss(f) * f.exp(z * z), error=1024),
    "erfcx": Function(_scipy("erfcx"), balls.erfcx,
                      lambda f, z: 2 * z * f.erfcx(z) - _gauss(f), error=256),
    "wofz": Function(_scipy("wofz"), lambda z: balls.erfcx(-1j * z),
                     lambda f, z: 1j * _gauss(f) - 2 * z * f.wofz(z), error=256),
    "dawsn": Function(_scipy("dawsn"), balls.dawson,
                      lambda f, z: 1 - 2 * z * f.dawsn(z), error=1024),
    "ndtr": Function(_scipy("ndtr"), lambda z: (-z / acb(2).sqrt()).erfc() / 2,
                     lambda f, z: f.exp(-z * z / 2) / (2 * f.pi) ** 0.5, error=64),
    "fresnels": Function(_scipy("fresnel", 0), acb.fresnel_s,
                         lambda f, z: f.sin(f.pi * z * z / 2), error=1024),
    "fresnelc": Function(_scipy("fresnel", 1), acb.fresnel_c,
                         lambda f, z: f.cos(f.pi * z * z / 2), error=1024),

    "gamma": Function(_scipy("gamma"), acb.gamma,
                      lambda f, z: f.gamma(z) * f.digamma(z), poles="rgamma", error=32),
    "rgamma": Function(_scipy("rgamma"), acb.rgamma,
                       lambda f, z: f.from_ball(balls.rgamma_slope, z), error=32),
    "loggamma": Function(_scipy("loggamma"), acb.lgamma,
                         lambda f, z: f.digamma(z), _NEGATIVE, error=64),
    "digamma": Function(_scipy("psi"), acb.digamma,
                        lambda f, z: f.from_ball(lambda w: w.polygamma(1), z), (), "rgamma", 32),
    "zeta": Function(None, balls.zeta, lambda f, z: f.from_ball(balls.zeta_slope, z), poles=1),
    "lambertw": Function(_scipy("lambertw"), acb.lambertw,
                         lambda f, z: 1 / (z + f.exp(f.lambertw(z))), _LAMBERT, error=8),
    "spence": Function(_scipy("spence"), lambda z: (1 - z).polylog(2),
                       lambda f, z: f.from_ball(lambda w: -(1 - w).hypgeom_2f1(1, 1, 2), z),
                       _NEGATIVE, error=16),

    # On its cut Ei is real, the mean of the two sides, as it is in every library.
    "expi": Function(None, acb.ei, lambda f, z: f.exp(z) / z, _NEGATIVE),
    "exp1": Function(None, lambda z: z.expint(1), lambda f, z: -f.exp(-z) / z, _NEGATIVE),
    "si": Function(_scipy("sici", 0), acb.si, lambda f, z: f.spherical_jn(f.zero, z), error=16),
    "ci": Function(_scipy("sici", 1), acb.ci, lambda f, z: f.cos(z) / z, _NEGATIVE, error=16),
    "shi": Function(_scipy("shichi", 0), acb.shi, lambda f, z: f.spherical_in(f.zero, z), error=16),
    "chi": Function(_scipy("shichi", 1), acb.chi, lambda f, z: f.cosh(z) / z, _NEGATIVE, error=16),
    "ellipk": Function(None, balls.ellipk,
                       lambda f, m: f.from_ball(balls.ellipk_slope, m), _BEYOND_ONE),
    "ellipe": Function(None, balls.ellipe,
                       lambda f, m: f.from_ball(balls.ellipe_slope, m), _BEYOND_ONE),

    "airyai": Function(_scipy("airy", 0), acb.airy_ai, lambda f, z: f.airyaiprime(z), error=256),
    "airybi": Function(_scipy("airy", 2), acb.airy_bi, lambda f, z: f.airybiprime(z), error=256),
    "airyaiprime": Function(_scipy("airy", 1), lambda z: z.airy_ai(1),
                            lambda f, z: z * f.airyai(z), error=256),
    "airybiprime": Function(_scipy("airy", 3), lambda z: z.airy_bi(1),
                            lambda f, z: z * f.airybi(z), error=256),
    "besselj": _cylinder("besselj", "jv", method("bessel_j"), _unless_integer),
    "besseli": _cylinder("besseli", "iv", method("bessel_i"), _unless_integer),
    "bessely": _cylinder("bessely", "yv", balls.bessel_y),
    "besselk": _cylinder("besselk", "kv", method("bessel_k")),
    "hankel1": _cylinder("hankel1", "hankel1", balls.hankel(1)),
    "hankel2": _cylinder("hankel2", "hankel2", balls.hankel(-1)),
    "spherical_jn": _spherical("spherical_jn"),
    "spherical_in": _spherical("spherical_in"),
    "spherical_yn": _spherical("spherical_yn", pole=0),
    "spherical_kn": _spherical("spherical_kn", pole=0),

    "eval_gegenbauer": _polynomial(
        orthogonal.gegenbauer, method("gegenbauer_c"),
        lambda f, n, a, z: 2 * a * f.eval_gegenbauer(n - 1, a + 1, z), 2),
    "eval_jacobi": _polynomial(
        orthogonal.jacobi, method("jacobi_p"),
        lambda f, n, a, b, z: (n + a + b + 1) / 2 * f.eval_jacobi(n - 1, a + 1, b + 1, z), 3),
    "eval_genlaguerre": _polynomial(
        orthogonal.laguerre, method("laguerre_l"),
        lambda f, n, a, z: -f.eval_genlaguerre(n - 1, a + 1, z), 2),
    "eval_hermite": _polynomial(
        orthogonal.hermite, method("hermite_h"), lambda f, n, z: 2 * n * f.eval_hermite(n - 1, z)),
    "eval_legendre": _polynomial(
        lambda n, z: orthogonal.gegenbauer(n, 0.5, z), lambda n, z: z.gegenbauer_c(n, 0.5),
        lambda f, n, z: f.eval_gegenbauer(n - 1, 1.5, z)),
    "eval_chebyt": _polynomial(
        orthogonal.chebyshev_t, method("chebyshev_t"), lambda f, n, z: n * f.eval_chebyu(n - 1, z)),
    "eval_chebyu": _polynomial(
        lambda n, z: orthogonal.gegenbauer(n, 1, z), method("chebyshev_u"),
        lambda f, n, z: 2 * f.eval_gegenbauer(n - 1, 2, z)),
    "eval_laguerre": _polynomial(
        lambda n, z: orthogonal.laguerre(n, 0, z), method("laguerre_l"),
        lambda f, n, z: -f.eval_genlaguerre(n - 1, 1, z)),

    # SciPy's are off at complex arguments, hyp1f1 and hyp2f1 in some places in every digit.
    "hyp0f1": Function(None, method("hypgeom_0f1"),
                       lambda f, b, z: f.hyp0f1(b + 1, z) / b, parameters=1),
    "hyp1f1": Function(None, method("hypgeom_1f1"),
                       lambda f, a, b, z: a / b * f.hyp1f1(a + 1, b + 1, z),
                       parameters=2, polynomial=_terminates),
    "hyp2f1": Function(None, from_above(method("hypgeom_2f1")),
                       lambda f, a, b, c, z: a * b / c * f.hyp2f1(a + 1, b + 1, c + 1, z),
                       lambda *p: () if _terminates(*p) else _BEYOND_ONE,
                       parameters=3, polynomial=_terminates),

    "abs": Function(np.abs, lambda z: acb(abs(z)), None),
    "abs2": Function(lambda z: np.abs(z) ** 2, lambda z: acb(abs(z) ** 2), None),
    "conj": Function(np.conj, acb.conjugate, None),
    "real": Function(np.real, lambda z: acb(z.real), None),
    "imag": Function(np.imag, lambda z: acb(z.imag), None),
    "angle": Function(np.angle, lambda z: acb(z.arg()), None, _NEGATIVE),
    "sign": Function(np.sign, acb.sgn, None),
}
# fmt: on

NOT_ANALYTIC = frozenset(name for name, row in FUNCTIONS.items() if row.derivative is None)


class _OnBalls(SimpleNamespace):
    """Its constants follow the working precision."""

    pi = property(lambda self: acb.pi())
    e = property(lambda self: acb(1).exp())


# The ``f`` of `Function.derivative`. ``f.from_ball(rule, z)`` applies a rule that only balls have.
ON_ARRAYS = SimpleNamespace(
    **{name: row.values for name, row in FUNCTIONS.items()},
    from_ball=lambda rule, z: Function(None, rule, None).values(z),
    pi=np.pi,
    e=np.e,
    zero=0.0,
)
ON_BALLS = _OnBalls(
    **{name: row.ball for name, row in FUNCTIONS.items()},
    from_ball=lambda rule, z: rule(z),
    zero=acb(0),
)

# Other languages' names, in lower case: the name here, then any parameters that are implied.
ALIASES: dict[str, tuple[Any, ...]] = {
    "ln": ("log",),
    **{f"arc{name}": (f"a{name}",) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "faddeeva": ("wofz",),
    "dawson": ("dawsn",),
    "psi": ("digamma",),
    "lngamma": ("loggamma",),
    "ei": ("expi",),
    "expinti": ("expi",),
    "expint": ("exp1",),
    "sinint": ("si",),
    "cosint": ("ci",),
    "gammaln": ("loggamma",),
    "elliptic_k": ("ellipk",),
    "elliptic_e": ("ellipe",),
    "legendre": ("eval_legendre",),
    "chebyshevt": ("eval_chebyt",),
    "chebyshevu": ("eval_chebyu",),
    "gegenbauer": ("eval_gegenbauer",),
    "hermite": ("eval_hermite",),
    "jacobi": ("eval_jacobi",),
    "laguerre": ("eval_laguerre",),
    "kummerm": ("hyp1f1",),
    **{f"{letter}v": (f"bessel{letter}",) for letter in "jyik"},
    "kn": ("besselk",),
    **{
        f"{prefix}{letter}{order}": (f"bessel{letter}", order)
        for prefix in ("", "bessel")
        for letter in "jyik"
        for order in (0, 1)
    },
    "hankelh1": ("hankel1",),
    "hankelh2": ("hankel2",),
    "sphericalbesselj": ("spherical_jn",),
    "sphericalbessely": ("spherical_yn",),
    "absolute": ("abs",),
    "fabs": ("abs",),
    "conjugate": ("conj",),
    "adjoint": ("conj",),
    "re": ("real",),
    "im": ("imag",),
    "arg": ("angle",),
}
