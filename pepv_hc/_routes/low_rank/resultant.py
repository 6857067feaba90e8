"""The resultant of the projected problem: an analytic function whose zeros are the eigenvalues.

Let E(z) be the p forms y - H(z) w, and D the degree of the graph Γ of the terms. The Chow form
C(E, c) vanishes where Γ, the space E = 0 and a fixed random hyperplane c have a common point. It is
of degree D in the minors of E, which det T clears of their poles. With a norm, Poisson's formula
gives the resultant as a product over the sheets, the points of Γ on E = 0:

    (det T^D · C(E, c))² · Π (ξᵀMξ - r²) / c².

The first factor cancels the poles of the product, where sheets go to infinity, and has zeros for
the pairs on modes that H does not show. For homogeneous terms it stands alone, unsquared.

C is found one form at a time. Replacing E_j by a constant form F_j divides it by Π E_j / F_j over
the points of Γ on the other p forms, and after p replacements it is constant. So a value takes
p + 1 sets of D points, and the implicit function theorem gives the derivative from the same points.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pepv_hc._arrays import ROUNDING, Complex, lengths
from pepv_hc._errors import TrackingError
from pepv_hc._family.low_rank import Terms
from pepv_hc._family.pointwise import inverses, solved
from pepv_hc._routes.low_rank.graph import Graph, orthonormal
from pepv_hc._routes.low_rank.reduced import Reduced
from pepv_hc._routes.low_rank.witness import Witness
from pepv_hc._tracking.carry import Tally, carry_all
from pepv_hc._tracking.points import near_keys
from pepv_hc._tracking.runner import Runner


@dataclass(frozen=True)
class _Product:
    """Sums over points u of log(above / below) and of its derivative in z.

    Attributes
    ----------
    spaces, space_slopes : (nodes, p, 1 + p + q)
    above, above_slopes
        A linear form (nodes, ·), or a quadratic one (nodes, ·, ·), at each node.
    below : (1 + p + q,)
        A constant linear form, which is squared for a quadratic one.
    """

    terms: Terms
    spaces: Complex
    space_slopes: Complex
    above: Complex
    above_slopes: Complex
    below: Complex

    @np.errstate(all="ignore")
    def __call__(self, tracks: Complex) -> Tally:
        u = tracks[1:] / tracks[1:, :, :1]
        velocity = self._velocities(u)
        if self.above.ndim == 2:
            degree, form = 1, self.above[:, None]
            slope = np.sum(self.above_slopes[:, None] * u, axis=2)
        else:
            degree, form = 2, u @ self.above
            slope = np.sum(u @ self.above_slopes * u, axis=2)
        above, below = np.sum(form * u, axis=2), u @ self.below
        slope += degree * np.sum(form * velocity, axis=2)
        logs = np.log(above / below**degree)
        slopes = slope / above - degree * (velocity @ self.below) / below
        return Tally((logs.sum(axis=1), slopes.sum(axis=1)))

    def _velocities(self, u: Complex) -> Complex:
        """du/dz on the chart h = 1."""
        p = self.spaces.shape[1]
        gradients = self.terms.jacobians(u[:, :, 1 : 1 + p].reshape(-1, p))
        gradients = gradients.reshape(*u.shape[:2], -1, p)
        spaces = self.spaces[:, None]
        jacobians = spaces[..., 1 : 1 + p] + spaces[..., 1 + p :] @ gradients
        drift = u @ self.space_slopes.swapaxes(1, 2)
        rows = 1 / lengths(jacobians)[..., None]
        scaled, sides = jacobians * rows, drift[..., None] * rows
        dy = -solved(scaled.reshape(-1, p, p), sides.reshape(-1, p, 1)).reshape(sides.shape)
        return np.concatenate([0 * u[..., :1], dy[..., 0], (gradients @ dy)[..., 0]], axis=2)


class Resultant:
    def __init__(self, model: Reduced, graph: Graph, runner: Runner) -> None:
        self._model, self._graph, self._runner = model, graph, runner
        self._forms, self._chart = graph.slicer.random_rows(), graph.slicer.random_rows()[0]
        self._phase: complex | None = None

    def logs(self, z: Complex) -> tuple[Complex, Complex]:
        """Its logarithm, on any branch and up to a constant, and the derivative of that."""
        model = self._model
        if not model.real:
            return self._logs(z)
        # At conjugate points they are conjugate, but for the phase of the constant.
        reach = ROUNDING * (abs(model.center) + model.radius)
        mirrored, own = near_keys(z.real, z.real, np.full(len(z), reach))
        twins = abs(z[mirrored] - z[own].conj()) <= reach
        twins &= (z[mirrored].imag < 0) & (z[own].imag > 0)
        mirrored, own = mirrored[twins], own[twins]
        computed = np.setdiff1d(np.arange(len(z)), mirrored[self._phase is None :])
        logs, slopes = np.empty((2, len(z)), complex)
        logs[computed], slopes[computed] = self._logs(z[computed])
        if len(own):
            if self._phase is None:
                self._phase = logs[mirrored[0]] - logs[own[0]].conj()
            logs[mirrored], slopes[mirrored] = logs[own].conj() + self._phase, slopes[own].conj()
        return logs, slopes

    def _logs(self, z: Complex) -> tuple[Complex, Complex]:
        graph, norm = self._graph, self._model.norm
        parts = map(np.array, zip(*map(self._linear_part, z), strict=True))
        determinant, transfer, transfer_slopes, gram, gram_slopes = parts
        if not (np.isfinite(determinant).all() and np.isfinite(gram_slopes).all()):
            raise TrackingError("T is singular or not finite at a node")
        rows = graph.rows_of(transfer)
        factors, log_factors = orthonormal(rows)
        slopes = factors @ (graph.rows_of(transfer_slopes) - graph.rows_of(0 * transfer))
        rows = factors @ rows
        self._runner.progress.expect(graph.degree * (len(self._forms) + 1))

        total = graph.degree * determinant.T
        total[0] -= graph.degree * log_factors
        for j, form in enumerate(self._forms):
            spaces, space_slopes = rows.copy(), slopes.copy()
            spaces[:, :j], spaces[:, j], space_slopes[:, : j + 1] = self._forms[:j], self._chart, 0
            product = _Product(graph.terms, spaces, space_slopes, rows[:, j], slopes[:, j], form)
            total += self._summed(graph.generic, product)
        if norm is not None:
            quadric, quadric_slopes = self._quadric(gram, -1), self._quadric(gram_slopes, 0)
            product = _Product(graph.terms, rows, slopes, quadric, quadric_slopes, self._chart)
            total = 2 * total + self._summed(graph.through_origin, product)
        return total[0], total[1]

    @np.errstate(all="ignore")
    def _linear_part(self, z: complex) -> tuple[Any, ...]:
        """(log det T and its derivative), H, H', and G, G' with ξᵀMξ = wᵀGw."""
        model = self._model
        matrix, slope = model.at(np.array([z])), model.slope(np.array([z]))[0]
        inverse = inverses(matrix)[0]
        phase, modulus = np.linalg.slogdet(matrix[0])
        response = -inverse @ model.left
        change = -inverse @ (slope @ response)
        weighted = response.T @ model.mass
        cross = weighted @ change
        determinant = np.log(phase) + modulus, np.sum(inverse * slope.T)
        transfers = model.right.T @ response, model.right.T @ change
        return determinant, *transfers, weighted @ response, cross + cross.T

    def _quadric(self, gram: Complex, constant: float) -> Complex:
        outputs, size = self._graph.outputs / (self._model.norm or 1), self._graph.system.variables
        quadric = np.zeros((len(gram), size, size), complex)
        quadric[:, 0, 0] = constant
        quadric[:, -len(outputs) :, -len(outputs) :] = outputs[:, None] * gram * outputs
        return quadric

    def _summed(self, witness: Witness, product: _Product) -> Complex:
        if not len(witness.points):
            return np.zeros((2, len(product.spaces)), complex)
        system, route = self._graph.system, self._graph.slicer.route(witness.rows, product.spaces)
        ends = carry_all(
            self._runner, system, route, witness.points, product, closed=False, stage="counting"
        )
        return np.array(ends.tally.sums)
