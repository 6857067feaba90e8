"""All solutions near one value of z, from the sheets over a small circle around it.

A pencil cannot show more eigenvectors at one eigenvalue than its rank allows, and Newton's method
fails at a multiple root. The sheets have neither limit: h winds round zero on each cycle of them
once for every solution that it encloses.

The windings add up to the number of solutions in the circle, and `cycles` locates those of each
cycle. Where it cannot, the circle is enlarged if h is lost in noise, and otherwise replaced by
smaller ones about the clusters. A result is returned only if it has the number that was counted.
"""

from dataclasses import dataclass, replace

import numpy as np

from pepv_hc._arrays import Complex, Ints
from pepv_hc._errors import TrackingError
from pepv_hc._family.system import System
from pepv_hc._kernels import evaluate
from pepv_hc._pairs.clusters import clusters
from pepv_hc._pairs.isolation import kinds
from pepv_hc._pairs.zeros import Kind, Zeros, coincidences, distinct
from pepv_hc._routes.curve.cycles import Enclosed, enclosed
from pepv_hc._routes.curve.samples import Samples
from pepv_hc._routes.curve.winding import sheet_turns
from pepv_hc._tracking.carry import Tally, carry_all, follow

# Round a circle. A zero of multiplicity m turns h by m / 10 radians in a step.
_NODES = 64
# For a circle that passes near a branch point, where a smaller one may be lost in noise.
_MORE_NODES = 256
# Without a chart, the turns of a cycle miss a whole number by the small area that it spans.
_NEAR_WHOLE = 0.2
# Circles tried for one value of z, before the region is left to be subdivided.
_MOST_CIRCLES = 24
# From one circle to the next: about a cluster, and out of the noise.
_SHRINK, _GROW = 6.0, 2.0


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
    """The solutions in about this disc, or None if they cannot be told.

    ``scale`` is a distance in z over which T changes by much.
    """
    result = _CircleSearch(samples).resolve(center, radius, may_grow=True)
    if result is None:
        return None
    zeros = result.zeros
    singular = zeros.kinds != Kind.REGULAR
    found = zeros.kinds.copy()
    scale = max(scale, result.radius)
    found[singular] = kinds(samples.balanced.family, zeros[singular], scale, not samples.countable)
    return replace(result, zeros=replace(zeros, kinds=found))


@dataclass
class _CircleSearch:
    samples: Samples
    circles: int = 0

    def resolve(self, center: complex, radius: float, *, may_grow: bool) -> Disc | None:
        family = self.samples.balanced.family
        read = self.read_circle(center, radius)
        if read is None or any(cycle.zeros is None and cycle.noisy for cycle in read[1]):
            # It hugs a multiple zero. A circle that is larger than the region is no longer local.
            fits = may_grow and _GROW * radius <= self.samples.radius
            return self.resolve(center, _GROW * radius, may_grow=True) if fits else None
        if any(cycle.coarse for cycle in read[1]):
            read = self.read_circle(center, radius, _MORE_NODES) or read
        total, cycles = read
        zeros = Zeros.none(family.system.variables)
        if all(cycle.zeros is not None for cycle in cycles):
            zeros = _joined(self.samples, sum((c.zeros for c in cycles if c.zeros), zeros))
        else:
            z = np.concatenate([cycle.z for cycle in cycles])
            for members in clusters(z, radius / _SHRINK / 2):
                middle = complex(z[members].mean())
                inner = min(
                    max(radius / _SHRINK, 2 * np.abs(z[members] - middle).max()), radius / 2
                )
                if (part := self.resolve(middle, inner, may_grow=False)) is None:
                    return None
                zeros += part.zeros
        zeros = zeros[distinct(family, zeros)]
        zeros = zeros[np.abs(zeros.z - center) < radius]
        return Disc(center, radius, zeros) if zeros.multiplicities.sum() == total else None

    def read_circle(
        self, center: complex, radius: float, nodes: int = _NODES
    ) -> tuple[int, list[Enclosed]] | None:
        """The number of zeros inside, and what each cycle that has some encloses."""
        self.circles += 1
        if self.circles > _MOST_CIRCLES:
            return None
        samples, section = self.samples, self.samples.curve.whole
        runner, system = samples.runner, section.system
        approach = _approach(samples.origin, center, radius, samples.radius / 8)
        z = center + (approach[-1] - center) * np.exp(2j * np.pi * np.arange(nodes + 1) / nodes)
        z[0] = z[-1] = approach[-1]
        route, last = section.coefficients(z)
        runner.progress.expect(2 * len(samples.sheets))
        try:
            way = section.coefficients(approach)[0]
            sheets = carry_all(
                runner, system, way, samples.sheets, closed=False, stage="small circles"
            ).ends
            loop = carry_all(
                runner,
                system,
                route,
                sheets,
                _Turns(section.last, last),
                closed=True,
                stage="small circles",
            )
            turns, believed = loop.tally.records[np.argsort(loop.tally.owners)].real.T
            leaders = _cycle_leaders(loop.permutation)
            windings = np.bincount(leaders, turns) / (2 * np.pi)
            whole = np.rint(windings)
            if not (
                believed.all() and np.abs(windings - whole).max() < _NEAR_WHOLE and whole.min() >= 0
            ):
                return None
            chosen = np.flatnonzero(whole[leaders])
            if not len(chosen):
                return 0, []
            tracks = follow(runner, system, route, sheets[chosen])[:-1]
        except TrackingError:
            return None
        h = evaluate(section.last, last[:-1], tracks)[0]
        degrees, cycles = section.last.degrees[0].tolist(), []
        for leader in np.flatnonzero(whole):
            order = np.searchsorted(chosen, _cycle(loop.permutation, int(leader)))
            points = tracks[:, order].swapaxes(0, 1).reshape(-1, system.variables)
            values, where = h[:, order].T.ravel(), np.tile(z[:-1], len(order))
            cycles.append(
                enclosed(
                    samples.balanced.family,
                    degrees,
                    points,
                    values,
                    where,
                    int(whole[leader]),
                    samples.radius,
                )
            )
        return int(whole.sum()), cycles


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


def _cycle(permutation: Ints, first: int) -> list[int]:
    members = [first]
    while permutation[members[-1]] != first:
        members.append(int(permutation[members[-1]]))
    return members
