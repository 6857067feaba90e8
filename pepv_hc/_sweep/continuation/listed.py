"""The pairs that the results of a segment list, as points that paths start from and arrive at."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import Bools, Complex, Ints, Real
from pepv_hc._problem.problem import model_of
from pepv_hc._result.result import Result
from pepv_hc._sweep.continuation.steps import States, corrected, growth, norms
from pepv_hc._sweep.equations.homotopy import Homotopy
from pepv_hc._sweep.equations.segment import Segment
from pepv_hc._tracking.points import generic_numbers

# Two points this close, relative to their size, are the same regular pair.
SAME = 1e-6
# A multiple pair is less accurate, so it has this wider tolerance.
_SAME_SINGULAR = 1e-4
# No path starts at a pair with a singular point this many times nearer than the next value.
_NEARLY_SINGULAR = 1e4
# Newton's method converges to a root of order m at the rate 1 - 1/m, until it is near enough to
# tell apart the simple roots into which that has been split.
_SPLIT_ITERATIONS = 60
# That iteration must end within this distance of the defective pair, and starts well inside it.
_SPLIT_RADIUS = 3e-2


@dataclass(frozen=True)
class Listed:
    """One entry for each pair of a segment, where an eigenspace of a linear problem is one pair.

    Attributes
    ----------
    places
        The index of its value within the segment.
    first_slots, weights
        Its slots in `Links`, and their number, which is the multiplicity.
    first_vectors, dimensions
        Its rows of ``vectors``, and their number.
    """

    places: Ints
    z: Complex
    first_slots: Ints
    weights: Ints
    first_vectors: Ints
    dimensions: Ints
    vectors: Complex

    @classmethod
    def of(cls, segment: Segment, results: Sequence[Result]) -> "Listed":
        begins = []
        for t, result in zip(segment.t.tolist(), results, strict=True):
            begins.append(np.diff(result.eigenvalues, prepend=np.nan) != 0)
            problem = None if begins[-1].all() else segment.problem(t)
            if problem is None or model_of(problem).linear is None:
                begins[-1][:] = True
        first = np.flatnonzero(np.concatenate(begins))
        multiplicities = np.concatenate([result.multiplicities for result in results])
        weights = np.add.reduceat(multiplicities, first)
        return cls(
            np.repeat(np.arange(len(results)), [*map(len, results)])[first],
            np.concatenate([result.eigenvalues for result in results])[first],
            np.cumsum(weights) - weights,
            weights,
            first,
            np.diff(first, append=len(multiplicities)),
            np.concatenate([result.eigenvectors.T for result in results]),
        )

    def slots(self, pair: int) -> Ints:
        return self.first_slots[pair] + np.arange(self.weights[pair])

    def at(self, place: int) -> Ints:
        return np.arange(*np.searchsorted(self.places, [place, place + 1]))

    def of_kind(self, dimension: int, defective: bool) -> Bools:
        return (self.dimensions == dimension) & ((self.weights > dimension) == defective)

    def lasting_kinds(self) -> list[tuple[int, bool]]:
        """The (dimension, defective) of the multiple pairs that occur at two values in a row."""
        multiple = self.weights > 1
        defective = self.weights > self.dimensions
        kinds = zip(self.dimensions[multiple].tolist(), defective[multiple].tolist(), strict=True)
        return [
            kind
            for kind in sorted(set(kinds))
            if (np.diff(self.places[self.of_kind(*kind)]) == 1).any()
        ]


class Points:
    """The listed pairs in one space.

    Attributes
    ----------
    regular
        Which are regular points of that space, so that a path may start or end there.
    states
        Of each pair; they mean something only where it is regular.
    """

    def __init__(self, homotopy: Homotopy, listed: Listed) -> None:
        space, t = homotopy.space, homotopy.segment.t
        self.listed, self._space = listed, space
        members = listed.of_kind(space.dimension, space.split)
        # An eigenspace of another dimension has no point here, and is known by its z alone.
        self._by_z = (listed.dimensions != space.dimension) | (~members & (space.dimension > 1))
        rows = listed.first_vectors[:, None] + np.arange(space.dimension) * ~self._by_z[:, None]
        self._points = space.points(listed.vectors[rows], listed.z)
        steps = np.diff(t)
        spacing = np.minimum(np.append(steps, np.inf), np.append(np.inf, steps))[listed.places]
        at, starts = t[listed.places] + 0j, np.where(members[:, None], self._points, np.nan)
        if space.split:
            starts[members] = _split(homotopy, starts[members], at[members])
        self.states: States = corrected(homotopy, starts, at, spacing)
        moved = norms(self.states.points - self._points) / (1 + norms(self._points))
        rates = np.maximum(np.abs(self.states.rates), np.abs(growth(self.states)))
        self.regular: Bools = rates * spacing < _NEARLY_SINGULAR
        self.regular &= moved <= (_SPLIT_RADIUS if space.split else _SAME_SINGULAR)
        self._tolerances: Real = np.where(
            self.regular | (listed.weights == 1), SAME, _SAME_SINGULAR
        )
        if space.split:
            # A path may arrive at another part of the split pair.
            self._tolerances += 4 * moved[self.regular].max(initial=0)
        else:
            self._points[self.regular] = self.states.points[self.regular]

    def near(self, place: int, point: Complex, error: float) -> Ints:
        """The pairs at that value that the point may be, the nearest first."""
        pairs = self.listed.at(place)
        points, n = self._points[pairs], self._space.n
        distances = np.full(len(pairs), np.inf)
        for image in self._space.images(point[None]):
            by_z = np.abs(points[:, n] - image[0, n])
            apart = np.where(self._by_z[pairs], by_z, norms(points - image))
            distances = np.fmin(distances, apart)
        near = distances <= error + self._tolerances[pairs] * (1 + norms(point))
        return pairs[near][np.argsort(distances[near])]

    def towards(self, place: int, point: Complex) -> Ints:
        """The pairs at that value that lie beyond a far point on its way to infinity."""
        pairs = self.listed.at(place)
        pairs = pairs[~self.regular[pairs] & ~self._by_z[pairs]]
        points, n = self._points[pairs], self._space.n
        cosines = np.abs(points @ point.conj()) / (norms(points) * norms(point))
        beyond = (norms(points) >= norms(point)) & (1 - cosines <= _SAME_SINGULAR)
        return pairs[beyond][np.argsort(np.abs(points[beyond, n] - point[n]))]


def _split(homotopy: Homotopy, points: Complex, t: Complex) -> Complex:
    """From each defective pair, one of the simple zeros that it has been split into."""
    points = points + _SPLIT_RADIUS / 30 * generic_numbers(points.shape[1])
    for _ in range(_SPLIT_ITERATIONS):
        corrections = homotopy.newton(points, t)[0]
        points = points - corrections
        if not (norms(corrections) > SAME**1.5).any():
            break
    return points
