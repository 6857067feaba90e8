"""How good a computed pair is, in terms that no scaling of rows, variables or z changes."""

import numpy as np

from pepv_hc._arrays import EPS, Complex, Real
from pepv_hc._family.balance import Balanced, balanced
from pepv_hc._family.family import Family, Lifted
from pepv_hc._family.pointwise import inverses, linearised, term_sizes

# Evaluating a row in floating point errs by a few roundings of its size.
_ROUNDING = 4 * EPS


@np.errstate(all="ignore")
def balanced_at(family: Family, z: Complex, scale: float) -> Balanced:
    return balanced(family, np.nan_to_num(term_sizes(family, z, scale), posinf=0).mean(axis=0))


def assess(lifted: Lifted, points: Complex, z: Complex, scale: float) -> tuple[Real, Real, Real]:
    """Backward errors, condition estimates, and bounds on the errors of the eigenvalues.

    In balanced variables, the backward error is the largest value of an equation over the length
    of its `term_sizes`, and the condition is how far the unit point and z / (|z| + scale) move for
    each unit of it. ``scale`` is the radius of the region.
    """
    if not len(z):
        return np.zeros(0), np.zeros(0), np.zeros(0)
    with np.errstate(all="ignore"):
        even = balanced_at(lifted.family, z, scale)
        system, equations = even.family.system, len(even.family.system.supports)
        residuals, jacobians = linearised(even.family, even.from_original(points), z, scale)
        lengths = np.sqrt(system.row_sums(term_sizes(even.family, z, scale) ** 2))
        lengths = np.maximum(lengths, np.finfo(float).tiny)
        backward = (np.abs(residuals[:, :equations]) / lengths).max(axis=1)
        reach = np.abs(z) + scale
        response = np.abs(inverses(jacobians))[:, :, :equations] @ lengths[:, :, None]
        response = np.nan_to_num(response[:, :, 0], nan=np.inf, posinf=np.inf)
        response[:, -1] *= scale / reach
        return backward, response.max(axis=1), reach * response[:, -1] * (backward + _ROUNDING)
