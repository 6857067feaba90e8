"""Functions of period one behind a `Curve`: the user's own, derivatives, and splines."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pepv_hc._arrays import EPS, Complex, Real
from pepv_hc._contours import checks, outline
from pepv_hc._contours.outline import SAMPLES, Path
from pepv_hc._errors import InputError

# The largest t that is passed on: a piecewise formula need not be defined at the period itself.
LAST = 1 - 4 * EPS
# The step in t of the seven-point differences: the finest detail that the samples can show.
STEP = 0.5 / SAMPLES
_STENCIL = np.arange(-3.0, 4.0)


@dataclass(frozen=True)
class UserFunction:
    """A user's function, as one of period one on arrays of any shape."""

    function: Callable[[Any], Any]
    name: str
    period: float
    sense: int
    scale: float
    vectorised: bool

    @classmethod
    def of(
        cls, function: Any, name: str, period: float, sense: int = 1, scale: float = 1
    ) -> "UserFunction":
        if not callable(function):
            raise InputError(
                f"the curve's {name} must be a function of t, not {checks.shown(function)}"
            )
        scalar, vector = (cls(function, name, period, sense, scale, way) for way in (False, True))
        t = np.array([0.07, 0.31, 0.53, 0.72, 0.94])
        try:
            at_once = vector(t)
        except InputError:
            return scalar
        try:
            one_by_one = scalar(t)
        except InputError:
            return vector
        agree = np.abs(at_once - one_by_one).max() <= outline.noise(one_by_one)
        return vector if agree else scalar

    def __call__(self, t: Real) -> Complex:
        arguments = self.period * np.minimum(np.mod(self.sense * np.ravel(t), 1), LAST)
        try:
            with np.errstate(all="ignore"):
                values = self._evaluate(arguments)
        except Exception as error:
            raise InputError(
                f"the curve's {self.name} must give one number for each t in "
                f"[0, {self.period:.6g}), but: {' '.join(str(error).split())}"
            ) from error
        if not np.isfinite(values).all():
            at = arguments[~np.isfinite(values)][0]
            raise InputError(f"the curve's {self.name} is not finite at t = {at:.6g}")
        return self.scale * values.reshape(np.shape(t))

    def _evaluate(self, t: Real) -> Complex:
        if self.vectorised:
            values = np.asarray(self.function(t.copy()))
        else:
            values = np.array([self.function(each) for each in t.tolist()]).T
        if values.shape == (2, len(t)) and not np.iscomplexobj(values):
            values = values[0] + 1j * values[1]
        if values.shape != t.shape:
            raise ValueError(f"it gave an array of shape {values.shape[:-1]}")
        return values.astype(complex)


@dataclass(frozen=True, eq=False)
class Fourier:
    """A trigonometric polynomial of period one."""

    frequencies: Real
    coefficients: Complex

    @classmethod
    def derivative_of(cls, samples: Complex) -> "Fourier | None":
        """None when the samples do not resolve the curve to rounding error."""
        coefficients = np.fft.fft(samples - samples.mean()) / len(samples)
        frequencies = np.fft.fftfreq(len(samples), 1 / len(samples))
        kept = np.abs(coefficients) > 2 * EPS * np.abs(samples).max()
        if np.abs(frequencies[kept]).max() > len(samples) / 4:
            return None
        return cls(frequencies[kept], (2j * np.pi * frequencies * coefficients)[kept])

    def __call__(self, t: Real) -> Complex:
        return np.exp(2j * np.pi * np.multiply.outer(t, self.frequencies)) @ self.coefficients


@dataclass(frozen=True, eq=False)
class Differences:
    """The derivative of a path, from stencils that never reach across a corner."""

    path: Path
    breaks: Real

    def __call__(self, t: Real) -> Complex:
        piece, t = _locate(self.breaks, t)
        low, high = self.breaks[piece], self.breaks[piece + 1]
        # One step of margin, since a corner's place is known only to rounding error.
        margin = _STENCIL[-1] + 1
        step = np.minimum(STEP, (high - low) / (2 * margin))
        middle = np.clip(t, low + margin * step, high - margin * step)
        values = self.path(middle + np.multiply.outer(_STENCIL, step))
        fit = np.linalg.solve(np.vander(_STENCIL, increasing=True), values - values[0])
        slope = np.polynomial.polynomial.polyder(fit)
        return np.polynomial.polynomial.polyval((t - middle) / step, slope, tensor=False) / step


@dataclass(frozen=True, eq=False)
class Splines:
    """The parametrisation of a curve that was read from a file."""

    breaks: Real
    splines: list[Path]

    def __call__(self, t: Real) -> Complex:
        piece, t = _locate(self.breaks, t)
        points = np.empty(np.shape(t), complex)
        for k in np.unique(piece):
            points[piece == k] = self.splines[k](np.asarray(t)[piece == k])
        return points


def _locate(breaks: Real, t: Real) -> tuple[Any, Real]:
    """The piece that each t is in, and t moved into the period that the breaks span."""
    t = breaks[0] + np.mod(t - breaks[0], 1)
    return np.searchsorted(breaks[:-1], t, side="right") - 1, t
