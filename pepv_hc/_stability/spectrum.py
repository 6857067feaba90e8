"""The eigenvalues of matrices with uncertain entries, and which of them have a positive real part.

With computed eigenvectors V, each matrix within the radii is similar to Λ + F, where |F| is at most
|V⁻¹| times the bound on its residual. Gershgorin's discs of a balanced F hold the eigenvalues, and
k discs that meet no others hold k. That needs no gap and no norm, so it serves multiple and stiff
spectra alike. At a Jordan block V is singular. The matrix is then moved within its own radii, which
parts the block by as much as they leave it uncertain in any case.

An exponent whose disc meets the imaginary axis is undecided, unless the motion is conservative.
Then each exponent λ has the partner -conj(λ), and one whose mirror image meets no other disc is its
own partner, so it lies on the axis. Equal frequencies count as on it too, if their error is of
first order. One of the order of a square root shows a Jordan block, where an instability may be
starting.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from pepv_hc._arrays import Bools, Complex, Real
from pepv_hc._family.pointwise import inverses
from pepv_hc._pairs.clusters import components
from pepv_hc._stability.discs import Disc
from pepv_hc._tracking.boxes import generic_numbers

# Halfway between an error of first order and one of the order of a square root.
_FIRST_ORDER = 3 / 4


@dataclass(frozen=True)
class Exponents:
    """Of one pair.

    Attributes
    ----------
    values, errors : (m,)
    growing
        How many are known to grow.
    decided
        Whether the others are known not to.
    """

    values: Complex
    errors: Real
    growing: int
    decided: bool


def eigenvalues(matrices: Disc) -> tuple[Complex, Real]:
    """(k, m) values and bounds on their errors, for matrices (k, m, m)."""
    values = np.full(matrices.value.shape[:2], np.nan, complex)
    errors = np.full(values.shape, np.inf)
    finite = np.isfinite(matrices.value).all(axis=(1, 2))
    if not values[finite].size:
        return values, errors
    matrices = matrices[finite]
    found, bounds, crowded = _enclosed(matrices, matrices.value)
    crowded &= np.isfinite(matrices.radius).all(axis=(1, 2))
    if len(again := np.flatnonzero(crowded)):
        part, m = matrices[again], values.shape[1]
        moved = part.value + part.radius * generic_numbers(m * m).real.reshape(m, m)
        others, other_bounds, _ = _enclosed(part, moved)
        better = other_bounds.max(axis=1) < bounds[again].max(axis=1)
        found[again[better]], bounds[again[better]] = others[better], other_bounds[better]
    values[finite], errors[finite] = found, bounds
    return values, errors


def _enclosed(matrices: Disc, nearby: Complex) -> tuple[Complex, Real, Bools]:
    """The eigenvalues of ``nearby``, their distances from the true ones, and where discs meet."""
    values, vectors = (part + 0j for part in np.linalg.eig(nearby))
    basis = Disc.exact(vectors)
    residuals = matrices @ basis - basis * Disc.exact(values[:, None, :])
    coupling = np.abs(inverses(vectors)) @ (np.abs(residuals.value) + residuals.radius)
    coupling = np.array([_balanced(matrix) for matrix in coupling])
    radii, others = coupling.sum(axis=2), ~np.eye(values.shape[1], dtype=bool)
    distances = np.abs(values[:, :, None] - values[:, None, :])
    gaps = distances - radii[:, :, None] - radii[:, None, :]
    meet = ~(gaps > 0)
    alone = ~(meet & others).any(axis=2)
    # By the Schur complement, the others move an isolated eigenvalue only to second order.
    own = np.diagonal(coupling, axis1=1, axis2=2)
    errors = own + radii * np.max(coupling.mT / gaps, axis=2, where=others, initial=0)
    errors = np.where(alone, np.fmin(errors, radii), np.inf)
    crowded = ~alone.all(axis=1)
    for k in np.flatnonzero(crowded):
        for cluster in components(values.shape[1], *np.nonzero(meet[k])):
            if len(cluster) > 1:
                reach = distances[k][np.ix_(cluster, cluster)] + radii[k, cluster]
                errors[k, cluster] = reach.max(axis=1)
    return values, errors, crowded


def _balanced(sizes: Real) -> Real:
    """By the diagonal similarity that makes its rows and columns alike."""
    if not np.isfinite(sizes).all():
        return np.full(sizes.shape, np.inf)
    return lapack.dgebal(sizes, scale=1, permute=0)[0]


def judged(
    values: Complex, errors: Real, matrix: Disc, *, conservative: bool, linear: bool
) -> Exponents:
    """In a ``linear`` problem, a zero exponent is a multiple eigenvalue and no bifurcation."""
    doubtful = ~(np.abs(values.real) > errors)
    if conservative and doubtful.any() and np.isfinite(errors).all():
        partners = (np.abs(values[:, None] + values.conj()) <= errors[:, None] + errors).sum(axis=1)
        if partners.all():
            neutral = partners == 1
            if not neutral[doubtful].all():
                neutral |= errors <= _first_order_error(matrix)
            doubtful &= ~(neutral & (linear | (np.abs(values) > errors)))
    return Exponents(values, errors, int((values.real > errors).sum()), not doubtful.any())


def _first_order_error(matrix: Disc) -> float:
    size, error = (
        _balanced(part).sum(axis=1).max() for part in (np.abs(matrix.value), matrix.radius)
    )
    return float(error**_FIRST_ORDER * max(size, error) ** (1 - _FIRST_ORDER))
