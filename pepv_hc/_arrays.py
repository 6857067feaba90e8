"""Names for the array types, and the few array helpers that every layer uses."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Complex = NDArray[np.complexfloating[Any, Any]]
Real = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

EPS = float(np.finfo(float).eps)
# Evaluating a row in floating point errs by a few roundings of its size.
ROUNDINGS = 4
ROUNDING = ROUNDINGS * EPS


def gaussian(rng: np.random.Generator, *shape: int) -> Complex:
    """Complex normal numbers of unit variance."""
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def phases(rng: np.random.Generator, *shape: int) -> Complex:
    """Random numbers of modulus one."""
    return np.exp(2j * np.pi * rng.random(shape))


def lengths(vectors: Any) -> Real:
    """Along the last axis, in one pass. The squares must not overflow."""
    flat = np.ascontiguousarray(vectors).view(float)
    return np.sqrt(np.vecdot(flat, flat))
