"""The solutions that have been found, each kept once."""

from dataclasses import dataclass, fields, replace
from enum import IntEnum

import numpy as np

from pepv_hc._arrays import Bools, Complex, Ints, Real
from pepv_hc._family.balance import Balanced
from pepv_hc._family.family import Family, Lifted
from pepv_hc._family.pointwise import monomials, vanishing
from pepv_hc._family.signs import sign_group
from pepv_hc._tracking.boxes import overlaps
from pepv_hc._tracking.points import distances, keys


class Kind(IntEnum):
    REGULAR = 0
    DECIDED = 1
    """Isolated, by a verdict of the endgame. It may be multiple, or very badly conditioned."""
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
        (k,): radii of uniqueness. Another solution within both is a copy of this one. They are
        negative for solutions that are known to be distinct.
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

    @classmethod
    def decided(
        cls,
        points: Complex,
        z: Complex,
        multiplicities: Ints,
        kinds: Ints,
        point_errors: Real,
        z_errors: Real,
    ) -> "Zeros":
        """Solutions that are known to be distinct, even if they agree in every digit."""
        nowhere = np.full(len(z), -1.0)
        return cls(points, z, multiplicities, kinds, point_errors, z_errors, nowhere, nowhere)

    def __len__(self) -> int:
        return len(self.z)

    def __getitem__(self, which: Bools | Ints) -> "Zeros":
        return Zeros(*(getattr(self, f.name)[which] for f in fields(self)))

    def __add__(self, other: "Zeros") -> "Zeros":
        names = [f.name for f in fields(self)]
        return Zeros(*(np.concatenate([getattr(self, n), getattr(other, n)]) for n in names))


def coincidences(family: Family, zeros: Zeros) -> tuple[Ints, Ints]:
    """The indices (i, j), sorted by i, of all pairs of which one is within the other's radii.

    A solution is paired with itself too, unless its radii are negative.
    """
    # Many eigenvectors may share their z, so the boxes have the key of the point as well.
    centers = np.column_stack([zeros.z, keys(family.system, zeros.points)])
    radii = np.maximum(np.column_stack([zeros.z_reach, zeros.point_reach]), 0)
    i, j = overlaps(centers, radii, centers, radii)
    z_radii = np.maximum(zeros.z_reach[i], zeros.z_reach[j])
    near = np.abs(zeros.z[i] - zeros.z[j]) <= z_radii
    i, j = i[near], j[near]
    point_radii = np.maximum(zeros.point_reach[i], zeros.point_reach[j])
    same = distances(family.system, zeros.points[i], zeros.points[j]) <= point_radii
    return i[same], j[same]


def distinct(family: Family, zeros: Zeros) -> Ints:
    """The indices of one copy of each: the first, unless a later has a greater multiplicity."""
    i, j = coincidences(family, zeros)
    bounds = np.searchsorted(i, np.arange(len(zeros) + 1))
    # This also keeps a solution from the endgame that has one copy, even if the copy came first.
    kept = np.diff(bounds) <= 1
    for new in np.flatnonzero(~kept):
        copies = j[bounds[new] : bounds[new + 1]]
        old = copies[kept[copies]]
        if zeros.multiplicities[old].sum() < zeros.multiplicities[new]:
            kept[old], kept[new] = False, True
    return np.flatnonzero(kept)


def nearness_to_excluded(lifted: Lifted, balanced: Balanced, points: Complex, z: Complex) -> Real:
    """The smallest value of an excluded form, relative to its balanced coefficients."""
    if lifted.excluded is None:
        return np.full(len(z), np.inf)
    system = lifted.excluded.system
    sizes = lifted.excluded.magnitudes(np.abs(lifted.excluded.functions.values(z)))
    weights = np.exp(system.exponents @ np.log(balanced.scales))
    terms = lifted.excluded.coefficients(z) * weights * monomials(system, points)
    lengths = np.maximum(system.row_sums(sizes * weights), np.finfo(float).tiny)
    return (np.abs(system.row_sums(terms)) / lengths).min(axis=1)


def _with_images(family: Family, zeros: Zeros) -> Zeros:
    """The zeros and their images under the changes of sign that leave the equations as they are.

    The images share a z, so a pencil cannot separate their eigenvectors.
    """
    for flips in sign_group(family.system).flips:
        zeros += replace(zeros, points=np.where(flips, -zeros.points, zeros.points))
        zeros = zeros[distinct(family, zeros)]
    return zeros


def _in_original(balanced: Balanced, zeros: Zeros) -> Zeros:
    system, points = balanced.family.system, zeros.points * balanced.scales
    lengths = [np.linalg.norm(points[:, group], axis=1) for group in system.group_slices]
    divisors = np.repeat(np.transpose(lengths), system.groups, axis=1)
    errors = zeros.point_errors * balanced.scales
    return replace(zeros, points=points / divisors, point_errors=errors / divisors)


class Pool:
    """The zeros from all contours, in the lifted problem's own variables.

    Attributes
    ----------
    excluded
        Which zeros are within their errors of infinity or of a denominator.
    discs
        The centre and radius of each disc that the endgame has settled for the contour at hand.
    """

    def __init__(self, lifted: Lifted) -> None:
        self._lifted = lifted
        self.zeros = Zeros.none(lifted.family.system.variables)
        self.excluded = np.zeros(0, bool)
        self.discs: list[tuple[complex, float]] = []

    def seen_from(self, balanced: Balanced) -> Zeros:
        return replace(self.zeros, points=balanced.from_original(self.zeros.points))

    def add(self, balanced: Balanced, new: Zeros) -> None:
        if not len(new):
            return
        new = _with_images(balanced.family, new)
        excluded = self._excluded(balanced, new)
        kept = distinct(balanced.family, self.seen_from(balanced) + new)
        self.zeros = (self.zeros + _in_original(balanced, new))[kept]
        self.excluded = np.concatenate([self.excluded, excluded])[kept]

    def settle(
        self, balanced: Balanced, disc: tuple[complex, float], new: Zeros, excluded: Bools
    ) -> None:
        """Put the zeros that the endgame has found in a disc in the place of their copies.

        They are in the lifted problem's own variables. A circle does not see the zeros on a part of
        the curve that is far smaller than itself, so an earlier circle may have seen more.
        """
        self.discs.append(disc)
        inside = np.abs(self.zeros.z - disc[0]) < disc[1]
        replaced = inside & (self.zeros.kinds != Kind.REGULAR)
        if self.zeros.multiplicities[replaced].sum() > new.multiplicities.sum():
            return
        both = self.zeros[inside] + new
        i, j = coincidences(
            balanced.family, replace(both, points=balanced.from_original(both.points))
        )
        old = np.flatnonzero(inside)
        replaced[old[i[(i < len(old)) & (j >= len(old))]]] = True
        self.zeros = self.zeros[~replaced] + new
        self.excluded = np.concatenate([self.excluded[~replaced], excluded])

    def improve(self, which: Ints, balanced: Balanced, new: Zeros) -> None:
        """Put better values of the same zeros in their place."""
        order = np.arange(len(self.zeros))
        order[which] = len(order) + np.arange(len(which))
        self.excluded[which] = self._excluded(balanced, new)
        self.zeros = (self.zeros + _in_original(balanced, new))[order]

    def _excluded(self, balanced: Balanced, zeros: Zeros) -> Bools:
        if (forms := self._lifted.excluded) is None:
            return np.zeros(len(zeros), bool)
        points, errors = zeros.points * balanced.scales, zeros.point_errors * balanced.scales
        return np.any(vanishing(forms, points, zeros.z, errors, zeros.z_errors), axis=1)
