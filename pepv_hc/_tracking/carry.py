"""Carrying a whole set of solutions along a route, and summing what is wanted from them.

Points are reduced block by block, so memory does not grow as paths × nodes.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from pepv_hc._arrays import Bools, Complex, Ints, gaussian
from pepv_hc._backends.seam import Backend, Status
from pepv_hc._errors import TrackingError
from pepv_hc._family.system import System
from pepv_hc._tracking.audit import Audit, collided, require_shape
from pepv_hc._tracking.checkpoint import Arrays
from pepv_hc._tracking.points import SAME_POINT, distances, matches, repeated
from pepv_hc._tracking.runner import Runner

# Numbers in one block of tracks: 4 MiB, which stays in the cache while it is checked and summed.
_BLOCK_ENTRIES = 2**18
_SMALLEST_BLOCK = 32
# If more than one path in this many is lost, all are tracked again.
_REPAIR_SHARE = 32
# Subtracting what is this much larger than the rest would cost the sums too many digits.
_CANCELLATION = 1e3


@dataclass(frozen=True)
class Tally:
    """What is kept of some paths.

    Attributes
    ----------
    sums
        Arrays that add up over the paths.
    owners, records
        (m,) and (m, width): rows that are kept as they are, and the path of each.
    """

    sums: Arrays = ()
    owners: Ints = field(default_factory=lambda: np.zeros(0, int))
    records: Complex = field(default_factory=lambda: np.zeros((0, 0), complex))

    def __add__(self, other: "Tally") -> "Tally":
        sums = self.sums or other.sums
        if self.sums and other.sums:
            sums = tuple(a + b for a, b in zip(self.sums, other.sums, strict=True))
        if not len(self.owners) or not len(other.owners):
            return replace(self if len(self.owners) else other, sums=sums)
        records = np.concatenate([self.records, other.records])
        return Tally(sums, np.concatenate([self.owners, other.owners]), records)


# From tracks (nodes, paths, variables). A frozen dataclass of arrays, so that it can be sent away.
Reducer = Callable[[Complex], Tally]


@dataclass(frozen=True)
class Carried:
    """The ends of the paths; on a loop, the start that each ended at; and their tally."""

    ends: Complex
    permutation: Ints
    tally: Tally


@dataclass(frozen=True)
class _CarryTask:
    backend: Backend = field(compare=False)
    system: System
    route: Complex
    audit: Audit | None
    reducer: Reducer | None
    # With a detour, every second row of the route is a node.
    stride: int = 1
    # From 0 to 2. The higher it is, the shorter are the backend's steps.
    care: int = 0
    screen_collisions: bool = True

    def tracks(self, starts: Complex) -> tuple[Complex, Bools]:
        """The points at the nodes, and which paths passed every check."""
        if self.audit is None:
            constant = np.broadcast_to(starts, (len(self.route[:: self.stride]), *starts.shape))
            return constant.copy(), np.ones(len(starts), bool)
        paths = self.backend.carry(self.system, self.route, starts, self.care)
        require_shape(paths, (len(self.route), *starts.shape))
        tracks = paths.points[:: self.stride]
        good = (paths.status == Status.REGULAR) & self.audit.solved(tracks)
        if self.screen_collisions:
            good &= ~collided(self.system, tracks)
        return tracks, good

    def __call__(self, starts: Complex) -> Arrays:
        ends, tally = np.full_like(starts, np.nan), Tally()
        blocks = -(
            -len(starts)
            // max(_BLOCK_ENTRIES // starts.shape[1] // len(self.route), _SMALLEST_BLOCK)
        )
        for block in np.array_split(np.arange(len(starts)), blocks):
            tracks, good = self.tracks(starts[block])
            kept = block[good]
            ends[kept] = tracks[-1, good]
            if self.reducer is not None and len(kept):
                part = self.reducer(tracks if good.all() else tracks[:, good])
                tally += replace(part, owners=kept[part.owners])
        return ends, tally.owners, tally.records, *tally.sums


def _task(runner: Runner, system: System, route: Complex, reducer: Reducer | None) -> _CarryTask:
    if not np.isfinite(route).all():
        raise TrackingError("the coefficients are not finite on the way")
    audit = Audit.of(system, route) if system.supports else None
    return _CarryTask(runner.backend, system, route, audit, reducer)


def follow(runner: Runner, system: System, route: Complex, starts: Complex) -> Complex:
    """The checked points (nodes, paths, variables) of a few paths, or `TrackingError`."""
    task = _task(runner, system, route, None)
    for care in range(3):
        tracks, good = replace(task, care=care).tracks(starts)
        if good.all():
            return tracks
    raise TrackingError(f"{np.sum(~good)} of {len(starts)} paths were lost, even with small steps")


def carry_all(
    runner: Runner,
    system: System,
    route: Complex,
    starts: Complex,
    reducer: Reducer | None = None,
    *,
    closed: bool,
    stage: str = "tracking",
) -> Carried:
    """Carry distinct solutions through the rows of ``route``, or raise `TrackingError`.

    The ends must be distinct, and on a ``closed`` route they must be the starts again.
    """
    task = _task(runner, system, route, reducer)
    try:
        return _with_repairs(runner, task, starts, closed, stage)
    except TrackingError:
        # Sums over all solutions do not depend on the way between two nodes.
        detour = np.repeat(route, 2, axis=0)[:-1]
        detour[1::2] += np.diff(route, axis=0) * (
            0.5 + 0.2 * gaussian(runner.rng, len(route) - 1, 1)
        )
        return _with_repairs(runner, replace(task, route=detour, stride=2), starts, closed, stage)


def _with_repairs(
    runner: Runner, task: _CarryTask, starts: Complex, closed: bool, stage: str
) -> Carried:
    ends, tally = np.empty_like(starts), Tally()
    cares = np.zeros(len(starts), int)
    todo = np.arange(len(starts))
    # A repaired path may reach an end that another had jumped to, which exposes that other. So the
    # shortest steps are used twice.
    for care in (0, 1, 2, 2):
        if len(todo) * _REPAIR_SHARE > len(starts):
            tally, todo = Tally(), np.arange(len(starts))
        else:
            tally = _withdraw(runner, task, starts, ends, tally, todo, cares)
        cares[todo] = care
        tally += _carry(runner, replace(task, care=care), starts, todo, ends, stage)
        permutation = np.full(len(starts), -1)
        if closed:
            arrived, origins = matches(task.system, ends, starts)
            permutation[arrived] = origins
            taken = np.bincount(origins, minlength=len(starts))
            lost = (permutation < 0) | (taken[permutation] > 1)
        else:
            lost = np.isnan(ends[:, 0]) | repeated(task.system, ends)
        todo = np.flatnonzero(lost)
        if not len(todo):
            return Carried(ends, permutation, tally)
    fault = "were lost or did not return to the start set" if closed else "were lost"
    raise TrackingError(f"{len(todo)} of {len(starts)} paths {fault}, even with small steps")


def _carry(
    runner: Runner, task: _CarryTask, starts: Complex, paths: Ints, ends: Complex, stage: str
) -> Tally:
    """Track some of the paths, and write their ``ends``: NaN for those that are not tallied."""
    chunks, tally = runner.chunks(paths), Tally()
    results = runner.map(stage, task, (starts[chunk] for chunk in chunks), len(chunks))
    for chunk, (last, owners, records, *sums) in zip(chunks, results, strict=True):
        ends[chunk] = last
        tally += Tally(tuple(sums), chunk[owners], records)
    return tally


def _withdraw(
    runner: Runner,
    task: _CarryTask,
    starts: Complex,
    ends: Complex,
    tally: Tally,
    paths: Ints,
    cares: Ints,
) -> Tally:
    """Take paths that went astray out of the tally, by tracking them as before and subtracting."""
    tallied = paths[~np.isnan(ends[paths, 0])]
    for care in np.unique(cares[tallied]):
        again = tallied[cares[tallied] == care]
        before = ends[again]
        repeat = replace(task, care=int(care), screen_collisions=False)
        wrong = _carry(runner, repeat, starts, again, ends, "repairing")
        with np.errstate(invalid="ignore"):
            tally += Tally(tuple(-part for part in wrong.sums))
        same = (distances(task.system, before, ends[again]) < SAME_POINT).all()
        parts = zip(wrong.sums, tally.sums, strict=True)
        if not same or not all(
            a.size == 1 or abs(a).max() <= _CANCELLATION * abs(b).max() for a, b in parts
        ):
            raise TrackingError("paths that went astray could not be taken out of the sums")
    kept = ~np.isin(tally.owners, tallied)
    return Tally(tally.sums, tally.owners[kept], tally.records[kept])
