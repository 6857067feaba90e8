"""The three kinds of `Functions`: powers of z, expressions and Python callables."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from flint import acb, acb_poly

from pepv_hc._arrays import Complex
from pepv_hc._errors import InputError
from pepv_hc._expressions.arithmetic import Series, Shapes, Slopes, Texts, Values
from pepv_hc._expressions.balls import Balls, BallSeries
from pepv_hc._expressions.limits import MAX_DEGREE_IN_Z
from pepv_hc._expressions.tree import Forest

# The four-point rule errs by step**4 and rounding by eps/step: about 1e-12 in all.
_DIFFERENCE_STEP = 1e-4


def columns(values: list[Any], length: int) -> Complex:
    """(length, len(values)), from arrays of that length and scalars."""
    table = np.empty((length, len(values)), dtype=complex)
    for k, value in enumerate(values):
        table[:, k] = value
    return table


def _padded(series: list[Complex]) -> Complex:
    table = np.zeros((len(series), max(map(len, series))), dtype=complex)
    for row, coefficients in zip(table, series, strict=True):
        row[: len(coefficients)] = coefficients
    return table


def check_degree(degree: int) -> None:
    if degree > MAX_DEGREE_IN_Z:
        raise InputError(f"the degree in z is above the limit of {MAX_DEGREE_IN_Z}; lower it")


@dataclass(frozen=True)
class Powers:
    """φ_k = z^exponents[k]."""

    exponents: tuple[int, ...]
    symbol: str = "z"

    @property
    def names(self) -> tuple[str, ...]:
        return tuple({0: "1", 1: self.symbol}.get(k, f"{self.symbol}^{k}") for k in self.exponents)

    @property
    def entire(self) -> bool:
        return True

    def values(self, z: Complex) -> Complex:
        with np.errstate(all="ignore"):
            return np.asarray(z, dtype=complex)[:, None] ** np.array(self.exponents)

    def derivatives(self, z: Complex, scale: float) -> Complex:
        k = np.array(self.exponents)
        with np.errstate(all="ignore"):
            return k * np.asarray(z, dtype=complex)[:, None] ** np.maximum(k - 1, 0)

    def taylor(self, center: complex) -> Complex:
        series, wanted = {}, set(self.exponents)
        power = np.ones(1, dtype=complex)
        with np.errstate(all="ignore"):
            for k in range(max(wanted) + 1):
                if k in wanted:
                    series[k] = power
                power = np.convolve(power, [center, 1])
        return _padded([series[k] for k in self.exponents])

    def precise(self, z: acb) -> list[acb]:
        return [z**k for k in self.exponents]

    def precise_taylor(self, center: complex) -> list[acb_poly]:
        z = acb_poly([acb(center), 1])
        return [z**k for k in self.exponents]


class Formulas:
    """φ_k = the k-th root of a forest whose only symbol is z."""

    def __init__(self, forest: Forest, symbol: str) -> None:
        self.forest, self.symbol = forest, symbol
        with np.errstate(all="ignore"):
            shapes = forest.fold(Shapes())
        check_degree(max(shape.degree or 0 for shape in shapes))
        self.entire = all(shape.entire for shape in shapes)
        self._polynomial = all(shape.degree is not None for shape in shapes)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(text for text, _ in self.forest.fold(Texts()))

    def values(self, z: Complex) -> Complex:
        z = np.asarray(z, dtype=complex)
        with np.errstate(all="ignore"):
            return columns(self.forest.fold(Values({self.symbol: z})), len(z))

    def derivatives(self, z: Complex, scale: float) -> Complex:
        with np.errstate(all="ignore"):
            pairs = self.forest.fold(Slopes(np.asarray(z, dtype=complex)))
        return columns([0 if slope is None else slope for _, slope in pairs], len(z))

    def taylor(self, center: complex) -> Complex | None:
        if not self._polynomial:
            return None
        with np.errstate(all="ignore"):
            return _padded(self.forest.fold(Series(center)))

    def precise(self, z: acb) -> list[acb]:
        return self.forest.fold(Balls({self.symbol: z}))

    def precise_taylor(self, center: complex) -> list[acb_poly] | None:
        return self.forest.fold(BallSeries(center)) if self._polynomial else None


@dataclass(frozen=True)
class Callables:
    """φ_k = a black box.

    Each is called on one number at a time. Whether a function is vectorised cannot be told from
    its output: one that sums over an array of its own would give a wrong constant.
    """

    functions: tuple[Callable[[Any], Any], ...]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(f"functions[{k}]" for k in range(len(self.functions)))

    @property
    def entire(self) -> bool:
        return False

    def values(self, z: Complex) -> Complex:
        points = np.asarray(z, dtype=complex).tolist()
        with np.errstate(all="ignore"):
            values = [[self._at(k, p) for p in points] for k in range(len(self.functions))]
        return columns(values, len(points))

    def derivatives(self, z: Complex, scale: float) -> Complex:
        step = _DIFFERENCE_STEP * scale
        east, west, north, south = (self.values(z + step * turn) for turn in (1, -1, 1j, -1j))
        with np.errstate(all="ignore"):
            return (east - west - 1j * (north - south)) / (4 * step)

    def taylor(self, center: complex) -> None:
        return None

    def precise(self, z: acb) -> None:
        return None

    def precise_taylor(self, center: complex) -> None:
        return None

    def _at(self, k: int, z: complex) -> complex:
        try:
            try:
                value = self.functions[k](z)
            except (TypeError, AttributeError, IndexError):
                with warnings.catch_warnings():  # Perhaps it takes arrays only.
                    warnings.simplefilter("error", np.exceptions.ComplexWarning)
                    value = self.functions[k](np.array([z]))
        except (ArithmeticError, ValueError):
            return complex(np.nan, np.nan)
        except (TypeError, np.exceptions.ComplexWarning) as error:
            raise InputError(
                f"functions[{k}] does not take one complex number; "
                "write it with cmath or numpy, not math"
            ) from error
        try:
            return complex(value.item() if isinstance(value, np.ndarray) else value)
        except OverflowError:
            return complex(np.nan, np.nan)
        except (TypeError, ValueError):
            raise InputError(
                f"functions[{k}] must return one number for each z, not a {type(value).__name__}"
            ) from None
