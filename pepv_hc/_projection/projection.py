"""A basis in which T(z) x = f can be solved all over a region, most often from one factorisation.

Write B(z) = T(σ)⁻¹ T(z) for a shift σ in the region. For a side b in the basis, the projected
problem gives an x(z), and the sketch gives the norm of r(z) = B(z) x(z) - b with no vector of
length n.

If B(λ) has a left null vector u, then uᴴ r(λ) = -uᴴ b unless x has a pole at λ. So for a random b,
a residual that is small on the contour, and hence inside, shows that the basis has every
eigenvalue.
"""

from typing import Any

import numpy as np

from pepv_hc._arrays import EPS, ROUNDING, Complex, Real, gaussian, lengths
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._family.matrices import Factors, reciprocal
from pepv_hc._projection.arnoldi import Arnoldi
from pepv_hc._projection.basis import Basis
from pepv_hc._projection.recurrence import recurrence
from pepv_hc._projection.terms import Shift, Terms

# In radii. An estimate this near a contour may be of an eigenvalue on its other side.
FRINGE = 1e-3
# A shift this near an eigenvalue, in radii, costs digits, so another is tried.
_NEAREST_SHIFT, _SHIFTS = 1e-3, 4
# With this share of rounding error in a solve, T cannot be told from a singular matrix.
_LOST = 1e-2
# With so many random rows, a norm is too small by a factor of ten once in a million times.
_REAL_SKETCH = 6


class SingularShiftError(Exception):
    """T is singular to working precision wherever it was tried."""


class Projection:
    """Raises `SingularShiftError`.

    Attributes
    ----------
    growth
        About the radius over the distance from the shift to the nearest eigenvalue.
    """

    def __init__(self, terms: Terms, contour: Contour, rng: np.random.Generator) -> None:
        self.terms, self._rng = terms, rng
        self.shift, self.growth = self._shifted(contour)
        rows = _REAL_SKETCH if terms.real else _REAL_SKETCH // 2
        self.basis = Basis(terms, self.shift, self.random(rows) / rows**0.5)
        self.recurrence = recurrence(terms, self.shift, contour)

    def random(self, count: int) -> Any:
        """(count, n) normal numbers of unit variance, which are real if the basis is."""
        if self.terms.real:
            return self._rng.standard_normal((count, self.terms.n))
        return gaussian(self._rng, count, self.terms.n)

    def spanning(self, vectors: Any) -> Any:
        """Vectors that the basis can take. A real one holds the real and imaginary parts."""
        if self.terms.real and np.iscomplexobj(vectors):
            return np.concatenate([vectors.real, vectors.imag])
        return vectors

    def padded(self, coordinates: Any) -> Any:
        """The same vectors in the basis as it is now."""
        return np.pad(coordinates, ((0, 0), (0, self.basis.size - coordinates.shape[1])))

    def arnoldi(self, sides: Any) -> Arnoldi:
        """Each of its steps brings the solutions for these sides nearer to the basis."""
        process = Arnoldi(self.basis, self.recurrence)
        process.start(sides)
        return process

    @np.errstate(all="ignore")
    def solved(self, z: Complex, sides: Any) -> tuple[Complex, Real, Complex]:
        """At each z: the solutions (p, size), the norms (p,) of their residuals, and log det."""
        basis = self.basis
        sides = self.padded(sides) + 0j
        weights = self.terms.functions.values(z)
        solutions = np.empty((len(z), *sides.shape), complex)
        logs = np.empty(len(z), complex)
        for i, each in enumerate(weights):
            factors = Factors(basis.combined(each))
            solutions[i], logs[i] = factors.solve(sides.T).T, factors.log_det()
        sketches = basis.sketches
        products = solutions @ np.tensordot(weights, sketches, 1).swapaxes(1, 2)
        residuals = products - sides @ np.tensordot(self.shift.weights, sketches, 1).T
        return solutions, np.nan_to_num(np.linalg.norm(residuals, axis=2), nan=np.inf), logs

    def correct_at(self, z: complex, sides: Any) -> None:
        """Add the errors of the solutions at z, which takes a factorisation there."""
        basis, there = self.basis, self.terms.shifted(z)
        solutions = self.solved(np.array([z]), sides)[0][0]
        parts = there.weights[:, None] * solutions[:, None]
        vectors, main = basis.solves(
            parts - self.shift.weights[:, None] * self.padded(sides)[:, None]
        )
        residuals = vectors + basis.expanded(main)
        # T(z)⁻¹ T(σ) times them, without a product with the main term, which would cancel.
        share = there.share(self.shift.weights)
        rest = np.tile(self.shift.weights - share * there.weights, (len(sides), 1))
        errors = share * residuals + there.solve(self.terms.applied(rest, residuals))
        useful = np.isfinite(lengths(errors)) & (lengths(errors) > 4 * EPS * lengths(solutions))
        basis.extend(self.spanning(errors[useful]))

    @np.errstate(all="ignore")
    def _shifted(self, contour: Contour) -> tuple[Shift, float]:
        """As near to the centre as the eigenvalues allow, since that needs the fewest steps."""
        terms = self.terms
        best: tuple[Shift | None, float] = None, np.inf
        for attempt in range(_SHIFTS):
            reach = (attempt + 0.1) / _SHIFTS * terms.radius
            z = terms.center + reach * self._rng.uniform(-0.5, 0.5)
            if terms.real:
                z = complex(z.real)
            elif not contour.contains(z):
                z = complex(geometry.point(contour, self._rng.random(1))[0])
            shift = terms.shifted(z)
            slopes: Any = terms.functions.derivatives(np.array([z]), terms.radius) * terms.radius
            slopes, vector = slopes.real if terms.real else slopes, shift.solve(self.random(1))
            # A null vector that all the terms share would not grow below.
            if not ROUNDING * np.linalg.norm(vector) * (abs(shift.weights) @ terms.sizes) < _LOST:
                continue
            for _ in range(2):
                vector = vector * reciprocal(np.linalg.norm(vector, axis=1))
                vector = shift.solve(terms.applied(slopes, vector))
            if (growth := float(np.linalg.norm(vector))) < best[1]:
                best = shift, growth
            if growth * _NEAREST_SHIFT < 1:
                break
        if best[0] is None or not best[1] * EPS < _NEAREST_SHIFT**2:
            raise SingularShiftError
        return best[0], best[1]
