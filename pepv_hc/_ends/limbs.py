"""Complex floating-point numbers of any length, for kernels.

FLINT's numbers cannot enter a kernel, and from Python a Newton step with them takes twenty times as
long. A number here is a row of integers (e, a_0, b_0, a_1, b_1, ...) that stands for
Σ (a_k + i b_k) R^(e - k), with R = 2^28 and |a_k|, |b_k| ≤ R / 2. Hundreds of products of such
limbs add up in 64 bits, so carries wait until the end of an operation.
"""

import math

import numpy as np
from flint import acb, arb

from pepv_hc._arrays import Complex, Ints, Real
from pepv_hc._kernels.jit import kernel, part, routine

BITS = 28
_RADIX = float(2**BITS)
# The exponent of zero: below all others, and safe to add to itself.
ZERO = -(2**40)
# Limbs of room above a sum, for its carries.
HEADROOM = 2
# The powers of R that a double holds.
_RANGE = 36
_POWERS = _RADIX ** np.arange(-_RANGE, _RANGE + 1)


def width_for(digits: int) -> int:
    """The length of a row whose rounding errors stay below 10^-digits. Its first limb may be 1."""
    return 3 + 2 * math.ceil((digits * math.log2(10) + 10) / BITS)


@part
def normalise(result: Ints, work: Ints, top: int) -> None:
    """Round limbs of any size, which have no exponent before them and begin at R^top."""
    real = imag = 0
    first, one = len(work), np.uint64(1)
    for k in range(len(work) - 2, -1, -2):
        p = np.uint64(k)  # An unsigned index spares Numba's test for a negative one.
        a, b = work[p] + real, work[p + one] + imag
        real, imag = (a + (1 << (BITS - 1))) >> BITS, (b + (1 << (BITS - 1))) >> BITS
        work[p], work[p + one] = a - (real << BITS), b - (imag << BITS)
        if work[p] | work[p + one]:
            first = k
    result[0] = top - first // 2 if first < len(work) else ZERO
    for k in range(len(result) - 1):
        result[np.uint64(1 + k)] = work[np.uint64(first + k)] if first + k < len(work) else 0


@part
def accumulate(work: Ints, top: int, a: Ints, factor: int) -> None:
    """Add a small whole multiple of a number to limbs that begin at R^top."""
    offset = 2 * (top - a[0])
    for k in range(min(len(a) - 1, len(work) - offset)):
        work[np.uint64(offset + k)] += factor * a[np.uint64(1 + k)]


@routine
def add_product(result: Ints, start: Ints, sign: int, a: Ints, b: Ints, work: Ints) -> None:
    """result = start + sign · a · b. They may be the same rows. ``work`` is `scratch`."""
    top = max(start[0], a[0] + b[0]) + HEADROOM
    offset, count = top - a[0] - b[0], len(a) // 2
    for k in range(len(work)):
        work[k] = 0
    for k in range(min(count + 1, len(work) // 2 - offset)):
        real = imag = 0
        for i in range(max(k - count + 1, 0), min(k + 1, count)):
            p, q, one = np.uint64(2 * i + 1), np.uint64(2 * (k - i) + 1), np.uint64(1)
            real += a[p] * b[q] - a[p + one] * b[q + one]
            imag += a[p] * b[q + one] + a[p + one] * b[q]
        place = np.uint64(2 * (offset + k))
        work[place], work[place + np.uint64(1)] = sign * real, sign * imag
    accumulate(work, top, start, 1)
    normalise(result, work, top)


@part
def mantissa(a: Ints) -> complex:
    """The number over R^e."""
    real = imag = 0.0
    for k in range(min(len(a) - 2, 7), 0, -2):
        real, imag = real * (1 / _RADIX) + a[k], imag * (1 / _RADIX) + a[k + 1]
    return complex(real, imag)


@part
def shifted(number: complex, limbs: int) -> complex:
    """The number times R^limbs."""
    half = _POWERS[_RANGE + min(max(limbs >> 1, -_RANGE), _RANGE)]
    rest = _POWERS[_RANGE + min(max(limbs - (limbs >> 1), -_RANGE), _RANGE)]
    return complex(number.real * half * rest, number.imag * half * rest)


@part
def value(a: Ints) -> complex:
    return shifted(mantissa(a), a[0])


@routine
def assign(result: Ints, number: complex) -> None:
    """One that is not finite becomes zero."""
    size = max(abs(number.real), abs(number.imag))
    if not (size > 0 and abs(number.real) < np.inf and abs(number.imag) < np.inf):
        number, exponent = 0j, 0
        result[0] = ZERO
    else:
        result[0] = exponent = math.frexp(size)[1] // BITS
    number = shifted(number, -exponent)
    real, imag = number.real, number.imag
    for k in range(1, len(result), 2):
        result[k], result[k + 1] = np.rint(real), np.rint(imag)
        real, imag = (real - result[k]) * _RADIX, (imag - result[k + 1]) * _RADIX


@part
def invert(result: Ints, a: Ints, spare: Ints, work: Ints) -> None:
    """A number that is not zero, by Newton's method. ``spare`` is two rows."""
    m = mantissa(a)
    assign(result, m.conjugate() * (1 / (m.real**2 + m.imag**2)))
    result[0] -= a[0]
    assign(spare[0], 1 + 0j)
    bits = 48
    while bits < BITS * (len(a) // 2):
        add_product(spare[1], spare[0], -1, a, result, work)
        add_product(result, result, 1, result, spare[1], work)
        bits *= 2


def scratch_length(width: int) -> int:
    return width + 1 + 2 * HEADROOM


@kernel("converts to extended precision")
def _convert(numbers: Complex, rows: Ints, to_rows: bool) -> None:
    for k in range(len(rows)):
        if to_rows:
            assign(rows[k], numbers[k])
        else:
            numbers[k] = mantissa(rows[k])


def widened(points: Complex | Ints, width: int) -> Ints:
    """(..., width) rows, from complex numbers or from rows of any width."""
    if points.dtype == complex:
        rows = np.empty((points.size, width), np.int64)
        _convert(points.flatten(), rows, True)
        return rows.reshape(*points.shape, width)
    rows = np.zeros((*points.shape[:-1], width), np.int64)
    rows[..., : points.shape[-1]] = points[..., :width]
    return rows


def _mantissas(rows: Ints) -> Complex:
    numbers = np.empty(rows.shape[:-1], complex)
    _convert(numbers.reshape(-1), np.array(rows, order="C").reshape(-1, rows.shape[-1]), False)
    return numbers


@np.errstate(all="ignore")
def logarithms(points: Complex | Ints) -> Complex:
    """These exist where the numbers themselves are beyond the range of a double."""
    if points.dtype == complex:
        return np.log(points)
    return np.log(_mantissas(points)) + points[..., 0] * math.log(_RADIX)  # type: ignore[arg-type]


@kernel("compares points in extended precision")
def _gaps(a: Ints, b: Ints, gaps: Real, work: Ints, gap: Ints) -> None:
    for k in range(len(a)):
        top = max(a[k, 0], b[k, 0]) + HEADROOM
        work[:] = 0
        accumulate(work, top, a[k], np.int64(1))
        accumulate(work, top, b[k], np.int64(-1))
        normalise(gap, work, top)
        gap[0] -= a[k, 0]
        gaps[k] = abs(value(gap)) / abs(mantissa(a[k]))


@np.errstate(all="ignore")
def relative_gaps(a: Complex | Ints, b: Complex | Ints) -> Real:
    """|a - b| / |a|, for two arrays of one kind."""
    if a.dtype == complex:
        return np.abs(a - b) / np.abs(a)
    gaps = np.empty(a.shape[:-1])
    if gaps.size:
        rows = (np.array(x, order="C").reshape(-1, a.shape[-1]) for x in (a, b))
        room = (np.empty(n, np.int64) for n in (scratch_length(a.shape[-1]), a.shape[-1]))
        _gaps(*rows, gaps.reshape(-1), *room)
    return gaps


def to_balls(rows: Ints) -> np.ndarray:
    """As FLINT's numbers, at the working precision."""
    count = rows.shape[-1] // 2
    flat = rows.reshape(-1, rows.shape[-1])
    places = np.array([1 << BITS * k for k in reversed(range(count))], dtype=object)
    parts = (flat[:, k::2].astype(object) @ places for k in (1, 2))
    shifts = (BITS * (np.maximum(flat[:, 0], -(2**20)) - count + 1)).tolist()
    balls = [acb(arb((a, e)), arb((b, e))).mid() for a, b, e in zip(*parts, shifts, strict=True)]
    return np.array(balls, dtype=object).reshape(rows.shape[:-1])


def from_balls(balls: list[acb], width: int) -> Ints:
    """The midpoints, as (len(balls), width) rows."""
    count, half = width // 2, 1 << (BITS - 1)
    # Adding R / 2 to every limb makes them all digits.
    bias = sum(half << BITS * k for k in range(count))
    rows = np.zeros((len(balls), width), np.int64)
    rows[:, 0] = ZERO
    for row, ball in zip(rows, balls, strict=True):
        parts = [tuple(map(int, x.mid().man_exp())) for x in (ball.real, ball.imag)]
        if sizes := [m.bit_length() + e for m, e in parts if m]:
            row[0] = top = (max(sizes) + 1) // BITS
            for k, (m, e) in enumerate(parts, 1):
                shift = e - BITS * (top - count + 1)
                whole = (m << shift if shift >= 0 else m >> -shift) + bias
                row[k::2] = [(whole >> BITS * i) % 2**BITS - half for i in reversed(range(count))]
    return rows
