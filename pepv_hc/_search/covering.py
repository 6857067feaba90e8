"""The zeros of a formula that has branch cuts in the region, by a covering with balls.

The argument principle does not hold for it, but a box on which its ball is clear of zero has no
zero. The other boxes are cut in four until they are small. A ball across a cut would hold both
branches and all between them, so there each side is taken by itself.
"""

from dataclasses import dataclass, field

import numpy as np
from flint import acb, arb

from pepv_hc._arrays import Complex, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._expressions.balls import Balls
from pepv_hc._expressions.constants import with_constants_evaluated
from pepv_hc._expressions.functions import Formulas
from pepv_hc._expressions.special import FUNCTIONS
from pepv_hc._expressions.special_balls import is_integer
from pepv_hc._expressions.special_row import NEGATIVE_AXIS, Cut
from pepv_hc._expressions.tree import Forest
from pepv_hc._pairs.clusters import clusters
from pepv_hc._precision import working_precision

_BITS = 128
# The last boxes are this many halvings below the region. A Laurent series takes over from there.
_LEVELS = 26
# More boxes than this that touch, and more than before, are about a multiple zero: balls cannot
# part it from its surroundings. It is left as it is if it is this many halvings below the region.
_CROWD, _SMALL = 256, 6
_MOST_BOXES = 4096
# FLINT rounds a radius up, so one side of a cut keeps this share of its width away from it.
_SLIVER = 2.0**-24
CORNERS = np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])


def square_around(contour: Contour) -> tuple[complex, float]:
    """Its centre and half its side; off centre, so that the sides of its parts miss the axes."""
    center, radius = geometry.bounding_disc(contour)
    return center + radius * (0.0382 + 0.0236j), 1.05 * radius


def covered_zeros(function: Formulas, contour: Contour) -> tuple[Complex, Real]:
    """The centres and radii of discs that hold all the zeros in the region."""
    forest = with_constants_evaluated(function.forest)
    center, half = square_around(contour)
    boxes, radius = np.array([center]), geometry.bounding_disc(contour)[1]
    discs: list[tuple[complex, float]] = []
    for level in range(1, _LEVELS + 1):
        half /= 2
        boxes = (boxes[:, None] + half * CORNERS).ravel()
        boxes = boxes[geometry.reaches(contour, boxes, 2**0.5 * half)]
        with working_precision(_BITS):
            boxes = boxes[[_may_vanish(forest, function.symbol, z, half) for z in boxes.tolist()]]
        last = level == _LEVELS or len(boxes) > _MOST_BOXES
        if not len(boxes):
            break
        if not last and len(boxes) <= _CROWD:
            continue
        going = np.ones(len(boxes), bool)
        for group in sorted(clusters(boxes, 8 * half), key=min):
            mean = complex(boxes[group].mean())
            extent = float(np.abs(boxes[group] - mean).max() + 2**0.5 * half)
            if last or (len(group) > _CROWD and extent < radius / 2**_SMALL):
                discs.append((mean, extent))
                going[group] = False
        if not len(boxes := boxes[going]):
            break
    return np.array([z for z, _ in discs], complex), np.array([size for _, size in discs], float)


def _may_vanish(forest: Forest, symbol: str, z: complex, half: float) -> bool:
    box = acb(arb(z.real, half), arb(z.imag, half))
    choices: list[tuple[int, ...]] = [()]
    while choices:
        sides = _OneSide({symbol: box}, choices.pop())
        value = forest.fold(sides)[0]
        if not value.is_finite() or value.contains(0):
            return True
        # It went above at each cut for which it had no choice; below is still to be tried.
        taken = sides.choice + (1,) * (len(sides.halves) - len(sides.choice))
        choices += [(*taken[:k], -1) for k in range(len(sides.choice), len(taken))]
    return False


@dataclass(frozen=True)
class _OneSide(Balls):
    """Of the k-th argument that lies across a cut, only the side ``choice[k]`` is kept."""

    choice: tuple[int, ...] = ()
    halves: list[tuple[acb, Cut, acb]] = field(default_factory=list)

    def power(self, base: acb, exponent: acb) -> acb:
        return super().power(base if is_integer(exponent) else self._half(base), exponent)

    def call(self, name: str, arguments: list[acb]) -> acb:
        *parameters, argument = arguments
        for cut in FUNCTIONS[name].cuts_for(*parameters):
            argument = self._half(argument, cut)
        return super().call(name, [*parameters, argument])

    def _half(self, ball: acb, cut: Cut = NEGATIVE_AXIS) -> acb:
        if not ball.is_finite() or not cut.straddles(ball) or not cut.turned(ball).real < 0:
            return ball
        for other, its_cut, half in self.halves:
            if other is ball and its_cut == cut:
                return half
        k, turned = len(self.halves), cut.turned(ball)
        above = k >= len(self.choice) or self.choice[k] > 0
        edge = turned.imag.upper() if above else turned.imag.lower()
        side = arb(edge * (0.5 + _SLIVER), abs(edge) / 2)
        half = cut.origin - acb(turned.real, side) * cut.direction
        self.halves.append((ball, cut, half))
        return half
