"""The winding number of Π h(u) / ℓ(u)^D over the sheets of a section.

The product turns far too fast to be followed, so each sheet's h and ℓ are unwrapped apart, and
their turns are summed. A sheet whose step is not believed is tracked again over that step alone, on
the contour itself, at eight times the resolution.
"""

from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import Bools, Complex, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._errors import TrackingError
from pepv_hc._family.system import System
from pepv_hc._kernels import evaluate
from pepv_hc._routes.curve.curve import Section
from pepv_hc._search.winding.steps import shortest_step
from pepv_hc._search.winding.unwrapping import LARGEST_TURN, NoCountError, phase_changes
from pepv_hc._tracking.carry import Tally, follow
from pepv_hc._tracking.runner import Runner

# The cosine of the longest move of a sheet, in one step, that is taken to be smooth.
_LEAST_OVERLAP = 0.9
_SUBSTEPS = 8
# The sum is a multiple of 2π up to rounding, if the loop has closed.
_INTEGER = 1e-4


def sheet_turns(
    last: System, coefficients: Complex, tracks: Complex, t: Real, charts: tuple[Complex, ...] = ()
) -> tuple[Real, Bools]:
    """(steps, paths): the turn of h / ℓ^D, or with no ``charts`` of h, and whether it is believed.

    A tracked point has any phase, so each is first turned to lie nearest to the one before.
    """
    h = evaluate(last, coefficients, tracks)[0]
    total, believed = np.zeros(h[1:].shape), np.ones(h[1:].shape, bool)
    for g, group in enumerate(last.group_slices):
        overlaps = np.vecdot(tracks[1:, :, group], tracks[:-1, :, group])
        sizes, aligning = np.abs(overlaps), np.ones(h.shape, complex)
        believed &= sizes >= _LEAST_OVERLAP
        np.divide(overlaps, sizes, out=aligning[1:], where=sizes > 0)
        aligning, degree = aligning.cumprod(axis=0), int(last.degrees[0, g])
        h = h * aligning**degree
        if charts and degree:
            turns, smooth = phase_changes(tracks[:, :, group] @ charts[g] * aligning, t)
            total -= degree * turns
            believed &= smooth
    turns, smooth = phase_changes(h, t)
    return total + turns, believed & smooth


@dataclass(frozen=True)
class Phases:
    """A reducer: the sum of the believed turns, and a record (step, start, end) of each other."""

    last: System
    coefficients: Complex
    charts: tuple[Complex, ...]
    t: Real

    def __call__(self, tracks: Complex) -> Tally:
        turns, believed = sheet_turns(self.last, self.coefficients, tracks, self.t, self.charts)
        steps, paths = np.nonzero(~believed)
        records = np.column_stack([steps, tracks[steps, paths], tracks[steps + 1, paths]])
        return Tally((np.array([np.sum(turns, where=believed)]),), paths, records)

    def quotient(self, points: Complex) -> Complex:
        """h / ℓ^D at the last node."""
        value = evaluate(self.last, self.coefficients[-1:], points[None])[0, 0]
        for group, chart, degree in zip(
            self.last.group_slices, self.charts, self.last.degrees[0], strict=True
        ):
            value = value / (points[:, group] @ chart) ** degree
        return value


def winding_number(
    runner: Runner, section: Section, contour: Contour, t: Real, tally: Tally
) -> int:
    """Complete the `Phases` tally of a loop through the parameters t."""
    shortest = shortest_step(contour)

    def total(t: Real, tally: Tally) -> float:
        angle = tally.sums[-1].item()
        steps = tally.records[:, 0].real.astype(int) if len(tally.owners) else tally.owners
        for step in np.unique(steps):
            finer = np.linspace(t[step], t[step + 1], _SUBSTEPS + 1)
            z = geometry.point(contour, finer)
            if finer[1] - finer[0] < shortest:
                raise NoCountError(f"an eigenvalue is on the contour near {z[0]:.6g}", unlucky=True)
            starts, ends = np.hsplit(tally.records[steps == step, 1:], 2)
            route, last = section.coefficients(z)
            tracks = follow(runner, section.system, route, starts)
            phases = Phases(section.last, last, section.charts, finer)
            angle += total(finer, phases(tracks))
            # The finer route may end on the other sheet of a branch point, which is still near.
            mismatch = np.angle(phases.quotient(ends) / phases.quotient(tracks[-1])).sum()
            if not abs(mismatch) < LARGEST_TURN:
                raise TrackingError(f"sheets meet on the contour near {z[0]:.6g}")
            angle += mismatch
        return angle

    with np.errstate(all="ignore"):
        number = total(t, tally) / (2 * np.pi)
    if not abs(number - np.rint(number)) < _INTEGER:
        raise TrackingError(f"a winding number came to {number:.4f}")
    return round(number)
