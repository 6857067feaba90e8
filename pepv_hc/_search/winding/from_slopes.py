"""The winding number of a function f from values of log f, on any branch, and of its derivative.

f is divided by z - λ for each known zero λ, so a zero near the contour, or on it, costs no nodes
once it is found. What is left may still turn thousands of times. The trapezoidal rule on the
derivative predicts each step apart from the others, so nodes can be added in batches. A step is
believed if the derivative changes little over it, and the rule reproduces the change in both
modulus and phase.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import Bools, Complex, Ints, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._family.family import Functions
from pepv_hc._search.winding.steps import MOST_NODES, detours, first_steps, shortest_step
from pepv_hc._search.winding.unwrapping import LARGEST_BEND, NoCountError, nearest_branch

_FIRST_NODES = 64
# What the trapezoidal rule may miss by; a wrong branch would miss by 2π.
_LARGEST_MISS = 0.25
_MOST_PARTS = 4
# So many factors at once stay in the cache.
_BLOCK = 2**14


@dataclass(frozen=True)
class Remainder:
    """The function without its known zeros, at the nodes z.

    Attributes
    ----------
    slopes
        The derivative of its logarithm.
    bends
        For the step from each node to the next; above one where it cannot be believed.
    turns
        The winding number, if every step can be believed.
    """

    z: Complex
    slopes: Complex
    bends: Real
    turns: int

    @property
    def rough(self) -> Bools:
        return ~(self.bends <= 1)

    @property
    def missing(self) -> int | None:
        return None if self.rough.any() else self.turns


@np.errstate(all="ignore")
def log_product(z: Complex, zeros: Complex, orders: Real) -> Complex:
    """(2, len(z)): a logarithm of Π (z - zero)^order, and its derivative."""
    table = np.empty((2, len(z)), complex)
    for block in np.array_split(np.arange(len(z)), len(z) * len(zeros) // _BLOCK + 1):
        gaps = z[block, None] - zeros
        table[0, block] = np.log(abs(gaps)) @ orders + 1j * (np.angle(gaps) @ orders)
        table[1, block] = (1 / gaps) @ orders
    return table


class SlopeWinding:
    """Counts on one contour. ``logs`` gives log f and its derivative at any points of it."""

    def __init__(
        self,
        logs: Callable[[Complex], tuple[Complex, Complex]],
        functions: Functions,
        contour: Contour,
        offset: float,
    ) -> None:
        """The ``offset``, in (0, 1), keeps the nodes off an axis on which T has eigenvalues."""
        self._logs_at, self._contour = logs, contour
        steps = first_steps(functions, contour, _FIRST_NODES)
        self._t = steps + offset * np.diff(steps, append=steps[0] + 1)
        self._z = geometry.point(contour, self._t % 1)
        self._logs, self._slopes = logs(self._z)

    @property
    def nodes(self) -> int:
        return len(self._t)

    def remainder(self, zeros: Complex, orders: Real, passes: int) -> Remainder:
        """After adding nodes to the steps that cannot be believed, at most ``passes`` times."""
        known = log_product(self._z, zeros, orders)
        remainder = self._divided(known)
        for _ in range(passes):
            if not remainder.rough.any():
                break
            places, z = self._subdivide(remainder)
            known = np.insert(known, places, log_product(z, zeros, orders), axis=1)
            remainder = self._divided(known)
        return remainder

    @np.errstate(all="ignore")
    def _divided(self, known: Complex) -> Remainder:
        logs, slopes = self._logs - known[0], self._slopes - known[1]
        steps = np.roll(self._z, -1) - self._z
        predicted = (np.roll(slopes, -1) + slopes) / 2 * steps
        changes = nearest_branch(np.roll(logs, -1) - logs, predicted)
        bends = np.maximum(
            abs((np.roll(slopes, -1) - slopes) * steps) / LARGEST_BEND,
            abs(changes - predicted) / _LARGEST_MISS,
        )
        bends = np.maximum(bends, 2 * detours(self._contour, np.append(self._t, self._t[0] + 1)))
        turns = np.nan_to_num(changes.imag.sum() / (2 * np.pi))
        return Remainder(self._z, slopes, bends, round(turns))

    def _subdivide(self, remainder: Remainder) -> tuple[Ints, Complex]:
        """The nodes before which new ones were inserted, and those."""
        rough, widths = np.flatnonzero(remainder.rough), np.diff(self._t, append=self._t[0] + 1)
        if widths[rough].min() < shortest_step(self._contour):
            place = self._z[rough[np.argmin(widths[rough])]]
            raise NoCountError(f"the count is lost on the contour near {place:.6g}", unlucky=True)
        # A bend falls as the square of the step.
        bends = np.nan_to_num(remainder.bends[rough], nan=np.inf)
        parts = np.clip(np.ceil(np.sqrt(bends)), 2, _MOST_PARTS).astype(int)
        if self.nodes + parts.sum() > MOST_NODES:
            raise NoCountError("the resultant varies too much along the contour", unlucky=True)
        shares = np.concatenate([np.arange(1, k) / k for k in parts])
        owners = np.repeat(rough, parts - 1)
        t = self._t[owners] + shares * widths[owners]
        z = geometry.point(self._contour, t % 1)
        logs, slopes = self._logs_at(z)
        self._t, self._z = np.insert(self._t, owners + 1, t), np.insert(self._z, owners + 1, z)
        self._logs = np.insert(self._logs, owners + 1, logs)
        self._slopes = np.insert(self._slopes, owners + 1, slopes)
        return owners + 1, z
