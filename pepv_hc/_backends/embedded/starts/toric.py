"""The kernel that follows the polyhedral homotopy from a mixed cell to the start system.

In the logarithms z of the variables, equation i is Σ c_p exp(p·z + s·slack_p) over its points p.
The slack is zero on the cell's pair and positive elsewhere, so s = -∞ gives binomials and s = 0
the start system. The binomials are regular whatever the coefficients, so the system is singular
only at isolated s, and s comes in along a ray at a random angle, which misses them.

Slacks span orders of magnitude, and a term comes in when |s| is near 1/slack. With the largest
slack 1 and s = (1 - exp(v)) · direction, every term takes about the same stretch of v to do so.
Changes of z are relative changes of the coordinates, and each row is divided by its largest term,
so solutions of any size are tracked alike.
"""

from typing import Any, NamedTuple

import numpy as np

from pepv_hc._arrays import Complex, Ints, Real
from pepv_hc._backends.embedded.segment import LaneState, begin, finish_step
from pepv_hc._backends.embedded.starts.points import SparsePoints
from pepv_hc._backends.embedded.steps import TRIAL, StepControl, hermite_weights
from pepv_hc._kernels.elimination import eliminate
from pepv_hc._kernels.exponential import exponential
from pepv_hc._kernels.jit import kernel, part
from pepv_hc._kernels.lanes import (
    LANES,
    SLOT,
    add_scaled,
    at,
    constant,
    larger,
    load,
    root,
    scaled,
    shared,
    square_modulus,
    store,
    workspace,
)


class Terms(NamedTuple):
    """The start system.

    Attributes
    ----------
    offsets
        (n + 1,): where each equation starts.
    powers
        ``points.values``, as floats.
    spreads
        (n,): the most by which a variable's exponent varies within an equation. It turns a change
        of z into one of the ratios of terms, so that thresholds suit any degree.
    logarithms
        (terms,): of the coefficients.
    direction
        (1,): of the ray, with real part one.
    """

    points: SparsePoints
    offsets: Ints
    powers: Real
    spreads: Real
    logarithms: Complex
    direction: Complex


class Work(NamedTuple):
    """Slots for the point tried, the linear system, and each term's logarithm and slack."""

    trial: Real
    matrix: Real
    levels: Real
    slacks: Real


def empty_work(terms: int, n: int) -> Work:
    return Work(workspace(n), workspace(n * (n + 2)), workspace(terms), workspace(terms))


@kernel("tracks the paths of a polyhedral start")
def follow(
    terms: Terms,
    slacks: Real,
    lanes: LaneState,
    work: Work,
    control: StepControl,
    z: Complex,
    ends: Real,
) -> None:
    """Track z (paths, n) in place, from the v in ``ends`` to the v reached.

    The slacks are (paths, terms), or have no columns if every path starts at v = 0.
    """
    paths, n = z.shape
    taken = ended = np.int64(0)
    for lane in range(LANES):
        lanes.paths[lane] = -1
    while ended < paths:
        for lane in range(LANES):
            if lanes.paths[lane] < 0 and taken < paths:
                lanes.paths[lane] = taken
                begin(lanes, lane, z[taken], ends[taken])
                for p in range(slacks.shape[1]):
                    work.slacks[SLOT * p + lane] = slacks[taken, p]
                taken += 1
        ahead, chord, behind = hermite_weights(lanes.scalars)
        for j in range(n):
            here = load(lanes.point, j)
            value = add_scaled(here, load(lanes.tangent, j), ahead)
            value = add_scaled(value, load(lanes.last_point, j) - here, chord)
            store(work.trial, j, add_scaled(value, load(lanes.last_tangent, j), behind))
        direction = shared(terms.direction, 0)
        rate = constant(0.0) - scaled(direction, exponential(load(lanes.scalars, TRIAL)))
        first = _correct(terms, work, direction + rate, rate, np.int64(1))
        second = _correct(terms, work, direction + rate, rate, np.int64(2))
        measures = first, second, _length(terms.spreads, work.matrix, n + 1)
        ended += finish_step(lanes, control, measures, work.trial, work.matrix, z, ends)


@part
def _length(spreads: Real, matrix: Real, column: int) -> Any:
    total = constant(0.0)
    for j in range(len(spreads)):
        entry = load(matrix, j * (len(spreads) + 2) + column)
        total = total + square_modulus(scaled(entry, constant(spreads[j])))
    return root(total)


@part
def _correct(terms: Terms, work: Work, s: Any, rate: Any, sides: int) -> Any:
    """One Newton step; returns its length. ``rate`` is ds/dv, and the second side is -dz/dv."""
    trial, matrix, levels, slacks = work
    first, axes, n = terms.points.first, terms.points.axes, len(terms.spreads)
    zero = constant(0.0)
    for i in range(n):
        row, begins, ends = i * (n + 2), at(terms.offsets, i), at(terms.offsets, i + 1)
        highest = constant(-np.inf)
        for p in range(begins, ends):
            level = add_scaled(shared(terms.logarithms, p), s, load(slacks, p))
            for k in range(at(first, p), at(first, p + 1)):
                power = constant(terms.powers[np.uint64(k)])
                level = add_scaled(level, load(trial, at(axes, k)), power)
            store(levels, p, level)
            highest = larger(level, highest)
        # In a loop of their own, the exponentials overlap in the processor.
        for p in range(begins, ends):
            store(levels, p, exponential(load(levels, p) - highest))
        for j in range(n):
            store(matrix, row + j, zero)
        value = change = zero
        for p in range(begins, ends):
            term = load(levels, p)
            for k in range(at(first, p), at(first, p + 1)):
                slot, power = row + at(axes, k), constant(terms.powers[np.uint64(k)])
                store(matrix, slot, add_scaled(load(matrix, slot), term, power))
            value = value + term
            change = add_scaled(change, term, load(slacks, p))
        store(matrix, row + n, value)
        store(matrix, row + n + 1, change * rate)
    eliminate(matrix, n, n + 2, sides)
    for j in range(n):
        store(trial, j, load(trial, j) - load(matrix, j * (n + 2) + n))
    return _length(terms.spreads, matrix, n)
