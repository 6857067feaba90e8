"""The poles of the functions of z: their places, their orders and their Laurent series.

A candidate for a pole is examined on ever smaller circles. Where one Laurent term of a function is
larger than all the others together, Rouché's theorem says that its exponent is the function's order
there, and the next term says how far the centre is from the pole. A function that has no such
series, as at a branch point or an essential singularity, gives no pole. For a formula the orders
and the negative powers come from ball arithmetic, and the circles give the rest of the series.
"""

from dataclasses import dataclass

import numpy as np
from flint import arb

from pepv_hc._arrays import EPS, Bools, Complex, Ints, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._expressions.germs import Germ
from pepv_hc._family.family import Functions
from pepv_hc._lazy import cached_property
from pepv_hc._moments.hankel import hankel_pencil
from pepv_hc._moments.pencil import pencil_poles
from pepv_hc._precision import working_precision
from pepv_hc._search.analytic import Obstacle

# The exponents that the nodes of a circle determine. The last quarter of the positive ones are
# negligible on a circle that is small enough, and so measure the error of the rest.
_EXPONENTS = np.arange(-24, 40)
_TAIL = _EXPONENTS >= 30
_SHRINK = 8.0
# A series counts if its tail is below this share of its largest term.
_CONVERGED = 1e-3
# A term is not noise, or outweighs all others, by these factors.
SIGNIFICANT, _DOMINANT = 100.0, 4.0
# Relative to |z|: a smaller circle has no distinct nodes.
_SMALLEST = 1e3 * EPS
# Two places are apart if their gap is this many times their errors, which are of first order.
APART = 30
# A leading term that underflows is raised to this, so that the pole stays one.
_FAINTEST = 1e-280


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


# The poles inside a contour, and what else keeps the functions from being analytic there.
Survey = tuple[tuple[Pole, ...], Obstacle | None]


@dataclass(frozen=True)
class Surveyed:
    """A region whose only singularities are these poles, which need not be found again."""

    region: Contour | None = None
    poles: tuple[Pole, ...] = ()

    def covers(self, center: complex, radius: float) -> bool:
        if self.region is None or not self.region.contains(center):
            return False
        return bool(geometry.distance(self.region, center) > radius)


@dataclass(frozen=True)
class _Circle:
    """The Laurent coefficients (exponents, K) in w = (z - center) / radius."""

    center: complex
    radius: float
    coefficients: Complex

    @cached_property
    def noise(self) -> Real:
        """Relative to the largest term; infinite where a function is not finite."""
        sizes = np.abs(self.coefficients)
        noise = sizes[_TAIL].max(axis=0) / (sizes.max(axis=0) + np.finfo(float).tiny)
        return np.nan_to_num(noise + EPS, nan=np.inf)

    @cached_property
    def orders(self) -> Ints:
        """Of the pole of each function; -1 where this circle does not tell."""
        sizes = np.abs(self.coefficients)
        largest = sizes.max(axis=0)
        tells = (largest >= _DOMINANT * (sizes.sum(axis=0) - largest)) & (self.noise < _CONVERGED)
        return np.where(tells, np.maximum(-_EXPONENTS[sizes.argmax(axis=0)], 0), -1)

    def shows(self, exponent: int) -> Bools:
        """Whether each function's term in this power stands clear of the noise."""
        sizes = np.abs(self.coefficients)
        return sizes[exponent - _EXPONENTS[0]] > SIGNIFICANT * self.noise * sizes.max(axis=0)


@np.errstate(all="ignore")
def pole_at(
    functions: Functions, z: complex, error: float, room: float, germs: list[Germ], radius: float
) -> Pole:
    """Of formulas, from their ``germs`` in a disc of this radius. Those keep a faint pole's digits.

    No other singularity is within ``room``.
    """
    orders = np.array([germ.order for germ in germs])
    circles, least = [_circle(functions, z, room / 4)], max(_SMALLEST * abs(z), _SHRINK * error)
    while (smaller := circles[-1].radius / _SHRINK) > max(least, _FAINTEST):
        noises = [c.noise[orders > 0].max() for c in circles[-2:] if _fits(c, orders)]
        if noises and (noises[-1] < _SHRINK * EPS or noises[-1] > noises[0]):
            break
        circles.append(_circle(functions, z, smaller))
    fit = [circle for circle in circles if _fits(circle, orders)]
    pole = _pole(_best_circle(fit or circles[-1:], orders), error + EPS * abs(z), orders)
    with working_precision(64):
        share = arb(radius) / pole.radius
        for series, germ in zip(pole.series, germs, strict=True):
            for k, term in list(enumerate(germ.principal[: germ.order], 1))[-len(series) :]:
                series[germ.order - k] = complex(term * share**k)
            # A term that the error of the centre could make of the next has no digits.
            terms = series[: germ.order]
            terms[:-1][
                abs(terms[:-1]) <= germ.order * pole.error / pole.radius * abs(terms[1:])
            ] = 0
            if germ.order and not series[: germ.order].any():
                series[0] = _FAINTEST
    return pole


@np.errstate(all="ignore")
def pole_near(functions: Functions, z: complex, room: float) -> tuple[Pole | None, list[complex]]:
    """The pole of a black box near z, if any, and guesses at fainter ones beside it.

    No other singularity is thought to be within ``room``.
    """
    orders, error = np.zeros(len(functions.names), int), np.inf
    circles: list[_Circle] = []
    radius = room / 4
    while radius > max(_SMALLEST * abs(z), EPS * room):
        circles.append(circle := _circle(functions, z, radius))
        orders = np.where(circle.orders >= 0, circle.orders, orders)
        if circle.orders.max() > 0 or circle.shows(-1).any():
            shift, uncertainty = _offset(circle)
            if (uncertainty < error or abs(shift) > error + uncertainty) and abs(shift) < radius:
                z, error = z + shift, uncertainty
        elif error == np.inf and circle.noise.max() < SIGNIFICANT * EPS and len(circles) > 1:
            break  # Smaller circles lie inside this one, in which nothing shows.
        radius /= _SHRINK
    if error == np.inf:
        return None, []
    # A pole that is too weak to dominate on any circle still shows in the last. Its term grows as
    # they shrink, unlike that of conj(w).
    terms = [np.abs(circle.coefficients[_EXPONENTS == -1][0]) for circle in circles[-2:]]
    orders = np.where(circles[-1].shows(-1) & (terms[-1] > terms[0]) & (orders == 0), 1, orders)
    if not orders.any():
        return None, []
    z = z if abs(z) > error else 0j
    fit = [circle for circle in circles if (circle.orders == orders)[orders > 0].all()]
    best = _circle(functions, z, _best_circle(fit or circles[-1:], orders).radius)
    pole = _pole(best, error + EPS * abs(z), orders)
    return pole, _beside(pole, circles)


def _beside(pole: Pole, circles: list[_Circle]) -> list[complex]:
    """Another pole, at d, adds powers d^k / w^(k+1) below those that this one accounts for."""
    for circle in reversed(circles):
        shift = (abs(circle.center - pole.z) + pole.error) / circle.radius
        for k, order in enumerate(np.minimum(pole.orders, -_EXPONENTS[0] - 4).tolist()):
            place = -order - _EXPONENTS[0]
            lowest, lower, _, leading = circle.coefficients[place - 3 : place + 1, k]
            own = SIGNIFICANT * abs(leading) * (order * shift) ** 2
            if circle.shows(-order - 3)[k] and abs(lower) > max(own, abs(lowest)):
                return [circle.center + circle.radius * complex(lowest / lower)]
    return []


def _circle(functions: Functions, center: complex, radius: float) -> _Circle:
    z = center + radius * np.exp(2j * np.pi * (np.arange(len(_EXPONENTS)) + 0.3) / len(_EXPONENTS))
    # Not by the FFT: on a tiny circle, rounding moves the nodes.
    w = (z - center) / radius
    powers = np.vander(w, len(w), increasing=True) * w[:, None] ** _EXPONENTS[0]
    return _Circle(center, radius, np.linalg.solve(powers, functions.values(z)))


def _offset(circle: _Circle) -> tuple[complex, float]:
    """From the centre to the pole, with its error: (w - d)^-m = w^-m + m d w^(-m-1) + ..."""
    orders = circle.orders if circle.orders.max() > 0 else circle.shows(-1).astype(int)
    k = int(np.argmin(np.where(orders > 0, circle.noise, np.inf)))
    order = int(orders[k])
    place = max(-order - _EXPONENTS[0], 1)
    lower, leading = circle.coefficients[place - 1 : place + 1, k]
    share = complex(lower / leading / order)
    noise = circle.noise[k] * np.abs(circle.coefficients[:, k]).max() / abs(leading)
    # A faint term of a higher order looks like such an offset, but for the terms after it.
    poles = _poles_shown(circle, k)
    mean = complex(poles.mean()) if len(poles) > order else share
    if len(poles) > order and np.abs(poles - mean).max() < abs(share - mean) / 4:
        return circle.radius * mean, circle.radius * np.abs(poles - mean).max()
    return circle.radius * share, circle.radius * (abs(share) / 2 + 4 * noise)


def _poles_shown(circle: _Circle, k: int) -> Complex:
    """By function k. Its negative powers are its moments."""
    terms = circle.coefficients[:, k]
    first, second = hankel_pencil(terms[_EXPONENTS < 0][::-1, None, None])
    return pencil_poles(first, second, 1, SIGNIFICANT * circle.noise[k] * abs(terms).max()).values


def _fits(circle: _Circle, orders: Ints) -> bool:
    """Whether no positive power dominates, whose rounding would drown the values further in."""
    dominant = _EXPONENTS[np.abs(circle.coefficients).argmax(axis=0)]
    return bool(((circle.orders >= 0) & (dominant <= 0))[orders > 0].all())


def _best_circle(circles: list[_Circle], orders: Ints) -> _Circle:
    """The largest on which the series of the poles are about as good as on any."""
    noises = [circle.noise[orders > 0].max() for circle in circles]
    return next(
        c for c, noise in zip(circles, noises, strict=True) if noise <= _SHRINK * min(noises)
    )


def _pole(circle: _Circle, error: float, orders: Ints) -> Pole:
    """Terms below each order come from the error of the centre. Dropping them moves the pole."""
    terms = int(np.sum((_EXPONENTS >= 0) & ~_TAIL))
    places = np.arange(terms) - orders[:, None] - _EXPONENTS[0]
    series = np.take_along_axis(circle.coefficients.T, places, axis=1)
    return Pole(circle.center, error, orders, circle.radius, series)
