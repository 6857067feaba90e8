"""How far the inexact numbers of the input move each pair, whichever route has found it.

A change ΔF of the equations moves a simple solution by -J⁻¹ ΔF. A first estimate lets every term
change by the radius of the input. Only if that would alter the result is the problem made again
with its inexact numbers nudged, which gives the true ΔF: an exact number does not move then, and a
number that stands in many places moves alike in all. A large problem has no polynomial form, so the
error bounds of its route are scaled up instead.
"""

from dataclasses import replace

import numpy as np

from pepv_hc._arrays import EPS, ROUNDING, Complex, Ints, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._ends.whole_system import is_polynomial, natural_disc
from pepv_hc._errors import PepvError
from pepv_hc._family.family import Family, Lifted
from pepv_hc._family.pointwise import inverses, linearised, monomials, values
from pepv_hc._numbers import Nudge
from pepv_hc._pairs.accuracy import balanced_at
from pepv_hc._pairs.linear.extended import LARGEST_ORDER
from pepv_hc._pairs.pairs import Pairs
from pepv_hc._pairs.uncertainty import Moves, judged
from pepv_hc._problem.lifting.assemble import embed
from pepv_hc._problem.model import Model
from pepv_hc._tracking.points import generic_numbers

# All of so many nudges fall short of a typical error, by more than the margin that the moves are
# given, less than once in a thousand times.
_NUDGES = 6
# The relative size of a nudge, which balances the error of a difference quotient and its rounding.
_STEP = EPS**0.5
# A coefficient may have lost this factor to cancellation, which the first estimate does not see.
_CANCELLATION = 100.0
# Rounding can merge two solutions only if it moves them by about its square root.
_SENSITIVE = ROUNDING**0.5 / _CANCELLATION
# Points times terms in one batch.
_BATCH = 2**22


def as_determined(model: Model, pairs: Pairs, region: Contour | None) -> Pairs:
    """The solutions of the model's form, judged by the radii of the input."""
    multiple = pairs.multiplicities > 1
    doubtful = ~multiple & (pairs.precise | np.isfinite(pairs.conditions))
    if not model.parameters.digits.counted:
        doubtful &= (
            pairs.precise
            | (ROUNDING * pairs.conditions > _SENSITIVE)
            | (pairs.errors > _SENSITIVE * np.abs(pairs.eigenvalues))
        )
    if not (doubtful.any() or multiple.any()) or not (radius := model.given.radius):
        return pairs
    # What double precision has not told apart, rounded input does not tell apart.
    pairs = replace(pairs, merged=multiple & ~pairs.precise)
    if not len(which := np.flatnonzero(doubtful)):
        return pairs
    large = model.linear and len(model.variables) > LARGEST_ORDER and not pairs.precise.any()
    if model.low_rank or large:
        if not model.parameters.digits.counted:
            return pairs  # The route has worked with errors as large as the radii.
        moves = _from_errors(pairs, which, radius, region)
        return (
            judged(pairs, moves, up_to_factor=not (model.low_rank and model.low_rank.norm)) or pairs
        )
    with np.errstate(all="ignore"):
        response, up_to_factor = (
            _Response(model.lifted, pairs, which, region),
            not model.lifted.affine,
        )
        estimate = response.moves(response.generic_changes(radius), radius)
        if judged(pairs, estimate.times(_CANCELLATION), up_to_factor=up_to_factor) is None:
            return pairs
        moves = response.moves(response.true_changes(model), radius)
    return judged(pairs, moves, up_to_factor=up_to_factor) or pairs


def _from_errors(pairs: Pairs, which: Ints, radius: float, region: Contour | None) -> Moves:
    some = pairs[which]
    bounds = np.column_stack([some.vector_errors, some.errors]) * (radius / ROUNDING)
    scale = geometry.bounding_disc(region)[1] if region else np.abs(pairs.eigenvalues).mean()
    sizes = np.abs(some.eigenvectors).max(axis=1), np.abs(some.eigenvalues) + scale
    shares = np.maximum(bounds[:, :-1].max(axis=1) / sizes[0], bounds[:, -1] / sizes[1])
    return Moves(which, (bounds * generic_numbers(len(which))[:, None])[None], shares, radius)


class _Response:
    """The equations and the excluded forms at some simple solutions, as *rows*, linearised."""

    def __init__(self, lifted: Lifted, pairs: Pairs, which: Ints, region: Contour | None) -> None:
        self._lifted, self._which, self._z = lifted, which, pairs.eigenvalues[which]
        family, system = lifted.family, lifted.family.system
        if is_polynomial(family):
            self._center, self._scale = natural_disc(family)
        else:
            assert region is not None
            self._center, self._scale = geometry.bounding_disc(region)
        circle = self._center + self._scale * generic_numbers(8)
        self._scales = balanced_at(family, circle, self._scale).scales
        self._x = pairs.eigenvectors[which]
        points = embed(lifted, self._x.T, self._z)
        # The chart of each group holds its largest balanced coordinate at one.
        sizes = np.abs(points) / self._scales
        self._charts = np.transpose(
            [g.start + sizes[:, g].argmax(axis=1) for g in system.group_slices]
        )
        pivots = np.take_along_axis(points, self._charts, axis=1)
        self._points = points / np.repeat(pivots, system.groups, axis=1)
        self._equations = len(system.supports)
        self._values, self._sizes, self._jacobians = self._rows(lifted, linearise=True)

    def _rows(self, lifted: Lifted, *, linearise: bool = False) -> list[Complex]:
        """(k, rows) values; if asked, also the sums of the moduli of the terms, and Jacobians."""
        families = [lifted.family, *([lifted.excluded] if lifted.excluded else [])]
        batches = 1 + len(self._z) * lifted.family.table.shape[1] // _BATCH
        parts = []
        for batch in np.array_split(np.arange(len(self._z)), min(batches, len(self._z))):
            each = [self._of(family, batch, linearise) for family in families]
            parts.append([np.concatenate(arrays, axis=1) for arrays in zip(*each, strict=True)])
        return [np.concatenate(arrays) for arrays in zip(*parts, strict=True)]

    def _of(self, family: Family, batch: Ints, linearise: bool) -> list[Complex]:
        points, z, system = self._points[batch], self._z[batch], family.system
        if not linearise:
            return [values(family, points, z)]
        jacobians = linearised(family, points, z, self._scale)[1][:, : len(system.supports)]
        terms = family.magnitudes(np.abs(family.functions.values(z))) * np.abs(
            monomials(system, points)
        )
        # A number inside a function of z acts like a change of z.
        sizes = system.row_sums(terms) + np.abs(jacobians[..., -1] * z[:, None]) / self._scale
        return [values(family, points, z), sizes, jacobians]

    def generic_changes(self, radius: float) -> Complex:
        """(nudges, k, rows), with every term changed by the radius."""
        phases = generic_numbers(_NUDGES * self._sizes.shape[1]).reshape(_NUDGES, 1, -1)
        return radius * self._sizes * phases

    def true_changes(self, model: Model) -> Complex:
        """The same from nudged problems. Where one takes another form, the generic change stays."""
        changes, scale = self.generic_changes(model.given.radius), _STEP / model.given.radius
        for index, change in enumerate(changes):
            try:
                twin = model.nudged(Nudge(index, scale))
            except PepvError:
                continue
            if _shape(twin) == _shape(self._lifted):
                difference = self._rows(twin)[0] - self._values
                alike = (np.abs(difference) <= np.sqrt(_STEP) * self._sizes.real).all(axis=1)
                change[alike] = difference[alike] / scale
        return changes

    def moves(self, changes: Complex, radius: float) -> Moves:
        count, equations, lifted = len(self._z), self._equations, self._lifted
        # In relative changes of the coordinates, so that the rows are scaled by what is in them.
        sizes = np.abs(self._points)
        least = np.where(sizes > 0, sizes / self._scales, np.inf).min(axis=1, keepdims=True)
        units = np.where(sizes > 0, sizes, least * self._scales)
        units = np.column_stack([units, np.abs(self._z - self._center) / self._scale + EPS])
        charts = np.eye(units.shape[1])[self._charts]
        matrices = np.concatenate([self._jacobians[:, :equations] * units[:, None], charts], axis=1)
        inverse = units[:, :, None] * inverses(matrices)[:, :, :equations]
        # Where double precision has no inverse, a solution that no nudge touches still stays.
        touched = changes[..., :equations].any(axis=2, keepdims=True)
        steps = np.where(touched, -np.einsum("kve,nke->nkv", inverse, changes[..., :equations]), 0)

        forms = changes[..., equations:] + np.einsum(
            "kfv,nkv->nkf", self._jacobians[:, equations:], steps
        )
        pivots = np.repeat(self._scales[self._charts], lifted.family.system.groups, axis=1)
        shares = [
            np.abs(steps[..., :-1]) / self._scales * pivots,
            np.abs(steps[..., -1:]) / (1 + units[:, -1:]),
            np.where(forms == 0, 0, np.abs(forms / self._values[:, equations:])),
        ]
        x, moved = self._points[:, : lifted.rows], steps[..., : lifted.rows]
        if lifted.affine:
            moved = (moved[..., :-1] - self._x * moved[..., -1:]) / x[:, -1:]
        else:
            moved = moved * self._x[np.arange(count), self._charts[:, 0]][:, None]
        steps = np.concatenate([moved, self._scale * steps[..., -1:]], axis=2)
        largest: Real = np.concatenate(shares, axis=2).max(axis=(0, 2))
        return Moves(self._which, steps, largest, radius)


def _shape(lifted: Lifted) -> tuple[object, ...]:
    forms = len(lifted.excluded.system.supports) if lifted.excluded else 0
    return lifted.family.system.groups, forms
