"""The paper's rational problem, A + z B + Σ (r_i·x)/(s_i·x) T_i."""

from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import issparse

from pepv_hc._arrays import Complex
from pepv_hc._errors import InputError
from pepv_hc._expressions.exact import Exact
from pepv_hc._expressions.functions import Powers
from pepv_hc._expressions.parameters import Parameters
from pepv_hc._expressions.tree import Builder
from pepv_hc._family.family import Lifted
from pepv_hc._numbers import Digits
from pepv_hc._problem.arrays import Array, read_array, without_cells
from pepv_hc._problem.given import Given
from pepv_hc._problem.lifting.coefficients import Atoms
from pepv_hc._problem.lifting.lambdas import Lambdas
from pepv_hc._problem.lifting.lift import finish, zero_row
from pepv_hc._problem.lifting.ratios import Piece
from pepv_hc._problem.lifting.ring import Polynomial, Ring, single
from pepv_hc._problem.model import Model, model_from
from pepv_hc._problem.source import Rational
from pepv_hc._problem.tensors import default_variables, lift_matrices, matrix_function


def _dense(value: Any, label: str, digits: Digits) -> Array:
    value = without_cells(value)
    if isinstance(value, list | tuple):
        value = [item.toarray() if issparse(item) else item for item in value]
    return read_array(value.toarray() if issparse(value) else value, label, digits)


def rational_model(*values: Any, digits: Digits) -> Model:
    arrays = tuple(_dense(*pair, digits) for pair in zip(values, "ABTrs", strict=True))
    return model_from(Given(_model, (arrays,), Parameters(digits=digits)))


def _model(arrays: tuple[Array, ...], parameters: Parameters) -> Model:
    A, B, T, r, s = (array.values.astype(complex) for array in arrays)
    if A.ndim != 2 or A.shape[0] != A.shape[1] or not A.size:
        raise InputError(f"A has shape {A.shape}, which is not square; give an (n, n) matrix")
    n = len(A)
    T = T[None] if T.ndim == 2 else T if T.size else T.reshape(0, n, n)
    m = len(T) if T.ndim else 1
    r, s = (_as_rows(forms, m, n) for forms in (r, s))
    for label, array, shape in (
        ("B", B, (n, n)),
        ("T", T, (m, n, n)),
        ("r", r, (m, n)),
        ("s", s, (m, n)),
    ):
        if array.shape != shape:
            raise InputError(
                f"{label} has shape {array.shape}; with n = {n} and {m} ratios it must be {shape}"
            )
    if not s.any(axis=1).all():
        raise InputError(f"s[{s.any(axis=1).argmin()}] is zero; a denominator must not be")
    used = np.any([A, B, *T[r.any(axis=1)]], axis=(0, 2))
    if not used.all():
        raise zero_row(f"row {used.argmin() + 1}")
    source, names = Rational(A, B, T, r, s), default_variables(n)
    if m:
        return Model(source, names, "z", (0,) * n, None, partial(_lift, arrays))
    linear = matrix_function(Powers((0, 1)), arrays[:2])
    return Model(source, names, "z", (0,) * n, linear, partial(lift_matrices, linear))


def _as_rows(forms: Complex, m: int, n: int) -> Complex:
    """MATLAB's vectors have two axes, be they columns or rows."""
    if forms.shape in ((m, n, 1), (m, 1, n)) or (m == 1 and forms.shape == (n, 1)):
        return forms.reshape(m, n)
    return np.atleast_2d(forms) if forms.size else forms.reshape(0, n)


def _forms(array: Array, n: int, power: int = 0) -> list[Polynomial]:
    """The linear form of every n entries in turn, times a power of z."""
    forms: list[Polynomial] = [{} for _ in range(array.values.size // n)]
    for index, *parts in array.entries():
        row, j = divmod(int(np.ravel_multi_index(index, array.values.shape)), n)
        forms[row][single(j)] = {power: Exact.of_parts(*parts)}
    return forms


def _lift(arrays: tuple[Array, ...]) -> Lifted:
    A, B, *others = arrays
    n = len(A.values)
    rows, above, below = (_forms(array, n) for array in others)
    ring = Ring(n, Atoms(Builder(), "z"), (len(rows) + 2 * n) * n)
    pieces = [
        Piece(i, form)
        for power, matrix in enumerate((A, B))
        for i, form in enumerate(_forms(matrix, n, power))
    ]
    for k, (r, s) in enumerate(zip(above, below, strict=True)):
        ((denominator, scale),) = ring.name(s).items()
        ring.denominators.add(denominator[0][0])
        ratios = ((denominator, ring.scale(r, scale[0].inverse())),)
        pieces += [Piece(i, row, ratios) for i, row in enumerate(rows[k * n : (k + 1) * n]) if row]
    labels = [f"row {i + 1}" for i in range(n)]
    return finish(ring, Lambdas(ring, pieces), sorted(ring.denominators), False, labels)
