"""Complex rational numbers, so that terms which cancel on paper leave nothing in the support.

An irrational constant, or a fraction that has grown too long, is rounded to `CONSTANT_BITS` bits
and from then on carries a bound on its error. A real or imaginary part that is within that bound of
zero is zero. So sqrt(2)^2 - 2 vanishes, and sqrt(2) - 1.4142135623730951 does not.
"""

import cmath
import sys
from fractions import Fraction
from math import ceil, gcd, inf, lcm, log2

from flint import acb, arb

from pepv_hc._errors import InputError
from pepv_hc._numbers import radius_of

# 385 digits: more than the range of doubles, and than any solver looks at.
CONSTANT_BITS = 1280
# Longer numbers are rounded, so that no operation becomes slow.
_MAX_BITS = 4096
# Fractions with denominators up to this are too sparse to lie near a constant by chance.
_SHORT = 2**64
# Bits. A sum that cancels more has lost all that was known of it, and its radius must not overflow.
_MOST_CANCELLED = 1000


class Exact:
    """(real + i imag) / denominator, in lowest terms.

    ``error`` is log2 of a bound on its distance from the number that it stands for, or None.
    ``radius`` is how far the inexact numbers of the input could move it, to first order and
    relative to its modulus. Unlike the error, it makes nothing vanish.
    """

    __slots__ = ("denominator", "error", "imag", "radius", "real")

    def __init__(
        self,
        real: int,
        imag: int = 0,
        denominator: int = 1,
        error: float | None = None,
        radius: float = 0.0,
    ) -> None:
        self.radius = radius
        if error is not None:
            noise = error + log2(denominator)
            real, imag = real if _log2(real) > noise else 0, imag if _log2(imag) > noise else 0
            error = error if real or imag else None
        if denominator != 1:
            if rounded := error is not None:  # Shifts are far quicker than gcd for its many twos.
                twos = _twos(real | imag | denominator)
                real, imag, denominator = real >> twos, imag >> twos, denominator >> twos
            common = gcd(denominator >> _twos(denominator) if rounded else denominator, real, imag)
            real, imag, denominator = real // common, imag // common, denominator // common
        self.real, self.imag, self.denominator, self.error = real, imag, denominator, error
        if (abs(real) | abs(imag) | denominator).bit_length() > _MAX_BITS:
            self._shorten()

    def _shorten(self) -> None:
        if abs(self.size) > CONSTANT_BITS:
            self.check_range()
        shift, d = max(CONSTANT_BITS - int(self.size), 0), self.denominator
        real, imag = (((2 * part << shift) + d) // (2 * d) for part in (self.real, self.imag))
        short = Exact(real, imag, 1 << shift, _total(self.error, -shift))
        self.real, self.imag, self.denominator = short.key
        self.error = short.error

    @property
    def size(self) -> float:
        """log2 of the modulus."""
        return _total(2 * _log2(self.real), 2 * _log2(self.imag)) / 2 - log2(self.denominator)

    @staticmethod
    def of(value: complex) -> "Exact":
        if not cmath.isfinite(value):
            raise InputError("a constant is not finite; check the arguments of its functions")
        (a, p), (b, q) = value.real.as_integer_ratio(), value.imag.as_integer_ratio()
        denominator = lcm(p, q)
        return Exact(a * (denominator // p), b * (denominator // q), denominator)

    @staticmethod
    def of_parts(real: Fraction, imag: Fraction | int = 0) -> "Exact":
        (a, p), (b, q) = real.as_integer_ratio(), imag.as_integer_ratio()
        return Exact(a * q, b * p, p * q, radius=max(radius_of(real), radius_of(imag)))

    def within(self, radius: float) -> "Exact":
        return Exact(*self.key, self.error, radius) if radius else self

    @staticmethod
    def of_ball(ball: acb) -> "Exact":
        """The centre of a ball within the range of doubles, with its radius as the error."""
        exponent = _exponent(ball.abs_upper()) - CONSTANT_BITS
        real, imag = (_multiple(part.mid(), exponent) for part in (ball.real, ball.imag))
        error = max(exponent, _exponent(ball.rad())) + 2.0
        shift = max(exponent, 0)
        return Exact(real << shift, imag << shift, 1 << (shift - exponent), error)

    def ball(self) -> acb:
        """At the working precision. A part that is zero is exactly zero."""
        ball = acb(self.real, self.imag) / self.denominator
        if self.error is None:
            return ball
        noise = arb(0, arb(2) ** ceil(self.error))
        return ball + acb(noise if self.real else 0, noise if self.imag else 0)

    def simplified(self) -> "Exact":
        """The short fraction that it equals within its error, such as 2 for sqrt(2)^2, if any."""
        if self.error is None or self.error > -CONSTANT_BITS / 2:
            return self
        real, imag = (part.limit_denominator(_SHORT) for part in self.parts)
        a, p, b, q = real.numerator, real.denominator, imag.numerator, imag.denominator
        short = Exact(a * q, b * p, p * q, radius=self.radius)
        return self if self + -short else short

    @property
    def key(self) -> tuple[int, int, int]:
        return self.real, self.imag, self.denominator

    @property
    def parts(self) -> tuple[Fraction, Fraction]:
        return Fraction(self.real, self.denominator), Fraction(self.imag, self.denominator)

    @property
    def integer(self) -> int | None:
        number = self.simplified()
        return number.real if number.denominator == 1 and not number.imag else None

    @property
    def is_short_integer(self) -> bool:
        """Whether both parts are integers that a double holds exactly."""
        return self.denominator == 1 and max(abs(self.real), abs(self.imag)) <= 2**53

    def __bool__(self) -> bool:
        return bool(self.real or self.imag)

    def __complex__(self) -> complex:
        try:
            value = complex(self.real / self.denominator, self.imag / self.denominator)
            if abs(value) >= sys.float_info.min or not self:
                return value
        except OverflowError:
            pass
        raise InputError(
            "a number is outside the range of double precision (1e-308 to 1e308); "
            "rescale the problem"
        )

    def check_range(self) -> None:
        """Refuse a number that a double cannot hold."""
        complex(self)

    def __neg__(self) -> "Exact":
        return Exact(-self.real, -self.imag, self.denominator, self.error, self.radius)

    def __add__(self, other: "Exact") -> "Exact":
        p, q = self.denominator, other.denominator
        error = self.error if other.error is None else _total(self.error, other.error)
        if error is not None:
            twos = _twos(p | q)
            p, q = p >> twos, q >> twos
        real, imag = self.real * q + other.real * p, self.imag * q + other.imag * p
        total = Exact(real, imag, self.denominator * q, error)
        if total and (self.radius or other.radius):
            for term in filter(None, (self, other)):
                total.radius += term.radius * 2 ** min(term.size - total.size, _MOST_CANCELLED)
        return total

    def __mul__(self, other: "Exact") -> "Exact":
        if self is ONE or other is ONE:
            return other if self is ONE else self
        error = None
        for one, factor in ((self, other), (other, self)):
            if one.error is not None and factor:
                error = _total(error, one.error + factor.size)
        a, b, c, d = self.real, self.imag, other.real, other.imag
        denominator, radius = self.denominator * other.denominator, self.radius + other.radius
        return Exact(a * c - b * d, a * d + b * c, denominator, error, radius)

    def inverse(self) -> "Exact":
        a, b, d = self.key
        error = None if self.error is None else self.error - 2 * self.size
        return Exact(a * d, -b * d, a * a + b * b, error, self.radius)

    def __pow__(self, exponent: int) -> "Exact":
        result = ONE
        for bit in f"{exponent:b}":
            result = result * result * self if bit == "1" else result * result
        return result


def _twos(integer: int) -> int:
    return (integer & -integer).bit_length() - 1


def _log2(integer: int) -> float:
    return log2(abs(integer)) if integer else -inf


def _total(a: float | None, b: float) -> float:
    """The sum of two numbers, not both zero, all given by their logarithms."""
    return b if a is None else max(a, b) + log2(1 + 2.0 ** -abs(a - b))


def _exponent(bound: arb) -> int:
    """The least k with bound < 2^k; for zero, one below that of any number here."""
    mantissa, exponent = bound.mid().man_exp()
    return int(exponent) + mantissa.bit_length() if mantissa else -_MAX_BITS


def _multiple(number: arb, unit: int) -> int:
    """How many times 2^unit goes into an exact number."""
    mantissa, exponent = map(int, number.man_exp())
    return mantissa << (exponent - unit) if exponent >= unit else mantissa >> (unit - exponent)


ONE = Exact(1)
