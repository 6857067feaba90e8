"""The paper's rational problem, A + z B + Σ (r_i·x)/(s_i·x) T_i."""

from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import issparse

from pepv_hc._arrays import Complex
from pepv_hc._errors import InputError
from pepv_hc._expressions.exact import Exact
from pepv_hc._expressions.functions import Powers
from pepv_hc._expressions.tree import Builder
from pepv_hc._family.family import Lifted, MatrixFunction
from pepv_hc._problem.lifting.coefficients import Atoms
from pepv_hc._problem.lifting.lambdas import Lambdas
from pepv_hc._problem.lifting.lift import finish, zero_row
from pepv_hc._problem.lifting.ratios import Piece
from pepv_hc._problem.lifting.ring import Polynomial, Ring, single
from pepv_hc._problem.model import Model
from pepv_hc._problem.source import Rational
from pepv_hc._problem.tensors import default_variables, lift_matrices, numbers, without_cells


def _dense(value: Any, label: str) -> Complex:
    value = without_cells(value)
    if isinstance(value, list | tuple):
        value = [item.toarray() if issparse(item) else item for item in value]
    return numbers(value.toarray() if issparse(value) else value, label).astype(complex)


def rational_model(*arrays: Any) -> Model:
    A, B, T, r, s = map(_dense, arrays, "ABTrs")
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
        return Model(source, names, "z", (0,) * n, None, partial(_lift, source))
    linear = MatrixFunction(Powers((0, 1)), (A, B))
    return Model(source, names, "z", (0,) * n, linear, partial(lift_matrices, linear))


def _as_rows(forms: Complex, m: int, n: int) -> Complex:
    """MATLAB's vectors have two axes, be they columns or rows."""
    if forms.shape in ((m, n, 1), (m, 1, n)) or (m == 1 and forms.shape == (n, 1)):
        return forms.reshape(m, n)
    return np.atleast_2d(forms) if forms.size else forms.reshape(0, n)


def _form(vector: Complex, power: int = 0) -> Polynomial:
    return {single(j): {power: Exact.of(w)} for j, w in enumerate(vector.tolist()) if w}


def _lift(source: Rational) -> Lifted:
    n = len(source.A)
    ring = Ring(n, Atoms(Builder(), "z"), source.T.size + 2 * n * n)
    pieces = [
        Piece(i, _form(matrix[i], power))
        for power, matrix in enumerate((source.A, source.B))
        for i in range(n)
    ]
    for matrix, r, s in zip(source.T, source.r, source.s, strict=True):
        ((denominator, scale),) = ring.name(_form(s)).items()
        ring.denominators.add(denominator[0][0])
        ratios = ((denominator, ring.scale(_form(r), scale[0].inverse())),)
        pieces += [Piece(i, _form(row), ratios) for i, row in enumerate(matrix) if row.any()]
    labels = [f"row {i + 1}" for i in range(n)]
    return finish(ring, Lambdas(ring, pieces), sorted(ring.denominators), False, labels)
