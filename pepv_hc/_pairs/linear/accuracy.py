"""How good a pair of a linear problem is, in terms that no scaling of rows, x or z changes."""

import numpy as np

from pepv_hc._arrays import EPS, ROUNDING, Complex, Real
from pepv_hc._family.family import MatrixFunction
from pepv_hc._pairs.linear.point import BalancedPoint, Linear, Triplets

# Singular values within this factor of the smallest belong to the same eigenvalue.
_SAME_EIGENVALUE = 10


def assess(
    function: MatrixFunction, vectors: Complex, z: Complex, scale: float
) -> tuple[Real, Real, Real]:
    """Backward errors, condition estimates, and bounds on the errors of the eigenvalues.

    In balanced variables, the backward error of a row of ``vectors`` (k, n) is the largest entry of
    T x over the size of that row's terms, and the condition is how far the unit vector and
    z / (|z| + scale) move for each unit of it. ``scale`` is the radius of the region. Each pair
    costs one factorisation.
    """
    linear = Linear.of(function)
    with np.errstate(all="ignore"):
        measures = [
            assess_pair(BalancedPoint(linear, complex(value), scale), vector)
            for value, vector in zip(z, vectors, strict=True)
        ]
    backward, conditions, errors = np.reshape(measures, (-1, 3)).T
    return backward, conditions, errors


def backward_error(point: BalancedPoint, vector: Complex) -> float:
    if not (point.finite and np.isfinite(vector).all() and vector.any()):
        return np.inf
    balanced = vector / point.columns
    balanced /= np.abs(balanced).max()
    return float(np.abs(point.matrix @ balanced).max() / np.linalg.norm(balanced))


def assess_pair(point: BalancedPoint, vector: Complex) -> tuple[float, float, float]:
    """The three measures of `assess`, for one vector in the user's variables."""
    backward = backward_error(point, vector)
    if backward == np.inf:
        return np.inf, np.inf, np.inf
    triplets = point.smallest()
    null = _SAME_EIGENVALUE * max(triplets.values[0], point.linear.rounding)
    triplets = point.reaching(min(null, np.sqrt(EPS)))
    count = max(int(np.sum(triplets.values <= min(null, np.sqrt(EPS)))), 1)
    shift, turn = sensitivities(point, triplets, count)
    return backward, condition(point, shift, turn, count), shift * (backward + ROUNDING)


def sensitivities(point: BalancedPoint, triplets: Triplets, count: int) -> tuple[float, float]:
    """How far z and the balanced eigenspace, of this dimension, move per unit of backward error."""
    left, moved = triplets.left[:, :count], point.slope @ triplets.right[:, :count]
    # A residual of one in every row, with the worst signs, has this share along the left vectors.
    share = np.linalg.norm(left, axis=1).sum()
    shift = float(share / np.linalg.svd(left.conj().T @ moved, compute_uv=False)[-1])
    if not np.isfinite(shift):
        return np.inf, np.inf
    if count == point.linear.n:
        return shift, 0.0
    drift = np.linalg.norm(point.solve_beside(triplets, count, moved))
    return shift, float(np.divide(share, triplets.beyond(count)) + shift * drift)


def condition(point: BalancedPoint, shift: float, turn: float, multiplicity: int) -> float:
    return max(shift / (abs(point.z) + point.scale), turn) if multiplicity == 1 else np.inf
