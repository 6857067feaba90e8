"""A sweep as a summary, for the terminal and for notebooks, and as a table of numbers."""

import html
from collections.abc import Iterable

import numpy as np

from pepv_hc._result.tables import Column
from pepv_hc._result.text import (
    aligned,
    complex_text,
    counted,
    printable,
    region_text,
    seed_text,
    shown_rows,
)
from pepv_hc._sweep.data import SweepData

# Meetings are located to about this many.
_DIGITS = 10


def value_text(value: complex) -> str:
    return complex_text(complex(value), _DIGITS)


def verdict(sweep: SweepData) -> str:
    return "complete" if sweep.complete else "not known to be complete"


def branches_text(sweep: SweepData) -> str:
    count = sweep.branches.shape[1]
    return f"{count} {'branch' if count == 1 else 'branches'}"


def as_text(sweep: SweepData, *, elide: bool) -> str:
    lines = [f"{branches_text(sweep)} {region_text(sweep.contour)}: {verdict(sweep)}"]
    lines += [f"  {label + ':':<10}{printable(fact)}" for label, fact in _facts(sweep)]
    if sweep.meetings:
        header = ["#", sweep.parameter, sweep.results[0].eigenvalue_name, "kind", "branches"]
        rows = [_row(sweep, k) for k in shown_rows(len(sweep.meetings), elide)]
        lines += ["", *aligned([[*map(printable, header)], *rows])]
        if len(rows) < len(sweep.meetings):
            lines.append(f"print() shows all {len(sweep.meetings)} meetings.")
    return "\n".join(lines)


def as_html(sweep: SweepData) -> str:
    return f"<pre>{html.escape(as_text(sweep, elide=True))}</pre>"


def _facts(sweep: SweepData) -> list[tuple[str, str]]:
    first, last = (value_text(value) for value in sweep.values[[0, -1]])
    pairs = _span([len(result) for result in sweep.results])
    real = _span([int(result.real.sum()) for result in sweep.results])
    complete = sum(result.complete for result in sweep.results)
    return [
        ("values", f"{len(sweep)} of {sweep.parameter}, from {first} to {last}"),
        ("pairs", f"{pairs} at each value, {real} of them real"),
        ("evidence", f"{complete} of {counted(len(sweep), 'result')} complete, each on its own"),
        *(("warning", line) for line in sweep.warnings),
        ("meetings", str(len(sweep.meetings))),
        ("gaps", str(len(sweep.gaps))),
        ("seed", seed_text(sweep.seed)),
    ]


def _span(counts: list[int]) -> str:
    return " to ".join(map(str, sorted({min(counts), max(counts)})))


def _row(sweep: SweepData, k: int | None) -> list[str]:
    if k is None:
        return ["...", "", "", "", ""]
    # Both are known to so many digits of the sweep's size, and a zero to none of its own.
    sizes = np.abs(sweep.values).max(), np.nanmax(np.abs(sweep.branches))
    numbers = [
        value_text(number if abs(number) > 10.0**-_DIGITS * size else 0)
        for number, size in zip(sweep.meetings[k], sizes, strict=True)
    ]
    return [
        str(k),
        *numbers,
        sweep.meeting_kinds[k],
        ", ".join(map(str, sweep.meeting_branches[k])),
    ]


def columns_of(sweep: SweepData, others: Iterable[Column]) -> list[Column]:
    """One row for each branch at each value where it is in the region.

    The ``others`` have the shape of the branches.
    """
    places, branches = np.nonzero(sweep.indices >= 0)
    return [
        (sweep.parameter, sweep.values[places]),
        ("branch", branches),
        (sweep.results[0].eigenvalue_name, sweep.branches[places, branches]),
        ("real", sweep.real[places, branches]),
        ("complete", np.array([result.complete for result in sweep.results])[places]),
        *((name, values[places, branches]) for name, values in others),
    ]
