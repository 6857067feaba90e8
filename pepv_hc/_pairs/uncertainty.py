"""What the radii of the input leave of the pairs that a route has found for its values.

Rounding splits a multiple solution into simple ones, brings solutions in from infinity or off a
denominator, breaks a continuum into points, and keeps a coordinate from being zero. All of that
shows in the first-order moves of the pairs when the inexact numbers are nudged by their radii.

A pair that moves by a large share of its size is not determined. Pairs that move as far as they are
apart form a cluster. Unlike its members, the power sums of a cluster about its mean are analytic in
the data, and they all vanish exactly if it is one point. So it is listed as one pair, at its mean,
if each sum is within its own move of zero. The members of any other cluster are not determined.
"""

from dataclasses import dataclass, replace

import numpy as np

from pepv_hc._arrays import ROUNDING, Bools, Complex, Ints, Real
from pepv_hc._pairs.clusters import components
from pepv_hc._pairs.pairs import Pairs, unit_vectors
from pepv_hc._tracking.points import generic_numbers, near_keys

# A change of the data by all of itself moves a root of order m, or a solution that m paths bring
# from infinity, by only 1/m of its distance to first order. The largest of a few nudges may also
# fall short of the true error. This factor on every move makes up for both.
_MARGIN = 4.0
# A pair moves wholly if it moves by this share of its size, in balanced variables.
WHOLLY = 0.3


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


@np.errstate(all="ignore")
def judged(pairs: Pairs, moves: Moves, *, up_to_factor: bool) -> Pairs | None:
    """The pairs as the input determines them; None if that is as they are."""
    points = np.column_stack([pairs.eigenvectors, pairs.eigenvalues])[moves.which]
    errors = np.column_stack([pairs.vector_errors, pairs.errors])[moves.which]
    reach, loose = _reach(moves.steps), ~(_MARGIN * moves.shares <= WHOLLY)
    # A coordinate that the radii could cancel counts as zero.
    cancelled = (errors < np.abs(points)) & (np.abs(points) <= reach) & ~loose[:, None]
    kept, means = np.ones(len(pairs.eigenvalues), bool), []
    firm = np.flatnonzero(~loose)
    for members in _clusters(points[firm], errors[firm], moves.steps[:, firm], up_to_factor):
        members = firm[members]
        cluster = _in_one_chart(
            points[members], errors[members], moves.steps[:, members], up_to_factor
        )
        if _is_one_point(*cluster):
            means.append(_mean(pairs[moves.which[members]], *cluster, moves.radius, up_to_factor))
            kept[moves.which[members]] = False
        else:
            loose[members], cancelled[members] = True, False
    if not (means or loose.any() or cancelled.any()):
        return None
    pairs = pairs[np.arange(len(kept))]
    errors = np.where(cancelled, (1 + ROUNDING) * np.abs(points), errors)
    pairs.vector_errors[moves.which], pairs.errors[moves.which] = errors[:, :-1], errors[:, -1]
    pairs.toric[moves.which] &= ~cancelled[:, :-1].any(axis=1)
    pairs.loose[moves.which] = loose
    return Pairs.joined([pairs[kept], *means])


def _reach(steps: Complex) -> Real:
    return _MARGIN * np.abs(steps).max(axis=0)


def _in_one_chart(
    points: Complex, errors: Real, steps: Complex, up_to_factor: bool
) -> tuple[Complex, Real, Complex]:
    """With the coordinate that is largest in the first point made one in all."""
    if not up_to_factor:
        return points, errors, steps
    pivot = [int(np.abs(points[0, :-1]).argmax())]
    is_x = np.arange(points.shape[1]) < points.shape[1] - 1
    divisors = np.where(is_x, points[:, pivot], 1)
    points = points / divisors
    errors = (errors + is_x * np.abs(points) * errors[:, pivot]) / np.abs(divisors)
    return points, errors, (steps - is_x * points * steps[..., pivot]) / divisors


def _clusters(points: Complex, errors: Real, steps: Complex, up_to_factor: bool) -> list[Ints]:
    """The chains of two or more points that are within their moves of each other."""
    reach = _reach(steps)
    # Points that meet in every coordinate have near keys, whatever their phases.
    weights = np.abs(generic_numbers(points.shape[1]).real)
    slack = (reach + errors + ROUNDING * np.abs(points)) @ weights
    i, j = near_keys(np.abs(points) @ weights, np.abs(points) @ weights, 2 * _MARGIN * slack)
    z, z_reach = points[:, -1], reach[:, -1] + errors[:, -1]
    near = (i != j) & (np.abs(z[i] - z[j]) <= z_reach[i] + z_reach[j])
    links = []
    for link in np.column_stack([i, j])[near]:
        two, own, moved = _in_one_chart(points[link], errors[link], steps[:, link], up_to_factor)
        gap, allowed = np.abs(two[0] - two[1]), (_reach(moved) + own).sum(axis=0)
        # The route has told them apart. Unless they move, only their rounding to doubles has not.
        if (gap <= allowed + ROUNDING * np.abs(two[0])).all() and (gap > own.sum(axis=0)).any():
            links.append(link)
    return [
        group for group in components(len(points), *np.reshape(links, (-1, 2)).T) if len(group) > 1
    ]


def _is_one_point(points: Complex, errors: Real, steps: Complex) -> bool:
    offsets, steps = points - points.mean(axis=0), steps - steps.mean(axis=1, keepdims=True)
    noise = errors + ROUNDING * np.abs(points)
    unit = np.abs(offsets).max(axis=0) + np.finfo(float).tiny
    offsets, steps, noise = offsets / unit, steps / unit, noise / unit
    for k in range(2, len(points) + 1):
        slopes = k * offsets ** (k - 1)
        # Many sums are tested, so each has the margin twice.
        allowed = _MARGIN * _reach((slopes * steps).sum(axis=1)) + (np.abs(slopes) * noise).sum(
            axis=0
        )
        if not (np.abs((offsets**k).sum(axis=0)) <= allowed).all():
            return False
    return True


def _mean(
    members: Pairs, points: Complex, errors: Real, steps: Complex, radius: float, up_to_factor: bool
) -> Pairs:
    mean = points.mean(axis=0, keepdims=True)
    noise = errors + ROUNDING * np.abs(points)
    bounds = _reach(steps.mean(axis=1, keepdims=True)) + noise.mean(axis=0)
    x, x_errors = mean[:, :-1], bounds[:, :-1]
    toric: Bools = members.toric.all() & (np.abs(x) > x_errors).all(axis=1)
    if up_to_factor:
        x, x_errors = unit_vectors(x), x_errors / np.linalg.norm(x)
    return Pairs(
        mean[:, -1],
        x,
        np.array([len(points)]),
        np.array([members.backward_errors.max() + radius]),
        np.array([np.inf]),
        toric,
        bounds[:, -1],
        x_errors,
        merged=np.ones(1, bool),
    )
