"""The solutions that have been found, each kept once."""

from dataclasses import dataclass, fields, replace
from enum import IntEnum

import numpy as np

from pepv_hc._arrays import Bools, Complex, Ints, Real
from pepv_hc._family.balance import Balanced
from pepv_hc._family.family import Family, Lifted
from pepv_hc._family.pointwise import monomials, vanishing
from pepv_hc._family.signs import sign_group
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
        """They are known to be distinct, although they may agree in every digit of a double."""
        nowhere = np.full(len(z), -1.0)
        return cls(points, z, multiplicities, kinds, point_errors, z_errors, nowhere, nowhere)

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
    # Where many eigenvectors share their z, a key rules out most pairs at less cost.
    key = keys(family.system, zeros.points)
    same &= np.abs(key[:, None] - key) <= np.maximum.outer(zeros.point_reach, zeros.point_reach)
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
    """Under the changes of sign of the equations. They share a z, so a pencil mixes them up."""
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
        same = coincidences(
            balanced.family, replace(both, points=balanced.from_original(both.points))
        )
        replaced[inside] |= same[: inside.sum(), inside.sum() :].any(axis=1)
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
