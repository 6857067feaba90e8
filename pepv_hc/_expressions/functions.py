"""The three kinds of `Functions`: powers of z, expressions and Python callables."""

import cmath
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from flint import acb, acb_poly

from pepv_hc._arrays import EPS, Bools, Complex, Real
from pepv_hc._errors import InputError
from pepv_hc._expressions.arithmetic import Series, Shapes, Texts, Values
from pepv_hc._expressions.balls import Balls, BallSeries
from pepv_hc._expressions.constants import with_constants_evaluated
from pepv_hc._expressions.jets import Jets
from pepv_hc._expressions.limits import MAX_DEGREE_IN_Z
from pepv_hc._expressions.rounding import rounded
from pepv_hc._expressions.running_errors import RunningErrors, is_stable
from pepv_hc._expressions.singularities import Kind, singular_sets
from pepv_hc._expressions.tree import Forest, Node
from pepv_hc._lazy import cached_property

# The four-point rule errs by step**4 and rounding by eps/step: about 1e-12 in all.
_DIFFERENCE_STEP = 1e-4
# On so small a circle the fourth and higher powers are below rounding, and what is left is noise.
_NOISE_POINTS, _NOISE_STEP = 8, 1e-7
# Derivatives steer Newton's method and enter error bounds, for which ten digits are plenty.
_SLOPE_TOLERANCE = 1e-10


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

    def precise_derivatives(self, z: acb) -> list[acb]:
        return [k * z ** max(k - 1, 0) for k in self.exponents]

    def errors(self, z: Complex, scale: float) -> Real:
        return EPS * np.array(self.exponents) * np.abs(self.values(z))

    def numbers(self) -> list[Fraction]:
        return []

    def singularities(self) -> list["Singularity"]:
        return []

    def precise_taylor(self, center: complex) -> list[acb_poly]:
        z = acb_poly([acb(center), 1])
        return [z**k for k in self.exponents]


class Formulas:
    """φ_k = the k-th root of a forest whose only symbol is z.

    They are evaluated in double precision with a running error bound, and again in ball arithmetic
    at the points where that bound shows one to have lost its digits.
    """

    def __init__(self, forest: Forest, symbol: str) -> None:
        self.forest, self.symbol = forest, symbol
        self._evaluated = with_constants_evaluated(forest)
        with np.errstate(all="ignore"):
            shapes = self._evaluated.fold(Shapes())
        check_degree(max(shape.degree or 0 for shape in shapes))
        self.entire = all(shape.entire for shape in shapes)
        self._polynomial = all(shape.degree is not None for shape in shapes)
        self._stable = is_stable(self._evaluated)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(text for text, _ in self.forest.fold(Texts()))

    def values(self, z: Complex) -> Complex:
        z = np.asarray(z, dtype=complex)
        if self._stable and (plain := self._within_range(Values({self.symbol: z}))):
            values = columns(plain, len(z))
            if (rows := ~((values != 0) & np.isfinite(values)).all(axis=1)).any():
                values[rows] = self._values_and_errors(z[rows])[0]
            return values
        return self._values_and_errors(z)[0]

    def errors(self, z: Complex, scale: float) -> Real:
        return self._values_and_errors(np.asarray(z, dtype=complex))[1]

    def derivatives(self, z: Complex, scale: float) -> Complex:
        z = np.asarray(z, dtype=complex)
        if not (self._stable and (plain := self._within_range(Jets(Values({self.symbol: z}))))):
            return self._bounded_slopes(z, scale)
        values, slopes = (
            columns([jet.value for jet in plain], len(z)),
            _slope_columns(plain, len(z)),
        )
        # At a multiple zero both vanish by rounding, and the value is worked out again.
        if (rows := ~(((values != 0) | (slopes != 0)) & np.isfinite(slopes)).all(axis=1)).any():
            slopes[rows] = self._bounded_slopes(z[rows], scale)
        return slopes

    def _bounded_slopes(self, z: Complex, scale: float) -> Complex:
        with np.errstate(all="ignore"):
            jets = self._evaluated.fold(Jets(RunningErrors(z)))
            values, value_errors = _with_errors([jet.value for jet in jets], len(z))
            slopes, errors = _with_errors([jet.slopes.get(0, (0, 0)) for jet in jets], len(z))
            size = np.abs(slopes) + (np.abs(values) - value_errors) / (np.abs(z) + scale)[:, None]
            lost = ~(errors <= _SLOPE_TOLERANCE * size)
        self._recompute(z, slopes, errors, lost, slope=True)
        return slopes

    def taylor(self, center: complex) -> Complex | None:
        if not self._polynomial:
            return None
        with np.errstate(all="ignore"):
            return _padded(self._evaluated.fold(Series(center)))

    def precise(self, z: acb) -> list[acb]:
        return self._evaluated.fold(Balls({self.symbol: z}))

    def precise_derivatives(self, z: acb) -> list[acb]:
        jets = self._evaluated.fold(Jets(Balls({self.symbol: z})))
        return [jet.slopes.get(0, acb(0)) for jet in jets]

    def precise_taylor(self, center: complex) -> list[acb_poly] | None:
        return self._evaluated.fold(BallSeries(center)) if self._polynomial else None

    def numbers(self) -> list[Fraction]:
        values = (node.value for node in self.forest.nodes if node.kind == "number")
        return [value for value in values if isinstance(value, Fraction)]

    def singularities(self) -> list["Singularity"]:
        return [
            Singularity(kind, self._part(node).names[0], self._part(locus))
            for kind, node, locus in singular_sets(self.forest)
        ]

    def _part(self, root: Node) -> "Formulas":
        return Formulas(Forest.of([root]), self.symbol)

    @cached_property
    def _singly(self) -> list["Formulas"]:
        return [self._part(root) for root in self.forest.roots]

    def _within_range(self, arithmetic: Any) -> list[Any] | None:
        """The roots, unless something overflows or underflows on the way."""
        try:
            with np.errstate(all="raise"):
                return self._evaluated.fold(arithmetic)
        except FloatingPointError:
            return None

    def _values_and_errors(self, z: Complex) -> tuple[Complex, Real]:
        running = RunningErrors(z)
        with np.errstate(all="ignore"):
            values, errors = _with_errors(self._evaluated.fold(running), len(z))
            sizes = np.abs(values)
            lost = ~(errors <= running.tolerance * sizes)
            if lost.any():  # An error that the rounding of z could cause is no loss.
                rows = lost.any(axis=1)
                jets = self._evaluated.fold(Jets(Values({self.symbol: z[rows]})))
                sizes[rows] += np.abs(z[rows, None] * _slope_columns(jets, rows.sum()))
                lost &= ~(errors <= running.tolerance * sizes)
        self._recompute(z, values, errors, lost | ~np.isfinite(errors), slope=False)
        return values, errors

    def _recompute(
        self, z: Complex, table: Complex, errors: Real, lost: Bools, slope: bool
    ) -> None:
        """In place. An entry that balls do not decide, as at a pole, is left as it is."""
        for i, k in np.argwhere(lost & np.isfinite(z)[:, None]):
            one = self._singly[k]
            value = rounded(
                partial(_first, one.precise_derivatives if slope else one.precise, z[i])
            )
            if not cmath.isnan(value):
                table[i, k], errors[i, k] = value, EPS * max(abs(value.real), abs(value.imag))


@dataclass(frozen=True)
class Singularity:
    """Where the part ``name`` of some φ_k may be singular, told by the one ``function`` g.

    For the kind "cut" that is where g(z) is in (-∞, 0], and for "pole" and "essential" where g(z)
    is zero. The whole of φ_k may be regular there, as cos(sqrt(z)) and sin(z)/z are.
    """

    kind: Kind
    name: str
    function: Formulas


def _first(evaluate: Callable[[acb], list[acb]], z: complex) -> acb:
    return evaluate(acb(z))[0]


def _slope_columns(jets: list[Any], length: int) -> Complex:
    return columns([jet.slopes.get(0, 0) for jet in jets], length)


def _with_errors(bounded: list[Any], length: int) -> tuple[Complex, Real]:
    """Values and absolute errors, from the pairs of `RunningErrors`."""
    values, relative = (columns(list(part), length) for part in zip(*bounded, strict=True))
    return values, relative.real * np.abs(values)


class _OneNumber(np.ndarray):
    """An array of one number that `math` refuses, where it would drop the imaginary part."""

    def __float__(self) -> float:
        raise TypeError("z is complex")

    def __complex__(self) -> complex:
        return complex(self.item())

    def __getitem__(self, index: Any) -> Any:
        item = super().__getitem__(index)
        return item.item() if isinstance(item, np.generic) else item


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
            values = [self._column(k, points) for k in range(len(self.functions))]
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

    def precise_derivatives(self, z: acb) -> None:
        return None

    def errors(self, z: Complex, scale: float) -> Real:
        """An estimate of the noise: an analytic function has no negative powers on a circle."""
        turns = np.exp(2j * np.pi * (np.arange(_NOISE_POINTS) + 0.3) / _NOISE_POINTS)
        around = np.array([self.values(z + _NOISE_STEP * scale * turn) for turn in turns])
        with np.errstate(all="ignore"):
            negative = np.abs(np.fft.fft(around, axis=0)[_NOISE_POINTS // 2 :])
            return negative.max(axis=0) + EPS * np.abs(around).max(axis=0)

    def numbers(self) -> list[Fraction]:
        return []

    def singularities(self) -> None:
        return None

    def precise_taylor(self, center: complex) -> None:
        return None

    def _column(self, k: int, points: list[complex]) -> list[complex]:
        """As `_at` each point, with less Python round the calls that simply return a number."""
        values: list[Any] = []
        with suppress(TypeError, AttributeError, IndexError, ArithmeticError, ValueError):
            values.extend(map(self.functions[k], points))
        if not set(map(type, values)) <= {complex, np.complex128}:
            values = [self._number(k, value) for value in values]
        return values + [self._at(k, z) for z in points[len(values) :]]

    def _at(self, k: int, z: complex) -> complex:
        try:
            try:
                value = self.functions[k](z)
            except (TypeError, AttributeError, IndexError):
                value = self.functions[k](np.array([z]).view(_OneNumber))  # It may want arrays.
        except (ArithmeticError, ValueError):
            return complex(np.nan, np.nan)
        except TypeError as error:
            raise InputError(
                f"functions[{k}] does not take one complex number; "
                "write it with cmath or numpy, not math"
            ) from error
        return self._number(k, value)

    def _number(self, k: int, value: Any) -> complex:
        try:
            return complex(value.item() if isinstance(value, np.ndarray) else value)
        except OverflowError:
            return complex(np.nan, np.nan)
        except (TypeError, ValueError):
            raise InputError(
                f"functions[{k}] must return one number for each z, not a {type(value).__name__}"
            ) from None
