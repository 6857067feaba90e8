"""A second look at the eigenvalues that are tiny next to the region.

They were refined in variables that are balanced on the contour, where T may look nothing like it
does at them. There a coordinate can pass for zero, and a poor pair can have a small residual.
So the equations are balanced again at the scale of those eigenvalues, and Newton's method is run
there. Its result replaces the old pair only if it is regular and within the old pair's reach.
"""

import numpy as np

from pepv_hc._arrays import Real
from pepv_hc._family.family import Lifted
from pepv_hc._family.pointwise import relative_values
from pepv_hc._pairs.accuracy import balanced_at
from pepv_hc._pairs.refine import polish
from pepv_hc._pairs.zeros import Kind, Pool, Zeros

# Scales are powers of this times the radius; the region's own serves within one such factor.
_STEP = 100.0
# An eigenvalue within this many errors of zero has no size of its own.
_NONZERO = 1e3
# A larger residual at the small scale is cancellation inside one of the user's functions.
_SOLVED = 1e-13


def refine_small_eigenvalues(lifted: Lifted, pool: Pool, radius: float) -> Real:
    """Refine such regular zeros at their own scale, in place. Return the scale of every zero."""
    scales = np.full(len(pool.zeros), radius)
    levels = np.floor(np.log(radius / _sizes(pool.zeros, radius)) / np.log(_STEP))
    levels[pool.zeros.kinds != Kind.REGULAR] = 0
    for level in np.unique(levels[levels > 0]):
        which, scale = np.flatnonzero(levels == level), float(radius / _STEP**level)
        balanced = balanced_at(lifted.family, pool.zeros.z[which], scale)
        old = pool.seen_from(balanced)[which]
        new, good = polish(balanced.family, old.points, old.z, scale)
        good &= np.abs(new.z - old.z) <= old.z_reach
        good &= relative_values(balanced.family, new.points, new.z, scale).max(axis=1) < _SOLVED
        pool.improve(which[good], balanced, new[good])
        scales[which[good]] = scale
    return scales


def _sizes(zeros: Zeros, radius: float) -> Real:
    """|z|, or for z = 0 the size of the next smallest eigenvalue."""
    sizes = np.abs(zeros.z)
    nonzero = sizes > _NONZERO * zeros.z_errors
    return np.where(nonzero, sizes, sizes[nonzero].min(initial=radius))
