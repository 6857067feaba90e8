"""Arrays of complex discs in double precision, with every rounding error in the radii.

The result of each operation holds the exact result for all points of its operands. That rests on
IEEE arithmetic, in which a real sum or product errs by at most u = EPS / 2 of itself, or by less
than the smallest normal number if it underflows. Then a complex product errs by at most √5 u of its
modulus, and a sum of n complex products by at most √2 γ(2n) Σ |a| |b|, with γ(k) = ku / (1 - ku).
That holds for any order of summation, with or without fused operations, so BLAS may compute it.

After an overflow a radius is infinite or NaN. So a test must be written to fail on NaN, and callers
switch off NumPy's warnings.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import acb

from pepv_hc._arrays import EPS, Bools, Complex, Real

# More than all the underflows of one operation, even where they are flushed to zero.
TINY = 2.0**-960
# The roundings in the formula of one radius, among them a few for each modulus.
_ROUNDINGS = 16


def above(bound: Any, terms: int = 0) -> Real:
    """At least the exact value of ``bound``, a rounded sum of so many nonnegative products."""
    return bound * (1 + (terms + _ROUNDINGS) * EPS) + TINY


def _modulus(mid: Complex) -> Real:
    """A modulus that underflows has no relative accuracy, and may then meet a large factor."""
    return np.abs(mid) + TINY


@dataclass(frozen=True, eq=False)
class Discs:
    """Centres and radii, of one shape."""

    mid: Complex
    rad: Real

    @classmethod
    def exact(cls, values: Any) -> "Discs":
        mid = np.asarray(values, complex)
        return cls(mid, np.zeros(mid.shape))

    @classmethod
    def of(cls, balls: Iterable[acb]) -> "Discs":
        """Discs that hold FLINT's rectangles."""
        parts = [(complex(b.mid()), float(b.real.rad()), float(b.imag.rad())) for b in balls]
        mid, across, up = np.array(parts, complex).reshape(-1, 3).T
        return cls(mid, above(np.hypot(across.real, up.real) + 2 * EPS * np.abs(mid)))

    @classmethod
    def joined(cls, parts: Iterable["Discs"], axis: int = 0) -> "Discs":
        mids, radii = zip(*((part.mid, part.rad) for part in parts), strict=True)
        return cls(np.concatenate(mids, axis), np.concatenate(radii, axis))

    def __len__(self) -> int:
        return len(self.mid)

    def __getitem__(self, index: Any) -> "Discs":
        return Discs(self.mid[index], self.rad[index])

    def __setitem__(self, index: Any, value: "Discs") -> None:
        self.mid[index], self.rad[index] = value.mid, value.rad

    def reshape(self, *shape: int) -> "Discs":
        return Discs(self.mid.reshape(shape), self.rad.reshape(shape))

    def transpose(self, *axes: int) -> "Discs":
        return Discs(self.mid.transpose(*axes), self.rad.transpose(*axes))

    def conjugate(self) -> "Discs":
        return Discs(self.mid.conj(), self.rad)

    def __neg__(self) -> "Discs":
        return Discs(-self.mid, self.rad)

    def __add__(self, other: "Discs") -> "Discs":
        mid = self.mid + other.mid
        return Discs(mid, above(self.rad + other.rad + EPS / 2 * np.abs(mid)))

    def __sub__(self, other: "Discs") -> "Discs":
        return self + -other

    def __mul__(self, other: "Discs") -> "Discs":
        a, b = _modulus(self.mid), _modulus(other.mid)
        radii = a * above(other.rad + 1.25 * EPS * b) + self.rad * (b + other.rad)
        return _unless_overflowed(self.mid * other.mid, above(radii))

    def __matmul__(self, other: "Discs") -> "Discs":
        terms = self.mid.shape[-1]
        spread = self.rad if self.rad.any() else None
        return product(self.mid, _modulus(self.mid), spread, other, terms)

    def sum(self, axis: int) -> "Discs":
        terms = self.mid.shape[axis]
        radii = (self.rad + terms * EPS * np.abs(self.mid)).sum(axis)
        return _unless_overflowed(self.mid.sum(axis), above(radii, terms))

    def reciprocal(self) -> "Discs":
        """|1/w - 1/c| = |w - c| / (|w| |c|). A complex quotient errs by a few roundings."""
        mid, least = 1 / self.mid, self.lower()
        radii = _modulus(mid) * (self.rad / least + _ROUNDINGS * EPS)
        return Discs(mid, np.where((least > TINY) & (least < 1 / TINY), above(radii), np.inf))

    def upper(self) -> Real:
        """Of the moduli."""
        return above(np.abs(self.mid) + self.rad)

    def lower(self) -> Real:
        """Of the moduli. It is positive only if the disc does not hold zero."""
        return np.abs(self.mid) * (1 - 4 * EPS) - above(self.rad)

    def may_vanish(self) -> Bools:
        return ~(self.lower() > 0)


def product(mid: Any, moduli: Any, radii: Any, right: Discs, terms: int) -> Discs:
    """A matrix of discs, dense or sparse, times ``right``. No row has more than ``terms`` entries.

    ``radii`` is None for an exact matrix.
    """
    sizes = _modulus(right.mid)
    spread = moduli @ above(right.rad + 1.5 * (terms + 1) * EPS * sizes)
    if radii is not None:
        spread += radii @ (sizes + right.rad)
    return _unless_overflowed(mid @ right.mid, above(spread, terms))


def _unless_overflowed(mid: Complex, radii: Real) -> Discs:
    return Discs(mid, np.where(np.isfinite(mid), radii, np.inf))
