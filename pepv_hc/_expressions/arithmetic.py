"""The arithmetics that trees are folded with: values, series, degrees and text."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from pepv_hc._arrays import Complex
from pepv_hc._expressions.exact import Exact
from pepv_hc._expressions.special import FUNCTIONS, ON_ARRAYS

Number = Fraction | Exact | int  # `Exact` is in the forests from `with_constants_evaluated`.
CONSTANTS = {"pi": np.complex128(np.pi), "I": np.complex128(1j)}
_NAME_LENGTH = 60  # A name is for a one-line message.


def _above_cut(value: Any) -> Any:
    """With -0.0 as 0.0, so that sqrt(-1) is i however the -1 came about."""
    return value + 0j


def parameters_of(arguments: list[Any]) -> list[float]:
    """All arguments of a call but the last. A constant such as z - z + 1 arrives as an array."""
    return [float(p.real.flat[0]) if p.size else 0.0 for p in arguments[:-1]]


def _integer(value: Any) -> int | None:
    whole = np.ndim(value) == 0 and value.imag == 0 and float(value.real).is_integer()
    return int(value.real) if whole else None


@dataclass(frozen=True)
class Values:
    """NumPy values. Constants stay scalars."""

    symbols: Mapping[str, Any]

    def number(self, value: Number) -> Any:
        return np.complex128(complex(value))

    def constant(self, name: str) -> Any:
        return CONSTANTS[name]

    def symbol(self, name: str) -> Any:
        return self.symbols[name]

    def sum(self, signs: tuple[int, ...], terms: list[Any]) -> Any:
        total = terms[0] if signs[0] > 0 else -terms[0]
        for sign, term in zip(signs[1:], terms[1:], strict=True):
            total = total + term if sign > 0 else total - term
        return total

    def product(self, signs: tuple[int, ...], factors: list[Any]) -> Any:
        total = factors[0] if signs[0] > 0 else 1 / factors[0]
        for sign, factor in zip(signs[1:], factors[1:], strict=True):
            total = total * factor if sign > 0 else total / factor
        return total

    def power(self, base: Any, exponent: Any) -> Any:
        return _above_cut(base) ** exponent

    def call(self, name: str, arguments: list[Any]) -> Any:
        return FUNCTIONS[name].values(*parameters_of(arguments), arguments[-1])

    def derivative(self, name: str, arguments: list[Any]) -> Any:
        return FUNCTIONS[name].slope(ON_ARRAYS, *parameters_of(arguments), arguments[-1])


SCALARS = Values({})


@dataclass(frozen=True)
class Series:
    """Coefficients in powers of z - center. Only for trees that `Shapes` finds polynomial."""

    center: complex

    def number(self, value: Number) -> Complex:
        return np.array([SCALARS.number(value)])

    def constant(self, name: str) -> Complex:
        return np.array([CONSTANTS[name]])

    def symbol(self, name: str) -> Complex:
        return np.array([self.center, 1], dtype=complex)

    def sum(self, signs: tuple[int, ...], terms: list[Complex]) -> Complex:
        total = np.zeros(max(map(len, terms)), dtype=complex)
        for sign, term in zip(signs, terms, strict=True):
            total[: len(term)] += sign * term
        return total

    def product(self, signs: tuple[int, ...], factors: list[Complex]) -> Complex:
        return reduce(
            np.convolve, [f if s > 0 else 1 / f for s, f in zip(signs, factors, strict=True)]
        )

    def power(self, base: Complex, exponent: Complex) -> Complex:
        if len(base) == 1:
            return np.array([SCALARS.power(base[0], exponent[0])])
        return reduce(np.convolve, [base] * int(exponent[0].real), np.ones(1, dtype=complex))

    def call(self, name: str, arguments: list[Complex]) -> Complex:
        return np.array([SCALARS.call(name, [argument[0] for argument in arguments])])


@dataclass(frozen=True)
class Shape:
    """What is known of a function of z: its degree if a polynomial, its value if a constant."""

    entire: bool
    degree: int | None = None
    value: Any = None


class Shapes:
    """Finds the `Shape` of a tree."""

    def number(self, value: Number) -> Shape:
        return Shape(True, 0, SCALARS.number(value))

    def constant(self, name: str) -> Shape:
        return Shape(True, 0, CONSTANTS[name])

    def symbol(self, name: str) -> Shape:
        return Shape(True, 1)

    def sum(self, signs: tuple[int, ...], terms: list[Shape]) -> Shape:
        if values := _constants(terms):
            return Shape(True, 0, SCALARS.sum(signs, values))
        return _combined(terms, max)

    def product(self, signs: tuple[int, ...], factors: list[Shape]) -> Shape:
        if values := _constants(factors):
            return Shape(True, 0, SCALARS.product(signs, values))
        if any(s < 0 and f.value is None for s, f in zip(signs, factors, strict=True)):
            return Shape(False)
        return _combined(factors, sum)

    def power(self, base: Shape, exponent: Shape) -> Shape:
        if values := _constants([base, exponent]):
            return Shape(True, 0, SCALARS.power(*values))
        if exponent.value is None:
            return Shape(base.value is not None and bool(base.value) and exponent.entire)
        k = _integer(exponent.value)
        if k is None or k < 0:
            return Shape(False)
        return Shape(base.entire, None if base.degree is None else k * base.degree)

    def call(self, name: str, arguments: list[Shape]) -> Shape:
        if values := _constants(arguments):
            return Shape(True, 0, SCALARS.call(name, values))
        parameters = [p.value for p in arguments[:-1]]
        if any(p is None for p in parameters):
            return Shape(False)
        return Shape(FUNCTIONS[name].is_entire(*parameters) and arguments[-1].entire)


def _constants(shapes: list[Shape]) -> list[Any]:
    values = [shape.value for shape in shapes]
    return [] if any(value is None for value in values) else values


def _combined(shapes: list[Shape], rule: Any) -> Shape:
    degrees = [shape.degree for shape in shapes]
    return Shape(all(s.entire for s in shapes), None if None in degrees else rule(degrees))


_Text = tuple[str, int]  # With how tightly it binds: 0 a sum, 1 a product, 2 a power, 3 an atom.


class Texts:
    """Short names for messages."""

    def number(self, value: Fraction) -> _Text:
        return f"{float(value):.10g}", 3 if value >= 0 else 0

    def constant(self, name: str) -> _Text:
        return name, 3

    symbol = constant

    def sum(self, signs: tuple[int, ...], terms: list[_Text]) -> _Text:
        parts = [
            f" + {t[0]}" if s > 0 else f" - {_bound(t, 1)}"
            for s, t in zip(signs, terms, strict=True)
        ]
        text = "".join(parts).replace("+ -", "- ")
        return _cut(text[3:] if text[1] == "+" else "-" + text[3:]), 0

    def product(self, signs: tuple[int, ...], factors: list[_Text]) -> _Text:
        parts = [
            f"*{_bound(f, 1)}" if s > 0 else f"/{_bound(f, 2)}"
            for s, f in zip(signs, factors, strict=True)
        ]
        return _cut(("1" + "".join(parts)).removeprefix("1*")), 1

    def power(self, base: _Text, exponent: _Text) -> _Text:
        return _cut(f"{_bound(base, 3)}^{_bound(exponent, 3)}"), 2

    def call(self, name: str, arguments: list[_Text]) -> _Text:
        return _cut(f"{name}({', '.join(text for text, _ in arguments)})"), 3


def _bound(text: _Text, level: int) -> str:
    return text[0] if text[1] >= level else f"({text[0]})"


def _cut(text: str) -> str:
    return text if len(text) <= _NAME_LENGTH else text[: _NAME_LENGTH - 3] + "..."
