"""A contour given by the user's own parametrisation.

A smooth curve gets the paper's trapezoidal rule. Corners would spoil its convergence, so they
are located once, and the rules treat the pieces between them separately.
"""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pepv_hc._arrays import EPS, Bools, Complex, Real
from pepv_hc._contours import checks, outline, rules
from pepv_hc._contours.base import Contour
from pepv_hc._contours.outline import SAMPLES, Outline, Path
from pepv_hc._contours.paths import LAST, STEP, Differences, Fourier, Splines, UserFunction
from pepv_hc._errors import InputError

# The widest gap, relative to the curve's size, that a square root can make of rounding in t.
_GAP = 1e-6
# A derivative that differs by more than this from finite differences is a mistake.
_DERIVATIVE_MISMATCH = 1e-3


@dataclass(frozen=True, repr=False)
class Curve(Contour):
    """A closed curve z = φ(t) that does not cross itself.

    It may run either way round, and it may have corners.

    Parameters
    ----------
    parametrisation : callable
        φ on [0, period). It takes a number or an array, and gives complex numbers or (re, im).
    derivative : callable, optional
        φ′. By default it is found by spectral or finite differences.
    period : float, default 2π

    Examples
    --------
    >>> import numpy as np
    >>> import pepv_hc as pv
    >>> flower = pv.Curve(lambda t: (1 + 0.3 * np.cos(5 * t)) * np.exp(1j * t))
    >>> flower.contains([1.2, -1.2])
    array([ True, False])
    """

    parametrisation: Callable[[Any], Any]
    derivative: Callable[[Any], Any] | None = None
    _: KW_ONLY
    period: float = 2 * np.pi
    _path: Path = field(init=False, compare=False)
    _velocity: Path = field(init=False, compare=False)
    _corners: Real = field(init=False, compare=False)
    _outline: Outline = field(init=False, compare=False)

    def __post_init__(self) -> None:
        period = checks.length(self.period, "the curve's period")
        path, samples = _closed_path(self.parametrisation, period)
        corners = outline.find_corners(path, samples)
        _check_continuous(path, corners, samples)
        breaks = _breaks(corners)
        polygon = Outline.of(path, breaks)
        outline.check_simple(polygon.points[:-1])
        velocity: Path = Differences(path, breaks)
        if self.derivative is not None:
            scale = path.sense * period
            given = UserFunction.of(self.derivative, "derivative", period, path.sense, scale)
            _check_derivative(given, velocity, polygon)
            velocity = given
        elif not len(corners):
            velocity = Fourier.derivative_of(samples) or velocity
        object.__setattr__(self, "period", period)
        object.__setattr__(self, "_path", path)
        object.__setattr__(self, "_velocity", velocity)
        object.__setattr__(self, "_corners", corners)
        object.__setattr__(self, "_outline", polygon)

    def __repr__(self) -> str:
        center, radius = self._disc()
        center = complex(np.round(center, 3 - int(np.floor(np.log10(radius))))) + 0
        return f"<Curve within {radius:.3g} of {center if center.imag else center.real:.15g}>"

    def contains(self, z: ArrayLike) -> Bools:
        """Whether each point is strictly inside."""
        z = np.asarray(z, complex)
        inside, finite = np.zeros(z.shape, bool), np.isfinite(z)
        inside[finite] = self._outline.contains(self._path, z[finite])
        return inside[()]

    def _distance(self, z: ArrayLike) -> Real:
        z = np.asarray(z, complex)
        distance, finite = np.array(np.abs(z)), np.isfinite(z)
        distance[finite] = self._outline.distance(self._path, z[finite])
        return distance[()]

    def _disc(self) -> tuple[complex, float]:
        points = self._outline.points
        x, y = points.real, points.imag
        center = complex(x.min() + x.max(), y.min() + y.max()) / 2
        return center, float(np.abs(points - center).max() + self._outline.slack.max())

    def _point(self, t: Real) -> Complex:
        return self._path(self._graded(t)[0])

    def _weights(self, nodes: int) -> Complex:
        t, slope = self._graded(np.arange(nodes) / nodes)
        return self._velocity(t) * slope / (2j * np.pi * nodes)

    def _quadrature(self, nodes: int) -> tuple[Complex, Complex]:
        if not len(self._corners):
            return self._point(np.arange(nodes) / nodes), self._weights(nodes)
        breaks = _breaks(self._corners)
        piece, along, weights = rules.gauss_legendre(rules.share(nodes, self._lengths()))
        spans = np.diff(breaks)[piece]
        t = breaks[piece] + spans * along
        return self._path(t), self._velocity(t) * spans * weights / (2j * np.pi)

    def _polygon(self) -> Complex:
        return self._outline.points[:-1]

    def _lengths(self) -> Real:
        """Of the smooth pieces."""
        starts = np.searchsorted(self._outline.t, self._corners)
        return np.add.reduceat(np.abs(np.diff(self._outline.points)), starts)

    def _graded(self, s: Real) -> tuple[Real, Real]:
        """The t of a parameter s that slows to a halt at each corner, and dt/ds."""
        if not len(self._corners):
            return s, np.ones(np.shape(s))
        # A short piece needs its grading too, so half the period is shared out evenly.
        lengths, breaks = self._lengths(), _breaks(self._corners)
        shares = (lengths / lengths.sum() + 1 / len(lengths)) / 2
        starts, s = np.cumsum(shares) - shares, np.mod(s, 1)
        piece = np.searchsorted(starts, s, side="right") - 1
        along, slope = rules.graded((s - starts[piece]) / shares[piece])
        spans = np.diff(breaks)[piece]
        return breaks[piece] + spans * along, spans * slope / shares[piece]


def curve_samples(curve: Curve) -> dict[str, Any]:
    """The arrays from which `curve_from_samples` makes a close copy."""
    return {"t": curve._outline.t, "points": curve._outline.points, "corners": curve._corners}


def curve_from_samples(t: Real, points: Complex, corners: Real) -> Curve:
    """The curve through these samples, by a quintic spline between each two corners."""
    from scipy.interpolate import make_interp_spline  # Slow to import.

    ends = np.searchsorted(t, _breaks(corners))
    splines = [make_interp_spline(t[i : j + 1], points[i : j + 1], k=5) for i, j in pairwise(ends)]
    return Curve(Splines(t[ends], splines), period=1)


def _breaks(corners: Real) -> Real:
    """The ends of the smooth pieces, over one period."""
    return np.append(corners, corners[0] + 1) if len(corners) else np.array([0.0, 1.0])


def _closed_path(function: Any, period: float) -> tuple[UserFunction, Complex]:
    """The user's curve turned anticlockwise, and its samples at k / SAMPLES."""
    try:
        path, samples = _sample_loop(function, period)
    except InputError as error:
        if period == 1:
            raise
        try:
            _sample_loop(function, 1)
        except InputError:
            raise error from error.__cause__
        raise InputError(f"{error}; it closes at t = 1, so pass period=1") from None
    if outline.area(samples) < 0:
        path = UserFunction.of(function, path.name, period, sense=-1)
        samples = np.roll(samples[::-1], 1)
    return path, samples


def _sample_loop(function: Any, period: float) -> tuple[UserFunction, Complex]:
    path = UserFunction.of(function, "parametrisation", period)
    values = path(np.append(np.arange(SAMPLES) / SAMPLES, LAST))
    samples, gap = values[:-1], abs(values[-1] - values[0])
    if gap > _widest_gap(samples):
        raise InputError(
            f"the curve is not closed: it starts at {values[0]:.6g} and ends, at "
            f"t = {period:.6g}, at {values[-1]:.6g}"
        )
    offsets = samples - samples.mean()
    width = np.linalg.svd([offsets.real, offsets.imag], compute_uv=False)[1] / np.sqrt(SAMPLES)
    if width <= outline.noise(samples):
        raise InputError("the curve is degenerate: to rounding error it encloses no area")
    checks.check_size("curve", width, np.abs(samples).max())
    return path, samples


def _widest_gap(samples: Complex) -> float:
    return _GAP * float(np.abs(samples - samples.mean()).max()) + outline.noise(samples)


def _check_continuous(path: UserFunction, corners: Real, samples: Complex) -> None:
    if not len(corners):
        return
    step = SAMPLES * EPS / 8  # Wider than the error in a corner's place.
    before, after = path(corners - step), path(corners + step)
    if (jumps := np.abs(after - before) > _widest_gap(samples)).any():
        raise InputError(
            f"the curve jumps, or has infinite speed, between {before[jumps][0]:.6g} and "
            f"{after[jumps][0]:.6g}; join its pieces or reparametrise it"
        )


def _check_derivative(given: Path, differences: Path, polygon: Outline) -> None:
    t = (polygon.t[:-1] + polygon.t[1:]) / 2
    expected = differences(t)
    allowed = _DERIVATIVE_MISMATCH * np.abs(expected).mean() + outline.noise(polygon.points) / STEP
    if np.abs(given(t) - expected).mean() > allowed:
        raise InputError(
            "the curve's derivative does not match its parametrisation; correct it or leave it out"
        )
