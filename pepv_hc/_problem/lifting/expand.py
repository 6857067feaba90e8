"""From trees to polynomials in x, with fractions kept in factors.

Products in x are multiplied out exactly. Functions of z stay as they were written, as the atoms of
the coefficients. A sum that divides, or stands above a fraction bar, gets a symbol of its own, so
that the ratios can later be chosen from the user's factors.
"""

from collections.abc import Mapping
from itertools import repeat

from pepv_hc._errors import InputError
from pepv_hc._expressions.constants import constant_value
from pepv_hc._expressions.exact import ONE, Exact
from pepv_hc._expressions.functions import check_degree
from pepv_hc._expressions.limits import MAX_EXPONENT
from pepv_hc._expressions.special import NOT_ANALYTIC
from pepv_hc._expressions.tree import Node, descendants
from pepv_hc._problem.lifting.coefficients import constant_of, division_by_zero
from pepv_hc._problem.lifting.ring import Polynomial, Ring, raised, single, term, times

_Factors = list[tuple[Node, int]]


def _constant(polynomial: Polynomial) -> Exact | None:
    if not polynomial:
        return Exact(0)
    return constant_of(polynomial[()]) if len(polynomial) == 1 and () in polynomial else None


class Expander:
    """Expands the trees of one problem, each shared subtree once."""

    def __init__(self, ring: Ring, variables: Mapping[str, int]) -> None:
        self._ring, self._variables = ring, variables
        self._values: dict[Node, Polynomial] = {}
        self._exponents: dict[Node, int] = {}
        self._in_x: set[Node] = set()

    def expand(self, root: Node) -> Polynomial:
        if root not in self._values:
            for node in descendants([root], skip=self._values):
                if not self._in_x.isdisjoint(node.children):
                    self._in_x.add(node)
                self._note_exponents(node)
                self._values[node] = self._expand(node)
        return self._values[root]

    def _note_exponents(self, node: Node) -> None:
        """Nested powers in z are never multiplied out, so their size is checked here."""
        if node.kind in ("sum", "product", "power") and node not in self._in_x:
            total = max(self._exponents.get(child, 1) for child in node.children)
            if node.kind == "power" and _constant(self._values[node.children[0]]) is None:
                total *= min(abs(self._exponent(node) or 1), MAX_EXPONENT)
            if total > 1:
                check_degree(total)
                self._exponents[node] = total

    def _expand(self, node: Node) -> Polynomial:
        match node.kind:
            case "number":
                return term((), Exact.of_parts(node.value))
            case "constant":
                return term((), constant_value(node, []))
            case "symbol" if node.value in self._variables:
                self._in_x.add(node)
                return term(single(self._variables[node.value]))
            case "symbol":
                return {(): {1: ONE}}
            case "sum":
                return self._ring.sum([self._values[c] for c in node.children], node.value)
            case "product":
                return self._product(list(zip(node.children, node.value, strict=True)))
            case "power":
                return self._power(node)
        return self._call(node)

    def _exponent(self, node: Node) -> int | None:
        constant = _constant(self._values[node.children[1]])
        return None if constant is None else constant.integer

    def _power(self, node: Node) -> Polynomial:
        base, exponent = node.children
        k = self._exponent(node)
        if k is None:
            if node in self._in_x:
                where = "is in an exponent" if exponent in self._in_x else "has a non-integer power"
                raise InputError(f"a variable {where}; entries must be polynomial or rational in x")
            return self._function(node)
        if abs(k) > MAX_EXPONENT:
            raise InputError(f"an exponent is above the limit of {MAX_EXPONENT}; lower it")
        value = self._values[base]
        if node not in self._in_x and k > 1 and len(value.get((), ())) > 1:
            return {(): {node: ONE}}  # As written: its leading coefficient alone might overflow.
        value = self._product([(base, k)])
        if (constant := _constant(value)) is not None:
            constant.check_range()
        return value

    def _call(self, node: Node) -> Polynomial:
        name = node.value
        if name in NOT_ANALYTIC:
            constant = _constant(self._values[node.children[0]])
            if constant is None:
                raise InputError(
                    f"{name} of an unknown is not analytic; only Problem.from_matrix, "
                    "from_equations and from_system take abs and conj"
                )
            if name == "conj":  # Exactly, so that conjugate equations keep their symmetry.
                real, imag, denominator = constant.key
                return term((), Exact(real, -imag, denominator, constant.error, constant.radius))
        if node in self._in_x:
            raise InputError(
                f"{name} is applied to a variable; entries must be polynomial or rational in x, "
                "and only the eigenvalue may be inside a function: make the argument the "
                "eigenvalue, as in 'Functions of a Rayleigh quotient' in docs/problems.md"
            )
        for k, parameter in enumerate(node.children[:-1]):
            value = _constant(self._values[parameter])
            if value is None or value.imag:
                raise InputError(f"only the last argument of {name} may be complex or depend on z")
            if abs(complex(value)) > MAX_EXPONENT:
                raise InputError(f"a parameter of {name} is above the limit of {MAX_EXPONENT}")
            is_order = k == 0 and name.startswith(("spherical_", "eval_"))
            if is_order and (value.integer is None or value.real < 0):
                raise InputError(f"the order of {name} must be one of 0, 1, 2, ...")
        return self._function(node)

    def _function(self, node: Node) -> Polynomial:
        """A call or a general power: a new atom, or a number if its arguments are constant."""
        constants = [_constant(self._values[child]) for child in node.children]
        arguments = [c for c in constants if c is not None]
        if len(arguments) < len(constants):
            return {(): {node: ONE}}
        return term((), constant_value(node, arguments))

    def _product(self, factors: _Factors) -> Polynomial:
        ring = self._ring
        fraction = any(
            (k < 0 and node in self._in_x) or not ring.is_plain(self._values[node])
            for node, k in factors
        )
        above, below = [], []
        for node, k in self._flattened(factors) if fraction else factors:
            value = self._values[node]
            if k < 0:
                below.append((self._divisor(value), -k))
            else:
                above.append((ring.name(value) if fraction and ring.is_plain(value) else value, k))
        result = ring.product(above)
        if not below:
            return result
        ((monomial, divisor),) = ring.product(below).items()
        ring.spend(len(result))
        inverse = raised(monomial, -1)
        return {times(m, inverse): ring.atoms.divide(c, divisor) for m, c in result.items()}

    def _flattened(self, factors: _Factors) -> _Factors:
        """With the products and powers among them opened, since those were multiplied out."""
        stack, flat = factors[::-1], []
        while stack:
            node, k = stack.pop()
            self._ring.spend(1)
            if abs(k) > MAX_EXPONENT:
                raise InputError(f"an exponent is above the limit of {MAX_EXPONENT}; lower it")
            if node in self._in_x and node.kind == "product":
                stack += [(c, k * s) for c, s in zip(node.children, node.value, strict=True)][::-1]
            elif node in self._in_x and node.kind == "power":
                stack.append((node.children[0], k * (self._exponent(node) or 0)))
            elif node in self._in_x and node.kind == "sum" and node.value == (-1,):
                stack.append((node.children[0], k))
                flat += [(self._minus_one(), 1)] * (k % 2)
            else:
                flat.append((node, k))
        return flat

    def _minus_one(self) -> Node:
        node = self._ring.atoms.builder.number(-1)
        self._values[node] = term((), Exact(-1))
        return node

    def _divisor(self, value: Polynomial) -> Polynomial:
        """The value as one term, whose factors are noted as denominators."""
        ring = self._ring
        if len(value) > 1:
            lowest: dict[int, int] = {}
            for monomial in value:
                for symbol, e in monomial:
                    lowest[symbol] = min(e, lowest.get(symbol, 0))
            common = tuple(sorted(pair for pair in lowest.items() if pair[1]))
            cleared = raised(common, -1)
            parts = [ring.written_out(times(m, cleared), c) for m, c in value.items()]
            value = ring.multiply(ring.name(ring.sum(parts, repeat(1))), term(common))
        if not value:
            raise division_by_zero()
        ring.denominators.update(symbol for symbol, e in next(iter(value)) if e > 0)
        return value
