"""How far the inexact numbers of the input move each pair, whichever route has found it.

A first estimate lets every term change by the radius of the input. Only if that would alter the
result are the inexact numbers themselves nudged. A large problem has no polynomial form, so
the error bounds of its route are scaled up instead.
"""

from dataclasses import replace

import numpy as np

from pepv_hc._arrays import ROUNDING, Ints
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._ends.whole_system import is_polynomial, natural_disc
from pepv_hc._pairs.linear.extended import LARGEST_ORDER
from pepv_hc._pairs.pairs import Pairs
from pepv_hc._pairs.response import Response
from pepv_hc._pairs.uncertainty import Moves, is_whole, judged
from pepv_hc._problem.model import Model
from pepv_hc._tracking.points import generic_numbers

# A coefficient may have lost this factor to cancellation, which the first estimate does not see.
_CANCELLATION = 100.0
# Rounding can merge two solutions only if it moves them by about its square root.
_SENSITIVE = ROUNDING**0.5 / _CANCELLATION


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
        family = model.lifted.family
        disc = (
            natural_disc(family)
            if region is None or is_polynomial(family)
            else geometry.bounding_disc(region)
        )
        response, up_to_factor = (
            Response(model.lifted, pairs, which, *disc),
            not model.lifted.affine,
        )
        estimate = response.moves(response.generic_changes(radius), radius)
        if judged(pairs, estimate.times(_CANCELLATION), up_to_factor=up_to_factor) is None:
            return pairs
        # Where rounding errors alone would move a pair wholly, a first-order response shows
        # nothing. A symmetric point of a broken continuum has none, and yet is not determined.
        unresolved = is_whole(estimate.shares * ROUNDING / radius)
        moves = response.moves(response.true_changes(model, unresolved), radius)
    return judged(pairs, moves, up_to_factor=up_to_factor) or pairs


def _from_errors(pairs: Pairs, which: Ints, radius: float, region: Contour | None) -> Moves:
    some = pairs[which]
    bounds = np.column_stack([some.vector_errors, some.errors]) * (radius / ROUNDING)
    scale = geometry.bounding_disc(region)[1] if region else np.abs(pairs.eigenvalues).mean()
    sizes = np.abs(some.eigenvectors).max(axis=1), np.abs(some.eigenvalues) + scale
    shares = np.maximum(bounds[:, :-1].max(axis=1) / sizes[0], bounds[:, -1] / sizes[1])
    return Moves(which, (bounds * generic_numbers(len(which))[:, None])[None], shares, radius)
