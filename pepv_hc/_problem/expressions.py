"""Problems given by expressions: read, name, expand, check and lift."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import issparse

from pepv_hc._errors import InputError
from pepv_hc._expressions.entries import Reader, is_sympy
from pepv_hc._expressions.names import Declared, canonical, quoted, resolve, unknown_name
from pepv_hc._expressions.parameters import Parameters
from pepv_hc._expressions.tree import Builder, Forest, Node, descendants
from pepv_hc._problem.lifting.assemble import matrix_function_of
from pepv_hc._problem.lifting.coefficients import Atoms
from pepv_hc._problem.lifting.expand import Expander
from pepv_hc._problem.lifting.lift import Row, lift, plain_sum, zero_row
from pepv_hc._problem.lifting.ring import Polynomial, Ring, single, size
from pepv_hc._problem.model import Model, parametrised
from pepv_hc._problem.source import Expressions, Kind
from pepv_hc._problem.tensors import lift_matrices

_Place = Callable[[int], str]  # How a message refers to the k-th entry.

_NO_UNKNOWNS = "the entries hold no unknown; for A - z B use Problem.from_tensors([A, -B])"
_HOMOGENEOUS = "give all terms one degree, or use Problem.from_system for an affine system"


@dataclass(frozen=True, eq=False)
class Parsed:
    """Entries that are read and named, with the parameters still as symbols.

    Attributes
    ----------
    variables, eigenvalue
        As the user spelled them.
    operands
        The length of the input, which sets the budget for multiplying out.
    """

    kind: Kind
    forest: Forest
    variables: tuple[str, ...]
    eigenvalue: str
    operands: int


def expression_model(
    kind: Kind, entries: Any, variables: Any, eigenvalue: Any, parameters: Any = None
) -> Model:
    constants = Parameters.of(parameters)
    parsed = _parse(kind, entries, Declared.of(variables, eigenvalue), constants.keys())
    return parametrised(partial(_model, parsed), constants)


def _label(kind: Kind, row: int) -> str:
    return f"{'row' if kind == 'matrix' else 'equation'} {row + 1}"


def _place(kind: Kind, columns: int, k: int) -> str:
    label = _label(kind, k // columns)
    return f"{label}, column {k % columns + 1}" if kind == "matrix" else label


def _parse(kind: Kind, value: Any, declared: Declared, parameters: frozenset[str]) -> Parsed:
    affine = kind == "system"
    count, entries = _matrix_entries(value) if kind == "matrix" else _equations(value, kind)
    place = partial(_place, kind, len(entries) // count)
    reader = Reader(declared.keys() | parameters)
    forest = Forest.of(_read(reader, entries, kind != "matrix", place))
    used = [name for name in _symbols(forest) if name not in parameters]
    names, eigenvalue = resolve(declared, used, reader.parser.bracketed, count, affine)
    unknowns = set(map(canonical, (*names, eigenvalue)))
    if both := unknowns & parameters:
        raise InputError(f"{quoted(min(both))} is both a parameter and an unknown; rename one")
    if unknown := set(used) - unknowns:
        k, name = _first_use(forest, unknown)
        raise InputError(f"{place(k)}: {unknown_name(name, names, eigenvalue)}")
    if affine and canonical(eigenvalue) not in used:
        raise InputError(
            f"{quoted(eigenvalue)} does not occur in the system; name the unknown that is to lie "
            "in the region with eigenvalue="
        )
    return Parsed(kind, forest, names, eigenvalue, reader.builder.operands + len(entries))


def _symbols(forest: Forest) -> list[str]:
    return [node.value for node in forest.nodes if node.kind == "symbol"]


def _model(parsed: Parsed, parameters: Parameters) -> Model:
    kind, names, eigenvalue = parsed.kind, parsed.variables, parsed.eigenvalue
    affine, builder = kind == "system", Builder()
    forest = parameters.inserted(parsed.forest, builder)
    source = Expressions(kind, forest, tuple(map(canonical, names)), canonical(eigenvalue))
    count = len(names) + affine
    columns = len(forest.roots) // count
    labels = [_label(kind, i) for i in range(count)]
    ring = Ring(count, Atoms(builder, source.eigenvalue), parsed.operands)
    rows = _expand(ring, source, columns, partial(_place, kind, columns))
    degrees = [_degree(ring, row, label, kind) for row, label in zip(rows, labels, strict=True)]
    if not _symbols(forest):
        raise InputError(_NO_UNKNOWNS)
    if not affine and not ring.denominators and set(degrees) == {1}:
        linear = matrix_function_of([plain_sum(row) for row in rows], ring.atoms)
        return Model(
            source, names, eigenvalue, (0,) * count, linear, partial(lift_matrices, linear)
        )
    lifted = lift(ring, rows, degrees, affine, labels)
    d = tuple((max(degree, 1) if affine else degree) - 1 for degree in degrees)
    return Model(source, names, eigenvalue, d, None, lifted)


def _read(reader: Reader, entries: list[Any], equation: bool, place: _Place) -> list[Node]:
    roots = []
    try:
        for entry in entries:
            roots.append(reader.read(entry, equation))
    except InputError as error:
        raise InputError(f"{place(len(roots))}: {error}") from None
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


def _expand(ring: Ring, source: Expressions, columns: int, place: _Place) -> list[Row]:
    expander = Expander(ring, {name: j for j, name in enumerate(source.variables)})
    rows: list[Row] = [[] for _ in range(ring.width)]
    for k, root in enumerate(source.forest.roots):
        checked = len(ring.named)
        try:
            entry = expander.expand(root)
            ring.spend(size(entry))
            _check_range(entry)
            for symbol in range(ring.width + checked, ring.width + len(ring.named)):
                _check_factor(ring, ring.named[symbol], source.kind)
        except InputError as error:
            raise InputError(f"{place(k)}: {error}") from None
        if entry:
            column = single(k % columns) if source.kind == "matrix" else ()
            rows[k // columns].append((column, entry))
    return rows


def _check_range(polynomial: Polynomial) -> None:
    for coefficient in polynomial.values():
        for weight in coefficient.values():
            weight.check_range()


def _check_factor(ring: Ring, factor: Polynomial, kind: Kind) -> None:
    _check_range(factor)
    if kind != "system" and len(set(map(ring.degree, factor))) > 1:
        raise InputError(f"a numerator or denominator is not homogeneous in x; {_HOMOGENEOUS}")


def _degree(ring: Ring, row: Row, label: str, kind: Kind) -> int:
    """The degree in x of one equation, which must be homogeneous unless it is affine."""
    total = plain_sum(row)
    if not total:
        raise zero_row(label)
    if kind == "system":
        return max(map(ring.degree, total))
    found = {ring.degree(m): column for column, entry in reversed(row) for m in entry}
    low, high = min(found), max(found)
    if low < high:
        a, b = (f" in column {found[d][0][0] + 1}" if found[d] else "" for d in (low, high))
        raise InputError(
            f"{label} is not homogeneous in x: it has terms of degree {low}{a} and {high}{b}; "
            + _HOMOGENEOUS
        )
    return high + (kind == "matrix")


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
        raise InputError(_NO_UNKNOWNS)
    rows = _listed(matrix)
    if not rows:
        raise InputError(
            "the matrix must be a list of rows, such as [['x1', 'z*x2'], ['x2', 'x1']]"
        )
    entries = []
    for i, given in enumerate(rows, start=1):
        row = _listed(given)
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


def _equations(given: Any, kind: Kind) -> tuple[int, list[Any]]:
    entries = _listed(given)
    if entries is None and (isinstance(given, str) or is_sympy(given)):
        entries = [given]
    if not entries:
        raise InputError(f"the {kind} must be a list of expressions, one for each equation")
    if all(isinstance(entry, list) for entry in entries):
        if len(entries) > 1 and any(len(entry) != 1 for entry in entries):
            raise InputError(f"the {kind} must be a flat list; give a list of rows as a matrix")
        entries = [item for entry in entries for item in entry] or [None]
    return len(entries), entries
