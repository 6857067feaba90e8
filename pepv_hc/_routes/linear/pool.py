"""The eigenvalues found so far, each once, with its eigenspace."""

from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import Complex, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._pairs.linear.local import generic
from pepv_hc._pairs.pairs import Pairs, unit_vectors

# Error bounds are of first order, so values within this multiple of them are one.
_OVERLAP = 2.0
# The sine of the angle below which a vector is taken to lie in an eigenspace.
_PARALLEL = 0.1
# Beyond this, vectors that are orthogonal in the user's variables are dependent in balanced ones.
_WIDEST_SCALING = 1e8


@dataclass(frozen=True)
class Eigenvalue:
    """One eigenvalue, with k eigenvectors.

    Attributes
    ----------
    basis : (n, k)
        Orthonormal, in the balanced variables x / ``columns``.
    multiplicity
        The algebraic one.
    error, vector_error
        Bounds for z, and for an entry of the basis.
    alone
        No other eigenvalue this near has an eigenvector in the same space.
    """

    z: complex
    basis: Complex
    columns: Real
    multiplicity: int
    backward_error: float
    condition: float
    error: float
    vector_error: float
    alone: float

    def pairs(self) -> Pairs:
        """The first entry takes the multiplicity that the eigenvectors leave over."""
        basis, k = self._generic_basis(), self.basis.shape[1]
        multiplicities = np.ones(k, int)
        multiplicities[0] += self.multiplicity - k
        return Pairs(
            np.full(k, self.z),
            unit_vectors(basis.T * self.columns),
            multiplicities,
            np.full(k, self.backward_error),
            np.full(k, self.condition),
            np.abs(basis).min(axis=0) > self.vector_error,
            np.full(k, self.error),
            np.full(basis.T.shape, self.vector_error),
        )

    def _generic_basis(self) -> Complex:
        """The same for every seed, toric if any eigenvector is, and orthogonal for the user."""
        space, triangle = np.linalg.qr(self.basis * self.columns[:, None])
        if np.linalg.cond(triangle) > _WIDEST_SCALING:
            space, triangle = self.basis, np.eye(len(triangle))
        mixture = np.linalg.qr(space.conj().T @ generic(*space.shape))[0]
        # Any combination of the balanced basis has its backward error.
        basis = self.basis @ np.linalg.solve(triangle, mixture)
        return basis / np.linalg.norm(basis, axis=0)

    def shares_a_vector(self, other: "Eigenvalue") -> bool:
        theirs = np.linalg.qr(other.basis * (other.columns / self.columns)[:, None])[0]
        return bool(np.linalg.norm(self.basis.conj().T @ theirs, 2) ** 2 > 1 - _PARALLEL**2)


class Pool:
    def __init__(self, n: int) -> None:
        self._n = n
        self.entries: list[Eigenvalue] = []

    def values(self) -> Complex:
        """Repeated by multiplicity."""
        z = np.array([entry.z for entry in self.entries], complex)
        return np.repeat(z, [entry.multiplicity for entry in self.entries]) if len(z) else z

    def around(self, contour: Contour) -> Complex:
        """The values inside the contour, and those that a circle about a point of it may reach."""
        (center, radius), z = geometry.bounding_disc(contour), self.values()
        return z[np.abs(z - center) < 3 * radius]

    def multiplicity_at(self, z: complex, error: float) -> int:
        return sum(e.multiplicity for e in self.entries if _overlap(e, z, error))

    def add(self, new: Eigenvalue) -> bool:
        """Whether it was new, or more of an eigenvalue than was known."""
        same = [
            old
            for old in self.entries
            if _overlap(old, new.z, new.error)
            or (abs(old.z - new.z) <= max(old.alone, new.alone) and new.shares_a_vector(old))
        ]
        if sum(old.multiplicity for old in same) >= new.multiplicity:
            return False
        self._replace(same, new)
        return True

    def add_counted(self, new: Eigenvalue) -> None:
        """Its multiplicity includes `multiplicity_at`, and nothing else that is known."""
        self._replace([old for old in self.entries if _overlap(old, new.z, new.error)], new)

    def _replace(self, same: list[Eigenvalue], new: Eigenvalue) -> None:
        if same:
            self.entries = [old for old in self.entries if all(old is not s for s in same)]
        self.entries.append(new)

    def pairs(self) -> Pairs:
        real, whole = np.zeros(0), np.zeros(0, int)
        vectors = np.zeros((0, self._n), complex)
        none = Pairs(real + 0j, vectors, whole, real, real, real > 0, real, vectors.real)
        return Pairs.joined([none, *(entry.pairs() for entry in self.entries)])


def _overlap(entry: Eigenvalue, z: complex, error: float) -> bool:
    return abs(entry.z - z) <= _OVERLAP * (entry.error + error)
