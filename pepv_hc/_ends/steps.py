"""One step of Newton's method, in double or in extended precision.

Derivatives are taken in the logarithms of the coordinates, and each row is divided by the sum of
the moduli of its terms. Then no scaling of rows or variables changes the linear system. A point is
held twice over, as complex numbers and as rows of limbs; if those have no length, the precision is
double and the numbers count, and otherwise the limbs do. So the callers are written once.
In double precision the `Room` is None, and Numba then compiles none of the code that needs one.

Near a singular end the Jacobian has singular values as small as t, and a residual ρ above them
would throw the point a distance ρ² / t. A *damped* step adds ρ times a generic matrix to the
Jacobian, as Levenberg and Marquardt's method does, and still converges quadratically. In extended
precision it also ignores what is only rounding error in the residual. That would move the point
along a curve of near solutions at every step, and the curvature would keep the residual up.

A path may need extended precision only because t is below the rounding error of the coefficients.
If its Jacobian is well conditioned, a *mixed* step computes the residuals alone in extended
precision, as iterative refinement does, and spares the elimination in long numbers.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from pepv_hc._arrays import EPS, Complex, Ints, Real, phases
from pepv_hc._ends.exact import Model
from pepv_hc._ends.limb_elimination import eliminate_limbs
from pepv_hc._ends.limbs import (
    HEADROOM,
    ZERO,
    accumulate,
    add_product,
    assign,
    mantissa,
    normalise,
    scratch_length,
    shifted,
    value,
)
from pepv_hc._family.layout import Layout
from pepv_hc._kernels.jit import part, routine
from pepv_hc._kernels.scalar import eliminate, size_of

# The powers of one half, down to the first that is zero in double precision.
_HALVES = np.ldexp(1.0, -np.arange(1076))

# A Jacobian in double precision errs in the tangent by κ ε. Below this κ, that is less than 1 / κ,
# and so less than the distance between two paths.
_MIXED_CONDITION = EPS**-0.5
# Long numbers have three digits to spare, so their rounding errors stay below this share of the
# bound that a model states.
_ROUNDING_SHARE = 0.03


class Step(NamedTuple):
    """The input and output of a Newton step, and its workspace in double precision.

    Attributes
    ----------
    values, slopes : (terms,)
        The coefficients, and their derivatives in s.
    chart : (groups,)
        The coordinates that stay as they are.
    sides : (rows, m)
    solutions : (variables, 3 + m)
        J⁻¹ times the values, their derivatives in s, and the sides; then the factor by which each
        coordinate was multiplied.
    rows : (2, rows)
        The values over the sums of the moduli of their terms, and those sums.
    terms : (terms,)
        Their moduli, over the sum of their row.
    taken : (1,)
        How many Newton steps have been taken with this workspace.
    table, exponents : (monomials,)
        Each monomial is its entry of the table times two to its exponent.
    """

    values: Complex
    slopes: Complex
    chart: Ints
    sides: Complex
    solutions: Complex
    rows: Real
    terms: Real
    damping: Complex
    table: Complex
    matrix: Complex
    columns: Ints
    taken: Ints
    exponents: Ints


class Room(NamedTuple):
    """The coefficients in extended precision, and the workspace of a step with them.

    ``pivots`` gets the sizes of the pivots of the scaled Jacobian. A damped step ignores the parts
    of the residual that are below the ``floor``.
    """

    values: Ints
    table: Ints
    terms: Ints
    matrix: Ints
    sums: Ints
    spare: Ints
    work: Ints
    scales: Real
    swaps: Ints
    pivots: Real
    residuals: Complex
    floor: float


def workspace(model: Model, *, inverse: bool) -> tuple[Step, Room | None]:
    """The sides are the identity, for the ``inverse``, or else one generic vector."""
    layout, (terms, width) = model.layout, model.base_limbs.shape
    rows, size, monomials = len(layout.offsets) - 1, layout.groups[-1], len(layout.first) - 1
    generic = _generic_matrix(rows)
    sides = np.eye(rows, dtype=complex) if inverse else generic[:, :1].copy()
    count, length = rows + 2 + sides.shape[1], scratch_length(width)
    step = Step(
        model.base.copy(),
        np.zeros(terms, complex),
        layout.groups[1:] - 1,
        sides,
        np.zeros((size, 3 + sides.shape[1]), complex),
        np.zeros((2, rows)),
        np.zeros(terms),
        generic,
        np.zeros(monomials, complex),
        np.zeros((rows, count + 1), complex),
        np.zeros(size, np.int64),
        np.zeros(1, np.int64),
        np.zeros(monomials, np.int64),
    )
    if not width:
        return step, None
    shapes = (monomials, width), (terms, width), (rows, count, width), (count + 1, length + 1)
    table, products, matrix, sums = (np.zeros(shape, np.int64) for shape in shapes)
    spare, work = np.zeros((4, width), np.int64), np.zeros(length, np.int64)
    scales, pivots = np.zeros(rows), np.zeros(rows)
    by_row = scales, np.zeros(rows, np.int64), pivots, np.zeros(rows, complex)
    arrays = model.base_limbs.copy(), table, products, matrix, sums, spare, work, *by_row
    return step, Room(*arrays, float(_ROUNDING_SHARE * model.noise))


@cache
def _generic_matrix(rows: int) -> Complex:
    return phases(np.random.default_rng(0), rows, rows)


@part
def largest(numbers: Complex, count: int) -> float:
    """The largest size among so many, or infinity if any is NaN."""
    result = 0.0
    for k in range(count):
        size = size_of(numbers[k])
        if not size <= result:
            result = size if size > result else np.inf
    return result


@part
def copy_point(numbers: Complex, limbs: Ints, source: Complex, source_limbs: Ints) -> None:
    for j in range(len(numbers)):
        numbers[j] = source[j]
        for k in range(limbs.shape[1]):
            limbs[j, k] = source_limbs[j, k]


@routine
def multiply(numbers: Complex, limbs: Ints, j: int, log: complex, room: Room | None) -> None:
    """Multiply coordinate j by exp(log), with no loss if that is nearly one."""
    small = size_of(log) < 1e-4
    factor = log * (1 + log * (0.5 + log * (1 / 6))) if small else np.exp(log)
    if room is not None:
        assign(room.spare[0], 0j)
        assign(room.spare[1], factor)
        start = limbs[j] if small else room.spare[0]
        add_product(limbs[j], start, np.int64(1), limbs[j], room.spare[1], room.work)
        numbers[j] = value(limbs[j])
    else:
        numbers[j] = numbers[j] * factor + (numbers[j] if small else 0j)


@routine
def set_coefficients(model: Model, s: complex, t: Ints, step: Step, room: Room | None) -> None:
    """``t`` is exp(s) as limbs, or is empty if double precision gives it well enough."""
    factor, rate = np.exp(s), 1 + 0j
    for p in range(len(step.values)):
        if len(model.rates):
            rate, factor = model.rates[p], np.exp(s * model.rates[p])
        step.values[p] = model.base[p] + model.moving[p] * factor
        step.slopes[p] = model.moving[p] * factor * rate
    if room is not None:
        assign(room.spare[0], factor)
        exact, base, moving = t if len(t) else room.spare[0], model.base_limbs, model.moving_limbs
        for p in range(len(step.values)):
            add_product(room.values[p], base[p], np.int64(1), moving[p], exact, room.work)


@part
def set_columns(layout: Layout, step: Step) -> None:
    """The column of each variable. Those of the chart share one that is not used."""
    count, unused = 0, step.matrix.shape[1] - 1
    for g in range(len(step.chart)):
        for j in range(layout.groups[g], layout.groups[g + 1]):
            step.columns[j] = unused if j == step.chart[g] else count
            count += j != step.chart[g]
        for c in range(step.solutions.shape[1]):
            step.solutions[step.chart[g], c] = 0
        step.solutions[step.chart[g], -1] = 1


@part
def newton_step(
    layout: Layout, numbers: Complex, limbs: Ints, damped: bool, step: Step, room: Room | None
) -> None:
    """Move the point, and fill in the ``step``."""
    set_columns(layout, step)
    step.taken[0] += 1
    if room is not None:
        _extended_step(layout, numbers, limbs, damped, step, room)
    else:
        double_step(layout, numbers, damped, step.values[:0], step)


@part
def residual_of(step: Step) -> float:
    result = 0.0
    for residual in step.rows[0]:
        if not residual <= result:
            result = residual if residual > result else np.inf
    return result


@routine
def double_step(layout: Layout, point: Complex, damped: bool, given: Complex, step: Step) -> None:
    """``given`` is empty, or has better values of the scaled rows than double precision gives."""
    table, matrix, size, one = step.table, step.matrix, len(point), np.uint64(1)
    rows, width = len(matrix), matrix.shape[1] - 1
    # On a diverging path the monomials leave the range of a double long before the coordinates
    # do, so their binary exponents are kept apart.
    exponents = step.exponents
    for j in range(size):
        magnitude = abs(point[j].real) + abs(point[j].imag)
        exponents[j] = math.frexp(magnitude)[1] if magnitude else ZERO
        table[j] = point[j] * (math.ldexp(1.0, -exponents[j]) if magnitude else 0.0)
    table[size] = 1
    for k in range(len(layout.products)):
        left, right = np.uint64(layout.products[k, 0]), np.uint64(layout.products[k, 1])
        table[size + 1 + k] = table[left] * table[right]
        exponents[size + 1 + k] = exponents[left] + exponents[right]
    for i in range(rows):
        row, total, result, change, top = matrix[i], 0.0, 0j, 0j, ZERO
        for p in range(np.uint64(layout.offsets[i]), np.uint64(layout.offsets[i + 1])):
            if step.values[p] != 0:
                top = max(top, exponents[np.uint64(layout.monomials[p])])
        for c in range(width + 1):
            row[c] = 0
        for p in range(np.uint64(layout.offsets[i]), np.uint64(layout.offsets[i + 1])):
            m = np.uint64(layout.monomials[p])
            shift = _HALVES[np.uint64(min(max(top - exponents[m], 0), len(_HALVES) - 1))]
            monomial = complex(table[m].real * shift, table[m].imag * shift)
            term = step.values[p] * monomial
            step.terms[p] = size_of(term)
            total += size_of(term)
            result += term
            change += step.slopes[p] * monomial
            for e in range(np.uint64(layout.first[m]), np.uint64(layout.first[m + one])):
                column, power = np.uint64(step.columns[np.uint64(layout.axes[e])]), layout.powers[e]
                row[column] += complex(term.real * power, term.imag * power)
        # Near underflow the terms have lost digits, and the row is made NaN.
        scale = 1 / total if total > 1e-280 else np.nan
        step.rows[1, i] = math.ldexp(total, max(top, -len(_HALVES)))
        for p in range(np.uint64(layout.offsets[i]), np.uint64(layout.offsets[i + 1])):
            step.terms[p] *= scale
        row[rows], row[rows + 1] = result, change
        for c in range(rows + 2):
            row[c] = complex(row[c].real * scale, row[c].imag * scale)
        if len(given):
            row[rows] = given[i]
        step.rows[0, i] = size_of(row[rows])
        for c in range(step.sides.shape[1]):
            row[rows + 2 + c] = step.sides[i, c]
    if damped:
        residual = residual_of(step)
        for i in range(rows):
            for c in range(rows):
                matrix[i, c] += residual * step.damping[i, c]
    eliminate(matrix, width)
    for j in range(size):
        i = step.columns[j]
        if i < rows:
            for c in range(rows, width):
                step.solutions[j, c - rows] = matrix[i, c]
            step.solutions[j, -1] = 1 - matrix[i, rows]
            point[j] -= point[j] * matrix[i, rows]


@routine
def precise_residuals(layout: Layout, limbs: Ints, width: int, result: Complex, room: Room) -> None:
    """The values over the sums of the moduli of their terms, with rows cut to this width."""
    table, terms, size, plus = room.table, room.terms, len(limbs), np.int64(1)
    zero, total, work = room.spare[0, :width], room.spare[1], room.work[: width + 1 + 2 * HEADROOM]
    assign(zero, 0j)
    for j in range(size):
        for k in range(width):
            table[j, k] = limbs[j, k]
    assign(table[size], 1 + 0j)
    for k in range(len(layout.products)):
        left, right = table[layout.products[k, 0], :width], table[layout.products[k, 1], :width]
        add_product(table[size + 1 + k, :width], zero, plus, left, right, work)
    for i in range(len(layout.offsets) - 1):
        top, moduli = ZERO, 0.0
        for p in range(layout.offsets[i], layout.offsets[i + 1]):
            monomial = table[layout.monomials[p], :width]
            add_product(terms[p, :width], zero, plus, room.values[p, :width], monomial, work)
            top = max(top, terms[p, 0])
        for k in range(len(work)):
            work[k] = 0
        for p in range(layout.offsets[i], layout.offsets[i + 1]):
            accumulate(work, top + HEADROOM, terms[p, :width], plus)
            moduli += size_of(shifted(mantissa(terms[p, :width]), terms[p, 0] - top))
        normalise(total, work, np.int64(HEADROOM))
        result[i] = value(total) * (1 / moduli)


@part
def mixed_step(
    layout: Layout, numbers: Complex, limbs: Ints, damped: bool, step: Step, room: Room
) -> bool:
    """As `newton_step` in extended precision, with the Jacobian in double precision.

    If the condition number is too large for that, return false and leave the point as it is.
    """
    set_columns(layout, step)
    precise_residuals(layout, limbs, limbs.shape[1], room.residuals, room)
    for j in range(len(numbers)):
        numbers[j] = value(limbs[j])
    double_step(layout, numbers, damped, room.residuals, step)
    good = is_well_conditioned(step)
    for j in range(len(numbers)):
        if good:
            assign(room.spare[1], step.solutions[j, 0])
            add_product(limbs[j], limbs[j], np.int64(-1), limbs[j], room.spare[1], room.work)
        numbers[j] = value(limbs[j])
    for k in range(len(room.pivots)):
        room.pivots[k] = size_of(step.matrix[k, k])
    step.taken[0] += good
    return good


@part
def is_well_conditioned(step: Step) -> bool:
    """Whether double precision did, or would have done, for the Jacobian of the last step."""
    result = True
    for j in range(len(step.solutions)):
        result = result and size_of(step.solutions[j, 2]) < _MIXED_CONDITION
    return result


@part
def _extended_row(layout: Layout, i: int, step: Step, room: Room) -> None:
    """Row i of the matrix, over a power of the radix; and in ``room.scales``, one over its sum."""
    rows, plus, terms, spare = len(room.matrix), np.int64(1), room.terms, room.spare
    # The first entry of each sum is the power at which its limbs begin.
    sums, row = room.sums, room.matrix[i]
    for c in range(len(sums)):
        for k in range(sums.shape[1]):
            sums[c, k] = 0 if k else ZERO
    for p in range(layout.offsets[i], layout.offsets[i + 1]):
        m = layout.monomials[p]
        add_product(terms[p], spare[0], plus, room.values[p], room.table[m], room.work)
        sums[rows, 0] = max(sums[rows, 0], terms[p, 0] + HEADROOM)
        for e in range(layout.first[m], layout.first[m + 1]):
            c = step.columns[layout.axes[e]]
            sums[c, 0] = max(sums[c, 0], terms[p, 0] + HEADROOM)
    unit, total, change = sums[rows, 0] - HEADROOM, 0.0, 0j
    for p in range(layout.offsets[i], layout.offsets[i + 1]):
        m = layout.monomials[p]
        accumulate(sums[rows, 1:], sums[rows, 0], terms[p], plus)
        for e in range(layout.first[m], layout.first[m + 1]):
            c = step.columns[layout.axes[e]]
            accumulate(sums[c, 1:], sums[c, 0], terms[p], np.int64(layout.powers[e]))
        step.terms[p] = size_of(shifted(mantissa(terms[p]), terms[p, 0] - unit))
        total += step.terms[p]
        change += shifted(step.slopes[p] * mantissa(room.table[m]), room.table[m, 0] - unit)
    for p in range(layout.offsets[i], layout.offsets[i + 1]):
        step.terms[p] /= total
    for c in range(rows + 1):
        normalise(row[c], sums[c, 1:], sums[c, 0] - unit)
    assign(row[rows + 1], change)
    for c in range(step.sides.shape[1]):
        assign(row[rows + 2 + c], step.sides[i, c] * total)
    step.rows[0, i], room.scales[i] = size_of(value(row[rows])) / total, 1 / total
    step.rows[1, i] = shifted(total + 0j, unit).real


@routine
def _extended_step(
    layout: Layout, numbers: Complex, limbs: Ints, damped: bool, step: Step, room: Room
) -> None:
    table, matrix, spare, work = room.table, room.matrix, room.spare, room.work
    size, rows, plus = len(limbs), len(matrix), np.int64(1)
    assign(spare[0], 0j)
    copy_point(step.table[:size], table, numbers, limbs)
    assign(table[size], 1 + 0j)
    for k in range(len(layout.products)):
        left, right = table[layout.products[k, 0]], table[layout.products[k, 1]]
        add_product(table[size + 1 + k], spare[0], plus, left, right, work)
    for i in range(rows):
        _extended_row(layout, i, step, room)
    assign(spare[0], 1 + 0j)
    residual = residual_of(step)
    for i in range(rows if damped else 0):
        for c in range(rows):
            assign(spare[1], residual / room.scales[i] * step.damping[i, c])
            add_product(matrix[i, c], matrix[i, c], plus, spare[0], spare[1], work)
    floor = room.floor if damped else 0.0
    regular = eliminate_limbs(matrix, room.scales, room.swaps, floor, spare, work)
    for k in range(rows):
        room.pivots[k] = size_of(value(matrix[k, k])) * room.scales[k]
    assign(spare[0], 1 + 0j)
    for j in range(size):
        i = step.columns[j]
        if i < rows:
            for c in range(rows, matrix.shape[1]):
                step.solutions[j, c - rows] = value(matrix[i, c]) if regular else np.nan
            add_product(spare[1], spare[0], -plus, spare[0], matrix[i, rows], work)
            add_product(limbs[j], limbs[j], -plus, limbs[j], matrix[i, rows], work)
            step.solutions[j, -1], numbers[j] = value(spare[1]), value(limbs[j])
