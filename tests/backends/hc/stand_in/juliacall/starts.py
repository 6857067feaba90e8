"""All toric solutions of a generic system with given supports, found without mixed cells.

A start system of products gives them all if it is small. Otherwise, and wherever there are fewer
than it has paths, loops in the coefficients bring new solutions from known ones until they stop
doing so. That is no proof, but the backend compares the number with the mixed volume.
"""

from functools import cache

import numpy as np

from juliacall.tracker import Forms, condition_numbers, phases

MOST_PRODUCT_PATHS = 1024
# A loop moves each solution about half of the time. After a start system, it only has to make good
# a path that jumped.
FRUITLESS_LOOPS, FRUITLESS_LOOPS_AFTER_PRODUCTS = 10, 1


def product_system(forms, rng):
    """Products of linear forms with the degrees of the system, and their solutions if few."""
    groups, dimensions = forms.arrays[2], forms.members.sum(axis=0)
    rows, kinds = np.repeat(np.indices(forms.degrees.shape).reshape(2, -1), forms.degrees.flat, 1)
    planes = phases(rng, len(rows), len(groups)) * (groups == kinds[:, None])
    planes *= 2 / np.linalg.norm(planes, axis=1, keepdims=True)
    choices = [[]]
    for i in reversed(range(forms.n)):  # The charts, which have no choice, are last.
        choices = [
            [*chosen, k]
            for chosen in choices
            for k in np.flatnonzero(rows == i)
            if np.sum(kinds[chosen] == kinds[k]) < dimensions[kinds[k]]
        ]
        if len(choices) > 4 * MOST_PRODUCT_PATHS:
            break
    if not 0 < len(choices) <= MOST_PRODUCT_PATHS:
        return None
    charts = phases(rng, len(groups)) * (groups == np.arange(len(dimensions))[:, None])
    matrices = np.array([np.r_[planes[chosen], charts] for chosen in choices])
    right = (np.arange(len(groups)) >= forms.n)[:, None]
    return (np.array(rows), planes), np.linalg.solve(matrices, right)[..., 0]


def with_new(found, forms, coefficients, points):
    """`found`, and the other regular toric solutions among these affine points."""
    points = points[(abs(np.log(abs(points))) < 30).all(axis=1)]
    values, jacobians = forms.linearised(coefficients, points)
    regular = condition_numbers(jacobians, abs(points), -np.inf) < 1e10
    steps = np.linalg.solve(jacobians[regular], values[regular, :, None])[..., 0]
    for point in points[regular][(abs(steps / points[regular]) < 1e-6).all(axis=1)]:
        if not (abs(found / point - 1) < 1e-5).all(axis=1).any():
            found = np.r_[found, [point]]
    return found


@cache
@np.errstate(all="ignore")
def generic_solutions(supports):
    """Random coefficients and their toric solutions, which number the mixed volume."""
    forms, rng = Forms([np.array(support) for support in supports]), np.random.default_rng(0)
    # The first coefficient of each equation is chosen so that one solution is known.
    generic, point = phases(rng, len(forms.rows)), phases(rng, 1, forms.n)
    firsts = np.searchsorted(forms.rows, np.arange(forms.n))
    values = forms.linearised(generic, point)[0][0]
    generic[firsts] -= values / np.prod(point ** forms.exponents[firsts], axis=1)
    found, bound = with_new(point[:0], forms, generic, point), np.inf

    if start := product_system(forms, rng):
        x, t = forms.track(0 * generic, generic, start[1], 0.1, start[0])
        found, bound = with_new(found, forms, generic, forms.affine(x[t == 0])), len(x)
    fruitless, limit = 0, FRUITLESS_LOOPS_AFTER_PRODUCTS if start else FRUITLESS_LOOPS
    while 0 < len(found) < bound and fruitless < limit:
        # With each equation turned by a phase, the way back is not the way there.
        there, turned = phases(rng, len(generic)), phases(rng, forms.n)[forms.rows]
        x, t = forms.track(generic, there, forms.homogeneous(found), 0.25)
        x, t = forms.track(there * turned, generic, x[t == 0], 0.25)
        known, found = len(found), with_new(found, forms, generic, forms.affine(x[t == 0]))
        fruitless = 0 if len(found) > known else fruitless + 1
    return generic, found
