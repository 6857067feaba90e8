"""Any quantity along the branches of a sweep, and at its meetings."""

from typing import Any

import numpy as np

from pepv_hc._arrays import Complex
from pepv_hc._result.quantities import Quantity
from pepv_hc._result.result import Result
from pepv_hc._sweep.data import ABSENT, SweepData


def quantity_for(sweep: SweepData, given: Any) -> Quantity:
    first = _first_solved(sweep)
    names = dict.fromkeys([*first.parameters, sweep.parameter])
    return Quantity(given, first.variables, first.eigenvalue_name, names)


def on_branches(sweep: SweepData, quantity: Quantity) -> Complex:
    """In the shape of ``branches``."""
    rows = []
    for value, result, row in zip(sweep.values.tolist(), sweep.results, sweep.indices, strict=True):
        parameters = result.parameters | {sweep.parameter: value}
        values = quantity.at(result.eigenvectors, result.eigenvalues, parameters)
        rows.append(np.append(values, ABSENT)[row])
    return np.array(rows)


def at_meetings(sweep: SweepData, quantity: Quantity) -> list[Complex]:
    """For each meeting, one value for each of its branches. NaN if it needs an unknown x."""
    found = []
    for (value, z), vectors in zip(sweep.meetings, sweep.meeting_vectors, strict=True):
        parameters = _parameters_at(sweep, value) | {sweep.parameter: value}
        found.append(quantity.at(vectors, np.full(vectors.shape[1], z), parameters))
    return found


def _first_solved(sweep: SweepData) -> Result:
    return next(filter(len, sweep.results), sweep.results[0])


def _parameters_at(sweep: SweepData, value: complex) -> dict[str, complex]:
    """From the two nearest values, since a function may vary several parameters at once."""
    solved = {v: r.parameters for v, r in zip(sweep.values, sweep.results, strict=True) if len(r)}
    near, *others = sorted(solved, key=lambda other: abs(other - value))
    if not others:
        return solved[near]
    share = (value - near) / (others[0] - near)
    return {k: v + share * (solved[others[0]].get(k, v) - v) for k, v in solved[near].items()}
