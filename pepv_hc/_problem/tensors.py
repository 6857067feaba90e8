"""Problems value by arrays of coefficients."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial, reduce
from operator import add
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array, issparse

from pepv_hc._arrays import Ints
from pepv_hc._errors import InputError
from pepv_hc._expressions.entries import Reader, is_sympy, located
from pepv_hc._expressions.exact import Exact
from pepv_hc._expressions.functions import Callables, Formulas, Powers
from pepv_hc._expressions.names import quoted
from pepv_hc._expressions.parameters import Parameters
from pepv_hc._expressions.tree import Builder, Forest
from pepv_hc._family.family import (
    ExactEntry,
    Family,
    Functions,
    LazyEntries,
    Lifted,
    MatrixFunction,
)
from pepv_hc._family.system import System
from pepv_hc._numbers import Digits
from pepv_hc._problem.arrays import Array, read_array, without_cells
from pepv_hc._problem.given import Given, Parts
from pepv_hc._problem.lifting.assemble import check_support_size
from pepv_hc._problem.lifting.coefficients import Atoms
from pepv_hc._problem.lifting.expand import Expander
from pepv_hc._problem.lifting.lift import zero_row
from pepv_hc._problem.lifting.ring import Ring
from pepv_hc._problem.model import Model, model_from
from pepv_hc._problem.source import Tensors

# A sum of entries that is this small beside their sizes has lost digits, and is done exactly.
_CANCELLING = 2.0**-10
# Any point off the axes shows at once whether a callable takes complex numbers.
_TRIAL_POINT = 0.6 + 0.3j


def default_variables(n: int) -> tuple[str, ...]:
    return tuple(f"x{j + 1}" for j in range(n))


def tensor_model(tensors: Any, functions: Any, parameters: Parameters) -> Model:
    arrays = _tensors(tensors, functions is not None, parameters.digits)
    inputs = arrays, read_functions(functions, len(arrays), parameters)
    return model_from(Given(arrays_model, inputs, parameters))


def arrays_model(
    arrays: tuple[Array, ...], functions: "ParsedFunctions", parameters: Parameters
) -> Model:
    tensors = tuple(array.values for array in arrays)
    source = Tensors(tensors, functions.at(parameters))
    n, order = tensors[0].shape[0], tensors[0].ndim
    names, degrees = default_variables(n), (order - 2,) * n
    if order > 2:
        return Model(source, names, "z", degrees, None, _lift_tensors(arrays, source.functions))
    used = sum(np.diff(t.indptr) > 0 if issparse(t) else t.any(axis=1) for t in tensors)
    _check_rows(np.asarray(used))
    linear = matrix_function(source.functions, arrays)
    return Model(source, names, "z", degrees, linear, partial(lift_matrices, linear))


def matrix_function(functions: Functions, arrays: tuple[Array, ...]) -> MatrixFunction:
    exact = LazyEntries(partial(_matrix_entries, arrays))
    return MatrixFunction(functions, tuple(array.values for array in arrays), exact)


def _matrix_entries(arrays: tuple[Array, ...]) -> Iterator[ExactEntry]:
    for k, array in enumerate(arrays):
        for (i, j), *parts in array.entries():
            number = Exact.of_parts(*parts)
            yield k, i * array.values.shape[0] + j, *number.key, number.radius


def _check_rows(terms: Ints) -> None:
    if not terms.all():
        raise zero_row(f"row {terms.argmin() + 1}")


def is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping | set)


def _tensors(value: Any, has_functions: bool, digits: Digits) -> tuple[Array, ...]:
    value = without_cells(value)
    if getattr(value, "ndim", None) == 2 or getattr(value, "is_Matrix", False):
        if not has_functions:
            raise InputError("one matrix does not depend on z; for A - z B pass the list [A, -B]")
        value = [value]
    listed = list(value) if is_list(value) and getattr(value, "shape", None) != () else []
    if not listed:
        raise InputError("tensors must be a list of arrays, one for each function of z")
    arrays = tuple(read_array(tensor, f"tensors[{k}]", digits) for k, tensor in enumerate(listed))
    tensors = [array.values for array in arrays]
    shape = tensors[0].shape
    if len(shape) < 2 or len(set(shape)) > 1 or not shape[0]:
        raise InputError(
            f"tensors[0] has shape {shape}, which is not square; give a list of arrays of "
            "shape (n, n), or (n, n, n), and so on"
        )
    for k, tensor in enumerate(tensors):
        if tensor.shape != shape:
            raise InputError(
                f"tensors[{k}] has shape {tensor.shape} but tensors[0] has {shape}; "
                "give all one shape, so that the rows are homogeneous in x"
            )
    return arrays


@dataclass(frozen=True, eq=False)
class ParsedFunctions(Parts):
    """Functions of z with the parameters still as symbols.

    Attributes
    ----------
    listed
        A `Forest` or a callable for each; or for the first powers of z, how many there are.
    """

    listed: tuple[Any, ...] | int
    symbol: str = "z"
    operands: int = 0

    def at(self, parameters: Parameters) -> Functions:
        if isinstance(self.listed, int):
            return Powers(tuple(range(self.listed)))
        return _functions(self.listed, self.symbol, self.operands, parameters)


def read_functions(functions: Any, count: int, parameters: Parameters) -> ParsedFunctions:
    if functions is None:
        return ParsedFunctions(count)
    listed = list(functions) if is_list(functions) and not callable(functions) else [functions]
    if len(listed) != count:
        raise InputError(
            f"there are {count} tensors but {len(listed)} functions; give one for each"
        )
    constants = parameters.keys()
    reader = Reader(constants, parameters.digits)
    symbol = None
    for k, function in enumerate(listed):
        if callable(function) and not is_sympy(function):
            continue
        with located(f"functions[{k}]"):
            listed[k] = Forest.of([reader.read(function)])
            for node in listed[k].nodes:
                if node.kind == "symbol" and node.value not in constants:
                    if node.value not in ("z", "λ") or symbol not in (None, node.value):
                        raise InputError(
                            f"unknown name {quoted(node.value)}; use z alone, or give the name a "
                            "value in parameters"
                        )
                    symbol = node.value
    if symbol is None and "z" in constants:
        raise InputError("'z' is both a parameter and the eigenvalue; rename the parameter")
    return ParsedFunctions(tuple(listed), symbol or "z", reader.builder.operands)


def _functions(
    parsed: tuple[Any, ...], symbol: str, operands: int, parameters: Parameters
) -> Functions:
    builder, listed = Builder(), list(parsed)
    ring = Ring(0, Atoms(builder, symbol), operands)
    roots = {}
    for k, function in enumerate(parsed):
        if isinstance(function, Forest):
            with located(f"functions[{k}]"):
                (roots[k],) = parameters.inserted(function, builder).roots
                Expander(ring, {}).expand(roots[k])  # For its checks.
    if len(roots) == len(parsed):
        return Formulas(Forest.of(list(roots.values())), symbol)
    for k, root in roots.items():
        listed[k] = partial(_value_at, Formulas(Forest.of([root]), symbol))
    functions = Callables(tuple(listed))
    functions.values(np.array([_TRIAL_POINT]))
    return functions


def _value_at(formula: Formulas, z: complex) -> complex:
    return complex(formula.values(np.array([z]))[0, 0])


def coefficient(array: Array, row: int, factors: Iterable[int]) -> Exact:
    """The sum of the entries for the product of these variables, in any order. It is zero if their
    radii could cancel it, as in a skew tensor that was computed.
    """
    orders: set[tuple[int, ...]] = {()}
    for count, factor in enumerate(factors):
        orders = {(*o[:k], factor, *o[k:]) for o in orders for k in range(count + 1)}
    total = reduce(add, (array.exact((row, *order)) for order in orders))
    return Exact(0) if total.radius >= 1 and not array.digits.counted else total


def _tensor_entries(
    arrays: tuple[Array, ...], table: csr_array, rows: Ints, factors: Ints
) -> Iterator[ExactEntry]:
    for k, term in np.transpose(table.tocoo().coords).tolist():
        number = coefficient(arrays[k], rows[term], factors[term].tolist())
        yield k, term, *number.key, number.radius


def _lift_tensors(arrays: tuple[Array, ...], functions: Functions) -> Lifted:
    tensors = [array.values for array in arrays]
    n, degree = tensors[0].shape[0], tensors[0].ndim - 1
    indices = np.sort(np.indices((n,) * degree).reshape(degree, -1), axis=0)
    codes = np.ravel_multi_index(tuple(indices), (n,) * degree)
    _, first, monomial = np.unique(codes, return_index=True, return_inverse=True)
    gather = csr_array((np.ones(len(codes)), (np.arange(len(codes)), monomial)))
    flat, factors = np.reshape(tensors, (-1, len(codes))), indices[:, first].T
    table = (flat @ gather).astype(complex)
    for row, j in np.argwhere(np.abs(table) < _CANCELLING * (np.abs(flat) @ gather)).tolist():
        table[row, j] = complex(coefficient(arrays[row // n], row % n, factors[j].tolist()))
    table = table.reshape(len(tensors), n, len(first))
    used = table.any(axis=0)
    _check_rows(used.sum(axis=1))
    check_support_size(int(used.sum()), n)
    exponents = np.zeros((len(first), n), dtype=int)
    np.add.at(exponents, (np.arange(len(first)), indices[:, first]), 1)
    system = System(tuple(exponents[row] for row in used), (n,))
    entries, (rows, monomials) = csr_array(table[:, used]), np.nonzero(used)
    exact = LazyEntries(partial(_tensor_entries, arrays, entries, rows, factors[monomials]))
    return Lifted(Family(system, functions, entries, exact), None, False)


def lift_matrices(linear: MatrixFunction) -> Lifted:
    n = linear.matrices[0].shape[0]
    parts = [coo_array(matrix) for matrix in linear.matrices]
    codes = np.concatenate([part.row.astype(np.int64) * n + part.col for part in parts])
    used, terms = np.unique(codes, return_inverse=True)
    check_support_size(len(used), n)
    exponents = np.zeros((len(used), n), dtype=int)
    exponents[np.arange(len(used)), used % n] = 1
    supports = np.split(exponents, np.searchsorted(used, n * np.arange(1, n)))
    functions = np.repeat(np.arange(len(parts)), [part.nnz for part in parts])
    values = np.concatenate([part.data for part in parts])
    table = csr_array((values, (functions, terms)), shape=(len(parts), len(used)), dtype=complex)
    exact = linear.exact and LazyEntries(partial(_renumbered, linear.exact, used))
    return Lifted(
        Family(System(tuple(supports), (n,)), linear.functions, table, exact), None, False
    )


def _renumbered(entries: Iterable[ExactEntry], used: Ints) -> Iterator[ExactEntry]:
    terms = {code: term for term, code in enumerate(used.tolist())}
    return ((entry[0], terms[entry[1]], *entry[2:]) for entry in entries)
