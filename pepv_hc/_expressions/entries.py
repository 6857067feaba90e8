"""From one entry, be it text, a number or a SymPy expression, to a tree."""

import cmath
import numbers
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from typing import Any

from pepv_hc._errors import InputError
from pepv_hc._expressions.calls import make_call
from pepv_hc._expressions.exact import Exact
from pepv_hc._expressions.limits import MAX_NESTING
from pepv_hc._expressions.names import canonical, quoted, symbol_name
from pepv_hc._expressions.parser import Parser
from pepv_hc._expressions.tree import Builder, Node
from pepv_hc._numbers import BY_THE_RULE, DOUBLE_DIGITS, Digits

# A level of brackets in text is up to three levels of a SymPy tree: sum, product and power.
_MAX_SYMPY_DEPTH = 3 * MAX_NESTING
_SYMPY_NAMES = {"jn": "spherical_jn", "yn": "spherical_yn", "assoc_laguerre": "eval_genlaguerre"}


@contextmanager
def located(place: str) -> Iterator[None]:
    """Say where an input error arose."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def is_sympy(value: Any) -> bool:
    # Asked of the class, since asking the object would walk its whole tree.
    return hasattr(type(value), "free_symbols") and hasattr(type(value), "is_Atom")


class Reader:
    """Turns the entries of one problem into trees that share their nodes."""

    def __init__(self, declared: frozenset[str], digits: Digits = BY_THE_RULE) -> None:
        self.builder, self._digits = Builder(), digits
        self.parser = Parser(self.builder, declared, digits)
        self._parsed: dict[str, tuple[Node, int]] = {}
        self._converted: dict[int, tuple[Any, Node]] = {}

    def read(self, entry: Any, equation: bool = False) -> Node:
        if isinstance(entry, str):
            return self._text(entry, equation)
        if is_sympy(entry):
            if equation and getattr(entry, "is_Equality", False):
                return self.builder.sum([self._sympy(side, 0) for side in entry.args], (1, -1))
            return self._sympy(entry, 0)
        if isinstance(entry, bool) or not isinstance(entry, numbers.Complex | Decimal):
            fix = "; pass callables to Problem.from_tensors" if callable(entry) else ""
            kind = "nothing" if entry is None else f"a {type(entry).__name__}"
            raise InputError(f"expected a string, a number or a SymPy expression, got {kind}{fix}")
        if isinstance(entry, Decimal):
            return self.parser.parse(str(entry))
        if isinstance(entry, numbers.Rational):
            return self._rational(int(entry.numerator), int(entry.denominator))
        value = complex(entry)
        if not cmath.isfinite(value):
            raise InputError(f"{entry} is not finite; every number must be")
        return self.builder.complex_number(*map(self._digits.of_float, (value.real, value.imag)))

    def _text(self, text: str, equation: bool) -> Node:
        before = self.builder.operands
        if text not in self._parsed:
            self._parsed[text] = self.parser.parse(text, equation), self.builder.operands - before
        node, operands = self._parsed[text]
        self.builder.operands = before + operands  # A repeated entry is input all the same.
        return node

    def _rational(self, numerator: int, denominator: int) -> Node:
        Exact(numerator, 0, denominator).check_range()
        return self.builder.number(Fraction(numerator, denominator))

    def _sympy(self, expression: Any, depth: int) -> Node:
        # By identity, since comparing SymPy trees is slow; the object is kept so that it holds.
        if id(expression) in self._converted:
            return self._converted[id(expression)][1]
        if depth > _MAX_SYMPY_DEPTH:
            raise InputError(f"the expression nests more than {MAX_NESTING} deep; flatten it")
        kind = type(expression).__name__
        if expression.is_symbol or kind == "MatrixElement":
            name = symbol_name(expression)
            self.parser.bracketed |= name.endswith("]") and kind != "MatrixElement"
            node = self.builder.symbol(canonical(name))
        elif expression.is_Atom:
            node = self._sympy_atom(expression, kind)
        elif kind in ("Poly", "PurePoly"):
            node = self._sympy(expression.as_expr(), depth + 1)
        elif expression.is_Add or expression.is_Mul or expression.is_Pow or expression.is_Function:
            parts = []
            for argument in _sympy_arguments(expression, kind):
                parts.append(self._sympy(argument, depth + 1))
            node = self._sympy_operation(expression, kind, parts)
        else:
            raise InputError(f"cannot use a SymPy {kind} here; give an explicit scalar expression")
        self._converted[id(expression)] = expression, node
        return node

    def _sympy_atom(self, atom: Any, kind: str) -> Node:
        if atom.is_Rational:
            return self._rational(int(atom.p), int(atom.q))
        if kind in ("ImaginaryUnit", "Pi"):
            return self.builder.constant("pi" if kind == "Pi" else "I")
        if kind == "Exp1":
            return self.builder.call("exp", [self.builder.number(1)])
        if not (getattr(atom, "is_number", False) and atom.is_finite):
            raise InputError(f"{quoted(atom)} is not a finite number; every number must be")
        value = complex(atom)
        if not value and not atom.is_zero:
            raise InputError(f"{quoted(atom)} is too small for double precision; rescale it")
        longer = atom.is_Float and len(Decimal(str(atom)).as_tuple().digits) > DOUBLE_DIGITS
        return self.read(Decimal(str(atom)) if longer else value)

    def _sympy_operation(self, expression: Any, kind: str, parts: list[Node]) -> Node:
        if expression.is_Add:
            return self.builder.sum(parts)
        if expression.is_Mul:
            return self.builder.product(parts)
        if expression.is_Pow:
            return self.builder.power(*parts)
        if kind == "sinc":
            return self.builder.product([self.builder.call("sin", parts), *parts], (1, -1))
        if kind == "hyper":
            kind = f"hyp{len(expression.ap)}f{len(expression.bq)}"
        elif kind == "polygamma" and expression.args[0] == 0:
            kind, parts = "digamma", parts[1:]
        elif kind == "expint" and expression.args[0] == 1:
            parts = parts[1:]
        elif kind == "Piecewise" or type(expression.func).__name__ == "UndefinedFunction":
            raise InputError(f"the SymPy function {quoted(kind)} has no analytic formula; give one")
        return make_call(self.builder, _SYMPY_NAMES.get(kind, kind), parts)


def _sympy_arguments(expression: Any, kind: str) -> tuple[Any, ...]:
    if kind == "hyper":
        return (*expression.ap, *expression.bq, expression.argument)
    return () if kind == "Piecewise" else tuple(expression.args)
