"""What the radii of the input leave of the pairs that a route has found for its values.

Rounding splits a multiple solution into simple ones, brings solutions in from infinity or off a
denominator, breaks a continuum into points, and keeps a coordinate from being zero. All of that
shows in the first-order moves of the pairs when the inexact numbers are nudged by their radii.

A pair that moves by a large share of its size is not determined. Pairs that move as far as they are
apart form a cluster, whose members say little: the closer they are, the further they seem to move.
But its power sums about its mean are analytic in the data, and their moves give its true extent.
They all vanish exactly if it is one point. So it is listed as one pair, at its mean, if each sum is
within its own move of zero. The members of any other cluster are not determined.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array

from pepv_hc._arrays import ROUNDING, Bools, Complex, Ints, Real
from pepv_hc._pairs.pairs import Pairs, unit_vectors
from pepv_hc._tracking.points import generic_numbers, near_keys

# A change of the data by all of itself moves a root of order m, or a solution that m paths bring
# from infinity, by only 1/m of its distance to first order. The largest of a few nudges may also
# fall short of the true error. This factor on every move makes up for both.
_MARGIN = 4.0
# A pair moves wholly if it moves by this share of its size, in balanced variables.
WHOLLY = 0.3
# Rounding spreads a solution of higher multiplicity over more than that share.
_LARGEST_CLUSTER = 32


@dataclass(frozen=True)
class Moves:
    """How some simple pairs move, to first order, under each of several nudges.

    Attributes
    ----------
    which : (k,)
        Their indices.
    steps : (nudges, k, n + 1)
        The moves of x and then of z.
    shares : (k,)
        The largest move relative to the size of the pair, or to its distance from infinity or from
        a denominator.
    radius
        The relative radius of the input.
    """

    which: Ints
    steps: Complex
    shares: Real
    radius: float

    def times(self, factor: float) -> "Moves":
        return replace(self, steps=factor * self.steps, shares=factor * self.shares)


@dataclass(frozen=True)
class _Cluster:
    """Some (m, n + 1) points (x, z) with their errors, and their (nudges, m, n + 1) moves."""

    points: Complex
    errors: Real
    steps: Complex

    def __getitem__(self, which: Ints | slice) -> "_Cluster":
        return _Cluster(self.points[which], self.errors[which], self.steps[:, which])

    def in_one_chart(self) -> "_Cluster":
        """With the coordinate of x that is largest in the first point made one in all."""
        pivot = [int(np.abs(self.points[0, :-1]).argmax())]
        is_x = np.arange(self.points.shape[1]) < self.points.shape[1] - 1
        divisors = np.where(is_x, self.points[:, pivot], 1)
        points = self.points / divisors
        errors = (self.errors + is_x * np.abs(points) * self.errors[:, pivot]) / np.abs(divisors)
        return _Cluster(
            points, errors, (self.steps - is_x * points * self.steps[..., pivot]) / divisors
        )

    @property
    def noise(self) -> Real:
        return self.errors + ROUNDING * np.abs(self.points)

    def power_sums(self) -> tuple[Real, Real, Real, Real]:
        """Those of orders 2 to m in each coordinate, their moves and their errors; and the unit of
        length that they are in.
        """
        offsets = self.points - self.points.mean(axis=0)
        unit = np.abs(offsets).max(axis=0) + self.noise.max(axis=0) + np.finfo(float).tiny
        offsets, steps = (
            offsets / unit,
            (self.steps - self.steps.mean(axis=1, keepdims=True)) / unit,
        )
        orders = np.arange(2, len(offsets) + 1)[:, None, None]
        slopes = orders * offsets ** (orders - 1)
        moves = _largest(np.einsum("kmj,nmj->nkj", slopes, steps))
        errors = (np.abs(slopes) * self.noise / unit).sum(axis=1)
        return np.abs((offsets**orders).sum(axis=1)), moves, errors, unit

    def extent(self) -> Real:
        """How far from their mean the radii could take its points, in each coordinate."""
        _, moves, _, unit = self.power_sums()
        roots = moves ** (1 / np.arange(2, len(self.points) + 1)[:, None])
        return _largest(self.steps.mean(axis=1)) + unit * roots.max(axis=0, initial=0)

    def is_one_point(self) -> bool:
        sums, moves, errors, _ = self.power_sums()
        # Many sums are tested, so each has the margin twice.
        return bool((sums <= _MARGIN * (moves + errors)).all())


@np.errstate(all="ignore")
def judged(pairs: Pairs, moves: Moves, *, up_to_factor: bool) -> Pairs | None:
    """The pairs as the input determines them; None if that is as they are."""
    points = np.column_stack([pairs.eigenvectors, pairs.eigenvalues])[moves.which]
    errors = np.column_stack([pairs.vector_errors, pairs.errors])[moves.which]
    every, loose = _Cluster(points, errors, moves.steps), is_whole(moves.shares)
    kept, means = np.ones(len(pairs.eigenvalues), bool), []
    for members in _clusters(every, up_to_factor):
        cluster = every[members].in_one_chart() if up_to_factor else every[members]
        loose[members] = True
        if len(members) <= _LARGEST_CLUSTER and cluster.is_one_point():
            # The shares are of the moves of the members, which the extent takes the place of.
            sizes = np.abs(cluster.points).max(axis=0) + np.finfo(float).tiny
            ratio = (cluster.extent() / sizes).max() / (_largest(cluster.steps) / sizes).max()
            if not is_whole(moves.shares[members].max() * min(ratio, 1)):
                means.append(
                    _mean(pairs[moves.which[members]], cluster, moves.radius, up_to_factor)
                )
                kept[moves.which[members]] = False
    # A coordinate that the radii could cancel counts as zero.
    cancelled = (
        (errors < np.abs(points)) & (np.abs(points) <= _largest(moves.steps)) & ~loose[:, None]
    )
    if not (loose.any() or cancelled.any()):
        return None
    pairs = pairs[np.arange(len(kept))]
    errors = np.where(cancelled, (1 + ROUNDING) * np.abs(points), errors)
    pairs.vector_errors[moves.which], pairs.errors[moves.which] = errors[:, :-1], errors[:, -1]
    pairs.toric[moves.which] &= ~cancelled[:, :-1].any(axis=1)
    pairs.loose[moves.which] = loose
    return Pairs.joined([pairs[kept], *means])


def is_whole(shares: Real) -> Bools:
    """Which relative changes leave nothing, with the margin. One that is NaN leaves nothing."""
    return ~(_MARGIN * shares <= WHOLLY)


def _largest(steps: Complex) -> Real:
    """Over the nudges, with the margin."""
    return _MARGIN * np.abs(steps).max(axis=0)


def _clusters(every: _Cluster, up_to_factor: bool) -> list[Ints]:
    """Two groups join, the nearest first, if each could move half way to the other.

    So a solution that moves little joins no other, however far that one moves.
    """
    groups = {k: np.array([k]) for k in range(len(every.points))}
    labels = np.arange(len(groups))
    for link in _spanning_links(every, up_to_factor):
        a, b = (groups[label] for label in labels[link])
        # Beyond the largest cluster only the two ends of the link are looked at.
        sides = (a, b) if len(a) + len(b) <= _LARGEST_CLUSTER else link[:, None]
        both = every[np.concatenate(sides)]
        both = both.in_one_chart() if up_to_factor else both
        one, other = both[: len(sides[0])], both[len(sides[0]) :]
        gap, noise = (
            np.abs(one.points.mean(axis=0) - other.points.mean(axis=0)),
            2 * both.noise.max(axis=0),
        )
        # The route has told them apart. Unless they move, only their rounding to doubles has not.
        allowed = np.fmin(one.extent(), other.extent())
        if (gap <= 2 * allowed + noise).all() and (allowed > noise).any():
            del groups[labels[link[1]]]
            labels[b], groups[labels[link[0]]] = labels[link[0]], np.concatenate([a, b])
    return [group for group in groups.values() if len(group) > 1]


def _spanning_links(every: _Cluster, up_to_factor: bool) -> Ints:
    """(links, 2): a shortest forest, in order, on the points that may be within their moves."""
    from scipy.sparse.csgraph import minimum_spanning_tree  # Slow to import.

    points, reach = every.points, _largest(every.steps) + every.noise
    # Points that meet in every coordinate have near keys, whatever their phases.
    weights = np.abs(generic_numbers(points.shape[1]).real)
    keys, slack = np.abs(points) @ weights, 2 * _MARGIN * np.nan_to_num(reach @ weights)
    i, j = near_keys(keys, keys, slack)
    near = (i < j) & (
        np.abs(points[i, -1] - points[j, -1]) <= 2 * np.fmin(reach[i, -1], reach[j, -1])
    )
    i, j = i[near], j[near]
    x, y = points[i, :-1], points[j, :-1]
    if up_to_factor:
        y = y * np.exp(1j * np.angle(np.vecdot(y, x)))[:, None]
    gaps = np.hypot(np.linalg.norm(x - y, axis=1), np.abs(points[i, -1] - points[j, -1]))
    ranks = 1 + np.argsort(np.argsort(gaps))  # A sparse graph has no edge of length zero.
    graph = coo_array((ranks, (i.astype(np.intc), j.astype(np.intc))), shape=(len(points),) * 2)
    forest = coo_array(minimum_spanning_tree(graph))
    return np.transpose(forest.coords)[np.argsort(forest.data)]


def _mean(members: Pairs, cluster: _Cluster, radius: float, up_to_factor: bool) -> Pairs:
    mean = cluster.points.mean(axis=0, keepdims=True)
    bounds = _largest(cluster.steps.mean(axis=1, keepdims=True)) + cluster.noise.mean(axis=0)
    x, x_errors = mean[:, :-1], bounds[:, :-1]
    toric: Bools = members.toric.all() & (np.abs(x) > x_errors).all(axis=1)
    if up_to_factor:
        x, x_errors = unit_vectors(x), x_errors / np.linalg.norm(x)
    return Pairs(
        mean[:, -1],
        x,
        np.array([len(cluster.points)]),
        np.array([members.backward_errors.max() + radius]),
        np.array([np.inf]),
        toric,
        bounds[:, -1],
        x_errors,
        merged=np.ones(1, bool),
    )
