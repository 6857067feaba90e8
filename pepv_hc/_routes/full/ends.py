"""What the ends of a full solve are: eigenpairs, not the user's, or in need of a closer look."""

from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import EPS, Complex, Real
from pepv_hc._contours.shapes import Circle
from pepv_hc._family.family import Lifted
from pepv_hc._kernels import evaluate
from pepv_hc._pairs.accuracy import assess
from pepv_hc._pairs.clusters import clusters
from pepv_hc._pairs.isolation import doubts, stay_solutions
from pepv_hc._pairs.pairs import Pairs, user_vectors
from pepv_hc._pairs.refine import newton_steps, polish
from pepv_hc._pairs.zeros import nearness_to_excluded
from pepv_hc._routes.full.polynomial import WholeSystem
from pepv_hc._tracking.points import generic_numbers
from pepv_hc._tracking.starts import Solutions

# A regular end is good to about this in each coordinate, so what is smaller is zero.
_ZERO = 1e-12
# A backward error below this is as good as Newton's method can make it.
_ROUNDING = 2 * EPS
# Relative to |z| + scale: Newton's method moves a regular end by less.
_UNMOVED = 1e-9
# Likewise, how far from its limit a singular end may have stopped.
_SCATTER = 0.04
# Pairs are refined in batches of about this many terms, which bounds the memory.
_BATCH_ENTRIES = 2**20


@dataclass(frozen=True)
class Ends:
    """The ends, sorted.

    Attributes
    ----------
    pairs
        From the regular ends.
    discs
        Around the singular ends that may be eigenvalues.
    elsewhere
        The number of paths that went to infinity, an excluded point, or a solution for every z.
    """

    pairs: Pairs
    discs: list[Circle]
    paths: int
    elsewhere: int


def sort_ends(lifted: Lifted, whole: WholeSystem, ends: Solutions, others: Complex) -> Ends:
    """``others`` are the ends within strata, which may be regular only there."""
    family = whole.even.family
    points, z = _finite(lifted, whole, ends.regular, np.full(len(ends.regular), _ZERO))
    unsure, unsure_z = _finite(lifted, whole, others, np.full(len(others), _ZERO))
    zeros, regular = polish(family, unsure, unsure_z, whole.scale)
    regular &= np.abs(zeros.z - unsure_z) < _UNMOVED * (
        np.abs(unsure_z - whole.center) + whole.scale
    )
    pairs = _refined(
        lifted, whole, np.vstack([points, unsure[regular]]), np.append(z, unsure_z[regular])
    )

    residuals = np.abs(evaluate(whole.system, whole.coefficients[None], ends.singular[None])[:, 0])
    points, z = _finite(lifted, whole, ends.singular, doubts(residuals.max(axis=0)))
    points, z = np.vstack([points, unsure[~regular]]), np.append(z, unsure_z[~regular])
    other = z + (np.abs(z - whole.center) + whole.scale) * generic_numbers(1)
    z = z[~stay_solutions(family, points, z, whole.scale, other)]
    paths = ends.paths + len(others)
    return Ends(pairs, _discs(z, whole), paths, paths - len(pairs.eigenvalues) - len(z))


def _finite(
    lifted: Lifted, whole: WholeSystem, ends: Complex, errors: Real
) -> tuple[Complex, Complex]:
    """The points u and the z of those ends that are at neither infinity nor an excluded point."""
    finite = np.abs(ends[:, -1]) > errors
    points, z = ends[finite, :-2], whole.eigenvalues(ends[finite])
    genuine = nearness_to_excluded(lifted, whole.even, points, z) > errors[finite]
    return points[genuine], z[genuine]


def _refined(lifted: Lifted, whole: WholeSystem, points: Complex, z: Complex) -> Pairs:
    """A Newton step on the functions as written removes any error of having expanded them."""
    parts = []
    for batch in np.array_split(
        np.arange(len(z)), len(z) * len(whole.coefficients) // _BATCH_ENTRIES + 1
    ):
        pairs = _assessed(lifted, whole, points[batch], z[batch])
        rough = ~(pairs.backward_errors < _ROUNDING)
        parts.append(pairs[~rough])
        if rough.any():
            again = batch[rough]
            better = newton_steps(whole.even.family, points[again], z[again], whole.scale, 1)
            parts.append(_assessed(lifted, whole, *better[:2]))
    return Pairs.joined(parts)


def _assessed(lifted: Lifted, whole: WholeSystem, points: Complex, z: Complex) -> Pairs:
    originals = whole.even.to_original(points)
    backward, conditions, errors = assess(lifted, originals, z, whole.scale)
    toric = np.abs(points[:, : lifted.rows - lifted.affine]).min(axis=1, initial=np.inf) > _ZERO
    vectors = user_vectors(lifted, originals)
    spread = (conditions * (backward + 4 * EPS))[:, None] * np.ones(vectors.shape)
    return Pairs(z, vectors, np.ones(len(z), int), backward, conditions, toric, errors, spread)


def _discs(z: Complex, whole: WholeSystem) -> list[Circle]:
    # Distances are measured on the Riemann sphere, roughly, so far values may be further apart.
    offsets = (z - whole.center) / whole.scale
    flattened = offsets * np.arcsinh(np.abs(offsets)) / np.maximum(np.abs(offsets), EPS)
    discs = []
    for members in clusters(flattened, _SCATTER):
        middle = complex(z[members].mean())
        least = _SCATTER * (abs(middle - whole.center) + whole.scale)
        discs.append(Circle(middle, least + 2 * float(np.abs(z[members] - middle).max())))
    return discs
