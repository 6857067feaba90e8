"""The Z- and H-eigenpairs of one tensor."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import eye_array, issparse

from pepv_hc._errors import InputError
from pepv_hc._expressions.parameters import Parameters, read_constant
from pepv_hc._expressions.tree import Builder, Forest, Node
from pepv_hc._numbers import Digits, Inexact
from pepv_hc._problem.arrays import Array, read_array
from pepv_hc._problem.expressions import parsed_model
from pepv_hc._problem.given import Given
from pepv_hc._problem.model import Model, model_from
from pepv_hc._problem.norm import States, Unknowns
from pepv_hc._problem.parsing import Parsed
from pepv_hc._problem.tensors import ParsedFunctions, arrays_model, coefficient, default_variables


def one_tensor_model(A: Any, kind: Any, digits: Digits) -> Model:
    if not isinstance(kind, str) or kind.upper() not in ("Z", "H"):
        raise InputError(f"kind={kind!r} is not valid; give 'Z' or 'H'")
    array = read_array(A, "A", digits)
    tensor = array.values
    if tensor.ndim < 2 or len(set(tensor.shape)) > 1 or not tensor.shape[0]:
        raise InputError(
            f"A has shape {tensor.shape}; give an array of shape (n, n), or (n, n, n), and so on"
        )
    norm = read_constant(1) if kind.upper() == "Z" else None
    return model_from(Given(_model, (array, norm), Parameters(digits=digits)))


def _model(array: Array, norm: Forest | None, parameters: Parameters) -> Model:
    n, order = array.values.shape[0], array.values.ndim
    if order == 2:
        identity = eye_array(n, format="csr") if issparse(array.values) else np.eye(n)
        model = arrays_model(
            (array, Array(-identity, array.digits)), ParsedFunctions(2), parameters
        )
        return replace(model, states=States(norm, Unknowns.DIRECTION)) if norm else model
    builder, names = Builder(), default_variables(n)
    x = [builder.symbol(name) for name in names]
    rows = []
    for i in range(n):
        right = builder.product([builder.symbol("z"), *[x[i]] * (1 if norm else order - 1)])
        terms = _terms(builder, array, i, x)
        rows.append(builder.sum([*terms, right], [*[1] * len(terms), -1]))
    parsed = Parsed("equations", Forest.of(rows), names, "z", builder.operands)
    model = parsed_model(parsed, norm, parameters)
    if model.states is not None and order % 2:
        return replace(model, states=replace(model.states, opposite=True))
    return model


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
