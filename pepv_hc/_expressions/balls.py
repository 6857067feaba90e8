"""Trees in ball arithmetic, at FLINT's current working precision and with exact literals."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from math import prod
from typing import Any, ClassVar

from flint import acb, acb_poly

from pepv_hc._expressions.arithmetic import Number
from pepv_hc._expressions.exact import Exact
from pepv_hc._expressions.special import FUNCTIONS, ON_BALLS
from pepv_hc._expressions.special_balls import from_above


def _hyp2f1(a: acb, b: acb, c: acb, z: acb) -> acb:
    """FLINT gives up where inexact parameters may differ by an integer, as 1/3 + 2/3 and 1 do.

    Here they are taken to, which is right to the working precision. A proof cannot assume it.
    """
    differences = {"ab": a - b, "ac": a - c, "bc": b - c, "abc": a + b - c}
    return z.hypgeom_2f1(a, b, c, **{k: d.contains_integer() for k, d in differences.items()})


_RULES = copy(ON_BALLS)
_RULES.hyp2f1 = from_above(_hyp2f1)


@dataclass(frozen=True)
class Balls:
    """Values. Where one is not defined its ball is not finite."""

    symbols: Mapping[str, acb]
    _rules: ClassVar[Any] = _RULES

    def number(self, value: Number) -> acb:
        return (
            value.ball() if isinstance(value, Exact) else acb(value.numerator) / value.denominator
        )

    def constant(self, name: str) -> acb:
        return acb.pi() if name == "pi" else acb(0, 1)

    def symbol(self, name: str) -> acb:
        return self.symbols[name]

    def sum(self, signs: tuple[int, ...], terms: list[acb]) -> acb:
        total = acb(0)
        for sign, term in zip(signs, terms, strict=True):
            total = total + term if sign > 0 else total - term
        return total

    def product(self, signs: tuple[int, ...], factors: list[acb]) -> acb:
        total = acb(1)
        for sign, factor in zip(signs, factors, strict=True):
            total = total * factor if sign > 0 else total / factor
        return total

    def power(self, base: acb, exponent: acb) -> acb:
        return base**exponent

    def call(self, name: str, arguments: list[acb]) -> acb:
        return getattr(self._rules, name)(*arguments)

    def derivative(self, name: str, arguments: list[acb]) -> acb:
        return FUNCTIONS[name].slope(self._rules, *arguments)


class RigorousBalls(Balls):
    """For proofs: it assumes nothing about the parameters of `hyp2f1`."""

    _rules = ON_BALLS


CONSTANT_BALLS = Balls({})


@dataclass(frozen=True)
class BallSeries:
    """Polynomials in z - center. Only for trees that `Shapes` finds polynomial."""

    center: complex

    def number(self, value: Number) -> acb_poly:
        return acb_poly([CONSTANT_BALLS.number(value)])

    def constant(self, name: str) -> acb_poly:
        return acb_poly([CONSTANT_BALLS.constant(name)])

    def symbol(self, name: str) -> acb_poly:
        return acb_poly([acb(self.center), 1])

    def sum(self, signs: tuple[int, ...], terms: list[acb_poly]) -> acb_poly:
        return sum((t if s > 0 else -t for s, t in zip(signs, terms, strict=True)), acb_poly())

    def product(self, signs: tuple[int, ...], factors: list[acb_poly]) -> acb_poly:
        parts = (f if s > 0 else acb_poly([1 / f[0]]) for s, f in zip(signs, factors, strict=True))
        return prod(parts, start=acb_poly([1]))

    def power(self, base: acb_poly, exponent: acb_poly) -> acb_poly:
        if base.length() <= 1:
            return acb_poly([CONSTANT_BALLS.power(base[0], exponent[0])])
        return base ** round(float(exponent[0].real))

    def call(self, name: str, arguments: list[acb_poly]) -> acb_poly:
        return acb_poly([CONSTANT_BALLS.call(name, [argument[0] for argument in arguments])])
