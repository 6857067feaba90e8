"""From points with error bounds to `Limits`: which numbers are zero, and which points are one.

Size is never evidence. A number is zero if the supports force it, or if it is within its error
bound of zero after Newton's method has been run to `ExactSystem.depth` digits: a true zero shrinks
with the precision, and a small number stays.
"""

from dataclasses import dataclass, replace

import numpy as np
from flint import acb

from pepv_hc._arrays import EPS, Bools, Ints, Real
from pepv_hc._contours.base import Contour
from pepv_hc._ends import newton
from pepv_hc._ends.effort import Task, in_chunks, newton_products
from pepv_hc._ends.exact import MOST_DIGITS, Points, bits_for, precise_monomials
from pepv_hc._ends.homotopy import Homotopy
from pepv_hc._ends.limbs import to_balls
from pepv_hc._ends.steps import workspace
from pepv_hc._ends.tracks import held
from pepv_hc._ends.verdicts import Limits, Verdict, Watched
from pepv_hc._family.pointwise import monomials
from pepv_hc._family.system import System
from pepv_hc._precision import working_precision
from pepv_hc._tracking.checkpoint import Arrays
from pepv_hc._tracking.points import keys
from pepv_hc._tracking.runner import Runner

# A number whose relative error bound is larger is computed again, with more digits.
ACCURATE = 1e-10
# With a relative error bound above this, a number is not told from zero.
_ZERO = 0.5


@dataclass(frozen=True)
class _VerifyTask(Task):
    def __call__(self, starts: Points) -> Arrays:
        numbers, limbs = held(self.model, starts)
        radii, quality = np.zeros(numbers.shape), np.zeros((len(numbers), 2))
        regular = np.zeros(len(numbers), np.int64)
        vectors = np.zeros((newton.VECTORS, len(self.model.layout.first)))
        room = numbers[0].copy(), limbs[0].copy(), vectors, *workspace(self.model, inverse=True)
        # A step that also inverts the Jacobian costs about three plain ones.
        products = 3 * newton.ITERATIONS * newton_products(self.model)
        for first, last in self.ranges(len(numbers), products):
            arrays = (array[first:last] for array in (numbers, limbs, radii, quality, regular))
            newton.verify_all(self.model, *arrays, *room)
        return limbs if limbs.shape[-1] else numbers, radii, quality, regular > 0


def regular_limits(
    runner: Runner,
    homotopy: Homotopy,
    watched: Watched,
    points: Points,
    least: int = 0,
    region: Contour | None = None,
) -> tuple[Ints, Limits]:
    """Which points Newton's method takes to a verified regular solution, and those solutions.

    Points in extended precision are refined to the ``least`` digits or more. A solution outside the
    ``region`` gets no more digits than it takes to verify it.
    """
    target, todo = homotopy.target, np.arange(len(points))
    found, parts = [todo[:0]], [Limits.none(watched)]
    digits = 0 if points.dtype == complex else min(max(least, target.depth()), MOST_DIGITS)
    while len(todo):
        model = homotopy.model(digits or None)
        task = _VerifyTask(model)
        points, radii, quality, regular = in_chunks(runner, "verifying", task, points)
        todo, points = todo[regular], points[regular]
        limits = limits_at(watched, points, radii[regular], digits, quality[regular])
        accurate, exact = _accurate(limits), _zero_by_support(homotopy, limits)
        accurate |= exact & (limits.verdicts == Verdict.REGULAR) & limits.outside(region)
        needed = digits
        if not (accurate & exact).all():
            with np.errstate(divide="ignore"):
                needed = target.depth(np.log10(np.abs(limits.points[~exact])))
        done = (accurate & (exact | (digits >= needed))) | (digits >= MOST_DIGITS)
        found.append(todo[done])
        parts.append(limits[done])
        todo, points = todo[~done], points[~done]
        digits = min(max(needed, 0 if accurate.all() else 2 * digits), MOST_DIGITS)
    return np.concatenate(found), Limits.joined(parts)


def limits_at(watched: Watched, points: Points, radii: Real, digits: int, quality: Real) -> Limits:
    """Regular or excluded ends, from points with these digits and relative error bounds."""
    forms, zero, precise = watched.forms, radii >= _ZERO, np.full(len(points), None)
    if digits and len(points):
        with working_precision(bits_for(digits)):
            balls = to_balls(points)
            for group in forms.system.group_slices:
                rows = (balls[:, group] * ~zero[:, group]).tolist()
                balls[:, group] /= np.array([[max(row, key=acb.abs_upper)] for row in rows])
            points = balls.astype(complex)
            balls[zero] = acb(0)
            terms = forms.precise() * precise_monomials(forms.system, balls)
            values = forms.system.row_sums(terms).astype(complex)
        precise[:] = list(balls)
    else:
        points = points if len(points) else np.zeros(radii.shape, complex)
        terms = forms.coefficients * monomials(forms.system, points * ~zero)
        values = forms.system.row_sums(terms)
    errors, unit = np.abs(points) * radii, 10.0**-digits if digits else EPS
    growth = np.expm1(np.log1p(radii * ~zero) @ forms.system.exponents.T) + forms.roundings * unit
    value_errors = forms.system.row_sums(np.abs(terms.astype(complex)) * growth)
    values[value_errors >= _ZERO * np.abs(values)] = 0
    verdicts, paths = watched.verdicts(values, Verdict.REGULAR), np.ones(len(points), int)
    return Limits(
        np.where(zero, 0, points),
        errors,
        values,
        value_errors,
        verdicts,
        paths,
        quality,
        np.full(len(points), unit),
        precise,
    )


def _accurate(limits: Limits) -> Bools:
    numbers = np.hstack([limits.points, limits.values])
    errors = np.hstack([limits.errors, limits.value_errors])
    return ((errors <= ACCURATE * np.abs(numbers)) | (numbers == 0)).all(axis=1)


def _zero_by_support(homotopy: Homotopy, limits: Limits) -> Bools:
    """Whether all that is taken for zero is so exactly.

    If as many rows vanish identically as there are zero coordinates, the other rows have a regular
    solution with those zeros in the same box, which holds only one.
    """
    system, zero = homotopy.system, limits.points == 0
    exact = ((limits.values != 0) | (limits.value_errors == 0)).all(axis=1)
    some = zero.any(axis=1)
    alive = (zero[some] @ (system.exponents.T > 0).astype(float) == 0) * np.abs(
        homotopy.target.coefficients
    )
    exact[some] &= (system.row_sums(alive) == 0).sum(axis=1) >= zero[some].sum(axis=1)
    return exact


def representatives(system: System, limits: Limits, *, precisely: bool = True) -> Ints:
    """For each limit, the first that its error bounds do not tell it from."""
    first = np.arange(len(limits))
    key = keys(system, system.normalised(limits.points))
    radii = 4 * (limits.errors.sum(axis=1) + system.variables * EPS)
    order = np.argsort(key)
    low, high = (np.searchsorted(key[order], key + sign * radii) for sign in (-1, 1))
    # Only the points whose keys lie within the radius of another's are compared.
    crowded = high - low > 1
    edges = np.bincount(low[crowded], minlength=len(key) + 1)
    edges -= np.bincount(high[crowded], minlength=len(key) + 1)
    kept = np.zeros(0, int)
    for k in np.sort(order[np.cumsum(edges)[:-1] > 0]):
        near = kept[np.abs(key[kept] - key[k]) <= np.maximum(radii[kept], radii[k])]
        same = (j for j in near.tolist() if _coincide(system, limits, j, k, precisely))
        first[k] = next(same, k)
        kept = np.append(kept, k) if first[k] == k else kept
    return first


def _coincide(system: System, limits: Limits, i: int, j: int, precisely: bool) -> bool:
    a, b, errors = limits.points[i], limits.points[j], limits.errors[i] + limits.errors[j]
    chart = np.repeat([g.start + np.abs(a[g]).argmax() for g in system.group_slices], system.groups)
    allowed = 2 * (errors + np.abs(a) * errors[chart])
    if (np.abs(a * b[chart] - b * a[chart]) > allowed + 8 * EPS * np.abs(a)).any():
        return False
    a, b = limits.precise[i], limits.precise[j]
    if a is None or b is None or not precisely:
        return True
    with working_precision(bits_for(MOST_DIGITS)):
        return bool((np.abs((a * b[chart] - b * a[chart]).astype(complex)) <= allowed).all())


def merged(system: System, limits: Limits) -> Limits:
    """Each distinct point once, with all the paths that end at it."""
    first = representatives(system, limits)
    paths = np.bincount(first, limits.paths, len(first)).astype(int)
    return replace(limits, paths=paths)[np.unique(first)]
