"""The equations of a small problem as they were written, with a dense Jacobian."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import issparse

from pepv_hc._arrays import Complex
from pepv_hc._kernels.scalar import solve_each
from pepv_hc._problem.analytic import analytic_equations
from pepv_hc._problem.model import Model
from pepv_hc._problem.source import Expressions, Rational, Tensors
from pepv_hc._sweep.equations.space import Space
from pepv_hc._sweep.equations.tape import tape_of

# From unknowns (k, N) to (k, equations, 1 + N): each value, then its gradient.
Jets = Callable[[Complex], Complex]

# Of the jets of one batch of points: 1 MiB, which stays in the cache.
_BATCH_ENTRIES = 2**16


class Small:
    """Newton's method on a combination of the equations at several values."""

    # The step of a difference quotient, as a share of the step along a path.
    difference = 1e-5

    def __init__(self, space: Space, models: Sequence[Model]) -> None:
        self._jets = [_jets_of(model, space) for model in models]

    def with_model(self, space: Space, model: Model) -> "Small":
        more = Small(space, [model])
        more._jets = self._jets + more._jets
        return more

    def newton(
        self, space: Space, points: Complex, weights: Complex, slopes: Complex
    ) -> tuple[Complex, Complex, Complex]:
        """As `Homotopy.newton`, with the (k, models) weights of the models and their slopes."""
        count, size = points.shape
        if count > 1 and count * size**2 > _BATCH_ENTRIES:
            halves = zip(*(np.array_split(a, 2) for a in (points, weights, slopes)), strict=True)
            parts = zip(*(self.newton(space, *half) for half in halves), strict=True)
            corrections, tangents, log_dets = map(np.concatenate, parts)
            return corrections, tangents, log_dets
        n, width, equations = space.n, len(space.scales), len(space.row_sizes)
        unknowns = space.unknowns(points)
        systems = np.zeros((count, size, size + 2), complex)
        values, rates = systems[:, :, -2], systems[:, :, -1]
        combined: Any = 0
        for k, jets_at in enumerate(self._jets):
            jets = jets_at(unknowns)
            rates[:, :equations] -= slopes[:, k, None] * jets[:, :, 0]
            jets *= weights[:, k, None, None]
            combined = combined + jets
        values[:, :equations] = combined[:, :, 0]
        np.multiply(combined[:, :, 1:], space.scales, out=systems[:, :equations, :width])
        if size > width or space.split:
            systems[:, :equations, width:size] = space.slack
            values[:, :equations] += points[:, width:] @ space.slack.T + space.shift
        if space.homogeneous:
            systems[:, equations:, :n] = space.charts
            values[:, equations:] = points[:, :n] @ space.charts.T
            values[:, equations] -= 1
        log_dets = np.empty(count, complex)
        solve_each(systems, log_dets)
        return values.copy(), rates.copy(), log_dets


def _jets_of(model: Model, space: Space) -> Jets:
    source = model.source
    if isinstance(source, Expressions):
        states = model.states if space.normed or space.conjugate else None
        tape = tape_of(*analytic_equations(source, states), source.eigenvalue)
        return partial(tape.jets, scale=space.z_scale)
    if isinstance(source, Rational):
        return partial(_rational_jets, source)
    assert isinstance(source, Tensors)
    return partial(_tensor_jets, source, space.z_scale)


def _tensor_jets(source: Tensors, scale: float, unknowns: Complex) -> Complex:
    x, z = unknowns[:, :-1], unknowns[:, -1]
    functions = source.functions
    jets = np.zeros((*x.shape, 2 + x.shape[1]), complex)
    for tensor, weight, slope in zip(
        source.tensors, functions.values(z).T, functions.derivatives(z, scale).T, strict=True
    ):
        array = tensor.toarray() if issparse(tensor) else tensor
        gradient = sum(_contracted(np.moveaxis(array, axis, 1), x) for axis in range(1, array.ndim))
        # By Euler's identity for a form.
        value = np.einsum("kij,kj->ki", gradient, x) / (array.ndim - 1)
        jets[:, :, 0] += weight[:, None] * value
        jets[:, :, 1:-1] += weight[:, None, None] * gradient
        jets[:, :, -1] += slope[:, None] * value
    return jets


def _contracted(array: Any, x: Complex) -> Any:
    """(k, n, n): with each x in all axes after the second."""
    result = np.broadcast_to(array, (len(x), *array.shape))
    while result.ndim > 3:
        result = np.einsum("k...j,kj->k...", result, x)
    return result


def _rational_jets(source: Rational, unknowns: Complex) -> Complex:
    x, z = unknowns[:, :-1], unknowns[:, -1]
    below = x @ source.s.T
    ratios = x @ source.r.T / below
    matrices = source.A + z[:, None, None] * source.B + np.tensordot(ratios, source.T, 1)
    slopes = (source.r - ratios[:, :, None] * source.s) / below[:, :, None]
    gradient = matrices + np.einsum("mil,kl->kim", source.T, x) @ slopes
    parts = [matrices @ x[:, :, None], gradient, (x @ source.B.T)[:, :, None]]
    return np.concatenate(parts, axis=2)
