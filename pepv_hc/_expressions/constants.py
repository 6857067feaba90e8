"""The value of a constant subexpression, for every part of the library alike.

Rational operations are exact, and the others are done on balls to `CONSTANT_BITS` bits. Rounding
therefore cannot put a constant on the wrong side of a branch cut: exp(-I*pi) is -1, and its square
root is i.
"""

from collections.abc import Sequence
from functools import reduce
from operator import add, mul

from flint import acb

from pepv_hc._errors import InputError
from pepv_hc._expressions.balls import CONSTANT_BALLS
from pepv_hc._expressions.exact import CONSTANT_BITS, ONE, Exact
from pepv_hc._expressions.limits import MAX_EXPONENT
from pepv_hc._expressions.tree import Forest, Node
from pepv_hc._precision import working_precision

_PRECISIONS = tuple(k * CONSTANT_BITS + 64 for k in (1, 2, 4))
# A function of a huge inexact argument, as in sin(1e280*pi), keeps no more than these.
_FEWEST_BITS = CONSTANT_BITS // 4


def constant_value(node: Node, operands: Sequence[Exact]) -> Exact:
    """Of a node that is no symbol, from the values of its children."""
    match node.kind:
        case "number" if isinstance(node.value, Exact):
            return node.value
        case "number":
            return Exact.of_parts(node.value)
        case "constant" if node.value == "I":
            return Exact(0, 1)
        case "sum":
            signed = zip(node.value, operands, strict=True)
            return reduce(add, (term if sign > 0 else -term for sign, term in signed))
        case "product":
            return reduce(mul, map(_raised, operands, node.value))
        case "power" if (k := operands[1].integer) is not None and abs(k) <= MAX_EXPONENT:
            return _raised(operands[0], k)
    value = _by_balls(node, [operand.simplified() for operand in operands])
    return value.within(sum(operand.radius for operand in operands))


def _raised(base: Exact, exponent: int) -> Exact:
    if exponent < 0 and not base:
        raise _not_finite()
    return (base if exponent >= 0 else base.inverse()) ** abs(exponent)


def _by_balls(node: Node, operands: list[Exact]) -> Exact:
    for bits in _PRECISIONS:
        with working_precision(bits):
            ball = _ball(node, [operand.ball() for operand in operands])
            # An inexact operand takes some digits with it, whatever the precision.
            if ball.is_finite() and ball.rel_accuracy_bits() > CONSTANT_BITS - 128:
                break
    with working_precision(bits):
        size = float(ball.abs_upper()) if ball.is_finite() else float("inf")
        if size == 0:  # It underflows, as the far tail of a Gaussian does.
            return Exact(0)
        if size == float("inf"):
            raise _not_finite()
        vanishes = ball.contains(0) and size < 2.0**-_FEWEST_BITS
        if not (ball.rel_accuracy_bits() > _FEWEST_BITS or vanishes):
            raise InputError("a constant cannot be evaluated accurately; write its value instead")
        return Exact.of_ball(ball).simplified()


def _ball(node: Node, operands: list[acb]) -> acb:
    if node.kind == "constant":
        return CONSTANT_BALLS.constant(node.value)
    if node.kind == "power":
        return CONSTANT_BALLS.power(*operands)
    return CONSTANT_BALLS.call(node.value, operands)


def _not_finite() -> InputError:
    return InputError("a constant is not finite; check the arguments of its functions")


def with_constants_evaluated(forest: Forest) -> Forest:
    """The same trees, with each constant subtree as one number whose value is `Exact`.

    The powers u^0 and u^1 are simplified too, since the rule for their derivative fails at u = 0.
    """
    values: dict[Node, Exact] = {}
    new: dict[Node, Node] = {}
    for node in forest.nodes:
        exponent = values.get(node.children[1]) if node.kind == "power" else None
        k = None if exponent is None else exponent.integer
        try:
            if k == 0:
                values[node] = ONE
            elif node.kind != "symbol" and all(child in values for child in node.children):
                values[node] = constant_value(node, [values[child] for child in node.children])
            if node in values:
                values[node].check_range()
                new[node] = Node("number", values[node], (), node.serial)
                continue
        except InputError:
            pass  # Left as it is written, it evaluates to what floating point makes of it.
        children = tuple(new[child] for child in node.children)
        new[node] = children[0] if k == 1 else Node(node.kind, node.value, children, node.serial)
    return Forest.of([new[root] for root in forest.roots])


def value_if_constant(node: Node) -> Exact | None:
    value = with_constants_evaluated(Forest.of([node])).roots[0].value
    return value if isinstance(value, Exact) else None
