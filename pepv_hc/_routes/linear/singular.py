"""Whether det T is lost in rounding: at one point, or for every z."""

import numpy as np

from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._family.matrices import Factors, rescale
from pepv_hc._pairs.linear.local import Linear, Local

# A determinant that rounding changes by more than this share may as well be zero.
_NOISE = 1e-2
# T can be singular to working precision all over a region that is tiny or huge, so it is also
# tried this many times further out and further in.
_FACTORS = 10.0 ** np.array([0, -1, 2, -4, 5, -8, 9, -14])


def is_singular(linear: Linear, region: Contour, rng: np.random.Generator) -> bool:
    center, radius = geometry.bounding_disc(region)
    for factor in _FACTORS:
        z = center + factor * complex(geometry.point(region, rng.random(1))[0] - center)
        local = Local(linear, z, radius)
        if local.finite and determinant_noise(local, rng) < _NOISE:
            return False
    return True


def determinant_noise(local: Local, rng: np.random.Generator) -> float:
    """The share of det T that is rounding error, from two ways to compute it."""
    n, values = local.linear.n, local.linear.functions.values(np.array([local.z]))[0]
    # Scaling changes every rounding error, and the determinant by a known factor.
    common, (rows, columns) = rng.uniform(1, 2), rng.uniform(1, 2, (2, n))
    scaled = Factors(rescale(local.balanced(common * values), rows, columns)).log_det()
    change = (
        scaled - np.log(common * rows * columns).sum() - Factors(local.balanced(values)).log_det()
    )
    return float(np.nan_to_num(abs(np.expm1(change)), nan=np.inf))
