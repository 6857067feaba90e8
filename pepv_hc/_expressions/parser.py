"""A precedence parser for expressions. Text is only ever read, never run.

equation = sum ["=" sum]
sum      = product {("+" | "-") product}
product  = factor {("*" | "/" | "//" | nothing) factor}
factor   = {"+" | "-"} atom ["^" factor]
atom     = number | name | name "(" sum {"," sum} ")" | "(" sum ")" | "|" sum "|" | "√" atom
"""

from pepv_hc._errors import InputError
from pepv_hc._expressions.bessel_derivatives import KEYWORDS
from pepv_hc._expressions.calls import is_function, make_call, may_be_unknown, unknown_function
from pepv_hc._expressions.limits import MAX_NESTING
from pepv_hc._expressions.names import canonical, is_default, quoted
from pepv_hc._expressions.tokens import literal, normalised, tokens
from pepv_hc._expressions.tree import Builder, Node
from pepv_hc._numbers import Digits

_IMAGINARY = ("I", "im", "i", "j", "J")
# Names that mean a constant, in some places at least, unless they are declared.
CONSTANT_NAMES = frozenset({*_IMAGINARY, "pi", "Pi", "PI", "π", "E", "e"})
_STARTS_ATOM = ("name", "(", "√")
_CONTEXT = 12  # Characters shown on each side of a mistake.
_HINTS = {
    "end": "the expression ends too soon; complete it",
    ")": "unexpected ')'; check the brackets and what they hold",
    ",": "unexpected ','; write decimals with a point, and one expression to an entry",
    "[": "unexpected '['; group with ( ), index as x[1], and give a matrix as a list of rows",
    "=": "unexpected '='; only an equation may have one",
    "|": "unexpected '|'; write a modulus as |x1| or abs(x1)",
    "'": "the transpose ' has no analytic dependence on x; write conj(x1) for an entry",
    "number": "an operator is missing before a number; write * for a product",
}


class Parser:
    """Reads the expressions of one problem.

    Attributes
    ----------
    bracketed
        Whether a name was written as x[1], which may count from 0 or from 1.
    called, bare
        The names that were read as functions; and those read as unknowns where a function without
        its brackets could have been meant, as in y1 z.
    """

    def __init__(self, builder: Builder, declared: frozenset[str], digits: Digits) -> None:
        self.builder, self._digits = builder, digits
        self.bracketed = False
        self.called: set[str] = set()
        self.bare: set[str] = set()
        self._declared = declared
        self._literals: dict[str, Node] = {}
        self._keys: dict[str, str] = {}

    def parse(self, text: str, equation: bool = False) -> Node:
        self._text = normalised(text)
        if not self._text:
            raise InputError("the expression is empty; write 0 for a zero")
        self._tokens = tokens(self._text)
        self._kind, self._word, self._start = next(self._tokens)
        self._depth = 0
        self._in_bars = False
        node = self._sum()
        if equation and self._kind == "=":
            self._advance()
            node = self.builder.sum([node, self._sum()], (1, -1))
        if self._kind != "end":
            raise self._unexpected()
        return node

    def _advance(self) -> str:
        word = self._word
        self._end = self._start + len(word)
        self._kind, self._word, self._start = next(self._tokens)
        return word

    def _error(self, message: str) -> InputError:
        near = self._text[max(0, self._start - _CONTEXT) : self._start + _CONTEXT]
        return InputError(f"near {quoted(near)}, {message}")

    def _unexpected(self) -> InputError:
        default = f"unexpected {quoted(self._word)}; the operators are + - * / ^"
        return self._error(_HINTS.get(self._kind, default))

    def _descend(self) -> None:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise InputError(f"the expression nests more than {MAX_NESTING} deep; flatten it")

    def _sum(self) -> Node:
        terms, signs = [self._product()], [1]
        while self._kind in ("+", "-"):
            signs.append(1 if self._advance() == "+" else -1)
            terms.append(self._product())
        return self.builder.sum(terms, signs) if len(terms) > 1 else terms[0]

    def _product(self) -> Node:
        factors, signs = [self._factor()], [1]
        outer = 1  # Julia's // binds tighter than /: a/1//2 is a/(1/2).
        while True:
            if self._kind in ("*", "/"):
                sign = outer = 1 if self._kind == "*" else -1
                self._advance()
            elif self._kind == "//":
                sign = -outer
                self._advance()
            elif self._kind not in _STARTS_ATOM and (self._kind != "|" or self._in_bars):
                return self.builder.product(factors, signs) if len(factors) > 1 else factors[0]
            elif signs[-1] < 0 or outer < 0:
                raise self._error("a/b c is ambiguous; write (a/b)*c or a/(b*c)")
            else:
                sign = 1
            signs.append(sign)
            factors.append(self._factor())

    def _factor(self) -> Node:
        negative = False
        while self._kind in ("+", "-"):
            negative ^= self._advance() == "-"
        node = self._atom()
        if self._kind == "^":
            self._advance()
            self._descend()
            exponent = self._factor()
            self._depth -= 1
            touching = self._kind in _STARTS_ATOM and self._start == self._end
            if touching and self._text[self._end - 1] != ")":
                raise self._error("a^2b is ambiguous; write a^2*b or a^(2*b)")
            euler = node.kind == "call" and node.value == "exp" and node is self._euler()
            node = (
                self.builder.call("exp", [exponent])
                if euler
                else self.builder.power(node, exponent)
            )
        return self.builder.sum([node], (-1,)) if negative else node

    def _atom(self) -> Node:
        if self._kind == "number":
            return self._number()
        if self._kind == "name":
            return self._name()
        if self._kind == "(":
            return self._bracket(several=False)[0]
        if self._kind == "|":
            return self._modulus()
        if self._kind != "√":
            raise self._unexpected()
        self._advance()
        self._descend()
        node = self.builder.call("sqrt", [self._atom()])
        self._depth -= 1
        if (
            self._kind in _STARTS_ATOM
            and self._start == self._end
            and self._text[self._end - 1] != ")"
        ):
            raise self._error("√2z is ambiguous; write sqrt(2)*z or sqrt(2*z)")
        return node

    def _modulus(self) -> Node:
        """After an operand, a bar closes the modulus that is open, or else starts a factor."""
        self._advance()
        self._descend()
        outer, self._in_bars = self._in_bars, True
        node = self._sum()
        if self._kind != "|":
            raise self._error("a '|' is never closed; add the other")
        self._advance()
        self._depth, self._in_bars = self._depth - 1, outer
        return self.builder.call("abs", [node])

    def _bracket(self, several: bool, keyword: str | None = None) -> list[Node]:
        self._advance()
        self._descend()
        outer, self._in_bars = self._in_bars, False
        nodes = [self._sum()]
        while several and self._kind == ",":
            self._advance()
            nodes.append(self._option(keyword) if keyword and len(nodes) == 2 else self._sum())
        if self._kind == "end":
            raise self._error("a '(' is never closed; add the ')'")
        if self._kind != ")":
            raise self._unexpected()
        self._advance()
        self._depth, self._in_bars = self._depth - 1, outer
        return nodes

    def _option(self, keyword: str) -> Node:
        """The third argument, as in jvp(v, z, n=2) or spherical_jn(n, z, derivative=True)."""
        after = self._text[self._start + len(keyword) :][:_CONTEXT]
        if self._word == keyword and after.lstrip().startswith("="):
            self._advance()
            self._advance()
        if self._word in ("True", "False"):
            return self.builder.number(int(self._advance() == "True"))
        return self._sum()

    def _number(self) -> Node:
        word = self._advance()
        node = self._literals.get(word)
        if node is None:
            value = self._digits.of_decimal(literal(word), word)
            node = self._literals[word] = self.builder.number(value)
        suffix = self._word
        if suffix not in _IMAGINARY or self._start != self._end or suffix in self._declared:
            return node
        self._advance()
        unit = self.builder.constant("I")
        if self._kind == "^" and suffix in ("im", "I"):
            raise self._error(f"2{suffix}^k is ambiguous; write (2*I)^k or 2*I^k")
        return self.builder.product([node, unit])

    def _name(self) -> Node:
        word = self._advance()
        key = self._keys.get(word)
        if key is None:
            key = self._keys[word] = canonical(word)
            self.bracketed |= word.endswith("]")
        module, _, name = word.rpartition(".")
        if self._kind == "(" and (indexed := self._indexed(key)):
            return indexed
        if key in self._declared or is_default(key):
            return self.builder.symbol(key)
        if self._kind == "(" and is_function(name) and name != "im":
            self.called.add(word)
            arguments = self._bracket(several=True, keyword=KEYWORDS.get(name.lower()))
            return make_call(self.builder, name, arguments)
        if name in _IMAGINARY and name != "J":
            if name == "im" and self._kind == "(" and self._start == self._end:
                raise self._error("im(...) is ambiguous; write im*(...) or imag(...)")
            return self.builder.constant("I")
        if name in ("pi", "Pi", "PI", "π"):
            return self.builder.constant("pi")
        if name == "E" or (name == "e" and (module or self._kind == "^")):
            return self._euler()
        if name.lower() in ("nan", "inf", "infinity", "oo", "zoo"):
            raise InputError(f"{name} is not finite; every number must be")
        if self._kind == "(" and self._start == self._end:
            raise unknown_function(word)
        if self._kind in ("name", "number", "^", "[") and is_function(name):
            if not may_be_unknown(name):
                raise self._error(f"{name} needs its argument in round brackets, as in {name}(z)")
            self.bare.add(word)
        stem = word.partition("[")[0]
        if word.endswith("]") and is_function(stem) and not may_be_unknown(stem):
            raise self._error("a function needs its argument in round brackets")
        return self.builder.symbol(key)

    def _indexed(self, key: str) -> Node | None:
        """MATLAB's x(1), if that is what follows the name."""
        inside, closed, _ = self._text[self._start + 1 : self._start + _CONTEXT].partition(")")
        index = inside.strip()
        if not (closed and index.isascii() and index.isdigit() and self._start == self._end):
            return None
        if key + index not in self._declared and key != "x":
            if key in self._declared or is_default(key):
                raise self._error(f"{key}({index}) is ambiguous; write {key}*{index} for a product")
            return None
        if key in self._declared and key + index not in self._declared:
            raise self._error(f"{key} has no entries; write {key}*{index} for a product")
        self._bracket(several=False)
        return self.builder.symbol(key + index)

    def _euler(self) -> Node:
        return self.builder.call("exp", [self.builder.number(1)])
