"""Following the pairs of a segment from each value to the next.

Most paths need a single step, whose end is a listed pair already, so it only has to be checked. The
others are tracked, and go round the singular points on their way. Pairs that are left without a
predecessor are tracked backwards, which finds where they were born. Last, the paths that left the
region are followed outside it, in case they come back.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial import KDTree

from pepv_hc._arrays import EPS, ROUNDING, Bools, Complex, Ints, Real
from pepv_hc._contours import geometry
from pepv_hc._sweep.continuation.links import Links
from pepv_hc._sweep.continuation.listed import SAME, Listed, Points
from pepv_hc._sweep.continuation.loops import encircle
from pepv_hc._sweep.continuation.singularities import Singularity
from pepv_hc._sweep.continuation.steps import LOST, SINGULAR, States, advance, error_ratios, norms
from pepv_hc._sweep.equations.homotopy import Homotopy

# A single step stands only if no other pair is within this many times its error of being its end.
_CLEARANCE = 10
# In radii of the region: a path that has gone further from its centre is given up.
_FARTHEST = 2


@dataclass(frozen=True)
class _Visit:
    """The listed pairs that a path may be at a value, the nearest first.

    ``meeting`` says that the value is a singular point of the path, as far as can be told. The
    result there may list one pair, though other branches begin in it.
    """

    pairs: Ints
    meeting: bool = False


@dataclass
class _Path:
    """A path that is being tracked.

    Attributes
    ----------
    slots
        The last that it was joined to.
    place
        The last value that it has reached or passed.
    visits
        One for each value since then where it met listed pairs.
    cluster
        Singular points ahead that a loop has shown to be several, but has not told apart.
    """

    slots: Ints
    place: int
    visits: list[_Visit] = field(default_factory=list)
    cluster: Singularity | None = None
    ended: bool = False
    lost: bool = False


class Follower:
    """Links the pairs that are regular in the space of one homotopy.

    ``listing`` says for each value whether its result should list every pair in the region.
    """

    def __init__(
        self, homotopy: Homotopy, listed: Listed, links: Links, listing: Sequence[bool]
    ) -> None:
        self._homotopy, self._listed, self._links, self._listing = homotopy, listed, links, listing
        self.points, self._t = Points(homotopy, listed), homotopy.segment.t
        # Each singular point that was passed, with a slot of the branch that passed it.
        self.singularities: list[tuple[Singularity, int]] = []

    def run(self) -> None:
        self._link_by_single_steps()
        everywhere = np.ones(len(self._t), bool)
        paths, states = self._starts(1)
        self._follow(paths, states, 1, everywhere)
        self._follow(*self._starts(-1), -1, everywhere)
        away = np.array([not (path.ended or path.lost) for path in paths], bool)
        paths = [path for path, chosen in zip(paths, away, strict=True) if chosen]
        entering = np.isin(np.arange(len(self._t)), self._listed.places[self._unlinked(-1)])
        self._follow(paths, states[away], 1, entering, outside=True)

    def _unlinked(self, direction: int) -> Bools:
        """Which pairs have a free slot on that side."""
        first = self._listed.first_slots
        free = self._links.neighbours[direction][first[0] : first[-1] + self._listed.weights[-1]]
        return np.minimum.reduceat(free, first - first[0]) < 0

    def _link_by_single_steps(self) -> None:
        listed, space, states = self._listed, self._homotopy.space, self.points.states
        usable = self.points.regular & (listed.weights == space.dimension)
        starts, ends, images = [], [], []
        for place, half in enumerate(np.diff(self._t) / 2):
            here, there = (pairs[usable[pairs]] for pairs in map(listed.at, (place, place + 1)))
            if not len(here) or not len(there):
                continue
            # By the trapezoidal rule, the two ends of a step predict the same middle.
            ahead = states.points[here] + half * states.tangents[here]
            behind = space.images(states.points[there] - half * states.tangents[there])
            tree = KDTree(np.concatenate(behind).view(float), balanced_tree=False)
            distances, found = tree.query(ahead.view(float), 2)
            clear = _CLEARANCE * distances[:, 0] < distances[:, 1]
            image, end = np.divmod(found[clear, 0], len(there))
            starts += [here[clear]]
            ends += [there[end]]
            images += [image]
        if not starts:
            return
        start, end, image = (np.concatenate(part) for part in (starts, ends, images))
        arrivals, flipped = states[end], image > 0
        if flipped.any():
            own = image, np.arange(len(end))
            arrivals.points[:] = np.array(space.images(arrivals.points))[own]
            arrivals.tangents[:] = np.array(space.images(arrivals.tangents, tangents=True))[own]
            # The determinant may change its sign with x.
            logs = self._homotopy.newton(arrivals.points[flipped], arrivals.t[flipped])[2]
            arrivals.log_dets[flipped] = logs
        good = error_ratios(states[start], arrivals) <= 1
        good &= np.bincount(end[good], minlength=len(usable))[end] == 1
        good &= self._unlinked(1)[start] & self._unlinked(-1)[end]
        for k in range(space.dimension):
            self._links.join(
                listed.first_slots[start[good]] + k, listed.first_slots[end[good]] + k, 1
            )

    def _starts(self, direction: int) -> tuple[list[_Path], States]:
        listed, last = self._listed, len(self._t) - 1 if direction > 0 else 0
        chosen = self.points.regular & self._unlinked(direction) & (listed.places != last)
        pairs = np.flatnonzero(chosen)[::direction]
        states = self.points.states[pairs]
        states.steps /= 2
        return [_Path(listed.slots(pair), listed.places[pair]) for pair in pairs], states

    def _follow(
        self, paths: list[_Path], states: States, way: int, stops: Bools, outside: bool = False
    ) -> None:
        """Track from stop to stop, until a regular pair or, unless ``outside``, no pair is met."""
        places, stop_within = np.flatnonzero(stops), np.full(len(paths), np.inf)
        center, radius = geometry.bounding_disc(self._homotopy.segment.region)
        active, t_error = np.arange(len(paths)), ROUNDING * self._homotopy.segment.scale
        while True:
            reached = [paths[k].place for k in active]
            following = np.searchsorted(places, reached, "right" if way > 0 else "left") - (way < 0)
            more = (following >= 0) & (following < len(places))
            if outside:
                z = self._homotopy.space.eigenvalues(states.points[active])
                more &= np.abs(z - center) <= _FARTHEST * radius
            active, targets = active[more], places[following[more]]
            if not len(active):
                break
            moving = states[active]
            outcomes = advance(self._homotopy, moving, self._t[targets] + 0j, stop_within[active])
            states[active] = moving
            # Beside a singular point, the rounding of t alone moves a point by much.
            errors = moving.errors + t_error * norms(moving.tangents)
            going = outcomes == SINGULAR
            if going.any():
                self._pass(paths, states, active[going], stop_within, way)
            for k in np.flatnonzero(~going):
                path = paths[active[k]]
                if outcomes[k] == LOST:
                    path.lost = True
                else:
                    pairs = self.points.near(targets[k], moving.points[k], errors[k])
                    met = self._visit(path, targets[k], _Visit(pairs))
                    going[k], stop_within[active[k]] = met or outside, np.inf
                    if not met:
                        self._explain_absence(path, moving.points[k : k + 1])
            active = active[going & [not paths[k].ended for k in active]]
        inside = self._in_region(states.points, SAME)
        for path, within in zip(paths, inside, strict=True):
            if not (self._join(path, way) and not (path.lost and within)) and not outside:
                self._links.broken += [(slot, way) for slot in path.slots.tolist()]

    def _pass(
        self, paths: list[_Path], states: States, which: Ints, stop_within: Real, way: int
    ) -> None:
        """Go round the singular points, visiting the values that lie within the loops."""
        moving = states[which]
        stop_within[which] = np.abs(moving.singular - moving.t) / 4
        found = encircle(self._homotopy, moving)
        states[which] = moving
        for k, singularity in zip(which, found, strict=True):
            path = paths[k]
            if singularity is None:
                continue
            if not singularity.single:
                # They lie well within the inner circle, or the loop would have failed sooner.
                path.cluster, stop_within[k] = singularity, singularity.radius / 4
                continue
            if path.cluster and singularity.is_all_of(path.cluster):
                singularity = replace(singularity, single=False)
            path.cluster, stop_within[k] = None, np.inf
            self.singularities += [(singularity, slot) for slot in path.slots.tolist()]
            place = path.place + way
            while 0 <= place < len(self._t) and way * (states.t[k].real - self._t[place]) >= 0:
                if not path.ended:
                    self._visit(path, place, self._on_series(singularity, place))
                place += way

    def _on_series(self, singularity: Singularity, place: int) -> _Visit:
        """What a path near a singular point meets at that value."""
        t, at, shift = self._t[place], singularity.series.at, singularity.t_error
        distance = abs(t - singularity.series.t)
        if not singularity.finite and distance <= 2 * shift:
            # The error of the pole's place may move the point through infinity.
            return _Visit(self.points.towards(place, at(singularity.t + 4 * shift)))
        error = singularity.error + sum(float(norms(at(t + s) - at(t))) for s in (shift, -shift))
        return _Visit(self.points.near(place, at(t), error), meeting=distance <= shift)

    def _visit(self, path: _Path, place: int, visit: _Visit) -> bool:
        """Whether the path meets a listed pair at that value."""
        path.place = place
        if len(visit.pairs):
            path.ended = bool(self.points.regular[visit.pairs[0]])
            path.visits.append(replace(visit, pairs=visit.pairs[:1]) if path.ended else visit)
        return bool(len(visit.pairs))

    def _join(self, path: _Path, way: int) -> bool:
        """Link the slots along its visits. False if others have taken those that it needs."""
        visits, path.visits = path.visits, []
        for visit in visits:
            pairs = visit.pairs
            # A path that began earlier may have passed through here, and has the first say.
            if not len(slots := self._links.free(path.slots, way)):
                path.ended = True
                break
            others = self._links.free(np.concatenate([*map(self._listed.slots, pairs)]), -way)
            if count := min(len(slots), len(others)):
                self._links.join(slots[:count], others[:count], way)
                path.slots = others[:count]
            elif visit.meeting or self._listed.dimensions[pairs[0]] > 1:
                self._share(path, pairs[0])
            else:
                path.ended = True
                return False
        return True

    def _share(self, path: _Path, pair: int) -> None:
        place = self._listed.places[pair]
        entry = self._links.entries[self._listed.first_slots[pair]]
        self._links.shared.append((path.slots[0], place, entry))

    def _in_region(self, points: Complex, tolerance: float) -> Bools:
        space, region = self._homotopy.space, self._homotopy.segment.region
        reached = geometry.reaches(region, space.eigenvalues(points), tolerance * space.z_scale)
        return reached & space.are_pairs(points, tolerance)

    def _explain_absence(self, path: _Path, point: Complex) -> None:
        """A path that arrives well inside the region at no listed pair contradicts the result,
        unless that lists an image of it, such as -x.
        """
        space, segment, place = self._homotopy.space, self._homotopy.segment, int(path.place)
        for twin in self._homotopy.twins(point[0], self._t[place]):
            for pair in self.points.near(place, twin, 0.0)[:1]:
                self._share(path, pair)
                return
        if not self._listing[place] or space.split or not self._in_region(point, 1000 * EPS)[0]:
            return
        z = space.eigenvalues(point)
        # An interval has no inside, and a z that is not quite real is rightly left out.
        if not geometry.reaches(segment.region, z, EPS * space.z_scale)[0]:
            return
        if geometry.distance(segment.region, z)[0] > SAME * space.z_scale:
            self._links.unlisted.append((place, complex(z[0])))
