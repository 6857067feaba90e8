"""The equations of a large linear or low-rank problem, whose Jacobian is T(z) with a border.

The derivative of L g(Rᵀx) would fill T, so its value is a further unknown, and it joins the border
with the derivative in z and the charts. The determinant is the same.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import block_array, csc_array, issparse

from pepv_hc._arrays import Complex
from pepv_hc._family.family import MatrixFunction
from pepv_hc._family.low_rank import LowRank
from pepv_hc._family.matrices import Factors, Matrices, Matrix, reciprocal, rescale
from pepv_hc._problem.model import Model
from pepv_hc._sweep.equations.space import Space

# A dense row that gives a pivot fills all that follows. At this size it gives one only where T is
# nearly singular, which elimination reaches last.
_BORDER_WEIGHT = 1e-6


class Large:
    """Newton's method on a combination of the equations at several values."""

    # The step of a difference quotient, as a share of the step along a path. A much shorter one
    # would be rounded away beside the diagonal of a stiff matrix.
    difference = 1e-2

    def __init__(self, space: Space, models: Sequence[Model]) -> None:
        self._models = models
        self._terms = [m.source for m in models if isinstance(m.source, LowRank)]
        self._parts: list[MatrixFunction] = [source.linear for source in self._terms] or [
            m.linear for m in models if m.linear is not None
        ]
        # A problem with parameters has the same matrices at every value.
        distinct = {id(matrix): matrix for part in self._parts for matrix in part.matrices}
        places = {key: k for k, key in enumerate(distinct)}
        self._given = tuple(distinct.values())
        self._places = [np.array([places[id(m)] for m in part.matrices]) for part in self._parts]
        self._matrices = Matrices.of(MatrixFunction(self._parts[0].functions, self._given))

    def with_model(self, space: Space, model: Model) -> "Large":
        return Large(space, [*self._models, model])

    def newton(
        self, space: Space, points: Complex, weights: Complex, slopes: Complex
    ) -> tuple[Complex, Complex, Complex]:
        """As `Homotopy.newton`, with the (k, models) weights of the models and their slopes."""
        z = space.eigenvalues(points)
        # The weight of each matrix in T, in its derivative in z, and in that along the sweep.
        factors = np.zeros((len(z), 3, len(self._given)), complex)
        for k, (part, places) in enumerate(zip(self._parts, self._places, strict=True)):
            values = part.functions.values(z)
            derivatives = part.functions.derivatives(z, space.z_scale)
            shares = weights[:, k, None] * values, weights[:, k, None] * derivatives
            np.add.at(factors.T, places, np.stack([*shares, slopes[:, k, None] * values], 1).T)
        steps = np.full((2, *points.shape), np.nan, complex)
        log_dets = np.full(len(z), np.nan, complex)
        for p in np.flatnonzero(np.isfinite(factors).all(axis=(1, 2)) & np.isfinite(points).all(1)):
            steps[:, p], log_dets[p] = self._at(space, points[p], factors[p], weights[p], slopes[p])
        return steps[0], steps[1], log_dets

    def _at(
        self, space: Space, point: Complex, factors: Complex, weights: Complex, slopes: Complex
    ) -> tuple[Complex, complex]:
        n = space.n
        x = point[:n] * space.x_scales
        value, by_z, rate = factors @ np.array([matrix @ x for matrix in self._given])
        value += space.slack[:n] @ point[n + 1 :] + space.shift[:n]
        columns, rows = [by_z[:, None] * space.z_scale, space.slack[:n]], [space.charts]
        lower = np.zeros((2, space.dimension), complex)
        if space.homogeneous:
            lower[0] = space.charts @ point[:n] - np.eye(space.dimension)[0]
        else:
            images = np.array([source.mass @ x for source in self._terms])
            excess = images @ x - np.array([source.norm for source in self._terms]) ** 2
            lower[:, 0] = weights @ excess + space.shift[n], slopes @ excess
            rows = [2 * (weights @ images * space.x_scales)[None]]
        for source, weight, slope in zip(self._terms, weights, slopes, strict=False):
            y = (x @ source.right)[None]
            force = source.left @ source.terms.values(y)[0]
            value, rate = value + weight * force, rate + slope * force
            columns.append(source.left @ source.terms.jacobians(y)[0] * weight)
            rows.append(-source.right.T * space.x_scales + 0j)
        right, below = np.hstack(columns), np.vstack(rows)
        corner = np.diag(np.arange(len(below)) >= space.dimension).astype(complex)
        extra = np.zeros((2, len(below) - space.dimension))
        sides = np.hstack([np.array([value, rate]), lower, extra]).T
        matrix = self._matrices.combined(factors[0])
        solution, log_det = _solved(matrix, right, below, corner, sides, space)
        return solution[: len(point)].T * [[1], [-1]], log_det


def _solved(
    matrix: Matrix, right: Complex, below: Complex, corner: Complex, sides: Complex, space: Space
) -> tuple[Complex, complex]:
    """The solutions and the logarithm of the determinant, for a matrix with this border."""
    top = reciprocal(abs(matrix) @ space.x_scales + np.abs(right).sum(axis=1))
    bottom = reciprocal(np.abs(below).sum(axis=1)) * (_BORDER_WEIGHT if issparse(matrix) else 1)
    blocks = [
        [rescale(matrix, top, space.x_scales), right * top[:, None]],
        [below * bottom[:, None], corner * bottom[:, None]],
    ]
    if issparse(matrix):
        whole = block_array([[csc_array(block) for block in row] for row in blocks], format="csc")
    else:
        whole = np.block(blocks)
    rows = np.append(top, bottom)
    factors, sides = Factors(whole.copy()), sides * rows[:, None]
    solution = factors.solve(sides)
    solution += factors.solve(sides - whole @ solution)
    return solution, factors.log_det() - np.log(rows).sum()
