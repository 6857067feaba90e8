"""A running bound on the rounding errors of a formula in double precision.

Each value carries a first-order bound on its relative error (Higham, Accuracy and Stability of
Numerical Algorithms, section 3.3). A product adds those of its factors, a sum weights those of its
terms by their size over that of the total, and a function multiplies that of its argument by its
condition number and adds its own. Where first order no longer holds, or a value leaves the range of
doubles, the bound is infinite or NaN.
"""

from typing import Any, NamedTuple

import numpy as np

from pepv_hc._arrays import EPS, Complex
from pepv_hc._expressions.arithmetic import SCALARS, Number, parameters_of
from pepv_hc._expressions.exact import Exact
from pepv_hc._expressions.special import FUNCTIONS
from pepv_hc._expressions.tree import Forest, Node

# A formula has lost its digits if it errs by this many times more than its worst function,
# and in any case if it errs by 4e-12.
_LOSS, _LARGEST_TOLERANCE = 64, 2**14 * EPS
# Below this relative error, the terms of second order are negligible.
_FIRST_ORDER = 1e-6
# SciPy's functions begin to flush their values to zero a little above the smallest double.
_UNDERFLOW = 1e-300
# NumPy multiplies for smaller whole exponents, and takes logarithms for all others.
_MULTIPLIED = 100


class _Bounded(NamedTuple):
    """A value, and a bound on its relative error."""

    value: Any
    error: Any

    def __neg__(self) -> "_Bounded":
        return _Bounded(-self.value, self.error)

    def __add__(self, other: "_Bounded") -> "_Bounded":  # type: ignore[override]
        return _sum((1, 1), [self, other])

    def __sub__(self, other: "_Bounded") -> "_Bounded":
        return _sum((1, -1), [self, other])

    def __mul__(self, other: "_Bounded") -> "_Bounded":  # type: ignore[override]
        return _checked(self.value * other.value, self.error + other.error + EPS)

    def __truediv__(self, other: "_Bounded") -> "_Bounded":
        return _checked(self.value / other.value, self.error + other.error + EPS)


def _sum(signs: tuple[int, ...], terms: list[_Bounded]) -> _Bounded:
    total = SCALARS.sum(signs, [term.value for term in terms])
    if len(terms) == 1:
        return _Bounded(total, terms[0].error)
    partial_sums = (len(terms) - 2) * EPS / 2
    error = sum((relative + partial_sums) * np.abs(value) for value, relative in terms)
    return _checked(total, error / np.abs(total) + EPS / 2)


def _checked(value: Any, error: Any) -> _Bounded:
    """The error is infinite where a first-order bound does not hold, or the value underflows."""
    valid = (error < _FIRST_ORDER) & (np.abs(value) > _UNDERFLOW)
    return _Bounded(value, np.where(valid, error, np.inf))


class RunningErrors:
    """The arithmetic of values with their errors, at the exact points z.

    Attributes
    ----------
    tolerance
        The relative error that the formulas folded so far can have without a loss of digits.
    """

    def __init__(self, z: Complex) -> None:
        self._z, self.tolerance = z, _LOSS * 2 * EPS

    def number(self, value: Number) -> _Bounded:
        exact = value.is_short_integer if isinstance(value, Exact) else value == 1
        return _Bounded(SCALARS.number(value), 0.0 if exact else EPS / 2)

    def constant(self, name: str) -> _Bounded:
        return _Bounded(SCALARS.constant(name), EPS / 2)

    def symbol(self, name: str) -> _Bounded:
        return _Bounded(self._z, 0.0)

    def sum(self, signs: tuple[int, ...], terms: list[_Bounded]) -> _Bounded:
        return _sum(signs, terms)

    def product(self, signs: tuple[int, ...], factors: list[_Bounded]) -> _Bounded:
        first = factors[0]
        total = first if signs[0] > 0 else _checked(1 / first.value, first.error + EPS)
        for sign, factor in zip(signs[1:], factors[1:], strict=True):
            total = total * factor if sign > 0 else total / factor
        return total

    def power(self, base: _Bounded, exponent: _Bounded) -> _Bounded:
        (b, of_base), (p, of_exponent) = base, exponent
        error = of_base + EPS
        if np.ndim(p) or p != np.round(p.real) or abs(p) >= _MULTIPLIED:
            error = error + (of_exponent + EPS) * np.abs(np.log(b))
        return _checked(SCALARS.power(b, p), np.abs(p) * error + EPS)

    def call(self, name: str, arguments: list[_Bounded]) -> _Bounded:
        values, inherited = [value for value, _ in arguments], arguments[-1][1]
        value, own = SCALARS.call(name, values), self._own_error(name, values)
        condition = np.abs(values[-1] * SCALARS.derivative(name, values) / value)
        return _checked(value, own + (own + inherited) * condition)

    def derivative(self, name: str, arguments: list[_Bounded]) -> _Bounded:
        """Its condition number is not known, and is taken as that of an exponential."""
        values, inherited = [value for value, _ in arguments], arguments[-1][1]
        error = (self._own_error(name, values) + inherited) * (1 + np.abs(values[-1]))
        return _checked(SCALARS.derivative(name, values), error)

    def _own_error(self, name: str, arguments: list[Any]) -> float:
        error = EPS * FUNCTIONS[name].error_of_values(*parameters_of(arguments))
        self.tolerance = max(self.tolerance, min(_LOSS * error, _LARGEST_TOLERANCE))
        return error


class _Form(NamedTuple):
    """``rank`` is one of the four below."""

    rank: int
    entire: bool = True


_CONSTANT, _MONOMIAL, _STABLE, _UNKNOWN = range(4)


def is_stable(forest: Forest) -> bool:
    """Whether the form of the trees rules out cancellation, so that no bound need be computed.

    It does for c z^p, for a function of that or a constant added to it, for their powers, and for
    products in which no zero can meet a pole. The constants must be single numbers.
    """
    forms: dict[Node, _Form] = {}
    for node in forest.nodes:
        parts = [forms[child] for child in node.children]
        varying = [part for part in parts if part.rank != _CONSTANT]
        rank, entire = max((p.rank for p in parts), default=0), all(p.entire for p in parts)
        if node.kind == "symbol":
            rank = _MONOMIAL
        elif node.kind == "sum" and len(parts) > 1:
            rank = _STABLE if (len(parts), len(varying), rank) == (2, 1, _MONOMIAL) else _UNKNOWN
        elif node.kind == "product":
            signed = zip(node.value, parts, strict=True)
            entire &= all(sign > 0 or part.rank == _CONSTANT for sign, part in signed)
            rank = rank if entire or len(varying) < 2 else _UNKNOWN
        elif node.kind == "power" and isinstance(p := node.children[1].value, Exact):
            entire &= (p.integer or 0) > 0
        elif node.kind == "call" and node.value == "sqrt":
            entire = False
        elif node.kind in ("call", "power"):
            rank = _STABLE if (len(varying), rank) == (1, _MONOMIAL) else _UNKNOWN
            entire &= node.kind == "power" or FUNCTIONS[node.value].poles is None
        forms[node] = _Form(rank, entire)
    return all(forms[root].rank < _UNKNOWN for root in forest.roots)
