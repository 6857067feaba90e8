"""Whether det T is lost in rounding: at one point, or for every z.

A problem is singular if det T(z) is no larger than its own error wherever it is tried. In double
precision that error is measured by computing the determinant twice with different roundings. Where
that leaves nothing, extended precision decides, and the error is what the input leaves open.
"""

import numpy as np
from flint import acb

from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._family.matrices import Factors, rescale
from pepv_hc._pairs.linear.extended import LARGEST_ORDER
from pepv_hc._pairs.linear.point import BalancedPoint, Linear, point_in
from pepv_hc._precision import working_precision

# A determinant that rounding changes by more than this share may as well be zero.
_NOISE = 1e-2
# With this share of rounding error, it has too few digits left to part zeros by.
LOST = 1e-4
# T can be singular to working precision all over a region that is tiny or huge, so it is also
# tried this many times further out and further in.
_FACTORS = 10.0 ** np.array([0, -1, 2, -4, 5, -8, 9, -14])
# Terms that are finite in double precision cancel by fewer bits than this, unless to zero.
_ZERO_BITS = 2048
# The accuracy of a precise determinant: enough to round it to a double.
_BITS = 64

CALLABLE_CANCELS = (
    "as by cancellation; a Python callable cannot be evaluated in higher precision, so give the "
    "functions as formulas, or in a form that does not cancel"
)


def is_singular(linear: Linear, region: Contour, rng: np.random.Generator) -> bool:
    center, radius = geometry.bounding_disc(region)
    for factor in _FACTORS:
        z = center + factor * complex(geometry.point(region, rng.random(1))[0] - center)
        point = BalancedPoint(linear, z, radius)
        if point.finite and determinant_noise(point, rng) < _NOISE:
            return False
    z = complex(geometry.point(region, rng.random(1))[0])
    value = precise_determinant(linear, z)
    return value is None or not input_noise(linear, z, value, rng) < _NOISE


def needs_extended_precision(point: BalancedPoint, rng: np.random.Generator) -> bool:
    """Whether det T has lost its digits here, although the input determines them."""
    if not point.finite or (value := precise_determinant(point.linear, point.z)) is None:
        return False
    scaling = np.log(point.rows).sum() + np.log(point.columns).sum()
    with working_precision(_BITS):
        log = complex(value.log())
    change = Factors(point.matrix_at(point.z)).log_det() - scaling - log
    error = min(float(np.nan_to_num(abs(np.expm1(change)), nan=1)), 1)
    return error > LOST and input_noise(point.linear, point.z, value, rng) < _NOISE * error


def is_lost(point: BalancedPoint, rng: np.random.Generator) -> bool:
    """Whether det T has lost its digits in double precision."""
    return point.finite and determinant_noise(point, rng) >= LOST


def lost_digits(linear: Linear, z: complex | None, radius: float, rng: np.random.Generator) -> str:
    """A clause on why det T is rounding error at z; empty if it is not."""
    if z is None or not (point := point_in(linear, z, radius)).finite:
        return ""
    if not linear.extended.formulas and (name := _noisy_function(point)):
        return f"{name} has lost its digits near {z:.6g}, {CALLABLE_CANCELS}"
    if not is_lost(point, rng):
        return ""
    clause = f"T is singular to working precision near {z:.6g}"
    return clause if linear.extended.formulas else f"{clause}, {CALLABLE_CANCELS}"


def _noisy_function(point: BalancedPoint) -> str | None:
    """The name of a function whose own rounding errors leave det T no digits here, if any."""
    functions, z = point.linear.functions, np.array([point.z])
    values = functions.values(z)[0]
    # Cancellation leaves a staircase, whose steps a very small circle may not reach.
    errors = np.fmax(*(functions.errors(z, point.scale * factor)[0] for factor in (1, 1e3)))
    log = Factors(point.balanced(values)).log_det()
    for k in np.flatnonzero(errors > LOST * np.abs(values)):
        other = values + errors * (np.arange(len(values)) == k)
        if not abs(Factors(point.balanced(other)).log_det() - log) < LOST:
            return functions.names[k]
    return None


def precise_determinant(linear: Linear, z: complex) -> acb | None:
    """None if it is zero, or extended precision is not available."""
    if linear.n > LARGEST_ORDER or not linear.extended.defined_at(z):
        return None
    found = linear.extended.determinant(acb(z), _BITS, most=_ZERO_BITS)
    return found[0] if found else None


def input_noise(linear: Linear, z: complex, value: acb, rng: np.random.Generator) -> float:
    """The share of this precise det T(z) that the input leaves open."""
    if (perturbation := linear.extended.perturbation(rng)) is None:
        return 0.0
    other = linear.extended.determinant(acb(z), _BITS, perturbation, _ZERO_BITS)
    with working_precision(_BITS):
        return abs(complex(other[0] / value) - 1) if other else np.inf


def determinant_noise(point: BalancedPoint, rng: np.random.Generator) -> float:
    """The share of det T that is rounding error, from two ways to compute it."""
    n, values = point.linear.n, point.linear.functions.values(np.array([point.z]))[0]
    # Scaling changes every rounding error, and the determinant by a known factor.
    common, (rows, columns) = rng.uniform(1, 2), rng.uniform(1, 2, (2, n))
    scaled = Factors(rescale(point.balanced(common * values), rows, columns)).log_det()
    change = (
        scaled - np.log(common * rows * columns).sum() - Factors(point.balanced(values)).log_det()
    )
    return float(np.nan_to_num(abs(np.expm1(change)), nan=np.inf))
