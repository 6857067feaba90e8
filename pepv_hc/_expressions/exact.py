"""Complex rational numbers, so that terms which cancel on paper leave nothing in the support."""

import cmath
import sys
from fractions import Fraction
from math import gcd, lcm

from pepv_hc._errors import InputError

# Longer numbers are rounded to double precision, so that no operation becomes slow.
_MAX_BITS = 4096


class Exact:
    """(real + i imag) / denominator, in lowest terms."""

    __slots__ = ("denominator", "imag", "real")

    def __init__(self, real: int, imag: int = 0, denominator: int = 1) -> None:
        if denominator != 1:
            common = gcd(real, imag, denominator)
            real, imag, denominator = real // common, imag // common, denominator // common
        self.real, self.imag, self.denominator = real, imag, denominator
        if (abs(real) | abs(imag) | denominator).bit_length() > _MAX_BITS:
            self.real, self.imag, self.denominator = Exact.of(complex(self)).key

    @staticmethod
    def of(value: complex) -> "Exact":
        if not cmath.isfinite(value):
            raise InputError("a constant is not finite; check the arguments of its functions")
        (a, p), (b, q) = value.real.as_integer_ratio(), value.imag.as_integer_ratio()
        denominator = lcm(p, q)
        return Exact(a * (denominator // p), b * (denominator // q), denominator)

    @property
    def key(self) -> tuple[int, int, int]:
        return self.real, self.imag, self.denominator

    @property
    def parts(self) -> tuple[Fraction, Fraction]:
        return Fraction(self.real, self.denominator), Fraction(self.imag, self.denominator)

    @property
    def integer(self) -> int | None:
        return self.real if self.denominator == 1 and not self.imag else None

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
        return Exact(-self.real, -self.imag, self.denominator)

    def __add__(self, other: "Exact") -> "Exact":
        p, q = self.denominator, other.denominator
        return Exact(self.real * q + other.real * p, self.imag * q + other.imag * p, p * q)

    def __mul__(self, other: "Exact") -> "Exact":
        if self is ONE or other is ONE:
            return other if self is ONE else self
        a, b, c, d = self.real, self.imag, other.real, other.imag
        return Exact(a * c - b * d, a * d + b * c, self.denominator * other.denominator)

    def inverse(self) -> "Exact":
        a, b, d = self.key
        return Exact(a * d, -b * d, a * a + b * b)

    def __pow__(self, exponent: int) -> "Exact":
        result = ONE
        for bit in f"{exponent:b}":
            result = result * result * self if bit == "1" else result * result
        return result


ONE = Exact(1)
