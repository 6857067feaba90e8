"""The stand-in's predictor and corrector. They share no code with the package.

The homotopy is H = (target + t · slope) · monomials + t · products, from t = 1 to 0. A product of
linear forms is one equation of a start system. Points have unit length in each group of variables.
"""

from functools import cache

import numpy as np

SMALLEST_T, MOST_STEPS = 1e-13, 10_000


@cache
def compile_all():
    """Replace the functions below by compiled ones. The tiniest jobs are done sooner without."""
    from numba import njit

    for function in (size_of, linearise, solve, move, corrected, track_all):
        globals()[function.__name__] = njit(function, cache=True, error_model="numpy")


def size_of(value):
    return abs(value.real) + abs(value.imag)


def linearise(forms, homotopy, x, t, tangent, matrix):
    """Fill in [J | H], or [J | dH/dt] for a tangent. The last rows keep steps orthogonal to x."""
    rows, factors, groups = forms
    target, slope, plane_rows, planes = homotopy
    size = len(x)
    matrix[:] = 0
    for p in range(len(rows)):
        monomial = 1 + 0j
        for k in range(factors.shape[1]):
            j = factors[p, k]
            if j >= 0:
                monomial *= x[j]
        term = (target[p] + t * slope[p]) * monomial
        matrix[rows[p], size] += slope[p] * monomial if tangent else term
        for k in range(factors.shape[1]):
            j = factors[p, k]
            if j >= 0:
                matrix[rows[p], j] += term
    for j in range(size):
        inverse = 1 / x[j]
        for i in range(size):
            matrix[i, j] *= inverse
        matrix[size - 1 - groups[j], j] = x[j].conjugate()
    product, first = 1 + 0j, 0
    values = np.zeros(len(planes), np.complex128)
    for k in range(len(planes)):
        for j in range(size):
            values[k] += planes[k, j] * x[j]
        values[k] += 1e-100
        product *= values[k]
        if k + 1 == len(planes) or plane_rows[k + 1] != plane_rows[k]:
            matrix[plane_rows[k], size] += product if tangent else t * product
            for m in range(first, k + 1):
                others = t * product / values[m]
                for j in range(size):
                    matrix[plane_rows[k], j] += others * planes[m, j]
            product, first = 1 + 0j, k + 1


def solve(matrix, step):
    """Gaussian elimination on [A | b], with scaled rows; `step` becomes -A⁻¹ b."""
    size = len(step)
    for i in range(size):
        largest = 1e-300
        for j in range(size):
            largest = max(largest, size_of(matrix[i, j]))
        for j in range(size + 1):
            matrix[i, j] *= 1 / largest
    for k in range(size):
        pivot = k
        for i in range(k + 1, size):
            if size_of(matrix[i, k]) > size_of(matrix[pivot, k]):
                pivot = i
        inverse = 1 / matrix[pivot, k] if matrix[pivot, k] != 0 else 1e100 + 0j
        for j in range(k, size + 1):
            matrix[pivot, j], matrix[k, j] = matrix[k, j], matrix[pivot, j] * inverse
        for i in range(k + 1, size):
            for j in range(k + 1, size + 1):
                matrix[i, j] -= matrix[i, k] * matrix[k, j]
    for i in range(size - 1, -1, -1):
        step[i] = -matrix[i, size]
        for j in range(i + 1, size):
            step[i] -= matrix[i, j] * step[j]


def move(groups, x, step, length, result):
    """result = x + length · step, of unit length in each group and with no coordinate zero."""
    squares = np.zeros(len(x))
    for j in range(len(x)):
        result[j] = x[j] + length * step[j]
        squares[groups[j]] += result[j].real ** 2 + result[j].imag ** 2
    for j in range(len(x)):
        result[j] *= 1 / np.sqrt(squares[groups[j]])
        if size_of(result[j]) < 1e-60:
            result[j] = 1e-60


def corrected(forms, homotopy, y, t, matrix, step):
    """Whether Newton steps converge fast, in HomotopyContinuation.jl's weighted norm."""
    allowed = 0.02
    for _ in range(4):
        linearise(forms, homotopy, y, t, False, matrix)
        solve(matrix, step)
        weighted = plain = 0.0
        for j in range(len(y)):
            weighted += size_of(step[j]) / max(size_of(y[j]), 1e-4)
            plain += size_of(step[j])
        move(forms[2], y, step, 1.0, y)
        if plain < 1e-10:
            return True
        if not weighted < allowed:
            # Rounding has stopped it. The library would go on in extended precision.
            return plain < 1e-7 and weighted < 1e-6
        allowed = 0.05 * weighted
    return False


def track_all(forms, homotopy, points, longest, reached):
    """Move the points as far as they go, and write the t of each."""
    size, groups = points.shape[1], forms[2]
    matrix = np.zeros((size, size + 1), np.complex128)
    y, step = np.zeros(size, np.complex128), np.zeros(size, np.complex128)
    for path in range(len(points)):
        x, t, h = points[path], 1.0, longest
        move(groups, x, x, 0.0, x)
        for _ in range(MOST_STEPS * (3 if longest < 0.05 else 1)):  # As the bridge sets it.
            if t < SMALLEST_T or h < 1e-7 * t:
                break
            h = t if h > 0.99 * t else h
            move(groups, x, x, 0.0, y)
            for share in (0.5, 1.0):  # The midpoint rule.
                linearise(forms, homotopy, y, t - (share - 0.5) * h, True, matrix)
                solve(matrix, step)
                move(groups, x, step, -share * h, y)
            if corrected(forms, homotopy, y, t - h, matrix, step):
                move(groups, y, y, 0.0, x)
                t, h = t - h, min(1.6 * h, longest)
            else:
                h *= 0.4
        reached[path] = t
