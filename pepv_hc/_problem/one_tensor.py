"""The Z- and H-eigenpairs of one tensor."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from scipy.sparse import eye_array, issparse

from pepv_hc._errors import InputError
from pepv_hc._expressions.parameters import Parameters, read_constant
from pepv_hc._expressions.tree import Builder, Forest, Node
from pepv_hc._problem.expressions import parsed_model
from pepv_hc._problem.model import Model
from pepv_hc._problem.norm import States, Unknowns
from pepv_hc._problem.parsing import Parsed
from pepv_hc._problem.tensors import default_variables, numbers, tensor_model


def one_tensor_model(A: Any, kind: Any) -> Model:
    if not isinstance(kind, str) or kind.upper() not in ("Z", "H"):
        raise InputError(f"kind={kind!r} is not valid; give 'Z' or 'H'")
    tensor = numbers(A, "A")
    if tensor.ndim < 2 or len(set(tensor.shape)) > 1 or not tensor.shape[0]:
        raise InputError(
            f"A has shape {tensor.shape}; give an array of shape (n, n), or (n, n, n), and so on"
        )
    n, order = tensor.shape[0], tensor.ndim
    norm = read_constant(1) if kind.upper() == "Z" else None
    if order == 2:
        model = tensor_model([tensor, -(eye_array(n) if issparse(tensor) else np.eye(n))], None)
        return replace(model, states=States(norm, Unknowns.DIRECTION)) if norm else model
    builder, names = Builder(), default_variables(n)
    x = [builder.symbol(name) for name in names]
    rows = []
    for i in range(n):
        right = builder.product([builder.symbol("z"), *[x[i]] * (1 if norm else order - 1)])
        terms = _terms(builder, tensor[i], x)
        rows.append(builder.sum([*terms, right], [*[1] * len(terms), -1]))
    parsed = Parsed("equations", Forest.of(rows), names, "z", builder.operands)
    # The entries are the coefficients themselves, so their rounding keeps no structure.
    model = replace(parsed_model(parsed, norm, Parameters()), nudged=None)
    if model.states is not None and order % 2:
        return replace(model, states=replace(model.states, opposite=True))
    return model


def _terms(builder: Builder, array: Any, x: list[Node]) -> list[Node]:
    """Of Σ ``array[j, l, ...]`` x_j x_l ..., with the entries of each monomial added exactly."""
    sums: dict[tuple[int, ...], list[Fraction]] = {}
    for index in np.argwhere(array).tolist():
        value = complex(array[tuple(index)])
        parts = sums.setdefault(tuple(sorted(index)), [Fraction(0), Fraction(0)])
        parts[0] += Fraction(value.real)
        parts[1] += Fraction(value.imag)
    return [
        builder.product([builder.complex_number(*parts), *(x[j] for j in index)])
        for index, parts in sums.items()
        if any(parts)
    ]
