"""Coefficients: linear combinations of functions of z that are kept as written.

Sums and constant multiples distribute, and powers of z merge. Any other product or quotient
becomes a new atom, so (z - 1000)^k keeps its digits and (exp(z) - 1)/z has no pole.
"""

from collections.abc import Sequence

from pepv_hc._errors import InputError
from pepv_hc._expressions.exact import ONE, Exact
from pepv_hc._expressions.functions import Formulas, Powers, check_degree
from pepv_hc._expressions.tree import Builder, Forest, Node
from pepv_hc._family.family import Functions

Atom = int | Node  # The integer k stands for z^k.
Coefficient = dict[Atom, Exact]  # No weight is zero. Never changed once it is handed on.


def atom_order(atom: Atom) -> tuple[int, int]:
    return (0, atom) if isinstance(atom, int) else (1, atom.serial)


def constant_of(coefficient: Coefficient) -> Exact | None:
    return coefficient.get(0) if len(coefficient) == 1 else None


def scaled(coefficient: Coefficient, weight: Exact) -> Coefficient:
    return coefficient if weight is ONE else {a: w * weight for a, w in coefficient.items()}


def _shifted(coefficient: Coefficient, by: Coefficient, sign: int) -> Coefficient | None:
    """A polynomial times or over c z^k, if both are such and the result is a polynomial."""
    if len(by) > 1:
        return None
    ((k, weight),) = by.items()
    if not isinstance(k, int):
        return None
    weight = weight if sign > 0 else weight.inverse()
    if k == 0:
        return scaled(coefficient, weight)
    result: Coefficient = {}
    for atom, w in coefficient.items():
        if not isinstance(atom, int) or atom + sign * k < 0:
            return None
        check_degree(atom + sign * k)
        result[atom + sign * k] = w * weight
    return result


class Atoms:
    """Multiplies coefficients, making the atoms that this needs."""

    def __init__(self, builder: Builder, eigenvalue: str) -> None:
        self.builder, self._eigenvalue = builder, eigenvalue

    def multiply(self, a: Coefficient, b: Coefficient) -> Coefficient:
        if simple := _shifted(a, b, 1) or _shifted(b, a, 1):
            return simple
        (p, u), (q, v) = self._as_tree(a), self._as_tree(b)
        return {self.builder.product(sorted([p, q], key=atom_order)): u * v}

    def divide(self, a: Coefficient, b: Coefficient) -> Coefficient:
        if simple := _shifted(a, b, -1):
            return simple
        (p, u), (q, v) = self._as_tree(a), self._as_tree(b)
        return {0 if p is q else self.builder.product([p, q], (1, -1)): u * v.inverse()}

    def power(self, a: Coefficient, exponent: int) -> Coefficient:
        if exponent == 1:
            return a
        (atom, weight), *others = a.items()
        if isinstance(atom, int) and not others:
            check_degree(atom * exponent)
            atom *= exponent
        else:
            base, weight = self._as_tree(a)
            atom = self.builder.power(base, self.builder.number(exponent))
        return {atom: weight**exponent}

    def _as_tree(self, coefficient: Coefficient) -> tuple[Node, Exact]:
        """A tree and a factor. Coefficients that are proportional get the same tree."""
        first, *others = sorted(coefficient, key=atom_order, reverse=True)
        lead = coefficient[first]
        terms = [self.tree(first)]
        for atom in others:
            weight = coefficient[atom] * lead.inverse()
            weight.check_range()
            number = self.builder.complex_number(*weight.parts)
            terms.append(number if atom == 0 else self.builder.product([number, self.tree(atom)]))
        return self.builder.sum(terms), lead

    def tree(self, atom: Atom) -> Node:
        if isinstance(atom, Node):
            return atom
        if atom == 0:
            return self.builder.number(1)
        z = self.builder.symbol(self._eigenvalue)
        return z if atom == 1 else self.builder.power(z, self.builder.number(atom))

    def functions(self, atoms: Sequence[Atom]) -> Functions:
        exponents = tuple(atom for atom in atoms if isinstance(atom, int))
        if len(exponents) == len(atoms):
            return Powers(exponents, self._eigenvalue)
        return Formulas(Forest.of([self.tree(atom) for atom in atoms]), self._eigenvalue)


def division_by_zero() -> InputError:
    return InputError("division by zero; check the denominators")
