"""Reading the entries of a problem that is value by expressions, and naming its unknowns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import issparse

from pepv_hc._errors import InputError
from pepv_hc._expressions.constants import value_if_constant
from pepv_hc._expressions.entries import Reader, is_sympy
from pepv_hc._expressions.names import Declared, canonical, in_order, quoted, resolve, unknown_name
from pepv_hc._expressions.parameters import Parameters
from pepv_hc._expressions.tree import Forest, Node, descendants
from pepv_hc._problem.given import Parts
from pepv_hc._problem.lifting.rows import Layout
from pepv_hc._problem.source import Kind

NO_UNKNOWNS = "the entries hold no unknown; for A - z B use Problem.from_tensors([A, -B])"


@dataclass(frozen=True, eq=False)
class Parsed(Parts):
    """Entries that are read and named, with the parameters still as symbols.

    Attributes
    ----------
    variables, eigenvalue
        As the user spelled them.
    operands
        The length of the input, which sets the budget for multiplying out.
    order
        For a system, all its unknowns in the order of the rows whose derivatives they may be.
    """

    kind: Kind
    forest: Forest
    variables: tuple[str, ...]
    eigenvalue: str
    operands: int
    order: tuple[str, ...] = ()

    @property
    def layout(self) -> Layout:
        matrix = self.kind == "matrix"
        return Layout(len(self.variables if matrix else self.forest.roots), matrix)


def parse(kind: Kind, value: Any, declared: Declared, constants: Parameters) -> Parsed:
    affine, parameters = kind == "system", constants.keys()
    count, entries = _matrix_entries(value) if kind == "matrix" else _equations(value, kind)
    layout = Layout(count, kind == "matrix")
    reader = Reader(declared.keys() | parameters, constants.digits)
    forest = Forest.of(_read(reader, entries, layout))
    used = [name for name in forest.symbols if name not in parameters]
    if both := reader.parser.called & reader.parser.bare:
        raise InputError(
            f"{quoted(min(both))} is used as an unknown and called as a function; write * for a "
            "product, or list the unknowns in variables"
        )
    if affine:
        count = _unknowns_of_system(declared, used, count)
    if affine and declared.eigenvalue is None and {"z", "λ"}.isdisjoint(used):
        declared = _with_stand_in(declared, forest, used, count)
    names, eigenvalue = resolve(declared, used, reader.parser.bracketed, count, affine)
    unknowns = set(map(canonical, (*names, eigenvalue)))
    if both := unknowns & parameters:
        raise InputError(f"{quoted(min(both))} is both a parameter and an unknown; rename one")
    if unknown := set(used) - unknowns:
        k, name = _first_use(forest, unknown)
        raise InputError(f"{layout.place(k)}: {unknown_name(name, names, eigenvalue)}")
    if affine and canonical(eigenvalue) not in used:
        raise InputError(
            f"{quoted(eigenvalue)} does not occur in the system; name the unknown that is to lie "
            "in the region with eigenvalue="
        )
    order = _row_order(declared.variables, names, eigenvalue) if affine else ()
    return Parsed(kind, forest, names, eigenvalue, reader.builder.operands + len(entries), order)


def _row_order(
    listed: tuple[str, ...] | None, names: tuple[str, ...], eigenvalue: str
) -> tuple[str, ...]:
    """As they are listed, with the eigenvalue last if it is not among them; or else sorted."""
    if listed is None:
        return in_order((*names, eigenvalue))
    return listed if len(listed) > len(names) else (*names, eigenvalue)


def _unknowns_of_system(declared: Declared, used: list[str], equations: int) -> int:
    """How many there are, with the eigenvalue. Further equations are welcome, but none may lack."""
    names = frozenset(used)
    if declared.variables is not None:
        names = declared.keys() | (frozenset() if declared.eigenvalue else names & {"z", "λ"})
        if not names.issuperset(used):
            return max(min(len(names), equations), 1)  # The unknown name is the thing to report.
    if len(names) > equations:
        raise InputError(
            f"the system has {equations} equation{'s' * (equations > 1)} in the {len(names)} "
            f"unknowns {quoted(', '.join(in_order(names)))}, so it has no isolated solution; add "
            "equations, give some of the names a value in parameters, or correct a misspelt one"
        )
    return max(len(names), 1)


def _with_stand_in(declared: Declared, forest: Forest, used: list[str], count: int) -> Declared:
    """A square system without z gets one of its unknowns as the eigenvalue.

    It is the last one, unless only another will do: an unknown inside a function must be the
    eigenvalue, and a full solve needs one that is in no denominator.
    """
    names = declared.variables or in_order(used)
    if len(names) != count or set(map(canonical, names)) != set(used):
        return declared
    inside: list[Node] = []
    below: list[Node] = []
    for node in forest.nodes:
        if node.kind == "product":
            below += [c for c, sign in zip(node.children, node.value, strict=True) if sign < 0]
        elif node.kind == "call":
            inside += node.children
        elif node.kind == "power":
            base, exponent = node.children
            value = value_if_constant(exponent)
            if value is not None and (value.integer is None or value.integer < 0):
                (inside if value.integer is None else below).append(base)
            inside.append(exponent)
    in_function, in_denominator = (set(Forest.of(nodes).symbols) for nodes in (inside, below))
    last = max(
        reversed(names),
        key=lambda name: (canonical(name) in in_function, canonical(name) not in in_denominator),
    )
    return Declared(declared.variables, last)


def _read(reader: Reader, entries: list[Any], layout: Layout) -> list[Node]:
    roots = []
    try:
        for entry in entries:
            roots.append(reader.read(entry, equation=not layout.matrix))
    except InputError as error:
        raise InputError(f"{layout.place(len(roots))}: {error}") from None
    return roots


def _first_use(forest: Forest, names: set[str]) -> tuple[int, str]:
    seen: set[Node] = set()
    for k, root in enumerate(forest.roots):
        nodes = descendants([root], skip=seen)
        seen.update(nodes)
        for node in nodes:
            if node.kind == "symbol" and node.value in names:
                return k, node.value
    raise AssertionError("the names come from the forest")


def _listed(value: Any) -> list[Any] | None:
    """The items of a list, array or SymPy matrix; None for anything else."""
    if getattr(value, "is_MatrixExpr", False):
        value = value.as_explicit()
    if hasattr(value, "tolist") and np.shape(value) != ():
        return list(value.tolist())
    if isinstance(value, str | bytes | Mapping | set | frozenset | np.ndarray) or issparse(value):
        return None
    return list(value) if isinstance(value, Iterable) else None


def _matrix_entries(matrix: Any) -> tuple[int, list[Any]]:
    if issparse(matrix):
        raise InputError(NO_UNKNOWNS)
    rows = _listed(matrix)
    if not rows:
        raise InputError(
            "the matrix must be a list of rows, such as [['x1', 'z*x2'], ['x2', 'x1']]"
        )
    entries = []
    for i, value in enumerate(rows, start=1):
        row = _listed(value)
        if row is None:
            raise InputError(
                f"row {i} of the matrix is not a list of entries; give a list of rows, "
                "or give T(x, z) x as equations"
            )
        if len(row) != len(rows):
            raise InputError(
                f"the matrix is not square: its height is {len(rows)}, but row {i} has length "
                f"{len(row)}; give as many entries in each row as there are rows"
            )
        entries += row
    return len(rows), entries


def _equations(value: Any, kind: Kind) -> tuple[int, list[Any]]:
    entries = _listed(value)
    if entries is None and (isinstance(value, str) or is_sympy(value)):
        entries = [value]
    if not entries:
        raise InputError(f"the {kind} must be a list of expressions, one for each equation")
    if all(isinstance(entry, list) for entry in entries):
        if len(entries) > 1 and any(len(entry) != 1 for entry in entries):
            raise InputError(f"the {kind} must be a flat list; give a list of rows as a matrix")
        entries = [item for entry in entries for item in entry] or [None]
    return len(entries), entries
