"""Following several paths, in the precision that their points have."""

from dataclasses import dataclass, fields
from math import ceil

import numpy as np
from numpy.typing import ArrayLike

from pepv_hc._arrays import Bools, Complex, Ints, Real
from pepv_hc._ends import tracker
from pepv_hc._ends.effort import Task, in_chunks, most_newton_steps, newton_products
from pepv_hc._ends.exact import DOUBLE_DIGITS, MOST_DIGITS, Model, Points
from pepv_hc._ends.homotopy import Homotopy
from pepv_hc._ends.limbs import logarithms, relative_gaps, widened
from pepv_hc._ends.steps import workspace
from pepv_hc._tracking.checkpoint import Arrays
from pepv_hc._tracking.points import generic_numbers, near_keys
from pepv_hc._tracking.runner import Runner

# Two computed copies of a point differ by less than this many times its error estimate.
_COPIES = 30.0


@dataclass(frozen=True)
class Tracks:
    """Paths at their stops.

    Attributes
    ----------
    points : (paths, stops, variables)
    turns : (paths, variables)
        The change of the logarithm of each coordinate.
    outcomes, conditions : (paths,)
        How each path ended, and its largest condition number at a stop after the first.
    errors : (paths,)
        An estimate of the relative error of the coordinates.
    """

    points: Points
    turns: Complex
    outcomes: Ints
    conditions: Real
    errors: Real

    def __getitem__(self, which: Bools | Ints) -> "Tracks":
        return Tracks(*(getattr(self, f.name)[which] for f in fields(self)))

    @property
    def arrived(self) -> Bools:
        return self.outcomes == tracker.ARRIVED


@dataclass(frozen=True)
class _FollowTask(Task):
    stops: Complex
    aim: float

    def __call__(self, starts: Points) -> Arrays:
        numbers, limbs = (
            np.repeat(part[:, None], len(self.stops), axis=1) for part in held(self.model, starts)
        )
        turns = np.zeros(starts.shape[:2], complex)
        outcomes, conditions = np.zeros(len(starts), np.int64), np.zeros(len(starts))
        vectors = np.zeros((tracker.VECTORS, starts.shape[1]), complex)
        state, spare = np.zeros(tracker.STATE, complex), np.zeros((2, *limbs.shape[2:]), np.int64)
        step, room = workspace(self.model, inverse=False)
        arrays = numbers, limbs, turns, outcomes, conditions, state, vectors, spare, step, room
        most = most_newton_steps(self.model)
        while state[tracker.PATH].real < len(starts):
            pause = int(step.taken[0]) + self.per_call(newton_products(self.model))
            tracker.follow_all(self.model, self.stops, self.aim, most, pause, *arrays)
        return limbs if limbs.shape[-1] else numbers, turns, outcomes, conditions


def held(model: Model, points: Points) -> tuple[Complex, Ints]:
    """Copies of the points in the two forms that a kernel of this precision wants."""
    if not (width := model.base_limbs.shape[1]):
        return np.array(points, order="C"), np.zeros((*points.shape, 0), np.int64)
    with np.errstate(all="ignore"):
        return np.exp(logarithms(points)), widened(points, width)


def digits_at(s: float) -> int:
    """Enough to track at t = exp(s), where the margin is no smaller than about |t|."""
    return min(ceil(DOUBLE_DIGITS - s / np.log(10)), MOST_DIGITS)


def tracked(
    runner: Runner, homotopy: Homotopy | Model, starts: Points, stops: ArrayLike, care: int
) -> Tracks:
    """Follow one path or more through these values of s. A bare model is in double precision.

    ``care`` is an index into `tracker.AIMS`: the higher it is, the shorter the steps.
    """
    stops, aim = np.asarray(stops, complex), tracker.AIMS[care]
    extended, model = starts.dtype != complex, homotopy
    if isinstance(model, Homotopy):
        model = model.model(digits_at(stops.real.min()) if extended else None)
    task = _FollowTask(model, stops, aim)
    points, turns, outcomes, conditions = in_chunks(runner, "endgame", task, starts)
    return Tracks(points, turns, outcomes, conditions, conditions * model.noise)


def same_rows(a: Points, b: Points, errors: Real) -> Bools:
    """Whether points in one chart agree in every coordinate, within their relative errors."""
    return np.all(relative_gaps(a, b) <= _COPIES * errors[:, None], axis=1)


def matching(a: Points, b: Points, errors: Real) -> tuple[Ints, Ints]:
    """The indices (i, j) of all pairs with a[i] the same as b[j], within the errors of a."""
    weights = generic_numbers(a.shape[1]).real / a.shape[1]
    with np.errstate(all="ignore"):
        wanted, offered = (logarithms(points).real @ weights for points in (a, b))
    i, j = near_keys(wanted, offered, _COPIES * errors + 1e-11)
    same = same_rows(a[i], b[j], errors[i])
    return i[same], j[same]


def without_repeats(points: Points, errors: Real, good: Bools) -> tuple[Bools, Bools]:
    """Which of the ``good`` points repeat no earlier one, and which occur more than once."""
    kept = np.flatnonzero(good)
    i, j = matching(points[kept], points[kept], errors[kept])
    first, twice = good.copy(), np.zeros(len(good), bool)
    first[kept[np.maximum(i, j)[i != j]]] = False
    twice[kept[i[i != j]]] = twice[kept[j[i != j]]] = True
    return first, twice
