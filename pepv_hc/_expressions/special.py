"""The functions of z that expressions may call, with their derivatives."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np

from pepv_hc._expressions import orthogonal

_Rule = Callable[..., Any]

# The trapezoidal rule on a circle an eighth of the way to the nearest pole errs by 8**-18 < eps.
_CIRCLE_POINTS = 18
_CIRCLE_FRACTION = 1 / 8


@dataclass(frozen=True)
class Function:
    """f(*parameters, z). The parameters, such as a Bessel order, are real constants.

    The first of ``spherical_*`` and ``eval_*`` is a whole number. ``entire`` is True, False, or
    "integer" if it holds for integer parameters only.
    """

    value: _Rule
    derivative: _Rule
    entire: bool | str = False
    parameters: int = 0


def _scipy(name: str, *fixed: float, part: int | None = None) -> _Rule:
    def rule(*arguments: Any) -> Any:
        value = getattr(import_module("scipy.special"), name)(*fixed, *arguments)
        return value if part is None else value[part]

    return rule


def _f(name: str, *arguments: Any) -> Any:
    return FUNCTIONS[name].value(*arguments)


def _by_cauchy(name: str, distance_to_pole: _Rule) -> _Rule:
    """The derivative of a function for which SciPy has none at complex arguments."""

    def rule(z: Any) -> Any:
        turns = np.exp(2j * np.pi * np.arange(_CIRCLE_POINTS) / _CIRCLE_POINTS)
        radius = _CIRCLE_FRACTION * np.minimum(1, distance_to_pole(z))
        return sum(_f(name, z + radius * turn) / turn for turn in turns) / (len(turns) * radius)

    return rule


def _spherical(name: str, entire: bool) -> Function:
    rule = _scipy(name)
    return Function(lambda n, z: rule(int(n), z), lambda n, z: rule(int(n), z, True), entire, 1)


def _polynomial(rule: _Rule, factor: _Rule, parameters: int) -> Function:
    """One whose derivative is a multiple of that of one degree less, each parameter one more."""

    def derivative(n: float, *rest: Any) -> Any:
        *others, z = rest
        return factor(n, *others) * rule(n - 1, *(p + 1 for p in others), z) if n else 0 * z

    return Function(rule, derivative, True, parameters)


def _member(family: str, parameter: float) -> Function:
    """The polynomials of a family at one value of its parameter."""
    return Function(
        lambda n, z: _f(family, n, parameter, z),
        lambda n, z: FUNCTIONS[family].derivative(n, parameter, z),
        True,
        1,
    )


def _lambert_slope(z: Any) -> Any:
    w = _f("lambertw", z)
    return np.exp(-w) / (1 + w)


def _rgamma_slope(z: Any) -> Any:
    # By reflection on the left, where the plain formula is zero times infinity at the zeros.
    sine, cosine = np.sin(np.pi * z) / np.pi, np.cos(np.pi * z)
    left = _f("gamma", 1 - z) * (cosine - sine * _f("digamma", 1 - z))
    return np.where(z.real < 0.5, left, -_f("rgamma", z) * _f("digamma", z))


def _over_z(rule: _Rule) -> _Rule:
    return lambda z: np.where(z == 0, 1, rule(z) / z)


_GAUSS = 2 / np.sqrt(np.pi)

FUNCTIONS: dict[str, Function] = {
    "exp": Function(np.exp, np.exp, True),
    "expm1": Function(np.expm1, np.exp, True),
    "exp2": Function(np.exp2, lambda z: np.log(2) * np.exp2(z), True),
    "exp10": Function(lambda z: 10**z, lambda z: np.log(10) * 10**z, True),
    "log": Function(np.log, lambda z: 1 / z),
    "log2": Function(np.log2, lambda z: 1 / (z * np.log(2))),
    "log10": Function(np.log10, lambda z: 1 / (z * np.log(10))),
    "log1p": Function(_scipy("log1p"), lambda z: 1 / (1 + z)),
    "sqrt": Function(np.sqrt, lambda z: 0.5 / np.sqrt(z)),
    "sin": Function(np.sin, np.cos, True),
    "cos": Function(np.cos, lambda z: -np.sin(z), True),
    "tan": Function(np.tan, lambda z: np.cos(z) ** -2),
    "cot": Function(lambda z: 1 / np.tan(z), lambda z: -(np.sin(z) ** -2)),
    "sec": Function(lambda z: 1 / np.cos(z), lambda z: np.tan(z) / np.cos(z)),
    "csc": Function(lambda z: 1 / np.sin(z), lambda z: -1 / (np.tan(z) * np.sin(z))),
    "sinh": Function(np.sinh, np.cosh, True),
    "cosh": Function(np.cosh, np.sinh, True),
    "tanh": Function(np.tanh, lambda z: np.cosh(z) ** -2),
    "coth": Function(lambda z: 1 / np.tanh(z), lambda z: -(np.sinh(z) ** -2)),
    "sech": Function(lambda z: 1 / np.cosh(z), lambda z: -np.tanh(z) / np.cosh(z)),
    "csch": Function(lambda z: 1 / np.sinh(z), lambda z: -1 / (np.tanh(z) * np.sinh(z))),
    "asin": Function(np.arcsin, lambda z: 1 / np.sqrt(1 - z * z)),
    "acos": Function(np.arccos, lambda z: -1 / np.sqrt(1 - z * z)),
    "atan": Function(np.arctan, lambda z: 1 / (1 + z * z)),
    "asinh": Function(np.arcsinh, lambda z: 1 / np.sqrt(1 + z * z)),
    "acosh": Function(np.arccosh, lambda z: 1 / (np.sqrt(z - 1) * np.sqrt(z + 1))),
    "atanh": Function(np.arctanh, lambda z: 1 / (1 - z * z)),
    "erf": Function(_scipy("erf"), lambda z: _GAUSS * np.exp(-z * z), True),
    "erfc": Function(_scipy("erfc"), lambda z: -_GAUSS * np.exp(-z * z), True),
    "erfi": Function(_scipy("erfi"), lambda z: _GAUSS * np.exp(z * z), True),
    "erfcx": Function(_scipy("erfcx"), lambda z: 2 * z * _f("erfcx", z) - _GAUSS, True),
    "wofz": Function(_scipy("wofz"), lambda z: 1j * _GAUSS - 2 * z * _f("wofz", z), True),
    "dawsn": Function(_scipy("dawsn"), lambda z: 1 - 2 * z * _f("dawsn", z), True),
    "ndtr": Function(_scipy("ndtr"), lambda z: np.exp(-z * z / 2) / np.sqrt(2 * np.pi), True),
    "fresnels": Function(_scipy("fresnel", part=0), lambda z: np.sin(np.pi * z * z / 2), True),
    "fresnelc": Function(_scipy("fresnel", part=1), lambda z: np.cos(np.pi * z * z / 2), True),
    "gamma": Function(_scipy("gamma"), lambda z: _f("gamma", z) * _f("digamma", z)),
    "rgamma": Function(_scipy("rgamma"), _rgamma_slope, True),
    "loggamma": Function(_scipy("loggamma"), _scipy("psi")),
    "digamma": Function(
        _scipy("psi"), _by_cauchy("digamma", lambda z: abs(z - np.minimum(0, np.round(z.real))))
    ),
    "zeta": Function(_scipy("zeta"), _by_cauchy("zeta", lambda z: abs(z - 1))),
    "lambertw": Function(_scipy("lambertw"), _lambert_slope),
    "expi": Function(_scipy("expi"), lambda z: np.exp(z) / z),
    "exp1": Function(_scipy("exp1"), lambda z: -np.exp(-z) / z),
    "si": Function(_scipy("sici", part=0), _over_z(np.sin), True),
    "ci": Function(_scipy("sici", part=1), lambda z: np.cos(z) / z),
    "shi": Function(_scipy("shichi", part=0), _over_z(np.sinh), True),
    "chi": Function(_scipy("shichi", part=1), lambda z: np.cosh(z) / z),
    "airyai": Function(_scipy("airy", part=0), _scipy("airy", part=1), True),
    "airybi": Function(_scipy("airy", part=2), _scipy("airy", part=3), True),
    "airyaiprime": Function(_scipy("airy", part=1), lambda z: z * _f("airyai", z), True),
    "airybiprime": Function(_scipy("airy", part=3), lambda z: z * _f("airybi", z), True),
    "besselj": Function(_scipy("jv"), _scipy("jvp"), "integer", 1),
    "besseli": Function(_scipy("iv"), _scipy("ivp"), "integer", 1),
    "bessely": Function(_scipy("yv"), _scipy("yvp"), False, 1),
    "besselk": Function(_scipy("kv"), _scipy("kvp"), False, 1),
    "hankel1": Function(_scipy("hankel1"), _scipy("h1vp"), False, 1),
    "hankel2": Function(_scipy("hankel2"), _scipy("h2vp"), False, 1),
    "spherical_jn": _spherical("spherical_jn", True),
    "spherical_in": _spherical("spherical_in", True),
    "spherical_yn": _spherical("spherical_yn", False),
    "spherical_kn": _spherical("spherical_kn", False),
    "spence": Function(_scipy("spence"), lambda z: np.where(z == 1, -1, np.log(z) / (1 - z))),
    "ellipk": Function(
        lambda m: np.pi / 2 * _f("hyp2f1", 0.5, 0.5, 1, m),
        lambda m: np.pi / 8 * _f("hyp2f1", 1.5, 1.5, 2, m),
    ),
    "ellipe": Function(
        lambda m: np.pi / 2 * _f("hyp2f1", -0.5, 0.5, 1, m),
        lambda m: -np.pi / 8 * _f("hyp2f1", 0.5, 1.5, 2, m),
    ),
    "eval_gegenbauer": _polynomial(orthogonal.gegenbauer, lambda n, a: 2 * a, 2),
    "eval_jacobi": _polynomial(orthogonal.jacobi, lambda n, a, b: (n + a + b + 1) / 2, 3),
    "eval_genlaguerre": _polynomial(orthogonal.laguerre, lambda n, a: -1, 2),
    "eval_hermite": _polynomial(orthogonal.hermite, lambda n: 2 * n, 1),
    "eval_legendre": _member("eval_gegenbauer", 1 / 2),
    "eval_chebyu": _member("eval_gegenbauer", 1),
    "eval_laguerre": _member("eval_genlaguerre", 0),
    "eval_chebyt": Function(
        orthogonal.chebyshev_t, lambda n, z: n * _f("eval_chebyu", max(n - 1, 0), z), True, 1
    ),
    "hyp0f1": Function(_scipy("hyp0f1"), lambda b, z: _f("hyp0f1", b + 1, z) / b, True, 1),
    "hyp1f1": Function(
        _scipy("hyp1f1"), lambda a, b, z: a / b * _f("hyp1f1", a + 1, b + 1, z), True, 2
    ),
    "hyp2f1": Function(
        _scipy("hyp2f1"),
        lambda a, b, c, z: a * b / c * _f("hyp2f1", a + 1, b + 1, c + 1, z),
        False,
        3,
    ),
}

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
}

# Allowed on constants only.
NOT_ANALYTIC: dict[str, _Rule] = {
    "abs": np.abs,
    "abs2": lambda z: np.abs(z) ** 2,
    "conj": np.conj,
    "real": np.real,
    "imag": np.imag,
    "angle": np.angle,
    "sign": np.sign,
}
FUNCTIONS |= {name: Function(rule, np.zeros_like) for name, rule in NOT_ANALYTIC.items()}
ALIASES |= {
    "absolute": ("abs",),
    "fabs": ("abs",),
    "conjugate": ("conj",),
    "adjoint": ("conj",),
    "re": ("real",),
    "im": ("imag",),
    "arg": ("angle",),
}


def not_analytic(what: str) -> str:
    return (
        f"{what} is not analytic, and the method needs analytic dependence on x and z; for a real "
        "Gross-Pitaevskii problem write |x1|^2 as x1^2/(x1^2 + ... + xn^2) and keep the real pairs"
    )
