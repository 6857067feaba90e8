"""What the endgame says of the paths, and the finite points at which they end."""

from dataclasses import dataclass, fields
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pepv_hc._arrays import EPS, Bools, Complex, Ints, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._ends.exact import ExactSystem

# An end is left alone only if it is this many error bounds from the region. Later steps widen the
# bounds by small factors, and must still find it outside.
_CLEARANCE = 100.0


class Verdict(IntEnum):
    REGULAR = 0
    SINGULAR = 1
    """Finite and isolated, and the end of as many paths as its multiplicity."""
    INFINITE = 2
    DENOMINATOR = 3
    CONTINUUM = 4
    UNDECIDED = 5
    """Not settled within the limits on precision and effort."""
    LOST = 6
    """The tracker failed on it, or it ran into another path."""
    OUTSIDE = 7
    """Finite and not regular, with a z outside the region. So is any continuum through it."""


_PHRASES = (
    "regular",
    "finite and singular",
    "at infinity",
    "on a denominator",
    "on a continuum",
    "undecided",
    "lost",
    "singular outside the region",
)


def tally_text(tally: Ints) -> str:
    """Such as "3 regular, 2 at infinity", from the number of paths with each verdict."""
    parts = [f"{count} {phrase}" for count, phrase in zip(tally, _PHRASES, strict=True) if count]
    return ", ".join(parts)


@dataclass(frozen=True)
class Watched:
    """Forms whose values are wanted at each end, with small relative errors.

    Attributes
    ----------
    exclusions
        For each of the first forms, the `Verdict` on an end at which it vanishes.
    """

    forms: ExactSystem
    exclusions: tuple[Verdict, ...]

    def verdicts(self, values: Complex, otherwise: Verdict) -> Ints:
        """From the (k, forms) values. The earliest form that is zero decides."""
        zero = np.column_stack([values[:, : len(self.exclusions)] == 0, np.ones(len(values), bool)])
        return np.array([*self.exclusions, otherwise], int)[zero.argmax(axis=1)]


@dataclass(frozen=True)
class Limits:
    """Ends of paths. A number that its error bound does not tell from zero is exactly zero.

    Attributes
    ----------
    points, errors : (k, variables)
        With the largest coordinate of each group one, and a bound on the error of each.
    values, value_errors : (k, forms)
        Likewise of the `Watched` forms.
    verdicts, paths : (k,)
        The `Verdict`, and the number of paths that end there.
    quality : (k, 2)
        The backward error and the condition number, in norm.
    units : (k,)
        The unit roundoff that each was computed with.
    precise : (k,)
        None, or the point as an array of FLINT's numbers, to which alone the errors then apply.
    """

    points: Complex
    errors: Real
    values: Complex
    value_errors: Real
    verdicts: Ints
    paths: Ints
    quality: Real
    units: Real
    precise: NDArray[Any]

    @classmethod
    def none(cls, watched: Watched) -> "Limits":
        system = watched.forms.system
        points, values = np.zeros((0, system.variables)), np.zeros((0, len(system.supports)))
        whole, quality = np.zeros(0, int), np.zeros((0, 2))
        others = whole, whole, quality, np.zeros(0), whole.astype(object)
        return cls(points + 0j, points, values + 0j, values, *others)

    def __len__(self) -> int:
        return len(self.points)

    def eigenvalues(self) -> tuple[Complex, Real]:
        """z, which is the last watched form over the first, and bounds on its errors."""
        w, z = np.abs(self.values[:, 0]), self.values[:, -1] / self.values[:, 0]
        errors = self.value_errors[:, -1] + np.abs(z) * (self.value_errors[:, 0] + 2 * EPS * w)
        return z, errors / w

    def outside(self, region: Contour | None) -> Bools:
        """Which ends have a z that is clearly outside the region, if there is one."""
        if region is None:
            return np.zeros(len(self), bool)
        with np.errstate(all="ignore"):
            z, errors = self.eigenvalues()
        center, radius = geometry.bounding_disc(region)
        margins = _CLEARANCE * (errors + EPS * (abs(center) + radius))
        outside = np.isfinite(z) & np.isfinite(margins)
        outside[outside] = ~geometry.reaches(region, z[outside], margins[outside])
        return outside

    def __getitem__(self, which: Bools | Ints) -> "Limits":
        return Limits(*(getattr(self, f.name)[which] for f in fields(self)))

    @classmethod
    def joined(cls, parts: list["Limits"]) -> "Limits":
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))


@dataclass(frozen=True)
class Ends:
    """The distinct ends that are not excluded, and the number of paths with each `Verdict`.

    Attributes
    ----------
    excluded
        The ends at infinity or on a denominator, one for each cycle of paths.
    """

    limits: Limits
    tally: Ints
    excluded: Limits

    @property
    def open(self) -> int:
        """How many paths may hide a solution."""
        return int(self.tally[Verdict.UNDECIDED] + self.tally[Verdict.LOST])
