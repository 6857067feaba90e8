"""All solutions near one value of z, from the sheets over a small circle around it.

A pencil cannot show more eigenvectors at one eigenvalue than its rank allows, and Newton's method
fails at a multiple root. The sheets have neither limit: h winds round zero on each cycle of them
once for every solution that it encloses.

The windings add up to the number of solutions in the circle, and `cycles` locates those of each
cycle. A circle that hugs a multiple zero is spoilt by noise, and is enlarged. A result is returned
only if it has the number that was counted.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pepv_hc._arrays import Complex, Ints
from pepv_hc._errors import TrackingError
from pepv_hc._family.system import System
from pepv_hc._kernels import evaluate
from pepv_hc._pairs.isolation import kinds
from pepv_hc._pairs.zeros import Kind, Zeros, coincidences, distinct
from pepv_hc._routes.curve.cycles import Cycle, NoisyCircleError, enclosed
from pepv_hc._routes.curve.samples import Samples
from pepv_hc._routes.curve.winding import sheet_turns
from pepv_hc._tracking.carry import Tally, carry_all, follow

# Round a circle. A zero of multiplicity m turns h by m / 10 radians in a step.
_NODES = 64
# Without a chart, the turns of a cycle miss a whole number by the small area that it spans.
_NEAR_WHOLE = 0.2
# From one circle to the next, out of the noise.
_GROWTH = 3.0


@dataclass(frozen=True)
class Disc:
    """All the zeros within ``radius`` of ``center``."""

    center: complex
    radius: float
    zeros: Zeros


@dataclass(frozen=True)
class _Turns:
    """A reducer: for each path, how far h turns, and whether every step is believed."""

    last: System
    coefficients: Complex

    def __call__(self, tracks: Complex) -> Tally:
        t = np.linspace(0, 1, len(tracks))
        turns, believed = sheet_turns(self.last, self.coefficients, tracks, t)
        records = np.column_stack([turns.sum(axis=0), believed.all(axis=0)])
        return Tally((), np.arange(tracks.shape[1]), records.astype(complex))


def zeros_near(samples: Samples, center: complex, radius: float, scale: float) -> Disc | None:
    """The solutions in this disc or a larger one, or None if they cannot be told.

    ``scale`` is a distance in z over which T changes by much.
    """
    # A circle that is larger than the region is no longer local.
    while radius <= samples.radius:
        with suppress(TrackingError, NoisyCircleError):
            zeros = _zeros_inside(samples, center, radius)
            break
        radius *= _GROWTH
    else:
        return None
    if zeros is None:
        return None
    family, found = samples.balanced.family, zeros.kinds.copy()
    singular = found != Kind.REGULAR
    found[singular] = kinds(family, zeros[singular], max(scale, radius), not samples.countable)
    return Disc(center, radius, replace(zeros, kinds=found))


def _zeros_inside(samples: Samples, center: complex, radius: float) -> Zeros | None:
    """All of them, or None if this circle does not part them."""
    family, zeros, total = samples.balanced.family, Zeros.none(samples.sheets.shape[1]), 0
    for cycle in _cycles(samples, center, radius):
        if (part := enclosed(family, cycle, samples.radius)) is None:
            return None
        zeros, total = zeros + part, total + cycle.winding
    zeros = _joined(samples, zeros)
    zeros = zeros[distinct(family, zeros)]
    zeros = zeros[np.abs(zeros.z - center) < radius]
    return zeros if zeros.multiplicities.sum() == total else None


def _cycles(samples: Samples, center: complex, radius: float) -> Iterator[Cycle]:
    """Those on which h winds round zero."""
    runner, section = samples.runner, samples.curve.whole
    system, approach = section.system, _approach(samples.origin, center, radius, samples.radius / 8)
    z = center + (approach[-1] - center) * np.exp(2j * np.pi * np.arange(_NODES + 1) / _NODES)
    z[0] = z[-1] = approach[-1]
    way, (route, last) = section.coefficients(approach)[0], section.coefficients(z)
    runner.progress.expect(2 * len(samples.sheets))
    carry = partial(carry_all, runner, system, stage="small circles")
    sheets = carry(way, samples.sheets, closed=False).ends
    loop = carry(route, sheets, _Turns(section.last, last), closed=True)
    turns, believed = loop.tally.records[np.argsort(loop.tally.owners)].real.T
    leaders = _cycle_leaders(loop.permutation)
    windings = np.bincount(leaders, turns) / (2 * np.pi)
    whole = np.rint(windings)
    if not (believed.all() and np.abs(windings - whole).max() < _NEAR_WHOLE and whole.min() >= 0):
        raise NoisyCircleError
    chosen = np.flatnonzero(whole[leaders])
    if not len(chosen):
        return
    tracks = follow(runner, system, route, sheets[chosen])[:-1]
    h = evaluate(section.last, last[:-1], tracks)[0]
    for leader in np.flatnonzero(whole):
        order = np.searchsorted(chosen, _members(loop.permutation, int(leader)))
        points = tracks[:, order].swapaxes(0, 1).reshape(-1, system.variables)
        values, nodes = h[:, order].T.ravel(), np.tile(z[:-1], len(order))
        yield Cycle(points, nodes, values, section.last.degrees[0], int(whole[leader]))


def _joined(samples: Samples, zeros: Zeros) -> Zeros:
    """Where several cycles meet in one singular point, their multiplicities add up."""
    if not len(zeros):
        return zeros
    singular = zeros.kinds != Kind.REGULAR
    same = coincidences(samples.balanced.family, zeros) & np.outer(singular, singular)
    return replace(zeros, multiplicities=np.where(singular, same @ zeros.multiplicities, 1))


def _approach(origin: complex, center: complex, radius: float, longest: float) -> Complex:
    """Points on the way to the circle, closing in geometrically: the centre is a branch point."""
    distance = abs(origin - center)
    distances = [distance]
    while distances[-1] > radius:
        distances.append(distances[-1] - min(0.25 * distances[-1], longest))
    way = center + (origin - center) / distance * np.array([*distances[1:-1], radius])
    return np.concatenate([[origin], way])


def _cycle_leaders(permutation: Ints) -> Ints:
    """The smallest member of the cycle of each."""
    leaders, power = np.arange(len(permutation)), permutation
    for _ in range(len(permutation).bit_length()):
        leaders, power = np.minimum(leaders, leaders[power]), power[power]
    return leaders


def _members(permutation: Ints, first: int) -> list[int]:
    members = [first]
    while permutation[members[-1]] != first:
        members.append(int(permutation[members[-1]]))
    return members
