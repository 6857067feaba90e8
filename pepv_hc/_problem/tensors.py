"""Problems value by arrays of coefficients."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array, issparse

from pepv_hc._arrays import EPS, Ints
from pepv_hc._errors import InputError
from pepv_hc._expressions.entries import Reader, is_sympy, located
from pepv_hc._expressions.functions import Callables, Formulas, Powers
from pepv_hc._expressions.names import quoted
from pepv_hc._expressions.parameters import Parameters
from pepv_hc._expressions.tree import Builder, Forest
from pepv_hc._family.family import Family, Functions, Lifted, MatrixFunction
from pepv_hc._family.system import System
from pepv_hc._problem.lifting.assemble import check_support_size
from pepv_hc._problem.lifting.coefficients import Atoms
from pepv_hc._problem.lifting.expand import Expander
from pepv_hc._problem.lifting.lift import zero_row
from pepv_hc._problem.lifting.ring import Ring
from pepv_hc._problem.model import Model, parametrised
from pepv_hc._problem.source import Tensors

# Entries of one monomial whose sum is this small beside their sizes cancel, as in a skew tensor.
_CANCELLED = 2 * EPS
# Any point off the axes shows at once whether a callable takes complex numbers.
_TRIAL_POINT = 0.6 + 0.3j


def default_variables(n: int) -> tuple[str, ...]:
    return tuple(f"x{j + 1}" for j in range(n))


def without_cells(value: Any) -> Any:
    """A row or column of cells, as scipy.io.loadmat gives a cell array, becomes a list."""
    cells = isinstance(value, np.ndarray) and value.dtype == object and 1 in value.shape[:2]
    if cells and all(getattr(cell, "ndim", 0) >= 2 for cell in value.flat):
        return list(value.flat)
    return value


def numbers(value: Any, label: str) -> Any:
    """A private copy as a finite float or complex array; a sparse matrix stays sparse."""
    if issparse(value) and value.ndim == 2:
        array = csr_array(value, dtype=complex if value.dtype.kind == "c" else float, copy=True)
        array.sum_duplicates()
        array.eliminate_zeros()
        finite = np.isfinite(array.data).all()
    else:
        try:
            array = np.asarray(value.toarray() if issparse(value) else value)
            if array.dtype.kind not in "biufcO":
                raise TypeError
            array = array.astype(complex if array.dtype.kind in "cO" else float, order="C")
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"{label} must be an array of numbers with rows of equal length; "
                "for expressions use Problem.from_matrix"
            ) from None
        finite = np.isfinite(array).all()
    if not finite:
        if issparse(array):
            entries = array.tocoo()
            bad = np.transpose(entries.coords)[~np.isfinite(entries.data)]
        else:
            bad = np.argwhere(~np.isfinite(array))
        raise InputError(
            f"{label}{bad[0].tolist()} is NaN or infinite; every number must be finite"
        )
    return array


def tensor_model(arrays: Any, functions: Any, parameters: Any = None) -> Model:
    constants, tensors = Parameters.of(parameters), _tensors(arrays, functions is not None)
    functions_at = read_functions(functions, len(tensors), constants)
    return parametrised(partial(_model, tensors, functions_at), constants)


def _model(
    tensors: tuple[Any, ...],
    functions_at: Callable[[Parameters], Functions],
    parameters: Parameters,
) -> Model:
    source = Tensors(tensors, functions_at(parameters))
    n, order = tensors[0].shape[0], tensors[0].ndim
    names, degrees = default_variables(n), (order - 2,) * n
    if order > 2:
        return Model(source, names, "z", degrees, None, _lift_tensors(source))
    used = sum(np.diff(t.indptr) > 0 if issparse(t) else t.any(axis=1) for t in tensors)
    _check_rows(np.asarray(used))
    linear = MatrixFunction(source.functions, tensors)
    return Model(source, names, "z", degrees, linear, partial(lift_matrices, linear))


def _check_rows(terms: Ints) -> None:
    if not terms.all():
        raise zero_row(f"row {terms.argmin() + 1}")


def is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping | set)


def _tensors(value: Any, has_functions: bool) -> tuple[Any, ...]:
    value = without_cells(value)
    if getattr(value, "ndim", None) == 2 or getattr(value, "is_Matrix", False):
        if not has_functions:
            raise InputError("one matrix does not depend on z; for A - z B pass the list [A, -B]")
        value = [value]
    listed = list(value) if is_list(value) and getattr(value, "shape", None) != () else []
    if not listed:
        raise InputError("tensors must be a list of arrays, one for each function of z")
    tensors = tuple(numbers(tensor, f"tensors[{k}]") for k, tensor in enumerate(listed))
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
    return tensors


def read_functions(
    functions: Any, count: int, parameters: Parameters
) -> Callable[[Parameters], Functions]:
    """Parse ``count`` functions of z. The result, which pickles, gives them at any parameters."""
    if functions is None:
        return partial(_powers, count)
    listed = list(functions) if is_list(functions) and not callable(functions) else [functions]
    if len(listed) != count:
        raise InputError(
            f"there are {count} tensors but {len(listed)} functions; give one for each"
        )
    constants = parameters.keys()
    reader = Reader(constants)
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
    return partial(_functions, tuple(listed), symbol or "z", reader.builder.operands)


def _powers(count: int, parameters: Parameters) -> Functions:
    return Powers(tuple(range(count)))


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


def _lift_tensors(source: Tensors) -> Lifted:
    n, degree = source.tensors[0].shape[0], source.tensors[0].ndim - 1
    indices = np.sort(np.indices((n,) * degree).reshape(degree, -1), axis=0)
    codes = np.ravel_multi_index(tuple(indices), (n,) * degree)
    _, first, monomial = np.unique(codes, return_index=True, return_inverse=True)
    gather = csr_array((np.ones(len(codes)), (np.arange(len(codes)), monomial)))
    flat = np.reshape(source.tensors, (-1, len(codes)))
    table = flat @ gather
    table[np.abs(table) <= _CANCELLED * (np.abs(flat) @ gather)] = 0
    table = table.reshape(len(source.tensors), n, len(first))
    used = table.any(axis=0)
    _check_rows(used.sum(axis=1))
    check_support_size(int(used.sum()), n)
    exponents = np.zeros((len(first), n), dtype=int)
    np.add.at(exponents, (np.arange(len(first)), indices[:, first]), 1)
    system = System(tuple(exponents[row] for row in used), (n,))
    return Lifted(
        Family(system, source.functions, csr_array(table[:, used], dtype=complex)), None, False
    )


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
    return Lifted(Family(System(tuple(supports), (n,)), linear.functions, table), None, False)
