"""Trees in ball arithmetic, at FLINT's current working precision and with exact literals."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from math import prod

from flint import acb, acb_poly

from pepv_hc._expressions.special_balls import FUNCTIONS, OF_CONSTANTS


@dataclass(frozen=True)
class Balls:
    """Values. Where one is not defined its ball is not finite."""

    symbols: Mapping[str, acb]

    def number(self, value: Fraction) -> acb:
        return acb(value.numerator) / value.denominator

    def constant(self, name: str) -> acb:
        return acb.pi() if name == "pi" else acb(0, 1)

    def symbol(self, name: str) -> acb:
        return self.symbols[name]

    def sum(self, signs: tuple[int, ...], terms: list[acb]) -> acb:
        return sum((t if s > 0 else -t for s, t in zip(signs, terms, strict=True)), acb(0))

    def product(self, signs: tuple[int, ...], factors: list[acb]) -> acb:
        total = acb(1)
        for sign, factor in zip(signs, factors, strict=True):
            total = total * factor if sign > 0 else total / factor
        return total

    def power(self, base: acb, exponent: acb) -> acb:
        return base**exponent

    def call(self, name: str, arguments: list[acb]) -> acb:
        rule = OF_CONSTANTS[name] if name in OF_CONSTANTS else FUNCTIONS[name].value
        return acb(rule(*arguments))


CONSTANT_BALLS = Balls({})


@dataclass(frozen=True)
class BallSeries:
    """Polynomials in z - center. Only for trees that `Shapes` finds polynomial."""

    center: complex

    def number(self, value: Fraction) -> acb_poly:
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
