"""The winding number of Π h(u) / ℓ(u)^D over the sheets of a section.

It is the sum, over the sheets and the steps, of the change in arg h - D arg ℓ. Such a sum is a
multiple of 2π even when it is wrong, so each sheet's h and ℓ are unwrapped separately. An arc
strays from its chord by an eighth of its second difference. Where that is small next to the values,
arc and chord pass zero on the same side, and the chord gives the change of phase. Other steps are
tracked again, on the contour itself, at eight times the resolution.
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
from pepv_hc._search.winding import shortest_step
from pepv_hc._tracking.carry import Tally, follow
from pepv_hc._tracking.runner import Runner

# In radians, just under a right angle. A chord that turns by less stays well away from zero.
LARGEST_TURN = 1.5
# The cosine of the longest move of a sheet, in one step, that is taken to be smooth.
_LEAST_OVERLAP = 0.9
_SUBSTEPS = 8
# The sum is a multiple of 2π up to rounding, if the loop has closed.
_INTEGER = 1e-4


class ZeroOnContourError(TrackingError):
    """A phase cannot be followed, because the function all but vanishes on the contour."""


def aligning_phases(system: System, tracks: Complex) -> tuple[list[Complex], Bools]:
    """For each group the (nodes, paths) phases that make tracks continuous; and the long steps."""
    phases: list[Complex] = []
    long = np.zeros((len(tracks) - 1, tracks.shape[1]), bool)
    for group in system.group_slices:
        overlaps = np.vecdot(tracks[1:, :, group], tracks[:-1, :, group])
        sizes = np.abs(overlaps)
        long |= sizes < _LEAST_OVERLAP
        turns: Complex = np.ones(tracks.shape[:2], complex)
        np.divide(overlaps, sizes, out=turns[1:], where=sizes > 0)
        phases.append(turns.cumprod(axis=0))
    return phases, long


def turns(values: Complex, t: Real) -> tuple[Real, Bools]:
    """The change of phase in each step of (nodes, paths) values at t, and which are unresolved."""
    angles = np.angle(values[1:] * values[:-1].conj())
    steps = np.diff(t)[:, None]
    slopes = np.diff(values, axis=0) * (1 / steps)
    bends = np.abs(np.diff(slopes, axis=0)) * (2 / (steps[1:] + steps[:-1]))
    bends = np.concatenate([bends[:1], bends, bends[-1:]])
    sizes = np.abs(values)
    # The arc strays from the chord by an eighth of the second difference.
    straight = np.maximum(bends[1:], bends[:-1]) * steps**2 < np.minimum(sizes[1:], sizes[:-1])
    return angles, ~(straight & (np.abs(angles) < LARGEST_TURN))


@dataclass(frozen=True)
class Phases:
    """A reducer: the sum of the resolved turns, and a record (step, start, end) of each other."""

    last: System
    coefficients: Complex
    charts: tuple[Complex, ...]
    t: Real

    def __call__(self, tracks: Complex) -> Tally:
        h = evaluate(self.last, self.coefficients, tracks)[0]
        phases, unresolved = aligning_phases(self.last, tracks)
        total = np.zeros(unresolved.shape)
        degrees = self.last.degrees[0].tolist()
        for group, chart, phase, degree in zip(
            self.last.group_slices, self.charts, phases, degrees, strict=True
        ):
            if degree:
                h = h * phase**degree
                angles, bent = turns(tracks[:, :, group] @ chart * phase, self.t)
                total -= degree * angles
                unresolved |= bent
        angles, bent = turns(h, self.t)
        unresolved |= bent
        steps, paths = np.nonzero(unresolved)
        records = np.column_stack([steps, tracks[steps, paths], tracks[steps + 1, paths]])
        return Tally((np.array([np.sum(total + angles, where=~unresolved)]),), paths, records)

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
                raise ZeroOnContourError(f"an eigenvalue is on the contour near {z[0]:.6g}")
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
