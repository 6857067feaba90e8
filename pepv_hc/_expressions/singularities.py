"""Where a formula may fail to be analytic, read from its tree.

A sum, a product and a composition of analytic functions are analytic. So a formula can be singular
only where a divisor vanishes, or where the argument of a function or power meets one of its poles
or cuts. A pole inside an argument makes a singularity that is, in general, essential.
"""

from fractions import Fraction
from math import nan
from typing import Any, Literal

from pepv_hc._expressions.constants import value_if_constant
from pepv_hc._expressions.special import FUNCTIONS
from pepv_hc._expressions.special_row import NEGATIVE_AXIS, Cut
from pepv_hc._expressions.tree import Forest, Node, descendants

Kind = Literal["pole", "essential", "cut"]


def singular_sets(forest: Forest) -> list[tuple[Kind, Node, Node]]:
    """(kind, the part that is singular, g), inner parts first, as `Singularity` describes them."""
    found: dict[tuple[Any, ...], tuple[Kind, Node, Node]] = {}
    varying: set[Node] = set()
    inside = set(descendants(child for node in forest.nodes for child in _arguments(node)))
    for node in forest.nodes:
        if node.kind == "symbol" or not varying.isdisjoint(node.children):
            varying.add(node)
        for argument, place in _candidates(node) if node in varying else ():
            kind: Kind = "essential" if node in inside else "pole"
            kind = "cut" if isinstance(place, Cut) else kind
            if argument in varying and (kind, argument, place) not in found:
                found[kind, argument, place] = kind, node, _locus(argument, place)
    return list(found.values())


def vanishing_factors(root: Node) -> list[Node]:
    """Simpler functions, one of which is zero or singular wherever this one is zero."""
    factors, stack = [], [root]
    while stack:
        node = stack.pop()
        if node.kind == "product" or (node.kind == "sum" and len(node.children) == 1):
            signed = zip(node.value, node.children, strict=True)
            stack += [child for sign, child in signed if sign > 0 or node.kind == "sum"]
        elif node.kind == "power" or (node.kind == "call" and node.value == "sqrt"):
            stack.append(node.children[0])
        elif not (node.kind == "call" and node.value == "exp") and Forest.of([node]).symbols:
            factors.append(node)
    return factors


def without_roots(root: Node) -> Node | None:
    """Over its square roots, which frees an odd function of them, such as sin(√z), of its cut."""
    roots = [n for n in descendants([root]) if n.kind == "call" and n.value == "sqrt"]
    roots = [node for node in roots if Forest.of([node]).symbols]
    return _above("product", (1,) + (-1,) * len(roots), root, *roots) if roots else None


def _whole_exponent(power: Node) -> int | None:
    exponent = value_if_constant(power.children[1])
    return None if exponent is None else exponent.integer


def _arguments(node: Node) -> tuple[Node, ...]:
    """The children on which a node depends other than rationally."""
    if node.kind == "call" or (node.kind == "power" and _whole_exponent(node) is None):
        return node.children
    return ()


def _candidates(node: Node) -> list[tuple[Node, Cut | str | complex]]:
    """Children, each with a cut or with poles as `Function.poles` gives them."""
    if node.kind == "product":
        return [(c, 0) for sign, c in zip(node.value, node.children, strict=True) if sign < 0]
    if node.kind == "power":
        k = _whole_exponent(node)
        return [(node.children[0], NEGATIVE_AXIS if k is None else 0)] if k is None or k < 0 else []
    if node.kind != "call":
        return []
    row, (*parameters, argument) = FUNCTIONS[node.value], node.children
    values = [nan if (p := value_if_constant(c)) is None else complex(p) for c in parameters]
    places = [*row.cuts_for(*values), *([] if row.poles is None else [row.poles])]
    return [(argument, place) for place in places]


def _locus(argument: Node, place: Cut | str | complex) -> Node:
    if isinstance(place, str):
        return _above("call", place, argument)
    cut = place if isinstance(place, Cut) else Cut(place, -1)
    if cut.origin:
        argument = _above("sum", (1, -1), argument, _number(cut.origin))
    if cut.direction != -1:
        argument = _above("product", (1, 1), _number(-cut.direction.conjugate()), argument)
    return argument


def _number(value: complex) -> Node:
    """Of a real or an imaginary number."""
    number = Node("number", Fraction(value.real + value.imag), (), 0)
    return _above("product", (1, 1), number, Node("constant", "I", (), 0)) if value.imag else number


def _above(kind: str, value: Any, *children: Node) -> Node:
    return Node(kind, value, children, 1 + max(child.serial for child in children))
