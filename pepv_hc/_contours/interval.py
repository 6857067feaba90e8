"""An interval of the real axis as a region."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pepv_hc._arrays import EPS, Bools, Complex, Real
from pepv_hc._contours import checks
from pepv_hc._contours.base import Contour
from pepv_hc._errors import InputError


@dataclass(frozen=True, init=False, repr=False)
class Interval(Contour):
    """The real numbers from a to b, both included.

    `solve` searches a thin ellipse round the interval, and keeps the pairs whose eigenvalue is real
    within its own error. Their eigenvectors may be complex; `Result.real` tells which are not.

    Parameters
    ----------
    a, b : float
        Finite, with a < b.

    Examples
    --------
    >>> import pepv_hc as pv
    >>> pv.Interval(0, 4).contains([1, 1 + 0.1j, 5])
    array([ True, False, False])
    """

    a: float
    b: float

    def __init__(self, a: float, b: float) -> None:
        low, high = _end(a), _end(b)
        if low >= high:
            raise InputError(f"the interval from {low!r} to {high!r} is not valid; give a < b")
        checks.check_size("interval", high - low, max(abs(low), abs(high)))
        object.__setattr__(self, "a", low)
        object.__setattr__(self, "b", high)

    def __repr__(self) -> str:
        return f"Interval({self.a!r}, {self.b!r})"

    def contains(self, z: ArrayLike) -> Bools:
        """Whether each point is in the interval, with no imaginary part beyond rounding."""
        z = np.asarray(z, complex)
        real = np.abs(z.imag) <= EPS * np.abs(z.real)
        return real & (self.a <= z.real) & (z.real <= self.b)

    def _distance(self, z: ArrayLike) -> Real:
        """To the nearer end: on the real axis, the ends are the region's boundary."""
        z = np.asarray(z, complex)
        return np.minimum(np.abs(z - self.a), np.abs(z - self.b))

    def _reaches(self, z: ArrayLike, margin: float | Real) -> Bools:
        z = np.asarray(z, complex)
        return np.abs(z - np.clip(z.real, self.a, self.b)) <= margin

    def _holds(self, z: ArrayLike, errors: float | Real) -> Bools:
        return self.contains(z) | self._reaches(z, errors)

    def _disc(self) -> tuple[complex, float]:
        return complex((self.a + self.b) / 2), (self.b - self.a) / 2

    def _point(self, t: Real) -> Complex:
        """From b to a and back."""
        center, radius = self._disc()
        return center + radius * np.cos(2 * np.pi * np.asarray(t))

    def _weights(self, nodes: int) -> Complex:
        raise self._not_closed()

    def _quadrature(self, nodes: int) -> tuple[Complex, Complex]:
        raise self._not_closed()

    def _not_closed(self) -> InputError:
        center, radius = self._disc()
        return InputError(
            f"{self!r} is no closed curve to integrate along; use solve, or give a contour round "
            f"it, such as Ellipse({center.real:g}, {1.05 * radius:g}, {radius / 4:g})"
        )


def _end(value: Any) -> float:
    number = None if checks.is_pair(value) else checks.as_number(value)
    if number is None or number.imag or not np.isfinite(number):
        raise InputError(
            f"each end of an interval must be a finite real number, not {checks.shown(value)}"
        )
    return number.real
