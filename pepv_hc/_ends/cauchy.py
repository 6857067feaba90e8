"""The Cauchy endgame, with a test that the circle is small enough.

Followed round |t| = r, a path returns to itself after m turns, its *cycle number*, and coordinate j
winds k_j times round zero. If nothing happens inside the circle but at t = 0, then u_j · t^(-k_j/m)
is analytic and nonzero in t^(1/m). Its mean is the leading coefficient, k_j/m is the *valuation*,
and the limit of the path follows: a coordinate vanishes exactly if its valuation is not the least
of its group.

A path may also only seem to diverge, and level off at a much smaller |t| = ε, where the system is
regular after all. Then the Laurent series on the circle has negative powers, of relative size κ ε
for the condition number κ. So the samples are refined to `ExactSystem.depth` digits, and the limit
is accepted only if the coefficients of t^(-1/m), ..., t^(-1) vanish to that depth.
"""

from dataclasses import dataclass, replace
from math import ceil

import numpy as np
from flint import acb, fmpq

from pepv_hc._arrays import Bools, Ints
from pepv_hc._ends.effort import Task, in_chunks, newton_products
from pepv_hc._ends.exact import DOUBLE_DIGITS, MOST_DIGITS, Points, bits_for
from pepv_hc._ends.homotopy import Homotopy
from pepv_hc._ends.laurent import laurent_tails, refine_samples
from pepv_hc._ends.limbs import from_balls, logarithms, widened
from pepv_hc._ends.limits import limits_at
from pepv_hc._ends.steps import workspace
from pepv_hc._ends.tracks import Tracks, matching, tracked
from pepv_hc._ends.verdicts import Limits, Watched
from pepv_hc._precision import working_precision
from pepv_hc._tracking.checkpoint import Arrays
from pepv_hc._tracking.runner import Runner

# The numbers of nodes on one turn. Every path goes round with the first, which shows how many it
# needs. If it needs more than the last, a smaller circle is cheaper.
_NODES = (8, 12, 16, 24, 32, 48)
# An estimate of an error, such as the condition number times the residual, may be low by this.
_SAFETY = 30.0
# The Newton steps that take a sample from double precision to the highest.
_NEWTON_STEPS = 5


@dataclass(frozen=True)
class Cycle:
    """Paths that permute round the circle, and their common limit.

    Attributes
    ----------
    leading : (variables,)
        The leading term of each coordinate on the circle, in extended precision.
    vanishing : (variables,)
        Which coordinates are zero at the limit.
    error, digits
        The relative error of ``leading``, and the digits that it was computed with.
    """

    paths: Ints
    leading: Points
    vanishing: Bools
    error: float
    digits: int


def closed_cycles(
    runner: Runner, homotopy: Homotopy, points: Points, s: float, care: int, least: int = 0
) -> list[Cycle]:
    """The cycles among these points at t = exp(s) whose limits the circle through them decides.

    The samples are refined to the ``least`` digits or more.
    """
    first = _round_the_circle(runner, homotopy, points, s, _NODES[0], care)
    jobs: dict[tuple[int, int, int], list[Ints]] = {}
    for cycles in _cycles_by_length(first):
        counts, digits = _nodes_and_digits(homotopy, first, cycles, s, least)
        for cycle, count in zip(cycles, counts.tolist(), strict=True):
            if count:
                jobs.setdefault((count, len(cycle), digits), []).append(cycle)
    closed = []
    for (nodes, _, digits), group in jobs.items():
        cycles = np.array(group)
        paths = cycles.ravel()
        tracks = (
            first[paths]
            if nodes == _NODES[0]
            else _round_the_circle(runner, homotopy, points[paths], s, nodes, care)
        )
        closed += _confirmed(runner, homotopy, tracks, cycles, s, digits)
    return closed


def limit_points(cycles: list[Cycle]) -> Points:
    """Of cycles with equal digits. A vanishing coordinate is made as small as the error, since
    Newton's method in logarithms cannot start from zero.
    """
    points = np.array([cycle.leading for cycle in cycles])
    points[..., 0] -= np.array([cycle.vanishing for cycle in cycles]) * (points.shape[-1] // 2 - 1)
    return points


def cycle_limits(watched: Watched, cycles: list[Cycle]) -> Limits:
    """Of cycles with equal digits. The verdict on those that are not excluded is `REGULAR`."""
    radii = np.array([np.where(cycle.vanishing, 1, 2 * cycle.error) for cycle in cycles])
    quality = np.tile([0, np.inf], (len(cycles), 1))
    limits = limits_at(watched, limit_points(cycles), radii, cycles[0].digits, quality)
    return replace(limits, paths=np.array([len(cycle.paths) for cycle in cycles]))


def by_digits(cycles: list[Cycle]) -> list[list[Cycle]]:
    return [[c for c in cycles if c.digits == k] for k in sorted({c.digits for c in cycles})]


def _round_the_circle(
    runner: Runner, homotopy: Homotopy, points: Points, s: float, nodes: int, care: int
) -> Tracks:
    tracks = tracked(runner, homotopy, points, s + 2j * np.pi * np.arange(nodes + 1) / nodes, care)
    if points.dtype != complex:
        # 2π is rounded, so in extended precision the circle does not quite close.
        closed = tracked(runner, homotopy, tracks.points[:, -1], np.array([s], complex), care)
        tracks.points[:, -1] = closed.points[:, 0]
    return tracks


def _cycles_by_length(tracks: Tracks) -> list[Ints]:
    """Arrays (cycles, m) of paths, each of which ends where the next begins."""
    errors = np.where(tracks.arrived, tracks.errors, 0)
    i, j = matching(tracks.points[:, -1], tracks.points[:, 0], errors)
    unique = (np.bincount(i)[i] == 1) & (np.bincount(j)[j] == 1) & tracks.arrived[i]
    following = dict(zip(i[unique].tolist(), j[unique].tolist(), strict=True))
    cycles: dict[int, list[list[int]]] = {}
    while following:
        cycle = [next(iter(following))]
        while cycle[-1] in following:
            cycle.append(following.pop(cycle[-1]))
        if cycle.pop() == cycle[0]:
            cycles.setdefault(len(cycle), []).append(cycle)
    return [np.array(group) for group in cycles.values()]


def _samples(tracks: Tracks, count: int) -> tuple[Points, Ints]:
    """From the paths of this many cycles in turn: (cycles, m · nodes, variables) samples, and
    (cycles, variables) winding numbers.
    """
    size = tracks.points.shape[2]
    windings = tracks.turns.imag.reshape(count, -1, size).sum(axis=1) / (2 * np.pi)
    return tracks.points[:, :-1].reshape(count, -1, *tracks.points.shape[2:]), np.rint(
        windings
    ).astype(int)


def _nodes_and_digits(
    homotopy: Homotopy, first: Tracks, cycles: Ints, s: float, least: int
) -> tuple[Ints, int]:
    """The number of nodes that each cycle needs, and the digits that they all need.

    The number is 0 if the first samples show that the circle is too large: their series has
    negative powers above its noise, or decays too slowly.
    """
    count, m = cycles.shape
    tracks = first[cycles.ravel()]
    samples, windings = _samples(tracks, count)
    angles = 2 * np.pi * np.arange(samples.shape[1])[:, None] / samples.shape[1]
    with np.errstate(all="ignore"):
        logs = logarithms(samples) - 1j * angles * windings[:, None]
        series = np.abs(np.fft.fft(np.exp(logs - logs[:, :1]), axis=1))
        sizes = (series / series[:, :1]).max(axis=2)
        noise = _SAFETY * tracks.errors.reshape(count, m).max(axis=1) + 1e-12
        # The ratio of the radius to that of convergence, from the decay of the coefficients.
        powers = np.arange(1, samples.shape[1] - m)
        rates = np.maximum(sizes[:, powers] - noise[:, None], 0) ** (m / powers)
        rate = np.maximum(rates.max(axis=1), np.exp(s))
        plausible = sizes[:, -m:].max(axis=1) <= noise + _SAFETY * rate ** (_NODES[0] - 1)
        leading = (logs.real.mean(axis=1) - windings / m * s) / np.log(10)
        conditions = np.log10(tracks.conditions.reshape(count, m).max(axis=1))
        digits = homotopy.target.depth(leading[plausible])
        # A condition number κ shows that terms cancel to 1/κ. As in `ExactSystem.depth`, they may
        # then cancel to the square of that too.
        digits = max(digits, least, DOUBLE_DIGITS + ceil(2 * conditions[plausible].max(initial=0)))
        digits = min(digits, MOST_DIGITS)
        needed = (digits - conditions) / -np.log10(rate) + 2
    choice = np.searchsorted(_NODES, np.where(plausible & (rate < 1), needed, np.inf))
    return np.array([*_NODES, 0])[choice], digits


@dataclass(frozen=True)
class _LaurentTask(Task):
    """A chunk is an array of indices of cycles, so the task holds the samples of them all."""

    samples: Points
    windings: Ints
    s: float
    nodes: Ints
    roots: Ints

    def __call__(self, cycles: Ints) -> Arrays:
        limbs = widened(self.samples[cycles], self.nodes.shape[1])
        leading, tails = limbs[:, 0].copy(), np.zeros(len(cycles))
        count, length, size = limbs.shape[:3]
        step, room = workspace(self.model, inverse=False)
        assert room is not None
        space = np.zeros((2, size), complex), workspace(self.model, inverse=True)[0], step, room
        products = _NEWTON_STEPS * newton_products(self.model)
        for first, last in self.ranges(count * length, products):
            arguments = last, limbs, self.s, self.nodes, tails, *space
            if (failed := refine_samples(self.model, first, *arguments, None)) < last:
                refine_samples(self.model, failed, *arguments, failed)
        m, windings = length // len(self.nodes), self.windings[cycles].astype(np.int64)
        arrays = windings, self.roots, leading, tails, room.spare[0], room.work
        for first, last in self.ranges(count * size, (m + 1) * length):
            laurent_tails(first, last, limbs, m, *arrays)
        return leading, tails


def _confirmed(
    runner: Runner, homotopy: Homotopy, tracks: Tracks, cycles: Ints, s: float, digits: int
) -> list[Cycle]:
    count, m = cycles.shape
    samples, windings = _samples(tracks, count)
    model, length = homotopy.model(digits), samples.shape[1]
    width = model.base_limbs.shape[1]
    with working_precision(bits_for(digits + 20)):
        roots = [acb(fmpq(2 * k, length)).exp_pi_i() for k in range(length)]
        nodes = from_balls([acb(np.exp(s)) * root for root in roots[::m]], width)
    task = _LaurentTask(model, samples, windings, s, nodes, from_balls(roots, width))
    leading, tails = in_chunks(runner, "endgame", task, np.arange(count))
    errors = _SAFETY * tracks.conditions.reshape(count, m).max(axis=1) * model.noise
    closed = tracks.arrived.reshape(count, m).all(axis=1) & (tails <= errors)
    starts = model.layout.groups[:-1]
    least = np.repeat(np.minimum.reduceat(windings, starts, axis=1), homotopy.system.groups, axis=1)
    return [
        Cycle(cycles[c], leading[c], windings[c] > least[c], errors[c], digits)
        for c in np.flatnonzero(closed)
    ]
