"""How good a computed pair is, in terms that no scaling of rows, variables or z changes."""

import numpy as np

from pepv_hc._arrays import ROUNDINGS, Complex, Real
from pepv_hc._family.balance import Balanced, balanced
from pepv_hc._family.family import Family, Lifted
from pepv_hc._family.pointwise import (
    coefficient_errors,
    inverses,
    linearised,
    monomials,
    term_sizes,
)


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
        rescaled = balanced_at(lifted.family, z, scale)
        system, equations = rescaled.family.system, len(rescaled.family.system.supports)
        points = rescaled.from_original(points)
        residuals, jacobians = linearised(rescaled.family, points, z, scale)
        residuals, sizes = np.abs(residuals[:, :equations]), term_sizes(rescaled.family, z, scale)
        lengths = np.maximum(np.sqrt(system.row_sums(sizes**2)), np.finfo(float).tiny)
        inverse = np.abs(inverses(jacobians))[:, :, :equations]
        response = (inverse @ lengths[:, :, None])[:, :, 0]
        response[:, -1] *= scale / (np.abs(z) + scale)
        # Term by term: in norm, a vector with entries of many sizes would have no digit of z left.
        noise = residuals + ROUNDINGS * system.row_sums(
            coefficient_errors(rescaled.family, z, scale) * np.abs(monomials(system, points))
        )
        errors = scale * np.vecdot(inverse[:, -1], noise)
    conditions, errors = np.nan_to_num([response.max(axis=1), errors], nan=np.inf, posinf=np.inf)
    return (residuals / lengths).max(axis=1), conditions, errors
