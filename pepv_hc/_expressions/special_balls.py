"""The functions that expressions may call, on balls, with their derivatives and branch cuts.

FLINT gives a ball that is not finite at a pole. Across a cut it gives a finite one, which holds
both branches, so the cuts are listed here.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from flint import acb

_Rule = Callable[..., Any]
_I = acb(0, 1)


@dataclass(frozen=True)
class Function:
    """f(*parameters, z). It is meromorphic where nothing in ``cuts`` meets (-∞, 0]."""

    value: _Rule
    derivative: _Rule
    cuts: _Rule = lambda *arguments: ()


def _negative_axis(*arguments: acb) -> tuple[acb, ...]:
    return (arguments[-1],)


def _unless_integer(order: acb, z: acb) -> tuple[acb, ...]:
    return () if is_integer(order) else (z,)


def _real_rays(z: acb) -> tuple[acb, ...]:
    return 1 - z, 1 + z


def _imaginary_rays(z: acb) -> tuple[acb, ...]:
    return _real_rays(_I * z)


def is_integer(ball: acb) -> bool:
    return bool(ball.is_exact() and ball.is_finite() and ball.contains_integer())


def _gauss() -> acb:
    return 2 / acb.pi().sqrt()


def _erfcx(z: acb) -> acb:
    return (z * z).exp() * z.erfc()


def _dawson(z: acb) -> acb:
    return (-z * z).exp() * z.erfi() / _gauss()


def _rgamma_slope(z: acb) -> acb:
    if z.real > 0.5:
        return -z.rgamma() * z.digamma()
    # By reflection, since the plain formula is zero times infinity at the zeros.
    return (1 - z).gamma() * (z.cos_pi() - z.sin_pi() / acb.pi() * (1 - z).digamma())


def _bessel_y(z: acb, order: acb) -> acb:
    if not z.real.contains(0) or z.imag.contains(0):
        return z.bessel_y(order)
    # FLINT gives up on a ball that meets the imaginary axis, where Y has no cut.
    side = 1 if z.imag > 0 else -1
    decaying = (-side * order / 2).exp_pi_i() * (-side * _I * z).bessel_k(order)
    return side * _I * z.bessel_j(order) - 2 / acb.pi() * decaying


def _cylinder(value: _Rule, lower: int, upper: int, cuts: _Rule = _negative_axis) -> Function:
    """A function with 2 C′(ν, z) = lower C(ν - 1, z) + upper C(ν + 1, z)."""
    return Function(
        lambda v, z: value(z, v),
        lambda v, z: (lower * value(z, v - 1) + upper * value(z, v + 1)) / 2,
        cuts,
    )


def _spherical_first(sign: int) -> Function:
    """j_n or i_n, through 0F1 so that no cut comes in."""

    def value(n: acb, z: acb) -> acb:
        series = (sign * z * z / 4).hypgeom_0f1(n + 1.5, regularized=True)
        return (z / 2) ** n * series / _gauss()

    def derivative(n: acb, z: acb) -> acb:
        below = 0 if n.is_zero() else n * value(n - 1, z)
        return (below + sign * (n + 1) * value(n + 1, z)) / (2 * n + 1)

    return Function(value, derivative)


def _spherical_second(cylinder: _Rule) -> Function:
    def value(n: acb, z: acb) -> acb:
        return (acb.pi() / 2).sqrt() / z.sqrt() * cylinder(z, n + 0.5)

    return Function(value, lambda n, z: n / z * value(n, z) - value(n + 1, z), _negative_axis)


def _elliptic(a: float) -> Function:
    """K or E, which are π/2 times 2F1(a, 1/2; 1; m)."""
    return Function(
        lambda m: acb.pi() / 2 * m.hypgeom_2f1(a, 0.5, 1),
        lambda m: acb.pi() * a / 4 * m.hypgeom_2f1(a + 1, 1.5, 2),
        lambda m: (1 - m,),
    )


def _orthogonal(value: _Rule, alpha: float, factor: _Rule) -> Function:
    """A polynomial whose derivative is ``factor(n)`` times C_(n-1)^(alpha+1)."""
    return Function(
        lambda n, z: value(z, n),
        lambda n, z: acb(0) if n.is_zero() else factor(n) * z.gegenbauer_c(n - 1, alpha + 1),
    )


def _polynomial(value: _Rule, factor: _Rule) -> Function:
    """One whose derivative is a multiple of that of one degree less, each parameter one more."""

    def derivative(n: acb, *rest: acb) -> acb:
        *others, z = rest
        if n.is_zero():
            return acb(0)
        return factor(n, *others) * value(z, n - 1, *(p + 1 for p in others))

    return Function(lambda *arguments: value(arguments[-1], *arguments[:-1]), derivative)


FUNCTIONS: dict[str, Function] = {
    "exp": Function(acb.exp, acb.exp),
    "exp2": Function(lambda z: 2**z, lambda z: acb(2).log() * 2**z),
    "exp10": Function(lambda z: 10**z, lambda z: acb(10).log() * 10**z),
    "expm1": Function(acb.expm1, acb.exp),
    "log": Function(acb.log, lambda z: 1 / z, _negative_axis),
    "log2": Function(
        lambda z: z.log() / acb(2).log(), lambda z: 1 / (z * acb(2).log()), _negative_axis
    ),
    "log10": Function(
        lambda z: z.log() / acb(10).log(), lambda z: 1 / (z * acb(10).log()), _negative_axis
    ),
    "log1p": Function(acb.log1p, lambda z: 1 / (1 + z), lambda z: (1 + z,)),
    "sqrt": Function(acb.sqrt, lambda z: z.rsqrt() / 2, _negative_axis),
    "sin": Function(acb.sin, acb.cos),
    "cos": Function(acb.cos, lambda z: -z.sin()),
    "tan": Function(acb.tan, lambda z: z.sec() ** 2),
    "cot": Function(acb.cot, lambda z: -(z.csc() ** 2)),
    "sec": Function(acb.sec, lambda z: z.tan() * z.sec()),
    "csc": Function(acb.csc, lambda z: -z.cot() * z.csc()),
    "sinh": Function(acb.sinh, acb.cosh),
    "cosh": Function(acb.cosh, acb.sinh),
    "tanh": Function(acb.tanh, lambda z: z.sech() ** 2),
    "coth": Function(acb.coth, lambda z: -(z.csch() ** 2)),
    "sech": Function(acb.sech, lambda z: -z.tanh() * z.sech()),
    "csch": Function(acb.csch, lambda z: -z.coth() * z.csch()),
    "asin": Function(acb.asin, lambda z: (1 - z * z).rsqrt(), _real_rays),
    "acos": Function(acb.acos, lambda z: -(1 - z * z).rsqrt(), _real_rays),
    "atan": Function(acb.atan, lambda z: 1 / (1 + z * z), _imaginary_rays),
    "asinh": Function(acb.asinh, lambda z: (1 + z * z).rsqrt(), _imaginary_rays),
    "acosh": Function(acb.acosh, lambda z: (z - 1).rsqrt() * (z + 1).rsqrt(), lambda z: (z - 1,)),
    "atanh": Function(acb.atanh, lambda z: 1 / (1 - z * z), _real_rays),
    "erf": Function(acb.erf, lambda z: _gauss() * (-z * z).exp()),
    "erfc": Function(acb.erfc, lambda z: -_gauss() * (-z * z).exp()),
    "erfi": Function(acb.erfi, lambda z: _gauss() * (z * z).exp()),
    "erfcx": Function(_erfcx, lambda z: 2 * z * _erfcx(z) - _gauss()),
    "wofz": Function(lambda z: _erfcx(-_I * z), lambda z: _I * _gauss() - 2 * z * _erfcx(-_I * z)),
    "dawsn": Function(_dawson, lambda z: 1 - 2 * z * _dawson(z)),
    "ndtr": Function(
        lambda z: (-z / acb(2).sqrt()).erfc() / 2,
        lambda z: (-z * z / 2).exp() * (2 * acb.pi()).rsqrt(),
    ),
    "fresnels": Function(acb.fresnel_s, lambda z: (z * z / 2).sin_pi()),
    "fresnelc": Function(acb.fresnel_c, lambda z: (z * z / 2).cos_pi()),
    "gamma": Function(acb.gamma, lambda z: z.gamma() * z.digamma()),
    "rgamma": Function(acb.rgamma, _rgamma_slope),
    "loggamma": Function(acb.lgamma, acb.digamma, _negative_axis),
    "digamma": Function(acb.digamma, lambda z: z.polygamma(1)),
    "lambertw": Function(
        acb.lambertw,
        lambda z: 1 / (z + z.lambertw().exp()),
        lambda z: (z + acb(-1).exp(),),
    ),
    "expi": Function(acb.ei, lambda z: z.exp() / z, _negative_axis),
    "exp1": Function(lambda z: z.expint(1), lambda z: -(-z).exp() / z, _negative_axis),
    "si": Function(acb.si, acb.sinc),
    "ci": Function(acb.ci, lambda z: z.cos() / z, _negative_axis),
    "shi": Function(acb.shi, lambda z: (_I * z).sinc()),
    "chi": Function(acb.chi, lambda z: z.cosh() / z, _negative_axis),
    "airyai": Function(acb.airy_ai, lambda z: z.airy_ai(1)),
    "airybi": Function(acb.airy_bi, lambda z: z.airy_bi(1)),
    "airyaiprime": Function(lambda z: z.airy_ai(1), lambda z: z * z.airy_ai()),
    "airybiprime": Function(lambda z: z.airy_bi(1), lambda z: z * z.airy_bi()),
    "besselj": _cylinder(acb.bessel_j, 1, -1, _unless_integer),
    "besseli": _cylinder(acb.bessel_i, 1, 1, _unless_integer),
    "bessely": _cylinder(_bessel_y, 1, -1),
    "besselk": _cylinder(acb.bessel_k, -1, -1),
    "hankel1": _cylinder(lambda z, v: z.bessel_j(v) + _I * _bessel_y(z, v), 1, -1),
    "hankel2": _cylinder(lambda z, v: z.bessel_j(v) - _I * _bessel_y(z, v), 1, -1),
    "spherical_jn": _spherical_first(-1),
    "spherical_in": _spherical_first(1),
    "spherical_yn": _spherical_second(_bessel_y),
    "spherical_kn": _spherical_second(acb.bessel_k),
    "spence": Function(
        lambda z: (1 - z).polylog(2), lambda z: -(1 - z).hypgeom_2f1(1, 1, 2), _negative_axis
    ),
    "ellipk": _elliptic(0.5),
    "ellipe": _elliptic(-0.5),
    "eval_legendre": _orthogonal(lambda z, n: z.gegenbauer_c(n, 0.5), 0.5, lambda n: 1),
    "eval_chebyt": _orthogonal(acb.chebyshev_t, 0, lambda n: n),
    "eval_chebyu": _orthogonal(acb.chebyshev_u, 1, lambda n: 2),
    "eval_gegenbauer": _polynomial(acb.gegenbauer_c, lambda n, alpha: 2 * alpha),
    "eval_jacobi": _polynomial(acb.jacobi_p, lambda n, a, b: (n + a + b + 1) / 2),
    "eval_genlaguerre": _polynomial(acb.laguerre_l, lambda n, alpha: -1),
    "eval_hermite": _polynomial(acb.hermite_h, lambda n: 2 * n),
    "eval_laguerre": Function(
        lambda n, z: z.laguerre_l(n), lambda n, z: FUNCTIONS["eval_genlaguerre"].derivative(n, 0, z)
    ),
    "hyp0f1": Function(lambda b, z: z.hypgeom_0f1(b), lambda b, z: z.hypgeom_0f1(b + 1) / b),
    "hyp1f1": Function(
        lambda a, b, z: z.hypgeom_1f1(a, b), lambda a, b, z: a / b * z.hypgeom_1f1(a + 1, b + 1)
    ),
    "hyp2f1": Function(
        lambda a, b, c, z: z.hypgeom_2f1(a, b, c),
        lambda a, b, c, z: a * b / c * z.hypgeom_2f1(a + 1, b + 1, c + 1),
        lambda a, b, c, z: (1 - z,),
    ),
}

# These are covered on constants only, for want of a derivative.
OF_CONSTANTS: dict[str, _Rule] = {
    "abs": abs,
    "abs2": lambda z: abs(z) ** 2,
    "conj": acb.conjugate,
    "real": lambda z: z.real,
    "imag": lambda z: z.imag,
    "angle": acb.arg,
    "sign": acb.sgn,
    "zeta": acb.zeta,
}
