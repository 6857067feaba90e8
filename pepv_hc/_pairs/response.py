"""The first-order response of simple solutions to a change of the equations.

A change ΔF of the equations moves a simple solution by -J⁻¹ ΔF. Either every term is changed, with
generic phases, or the problem is made again with its inexact numbers nudged. That gives the true
ΔF: an exact number does not move, and one that stands in many places moves alike in all.
"""

import numpy as np

from pepv_hc._arrays import EPS, ROUNDING, Bools, Complex, Ints, Real
from pepv_hc._errors import PepvError
from pepv_hc._family.family import Family, Lifted
from pepv_hc._family.pointwise import inverses, linearised, monomials, values
from pepv_hc._numbers import Nudge
from pepv_hc._pairs.accuracy import balanced_at
from pepv_hc._pairs.pairs import Pairs
from pepv_hc._pairs.uncertainty import Moves
from pepv_hc._problem.lifting.assemble import embed
from pepv_hc._problem.model import Model
from pepv_hc._tracking.points import generic_numbers

# All of so many nudges fall short of a typical error, by more than the margin that the moves are
# given, less than once in a thousand times.
_NUDGES = 6
# The relative size of a nudge, which balances the error of a difference quotient and its rounding.
_STEP = EPS**0.5
# Points times terms in one batch.
_BATCH = 2**22


class Response:
    """The equations and the excluded forms at some simple solutions, as *rows*, linearised.

    z is measured from ``center``, in units of ``scale``.
    """

    def __init__(
        self, lifted: Lifted, pairs: Pairs, which: Ints, center: complex, scale: float
    ) -> None:
        self._lifted, self._which, self._z = lifted, which, pairs.eigenvalues[which]
        family, system = lifted.family, lifted.family.system
        self._center, self._scale = center, scale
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
        return _with_phases(radius * self._sizes)

    def changes_of_terms(self, uncertainty: Real) -> Complex:
        """The same for terms of the equations that change by these amounts."""
        system, sizes = self._lifted.family.system, np.zeros(self._sizes.shape)
        terms = uncertainty * np.abs(monomials(system, self._points))
        sizes[:, : self._equations] = system.row_sums(terms)
        return _with_phases(sizes)

    def true_changes(self, model: Model, unresolved: Bools) -> Complex:
        """The same from nudged problems.

        The generic change stays where a nudged problem takes another form, and at an ``unresolved``
        solution unless the nudge changes its rows by no more than their rounding errors.
        """
        changes, scale = self.generic_changes(model.given.radius), _STEP / model.given.radius
        for index, change in enumerate(changes):
            try:
                twin = model.nudged(Nudge(index, scale))
            except PepvError:
                continue
            if _shape(twin) == _shape(self._lifted):
                difference = self._rows(twin)[0] - self._values
                alike = (np.abs(difference) <= np.sqrt(_STEP) * self._sizes.real).all(axis=1)
                touched = (np.abs(difference) > 2 * ROUNDING * self._sizes.real).any(axis=1)
                alike &= ~(unresolved & touched)
                change[alike] = difference[alike] / scale
        return changes

    def moves(self, changes: Complex, radius: float) -> Moves:
        count, equations, lifted = len(self._z), self._equations, self._lifted
        # In relative changes of the coordinates, so that the rows are scaled by what is in them.
        sizes = np.abs(self._points)
        least = np.where(sizes > 0, sizes / self._scales, np.inf).min(axis=1, keepdims=True)
        units = np.where(sizes > 0, sizes, least * self._scales)
        distances = np.abs(self._z - self._center)[:, None] / self._scale
        units = np.column_stack([units, np.where(distances > 0, distances, EPS)])
        charts = np.eye(units.shape[1])[self._charts]
        matrices = np.concatenate([self._jacobians[:, :equations] * units[:, None], charts], axis=1)
        largest = np.abs(matrices).max(axis=2, keepdims=True)  # Their squares may underflow.
        inverse = (units[:, :, None] * inverses(matrices / largest) / largest.swapaxes(1, 2))[
            :, :, :equations
        ]
        # Where double precision has no inverse, a solution that no nudge touches still stays.
        touched = changes[..., :equations].any(axis=2, keepdims=True)
        steps = np.where(touched, -np.einsum("kve,nke->nkv", inverse, changes[..., :equations]), 0)

        forms = changes[..., equations:] + np.einsum(
            "kfv,nkv->nkf", self._jacobians[:, equations:], steps
        )
        pivots = np.repeat(self._scales[self._charts], lifted.family.system.groups, axis=1)
        shares = [
            np.abs(steps[..., :-1]) / self._scales * pivots,
            np.abs(steps[..., -1:]) / (1 + distances),
            np.where(forms == 0, 0, np.abs(forms / self._values[:, equations:])),
        ]
        x, moved = self._points[:, : lifted.rows], steps[..., : lifted.rows]
        if lifted.affine:
            moved = (moved[..., :-1] - self._x * moved[..., -1:]) / x[:, -1:]
        else:
            moved = moved * self._x[np.arange(count), self._charts[:, 0]][:, None]
        steps = np.concatenate([moved, self._scale * steps[..., -1:]], axis=2)
        return Moves(self._which, steps, np.concatenate(shares, axis=2).max(axis=(0, 2)), radius)


def _with_phases(sizes: Real | Complex) -> Complex:
    return sizes * generic_numbers(_NUDGES * sizes.shape[1]).reshape(_NUDGES, 1, -1)


def _shape(lifted: Lifted) -> tuple[object, ...]:
    forms = len(lifted.excluded.system.supports) if lifted.excluded else 0
    return lifted.family.system.groups, forms
