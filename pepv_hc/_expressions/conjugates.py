"""Trees with abs and conj of the unknowns, as analytic trees in twice as many.

Each unknown u gets a partner that stands for conj(u), and each tree a partner that is its complex
conjugate wherever the partners have those values. Then conj swaps the two, |e|² is their product,
and real and imag are their half sum and half difference. A modulus to an odd power is no
polynomial in these, so each one is carried through products and powers as a factor of its own,
and must have an even exponent by the time that it is added to something.

A real unknown is its own partner. It may be inside a function, since conj(f(w)) = f(conj(w)) off
the cuts of a function whose Taylor coefficients are real.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from fractions import Fraction

from pepv_hc._errors import InputError
from pepv_hc._expressions.names import canonical
from pepv_hc._expressions.parameters import Copies, Parameters, value_of
from pepv_hc._expressions.special import NOT_ANALYTIC
from pepv_hc._expressions.tree import Builder, Forest, Node

_ODD_POWER = (
    "an odd power of abs of an unknown is not a polynomial in it and its conjugate; only even "
    "powers, such as abs(x1)^2, can be solved"
)
# (g, s) with conj(f(w)) = g(s conj(w)), for the functions whose Taylor coefficients are not real.
_REFLECTIONS = {"hankel1": ("hankel2", 1), "hankel2": ("hankel1", 1), "wofz": ("wofz", -1)}


def partner(name: str) -> str:
    """The symbol for the conjugate of an unknown. No user's name has brackets."""
    return f"conj({name})"


def has_conjugates(forest: Forest, unknowns: Collection[str]) -> bool:
    """Whether abs, conj or their like is applied to something that holds an unknown."""
    varying: set[Node] = set()
    for node in forest.nodes:
        if node.kind == "symbol" and node.value in unknowns:
            varying.add(node)
        elif not varying.isdisjoint(node.children):
            if node.kind == "call" and node.value in NOT_ANALYTIC:
                return True
            varying.add(node)
    return False


class _Holds(IntEnum):
    """The most that a tree depends on."""

    CONSTANTS = 0
    REAL_UNKNOWN = 1
    UNKNOWNS = 2


@dataclass(frozen=True)
class _Twin:
    """``value`` times the product of |a|^k over ``moduli``, whose keys are (a, conj(a))."""

    value: Node
    conjugate: Node
    varies: _Holds = _Holds.CONSTANTS
    moduli: Mapping[tuple[Node, Node], int] = field(default_factory=dict)


class Conjugates:
    """Makes, in one builder, the analytic form of trees and that of their conjugates.

    ``real`` is the name of the real unknown, if there is one.
    """

    def __init__(self, builder: Builder, parameters: Parameters, real: str | None = None) -> None:
        self._builder, self._real = builder, real
        self._parameters: dict[str, _Twin] = {}
        for name, tree in parameters.trees.items():
            (value,) = tree.fold(Copies(builder, {}))
            conjugate = value if name in parameters.as_real else self._conj(value)
            self._parameters[canonical(name)] = _Twin(value, conjugate)

    def of(self, root: Node) -> tuple[Node, Node]:
        twin = self._squared(Forest.of([root]).fold(self)[0])
        return twin.value, twin.conjugate

    def _conj(self, constant: Node) -> Node:
        return constant if constant.kind == "number" else self._builder.call("conj", [constant])

    def _squared(self, twin: _Twin) -> _Twin:
        """With each |a|^(2k) multiplied in, as (a conj(a))^k."""
        if not twin.moduli:
            return twin
        if any(k % 2 for k in twin.moduli.values()):
            raise InputError(_ODD_POWER)
        builder = self._builder
        squares = [
            builder.power(builder.product(pair), builder.number(k // 2))
            for pair, k in twin.moduli.items()
        ]
        return _Twin(
            builder.product([twin.value, *squares]),
            builder.product([twin.conjugate, *squares]),
            twin.varies,
        )

    def number(self, value: Fraction | int) -> _Twin:
        node = self._builder.number(value)
        return _Twin(node, node)

    def constant(self, name: str) -> _Twin:
        node = self._builder.constant(name)
        return _Twin(node, self._builder.sum([node], (-1,)) if name == "I" else node)

    def symbol(self, name: str) -> _Twin:
        if name in self._parameters:
            return self._parameters[name]
        node = self._builder.symbol(name)
        if name == self._real:
            return _Twin(node, node, _Holds.REAL_UNKNOWN)
        return _Twin(node, self._builder.symbol(partner(name)), _Holds.UNKNOWNS)

    def sum(self, signs: tuple[int, ...], terms: list[_Twin]) -> _Twin:
        if signs == (-1,):
            return self.product((1, 1), [self.number(-1), terms[0]])
        terms = list(map(self._squared, terms))
        return _Twin(
            self._builder.sum([term.value for term in terms], signs),
            self._builder.sum([term.conjugate for term in terms], signs),
            max(term.varies for term in terms),
        )

    def product(self, signs: tuple[int, ...], factors: list[_Twin]) -> _Twin:
        moduli: dict[tuple[Node, Node], int] = {}
        for sign, factor in zip(signs, factors, strict=True):
            for pair, k in factor.moduli.items():
                moduli[pair] = moduli.get(pair, 0) + sign * k
        return _Twin(
            self._builder.product([factor.value for factor in factors], signs),
            self._builder.product([factor.conjugate for factor in factors], signs),
            max(factor.varies for factor in factors),
            moduli,
        )

    def power(self, base: _Twin, exponent: _Twin) -> _Twin:
        power = self._builder.power
        if exponent.varies is _Holds.UNKNOWNS:
            raise _not_polynomial("an unknown is in an exponent")
        k = None if exponent.varies else value_of(Forest.of([exponent.value]))
        if k is not None and not k.imag and k.real.is_integer():
            moduli = {pair: e * int(k.real) for pair, e in base.moduli.items()}
            values = power(base.value, exponent.value), power(base.conjugate, exponent.value)
            return _Twin(*values, base.varies, moduli)
        if base.varies is _Holds.UNKNOWNS:
            raise _not_polynomial("an unknown has a non-integer power")
        if base.varies or exponent.varies:
            # By way of the logarithm, since a constant base may lie on its cut.
            logarithm = self.product((1, 1), [self.call("log", [base]), exponent])
            return self.call("exp", [logarithm])
        reflected = power(self._conj(base.conjugate), self._conj(exponent.conjugate))
        return _Twin(power(base.value, exponent.value), self._conj(reflected))

    def call(self, name: str, arguments: list[_Twin]) -> _Twin:
        builder, last = self._builder, arguments[-1]
        if name == "conj":
            return _Twin(last.conjugate, last.value, last.varies, last.moduli)
        if name == "abs2":
            return self.product((1, 1), [last, self.call("conj", arguments)])
        if name in ("real", "imag"):
            both = self.sum((1, 1 if name == "real" else -1), [last, self.call("conj", arguments)])
            below = [self.number(2), *[self.constant("I")] * (name == "imag")]
            return self.product((1, *[-1] * len(below)), [both, *below])
        if not any(argument.varies for argument in arguments):
            # By reflection, so that it is analytic in a parameter that is taken as real.
            reflected = builder.call(name, [self._conj(a.conjugate) for a in arguments])
            return _Twin(builder.call(name, [a.value for a in arguments]), self._conj(reflected))
        if name != "abs":
            return self._of_real_unknown(name, arguments)
        a, b = sorted((last.value, last.conjugate), key=lambda node: node.serial)
        one = builder.number(1)
        return _Twin(one, one, last.varies, {**last.moduli, (a, b): last.moduli.get((a, b), 0) + 1})

    def _of_real_unknown(self, name: str, arguments: list[_Twin]) -> _Twin:
        if name in NOT_ANALYTIC or max(a.varies for a in arguments) is _Holds.UNKNOWNS:
            raise _not_polynomial(f"{name} is applied to an unknown")
        arguments = list(map(self._squared, arguments))
        builder, (*orders, last) = self._builder, [a.conjugate for a in arguments]
        other, sign = _REFLECTIONS.get(name, (name, 1))
        return _Twin(
            builder.call(name, [a.value for a in arguments]),
            builder.call(other, [*orders, builder.sum([last], (sign,))]),
            _Holds.REAL_UNKNOWN,
        )


def _not_polynomial(cause: str) -> InputError:
    return InputError(
        f"{cause}; a problem with abs or conj must be polynomial or rational in x, z and their "
        "conjugates, and z may be inside a function only where it must be real"
    )
