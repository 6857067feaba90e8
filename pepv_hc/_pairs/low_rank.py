"""Newton's method on a full problem T(z) x + L g(y) = 0, y = Rᵀx, and the errors of its pairs.

The Jacobian is T bordered by p + 1 dense rows and columns, so a step takes solves with T
and a small Schur complement. T is singular at a pair on one of its modes, though the Jacobian is
not. It is therefore inverted a little way from z, and the steps are repeated with
the true residual, which removes both that offset and the digits lost in the elimination.

The error of z is bounded term by term, through the row of J⁻¹ that belongs to it. Those of x are
estimated from the response to rounding errors of the worst size, with several choices of phase.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Protocol

import numpy as np

from pepv_hc._arrays import EPS, ROUNDING, Complex, Real
from pepv_hc._family.low_rank import LowRank
from pepv_hc._family.matrices import Factors, column_scales, reciprocal, rescale
from pepv_hc._family.pointwise import inverses
from pepv_hc._pairs.linear.point import generic
from pepv_hc._pairs.pairs import Pairs, unit_vectors

# T is factorised at least this many rounding errors from z, so each step gains that factor.
_OFFSET = 32
# Relative to the region, the offset that shares the digits between elimination and Jacobian.
_USUAL_OFFSET = np.sqrt(EPS)
_STEPS = 8
_SAMPLES = 3


class _Equations:
    """The problem near one point (x, y, z), which is one vector."""

    def __init__(self, problem: LowRank, point: Complex, scale: float) -> None:
        self.problem, self.n, self.scale = problem, len(problem.left), scale
        self.matrices = problem.matrices
        self.norm = None if problem.terms.homogeneous else problem.norm
        self.weights, self.slopes = self._functions(point[-1])
        self.moduli = self.matrices.moduli.combined(abs(self.weights) + scale * abs(self.slopes))
        self.columns = column_scales(self.moduli)
        self.rows = reciprocal(self.moduli @ self.columns)

    def _functions(self, z: complex) -> tuple[Complex, Complex]:
        functions, places = self.problem.functions, np.array([z])
        return functions.values(places)[0], functions.derivatives(places, self.scale)[0]

    def residual(self, point: Complex) -> Complex:
        problem, x, y = self.problem, point[: self.n], point[self.n : -1]
        first = problem.combination(problem.functions.values(point[-1:])[0], x)
        first += problem.left @ problem.terms.values(y[None])[0]
        last = 0 if self.norm is None else x @ (problem.mass @ x) - self.norm**2
        return np.concatenate([first, x @ problem.right - y, [last]])

    def sizes(self, point: Complex, *, in_norm: bool = False) -> Real:
        """The sum of the moduli of each row's terms; ``in_norm``, with all of x at its largest."""
        problem, x, y = self.problem, abs(point[: self.n]), point[self.n : -1]
        if in_norm:
            x = self.columns * (x / self.columns).max()
        first = self.moduli @ x + abs(problem.left) @ problem.terms.sizes(y[None])[0]
        last = 0 if self.norm is None else x @ (abs(problem.mass) @ x)
        return np.concatenate([first, x @ abs(problem.right), [last]])

    def backward_error(self, point: Complex) -> float:
        return float(
            (abs(self.residual(point)) * reciprocal(self.sizes(point, in_norm=True))).max()
        )

    def length(self, step: Complex, point: Complex) -> float:
        """Relative to the point, in balanced variables."""
        vectors = (
            abs(step[: self.n] / self.columns).max() / abs(point[: self.n] / self.columns).max()
        )
        return float(max(vectors, abs(step[-1]) / (abs(point[-1]) + self.scale)))


class Inverse(Protocol):
    """Of T with some weights for its terms."""

    def solve(self, sides: Complex, whole: int) -> Complex:
        """The inverse times columns (n, k). After the first ``whole``, only the share of L and of
        the modes near the region is needed.
        """

    def row(self, side: Complex) -> Complex:
        """One row times the inverse."""


class _Factorised:
    def __init__(self, equations: _Equations, weights: Complex) -> None:
        self._rows, self._columns = equations.rows, equations.columns
        matrix = rescale(equations.matrices.combined(weights), self._rows, self._columns)
        self._factors = Factors.regularised(matrix)

    def solve(self, sides: Complex, whole: int) -> Complex:
        return self._columns[:, None] * self._factors.solve(self._rows[:, None] * sides)

    def row(self, side: Complex) -> Complex:
        return self._rows * self._factors.solve((self._columns * side).conj(), adjoint=True).conj()


class _Jacobian:
    """With T at ``offset`` radii from z; ``least`` says that rounding allows it no nearer."""

    def __init__(
        self,
        equations: _Equations,
        point: Complex,
        offset: float,
        invert: Callable[[Complex], Inverse],
    ) -> None:
        problem, n, matrices = equations.problem, equations.n, equations.matrices
        x, y = point[:n], point[n:-1]
        self._n, columns = n, equations.columns
        sizes = abs(x) / columns * equations.rows
        change = sizes @ (matrices.moduli.combined(abs(equations.slopes)) @ abs(x))
        rounding = EPS * (sizes @ (equations.moduli @ abs(x))) / change
        self.least = bool(offset * equations.scale <= _OFFSET * rounding)
        distance = np.fmin(max(_OFFSET * rounding, offset * equations.scale), equations.scale)
        self._linear = invert(equations.weights + distance * (0.6 + 0.8j) * equations.slopes)

        gradient = x.conj() / columns**2 if equations.norm is None else 2 * (problem.mass @ x)
        self._below = np.vstack([problem.right.T, gradient])
        beside = problem.left @ problem.terms.jacobians(y[None])[0]
        self._responses = self._linear.solve(
            np.column_stack([beside, problem.combination(equations.slopes, x)]), 0
        )
        schur = -np.diag([1] * len(y) + [0]) - self._below @ self._responses
        units = reciprocal(abs(schur).max(axis=0))
        self._inverse = units[:, None] * inverses((schur * units)[None])[0]

    def solve(self, sides: Complex) -> Complex:
        """For columns (n + p + 1, k)."""
        first = self._linear.solve(sides[: self._n], 1)
        last = self._inverse @ (sides[self._n :] - self._below @ first)
        return np.vstack([first - self._responses @ last, last])

    def last_row(self) -> Complex:
        """Of the inverse."""
        first = self._linear.row(self._inverse[-1] @ self._below)
        return np.concatenate([-first, self._inverse[-1]])


@np.errstate(all="ignore")
def refined(
    problem: LowRank,
    x: Complex,
    z: complex,
    scale: float,
    *,
    y: Complex | None = None,
    factorisations: int = 2,
    cheap: Callable[[Complex], Inverse] | None = None,
) -> Pairs | None:
    """The regular pair that Newton's method reaches from (x, z), or None.

    ``scale`` is the radius of the region, and ``y`` is Rᵀx if that is known to more digits than x
    has it. Each factorisation serves for as many steps as keep contracting. With a ``cheap``
    inverse, one round is made with that in place of them.
    """
    point = np.concatenate([x, x @ problem.right if y is None else y, [z]]).astype(complex)
    offset = _USUAL_OFFSET
    for _ in range(1 if cheap else factorisations):
        equations = _Equations(problem, point, scale)
        if not np.isfinite(equations.residual(point)).all():
            return None
        jacobian = _Jacobian(equations, point, offset, cheap or partial(_Factorised, equations))
        start, previous = point, np.inf
        for _ in range(_STEPS):
            step = jacobian.solve(equations.residual(point)[:, None])[:, 0]
            if not (length := equations.length(step, point)) < previous / 2:
                break
            point, previous = point - step, length
            if cheap and equations.backward_error(point) <= ROUNDING:
                break  # Further steps would gain only a digit each.
        # The bounds hold for a Jacobian that is near enough to the pair.
        if equations.length(point - start, point) < EPS**0.25:
            pair = _assessed(equations, jacobian, point)
            if pair is not None and (offset * pair.conditions[0] < 1 or jacobian.least):
                return pair
            offset = 0
    return None


def _assessed(equations: _Equations, jacobian: _Jacobian, point: Complex) -> Pairs | None:
    n, backward = equations.n, equations.backward_error(point)
    if not backward <= _OFFSET * ROUNDING:
        return None
    noise = abs(equations.residual(point)) + ROUNDING * equations.sizes(point)
    row = jacobian.last_row()
    phases = generic(len(noise), _SAMPLES)
    # Rounding is often alike in all rows, as when they have the same coefficients.
    smooth = np.array([row.conj(), point, np.ones(len(noise))]).T
    smooth = np.where(smooth, smooth * reciprocal(abs(smooth)), 1)
    responses = jacobian.solve(noise[:, None] * np.column_stack([phases, smooth]))
    errors = abs(responses).sum(axis=1)
    errors[-1] = abs(row) @ noise
    errors[:n] += ROUNDING * equations.columns * abs(point[:n] / equations.columns).max()
    condition = equations.length(errors, point) / (ROUNDING + backward)
    if not np.isfinite(condition):
        return None
    return _pair(equations, point, errors[:n], errors[-1], backward, condition)


def unrefined(
    problem: LowRank,
    x: Complex,
    z: complex,
    scale: float,
    x_errors: Real,
    z_error: float,
    multiplicity: int,
) -> Pairs:
    """A multiple pair as it is, with the errors that the caller knows."""
    point = np.concatenate([x, x @ problem.right, [z]])
    equations = _Equations(problem, point, scale)
    pair = _pair(equations, point, x_errors, z_error, equations.backward_error(point), np.inf)
    return replace(pair, multiplicities=np.array([multiplicity]))


def _pair(
    equations: _Equations,
    point: Complex,
    x_errors: Real,
    z_error: float,
    backward: float,
    condition: float,
) -> Pairs:
    problem, x = equations.problem, point[: equations.n]
    factor = 1 + 0j
    if equations.norm is None:
        largest = np.argmax(abs(x))
        factor = unit_vectors(x[None])[0, largest] / x[largest]
        if problem.norm is not None:
            factor = problem.norm / np.sqrt(x @ (problem.mass @ x))
    factor *= _sign(problem, factor * x)
    return Pairs(
        eigenvalues=point[-1:].copy(),
        eigenvectors=factor * x[None],
        multiplicities=np.ones(1, int),
        backward_errors=np.array([backward]),
        conditions=np.array([condition]),
        toric=np.array([(abs(x) > x_errors).all()]),
        errors=np.array([z_error]),
        vector_errors=abs(factor) * x_errors[None],
    )


def conjugated(problem: LowRank, pair: Pairs) -> Pairs:
    """The conjugate of a pair of a real problem."""
    x = pair.eigenvectors[0].conj()
    return replace(
        pair, eigenvalues=pair.eigenvalues.conj(), eigenvectors=_sign(problem, x) * x[None]
    )


def _sign(problem: LowRank, x: Complex) -> int:
    """Where ±x are one pair, the first of the largest entries decides, and not rounding."""
    if problem.norm is None or not problem.terms.odd:
        return 1
    leading = x[np.argmax(abs(x) >= (1 - 1e-6) * abs(x).max())]
    return 1 if (leading * np.exp(-1e-3j)).real > 0 else -1


def no_pairs(problem: LowRank) -> Pairs:
    vectors, none = np.zeros((0, len(problem.left))), np.zeros(0)
    return Pairs(none + 0j, vectors + 0j, none.astype(int), none, none, none > 0, none, vectors)
