"""An eigenvalue with its eigenspace and error bounds, and the entries that are reported for it."""

from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import EPS, Complex, Real
from pepv_hc._pairs.linear.point import generic
from pepv_hc._pairs.pairs import Pairs, unit_vectors

# With a larger relative error an eigenvalue is refined further, if the input allows.
_ACCURATE = 1e-11
# Below this, products underflow and a bound says nothing. No contour is as small.
_LEAST = float(np.finfo(float).tiny ** 0.5)
# The sine of the angle below which a vector is taken to lie in an eigenspace.
_PARALLEL = 0.1


@dataclass(frozen=True)
class Eigenvalue:
    """One eigenvalue, with k eigenvectors.

    Attributes
    ----------
    basis : (n, k)
        Orthonormal, in the balanced variables x / ``columns``.
    multiplicity
        The algebraic one.
    error
        A bound on that of z.
    vector_errors : (n,)
        Bounds on those of the rows of the basis.
    separation
        No other eigenvalue this near has an eigenvector in the same space.
    decided
        Whether extended precision has shown its multiplicity.
    """

    z: complex
    basis: Complex
    columns: Real
    multiplicity: int
    backward_error: float
    condition: float
    error: float
    vector_errors: Real
    separation: float
    decided: bool = False

    @property
    def vague(self) -> bool:
        """Whether z has lost digits, and is not zero to within the least length there is."""
        return bool(self.error > _ACCURATE * abs(self.z) + _LEAST)

    @property
    def undecided(self) -> int:
        """The number of coordinates that are not zero, but may be."""
        sizes = np.abs(self.basis).max(axis=1)
        return int(np.sum((sizes <= self.vector_errors) & (self.vector_errors > 0)))

    @property
    def vague_coordinates(self) -> bool:
        """Whether any has lost half of its digits."""
        return bool((self.vector_errors > np.sqrt(EPS) * np.abs(self.basis).max(axis=1)).any())

    def pairs(self) -> Pairs:
        """The first entry takes the multiplicity that the eigenvectors leave over."""
        basis, k = self._generic_basis(), self.basis.shape[1]
        multiplicities = np.ones(k, int)
        multiplicities[0] += self.multiplicity - k
        vectors = basis.T * self.columns
        largest = np.abs(vectors).max(axis=1, keepdims=True)
        lengths = largest * np.linalg.norm(vectors / largest, axis=1, keepdims=True)
        errors = self.vector_errors + 4 * EPS * np.abs(basis.T)
        if k > 1:
            # An error of the space also turns the basis within it.
            turn = k * (np.linalg.norm(self.vector_errors) + EPS)
            errors += turn * np.linalg.norm(self.basis, axis=1)
        return Pairs(
            np.full(k, self.z),
            unit_vectors(vectors),
            multiplicities,
            np.full(k, self.backward_error),
            np.full(k, self.condition),
            np.asarray((np.abs(basis.T) > errors).all(axis=1)),
            np.full(k, max(self.error, _LEAST if abs(self.z) < _LEAST else 0)),
            errors * self.columns / lengths + np.finfo(float).tiny,
            precise=self.decided & (multiplicities > 1),
        )

    def _generic_basis(self) -> Complex:
        """The same for every seed, toric or real if the space allows, orthogonal for the user."""
        if self.basis.shape[1] == 1:
            return self.basis
        space, triangle = np.linalg.qr(self.basis * self.columns[:, None])
        # Beyond this, vectors that are orthogonal for the user are dependent when balanced.
        if np.linalg.cond(triangle) > EPS**-0.5:
            space, triangle = self.basis, np.eye(len(triangle))
        mixture = np.linalg.qr(space.conj().T @ generic(*space.shape).real)[0]
        # Any combination of the balanced basis has its backward error.
        basis = self.basis @ np.linalg.solve(triangle, mixture)
        return basis / np.linalg.norm(basis, axis=0)

    def shares_a_vector(self, other: "Eigenvalue") -> bool:
        theirs = np.linalg.qr(other.basis * (other.columns / self.columns)[:, None])[0]
        return bool(np.linalg.norm(self.basis.conj().T @ theirs, 2) ** 2 > 1 - _PARALLEL**2)
