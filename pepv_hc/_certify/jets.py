"""Expressions on balls, with their first derivatives.

Every step checks that it is analytic on its whole ball, which the Krawczyk test rests on.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction

from flint import acb

from pepv_hc._expressions.balls import CONSTANT_BALLS
from pepv_hc._expressions.special import FUNCTIONS, NOT_ANALYTIC, ON_BALLS
from pepv_hc._expressions.special_balls import is_integer
from pepv_hc._expressions.special_row import NEGATIVE_AXIS, Cut

AT_A_POLE = "the problem is not finite there: a pole or a zero denominator is too near"
ON_A_CUT = "the pair is on or too near a branch cut of {}"
CONSTANT_ON_A_CUT = "a constant is too near a branch cut of {} to tell its side; write its value"


class NotProved(Exception):
    """A proof could not be made. The message is the reason that the user is given."""


@dataclass(frozen=True, slots=True)
class Jet:
    """A value, and its derivative by each unknown that it depends on."""

    value: acb
    slopes: Mapping[int, acb]


def chain(value: acb, parts: Iterable[tuple[acb | int, Jet]]) -> Jet:
    """The jet of ``value``, from its partial derivative by each of its operands."""
    slopes: dict[int, acb] = {}
    for partial, operand in parts:
        for k, slope in operand.slopes.items():
            slopes[k] = slopes[k] + partial * slope if k in slopes else partial * slope
    if not value.is_finite():
        raise NotProved(AT_A_POLE)
    return Jet(value, slopes)


def _check_cut(cut: Cut, argument: Jet, name: str) -> None:
    """A constant may lie exactly on a cut, where it has the value that the solvers use."""
    if argument.slopes and cut.meets(argument.value):
        raise NotProved(ON_A_CUT.format(name))
    if cut.straddles(argument.value):
        raise NotProved(CONSTANT_ON_A_CUT.format(name))


@dataclass(frozen=True)
class Jets:
    """The arithmetic for `Forest.fold`."""

    symbols: Mapping[str, Jet]

    def number(self, value: Fraction) -> Jet:
        return Jet(CONSTANT_BALLS.number(value), {})

    def constant(self, name: str) -> Jet:
        return Jet(CONSTANT_BALLS.constant(name), {})

    def symbol(self, name: str) -> Jet:
        return self.symbols[name]

    def sum(self, signs: tuple[int, ...], terms: list[Jet]) -> Jet:
        parts = list(zip(signs, terms, strict=True))
        return chain(sum((sign * term.value for sign, term in parts), acb(0)), parts)

    def product(self, signs: tuple[int, ...], factors: list[Jet]) -> Jet:
        total = Jet(acb(1), {})
        for sign, factor in zip(signs, factors, strict=True):
            a, b = total.value, factor.value
            if sign > 0:
                total = chain(a * b, [(b, total), (a, factor)])
            else:
                total = chain(a / b, [(1 / b, total), (-a / b / b, factor)])
        return total

    def power(self, base: Jet, exponent: Jet) -> Jet:
        a, b = base.value, exponent.value
        if exponent.slopes or not is_integer(b):
            _check_cut(NEGATIVE_AXIS, base, "a power")
        value = a**b
        parts = []
        if base.slopes and not b.is_zero():
            parts.append((b * a ** (b - 1), base))
        if exponent.slopes:
            parts.append((value * a.log(), exponent))
        return chain(value, parts)

    def call(self, name: str, arguments: list[Jet]) -> Jet:
        *parameters, argument = arguments
        values = [each.value for each in arguments]
        if (name in NOT_ANALYTIC and argument.slopes) or any(p.slopes for p in parameters):
            raise NotProved(f"certify does not cover the function {name}")
        function = FUNCTIONS[name]
        for cut in function.cuts_for(*values[:-1]):
            _check_cut(cut, argument, name)
        parts = [(function.slope(ON_BALLS, *values), argument)] if argument.slopes else []
        return chain(function.ball(*values), parts)
