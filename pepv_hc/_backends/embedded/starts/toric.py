"""The kernel that follows the polyhedral homotopy from a mixed cell to the start system.

In the logarithms z of the variables, equation i is Σ c_p exp(p·z + s·slack_p) over its points p.
The slack is zero on the cell's pair and positive elsewhere, so s = -∞ gives binomials and s = 0
the start system. Slacks span orders of magnitude, and a term comes in when s is near -1/slack.
With the largest slack 1 and s = 1 - exp(v), every term takes about the same stretch of v to do so.

A change of z is measured by how much it changes the ratio of any two terms of an equation, so all
thresholds are relative and suit any degree.
"""

from typing import NamedTuple

import numpy as np

from pepv_hc._arrays import Bools, Complex, Ints, Real
from pepv_hc._backends.embedded.starts.points import SparsePoints
from pepv_hc._kernels.jit import kernel, part

# A term this many e-folds below the largest is lost in rounding.
_NEGLIGIBLE = 37.0
# A term comes in over about three units of v, so no step can pass over one.
_LONGEST_STEP = 1.0
# A step this short no longer changes v, which stays below 50.
_SHORTEST_STEP = 1e-13
# Paths take about a hundred steps; one that takes this many is stuck.
_MAX_STEPS = 20_000
# A step is refused when its error is this many times the aim.
_REFUSAL = 4.0
# Corrections this small may be rounding, so they need not contract; the next would be its square.
_CONVERGED = 1e-9
_FINAL_CORRECTIONS = 6


class Terms(NamedTuple):
    """The start system: nonnegative exponents, where each equation starts, and coefficients."""

    points: SparsePoints
    offsets: Ints
    coefficients: Complex


class Work(NamedTuple):
    """Scratch space: (n, n + 2), (n,), (terms,) and (4, n)."""

    matrix: Complex
    units: Complex
    levels: Real
    vectors: Complex


@kernel
def follow(terms: Terms, slacks: Real, z: Complex, aim: float, work: Work, arrived: Bools) -> None:
    """Carry the binomial solutions z (paths, n) to s = 0, in place. Slacks are (paths, terms).

    ``aim`` is the size that a step's first correction should have, and also the ratio of its
    second to its first.
    """
    for path in range(len(z)):
        arrived[path] = _follow_path(terms, slacks[path], z[path], aim, work)


@part
def _follow_path(terms: Terms, slack: Real, z: Complex, aim: float, work: Work) -> bool:
    n = len(z)
    trial, tangent = work.vectors[0], work.vectors[1]
    square, cube = work.vectors[2], work.vectors[3]
    least = 1.0
    for value in slack:
        if 0 < value < least:
            least = value
    for j in range(n):
        tangent[j] = square[j] = cube[j] = 0
    v, step = np.log1p(_NEGLIGIBLE / least), _LONGEST_STEP / 2

    for _ in range(_MAX_STEPS):
        h = -step if step < v else -v
        for j in range(n):
            trial[j] = z[j] + h * (tangent[j] + h * (square[j] + h * cube[j]))
        error = first = _correct(terms, slack, trial, v + h, work)
        if _CONVERGED < first <= _REFUSAL * aim:
            second = _correct(terms, slack, trial, v + h, work)
            if not second <= _CONVERGED and not second <= first * first:
                error = second / first
        if not error <= _REFUSAL * aim:
            step = -h / 2
            if step < _SHORTEST_STEP:
                return False
            continue

        # The cubic that has the values and tangents at both ends of this step predicts the next.
        for j in range(n):
            chord, ahead = (trial[j] - z[j]) * (1 / h), work.matrix[j, n + 1]
            square[j] = (2 * ahead + tangent[j] - 3 * chord) * (1 / h)
            cube[j] = (ahead + tangent[j] - 2 * chord) * (1 / (h * h))
            z[j], tangent[j] = trial[j], ahead
        v += h
        if v == 0:
            return _polish(terms, slack, z, work)
        step = -h * (2.0 if 16 * error < aim else np.sqrt(np.sqrt(aim / error)))
        if step > _LONGEST_STEP:
            step = _LONGEST_STEP
    return False


@part
def _polish(terms: Terms, slack: Real, z: Complex, work: Work) -> bool:
    left = _FINAL_CORRECTIONS
    while left and not _correct(terms, slack, z, 0.0, work) <= _CONVERGED:
        left -= 1
    return left > 0


@part
def _correct(terms: Terms, slack: Real, z: Complex, v: float, work: Work) -> float:
    """One Newton step; returns its size. The last column of the matrix is left as dz/dv."""
    n, points, matrix = len(z), terms.points, work.matrix
    _linearise(terms, slack, z, v, work)
    _eliminate(matrix)
    largest = 0.0
    for i in range(n):
        z[i] += matrix[i, n]
        base = 0j
        for p in range(terms.offsets[i], terms.offsets[i + 1]):
            change = 0j
            for k in range(points.first[p], points.first[p + 1]):
                change += points.values[k] * matrix[points.axes[k], n]
            if p == terms.offsets[i]:
                base = change
            size = _squared(change - base)
            if not size < np.inf:
                return np.inf
            if size > largest:
                largest = size
    return np.sqrt(largest)


@part
def _linearise(terms: Terms, slack: Real, z: Complex, v: float, work: Work) -> None:
    """Fill the matrix with [dH/dz, -H, -dH/dv], each row divided by its largest term."""
    n, points, matrix, levels = len(z), terms.points, work.matrix, work.levels
    s = -np.expm1(v)
    for j in range(n):
        work.units[j] = complex(np.cos(z[j].imag), np.sin(z[j].imag))
    for i in range(n):
        highest = -np.inf
        for p in range(terms.offsets[i], terms.offsets[i + 1]):
            level = s * slack[p]
            for k in range(points.first[p], points.first[p + 1]):
                level += points.values[k] * z[points.axes[k]].real
            levels[p] = level
            if level > highest:
                highest = level
        for j in range(n + 2):
            matrix[i, j] = 0
        for p in range(terms.offsets[i], terms.offsets[i + 1]):
            if levels[p] < highest - _NEGLIGIBLE:
                continue
            term = terms.coefficients[p] * np.exp(levels[p] - highest)
            for k in range(points.first[p], points.first[p + 1]):
                factor, power = work.units[points.axes[k]], points.values[k]
                while power > 1:
                    if power & 1:
                        term *= factor
                    factor *= factor
                    power >>= 1
                term *= factor
            for k in range(points.first[p], points.first[p + 1]):
                matrix[i, points.axes[k]] += points.values[k] * term
            matrix[i, n] -= term
            matrix[i, n + 1] += (1 - s) * slack[p] * term


@part
def _eliminate(matrix: Complex) -> None:
    """Solve for the last two columns in place, with partial pivoting."""
    n = len(matrix)
    for k in range(n):
        best = k
        for i in range(k + 1, n):
            if _squared(matrix[i, k]) > _squared(matrix[best, k]):
                best = i
        # Complex division would raise at a zero pivot; this gives NaN, and the step is refused.
        inverse = matrix[best, k].conjugate() * (1 / _squared(matrix[best, k]))
        for j in range(k, n + 2):
            value = matrix[best, j]
            matrix[best, j] = matrix[k, j]
            matrix[k, j] = value * inverse
        for i in range(k + 1, n):
            factor = matrix[i, k]
            if factor != 0:
                for j in range(k + 1, n + 2):
                    matrix[i, j] -= factor * matrix[k, j]
    for k in range(n - 1, 0, -1):
        for i in range(k):
            matrix[i, n] -= matrix[i, k] * matrix[k, n]
            matrix[i, n + 1] -= matrix[i, k] * matrix[k, n + 1]


@part
def _squared(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag
