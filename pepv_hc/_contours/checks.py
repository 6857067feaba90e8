"""Reading the numbers that define a contour."""

import cmath
import reprlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from pepv_hc._arrays import EPS
from pepv_hc._errors import InputError

Point = complex | Sequence[float]

# A contour fewer units of rounding across than this cannot hold distinct nodes.
_LEAST_ROUNDING_UNITS = 1024
# Beyond these sizes the squares of lengths overflow or vanish.
_SMALLEST, _LARGEST = 1e-150, 1e150


def shown(value: Any) -> str:
    """A short form of a user's value, on one line."""
    return " ".join(reprlib.repr(value).split())


def is_pair(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.shape == (2,)
    return isinstance(value, list | tuple) and len(value) == 2


def as_number(value: Any) -> complex | None:
    """A number or a pair (re, im) as a complex number, and anything else as None."""
    parts = list(value) if is_pair(value) else [value]
    if any(isinstance(part, str | bytes | bool) or getattr(part, "ndim", 0) for part in parts):
        return None
    try:
        numbers = [complex(part) for part in parts]
    except OverflowError:
        return complex("inf")
    except (TypeError, ValueError):
        return None
    if len(numbers) == 1:
        return numbers[0]
    real, imaginary = numbers
    return None if real.imag or imaginary.imag else complex(real.real, imaginary.real)


def point(value: Any, name: str) -> complex:
    number = as_number(value)
    if number is None or not cmath.isfinite(number):
        raise InputError(f"{name} must be a finite number or a pair (re, im), not {shown(value)}")
    return number


def length(value: Any, name: str) -> float:
    number = None if is_pair(value) else as_number(value)
    if number is None or number.imag or not 0 < number.real < np.inf:
        raise InputError(f"{name} must be a positive, finite real number, not {shown(value)}")
    return number.real


def check_size(name: str, narrowest: float, reach: float) -> None:
    """Refuse a contour that double precision cannot resolve at ``reach`` from the origin."""
    if reach > _LARGEST or narrowest < _SMALLEST:
        raise InputError(
            f"the {name}'s lengths must lie between {_SMALLEST:g} and {_LARGEST:g}; rescale z"
        )
    if narrowest < _LEAST_ROUNDING_UNITS * EPS * reach:
        raise InputError(
            f"the {name} is degenerate: {narrowest:.3g} is lost in rounding beside {reach:.3g}; "
            "enlarge it, or shift z in the problem"
        )
