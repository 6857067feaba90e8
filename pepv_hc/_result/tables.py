"""The pairs of a result as named columns, and any such columns as CSV."""

import csv
import io
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pepv_hc._result.data import ResultData

Column = tuple[str, NDArray[Any]]

_FIELDS = {
    "multiplicity": "multiplicities",
    "residual": "residuals",
    "backward_error": "backward_errors",
    "condition": "conditions",
    **{name: name for name in ("real", "toric", "inside", "on_contour", "determined")},
}


def columns_of(result: ResultData) -> list[Column]:
    return [
        (result.eigenvalue_name, result.eigenvalues + 0j),
        *zip(result.variables, result.eigenvectors + 0j, strict=True),
        *((name, getattr(result, field).copy()) for name, field in _FIELDS.items()),
    ]


def by_name(columns: Iterable[Column]) -> dict[str, NDArray[Any]]:
    """A name that is taken, as by an unknown called ``real``, gets an underscore."""
    table: dict[str, NDArray[Any]] = {}
    for name, values in columns:
        while name in table:
            name += "_"
        table[name] = values
    return table


def as_csv(columns: Iterable[Column]) -> str:
    """With all digits. A complex column becomes two, and a flag is 0 or 1."""
    parts: list[Column] = []
    for name, values in columns:
        if np.iscomplexobj(values):
            parts += [(f"re_{name}", values.real), (f"im_{name}", values.imag)]
        else:
            parts.append((name, values.astype(int) if values.dtype == bool else values))
    table, out = by_name(parts), io.StringIO()
    rows = [table, *zip(*(values.tolist() for values in table.values()), strict=True)]
    csv.writer(out, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return out.getvalue()


def _cell(value: Any) -> Any:
    """A spreadsheet takes text such as -z for a formula and 1/2 for a date, unless it is marked."""
    if not isinstance(value, str):
        return value
    text = " ".join(value.split())
    return text if not text or text[0].isalpha() else f"'{text}"
