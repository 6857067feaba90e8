"""Arrays of numbers as the user gave them: checked, rounded to doubles, and exact on demand."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from numbers import Rational
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array, issparse

from pepv_hc._errors import InputError
from pepv_hc._expressions.exact import Exact
from pepv_hc._lazy import cached_property
from pepv_hc._numbers import Digits, Nudge, radius_of


@dataclass(frozen=True, eq=False)
class Array:
    """An array of the input. Most solves need only its doubles, so the rest is worked out late.

    Attributes
    ----------
    values
        A private copy, of finite float or complex numbers. A sparse matrix is a CSR array.
    objects
        The entries as Python objects, if some may be integers or fractions that are no doubles.
    """

    values: Any
    digits: Digits
    objects: NDArray[Any] | None = None

    def entries(self) -> Iterator[tuple[tuple[int, ...], Fraction, Fraction]]:
        """The index, the real part and the imaginary part of each entry that is not zero."""
        if issparse(self.values):
            matrix = coo_array(self.values)
            indices, values = np.transpose(matrix.coords), matrix.data
        else:
            given = self.values if self.objects is None else self.objects
            indices, values = np.argwhere(self.values), given[self.values != 0]
        for index, value in zip(indices, values, strict=True):
            yield tuple(index.tolist()), *self._parts(value)

    def exact(self, index: tuple[int, ...]) -> Exact:
        given = self.values if self.objects is None else self.objects
        return Exact.of_parts(*self._parts(given[index]))

    def _parts(self, value: Any) -> tuple[Fraction, Fraction]:
        if isinstance(value, Rational):
            return Fraction(int(value.numerator), int(value.denominator)), Fraction(0)
        if isinstance(value, Decimal):
            return self.digits.of_decimal(Fraction(value), str(abs(value))), Fraction(0)
        value = complex(value)
        return self.digits.of_float(value.real), self.digits.of_float(value.imag)

    @cached_property
    def radius(self) -> float:
        """The relative radius of an inexact entry, which is about that of all; or zero."""
        if self.objects is None:
            values = np.unique(self.values.data if issparse(self.values) else self.values)
            parts = (part for value in values for part in self._parts(value))
        else:
            parts = (part for _, *pair in self.entries() for part in pair)
        return next(filter(None, map(radius_of, parts)), 0.0)

    def nudged(self, nudge: Nudge) -> "Array":
        values = np.zeros(self.values.shape, complex)
        for index, *parts in self.entries():
            values[index] = complex(*map(nudge.of, parts))
        return Array(values, self.digits)


def without_cells(value: Any) -> Any:
    """A row or column of cells, as scipy.io.loadmat gives a cell array, becomes a list."""
    cells = isinstance(value, np.ndarray) and value.dtype == object and 1 in value.shape[:2]
    if cells and all(getattr(cell, "ndim", 0) >= 2 for cell in value.flat):
        return list(value.flat)
    return value


def read_array(value: Any, label: str, digits: Digits) -> Array:
    if issparse(value) and value.ndim == 2:
        matrix = csr_array(value, dtype=complex if value.dtype.kind == "c" else float, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        if not np.isfinite(matrix.data).all():
            entries = matrix.tocoo()
            raise _not_finite(label, np.transpose(entries.coords)[~np.isfinite(entries.data)])
        return Array(matrix, digits)
    value = value.toarray() if issparse(value) else value
    try:
        given = np.asarray(value)
        if given.dtype.kind not in "biufcO":
            raise TypeError
        array = given.astype(complex if given.dtype.kind in "cO" else float, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{label} must be an array of numbers with rows of equal length; "
            "for expressions use Problem.from_matrix"
        ) from None
    if not np.isfinite(array).all():
        raise _not_finite(label, np.argwhere(~np.isfinite(array)))
    floats = isinstance(value, np.ndarray) and given.dtype.kind in "fc"
    lossy = given.dtype.kind == "O" or (not floats and (np.abs(array) >= 2**53).any())
    return Array(array, digits, np.array(value, dtype=object) if lossy else None)


def _not_finite(label: str, places: NDArray[Any]) -> InputError:
    return InputError(
        f"{label}{places[0].tolist()} is NaN or infinite; every number must be finite"
    )
