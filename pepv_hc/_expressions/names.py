"""The names of the unknowns: their spellings, their defaults, and what to say of a wrong one."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from pepv_hc._errors import InputError

_SUBSCRIPTS = re.compile("[₀-₉]+")
_INDEXED = re.compile(r"(.*[^\W_])(?:_([0-9]+)|_\{([0-9]+)\}|\[ *([0-9]+) *\]|\(([0-9]+)\))")
_DEFAULT = re.compile(r"z|λ|x[0-9]+")
_QUOTED_LENGTH = 40  # Enough to find the place, and a message stays one short line.


def quoted(text: Any) -> str:
    text = str(text)
    return repr(text if len(text) <= _QUOTED_LENGTH else text[:_QUOTED_LENGTH] + "...")


def plain_letters(text: str) -> str:
    """With subscripts as _1, and styled or wide characters as ordinary ones."""
    return unicodedata.normalize("NFKC", _SUBSCRIPTS.sub(r"_\g<0>", text))


def canonical(name: str) -> str:
    """One spelling for x1, x_1, x_{1}, x[1], x(1) and x₁, and one for λ and lambda."""
    name = plain_letters(name).strip().removeprefix("\\")
    stem, index = name, ""
    if match := _INDEXED.fullmatch(name):
        stem, index = match[1], match[match.lastindex or 0]
    if stem in ("lambda", "lamda", "lambda_"):
        stem = "λ"
    # x1_2 is not x12.
    return f"{stem}_{index}" if index and stem[-1].isdigit() else stem + index


@dataclass(frozen=True)
class Declared:
    """The names that the user gave, as they spelled them; None where they gave none."""

    variables: tuple[str, ...] | None
    eigenvalue: str | None

    @classmethod
    def of(cls, variables: Any, eigenvalue: Any) -> "Declared":
        if eigenvalue is not None:
            eigenvalue = name_of(eigenvalue, "eigenvalue")
        if variables is None:
            return cls(None, eigenvalue)
        if isinstance(variables, str):
            variables = variables.replace(",", " ").split()
        elif getattr(variables, "is_Symbol", False):
            variables = [variables]
        elif getattr(variables, "is_Matrix", False):
            variables = list(variables.as_explicit() if variables.is_MatrixExpr else variables)
        if not isinstance(variables, Iterable) or isinstance(variables, set | frozenset | Mapping):
            raise InputError("variables must be a list of names, in order, such as ['x1', 'x2']")
        names = tuple(name_of(variable, "each variable") for variable in variables)
        seen = set()
        for name in names:
            if canonical(name) in seen:
                raise InputError(f"the variable {quoted(name)} is listed twice; rename one")
            seen.add(canonical(name))
        return cls(names, eigenvalue)

    def keys(self) -> frozenset[str]:
        return frozenset(canonical(n) for n in (*(self.variables or ()), self.eigenvalue) if n)


def name_of(value: Any, role: str) -> str:
    if isinstance(value, str):
        if canonical(value).isidentifier():
            return value.strip()
    elif getattr(value, "is_symbol", False) or type(value).__name__ == "MatrixElement":
        return symbol_name(value)
    raise InputError(f"{role} must be a name or a SymPy symbol, not {quoted(value)}")


def symbol_name(symbol: Any) -> str:
    """The name of a SymPy symbol, indexed symbol or entry of a symbolic column."""
    if type(symbol).__name__ == "MatrixElement" and symbol.parent.shape[1] == 1:
        return f"{symbol.parent}[{symbol.i}]"
    return str(symbol)


def is_default(key: str) -> bool:
    return _DEFAULT.fullmatch(key) is not None


def resolve(
    declared: Declared, used: Collection[str], bracketed: bool, rows: int, affine: bool
) -> tuple[tuple[str, ...], str]:
    """The variables and the eigenvalue, given the canonical names that the entries use."""
    n = rows - affine
    eigenvalue = declared.eigenvalue or _default_eigenvalue(declared, used, affine, rows)
    key = canonical(eigenvalue)
    if declared.variables is None:
        others = [name for name in used if name != key]
        return _default_variables(others, key, bracketed, n, affine), eigenvalue
    variables = tuple(name for name in declared.variables if canonical(name) != key)
    if len(variables) < len(declared.variables) and not affine:
        raise InputError(f"{quoted(eigenvalue)} is both the eigenvalue and a variable; rename one")
    if len(variables) != n:
        besides = f" besides {quoted(eigenvalue)}" if affine else ""
        raise InputError(
            f"the problem is not square: {rows} rows need {n} variables{besides}, "
            f"but {len(variables)} are listed"
        )
    return variables, eigenvalue


def _default_eigenvalue(declared: Declared, used: Collection[str], affine: bool, rows: int) -> str:
    taken = declared.keys()
    if affine and len(taken) == rows:
        taken = frozenset()  # The eigenvalue is listed among the unknowns.
    free = [name for name in ("z", "λ") if name not in taken]
    found = [name for name in free if name in used]
    if len(found) > 1:
        raise InputError("both z and λ occur; say which is the eigenvalue with eigenvalue=")
    if not free:
        raise InputError("z and λ are both variables; name the eigenvalue with eigenvalue=")
    return (found or free)[0]


def in_order(names: Iterable[str]) -> tuple[str, ...]:
    """Sorted, with x2 before x10."""
    return tuple(sorted(names, key=lambda name: (name.rstrip("0123456789"), len(name), name)))


def _default_variables(
    used: list[str], eigenvalue: str, bracketed: bool, n: int, affine: bool
) -> tuple[str, ...]:
    # An undeclared e^2 is read as a constant, so e cannot be taken for a variable.
    if affine and len(used) == n and "e" not in used:
        return in_order(used)
    last = f"x{n}"
    if "x0" in used and last in used and n:
        raise InputError(
            f"both x0 and {last} occur, but there are {n} variables; count from 0 or from 1"
        )
    if bracketed and "x0" not in used and last not in used and any(map(is_default, used)):
        raise InputError(
            f"neither x[0] nor x[{n}] occurs, so it is not clear whether x[1] is the first "
            "variable or the second; list the names with variables="
        )
    first = 0 if "x0" in used else 1
    names = tuple(f"x{first + k}" for k in range(n))
    if eigenvalue in names:
        raise InputError(f"the eigenvalue is named {eigenvalue}; list the others with variables=")
    return names


def unknown_name(key: str, variables: tuple[str, ...], eigenvalue: str) -> str:
    known = [canonical(name) for name in (*variables, eigenvalue)]
    if key.endswith("0") and f"{key[:-1]}1" in known:
        fix = f"the variables count from 1, so shift the indices or list them from {key[:-1]}0"
    elif key in ("z", "λ"):
        fix = f"the eigenvalue is named {quoted(eigenvalue)}; use that name or change eigenvalue"
    elif key in ("gamma", "psi", "zeta"):
        fix = f"list it in variables or parameters, or call the function as in {key}(z)"
    elif any(key.startswith(name) and key[len(name) :][:1].isalpha() for name in known):
        fix = "write a product with * or a space, as in z*x1"
    else:
        listed = variables if len(variables) <= 4 else (variables[0], "...", variables[-1])
        fix = (
            f"the unknowns are {quoted(', '.join((*listed, eigenvalue)))}, so give it a value in "
            "parameters, or name it in variables or eigenvalue"
        )
    return f"unknown name {quoted(key)}; {fix}"
