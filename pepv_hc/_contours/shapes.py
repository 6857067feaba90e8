"""Circles, ellipses and rectangles, and their form in problem files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pepv_hc._arrays import Bools, Complex, Ints, Real
from pepv_hc._contours import checks, rules
from pepv_hc._contours.base import Contour
from pepv_hc._contours.checks import Point, shown
from pepv_hc._contours.interval import Interval
from pepv_hc._errors import InputError

# Enough halvings to bring a quarter turn below rounding error.
_BISECTIONS = 60
# The fewest nested nodes. A rectangle's corners are among them.
_COARSEST = 16


@dataclass(frozen=True, init=False, repr=False)
class Circle(Contour):
    """The circle of a given radius about a point.

    Parameters
    ----------
    center : complex or (float, float)
    radius : float

    Examples
    --------
    >>> import pepv_hc as pv
    >>> pv.Circle(0.6, 0.3).contains([0.5, 1j])
    array([ True, False])
    """

    center: complex
    radius: float

    def __init__(self, center: Point, radius: float) -> None:
        object.__setattr__(self, "center", checks.point(center, "the circle's center"))
        object.__setattr__(self, "radius", checks.length(radius, "the circle's radius"))
        checks.check_size("circle", self.radius, _reach(self.center) + self.radius)

    def __repr__(self) -> str:
        return f"Circle(center={_literal(self.center)}, radius={self.radius!r})"

    def contains(self, z: ArrayLike) -> Bools:
        """Whether each point is strictly inside."""
        return np.abs(np.asarray(z, complex) - self.center) < self.radius

    def _distance(self, z: ArrayLike) -> Real:
        return np.abs(np.abs(np.asarray(z, complex) - self.center) - self.radius)

    def _disc(self) -> tuple[complex, float]:
        return self.center, self.radius

    def _point(self, t: Real) -> Complex:
        return self.center + self.radius * _turn(t)

    def _weights(self, nodes: int) -> Complex:
        return self.radius * _turn(np.arange(nodes) / nodes) / nodes

    def _quadrature(self, nodes: int) -> tuple[Complex, Complex]:
        return self._point(np.arange(nodes) / nodes), self._weights(nodes)


@dataclass(frozen=True, init=False, repr=False)
class Ellipse(Contour):
    """An ellipse with its axes along the real and imaginary directions.

    Parameters
    ----------
    center : complex or (float, float)
    semi_axes : (float, float)
        Half its width and half its height. ``Ellipse(center, a, b)`` means the same.

    Examples
    --------
    >>> import pepv_hc as pv
    >>> pv.Ellipse(0.6, 0.4, 0.3)
    Ellipse(center=0.6, semi_axes=(0.4, 0.3))
    """

    center: complex
    semi_axes: tuple[float, float]

    def __init__(
        self, center: Point, semi_axes: Sequence[float] | float, b: float | None = None
    ) -> None:
        given: Any = semi_axes if b is None else (semi_axes, b)
        if not checks.is_pair(given):
            raise InputError(f"the ellipse's semi_axes must be a pair (a, b), not {shown(given)}")
        axes = tuple(checks.length(axis, "each of the ellipse's semi_axes") for axis in given)
        object.__setattr__(self, "center", checks.point(center, "the ellipse's center"))
        object.__setattr__(self, "semi_axes", axes)
        checks.check_size("ellipse", min(axes), _reach(self.center) + max(axes))

    def __repr__(self) -> str:
        return f"Ellipse(center={_literal(self.center)}, semi_axes={self.semi_axes!r})"

    def contains(self, z: ArrayLike) -> Bools:
        """Whether each point is strictly inside."""
        a, b = self.semi_axes
        offset = np.asarray(z, complex) - self.center
        return np.hypot(offset.real / a, offset.imag / b) < 1

    def _distance(self, z: ArrayLike) -> Real:
        size = max(self.semi_axes)
        a, b = (axis / size for axis in self.semi_axes)
        offset = np.asarray(z, complex) - self.center
        x, y = np.abs(offset.real) / size, np.abs(offset.imag) / size
        # Within the point's own quadrant the distance has one minimum in the angle.
        angle, step = np.full(x.shape, np.pi / 4), np.pi / 8
        for _ in range(_BISECTIONS):
            cos, sin = np.cos(angle), np.sin(angle)
            falling = (a * cos - x) * a * sin > (b * sin - y) * b * cos
            angle, step = angle + np.where(falling, step, -step), step / 2
        return size * np.hypot(a * np.cos(angle) - x, b * np.sin(angle) - y)

    def _disc(self) -> tuple[complex, float]:
        return self.center, max(self.semi_axes)

    def _point(self, t: Real) -> Complex:
        (a, b), turn = self.semi_axes, _turn(t)
        return self.center + (a * turn.real + 1j * b * turn.imag)

    def _weights(self, nodes: int) -> Complex:
        (a, b), turn = self.semi_axes, _turn(np.arange(nodes) / nodes)
        return np.add(b * turn.real, 1j * a * turn.imag) / nodes

    def _quadrature(self, nodes: int) -> tuple[Complex, Complex]:
        return self._point(np.arange(nodes) / nodes), self._weights(nodes)


@dataclass(frozen=True, init=False, repr=False)
class Rectangle(Contour):
    """A rectangle with its sides along the real and imaginary directions.

    Each side has a quadrature rule of its own, so the corners do not slow convergence.

    Parameters
    ----------
    lower_left, upper_right : complex or (float, float)

    Examples
    --------
    >>> import pepv_hc as pv
    >>> pv.Rectangle((-4, -20), 2 + 20j).contains([0, 3])
    array([ True, False])
    """

    lower_left: complex
    upper_right: complex

    def __init__(self, lower_left: Point, upper_right: Point) -> None:
        low = checks.point(lower_left, "the rectangle's lower_left")
        high = checks.point(upper_right, "the rectangle's upper_right")
        narrowest = min(high.real - low.real, high.imag - low.imag)
        if narrowest <= 0:
            raise InputError(
                f"the rectangle is degenerate: upper_right {_literal(high)} must lie above and "
                f"to the right of lower_left {_literal(low)}"
            )
        checks.check_size("rectangle", narrowest, max(_reach(low), _reach(high)))
        object.__setattr__(self, "lower_left", low)
        object.__setattr__(self, "upper_right", high)

    def __repr__(self) -> str:
        low, high = _literal(self.lower_left), _literal(self.upper_right)
        return f"Rectangle(lower_left={low}, upper_right={high})"

    def contains(self, z: ArrayLike) -> Bools:
        """Whether each point is strictly inside."""
        return np.maximum(*self._overhang(z)) < 0

    def _distance(self, z: ArrayLike) -> Real:
        x, y = self._overhang(z)
        return np.where((x > 0) & (y > 0), np.hypot(x, y), np.abs(np.maximum(x, y)))

    def _disc(self) -> tuple[complex, float]:
        low, high = self.lower_left, self.upper_right
        return (low + high) / 2, abs(high - low) / 2

    def _point(self, t: Real) -> Complex:
        corners, sides, shares = _outline(self.lower_left, self.upper_right)
        starts = np.cumsum(shares) - shares
        position = np.mod(t, 1) * _COARSEST
        side = np.searchsorted(starts, position, side="right") - 1
        along = np.sin(np.pi / 2 * (position - starts[side]) / shares[side]) ** 2
        return corners[side] + sides[side] * along

    def _weights(self, nodes: int) -> Complex:
        weights, start = np.zeros(nodes + 1, complex), 0
        _, sides, shares = _outline(self.lower_left, self.upper_right)
        for side, count in zip(sides, shares * nodes // _COARSEST, strict=True):
            weights[start : start + count + 1] += side * rules.clenshaw_curtis(count)
            start += count
        weights[0] += weights[-1]
        return weights[:-1] / (2j * np.pi)

    def _quadrature(self, nodes: int) -> tuple[Complex, Complex]:
        corners, sides, _ = _outline(self.lower_left, self.upper_right)
        side, along, weights = rules.gauss_legendre(rules.share(nodes, np.abs(sides)))
        return corners[side] + sides[side] * along, sides[side] * weights / (2j * np.pi)

    def _overhang(self, z: ArrayLike) -> tuple[Real, Real]:
        """How far each point is past the nearer vertical and horizontal side; negative within."""
        z = np.asarray(z, complex)
        under, over = self.lower_left - z, z - self.upper_right
        return np.maximum(under.real, over.real), np.maximum(under.imag, over.imag)


@lru_cache(maxsize=8)
def _outline(low: complex, high: complex) -> tuple[Complex, Complex, Ints]:
    """A rectangle's corners, anticlockwise from ``low``, its sides, and their sixteenths of t."""
    corners = np.array([low, complex(high.real, low.imag), high, complex(low.real, high.imag)])
    sides = np.roll(corners, -1) - corners
    return corners, sides, np.tile(rules.share(_COARSEST // 2, np.abs(sides[:2])), 2)


def _interval(ends: Any) -> Interval:
    if not checks.is_pair(ends):
        raise InputError(f'the interval\'s "ends" must be a pair [a, b], not {shown(ends)}')
    return Interval(*ends)


# Each shape's name in a file, what builds it, and the keys that hold the arguments.
_SHAPES: dict[str, tuple[Any, tuple[str, ...]]] = {
    "circle": (Circle, ("center", "radius")),
    "ellipse": (Ellipse, ("center", "semi_axes")),
    "rectangle": (Rectangle, ("lower_left", "upper_right")),
    "interval": (_interval, ("ends",)),
}
_NAMES = '"circle", "ellipse", "rectangle" or "interval"'


def contour_from_dict(data: Any) -> Contour:
    """The contour that the ``contour`` object of a problem file describes, in any letter case."""
    if not isinstance(data, Mapping):
        raise InputError(
            'the contour must be an object such as {"shape": "circle", "center": [0, 0], '
            f'"radius": 1}}, not {shown(data)}'
        )
    entries = {str(key).strip().lower().replace("centre", "center"): data[key] for key in data}
    if len(entries) < len(data):
        raise InputError("the contour has a key twice, in different spellings; remove one")
    if (shape := entries.pop("shape", None)) is None:
        raise InputError(f'the contour has no "shape"; give {_NAMES}')
    name = shape.strip().lower() if isinstance(shape, str) else ""
    if name not in _SHAPES:
        raise InputError(f'the contour\'s "shape" must be {_NAMES}, not {shown(shape)}')
    build, keys = _SHAPES[name]
    takes = f'the shape "{name}" takes ' + " and ".join(f'"{key}"' for key in keys)
    # An unknown key, say a rotation, may be meant to change the region, so it is not ignored.
    if unknown := [key for key in entries if key not in [*keys, "note"]]:
        raise InputError(
            f'the contour has the unknown key {shown(unknown[0])}: {takes}, and remarks as "note"'
        )
    if missing := [key for key in keys if key not in entries]:
        raise InputError(f'the contour has no "{missing[0]}": {takes}')
    return build(*(entries[key] for key in keys))


def contour_to_dict(contour: Contour) -> dict[str, Any]:
    """The inverse of `contour_from_dict`. A `Curve` gives its shape and its samples."""
    if isinstance(contour, Interval):
        return {"shape": "interval", "ends": [contour.a, contour.b]}
    for name, (build, keys) in _SHAPES.items():
        if isinstance(build, type) and isinstance(contour, build):
            return {"shape": name} | {key: _plain(getattr(contour, key)) for key in keys}
    return {"shape": "curve", "points": [_plain(z) for z in contour._polygon().tolist()]}


def _plain(value: Any) -> Any:
    if isinstance(value, complex):
        return [value.real, value.imag]
    return list(value) if isinstance(value, tuple) else value


def _turn(t: Real) -> Complex:
    return np.exp(2j * np.pi * np.asarray(t))


def _reach(z: complex) -> float:
    return max(abs(z.real), abs(z.imag))


def _literal(z: complex) -> str:
    return repr(z).strip("()") if z.imag else repr(z.real)
