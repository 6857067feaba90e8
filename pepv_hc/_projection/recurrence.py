"""The functions of z as a short recurrence, which makes T(σ)⁻¹ T(z) linear in z.

Let w = (z - σ) / radius. Take a space of m functions that division, f ↦ (f - f(σ)) / w, maps into
itself: the low powers of w for a polynomial problem, and otherwise the barycentric basis of a
rational fit. An eigenpair gives the state y_i = f_i(w) x. Dividing it by w needs one solve with
T(σ), so the eigenvalues of that operator are 1 / w. This is the compact linearisation of Van
Beeumen, Meerbergen and Michiels, SIAM J. Matrix Anal. Appl. 36 (2015).

The fit only says which vectors join the basis. The projected problem has the true functions.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pepv_hc._arrays import EPS
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._projection.terms import Shift, Terms
from pepv_hc._search.rational import barycentric_fit
from pepv_hc._search.winding.steps import first_steps

# A fit costs the square of its terms for each sample, and needs several samples for each.
_SAMPLES, _MOST_TERMS = 256, 48
# In radii. Nodes crowd at a corner, and a fit would put a pole between two that are so near.
_APART = 1e-3


@dataclass(frozen=True)
class Recurrence:
    """y ↦ ``carry`` y + ``entry`` x, where T(σ) x = -Σ_k A_k ``weights``[k] y.

    In a real problem the real part of ``weights`` y is meant.

    Attributes
    ----------
    carry : (m, m)
    entry : (m,)
    weights : (K, m)
    degree
        Of the functions, if they are polynomials; infinite if they were fitted.
    """

    carry: Any
    entry: Any
    weights: Any
    degree: float


def recurrence(terms: Terms, shift: Shift, contour: Contour) -> Recurrence:
    series = terms.functions.taylor(shift.z)
    if series is not None and 1 < series.shape[1] <= _MOST_TERMS:
        degree = series.shape[1] - 1
        weights = series[:, 1:] * terms.radius ** np.arange(1.0, degree + 1)
        carry, entry = np.eye(degree, k=-1), np.eye(degree)[0]
        return Recurrence(carry, entry, weights.real if terms.real else weights, degree)
    z = geometry.point(contour, first_steps(terms.functions, contour, _SAMPLES))
    z = z[abs(z - shift.z) > _APART * terms.radius]
    z = z[np.unique(np.round(z / (_APART * terms.radius)), return_index=True)[1]]
    w, values = (z - shift.z) / terms.radius, terms.functions.values(z)
    changes = values - shift.weights
    tolerances = 16 * EPS * (abs(values) + abs(shift.weights)) @ terms.sizes
    # Each term is fitted to the accuracy that its size needs.
    fitted = (changes * terms.sizes)[:, changes.any(axis=0) | (not changes.any())]
    support, weights, _ = barycentric_fit(w, fitted, tolerances, _MOST_TERMS)
    inverse = 1 / w[support]
    entry, weights = weights * inverse / (weights @ inverse), changes[support].T * inverse
    return Recurrence(np.diag(inverse) - np.outer(entry, inverse), entry, weights, np.inf)
