"""Which numbers of the input are exact, and which have been rounded already.

One that was typed, such as 0.1, 1/3 or 1 - 1e-20, is exact. One that needs all the digits of a
double is the result of rounding, and is uncertain in its last place. What depends on those errors
is found by nudging them; equal numbers have the same error, so structure survives the nudge.
"""

from fractions import Fraction
from zlib import crc32

import numpy as np

from pepv_hc._arrays import EPS, SHORT_BITS
from pepv_hc._expressions.parameters import Copies
from pepv_hc._expressions.tree import Builder, Forest, Node

# A rounded number is this short about once in a hundred times, and a matrix of them never.
_TYPED_DIGITS = 14
# Nor is it as simple a fraction as this.
_TYPED_DENOMINATOR = 10**6


def as_typed(value: float) -> Fraction:
    """The short decimal or simple fraction that gives this double, if any; else the double."""
    if float(decimal := f"{value:.{_TYPED_DIGITS}g}") == value:
        return Fraction(decimal)
    simple = Fraction(value).limit_denominator(_TYPED_DENOMINATOR)
    return simple if float(simple) == value and _is_simple(simple) else Fraction(value)


def _is_simple(number: Fraction) -> bool:
    return abs(number.numerator) * number.denominator < _TYPED_DENOMINATOR**2


def fills_a_double(number: Fraction) -> bool:
    """Whether it is a double, or a double as printed, with no shorter form."""
    value = float(number)
    if (value.is_integer() and abs(value) * EPS < 1) or _is_simple(number):
        return False
    if float(np.ldexp(np.frexp(value)[0], 26)).is_integer():  # A power of two, or as good as one.
        return False
    forms = (
        Fraction(value),
        Fraction(repr(value)),
        *(Fraction(f"{value:.{k}g}") for k in (15, 17)),
    )
    return number in forms and float(f"{value:.{_TYPED_DIGITS}g}") != value


def is_rounded(number: Fraction) -> bool:
    """Whether it fills a double, or is a long binary fraction, as a sum of doubles is."""
    binary = number.denominator > 1 and number.denominator.bit_count() == 1
    return number.numerator.bit_length() > SHORT_BITS if binary else fills_a_double(number)


class _Nudges(Copies):
    def number(self, value: Fraction) -> Node:
        if not is_rounded(value):
            return super().number(value)
        share = Fraction(crc32(str(abs(value)).encode()) - 2**31, 2**31)
        return super().number(value * (1 + share * Fraction(2 * EPS)))


def nudged(forest: Forest) -> Forest:
    """With each rounded number changed in its last place."""
    return Forest.of(forest.fold(_Nudges(Builder(), {})))
