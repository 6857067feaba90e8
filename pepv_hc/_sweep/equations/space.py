"""Coordinates in which each eigenpair is one isolated point of size about one.

The unknowns are the user's, x and z, because those mean the same at every value of the parameter,
which the solvers' polynomial forms do not. A free factor of x is fixed by a generic linear chart.
With abs or conj, the conjugates of x and z are unknowns of their own, so that the equations are
analytic, and the chart fixes the phase if that is free.

Two more devices make regular points of pairs that are multiple at every value:

- For an eigenspace of dimension d there are d charts, and d - 1 slack unknowns that add generic
  vectors to the equations. The slack stays zero for as long as the eigenspace keeps its dimension.
- A defective pair is split, by adding a small constant to the equations, and one part is followed.
"""

from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import Bools, Complex, Real
from pepv_hc._lazy import cached_property
from pepv_hc._tracking.points import generic_numbers

# Relative to the rows. It must outweigh their rounding, and split a pair by little.
_SPLITTING = 1e-9


@dataclass(frozen=True, eq=False)
class Space:
    """A point is (x, z - center) over their scales, then any conjugates likewise, then the slack.

    Attributes
    ----------
    homogeneous
        Whether x has a free factor, or with conjugates a free phase.
    normed
        Whether the norm is among the equations.
    factors
        As in `States`: they give the images of a pair, of which a result lists one.
    surplus
        How many more equations than unknowns a system has, with the conjugate ones. Each has
        a slack unknown too.
    row_sizes
        Typical values of the equations, those for a real z and for the norm included.
    """

    x_scales: Real
    center: complex
    z_scale: float
    row_sizes: Real
    homogeneous: bool
    normed: bool
    conjugate: bool
    factors: Complex
    surplus: int = 0
    dimension: int = 1
    split: bool = False

    @property
    def n(self) -> int:
        return len(self.x_scales)

    @cached_property
    def scales(self) -> Real:
        return np.tile(np.append(self.x_scales, self.z_scale), 1 + self.conjugate)

    @cached_property
    def origin(self) -> Complex:
        half = np.append(np.zeros(self.n), complex(self.center))
        return np.concatenate([half, half.conj()]) if self.conjugate else half

    @cached_property
    def charts(self) -> Complex:
        """(charts, n): at a point, the first of these forms is one and the others are zero."""
        count = self.dimension * self.homogeneous
        return generic_numbers(count * self.n).reshape(count, self.n)

    @cached_property
    def slack(self) -> Complex:
        """(equations, dimension - 1 + surplus)."""
        rows, count = len(self.row_sizes), self.dimension - 1 + self.surplus
        return self.row_sizes[:, None] * generic_numbers(rows * count)[::-1].reshape(rows, count)

    @cached_property
    def shift(self) -> Complex:
        """(equations,)."""
        return self.split * _SPLITTING * self.row_sizes * generic_numbers(len(self.row_sizes)) ** 3

    def unknowns(self, points: Complex) -> Complex:
        """In the user's units, without the slack."""
        return self.origin + points[:, : len(self.scales)] * self.scales

    def eigenvalues(self, points: Complex) -> Complex:
        return self.center + self.z_scale * points[:, self.n]

    def points(self, vectors: Complex, z: Complex) -> Complex:
        """From the bases (k, dimension, n) of eigenspaces, and their eigenvalues."""
        bases = vectors / self.x_scales
        x, factors = bases[:, 0], np.ones((len(z), 1), complex)
        if self.homogeneous:
            factors = np.linalg.pinv(self.charts @ bases.swapaxes(1, 2))[:, :, 0]
            x = np.einsum("kd,kdn->kn", factors, bases)
        offsets = ((z - self.center) / self.z_scale)[:, None]
        partners = [bases[:, 0].conj() / factors, offsets.conj()] if self.conjugate else []
        return np.hstack([x, offsets, *partners, np.zeros((len(z), self.slack.shape[1]))])

    def images(self, points: Complex, *, tangents: bool = False) -> list[Complex]:
        """The points, and their images that a result may list in their place."""
        images = [points]
        for of_x, of_z in self.factors[1:]:
            half = np.append(np.full(self.n, of_x), of_z)
            factors = np.concatenate([half, half.conj()]) if self.conjugate else half
            image = points.copy()
            image[:, : len(factors)] *= factors
            if not tangents:
                image[:, : len(factors)] += (factors - 1) * self.origin / self.scales
            images.append(image)
        return images

    @np.errstate(all="ignore")
    def are_pairs(self, points: Complex, tolerance: float) -> Bools:
        """Whether the slack is zero, and the conjugates are true ones, to a relative tolerance."""
        n = self.n
        errors = np.linalg.norm(points[:, len(self.scales) :], axis=1)
        if self.conjugate:
            x, y = points[:, :n], points[:, n + 1 : 2 * n + 1]
            if self.homogeneous:
                # A state has y = c conj(x) with c > 0, and only such a c makes this zero.
                y = y * (np.linalg.norm(x, axis=1) / np.linalg.norm(y, axis=1))[:, None]
            sizes = np.linalg.norm(x, axis=1) + (not self.homogeneous)
            errors += np.linalg.norm(y - x.conj(), axis=1) / sizes
            errors += np.abs(points[:, 2 * n + 1] - points[:, n].conj())
        return errors <= tolerance
