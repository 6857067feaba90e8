"""The eigenvalues found so far, each once, with its eigenspace.

Two values are one eigenvalue if their error bounds overlap, or if they share an eigenvector and lie
within the distance over which Newton's method has shown that there is no second zero.
"""

import numpy as np

from pepv_hc._arrays import Complex, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._pairs.linear.eigenvalue import Eigenvalue
from pepv_hc._pairs.pairs import Pairs

# Error bounds are of first order, so values within this multiple of them are one.
_OVERLAP = 2.0


class Spectrum:
    def __init__(self, n: int) -> None:
        self._n = n
        self.entries: list[Eigenvalue] = []
        # For the first entries: z, and a distance beyond which it matches no other.
        self._places, self._reaches = np.zeros(0, complex), np.zeros(0)

    def values(self) -> Complex:
        """Repeated by multiplicity."""
        z = np.array([entry.z for entry in self.entries], complex)
        return np.repeat(z, [entry.multiplicity for entry in self.entries]) if len(z) else z

    def errors(self) -> Real:
        """Of the `values`."""
        return np.array([entry.error for entry in self.entries for _ in range(entry.multiplicity)])

    def around(self, contour: Contour) -> Complex:
        """The values inside the contour, and those that a circle about a point of it may reach."""
        (center, radius), z = geometry.bounding_disc(contour), self.values()
        return z[np.abs(z - center) < 3 * radius]

    def count_in(self, contour: Contour) -> int:
        return int(contour.contains(self.around(contour)).sum())

    def values_at(self, z: complex, error: float) -> Complex:
        """Those of the `values` that may be this one."""
        same = [e.z for e in self.entries if _overlap(e, z, error) for _ in range(e.multiplicity)]
        return np.array(same, complex)

    def add(self, new: Eigenvalue) -> bool:
        """Whether it was new, or more of an eigenvalue than was known."""
        same = [
            old
            for old in self._near(new)
            if _overlap(old, new.z, new.error)
            or (
                abs(old.z - new.z) <= max(old.separation, new.separation)
                and new.shares_a_vector(old)
            )
        ]
        if sum(old.multiplicity for old in same) >= new.multiplicity:
            return False
        self._replace(same, new)
        return True

    def add_counted(self, new: Eigenvalue, values: Complex) -> None:
        """Its multiplicity includes these known values, and no others."""
        self._replace([old for old in self.entries if old.z in values], new)

    def replace_within(self, contour: Contour, *new: Eigenvalue) -> None:
        """They are all that there is inside."""
        self._replace([old for old in self.entries if contour.contains(old.z)], *new)

    def _replace(self, same: list[Eigenvalue], *new: Eigenvalue) -> None:
        if same:
            self.entries = [old for old in self.entries if all(old is not s for s in same)]
            self._places, self._reaches = self._places[:0], self._reaches[:0]
        self.entries += new

    def _near(self, new: Eigenvalue) -> list[Eigenvalue]:
        """The entries that may be the same, found without a loop over all."""
        added = self.entries[len(self._places) :]
        self._places = np.append(self._places, [entry.z for entry in added])
        self._reaches = np.append(self._reaches, [_reach(entry) for entry in added])
        near = np.abs(self._places - new.z) <= self._reaches + _reach(new)
        return [self.entries[k] for k in np.flatnonzero(near)]

    def pairs(self) -> Pairs:
        real, whole = np.zeros(0), np.zeros(0, int)
        vectors = np.zeros((0, self._n), complex)
        none = Pairs(real + 0j, vectors, whole, real, real, real > 0, real, vectors.real)
        return Pairs.joined([none, *(entry.pairs() for entry in self.entries)])


def _reach(entry: Eigenvalue) -> float:
    return _OVERLAP * entry.error + entry.separation


def _overlap(entry: Eigenvalue, z: complex, error: float) -> bool:
    return abs(entry.z - z) <= _OVERLAP * (entry.error + error)
