"""The Z- and H-eigenpairs of one tensor, and its eigenpairs with respect to another."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import eye_array, issparse

from pepv_hc._contours.checks import shown
from pepv_hc._errors import InputError
from pepv_hc._expressions.parameters import Parameters, read_constant
from pepv_hc._expressions.tree import Builder, Forest, Node
from pepv_hc._numbers import Digits, Inexact
from pepv_hc._problem.arrays import Array, read_array
from pepv_hc._problem.expressions import model_with_measure, parsed_model
from pepv_hc._problem.given import Given
from pepv_hc._problem.model import Model, model_from
from pepv_hc._problem.norm import States, Unknowns
from pepv_hc._problem.parsing import Parsed
from pepv_hc._problem.tensors import (
    ParsedFunctions,
    arrays_model,
    coefficient,
    default_variables,
    read_functions,
)


def one_tensor_model(A: Any, kind: Any, B: Any, digits: Digits) -> Model:
    if not isinstance(kind, str) or kind.upper() not in ("Z", "H"):
        advice = "; give a second tensor as B=" * (not isinstance(kind, str))
        raise InputError(f"kind={shown(kind)} is not valid; give 'Z' or 'H'{advice}")
    array, parameters = _square(A, "A", digits), Parameters(digits=digits)
    if B is None:
        norm = read_constant(1) if kind.upper() == "Z" else None
        return model_from(Given(_model, (array, norm), parameters))
    if kind.upper() == "H":
        raise InputError("kind='H' and B each set the right-hand side; give only one of them")
    other = _square(B, "B", digits)
    if array.values.shape[0] != other.values.shape[0]:
        raise InputError(
            f"A has shape {array.values.shape} and B has {other.values.shape}; they may differ in "
            "the number of axes, but not in their length"
        )
    return model_from(Given(_pencil_model, (array, other), parameters))


def _square(value: Any, label: str, digits: Digits) -> Array:
    array = read_array(value, label, digits)
    shape = array.values.shape
    if len(shape) < 2 or len(set(shape)) > 1 or not shape[0]:
        raise InputError(
            f"{label} has shape {shape}; give an array of shape (n, n), or (n, n, n), and so on"
        )
    return array


def _model(array: Array, norm: Forest | None, parameters: Parameters) -> Model:
    n, order = array.values.shape[0], array.values.ndim
    if order == 2:
        identity = eye_array(n, format="csr") if issparse(array.values) else np.eye(n)
        model = arrays_model(
            (array, Array(-identity, array.digits)), ParsedFunctions(2), parameters
        )
        return replace(model, states=States(norm, Unknowns.DIRECTION)) if norm else model
    builder = Builder()
    x = [builder.symbol(name) for name in default_variables(n)]
    right = [builder.product([entry] * (1 if norm else order - 1)) for entry in x]
    model = parsed_model(_parsed(builder, array, x, right), norm, parameters)
    if model.states is not None and order % 2:
        return replace(model, states=replace(model.states, turns=2, z_turns=1))
    return model


def _pencil_model(A: Array, B: Array, parameters: Parameters) -> Model:
    n, m, k = A.values.shape[0], A.values.ndim, B.values.ndim
    if m == k:
        return arrays_model((A, B), read_functions([1, "-z"], 2, parameters), parameters)
    A, B = (replace(T, values=T.values.toarray()) if issparse(T.values) else T for T in (A, B))
    builder = Builder()
    x = [builder.symbol(name) for name in default_variables(n)]
    right = [builder.sum([builder.number(0), *_terms(builder, B, i, x)]) for i in range(n)]
    measure = builder.sum([builder.product(pair) for pair in zip(x, right, strict=True)])
    states = States(read_constant(1), Unknowns.VECTOR, Forest.of([measure]), k, (m - k) % k)
    return model_with_measure(_parsed(builder, A, x, right), states)


def _parsed(builder: Builder, array: Array, x: list[Node], right: list[Node]) -> Parsed:
    """The equations A x^(m-1) = z ``right``."""
    rows = []
    for i, entry in enumerate(right):
        terms = [*_terms(builder, array, i, x), builder.product([builder.symbol("z"), entry])]
        rows.append(builder.sum(terms, [*[1] * (len(terms) - 1), -1]))
    return Parsed("equations", Forest.of(rows), default_variables(len(x)), "z", builder.operands)


def _terms(builder: Builder, array: Array, row: int, x: list[Node]) -> list[Node]:
    """Of Σ ``array[row, j, l, ...]`` x_j x_l ..., with each monomial's entries added exactly."""
    terms = []
    for factors in dict.fromkeys(map(tuple, np.sort(np.argwhere(array.values[row])).tolist())):
        if total := coefficient(array, row, factors):
            parts = (Inexact(part, total.radius) for part in total.parts)
            terms.append(
                builder.product([builder.complex_number(*parts), *(x[j] for j in factors)])
            )
    return terms
