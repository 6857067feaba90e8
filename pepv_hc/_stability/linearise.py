"""The motion about each pair, linearised, without the directions that only restate a symmetry.

The residual of a pair and the inverse of the bordered Jacobian bound its error. The Jacobian over
that box, with the radii of the input, then holds the one at the true pair.

On the sphere, z is the multiplier that keeps the norm, so the Jacobian is projected onto the
tangent space. A free phase is an exact null vector, and is divided out likewise. In Schrödinger's
motion z stays fixed. The phase and the norm form a Jordan block there, whose eigenvalue rounding
would split by its square root. With the phase divided out, the norm leaves a simple zero, and that
is dropped.
"""

import numpy as np

from pepv_hc._arrays import EPS, ROUNDING, Bools, Complex, Ints, Real
from pepv_hc._errors import InputError
from pepv_hc._family.pointwise import inverses
from pepv_hc._result.result import Result
from pepv_hc._stability.discs import Disc
from pepv_hc._stability.motion import Motion
from pepv_hc._stability.spectrum import Exponents, eigenvalues, judged

NOT_REAL = "not real"
NOT_STEADY = "not steady, as z is complex"

# The bound on the error of a pair is of first order. Newton's theorem doubles it.
_SECOND_ORDER = 2
# The numbers in the largest array of one batch of pairs.
_BATCH = 2**20


def points_of(result: Result) -> Complex:
    """(k, n + 1)."""
    return np.vstack([result.eigenvectors, result.eigenvalues]).T + 0j


def require_solved(result: Result, which: Ints, residuals: Real, roundings: Real) -> None:
    """Both are norms. A residual with half of the digits of the terms is no rounding error."""
    if (residuals > 2 * result.residuals[which] + roundings / EPS**0.5).any():
        raise InputError(
            "The pairs do not solve this problem; pass the one that they were found for, at the "
            "same values of its parameters."
        )


@np.errstate(all="ignore")
def exponents_of(motion: Motion, result: Result) -> list[Exponents | str]:
    """For each pair its exponents, or why it has none."""
    outcomes: list[Exponents | str] = [NOT_REAL] * len(result)
    chosen = np.flatnonzero(result.real | (not motion.real))
    step = max(_BATCH // (motion.rows.work * motion.directions.shape[1]), 1)
    for start in range(0, len(chosen), step):
        which = chosen[start : start + step]
        for k, outcome in zip(which, _batch(motion, result, which), strict=True):
            outcomes[k] = outcome
    return outcomes


def _batch(motion: Motion, result: Result, which: Ints) -> list[Exponents | str]:
    points = points_of(result)[which]
    errors = _errors(motion, result, which, points)
    matrices = _matrices(motion, Disc(points[..., None], errors[..., None]))
    if motion.real:
        matrices = matrices.real
    multiple = (result.multiplicities[which] > 1) & (not motion.linear)
    outcomes: list[Exponents | str] = []
    for k, (values, bounds) in enumerate(zip(*eigenvalues(matrices), strict=True)):
        if motion.linear or (motion.turning and motion.phase and motion.normed):
            values, bounds = _without_a_zero(values, bounds, surely=motion.linear)
        if multiple[k] and len(values):
            # The Jacobian of a multiple pair is singular, however small its error seems.
            nearest = np.argmin(np.abs(values))
            bounds[nearest] = max(bounds[nearest], abs(values[nearest]))
        if not (motion.real or motion.rows.conjugate):
            # Each complex direction is two real ones.
            values, bounds = np.append(values, values.conj()), np.tile(bounds, 2)
        kind = {"conservative": motion.conservative, "linear": motion.linear}
        outcomes.append(judged(values, bounds, matrices[k], **kind))
    for reason, excluded in _exclusions(motion, points, errors):
        outcomes = [reason if out else o for o, out in zip(outcomes, excluded, strict=True)]
    return outcomes


def _exclusions(motion: Motion, points: Complex, errors: Real) -> list[tuple[str, Bools]]:
    if motion.real and motion.normed and not motion.linear:
        # `Result.real` allows a common factor, which a form that is not positive may make complex.
        x = points[:, :-1]
        slack = errors[:, :-1].max(axis=1) + EPS**0.5 * np.abs(x).max(axis=1)
        return [(NOT_REAL, np.abs(x.imag).max(axis=1) > slack)]
    if motion.turning and not (motion.system or motion.homogeneous):
        # Its norm would grow or decay, and that would change its shape.
        return [(NOT_STEADY, np.abs(points[:, -1].imag) > errors[:, -1])]
    return []


def _errors(motion: Motion, result: Result, which: Ints, points: Complex) -> Real:
    """(k, n + 1). Those of a linear problem are not needed, as its zero exponent shows them."""
    at = Disc.exact(points[..., None])
    values, slopes = motion.rows(at, motion.directions)
    norms = (
        np.hypot.reduce(np.abs(part[..., 0]), axis=1) for part in (values.value, values.radius)
    )
    require_solved(result, which, *norms)
    if motion.linear:
        return np.zeros(points.shape)
    values, slopes = motion.flat(values), motion.flat(slopes)
    jacobians, noise = slopes.value, np.abs(values.value) + values.radius
    if not motion.system:
        x = motion.flat(at[:, :-1])
        charts = [_normal(motion, x, slopes)] * (motion.normed or not motion.rows.conjugate)
        charts += [_turned(motion, at).adjoint] * motion.phase
        rows = Disc.joined(charts, 1).value
        border = np.pad(rows, [(0, 0), (0, 0), (0, len(charts))])
        jacobians = np.concatenate([jacobians, border], axis=1)
        noise = np.concatenate([noise, ROUNDING * np.abs(rows) @ np.abs(x.value)], axis=1)
    moves = np.abs(motion.directions) @ np.abs(inverses(jacobians)) @ noise
    errors = np.nan_to_num(_SECOND_ORDER * moves[..., 0], nan=np.inf, posinf=np.inf)

    # A root of order m has no such bound, and moves by the m-th root of a perturbation.
    orders = result.multiplicities[which, None]
    changes = result.backward_errors[which, None] + ROUNDING + motion.rows.radius
    sizes = np.abs(points)
    if not motion.system:
        sizes[:, :-1] = sizes[:, :-1].max(axis=1, keepdims=True)
    return np.where(orders > 1, np.minimum(errors, changes ** (1 / orders) * sizes), errors)


def _matrices(motion: Motion, points: Disc) -> Disc:
    """(k, m, m), whose eigenvalues are the exponents."""
    slopes = motion.flat(motion.rows(points, motion.directions)[1])
    matrices = slopes[..., : motion.size]
    if motion.system:
        return motion.rated(matrices)
    x = along = motion.flat(points[:, :-1])
    if motion.inverse_mass is None:
        b = _multiplied_by_z(motion, slopes)
        factors = (x.adjoint @ x) / (x.adjoint @ b)
        matrices, along = matrices * factors, b * factors
    else:
        matrices = motion.inverse_mass @ matrices
    matrices, turned = motion.rated(matrices), _turned(motion, points)
    if not (motion.linear or motion.turning) and (motion.normed or not motion.rows.conjugate):
        # Where z is real, the rate turns the direction in which it acts.
        along = along if motion.phase else motion.rated(along)
        matrices, kept = _projected(matrices, along, _normal(motion, x, slopes))
        turned = turned.map(lambda a: np.take_along_axis(a, kept[..., None], 1))
    return _projected(matrices, turned, turned.adjoint)[0] if motion.phase else matrices


def _multiplied_by_z(motion: Motion, slopes: Disc) -> Disc:
    return -slopes[..., motion.size : motion.size + 1]


def _turned(motion: Motion, points: Disc) -> Disc:
    """The direction in which a common phase moves x."""
    return motion.flat(points[:, :-1] * Disc.exact(1j))


def _normal(motion: Motion, x: Disc, slopes: Disc) -> Disc:
    """(k, 1, size): the row that vanishes on the tangent space. Any will do for a free length."""
    if motion.inverse_mass is None:
        return _multiplied_by_z(motion, slopes).map(np.matrix_transpose)
    if not motion.normed:
        return x.adjoint
    weighted = x if motion.metric is None else Disc.rounded(motion.metric, motion.rows.radius) @ x
    return weighted.map(np.matrix_transpose)


def _projected(matrices: Disc, along: Disc, normal: Disc) -> tuple[Disc, Ints]:
    """The maps on the plane with this normal, projected onto it; and its (k, m - 1) coordinates.

    The one with the largest share in the product of the two vectors is eliminated. An orthogonal
    basis of the plane would mix unknowns of different sizes.
    """
    matrices = matrices - along * ((normal @ matrices) / (normal @ along))
    pivots = np.abs(normal.value[:, 0] * along.value[..., 0]).argmax(axis=1)[:, None]
    others = np.arange(along.value.shape[1] - 1)
    kept = others + (others >= pivots)

    def columns(disc: Disc, places: Ints) -> Disc:
        return disc.map(lambda a: np.take_along_axis(a, places[:, None], 2))

    ratios = columns(normal, kept) / columns(normal, pivots)
    matrices = columns(matrices, kept) - columns(matrices, pivots) * ratios
    return matrices.map(lambda a: np.take_along_axis(a, kept[..., None], 1)), kept


def _without_a_zero(values: Complex, errors: Real, *, surely: bool) -> tuple[Complex, Real]:
    """If there ``surely`` is one, what it misses zero by is the error of z, and shifts the rest."""
    nearest = np.argmin(np.abs(values))
    if surely:
        errors = errors + (abs(values[nearest]) + errors[nearest])
    elif abs(values[nearest]) > errors[nearest]:
        return values, errors
    return np.delete(values, nearest), np.delete(errors, nearest)
