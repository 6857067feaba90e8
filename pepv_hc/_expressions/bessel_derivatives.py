"""Derivatives of Bessel functions under SciPy's names, written out in the functions themselves.

Applied n times, 2 C′(ν, z) = ± C(ν - 1, z) ± C(ν + 1, z) gives a binomial sum over the orders
ν - n, ν - n + 2, ..., ν + n. So they need no rows of their own in the table of functions.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import comb

from pepv_hc._errors import InputError
from pepv_hc._expressions.constants import value_if_constant
from pepv_hc._expressions.special import BESSEL_SIGNS, SPHERICAL_SIGNS
from pepv_hc._expressions.tree import Builder, Node

DERIVATIVES = {f"{letter}vp": f"bessel{letter}" for letter in "jyik"}
DERIVATIVES |= {"h1vp": "hankel1", "h2vp": "hankel2"}
# The name of the third argument, for the functions that may have one.
KEYWORDS = dict.fromkeys(DERIVATIVES, "n") | dict.fromkeys(SPHERICAL_SIGNS, "derivative")

# The terms cancel where the order is large beside z, by up to a bit for each derivative.
_HIGHEST = 20


def is_derivative(name: str, arguments: Sequence[Node]) -> bool:
    return name in DERIVATIVES or (name in SPHERICAL_SIGNS and len(arguments) == 3)


def derivative_call(builder: Builder, name: str, arguments: Sequence[Node]) -> Node:
    """jvp(v, z), jvp(v, z, n) and their like, or spherical_jn(n, z, derivative)."""
    if len(arguments) not in (2, 3):
        raise InputError(
            f"{name} takes 2 or 3 arguments, (v, z) or (v, z, n), not {len(arguments)}"
        )
    order, z, *rest = arguments
    highest = _HIGHEST if name in DERIVATIVES else 1
    times = _whole(rest[0]) if rest else 1
    if times is None or not 0 <= times <= highest:
        raise InputError(f"the third argument of {name} must be a whole number from 0 to {highest}")
    if not times:
        return builder.call(DERIVATIVES.get(name, name), [order, z])
    weights = _cylindrical(name, times) if name in DERIVATIVES else _spherical(name, order)
    terms = []
    for shift, weight in weights.items():
        call = builder.call(DERIVATIVES.get(name, name), [_shifted(builder, order, shift), z])
        terms.append(builder.product([builder.number(weight), call]))
    return builder.sum(terms)


def _cylindrical(name: str, n: int) -> dict[int, Fraction]:
    """The weight of each shift of the order."""
    lower, upper = BESSEL_SIGNS[DERIVATIVES[name]]
    return {
        2 * k - n: Fraction(comb(n, k) * lower ** (n - k) * upper**k, 2**n) for k in range(n + 1)
    }


def _spherical(name: str, order: Node) -> dict[int, Fraction]:
    n, (lower, upper) = _whole(order), SPHERICAL_SIGNS[name]
    if n is None or n < 0:
        raise InputError(f"the order of {name} must be one of 0, 1, 2, ...")
    weights = {-1: Fraction(lower * n, 2 * n + 1), 1: Fraction(upper * (n + 1), 2 * n + 1)}
    return {shift: weight for shift, weight in weights.items() if weight}


def _whole(node: Node) -> int | None:
    value = value_if_constant(node)
    return None if value is None else value.integer


def _shifted(builder: Builder, order: Node, shift: int) -> Node:
    if order.kind == "number":
        return builder.number(order.value + shift)
    return builder.sum([order, builder.number(shift)])
