"""The distinct solutions of a projected problem, and the zeros of the resultant they explain."""

from dataclasses import replace
from typing import Any

import numpy as np

from pepv_hc._arrays import Bools, Complex, Real
from pepv_hc._pairs.clusters import clusters
from pepv_hc._routes.low_rank.newton import Solutions, assessed, converged, is_solution
from pepv_hc._routes.low_rank.reduced import Reduced
from pepv_hc._tracking.points import generic_numbers, near_keys

# Two copies of a solution differ by less than this many times the sum of their error bounds.
_SAME = 2
# Candidates whose keys round to the same multiple of this are refined only once.
_CELL = 1e-5


def aligned(model: Reduced, points: Complex, target: Complex) -> Complex:
    """The points with their free factor or sign chosen to bring them nearest to the target."""
    xi = points[:, : model.size]
    factors = xi.conj() @ target[: model.size] / np.sum(abs(xi) ** 2, axis=1)
    if model.norm is not None:
        factors = np.where(model.mirrored & (factors.real < 0), -1, 1)
    return np.column_stack([points[:, :-1] * factors[:, None], points[:, -1]])


def are_defined(model: Reduced, solutions: Solutions) -> Bools:
    """Whether no denominator vanishes. The first-order bounds of a singular point say nothing."""
    errors = np.minimum(solutions.errors, np.sqrt(model.accuracy) * model.units(solutions.points))
    return model.terms.defined(model.parts(solutions.points)[1], _SAME * model.parts(errors)[1])


def _distinct(model: Reduced, solutions: Solutions, known: int) -> Bools:
    """Which solutions repeat no earlier one. The first ``known`` are distinct already."""
    z, bounds = solutions.z, _SAME * solutions.errors
    # Of two copies, the one with the larger bound finds the other.
    i, j = near_keys(z.real, z.real, 2 * bounds[:, -1])
    i, j = np.maximum(i, j), np.minimum(i, j)
    close = (i > j) & (i >= known) & (abs(z[i] - z[j]) <= bounds[i, -1] + bounds[j, -1])
    i, j, kept = i[close], j[close], np.ones(len(z), bool)
    for later in np.unique(i):
        point, earlier = solutions.points[later], j[(i == later) & kept[j]]
        gaps = abs(aligned(model, solutions.points[earlier], point) - point)
        kept[later] = not (gaps <= bounds[earlier] + bounds[later]).all(axis=1).any()
    return kept


class Pool:
    """What is known of one projected problem.

    Attributes
    ----------
    regular, multiple
        The isolated solutions, one of each ±ξ if those make one pair.
    singular
        The z of the singular solutions that Newton's method reached, until the endgame has run.
    continua, excluded
        The z, repeated, of zeros of the resultant that belong to a continuum of solutions, and to
        points at infinity or at which a denominator vanishes.
    resolution
        The endgame's verdicts hold for a problem within this relative distance.
    """

    def __init__(self, model: Reduced, rng: np.random.Generator) -> None:
        self.model, self._rng = model, rng
        width = model.size + model.right.shape[1] + 1
        self.regular = self.multiple = assessed(model, np.zeros((0, width), complex), rng)
        self.singular = self.continua = self.excluded = np.zeros(0, complex)
        self.resolution = model.accuracy
        self._tried: set[complex] = set()

    def zeros(self) -> tuple[Complex, Real]:
        """The known zeros of the resultant, and their orders."""
        isolated, others = self.regular + self.multiple, np.append(self.continua, self.excluded)
        weights = np.concatenate([isolated.multiplicities, np.ones(len(others))]).astype(float)
        return np.append(isolated.z, others), weights

    @np.errstate(all="ignore")
    def add(self, candidates: Complex) -> Solutions:
        """Refine the candidates, and return the regular solutions that are new.

        In a real problem their conjugates are added too, and not returned.
        """
        model = self.model
        if model.norm is None:
            lengths = np.linalg.norm(candidates[:, : model.size], axis=1, keepdims=True)
            candidates = np.column_stack([candidates[:, :-1] / lengths, candidates[:, -1]])
        points = converged(model, self._untried(candidates))
        points = points[is_solution(model, points)]
        # Error bounds are dear, and a point within those of a known solution needs none.
        ones = np.ones(len(points), int)
        every = self.regular + Solutions(points, np.zeros(points.shape), ones > 0, ones)
        unknown = _distinct(model, every, len(self.regular))[len(self.regular) :]
        solutions = assessed(model, points[unknown], self._rng)
        solutions = solutions[are_defined(model, solutions)]
        self.singular = np.append(self.singular, solutions.z[~solutions.regular])
        new = self.add_regular(solutions[solutions.regular])
        if model.real:
            self.add_regular(replace(new, points=new.points.conj()))
        return new

    @np.errstate(all="ignore")
    def add_near(self, points: Complex, distance: float) -> Bools:
        """Add the regular solutions that the points lead to. Returns which move less than this."""
        model = self.model
        ends = converged(model, points)
        found = is_solution(model, ends)
        solutions = assessed(model, ends[found], self._rng)
        found[found] = regular = solutions.regular & are_defined(model, solutions)
        self.add_regular(solutions[regular])
        return found & (np.linalg.norm((ends - points) / model.units(ends), axis=1) < distance)

    def add_regular(self, solutions: Solutions) -> Solutions:
        """Returns those that are new."""
        known, every = len(self.regular), self.regular + solutions
        kept = _distinct(self.model, every, known)
        self.regular = every[kept]
        return solutions[kept[known:]]

    def add_multiple(self, solutions: Solutions) -> None:
        """An endgame may miss paths, so the larger of two multiplicities at one point is right."""
        every = self.multiple + solutions
        every = every[np.argsort(-every.multiplicities, kind="stable")]
        self.multiple = every[_distinct(self.model, every, 0)]

    def add_excluded(self, z: Complex, error: float) -> None:
        """The z of all such paths of one endgame, and a bound on their errors."""
        self.excluded = self._united(self.excluded, z, error)

    def add_continua(self, z: Complex, error: float) -> None:
        """As `add_excluded`."""
        self.continua = self._united(self.continua, z, error)

    def _united(self, known: Complex, ends: Complex, error: float) -> Complex:
        """At each place, the larger of the two numbers of zeros, so that none is counted twice."""
        model, every = self.model, np.append(known, ends)
        parts = [known[:0]]
        for members in clusters(every, _SAME * error + np.sqrt(model.accuracy) * model.radius):
            old, new = every[members[members < len(known)]], every[members[members >= len(known)]]
            parts.append(max(old, new, key=len))
        return np.concatenate(parts)

    def carried_to(self, model: Reduced) -> "Pool":
        """The pool of the same problem on a basis with more vectors."""
        pool, k = Pool(model, self._rng), self.model.size

        def padded(rows: Any, value: Any) -> Any:
            return np.insert(rows, [k] * (model.size - k), value, axis=1)

        pool.add(padded(self.regular.points, 0))
        points, errors = self.multiple.points, self.multiple.errors
        # Each coordinate of ξ has the bound on the norm of its error, and so have the new ones.
        pool.multiple = replace(
            self.multiple, points=padded(points, 0), errors=padded(errors, errors[:, :1])
        )
        pool.continua, pool.excluded = self.continua, self.excluded
        pool.resolution = max(pool.resolution, self.resolution)
        return pool

    def _untried(self, candidates: Complex) -> Complex:
        keys = self._keys(candidates)
        twins = self._keys(candidates.conj()) if self.model.real else keys
        fresh = np.zeros(len(keys), bool)
        for i in np.flatnonzero(np.isfinite(keys)):
            fresh[i] = keys[i] not in self._tried
            self._tried.update((keys[i], twins[i]))
        return candidates[fresh]

    def _keys(self, candidates: Complex) -> Complex:
        model = self.model
        xi, y, z = model.parts(candidates)
        y = y / model.input_lengths
        first, second = (
            part @ generic_numbers(part.shape[1] + 1)[1:] / np.linalg.norm(part, axis=1)
            for part in (xi, np.where(y.any(axis=1, keepdims=True), y, 1))
        )
        if model.norm is None:
            keys = abs(first) + 1j * abs(second) + first * second.conj()
        else:
            keys = (first + second) ** (2 if model.mirrored else 1)
        return np.round((keys + (z - model.center) / model.radius) / _CELL)

    def forget_candidates(self) -> None:
        """Let later candidates be refined even if they are very near to earlier ones."""
        self._tried.clear()
