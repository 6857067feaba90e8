"""The eigenvalues and eigenvectors of the projected linear part, and its response to the terms.

Modes only say where to look for pairs, and which vectors the projection must hold. The count does
not rest on them.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigvals

from pepv_hc._arrays import Complex, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._family.pointwise import inverses
from pepv_hc._pairs.clusters import clusters
from pepv_hc._routes.low_rank.reduced import Reduced
from pepv_hc._search.rational import rational_fit

# In radii: what lies this far outside a contour still shapes the functions on it.
MARGIN = 0.15
# A quantity is zero if it is within this many times the accuracy of the projection.
_SAFETY = 100
# Samples of tr T⁻¹T' from which the eigenvalues of a problem that is not linear in z are guessed.
_SAMPLES = 192
# A rough fit still gives places to look at.
_FIT_TOLERANCE, _MOST_TERMS = 1e-9, 48
_LINEARISATIONS = 8
# Eigenvectors that are worse conditioned than this leave too few digits for a starting point.
_DIAGONALISABLE = 1e6
# About so many vectors of the size of the basis are made for each point of a flow.
_VECTORS = 8


@dataclass(frozen=True)
class Mode:
    """An eigenvalue, with orthonormal bases (k, ·) of its eigenvectors and those with Rᵀξ = 0.

    ``coupling`` is the weakest coupling to the terms, on either side, that is not zero.
    """

    z: complex
    vectors: Complex
    unseen: Complex
    coupling: float


def rational_poles(z: Complex, values: Complex) -> tuple[Complex, Complex]:
    """The poles and residues of a rational fit, by the AAA algorithm."""
    usable = np.isfinite(values)
    tolerances = np.full(usable.sum(), _FIT_TOLERANCE * abs(values[usable]).max(initial=0))
    if len(tolerances) < 2 or not tolerances.all():
        return z[:0], z[:0]
    try:
        fit = rational_fit(z[usable], values[usable], tolerances, _MOST_TERMS)
    except (np.linalg.LinAlgError, ValueError):
        return z[:0], z[:0]
    return fit.poles, fit.residues


def _is_pencil(model: Reduced) -> bool:
    series = model.functions.taylor(model.center)
    return series is not None and not series[:, 2:].any()


def _linearised(model: Reduced, z: complex) -> Complex:
    """The eigenvalues of the tangent of T at z."""
    value, slope = model.at(np.array([z]))[0], model.slope(np.array([z]))[0]
    if not (np.isfinite(value).all() and np.isfinite(slope).all()):
        return np.zeros(0, complex)
    steps = eigvals(value, -slope)
    return z + steps[np.isfinite(steps)]


def _nearest_eigenvalue(model: Reduced, z: complex) -> complex:
    """By successive linear problems; NaN if they do not converge."""
    for _ in range(_LINEARISATIONS):
        steps = _linearised(model, z) - z
        if not len(steps):
            break
        step = steps[np.argmin(abs(steps))]
        z += step
        if abs(step) ** 2 <= model.accuracy * model.radius**2:
            return z
    return complex(np.nan)


@np.errstate(all="ignore")
def modes_near(model: Reduced, contour: Contour) -> list[Mode]:
    center, radius = geometry.bounding_disc(contour)
    if _is_pencil(model):
        values = _linearised(model, model.center)
    else:
        z = geometry.point(contour, (np.arange(_SAMPLES) + 0.37) / _SAMPLES)
        traces = np.einsum("pij,pji->p", inverses(model.at(z)), model.slope(z))
        guesses = center + radius * rational_poles((z - center) / radius, traces)[0]
        # Eigenvalues that the fit takes for one are told apart by the tangent there.
        guesses = guesses[geometry.reaches(contour, guesses, MARGIN * radius)]
        near = [w for g in guesses for w in _linearised(model, g) if abs(w - g) < MARGIN * radius]
        guesses = np.array(near, complex)
        firsts = [guesses[members[0]] for members in clusters(guesses, 1e-4 * radius)]
        values = np.array([_nearest_eigenvalue(model, guess) for guess in firsts], complex)
        values = values[np.isfinite(values)]
    values = values[geometry.reaches(contour, values, MARGIN * radius)]
    link = _SAFETY * model.accuracy * (model.radius + abs(model.center))
    return [_mode(model, values[members].mean()) for members in clusters(values, link)]


def _mode(model: Reduced, z: complex) -> Mode:
    tolerance = _SAFETY * model.accuracy
    columns, values, rows = np.linalg.svd(model.at(np.array([z]))[0])
    # T is the identity at the shift of the projection, so one is its natural size.
    nullity = max(int(np.sum(values <= tolerance * max(values[0], 1))), 1)
    vectors = rows[-nullity:].conj().T
    _, values, rows = np.linalg.svd((model.right / model.input_lengths).T @ vectors)
    lengths = np.maximum(np.linalg.norm(model.left, axis=0), np.finfo(float).tiny)
    drives = np.linalg.svd(
        columns[:, -nullity:].conj().T @ (model.left / lengths), compute_uv=False
    )
    couplings = np.append(values, drives)
    weakest = float(couplings[couplings > tolerance].min(initial=1))
    return Mode(z, vectors, vectors @ rows[np.sum(values > tolerance) :].conj().T, weakest)


class Response:
    """Ξ(z) = -T(z)⁻¹ L, by which ξ = Ξ g(y). A pencil is diagonalised, which spares the solves.

    Attributes
    ----------
    basis
        Of the coordinates in which `at` gives Ξ and `right` and `mass` are written.
    entries
        Of the arrays that `at` makes for each z.
    """

    def __init__(self, model: Reduced, left: Complex | Real) -> None:
        self._model, self._left = model, left
        self.basis = np.eye(model.size, dtype=complex)
        self._rates: Complex | None = None
        if _is_pencil(model):
            self._diagonalise()
        self.entries = model.size * (model.size if self._rates is None else _VECTORS)
        self.right = self.basis.T @ model.right
        self.mass = self.basis.T @ model.mass @ self.basis

    def _diagonalise(self) -> None:
        model = self._model
        self._shift = model.center + model.radius * (0.137 + 0.413j)
        inverse = inverses(model.at(np.array([self._shift])))[0]
        if not np.isfinite(inverse).all():
            return
        rates, vectors = np.linalg.eig(inverse @ model.slope(np.array([self._shift]))[0])
        if np.linalg.cond(vectors) < _DIAGONALISABLE:
            self.basis, self._rates = vectors, rates
            self._left = np.linalg.solve(vectors, inverse @ self._left)

    def at(self, z: Complex) -> Complex:
        """Ξ: (len(z), k, q)."""
        if self._rates is not None:
            return self._factors(z)[:, :, None] * self._left
        return -(inverses(self._model.at(z)) @ self._left)

    def along(
        self, z: Complex, g: Complex
    ) -> tuple[Complex, Complex, Complex, Callable[[Complex], Complex]]:
        """For terms g (len(z), q): Ξ g, Ξ′ g, RᵀΞ, and the product of one row for each z with Ξ."""
        if self._rates is not None:
            factors = self._factors(z)
            xi = factors * (g @ self._left.T)
            residues = (self.right[:, :, None] * self._left[:, None]).reshape(len(self.right), -1)
            transfer = (factors @ residues).reshape(len(z), self.right.shape[1], g.shape[1])
            return (
                xi,
                xi * factors * self._rates,
                transfer,
                lambda rows: rows * factors @ self._left,
            )
        inverse = inverses(self._model.at(z))
        response = -(inverse @ self._left)
        xi = response @ g[:, :, None]
        slope = -(inverse @ (self._model.slope(z) @ xi))[:, :, 0]
        transfer = self.right.T @ response
        return xi[:, :, 0], slope, transfer, lambda rows: (rows[:, None] @ response)[:, 0]

    def _factors(self, z: Complex) -> Complex:
        """-1 / (1 + (z - shift) · rate), without a complex division, which is slow."""
        assert self._rates is not None
        below = (self._shift - z)[:, None] * self._rates - 1
        return below.conj() * (1 / (below.real**2 + below.imag**2))
