"""All solutions near one value of z, from the sheets over a small circle around it.

A pencil cannot show more eigenvectors at one eigenvalue than its rank allows, and Newton's method
fails at a multiple root. The sheets have neither limit: h winds round zero on each cycle of them
once for every solution that it encloses.

Those solutions are the ends at t = 0 of the paths on the curve along which h = t q, for a generic
form q. Traced back, with t real and growing, each path leaves through the circle at a point where
h / q is positive. So the paths are found by starting from all such points, and the endgame settles
them, whether they end apart, together or on a continuum. By Rouché's theorem none crosses the
circle once t is below |h / q| on it. A result is returned only if it has the number that was
counted.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pepv_hc._arrays import Bools, Complex, Ints
from pepv_hc._contours.shapes import Circle
from pepv_hc._ends.whole_system import WholeSystem
from pepv_hc._errors import TrackingError
from pepv_hc._family.pointwise import monomials
from pepv_hc._family.system import System
from pepv_hc._kernels import evaluate
from pepv_hc._pairs.clusters import components
from pepv_hc._pairs.isolation import is_constant, is_persistent
from pepv_hc._pairs.local_model import LocalModels
from pepv_hc._pairs.zeros import Kind, Zeros
from pepv_hc._routes.curve.samples import Samples
from pepv_hc._routes.curve.winding import sheet_turns
from pepv_hc._tracking.carry import Tally, carry_all, follow

# Round a circle. A zero of multiplicity m turns h by m / 10 radians in a step.
_NODES = 64
# Without a chart, the turns of a cycle miss a whole number by the small area that it spans.
_NEAR_WHOLE = 0.2
# A form q that vanishes inside the circle hides some paths. That is rare, so another is drawn.
_FORMS = 3


@dataclass(frozen=True)
class Disc:
    """All the zeros within ``radius`` of ``center``, in the lifted problem's own variables."""

    center: complex
    radius: float
    zeros: Zeros
    excluded: Bools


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


@dataclass(frozen=True)
class _Circle:
    """The sheets that enclose zeros, as (nodes + 1, sheets, variables) ``tracks`` over ``z``."""

    center: complex
    radius: float
    count: int
    z: Complex
    tracks: Complex


def zeros_near(
    samples: Samples, models: LocalModels, center: complex, radius: float, scale: float
) -> Disc | None:
    """The solutions in about this disc, or None if they cannot be told.

    ``scale`` is a distance in z over which T changes by much.
    """
    # Near a multiple zero h is lost in rounding. A circle beyond the region is no longer local.
    while (circle := _counted(samples, center, radius)) is None:
        if radius >= samples.radius:
            return None
        radius = min(2 * radius, samples.radius)
    family = samples.balanced.family
    if not circle.count:
        return Disc(center, radius, Zeros.none(family.system.variables), np.zeros(0, bool))
    found = models.round_cluster(center, radius, partial(_enclosed, samples, models, circle))
    if found is None:
        return None
    zeros, excluded = found
    if not samples.countable and (loose := zeros.kinds == Kind.CONTINUUM).any():
        points, z = samples.balanced.from_original(zeros.points[loose]), zeros.z[loose]
        scale = max(scale, radius)
        loose[loose] = is_constant(family, points, z, scale) | is_persistent(
            family, points, z, zeros.multiplicities[loose], scale
        )
        zeros = replace(zeros, kinds=np.where(loose, Kind.PERSISTENT, zeros.kinds))
    return Disc(center, radius, zeros, excluded)


def _counted(samples: Samples, center: complex, radius: float) -> _Circle | None:
    """None if the turns of h on this circle cannot be followed."""
    section, runner, stage = samples.curve.whole, samples.runner, "small circles"
    approach = _approach(samples.origin, center, radius, samples.radius / 8)
    z = center + (approach[-1] - center) * np.exp(2j * np.pi * np.arange(_NODES + 1) / _NODES)
    z[0] = z[-1] = approach[-1]
    system, way, (route, last) = (
        section.system,
        section.coefficients(approach)[0],
        section.coefficients(z),
    )
    runner.progress.expect(2 * len(samples.sheets))
    try:
        sheets = carry_all(runner, system, way, samples.sheets, closed=False, stage=stage).ends
        reducer = _Turns(section.last, last)
        loop = carry_all(runner, system, route, sheets, reducer, closed=True, stage=stage)
        turns, believed = loop.tally.records[np.argsort(loop.tally.owners)].real.T
        cycles = components(len(sheets), np.arange(len(sheets)), loop.permutation)
        windings = np.array([turns[cycle].sum() for cycle in cycles]) / (2 * np.pi)
        whole = np.rint(windings)
        if not (believed.all() and np.abs(windings - whole).max() < _NEAR_WHOLE) or whole.min() < 0:
            return None
        chosen: list[int] = [k for c in np.flatnonzero(whole) for k in cycles[c]]
        tracks = follow(runner, system, route, sheets[chosen]) if chosen else sheets[None, :0]
    except TrackingError:
        return None
    return _Circle(center, radius, int(whole.sum()), z, tracks)


def _enclosed(
    samples: Samples, models: LocalModels, circle: _Circle, whole: WholeSystem
) -> tuple[Zeros, Bools] | None:
    from pepv_hc._ends.homotopy import Homotopy  # Numba is slow to import.
    from pepv_hc._ends.limbs import logarithms
    from pepv_hc._ends.local import brought_to, local_ends

    section, runner = samples.curve.whole, samples.runner
    h = evaluate(section.last, section.coefficients(circle.z)[1], circle.tracks)[0]
    for _ in range(_FORMS):
        q, forms = samples.curve.random_level(runner.rng)
        levels = h / q(circle.tracks)
        nodes, sheets = _crossings(levels)
        if len(nodes) < circle.count:
            continue
        points = samples.balanced.to_original(circle.tracks[nodes, sheets])
        starts = whole.coordinates(points, circle.z[nodes])
        target, direction = whole.with_terms(*forms, samples.balanced.scales)
        direction, factor = _fitted(
            target.system, target.coefficients, direction, starts, levels[nodes, sheets]
        )
        homotopy, t = Homotopy(target, direction), factor * np.abs(levels).min() / 2
        inner = brought_to(runner, homotopy, starts, factor * levels[nodes, sheets], t)
        z = whole.center + whole.scales[-2] / whole.scales[-1] * np.exp(logarithms(inner)[:, -2])
        inner = inner[np.abs(z - circle.center) < circle.radius]
        if len(inner) == circle.count:
            limits = local_ends(
                runner, homotopy, whole.watched, inner, t, Circle(circle.center, circle.radius)
            )
            return None if limits is None else models.zeros(whole, limits)
    return None


def _crossings(levels: Complex) -> tuple[Ints, Ints]:
    """The node and the sheet before each step in which h / q turns forwards through the axis."""
    before, step = np.angle(levels[:-1]), np.angle(levels[1:] / levels[:-1])
    nodes, sheets = np.nonzero((before < 0) & (before + step >= 0))
    return nodes, sheets


def _fitted(
    system: System, base: Complex, forms: Complex, starts: Complex, levels: Complex
) -> tuple[Complex, float]:
    """G, which is a multiple of the given form in each row; and the ratio of t to the level h / q.

    The multiples make F + t G vanish at the starts, with t the relative size of the perturbation.
    """
    terms = monomials(system, system.normalised(starts))
    sizes = system.row_sums(np.abs(base * terms))
    residuals, shapes = (
        system.row_sums(c * terms) / sizes for c in (base, levels[:, None] * forms)
    )
    weights = (np.abs(shapes) ** 2).sum(axis=0)
    multiples = -(shapes.conj() * residuals).sum(axis=0) / np.where(weights > 0, weights, 1)
    direction = forms * system.per_term(multiples)
    factor = float(np.median((system.row_sums(np.abs(direction * terms)) / sizes).max(axis=1)))
    return direction / factor, factor


def _approach(origin: complex, center: complex, radius: float, longest: float) -> Complex:
    """Points on the way to the circle, closing in geometrically: the centre is a branch point."""
    distance = abs(origin - center)
    distances = [distance]
    while distances[-1] > radius:
        distances.append(distances[-1] - min(0.25 * distances[-1], longest))
    way = center + (origin - center) / distance * np.array([*distances[1:-1], radius])
    return np.concatenate([[origin], way])
