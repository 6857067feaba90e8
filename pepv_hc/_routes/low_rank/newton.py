"""Newton's method on the projected problem, with error bounds that tell solutions apart.

The matrices are known to `Reduced.accuracy`, so a residual below that is a solution, and |J⁻¹|
turns that accuracy into a bound for each coordinate. A solution is regular if the equations are
nearly linear well beyond that bound; otherwise it is multiple, or lies on a continuum.
"""

from dataclasses import dataclass, fields

import numpy as np

from pepv_hc._arrays import EPS, Bools, Complex, Ints, Real, gaussian
from pepv_hc._family.pointwise import inverses, solved
from pepv_hc._routes.low_rank.reduced import Reduced

# A root of multiplicity μ gains only a factor (1 - 1/μ)^μ in its residual from each step.
_ITERATIONS = 60
# Steps without a smaller residual after which a point is given up.
_PATIENCE = 4
# At this many error bounds from a regular solution, the nonlinear part of the equations is smaller
# than the linear part by the same factor.
_LINEAR_RANGE = 8
# Entries of the Jacobians of one batch: 32 MiB.
_BATCH_ENTRIES = 2**21
# The relative distance at which a continuum is looked for. An isolated root of multiplicity μ
# leaves a residual of about the μ-th power of this there.
_EXCURSION = 0.3


@dataclass(frozen=True)
class Solutions:
    """Points (ξ, y, z), a bound on the error of each coordinate, and their multiplicities."""

    points: Complex
    errors: Real
    regular: Bools
    multiplicities: Ints

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, which: Bools | Ints) -> "Solutions":
        return Solutions(*(getattr(self, f.name)[which] for f in fields(self)))

    def __add__(self, other: "Solutions") -> "Solutions":
        pairs = ((getattr(self, f.name), getattr(other, f.name)) for f in fields(self))
        return Solutions(*map(np.concatenate, pairs))

    @property
    def z(self) -> Complex:
        return self.points[:, -1]


def _batches(points: Complex) -> list[Complex]:
    return np.array_split(points, points.size * points.shape[1] // _BATCH_ENTRIES + 1)


@np.errstate(all="ignore")
def backward_errors(model: Reduced, points: Complex) -> Real:
    errors = (abs(model.residuals(points)) / model.sizes(points)).max(axis=1, initial=0)
    return np.nan_to_num(errors, nan=np.inf)


def is_solution(model: Reduced, points: Complex) -> Bools:
    return backward_errors(model, points) <= model.accuracy


def _scaled_jacobians(model: Reduced, points: Complex) -> tuple[Complex, Real, Real]:
    sizes, units = model.sizes(points), model.units(points)
    return model.jacobians(points) * (units[:, None] / sizes[:, :, None]), sizes, units


def _newton_steps(model: Reduced, points: Complex) -> Complex:
    sizes = model.sizes(points)
    jacobians, sides = model.jacobians(points), model.residuals(points) / sizes
    jacobians /= sizes[:, :, None]
    return solved(jacobians, sides[:, :, None])[:, :, 0]


def _damped_steps(jacobians: Complex, residuals: Complex, iteration: int) -> Complex:
    """Levenberg-Marquardt steps, damped by the residual, which converge to a continuum too.

    Near a multiple root a step leaves its own square in the other equations, which is more than the
    root does. So every second step is damped by the residual's square root, and removes only that.
    """
    steps = np.full((len(jacobians), jacobians.shape[2]), np.nan, complex)
    usable = np.isfinite(jacobians).all(axis=(1, 2)) & np.isfinite(residuals).all(axis=1)
    left, values, right = np.linalg.svd(jacobians[usable], full_matrices=False)
    damping = (np.linalg.norm(residuals[usable], axis=1, keepdims=True) + EPS) ** (
        1 + iteration % 2
    )
    weights = (residuals[usable, None] @ left.conj())[:, 0] * values / (values**2 + damping)
    steps[usable] = (weights[:, None] @ right.conj())[:, 0]
    return steps


@np.errstate(all="ignore")
def converged(model: Reduced, points: Complex) -> Complex:
    """The iterate of smallest residual from each point."""
    results = []
    for batch in _batches(points):
        best, current, least = batch.copy(), batch.copy(), backward_errors(model, batch)
        stalls = np.where(np.isfinite(least), 0, _PATIENCE)
        for _ in range(_ITERATIONS):
            # Within the accuracy, a step that gains nothing means that rounding has taken over.
            patience = np.where(least <= model.accuracy, 1, _PATIENCE)
            active = np.flatnonzero((stalls < patience) & (least > 4 * EPS))
            if not len(active):
                break
            current[active] -= _newton_steps(model, current[active])
            errors = backward_errors(model, current[active])
            stalls[active] = np.where(errors < 0.75 * least[active], 0, stalls[active] + 1)
            stalls[active[np.isinf(errors)]] = _PATIENCE
            better = errors < least[active]
            best[active[better]], least[active[better]] = current[active[better]], errors[better]
        results.append(best)
    return np.concatenate(results)


@np.errstate(all="ignore")
def assessed(model: Reduced, points: Complex, rng: np.random.Generator) -> Solutions:
    """These solutions with their error bounds, and with which of them are regular."""
    errors, regular = [], []
    for batch in _batches(points):
        jacobians, sizes, units = _scaled_jacobians(model, batch)
        inverse = inverses(jacobians)
        errors.append(model.accuracy * units * np.linalg.norm(inverse, axis=2))
        # One step of inverse iteration gives the direction that is worst determined.
        direction = inverse @ gaussian(rng, len(batch), batch.shape[1], 1)
        length = _LINEAR_RANGE * model.accuracy * np.linalg.norm(inverse, axis=(1, 2))
        step = direction[:, :, 0] * (length / np.linalg.norm(direction, axis=(1, 2)))[:, None]
        change = (model.residuals(batch + units * step) - model.residuals(batch)) / sizes
        nonlinear = change - (jacobians @ step[:, :, None])[:, :, 0]
        nonlinear[:, -1] *= model.norm is not None
        correction = np.linalg.norm(inverse @ nonlinear[:, :, None], axis=(1, 2))
        regular.append(_LINEAR_RANGE * correction < length)
    bounds = np.nan_to_num(np.concatenate(errors), nan=np.inf) + 4 * EPS * abs(points)
    return Solutions(points, bounds, np.concatenate(regular), np.ones(len(points), int))


@np.errstate(all="ignore")
def on_continuum(model: Reduced, point: Complex, rng: np.random.Generator) -> bool:
    """Whether there is still a solution far along a direction in which the Jacobian is singular."""
    start = point[None]
    jacobians, _, units = _scaled_jacobians(model, start)
    if not np.isfinite(jacobians).all():
        return False
    _, values, rows = np.linalg.svd(jacobians[0])
    nullity = max(np.sum(values < np.sqrt(model.accuracy)), 1)
    direction = gaussian(rng, nullity) @ rows[-nullity:].conj()
    direction /= np.linalg.norm(direction)
    current = start + _EXCURSION * units * direction
    for iteration in range(2 * _ITERATIONS):
        if is_solution(model, current)[0]:
            return True
        sizes = model.sizes(current)
        jacobians = model.jacobians(current) * (units[:, None] / sizes[:, :, None])
        # One more equation holds the point away from where it began.
        offset = ((current - start) / units) @ direction.conj() - _EXCURSION
        jacobians = np.concatenate([jacobians, direction.conj()[None, None]], axis=1)
        residuals = np.column_stack([model.residuals(current) / sizes, offset])
        current = current - units * _damped_steps(jacobians, residuals, iteration)
    return False
