"""Functions of z on a disc as polynomials, to as many digits as the endgame asks for.

A function that is analytic on a disc is the sum of its Taylor series there. The discrete Fourier
transform of its values on the rim gives the coefficients, in ball arithmetic, with an error as
large as the terms that were cut off. The nodes are doubled until the upper half of the coefficients
is below the accuracy that is wanted. That never happens if the disc holds a singularity.

A Python callable has only the digits of a double, and so has a function near a pole that has been
cleared, whose place is rounded. Its polynomial is taken as exact, and whoever uses it must allow
for `Series.noise` afterwards.
"""

from dataclasses import dataclass

import numpy as np
from flint import acb, acb_poly, arb, fmpq

from pepv_hc._arrays import ROUNDING, Real
from pepv_hc._ends.exact import bits_for
from pepv_hc._family.family import Functions
from pepv_hc._precision import working_precision

# Beyond the last, a smaller disc is cheaper than a longer polynomial.
_NODES = (32, 64, 128, 256, 512)


@dataclass(frozen=True)
class Series:
    """Polynomials in w = (z - ``center``) / ``unit`` that stand for the functions where |w| ≤ 1.

    Attributes
    ----------
    digits
        To which they do, relative to the size of each function on the rim.
    noise : (functions,)
        From double precision, a bound on the error of each polynomial. Otherwise it is None.
    """

    center: complex
    unit: float
    polynomials: list[acb_poly]
    digits: float
    noise: Real | None = None


def taylor_series(
    functions: Functions, center: complex, radius: float, digits: int
) -> Series | None:
    """None if there are no such digits, or the series converge too slowly or not at all."""
    with working_precision(bits_for(2 * digits)):
        for nodes in _NODES:
            rim = (acb(fmpq(2 * k, nodes)).exp_pi_i() * radius + center for k in range(nodes))
            rows = [functions.precise(z) for z in rim]
            if not all(row and all(value.is_finite() for value in row) for row in rows):
                return None
            series = [_truncated(list(column), digits) for column in zip(*rows, strict=True)]
            if len(found := [p for p in series if p is not None]) == len(series):
                return Series(center, radius, found, digits)
    return None


def _truncated(values: list[acb], digits: int) -> acb_poly | None:
    """A coefficient that is below the accuracy holds zero, and so does a sum that cancels to it."""
    coefficients = [c / len(values) for c in acb.dft(values)]
    sizes = [c.abs_upper() for c in coefficients]
    tolerance, tail = max(sizes) * arb(10) ** -digits, max(sizes[len(sizes) // 2 :])
    if not tail <= tolerance.upper():
        return None
    degree = max((k for k, size in enumerate(sizes) if size > tolerance), default=0)
    aliasing = acb(arb(0, tail), arb(0, tail))
    return acb_poly([c + aliasing for c in coefficients[: degree + 1]])


def noisy_series(functions: Functions, center: complex, radius: float) -> Series | None:
    """From the values in double precision."""
    for nodes in _NODES:
        z = center + radius * np.exp(2j * np.pi * np.arange(nodes) / nodes)
        values = functions.values(z)
        if not np.isfinite(values).all():
            return None
        coefficients = np.fft.fft(values, axis=0) / nodes
        # The nodes are rounded too, which a function that varies fast shows in its values.
        slopes = np.abs(np.diff(values, axis=0)).max(axis=0) / abs(z[1] - z[0])
        noise = functions.errors(z[:: nodes // 4], radius).max(axis=0)
        noise += ROUNDING * (np.abs(values).max(axis=0) + slopes * (abs(center) + radius))
        if (np.abs(coefficients[nodes // 2 :]) <= noise).all():
            kept = np.where(np.abs(coefficients) > noise, coefficients, 0)
            polynomials = [acb_poly(column) for column in kept.T.tolist()]
            return Series(center, radius, polynomials, np.inf, noise)
    return None
