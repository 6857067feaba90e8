"""The poles of the functions of z: their places, their orders and their Laurent series.

A candidate for a pole is examined on ever smaller circles. Where one Laurent term of a function is
larger than all the others together, Rouché's theorem says that its exponent is the function's order
there, and the next term says how far the centre is from the pole. A function that has no such
series, as at a branch point or an essential singularity, gives no pole.
"""

import warnings
from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import EPS, Complex, Ints, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._family.family import Functions

# The exponents that the nodes of a circle determine. The last quarter of the positive ones are
# negligible on a circle that is small enough, and so measure the error of the rest.
_EXPONENTS = np.arange(-24, 40)
_TAIL = _EXPONENTS >= 30
_SHRINK = 8.0
# A series counts if its tail is below this share of its largest term.
_CONVERGED = 1e-3
# A term is not noise, or outweighs all others, by these factors.
_SIGNIFICANT, _DOMINANT = 100.0, 4.0
# Relative to |z|: a smaller circle has no distinct nodes.
_SMALLEST = 1e3 * EPS
# For a rational approximation: points on the contour, points inside, and the most poles at a time.
_ON_CONTOUR, _INSIDE, _MOST_TERMS = 256, 256, 60


@dataclass(frozen=True)
class Pole:
    """A pole of at least one of the K functions.

    Attributes
    ----------
    error
        Of z.
    orders : (K,)
        Zero for a function that is analytic there.
    series : (K, terms)
        Of φ_k(z) w^order in powers of w = (z - pole) / ``radius``, good for |w| < 1/2.
    """

    z: complex
    error: float
    orders: Ints
    radius: float
    series: Complex


@dataclass(frozen=True)
class _Circle:
    """The Laurent coefficients (exponents, K) in w = (z - center) / radius."""

    center: complex
    radius: float
    coefficients: Complex

    @property
    def noise(self) -> Real:
        """Relative to the largest term; infinite where a function is not finite."""
        sizes = np.abs(self.coefficients)
        noise = sizes[_TAIL].max(axis=0) / (sizes.max(axis=0) + np.finfo(float).tiny)
        return np.nan_to_num(noise + EPS, nan=np.inf)

    @property
    def orders(self) -> Ints:
        """Of the pole of each function; -1 where this circle does not tell."""
        sizes = np.abs(self.coefficients)
        largest = sizes.max(axis=0)
        tells = (largest >= _DOMINANT * (sizes.sum(axis=0) - largest)) & (self.noise < _CONVERGED)
        return np.where(tells, np.maximum(-_EXPONENTS[sizes.argmax(axis=0)], 0), -1)


@np.errstate(all="ignore")
def pole_near(functions: Functions, z: complex, room: float, error: float | None) -> Pole | None:
    """The pole at z, whose ``error`` is known, or else near z. None if no function has one.

    No other singularity is thought to be within ``room``.
    """
    orders, moving = np.zeros(len(functions.names), int), error is None
    circles: list[_Circle] = []
    radius = room / 4
    while radius > max(_SMALLEST * abs(z), EPS * room, 0 if moving else _SHRINK * (error or 0)):
        circles.append(circle := _circle(functions, z, radius))
        orders = np.where(circle.orders >= 0, circle.orders, orders)
        if moving and circle.orders.max() > 0:
            shift, uncertainty = _offset(circle)
            if error is None or uncertainty < error:
                z, error = z + shift, uncertainty
        radius /= _SHRINK
    if not circles or error is None:
        return None
    # A pole that is too weak to dominate on any circle still shows in the last.
    last = circles[-1]
    sizes = np.abs(last.coefficients)
    weak = sizes[_EXPONENTS == -1][0] > _SIGNIFICANT * last.noise * sizes.max(axis=0)
    orders = np.where(weak & (orders == 0), 1, orders)
    if not orders.any():
        return None
    z = z if abs(z) > error else 0j
    best = _best_circle(circles, orders)
    return _pole(_circle(functions, z, best.radius), error + EPS * abs(z), orders)


def _circle(functions: Functions, center: complex, radius: float) -> _Circle:
    z = center + radius * np.exp(2j * np.pi * (np.arange(len(_EXPONENTS)) + 0.3) / len(_EXPONENTS))
    # Not by the FFT: on a tiny circle, rounding moves the nodes.
    powers = ((z - center) / radius)[:, None] ** _EXPONENTS
    return _Circle(center, radius, np.linalg.solve(powers, functions.values(z)))


def _offset(circle: _Circle) -> tuple[complex, float]:
    """From the centre to the pole, with its error: (w - d)^-m = w^-m + m d w^(-m-1) + ..."""
    k = int(np.argmin(np.where(circle.orders > 0, circle.noise, np.inf)))
    order = int(circle.orders[k])
    place = max(-order - _EXPONENTS[0], 1)
    lower, leading = circle.coefficients[place - 1 : place + 1, k]
    share = complex(lower / leading / order)
    return circle.radius * share, circle.radius * (abs(share) / 2 + 4 * circle.noise[k])


def _best_circle(circles: list[_Circle], orders: Ints) -> _Circle:
    """The largest on which the poles dominate and the series is about as good as on any."""
    polar = orders > 0
    fit = [c for c in circles if (c.orders == orders)[polar].all()] or circles[-1:]
    noises = [circle.noise[polar].max() for circle in fit]
    return next(c for c, noise in zip(fit, noises, strict=True) if noise <= _SHRINK * min(noises))


def _pole(circle: _Circle, error: float, orders: Ints) -> Pole:
    """Terms below each order come from the error of the centre. Dropping them moves the pole."""
    terms = int(np.sum((_EXPONENTS >= 0) & ~_TAIL))
    places = np.arange(terms) - orders[:, None] - _EXPONENTS[0]
    series = np.take_along_axis(circle.coefficients.T, places, axis=1)
    return Pole(circle.center, error, orders, circle.radius, series)


def guessed_poles(functions: Functions, contour: Contour) -> Complex:
    """The poles inside of rational approximations to the functions, the strongest first.

    They line up along a branch cut too.
    """
    from scipy.interpolate import AAA  # Slow to import, and rarely needed.

    rng = np.random.default_rng(0)
    rim = geometry.point(contour, (np.arange(_ON_CONTOUR) + 0.3) / _ON_CONTOUR)
    share = rng.random(_INSIDE)
    inner = share * rng.choice(rim, _INSIDE) + (1 - share) * rng.choice(rim, _INSIDE)
    z = np.unique(np.concatenate([rim, inner[contour.contains(inner)]]))
    guesses = [np.zeros(0, complex)]
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)  # Of slow convergence; each is checked.
        for values in functions.values(z).T:
            if np.isfinite(values).any() and (values != values[0]).any():
                rational = AAA(z, values, max_terms=_MOST_TERMS, clean_up=False)
                poles = rational.poles()[np.argsort(-np.abs(rational.residues()))]
                guesses.append(poles[contour.contains(poles)])
    return np.concatenate(guesses)
