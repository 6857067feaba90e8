"""The paper's figures beside ours."""

import textwrap
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from pepv_hc._arrays import Complex, Real
from pepv_hc._result.result import Result

_WIDTH = 96

Row = tuple[str, object, object]


@dataclass(frozen=True)
class Report:
    """Rows of (quantity, the paper's, ours), and plots, each a function of a Matplotlib Axes."""

    title: str
    rows: list[Row]
    notes: list[str] = field(default_factory=list)
    plots: dict[str, Callable[[Any], None]] = field(default_factory=dict)

    def __str__(self) -> str:
        table = [("", "paper", "here"), *(tuple(map(str, row)) for row in self.rows)]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["  " + "   ".join(map(str.ljust, row, widths)).rstrip() for row in table]
        wrapper = textwrap.TextWrapper(_WIDTH, initial_indent="  - ", subsequent_indent="    ")
        notes = map(wrapper.fill, self.notes)
        return "\n".join([self.title, *lines, *notes])


def largest_error(found: Complex, expected: Complex | Real) -> float:
    """The largest distance from an expected value to a found one of its own."""
    if len(found) < len(expected):
        return np.inf
    distances = np.abs(np.subtract.outer(found, expected))
    return float(distances[linear_sum_assignment(distances)].max(initial=0))


def span(values: Real) -> str:
    if not len(values):
        return "none"
    low, high = f"{values.min():.0e}", f"{values.max():.0e}"
    return low if low == high else f"{low} to {high}"


def inside(result: Result) -> Complex:
    return result.eigenvalues[result.inside]


def inside_and_outside(result: Result) -> str:
    return f"{np.sum(result.inside)}, {np.sum(~result.inside)}"


def solver_warnings(**results: Result) -> list[str]:
    """Notes for the warnings of runs that should have none."""
    return [f"{name} warned: {line}" for name, run in results.items() for line in run.warnings]
