"""The poles of a rational function that fits given values, by the AAA algorithm.

See Nakatsukasa, Sète and Trefethen, SIAM J. Sci. Comput. 40 (2018). SciPy's version has one
tolerance for all points, and warns where it does not reach it. Here each value has its own, as
values beside a pole need, and the misfit is returned.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigvals

from pepv_hc._arrays import Complex, Real


@dataclass(frozen=True)
class Fit:
    """``misfits`` are the moduli of the errors at the points."""

    poles: Complex
    residues: Complex
    misfits: Real


@np.errstate(all="ignore")
def rational_fit(z: Complex, values: Complex, tolerances: Real, most_terms: int) -> Fit:
    """The points must be distinct and of about unit size, and the values finite."""
    scale = np.median(tolerances)
    values, tolerances = values / scale, tolerances / scale
    free, misfits = np.ones(len(z), bool), np.abs(values - np.median(values.real))
    for _ in range(min(most_terms, len(z) // 2)):
        free[np.argmax(np.where(free, misfits / tolerances, -1))] = False
        support, heights = z[~free], values[~free]
        cauchy = 1 / (z[free, None] - support)
        loewner = (values[free, None] - heights) * cauchy / tolerances[free, None]
        norms = np.abs(loewner).max(axis=0)
        norms[norms == 0] = 1
        weights = np.linalg.svd(np.linalg.qr(loewner / norms, mode="r"))[2][-1].conj() / norms
        misfits = np.zeros(len(z))
        fitted = cauchy @ (weights * heights) / (cauchy @ weights)
        misfits[free] = np.nan_to_num(np.abs(fitted - values[free]), nan=np.inf)
        if (misfits <= tolerances).all():
            break
    weights /= np.abs(weights).max()
    pencil = np.diag(np.append(0, support))
    pencil[0, 1:], pencil[1:, 0] = weights, 1
    poles = eigvals(pencil, np.diag(np.arange(len(pencil)) > 0).astype(float))
    poles = poles[np.isfinite(poles)]
    cauchy = 1 / (poles[:, None] - support)
    residues = -(cauchy @ (weights * heights)) / (cauchy**2 @ weights)
    return Fit(poles, np.nan_to_num(residues) * scale, misfits * scale)
