"""Newton's method on all the equations in (u, z), and a test that what it reached is regular."""

import numpy as np

from pepv_hc._arrays import EPS, ROUNDINGS, Bools, Complex, Real
from pepv_hc._family.family import Family
from pepv_hc._family.pointwise import coefficient_errors, inverses, linearised, monomials, values
from pepv_hc._pairs.zeros import Kind, Zeros
from pepv_hc._tracking.points import generic_numbers

_ITERATIONS = 20
# For those that had only just begun to converge.
_LAST_ITERATIONS = 8
# Lengths are of a step in (u, z / scale). A longer one has left the linear range, and is cut.
_LONGEST_STEP = 0.4
_CONVERGED = 1e-13
# A step this short that does not shrink is rounding error, or the crawl towards a multiple root.
_STAGNANT = 1e-6
# A root is regular if Newton's method still contracts from this many times its error away.
_MARGIN = 20.0
_CONTRACTION = 0.25
# If it contracts from here too, no other root is within a hundredth of this.
_WIDE_BASIN = 1e-6
# Points are compared across balancings, which magnify their rounding errors.
_LEAST_POINT_REACH = 1e-9
# Newton's method leaves this much of a coordinate that is zero, from the errors of the others.
_UNDERFLOW = 1e-26


def refine(family: Family, points: Complex, z: Complex, scale: float) -> Zeros:
    """The regular solutions that these starts lead to, with any repeats."""
    zeros, regular = polish(family, points, z, scale)
    return zeros[regular]


def polish(family: Family, points: Complex, z: Complex, scale: float) -> tuple[Zeros, Bools]:
    """Where each start leads, and whether that is a regular solution."""
    with np.errstate(all="ignore"):
        points, z, steps = newton_steps(family, points, z, scale, _ITERATIONS)
        late = (steps > _CONVERGED) & (steps < _STAGNANT)
        points[late], z[late], steps[late] = newton_steps(
            family, points[late], z[late], scale, _LAST_ITERATIONS
        )
        residuals, jacobians = linearised(family, points, z, scale)
        inverse = inverses(jacobians)
        equations = len(family.system.supports)
        terms = coefficient_errors(family, z, scale) * np.abs(monomials(family.system, points))
        noise = np.abs(residuals)
        noise[:, :equations] += family.system.row_sums(terms)
        # These are term by term, and the same in any balancing; the margins are in norm.
        errors = np.einsum("kij,kj->ki", np.abs(inverse), noise)
        noise += EPS * np.linalg.norm(jacobians, axis=2)
        margins = np.linalg.norm(np.einsum("kij,kj->ki", np.abs(inverse), noise), axis=1)
        margins = _MARGIN * np.maximum(margins, steps)

        # The inverse turns any vector towards the weakest direction, where another root would be.
        inverse = inverse[:, :, :equations]
        weakest = np.einsum(
            "kij,kj->ki", inverse, noise[:, :equations] * generic_numbers(equations)
        )
        weakest /= np.linalg.norm(weakest, axis=1, keepdims=True)

        def contracts(lengths: Real) -> Bools:
            shift = weakest * lengths[:, None]
            moved = values(family, points + shift[:, :-1], z + scale * shift[:, -1])
            miss = np.einsum("kij,kj->ki", inverse, moved) - shift
            return np.linalg.norm(miss, axis=1) < _CONTRACTION * lengths

        regular = (steps < _STAGNANT) & contracts(margins) & (margins < _LONGEST_STEP / _MARGIN)
        wide = contracts(np.full(len(z), _WIDE_BASIN))
        reach = np.where(wide, np.maximum(margins, _WIDE_BASIN / 100), margins)
    zeros = Zeros(
        points,
        z,
        np.ones(len(z), int),
        np.full(len(z), Kind.REGULAR),
        _MARGIN * errors[:, :-1] + _UNDERFLOW,
        ROUNDINGS * scale * errors[:, -1],
        np.maximum(reach, _LEAST_POINT_REACH),
        scale * reach,
    )
    return zeros, regular


@np.errstate(all="ignore")
def newton_steps(
    family: Family, points: Complex, z: Complex, scale: float, iterations: int
) -> tuple[Complex, Complex, Real]:
    """The last iterates, and the length of the last step to each."""
    points, z = family.system.normalised(points), z.copy()
    steps = np.full(len(z), np.inf)
    active = np.arange(len(z))
    for _ in range(iterations):
        if not len(active):
            break
        residuals, jacobians = linearised(family, points[active], z[active], scale)
        step = np.einsum("kij,kj->ki", inverses(jacobians), residuals)
        lengths = np.linalg.norm(step, axis=1)
        usable = np.isfinite(lengths)
        step = np.where(usable[:, None], step * np.minimum(_LONGEST_STEP / lengths, 1)[:, None], 0)
        points[active] = family.system.normalised(points[active] - step[:, :-1])
        z[active] -= scale * step[:, -1]
        stagnant = (lengths < _STAGNANT) & (lengths > 0.4 * steps[active])
        steps[active] = np.where(usable, lengths, np.inf)
        # In a region far larger than the eigenvalue, a step is short only next to the eigenvalue.
        moving = (lengths > _CONVERGED) | (
            scale * np.abs(step[:, -1]) > _STAGNANT * np.abs(z[active])
        )
        active = active[usable & ~stagnant & moving]
    return points, z, steps
