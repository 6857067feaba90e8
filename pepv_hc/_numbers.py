"""Which numbers of the input are exact: the one rule, applied when a problem is read.

Each number gets a value and a radius. Integers and fractions are exact. So is a decimal, unless it
is a double printed in full, and a float, if it is a short decimal or a short binary fraction. What
is left came out of a computation in floating point, and is uncertain by a few roundings. The user's
``digits=`` replaces that guess. No other module looks at the digits of a number: the solvers work
on the values, and `_pairs/uncertainty.py` then judges their answer by the radii.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from math import ceil, frexp, ldexp, log10
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pepv_hc._arrays import EPS, ROUNDING, Real
from pepv_hc._errors import InputError

# SymPy, MATLAB and spreadsheets print a double to 15 digits, and `numpy.savetxt` to 19. A random
# double has a form with fewer than 15 about once in two hundred times.
_PRINTED_DIGITS = range(15, 20)
# A double that needs at most half of its bits was not rounded to fit.
_SHORT_BITS = 26
# Every whole number up to this one is a double.
_LARGEST_WHOLE = 2**53
# 1 - 1e-15 is many roundings away from 1, so a last digit after such a run was typed on purpose.
_TYPED_RUN = re.compile(r"\d+(0{7}|9{7})\d")
# A longer number is an irrational constant, or as good as one, and cancels nothing by design.
_MOST_WRITTEN_BITS = 500
# So many digits tell any double from the next.
DOUBLE_DIGITS = 17


class Inexact(Fraction):
    """A number that is known only within ``radius`` times its modulus.

    Arithmetic on it gives plain fractions.
    """

    __slots__ = ("radius",)
    radius: float

    def __new__(cls, value: Fraction, radius: float) -> "Inexact":
        number = super().__new__(cls, value)
        number.radius = radius
        return number

    def __reduce__(self) -> tuple[Any, ...]:
        return Inexact, (Fraction(self), self.radius)

    def __deepcopy__(self, memo: Any) -> "Inexact":
        return self


def radius_of(number: Fraction | int) -> float:
    """Relative to its modulus."""
    return number.radius if isinstance(number, Inexact) else 0.0


@dataclass(frozen=True)
class Digits:
    """The ``digits`` of a constructor: "exact", how many are known, or None for the rule above."""

    known: int | str | None = None

    @classmethod
    def of(cls, digits: Any) -> "Digits":
        if digits is None or (isinstance(digits, str) and digits == "exact"):
            return cls(digits)
        if isinstance(digits, bool) or not isinstance(digits, Integral) or int(digits) < 1:
            raise InputError(
                f"digits={digits!r} is not valid; give 'exact', or the number of significant "
                "digits that are known, such as 12"
            )
        return cls(int(digits))

    @property
    def counted(self) -> bool:
        """Whether the user has said how many digits are known."""
        return isinstance(self.known, int)

    def of_decimal(self, value: Fraction, word: str) -> Fraction:
        """A literal with this value and this spelling."""
        if self.known == "exact" or word.isdigit() or _is_small_integer(value):
            return value
        if isinstance(self.known, int):
            return Inexact(value, _half_unit(value, self.known))
        digits = _significant(word)
        if not _is_printed_double(value, digits):
            return value
        return Inexact(value, max(ROUNDING, _half_unit(value, len(digits))))

    def of_float(self, value: float) -> Fraction:
        if self.known == "exact" or (value.is_integer() and abs(value) <= _LARGEST_WHOLE):
            return Fraction(value)
        word = repr(value)
        computed = _is_long(_significant(word))
        number = Fraction(value if computed else Decimal(word))
        if isinstance(self.known, int):
            return Inexact(number, max(_half_unit(number, self.known), EPS / 2))
        return Inexact(number, ROUNDING) if computed and not _is_short_binary(value) else number


BY_THE_RULE = Digits()


def _is_small_integer(value: Fraction) -> bool:
    return value.denominator == 1 and abs(value.numerator) <= _LARGEST_WHOLE


def _is_short_binary(value: float) -> bool:
    return ldexp(frexp(value)[0], _SHORT_BITS).is_integer()


def _significant(word: str) -> str:
    return word.lower().partition("e")[0].replace(".", "").strip("-0")


def _half_unit(value: Fraction, digits: int) -> float:
    """In the last of so many significant digits, relative to the value."""
    leading = float(f"{abs(float(value)):.16e}".partition("e")[0])
    return 5 * 10.0 ** -min(digits, 300) / leading


def _is_long(digits: str) -> bool:
    """Whether there are as many as a program prints of a double."""
    if len(digits) == _PRINTED_DIGITS[0]:
        return not _TYPED_RUN.fullmatch(digits)
    return len(digits) in _PRINTED_DIGITS


def _is_printed_double(value: Fraction, digits: str) -> bool:
    if not _is_long(digits):
        return False
    count = len(digits)
    nearest = float(value)
    return value in (Fraction(Decimal(text)) for text in (repr(nearest), f"{nearest:.{count}g}"))


@dataclass(frozen=True)
class Nudge:
    """One way of moving every inexact number, by half to all of ``scale`` times its radius.

    The share depends on the modulus alone. So equal numbers stay equal and opposite ones opposite,
    and a symmetry of the input survives.
    """

    index: int
    scale: float

    def shares(self, values: ArrayLike) -> Real:
        """By which the radii of these real values are multiplied."""
        bits = np.abs(np.atleast_1d(np.asarray(values, float))).view(np.uint64)
        bits = bits + np.uint64(self.index * 0x9E3779B97F4A7C15 % 2**64)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):  # SplitMix64.
            bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
        uniform = bits / 2.0**64 - 0.5
        return self.scale * (uniform + np.copysign(0.5, uniform))

    def of(self, number: Fraction) -> Fraction:
        if not (radius := radius_of(number)):
            return number
        return Inexact(number * (1 + Fraction(radius * self.shares(float(number))[0])), radius)


def orders_of(numbers: Collection[Fraction]) -> int:
    """The decimal orders of magnitude that these numbers span, together with one."""
    logs = [0, *(log10(abs(n.numerator)) - log10(n.denominator) for n in numbers if n)]
    return ceil(max(logs) - min(logs))


def hidden_orders(integers: Collection[int]) -> int:
    """The k of the finest 1 ± 10^-k among some numerators, from their runs of zeros or nines."""
    short = (abs(n) for n in integers if n.bit_length() <= _MOST_WRITTEN_BITS)
    runs = re.findall("0+|9+", " ".join(str(n).rstrip("0") for n in short))
    return max(map(len, runs), default=0) + 1


def written_digits(integers: Collection[int]) -> int:
    """The most significant digits of some numerators and denominators. A tiny term that has been
    added in counts twice, as it would on its own.
    """
    return max([2 * hidden_orders(integers), *map(_digits, integers)])


def _digits(number: int) -> int:
    """Without the factors 2 and 5, which only place the point."""
    number = abs(number) // (abs(number) & -abs(number) or 1)
    while number and not number % 5:
        number //= 5
    if number.bit_length() > _MOST_WRITTEN_BITS:
        return DOUBLE_DIGITS
    return int(log10(max(number, 1))) + 1
