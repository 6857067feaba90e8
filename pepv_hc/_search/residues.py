"""Estimates of all the zeros of a function f in a region, from rational fits on many boxes at once.

Each zero of f is a pole of f′/f whose residue is its multiplicity. Unlike 1/f, that function keeps
its size where f ranges over many decades, so no zero is drowned by others. On the rim of each box a
rational function of low degree is fitted to it. A fit is believed if it is close, and if each of
its poles in the box has a whole residue. Any other box is cut in four, and many boxes share
one evaluation of f. So the work grows in proportion to the number of zeros, whatever
the shape of the region.

Nothing here is evidence. Newton's method checks each estimate, and a winding number the list.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pepv_hc._arrays import EPS, Bools, Complex, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._contours.shapes import Circle
from pepv_hc._pairs.newton import applied
from pepv_hc._search.boxes import Box
from pepv_hc._search.power_sums import SPREAD_MARGIN, circle_at
from pepv_hc._search.winding.unwrapping import nearest_branch

# Lengths are relative to the radius of a box, so f′/f is of order one if the box holds one zero.
# A fit has room for about five zeros and for those next door, and ten points to spare as a check.
_DEGREE, _POINTS = 10, 32
# Central differences with this step have about nine digits.
_STEP = 1e-4
_NOISE = 10 * _STEP**2
# What a fit may miss by, and a residue. A zero that it overlooks would change both by about one.
_MISFIT, _OFF_WHOLE = 1e-3, 0.05
# A pole this near a box is taken as its own, so that none falls between two.
_MARGIN = 0.02
# These bring a point to within that margin of the contour.
_BISECTIONS = 7
# By the argument principle, f′/f varies by more than this round a box that holds a zero.
_EMPTY = 0.25
# Noise is the likely cause if a fit misses although the variation is so small that it had room for
# all the zeros, or if a cut has not lowered the variation. So many such failures are the end.
_ROOMY, _PROGRESS, _MOST_IN_VAIN = 3.0, 0.7, 3
# A cluster gets a box of its own if that is this much smaller than the one that shows it.
_ZOOM = 0.25
# Of |z|, or of the region: differences in a smaller box have too few digits for a fit.
_SMALLEST = EPS / (_STEP * _MISFIT)
# Enough for ten thousand zeros. The search over regions divides what holds more.
_MOST_BOXES = 2**14
# So many boxes at once outweigh the Python around them, and take little memory.
_BATCH = 128


@dataclass
class Sightings:
    """What the fits show.

    Attributes
    ----------
    simple, sizes
        Estimates of simple zeros, and the radii of the boxes that show them.
    clusters
        Circles with the number of zeros that they seem to hold, each before those inside it.
    """

    simple: list[complex] = field(default_factory=list)
    sizes: list[float] = field(default_factory=list)
    clusters: list[tuple[Circle, int]] = field(default_factory=list)


@dataclass(frozen=True)
class _Lead:
    """A box to fit, the least variation on the boxes it was cut from, and how many cuts failed."""

    box: Box
    variation: float = np.inf
    in_vain: int = 0


@dataclass(frozen=True)
class _Fits:
    """One for each box.

    Attributes
    ----------
    poles, orders : (boxes, degree)
        An order is the nearest whole residue, and zero for a pole that is not in the box.
    variations
        Of f′/f on the rim; NaN where it is nowhere finite.
    """

    poles: Complex
    orders: Real
    misfits: Real
    variations: Real
    believed: Bools


@np.errstate(all="ignore")
def sightings(
    logs: Callable[[Complex], Complex], region: Contour, rng: np.random.Generator, *, confined: bool
) -> Sightings:
    """``logs`` gives log f on any branch.

    It is called anywhere in the box that the region spans, unless it is ``confined`` to the region.
    """
    seen, leads = Sightings(), [_Lead(Box.spanned_by(region, covering=False))]
    size, left = leads[0].box.radius, _MOST_BOXES
    while 0 < len(leads) <= left:
        batch, following = leads[:_BATCH], []
        left -= len(batch)
        fits = _fitted(logs, [lead.box for lead in batch], region if confined else None)
        for k, lead in enumerate(batch):
            if fits.believed[k]:
                following += _read(lead.box, fits, k, seen, rng)
            elif (variation := float(fits.variations[k])) > _EMPTY:
                hopeful = (
                    fits.misfits[k] < _MISFIT or _ROOMY < variation < _PROGRESS * lead.variation
                )
                in_vain = lead.in_vain + (not hopeful)
                parts = lead.box.split(rng) if in_vain < _MOST_IN_VAIN else []
                following += [_Lead(box, min(variation, lead.variation), in_vain) for box in parts]
        centers = np.array([lead.box.center for lead in following], complex)
        radii = np.array([lead.box.radius for lead in following])
        kept = radii > _SMALLEST * np.maximum(np.abs(centers), _SMALLEST * size)
        if (outside := kept & ~region.contains(centers)).any():
            kept[outside] = geometry.distance(region, centers[outside]) <= radii[outside]
        leads = leads[_BATCH:] + [following[k] for k in np.flatnonzero(kept)]
    return seen


def _read(box: Box, fits: _Fits, k: int, seen: Sightings, rng: np.random.Generator) -> list[_Lead]:
    """Note what the fit to box k shows. Return the boxes in which its clusters may come apart."""
    poles, orders = fits.poles[k], fits.orders[k]
    several = orders > 1
    # A ring of m zeros differs from one multiple zero by the m-th power of its radius.
    spreads = SPREAD_MARGIN * (fits.misfits[k] + _NOISE) ** (1 / orders[several])
    if (spreads > _ZOOM).any():
        return [_Lead(part) for part in box.split(rng)]
    seen.simple += poles[orders == 1].tolist()
    seen.sizes += [box.radius] * int(np.sum(orders == 1))
    leads = []
    for z, order, half in zip(poles[several], orders[several], spreads * box.radius, strict=True):
        seen.clusters.append((circle_at(complex(z), half), int(order)))
        leads.append(_Lead(Box(z - half * (1 + 1j), z + half * (1 + 1j))))
    return leads


def _fitted(logs: Callable[[Complex], Complex], boxes: list[Box], within: Contour | None) -> _Fits:
    low, high = np.array([(box.low, box.high) for box in boxes]).T[:, :, None]
    centers, radii = (low + high) / 2, np.abs(high - low) / 2
    corners = (high - low) / (2 * radii)
    # Both ends of each difference stay in the box, which may lie along a branch cut.
    w = _rims(corners) * (1 - 2 * _STEP)
    used = np.ones(w.shape, bool)
    if within is not None:
        w, used = _moved_inside(w, centers, radii, within)
    ends = centers + radii * (w + np.multiply.outer([-_STEP / 2, _STEP / 2], corners))
    before, after = logs(ends[:, used].ravel()).reshape(2, -1)
    slopes = np.full(w.shape, np.nan, complex)
    slopes[used] = nearest_branch(after - before, 0)
    slopes *= radii / (ends[1] - ends[0])
    finite = np.isfinite(slopes)
    slopes = np.where(finite, slopes - _medians(slopes.real) - 1j * _medians(slopes.imag), 0)
    variations = np.abs(slopes).sum(axis=1) / finite.sum(axis=1)
    usable = (~finite).sum(axis=1) < (_POINTS - 2 * _DEGREE) // 2
    scales = 1 + _medians(np.abs(slopes))
    poles, residues, misfits = _rational(w, slopes / scales, finite)
    (poles, residues), misfits = _joined(poles, residues * scales), misfits * scales[:, 0]
    own = (abs(poles.real) < corners.real + _MARGIN) & (abs(poles.imag) < corners.imag + _MARGIN)
    orders = np.where(own, np.rint(residues.real), 0)
    whole = (~own | (np.abs(residues - orders) < _OFF_WHOLE)).all(axis=1)
    believed = usable & whole & (misfits < _MISFIT)
    return _Fits(centers + radii * poles, orders, misfits, variations, believed)


def _medians(values: Real) -> Real:
    """(boxes, 1), of the finite values in each row."""
    finite = np.isfinite(values)
    ordered = np.sort(np.where(finite, values, np.inf), axis=1)
    return np.take_along_axis(ordered, finite.sum(axis=1, keepdims=True) // 2, axis=1)


def _moved_inside(
    w: Complex, centers: Complex, radii: Real, region: Contour
) -> tuple[Complex, Bools]:
    """With those outside the region moved to just within it; and which are inside after all."""
    offered = np.hstack([w, w / 2])
    held = region.contains(centers + radii * offered)
    # They move towards the point of the region that is most central in its part of the box.
    means = (offered * held).sum(axis=1, keepdims=True) / held.sum(axis=1, keepdims=True)
    central = np.where(held, np.abs(offered - means), np.inf).argmin(axis=1)
    reached = np.broadcast_to(held.any(axis=1, keepdims=True), w.shape)
    i, j = np.nonzero(reached & ~held[:, :_POINTS])
    inner, outer = offered[i, central[i]], w[i, j]
    for _ in range(_BISECTIONS if len(i) else 0):
        middle = (inner + outer) / 2
        inside = region.contains(centers[i, 0] + radii[i, 0] * middle)
        inner, outer = np.where(inside, middle, inner), np.where(inside, outer, middle)
    w[i, j] = inner
    return w, reached


def _joined(poles: Complex, residues: Complex) -> tuple[Complex, Complex]:
    """A difference smears a pole over its step. The first pole of such a group stands for all."""
    together = np.abs(poles[:, :, None] - poles[:, None, :]) < 2 * _STEP
    sums, moments = (applied(together, each) for each in (residues, residues * poles))
    first = together.argmax(axis=2) == np.arange(_DEGREE)
    return np.where(sums == 0, poles, moments / sums), np.where(first, sums, 0)


def _rims(corners: Complex) -> Complex:
    """(boxes, points) on the rims of the boxes about zero with these (boxes, 1) corners.

    They are evenly spaced. On a thin box, those of one side lie between those of the other.
    """
    a, b = corners.real, corners.imag
    along = 4 * (a + b) * (np.arange(_POINTS) + 0.25) / _POINTS
    x = np.clip(along, 0, 2 * a) - np.clip(along - 2 * (a + b), 0, 2 * a)
    y = np.clip(along - 2 * a, 0, 2 * b) - np.clip(along - 4 * a - 2 * b, 0, 2 * b)
    return x + 1j * y - corners


def _rational(w: Complex, values: Complex, used: Bools) -> tuple[Complex, Complex, Real]:
    """The poles, residues and largest misfit of p/q, for each row of values of about unit size.

    The coefficients minimise |q · value - p|, with less weight on the large values beside a pole.
    """
    powers = np.vander(w.ravel(), _DEGREE + 1, increasing=True).reshape(*w.shape, -1)
    weights = used / (1 + np.abs(values))
    rows = np.concatenate([-powers, values[:, :, None] * powers], axis=2) * weights[:, :, None]
    triangles = np.asarray(np.linalg.qr(rows, mode="r"))
    # A shift of the size of rounding errors makes each triangle regular.
    diagonal = np.arange(rows.shape[2])
    triangles[:, diagonal, diagonal] += EPS * (1 + 1j)
    # One step of inverse iteration, from the monic denominator.
    inverses = np.linalg.inv(triangles)
    null = inverses @ (inverses.mT.conj() @ inverses[:, :, -1:])
    p, q = np.split(np.nan_to_num(null / null[:, -1:], posinf=0, neginf=0), 2, axis=1)
    misfits = np.abs(values - ((powers @ p) / (powers @ q))[:, :, 0]) * weights**2
    companions = np.repeat(np.eye(_DEGREE, k=-1, dtype=complex)[None], len(w), axis=0)
    companions[:, :, -1:] = -q[:, :-1]
    poles = np.linalg.eigvals(companions)
    powers = np.vander(poles.ravel(), _DEGREE + 1, increasing=True).reshape(*poles.shape, -1)
    slopes = powers[:, :, :-1] @ (q[:, 1:] * np.arange(1, _DEGREE + 1)[:, None])
    return poles, ((powers @ p) / slopes)[:, :, 0], misfits.max(axis=1)
