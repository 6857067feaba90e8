"""The poles of a rational function that fits given values, by the AAA algorithm.

See Nakatsukasa, Sète and Trefethen, SIAM J. Sci. Comput. 40 (2018). SciPy's version has one
tolerance for all points, and warns where it does not reach it. Here each value has its own, as
values beside a pole need, and the misfit is returned.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigvals

from pepv_hc._arrays import Bools, Complex, Real


@dataclass(frozen=True)
class Fit:
    """``misfits`` are the moduli of the errors at the points."""

    poles: Complex
    residues: Complex
    misfits: Real


@np.errstate(all="ignore")
def barycentric_fit(
    z: Complex, values: Complex, tolerances: Real, most_terms: int
) -> tuple[Bools, Complex, Real]:
    """Which points are the support, their weights, and the largest misfit at each point.

    The (points, functions) values share one denominator. The points must be distinct and of about
    unit size, and the values finite.
    """
    scale = np.median(tolerances)
    values, tolerances = values / scale, tolerances / scale
    free, misfits = (
        np.ones(len(z), bool),
        np.abs(values - np.median(values.real, axis=0)).max(axis=1),
    )
    for _ in range(min(most_terms, len(z) // 2)):
        free[np.argmax(np.where(free, misfits / tolerances, -1))] = False
        support, heights = z[~free], values[~free]
        cauchy = 1 / (z[free, None] - support)
        steps = values.T[:, free, None] - heights.T[:, None]
        loewner = np.concatenate(steps * cauchy / tolerances[free, None])
        norms = np.abs(loewner).max(axis=0)
        norms[norms == 0] = 1
        weights = np.linalg.svd(np.linalg.qr(loewner / norms, mode="r"))[2][-1].conj() / norms
        misfits = np.zeros(len(z))
        fitted = cauchy @ (weights[:, None] * heights) / (cauchy @ weights)[:, None]
        misfits[free] = np.nan_to_num(np.abs(fitted - values[free]).max(axis=1), nan=np.inf)
        if (misfits <= tolerances).all():
            break
    return ~free, weights / np.abs(weights).max(), misfits * scale


@np.errstate(all="ignore")
def rational_fit(z: Complex, values: Complex, tolerances: Real, most_terms: int) -> Fit:
    """Of one function, on the terms of `barycentric_fit`."""
    chosen, weights, misfits = barycentric_fit(z, values[:, None], tolerances, most_terms)
    support, heights = z[chosen], values[chosen]
    pencil = np.diag(np.append(0, support))
    pencil[0, 1:], pencil[1:, 0] = weights, 1
    poles = eigvals(pencil, np.diag(np.arange(len(pencil)) > 0).astype(float))
    poles = poles[np.isfinite(poles)]
    cauchy = 1 / (poles[:, None] - support)
    residues = -(cauchy @ (weights * heights)) / (cauchy**2 @ weights)
    return Fit(poles, np.nan_to_num(residues), misfits)
