"""Rules on balls for the rows of `special.FUNCTIONS` that FLINT does not have as they stand."""

from flint import acb, acb_series

from pepv_hc._expressions.special_row import Rule

_I = acb(0, 1)
# FLINT's time for ζ grows with the height, and is seconds beyond this.
_HIGHEST_ZETA = 1e6


def is_integer(ball: acb) -> bool:
    return bool(ball.is_exact() and ball.is_finite() and ball.contains_integer())


def method(name: str) -> Rule:
    """FLINT's z.name(*parameters), as a rule of (*parameters, z)."""
    return lambda *arguments: getattr(arguments[-1], name)(*arguments[:-1])


def from_above(rule: Rule) -> Rule:
    """For a real function with the cut [1, ∞), on which FLINT takes the limit from below."""

    def mended(*arguments: acb) -> acb:
        value, z = rule(*arguments), arguments[-1]
        if not z.imag.is_zero() or z.real <= 1:
            return value
        return value.conjugate() if z.real > 1 else value.union(value.conjugate())

    return mended


def from_right(rule: Rule) -> Rule:
    """For an odd real function with the cut (-i∞, -i], where FLINT takes it from the left."""

    def mended(z: acb) -> acb:
        value = rule(z)
        if not z.real.is_zero() or z.imag >= -1:
            return value
        return -value.conjugate() if z.imag < -1 else value.union(-value.conjugate())

    return mended


def erfcx(z: acb) -> acb:
    return (z * z).exp() * z.erfc()


def dawson(z: acb) -> acb:
    return (-z * z).exp() * z.erfi() * acb.pi().sqrt() / 2


def rgamma_slope(z: acb) -> acb:
    if z.real > 0.5:
        return -z.rgamma() * z.digamma()
    # By reflection, since the plain formula is zero times infinity at the zeros.
    return (1 - z).gamma() * (z.cos_pi() - z.sin_pi() / acb.pi() * (1 - z).digamma())


def zeta(z: acb) -> acb:
    return z.zeta() if abs(z.imag) < _HIGHEST_ZETA else acb("nan")


def zeta_slope(z: acb) -> acb:
    return acb_series([z, 1], prec=2).zeta()[1] if abs(z.imag) < _HIGHEST_ZETA else acb("nan")


def ellipk_slope(m: acb) -> acb:
    if abs(m) < 0.5:
        return acb.pi() / 8 * m.hypgeom_2f1(1.5, 1.5, 2)
    return (ellipe(m) / (1 - m) - ellipk(m)) / (2 * m)


def ellipe_slope(m: acb) -> acb:
    if abs(m) < 0.5:
        return -acb.pi() / 8 * m.hypgeom_2f1(0.5, 1.5, 2)
    return (ellipe(m) - ellipk(m)) / (2 * m)


ellipk, ellipe = from_above(acb.elliptic_k), from_above(acb.elliptic_e)


def hankel(kind: int) -> Rule:
    """J + kind · iY, by way of K in the half plane where that sum cancels."""

    def rule(order: acb, z: acb) -> acb:
        if kind * z.imag > 0:
            turned = (-kind * order / 2).exp_pi_i() * (-kind * _I * z).bessel_k(order)
            return -2 * kind * _I / acb.pi() * turned
        return z.bessel_j(order) + kind * _I * bessel_y(order, z)

    return rule


def bessel_y(order: acb, z: acb) -> acb:
    if not z.real.contains(0) or z.imag.contains(0):
        return z.bessel_y(order)
    # FLINT gives up on a ball that meets the imaginary axis, where Y has no cut.
    side = 1 if z.imag > 0 else -1
    return side * _I * (z.bessel_j(order) - hankel(side)(order, z))


def _spherical_first(sign: int) -> Rule:
    """j_n or i_n, through 0F1 so that no cut comes in."""

    def rule(n: acb, z: acb) -> acb:
        series = (sign * z * z / 4).hypgeom_0f1(n + 1.5, regularized=True)
        return (z / 2) ** n * series * acb.pi().sqrt() / 2

    return rule


spherical_jn, spherical_in = _spherical_first(-1), _spherical_first(1)


def spherical_yn(n: acb, z: acb) -> acb:
    if z.real < 0:  # By reflection, away from the cuts of the two factors, which cancel.
        return -n.cos_pi() * spherical_yn(n, -z)
    return (acb.pi() / 2).sqrt() / z.sqrt() * bessel_y(n + 0.5, z)


def spherical_kn(n: acb, z: acb) -> acb:
    if z.real < 0:
        return -n.cos_pi() * spherical_kn(n, -z) - acb.pi() * spherical_in(n, -z)
    return (acb.pi() / 2).sqrt() / z.sqrt() * z.bessel_k(n + 0.5)
