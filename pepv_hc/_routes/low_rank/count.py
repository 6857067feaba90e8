"""How many zeros of the resultant are still missing, by the argument principle.

The resultant is divided by z - λ for each known zero λ, so a zero near the contour, or on it, costs
no nodes once it is found. What is left may still turn thousands of times, and each node costs path
tracking. So the nodes come in batches, and the derivative of the logarithm, which is known at each,
picks the branch. A step is believed if the derivative changes little over it and the trapezoidal
rule reproduces the change in both modulus and phase. A zero within a step of the contour changes
the derivative by more than that allows.
"""

from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import Bools, Complex, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._family.family import Functions
from pepv_hc._routes.low_rank.modes import MARGIN, rational_poles
from pepv_hc._routes.low_rank.resultant import Resultant
from pepv_hc._search.steps import first_steps
from pepv_hc._search.winding import NoCountError, shortest_step

_FIRST_NODES, _MOST_NODES = 64, 8192
# The change of the derivative times the step. One zero at half a step's distance makes it two.
_LARGEST_BEND = 1.0
# What the trapezoidal rule may miss by; a wrong branch would miss by 2π.
_LARGEST_MISS = 0.25
# An arc that is this much longer than its chord may enclose a zero that the chord does not feel.
_LONGEST_ARC = 1.2
_MOST_PARTS = 4
# The rational fit sees at most this many nodes, since its cost grows with them.
_FITTED_NODES = 512


@dataclass(frozen=True)
class Remainder:
    """The resultant without its known zeros, at the nodes z.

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


class Count:
    """Samples of the resultant on one contour."""

    def __init__(
        self, resultant: Resultant, functions: Functions, contour: Contour, offset: float
    ) -> None:
        """The ``offset``, in (0, 1), keeps the nodes off an axis on which T has eigenvalues."""
        self._resultant, self._contour = resultant, contour
        steps = first_steps(functions, contour, _FIRST_NODES, _MOST_NODES)
        self._t = steps + offset * np.diff(steps, append=steps[0] + 1)
        self._z = geometry.point(contour, self._t % 1)
        self._logs, self._slopes = resultant.logs(self._z)

    @property
    def nodes(self) -> int:
        return len(self._t)

    def remainder(self, zeros: Complex, orders: Real, passes: int) -> Remainder:
        """After adding nodes to the steps that cannot be believed, at most ``passes`` times."""
        remainder = self._divided(zeros, orders)
        for _ in range(passes):
            if not remainder.rough.any():
                break
            self._subdivide(remainder)
            remainder = self._divided(zeros, orders)
        return remainder

    @np.errstate(all="ignore")
    def places(self, remainder: Remainder) -> Complex:
        """Where missing zeros seem to be: at the poles of a fit to the logarithm's derivative."""
        center, radius = geometry.bounding_disc(self._contour)
        stride = len(remainder.z) // _FITTED_NODES + 1
        z, slopes = remainder.z[::stride], remainder.slopes[::stride]
        poles, residues = rational_poles((z - center) / radius, radius * slopes)
        poles = center + radius * poles[abs(residues) > 0.5]
        inside = self._contour.contains(poles)
        near = geometry.reaches(self._contour, poles, MARGIN * radius)
        return poles[inside if remainder.missing and inside.any() else near]

    @np.errstate(all="ignore")
    def _divided(self, zeros: Complex, orders: Real) -> Remainder:
        logs, slopes = self._logs.copy(), self._slopes.copy()
        for block in np.array_split(np.arange(len(zeros)), len(zeros) // 256 + 1):
            gaps = self._z[:, None] - zeros[block]
            logs -= (np.log(abs(gaps)) + 1j * np.angle(gaps)) @ orders[block]
            slopes -= (1 / gaps) @ orders[block]
        steps = np.roll(self._z, -1) - self._z
        predicted = (np.roll(slopes, -1) + slopes) / 2 * steps
        misses = np.roll(logs, -1) - logs - predicted
        misses -= 2j * np.pi * np.round(misses.imag / (2 * np.pi))
        bends = np.maximum(
            abs((np.roll(slopes, -1) - slopes) * steps) / _LARGEST_BEND, abs(misses) / _LARGEST_MISS
        )
        t = self._t[:, None] + self._widths()[:, None] * np.linspace(0, 1, 9)
        arcs = abs(np.diff(geometry.point(self._contour, t.ravel() % 1).reshape(t.shape))).sum(
            axis=1
        )
        bends = np.where(arcs > _LONGEST_ARC * abs(steps), np.maximum(bends, 2), bends)
        turns = np.nan_to_num((predicted + misses).imag.sum() / (2 * np.pi))
        return Remainder(self._z, slopes, bends, round(turns))

    def _widths(self) -> Real:
        return np.diff(self._t, append=self._t[0] + 1)

    def _subdivide(self, remainder: Remainder) -> None:
        rough, widths = np.flatnonzero(remainder.rough), self._widths()
        if widths[rough].min() < shortest_step(self._contour):
            place = self._z[rough[np.argmin(widths[rough])]]
            raise NoCountError(f"the count is lost on the contour near {place:.6g}", unlucky=True)
        # A bend falls as the square of the step.
        bends = np.nan_to_num(remainder.bends[rough], nan=np.inf)
        parts = np.clip(np.ceil(np.sqrt(bends)), 2, _MOST_PARTS).astype(int)
        if self.nodes + parts.sum() > _MOST_NODES:
            raise NoCountError("the resultant varies too much along the contour", unlucky=True)
        shares = np.concatenate([np.arange(1, k) / k for k in parts])
        owners = np.repeat(rough, parts - 1)
        t = self._t[owners] + shares * widths[owners]
        z = geometry.point(self._contour, t % 1)
        logs, slopes = self._resultant.logs(z)
        self._t, self._z = np.insert(self._t, owners + 1, t), np.insert(self._z, owners + 1, z)
        self._logs = np.insert(self._logs, owners + 1, logs)
        self._slopes = np.insert(self._slopes, owners + 1, slopes)
