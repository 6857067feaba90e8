"""The logarithmic derivative of the resultant R(z) = Res(g, h), from the sheets alone.

With J(u, z) the Jacobian matrix of all the equations, and D_i the degree of equation i,

    R'/R = Σ_m tr(J⁻¹ W ∂J/∂z) at the sheets u_m,    W = diag(D_h / D_i).

For a linear problem this is Jacobi's formula. In general, the derivative of log R by one equation
is a global residue, and the residue theorem lets that be summed over the zeros of any n - 1 of the
equations. With two groups of variables it holds if the degrees of the equations that depend on z
are proportional to those of h.

R'/R has a pole at each eigenvalue, whose residue is the multiplicity. So a list of eigenvalues is
whole exactly if R'/R - Σ m_k / (z - z_k) is analytic in the region, which Cauchy's theorem tests.
This is the argument principle for R, and it checks where the eigenvalues are as well as how many.
"""

from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import Complex, Ints
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._family.family import Family
from pepv_hc._family.system import System
from pepv_hc._lazy import cached_property

# Moments are tested up to this share of the nodes. Higher ones see far more of the zeros outside.
_ORDERS = 1 / 8
# What is taken for zero, as a share of the least that a missing eigenvalue adds to an integral.
_TOLERANCE = 1 / 16


def outside_reach(nodes: int) -> float:
    """In radii, how far outside the zeros must be known for the test to pass.

    One at ρ radii from the centre adds ρ^(k - nodes) to moment k. From here on that is about e⁻⁷.
    """
    return 1 / (_ORDERS * nodes)


@dataclass(frozen=True)
class JacobianTraces:
    """R'/R at each node, from the tracks. ``slopes`` are W times the coefficients' derivatives."""

    system: System
    coefficients: Complex
    slopes: Complex

    @classmethod
    def at(cls, family: Family, z: Complex, scale: float) -> "JacobianTraces | None":
        """None if the formula does not hold. ``scale`` is the radius of the contour."""
        system = family.system
        slopes = family.combine(family.functions.derivatives(z, scale))
        degrees, totals = system.degrees, system.degrees.sum(axis=1)
        proportional = (degrees * totals[-1] == np.outer(totals, degrees[-1])).all(axis=1)
        if slopes[:, system.per_term(~proportional)].any():
            return None
        return cls(system, family.coefficients(z), slopes * system.per_term(totals[-1] / totals))

    def __call__(self, tracks: Complex) -> Complex:
        from pepv_hc._kernels.determinants import jacobian_traces  # Numba is slow to import.

        traces = jacobian_traces(self.system, self.coefficients, self.slopes, tracks)
        with np.errstate(all="ignore"):
            return traces.sum(axis=1)


@dataclass(frozen=True)
class LogDerivative:
    """R'/R on a contour.

    Attributes
    ----------
    values
        (nodes,), at t = k / nodes.
    origin, at_origin
        A random point of the contour that is no node, and the value there.
    """

    contour: Contour
    values: Complex
    origin: complex
    at_origin: complex

    def missing(self, z: Complex, multiplicities: Ints) -> int:
        """About how many zeros inside are not among these. Those near the contour blur it."""
        integral = self._integrals(z, multiplicities)[0].real
        return max(round(integral), 0) if np.isfinite(integral) else 0

    def is_explained_by(self, z: Complex, multiplicities: Ints) -> bool:
        """Whether R has exactly these zeros inside. Those just outside must be given too."""
        integrals = self._integrals(z, multiplicities)
        return bool(np.abs(integrals).max() < _TOLERANCE * self._least_share)

    @cached_property
    def _rule(self) -> tuple[Complex, Complex]:
        nodes = len(self.values)
        points = geometry.point(self.contour, np.arange(nodes) / nodes)
        return points, geometry.weights(self.contour, nodes)

    @cached_property
    def _least_share(self) -> float:
        """The least real part of the quadrature of 1 / (z - w), over all w inside.

        It is harmonic in w, so the least is on the contour: 1/2 on a circle, and no more than zero
        where the nodes are too few for a thin region.
        """
        points, weights = self._rule
        shares = [
            (weights @ (1 / (points[:, None] - between))).real.min()
            for between in geometry.point(
                self.contour, (np.arange(len(points)) + np.c_[[0.1, 0.5, 0.9]]) / len(points)
            )
        ]
        return float(np.min(shares))

    @np.errstate(all="ignore")
    def _integrals(self, z: Complex, multiplicities: Ints) -> Complex:
        """Integrals that vanish if the rest F is analytic: its moments, from order zero, and then
        that of (F - F(origin)) / (z - origin), which no pattern in the nodes can cancel.
        """
        points, weights = self._rule
        center, radius = geometry.bounding_disc(self.contour)
        rest = self.values - (multiplicities / (points[:, None] - z)).sum(axis=1)
        at_origin = self.at_origin - np.sum(multiplicities / (self.origin - z))
        orders = int(_ORDERS * len(points)) + 1
        moments = (weights * rest) @ np.vander((points - center) / radius, orders, increasing=True)
        quotient = weights @ ((rest - at_origin) / (points - self.origin))
        return np.append(moments, radius * quotient)
