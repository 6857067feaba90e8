"""Named constants, and putting their values into trees that are already parsed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from fractions import Fraction
from typing import Any

import numpy as np

from pepv_hc._errors import InputError
from pepv_hc._expressions.constants import value_if_constant
from pepv_hc._expressions.entries import Reader, located
from pepv_hc._expressions.names import canonical, name_of, quoted
from pepv_hc._expressions.tree import Builder, Forest, Node
from pepv_hc._numbers import BY_THE_RULE, Digits, Nudge


@dataclass(frozen=True)
class Copies:
    """The arithmetic that makes a tree again in a builder, with some symbols replaced."""

    builder: Builder
    symbols: Mapping[str, Node]

    def number(self, value: Fraction) -> Node:
        return self.builder.number(value)

    def constant(self, name: str) -> Node:
        return self.builder.constant(name)

    def symbol(self, name: str) -> Node:
        return self.symbols.get(name) or self.builder.symbol(name)

    def sum(self, signs: tuple[int, ...], terms: list[Node]) -> Node:
        return self.builder.sum(terms, signs)

    def product(self, signs: tuple[int, ...], factors: list[Node]) -> Node:
        return self.builder.product(factors, signs)

    def power(self, base: Node, exponent: Node) -> Node:
        return self.builder.power(base, exponent)

    def call(self, name: str, arguments: list[Node]) -> Node:
        return self.builder.call(name, arguments)


@dataclass(frozen=True)
class _Nudged(Copies):
    nudge: Nudge

    def number(self, value: Fraction) -> Node:
        return super().number(self.nudge.of(value))


def nudged(forest: Forest, nudge: Nudge) -> Forest:
    """With each inexact number moved."""
    return Forest.of(forest.fold(_Nudged(Builder(), {}, nudge)))


@dataclass(frozen=True, eq=False)
class Parameters:
    """The value of each parameter as a tree without symbols, by its name as the user spelled it.

    Attributes
    ----------
    as_real
        Those that count as their own conjugates in the conjugate equations, whatever their values.
        A form is analytic in them, so a path can leave the real axis.
    digits
        How the numbers of the problem are read, and so any new values too.
    """

    trees: Mapping[str, Forest] = field(default_factory=dict)
    as_real: frozenset[str] = frozenset()
    digits: Digits = BY_THE_RULE

    @classmethod
    def of(cls, parameters: Any, digits: Digits = BY_THE_RULE) -> "Parameters":
        if parameters is None:
            return cls(digits=digits)
        if not isinstance(parameters, Mapping):
            raise InputError("parameters must map names to values, such as {'beta': 1.0}")
        trees: dict[str, Forest] = {}
        for key, value in parameters.items():
            name = name_of(key, "each parameter")
            if canonical(name) in map(canonical, trees):
                raise InputError(f"the parameter {quoted(name)} is listed twice; keep one")
            with located(f"the parameter {quoted(name)}"):
                trees[name] = read_constant(value, digits=digits)
        return cls(trees, digits=digits)

    def keys(self) -> frozenset[str]:
        """The canonical names, as symbol nodes have them."""
        return frozenset(map(canonical, self.trees))

    @property
    def values(self) -> dict[str, complex]:
        """Rounded; a float where the value is real."""
        rounded = {name: value_of(tree) for name, tree in self.trees.items()}
        return {name: value if value.imag else value.real for name, value in rounded.items()}

    def updated(self, changes: Mapping[Any, Any], as_real: bool = False) -> "Parameters":
        spellings = {canonical(name): name for name in self.trees}
        trees, changed = dict(self.trees), set()
        for name, tree in Parameters.of(changes, self.digits).trees.items():
            if canonical(name) not in spellings:
                raise InputError(f"{quoted(name)} is not a parameter; {self._advice(name)}")
            trees[spellings[canonical(name)]] = tree
            changed.add(spellings[canonical(name)])
        real = self.as_real | changed if as_real else self.as_real - changed
        return Parameters(trees, real, self.digits)

    def _advice(self, name: str) -> str:
        if not self.trees:
            return "the problem has none, so make it with parameters={'name': value}"
        if close := get_close_matches(name[:40], self.trees, n=1):
            return f"did you mean {quoted(close[0])}?"
        return f"the problem has {quoted(', '.join(self.trees))}"

    def inserted(self, forest: Forest, builder: Builder) -> Forest:
        """The forest made again in ``builder``, with each parameter's value in its place."""
        plain = Copies(builder, {})
        values = {canonical(name): tree.fold(plain)[0] for name, tree in self.trees.items()}
        return Forest.of(forest.fold(Copies(builder, values)))


def value_of(constant: Forest) -> complex:
    """Of one tree without symbols; NaN if it has none that a double can hold."""
    value = value_if_constant(constant.roots[0])
    return complex(np.nan if value is None else value.simplified())


def read_constant(
    value: Any, names: frozenset[str] = frozenset(), digits: Digits = BY_THE_RULE
) -> Forest:
    """One tree, from a number or an expression that uses only these names."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()  # As scipy.io.loadmat gives a number.
    if isinstance(value, np.ndarray | list | tuple | range):
        raise InputError("give one number; for many values use sweep")
    tree = Forest.of([Reader(names, digits).read(value)])
    if unknown := [name for name in tree.symbols if name not in names]:
        raise InputError(f"its value holds the name {quoted(unknown[0])}; give a number")
    if not tree.symbols and not np.isfinite(value_of(tree)):
        raise InputError("its value is not finite; every number must be")
    return tree
