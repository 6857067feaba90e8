"""From points of the curve y = H(z) g(y) to points at which the norm is right.

On the curve, ρ = ξᵀMξ is a function with poles where sheets go to infinity and zeros at the modes
of T. Following the curve so that log ρ moves straight to log r² leads to a pair, and since the
steps are relative it gets there however near to a pole or a zero the pair lies. That is where
strong and weak terms put them, in clusters that moments on a contour cannot resolve. Going once
round ρ = 0 leads from a pair to a neighbour. A long complex ξ, whose terms cancel in ρ, is seldom
reached so, since ρ falls faster where ξ shrinks. The projective flow, which is Newton's method on
(ρ - r²) / ‖ξ‖², has no such bias.

For homogeneous terms there is no curve, and this is the damped Newton method. Either way the ends
are only candidates: a path that jumps or is lost costs time, and the count shows what is missing.
"""

from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import EPS, Complex, Real, lengths
from pepv_hc._family.pointwise import solved
from pepv_hc._routes.low_rank.modes import Response
from pepv_hc._routes.low_rank.reduced import Reduced

# The largest relative change of y or ξ in one step, and the largest change of log ρ.
_STEP, _STRIDE = 0.4, 2.5
# No step is taken along the curve while the correction towards it is larger than this.
_OFF_CURVE = 0.1
# These are enough for ρ to cross thirty orders of magnitude, and then to converge.
_ITERATIONS = 150
# After a Newton step this small, the error is small enough to tell two candidates apart.
_CONVERGED = 1e-6
# In radii of the region: a path that goes this far from its centre seldom comes back.
_FARTHEST = 1.6
# A coordinate of y that is this much smaller than the largest may change by more than itself.
_NEGLIGIBLE = 0.2


@dataclass(frozen=True)
class Flow:
    """``inputs`` (p,) are the units of y."""

    model: Reduced
    response: Response
    inputs: Real
    projective: bool = False

    @np.errstate(all="ignore")
    def ends(self, y: Complex, z: Complex, turns: Real) -> Complex:
        """The points (ξ, y, z) that are reached, after ρ has gone ``turns`` times round zero."""
        model, ends = self.model, []
        previous, remaining = np.full(len(z), complex((model.norm or 1) ** 2)), 2j * np.pi * turns
        for _ in range(_ITERATIONS):
            xi, rho, steps, changes = self._newton(y, z)
            remaining = remaining - np.log(rho / previous)
            correction, rate = changes.T
            longest = np.where(correction < _OFF_CURVE, np.minimum(_STRIDE, _STEP / rate), 0)
            if self.projective:
                stride, left = -np.minimum(1, longest), np.ones(len(z))
            else:
                stride = remaining * np.minimum(1, longest / (abs(remaining) + EPS))
                # Towards a simple zero of ρ, a step that is linear in log ρ would overshoot.
                stride = np.where(remaining.real < 0, np.expm1(stride), stride)
                left = np.where(remaining.real < -1, 1, abs(remaining))
            damping = np.minimum(1, _STEP / correction)
            step = damping[:, None] * steps[:, :, 0] + stride[:, None] * steps[:, :, 1]
            size = correction + rate * left
            done = size < _CONVERGED
            ends.append(model.points(xi[done] @ self.response.basis.T, z[done], y[done]))
            y, z = y + step[:, :-1], z + step[:, -1]
            going = (size >= _CONVERGED) & (abs(z - model.center) < _FARTHEST * model.radius)
            y, z, previous, remaining = y[going], z[going], rho[going], remaining[going]
            if not len(z):
                break
        return np.concatenate(ends)

    def _newton(self, y: Complex, z: Complex) -> tuple[Complex, Complex, Complex, Real]:
        """ξ, ρ, the steps in (y, z) back to the curve and per unit of log ρ, and their sizes."""
        model, response, p = self.model, self.response, y.shape[1]
        gradients = model.terms.jacobians(y)
        xi, slope, transfer, times_response = response.along(z, model.terms.values(y))
        jacobians = np.zeros((len(z), p + 1, p + 1), complex)
        jacobians[:, :p, :p] = transfer @ gradients - np.eye(p)
        jacobians[:, :p, p] = slope @ response.right
        if model.norm is None:
            rho = np.ones(len(z), complex)
            jacobians[:, p, :p] = y.conj() / self.inputs**2
        else:
            weighted = xi @ response.mass
            rho = np.einsum("ki,ki->k", weighted, xi)
            if self.projective:
                squares = lengths(xi)[:, None] ** 2
                weighted = 2 * (
                    weighted * (1 / (rho - model.norm**2))[:, None] - xi.conj() * (1 / squares)
                )
            else:
                weighted *= 2 / rho[:, None]
            jacobians[:, p, :p] = np.einsum("kq,kqp->kp", times_response(weighted), gradients)
            jacobians[:, p, p] = np.einsum("ki,ki->k", weighted, slope)
        sides = np.zeros((len(z), p + 1, 2), complex)
        sides[:, :p, 0], sides[:, p, 1] = y - xi @ response.right, 1
        scales = abs(y) + _NEGLIGIBLE * self.inputs * abs(y / self.inputs).max(axis=1)[:, None]
        scales = np.column_stack([scales, np.full(len(z), model.radius)])
        jacobians *= scales[:, None]
        rows = 1 / lengths(jacobians)[:, :, None]
        steps = solved(jacobians * rows, sides * rows)
        rates = model.radius * lengths(slope) / lengths(xi)
        changes = np.maximum(
            abs(steps[:, :p]).max(axis=1), abs(steps[:, p]) * np.maximum(rates, 1)[:, None]
        )
        return xi, rho, steps * scales[:, :, None], changes
