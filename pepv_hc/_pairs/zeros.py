"""The solutions that have been found, each kept once."""

from dataclasses import dataclass, fields, replace
from enum import IntEnum

import numpy as np

from pepv_hc._arrays import Bools, Complex, Ints, Real
from pepv_hc._family.balance import Balanced
from pepv_hc._family.family import Family, Lifted
from pepv_hc._family.pointwise import monomials, vanishing
from pepv_hc._tracking.points import distances


class Kind(IntEnum):
    REGULAR = 0
    SINGULAR = 1
    """Isolated, but beyond Newton's method: multiple, or very badly conditioned."""
    PERSISTENT = 2
    """On a solution that exists for every z. It makes a pole that is no eigenvalue."""
    CONTINUUM = 3
    """One of infinitely many eigenvectors at its z."""


@dataclass(frozen=True)
class Zeros:
    """Solutions (u, z) of all the equations; that is, zeros of h on the sheets.

    Attributes
    ----------
    points
        (k, variables), of unit length in balanced variables.
    point_errors, z_errors
        (k, variables) and (k,): bounds on their errors.
    point_reach, z_reach
        Another solution within both of these is the same one.
    """

    points: Complex
    z: Complex
    multiplicities: Ints
    kinds: Ints
    point_errors: Real
    z_errors: Real
    point_reach: Real
    z_reach: Real

    @classmethod
    def none(cls, variables: int) -> "Zeros":
        whole, real = np.zeros(0, int), np.zeros(0)
        points = np.zeros((0, variables), complex)
        return cls(points, points[:, 0], whole, whole, points.real, real, real, real)

    def __len__(self) -> int:
        return len(self.z)

    def __getitem__(self, which: Bools | Ints) -> "Zeros":
        return Zeros(*(getattr(self, f.name)[which] for f in fields(self)))

    def __add__(self, other: "Zeros") -> "Zeros":
        names = [f.name for f in fields(self)]
        return Zeros(*(np.concatenate([getattr(self, n), getattr(other, n)]) for n in names))


def coincidences(family: Family, zeros: Zeros) -> Bools:
    """(k, k): which are the same solution."""
    same = np.abs(zeros.z[:, None] - zeros.z) <= np.maximum.outer(zeros.z_reach, zeros.z_reach)
    i, j = np.nonzero(same)
    reach = np.maximum(zeros.point_reach[i], zeros.point_reach[j])
    same[i, j] = distances(family.system, zeros.points[i], zeros.points[j]) <= reach
    return same


def distinct(family: Family, zeros: Zeros) -> Ints:
    """The indices of one copy of each. The earlier is kept, unless the later stands for more."""
    same = coincidences(family, zeros)
    kept = same.sum(axis=1) <= 1
    for new in np.flatnonzero(~kept):
        old = same[new] & kept
        if zeros.multiplicities[old].sum() < zeros.multiplicities[new]:
            kept[old], kept[new] = False, True
    return np.flatnonzero(kept)


def nearness_to_excluded(lifted: Lifted, even: Balanced, points: Complex, z: Complex) -> Real:
    """The smallest value of an excluded form, relative to its balanced coefficients."""
    if lifted.excluded is None:
        return np.full(len(z), np.inf)
    system = lifted.excluded.system
    sizes = lifted.excluded.magnitudes(np.abs(lifted.excluded.functions.values(z)))
    weights = np.exp(system.exponents @ np.log(even.scales))
    terms = lifted.excluded.coefficients(z) * weights * monomials(system, points)
    lengths = np.maximum(system.row_sums(sizes * weights), np.finfo(float).tiny)
    return (np.abs(system.row_sums(terms)) / lengths).min(axis=1)


class Pool:
    """The zeros from all contours, in the lifted problem's own variables.

    Attributes
    ----------
    excluded, toric
        For each zero, judged in the balanced variables in which it was found.
    """

    def __init__(self, lifted: Lifted) -> None:
        self._lifted = lifted
        self.zeros = Zeros.none(lifted.family.system.variables)
        self.excluded = self.toric = np.zeros(0, bool)

    def seen_from(self, even: Balanced) -> Zeros:
        return replace(self.zeros, points=even.from_original(self.zeros.points))

    def add(self, even: Balanced, new: Zeros) -> None:
        if not len(new):
            return
        excluded, toric = self._judged(even, new)
        kept = distinct(even.family, self.seen_from(even) + new)
        self.zeros = (self.zeros + replace(new, points=even.to_original(new.points)))[kept]
        self.excluded = np.concatenate([self.excluded, excluded])[kept]
        self.toric = np.concatenate([self.toric, toric])[kept]

    def improve(self, which: Ints, even: Balanced, new: Zeros) -> None:
        """Put better values of the same zeros in their place."""
        order = np.arange(len(self.zeros))
        order[which] = len(order) + np.arange(len(which))
        self.excluded[which], self.toric[which] = self._judged(even, new)
        self.zeros = (self.zeros + replace(new, points=even.to_original(new.points)))[order]

    def _judged(self, even: Balanced, zeros: Zeros) -> tuple[Bools, Bools]:
        """A zero that is excluded is dropped, so that test must hold in any balancing."""
        lifted, errors = self._lifted, zeros.point_errors
        excluded = np.zeros(len(zeros), bool)
        if lifted.excluded is not None:
            points = zeros.points * even.scales
            hits = vanishing(lifted.excluded, points, zeros.z, errors * even.scales, zeros.z_errors)
            excluded = np.any(hits, axis=1)
        smallest = np.abs(zeros.points[:, : lifted.rows - lifted.affine]).min(1, initial=np.inf)
        return excluded, smallest > errors.max(axis=1, initial=0)
