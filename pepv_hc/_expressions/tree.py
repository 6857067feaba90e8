"""Expression trees, exactly as written, and a fold over them with any arithmetic.

Equal subtrees are one object, so a ratio that occurs in a hundred entries is worked on once.
Nothing here recurses.
"""

from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Protocol, TypeVar

from pepv_hc._lazy import cached_property
from pepv_hc._numbers import radius_of

V = TypeVar("V")


@dataclass(frozen=True, eq=False, slots=True, repr=False)
class Node:
    """One operation.

    ========  ==========================  ==========================================
    kind      value                       children
    ========  ==========================  ==========================================
    number    a Fraction, or Inexact      none
    constant  "pi" or "I"                 none
    symbol    the canonical name          none
    sum       +1 or -1 for each child     the terms, added or subtracted
    product   +1 or -1 for each child     the factors, multiplied or divided by
    power     None                        base and exponent (principal branch)
    call      a key of special.FUNCTIONS  constant parameters, then the argument
    ========  ==========================  ==========================================

    ``serial`` numbers the nodes of one `Builder`, children before parents.
    """

    kind: str
    value: Any
    children: tuple["Node", ...]
    serial: int


class Builder:
    """Makes nodes, and returns the same node for the same expression."""

    def __init__(self) -> None:
        self._nodes: dict[tuple[Any, ...], Node] = {}
        self.operands = 0  # With repeats: a measure of the length of the input.

    def _node(self, kind: str, value: Any, children: tuple[Node, ...] = ()) -> Node:
        self.operands += len(children) or 1
        label = (*value.as_integer_ratio(), radius_of(value)) if kind == "number" else value
        key = (kind, label, children)
        node = self._nodes.get(key)
        if node is None:
            node = self._nodes[key] = Node(kind, value, children, len(self._nodes))
        return node

    def number(self, value: Fraction | int) -> Node:
        return self._node("number", value if isinstance(value, Fraction) else Fraction(value))

    def complex_number(self, real: Fraction, imag: Fraction) -> Node:
        if not imag:
            return self.number(real)
        return self.sum([self.number(real), self.product([self.number(imag), self.constant("I")])])

    def constant(self, name: str) -> Node:
        return self._node("constant", name)

    def symbol(self, name: str) -> Node:
        return self._node("symbol", name)

    def sum(self, terms: Sequence[Node], signs: Sequence[int] | None = None) -> Node:
        return self._chain("sum", terms, signs)

    def product(self, factors: Sequence[Node], signs: Sequence[int] | None = None) -> Node:
        return self._chain("product", factors, signs)

    def _chain(self, kind: str, parts: Sequence[Node], signs: Sequence[int] | None) -> Node:
        signs = (1,) * len(parts) if signs is None else tuple(signs)
        return parts[0] if signs == (1,) else self._node(kind, signs, tuple(parts))

    def power(self, base: Node, exponent: Node) -> Node:
        return self._node("power", None, (base, exponent))

    def call(self, name: str, arguments: Sequence[Node]) -> Node:
        return self._node("call", name, tuple(arguments))


def descendants(roots: Iterable[Node], skip: Container[Node] = ()) -> list[Node]:
    """The roots and all below them, children first, without entering the nodes in ``skip``."""
    seen: set[Node] = set()
    stack = list(roots)
    while stack:
        node = stack.pop()
        if node not in seen and node not in skip:
            seen.add(node)
            stack.extend(node.children)
    return sorted(seen, key=lambda node: node.serial)


class Arithmetic(Protocol[V]):
    """What `Forest.fold` needs: one method for each kind of `Node`."""

    def number(self, value: Fraction) -> V: ...
    def constant(self, name: str) -> V: ...
    def symbol(self, name: str) -> V: ...
    def sum(self, signs: tuple[int, ...], terms: list[V]) -> V: ...
    def product(self, signs: tuple[int, ...], factors: list[V]) -> V: ...
    def power(self, base: V, exponent: V) -> V: ...
    def call(self, name: str, arguments: list[V]) -> V: ...


@dataclass(frozen=True, eq=False, repr=False)
class Forest:
    """Several trees that share subtrees."""

    nodes: tuple[Node, ...]  # Children first, which also keeps pickle from recursing deeply.
    roots: tuple[Node, ...]

    @classmethod
    def of(cls, roots: Sequence[Node]) -> "Forest":
        return cls(tuple(descendants(roots)), tuple(roots))

    @property
    def symbols(self) -> list[str]:
        """In the order of their first use."""
        return [node.value for node in self.nodes if node.kind == "symbol"]

    @cached_property
    def _last_user(self) -> dict[Node, Node | None]:
        users = {child: node for node in self.nodes for child in node.children}
        return {**users, **dict.fromkeys(self.roots)}

    def fold(self, arithmetic: Arithmetic[V]) -> list[V]:
        """The value of each root."""
        values: dict[Node, V] = {}
        last_user = self._last_user
        for node in self.nodes:
            operands = [values[child] for child in node.children]
            if not operands:
                values[node] = getattr(arithmetic, node.kind)(node.value)
            elif node.kind == "power":
                values[node] = arithmetic.power(*operands)
            else:
                values[node] = getattr(arithmetic, node.kind)(node.value, operands)
            for child in node.children:
                if last_user[child] is node:
                    values.pop(child, None)
        return [values[root] for root in self.roots]
