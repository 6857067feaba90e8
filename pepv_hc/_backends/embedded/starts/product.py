"""Start systems whose equations are products of linear forms, with Bézout many solutions.

An equation has one factor for each group of variables. The tracker evaluates the start system at
every step, so the factors are as sparse as they can be: binomials wherever the solutions stay
regular, and otherwise forms in y = x^d, where d divides all the degrees in the group.

At a solution, each equation vanishes through one linear form of one group, and a group of k + 1
variables is fixed by k such forms. Nothing here is compiled.
"""

from dataclasses import dataclass
from functools import reduce
from math import gcd

import numpy as np

from pepv_hc._arrays import Complex, Ints, Real, phases
from pepv_hc._backends.seam import Paths, Status
from pepv_hc._family.system import System
from pepv_hc._lazy import cached_property

_Polynomial = tuple[Ints, Complex]


@dataclass(frozen=True, eq=False)
class _Factors:
    """The factors that belong to one group of variables.

    Attributes
    ----------
    power
        The d in y = x^d.
    forms
        (equations, most forms in a factor, size of the group): linear forms in y.
    """

    power: int
    forms: Complex

    def solve(self, equations: Ints, digits: Ints) -> Complex:
        """The points where these equations vanish. Both arrays are (points, size - 1).

        A digit is less than its equation's degree, and selects a form and a root of unity.
        """
        form, turns = np.divmod(digits, self.power)
        # With one group and one degree, the points differ only in their roots of unity.
        alike = 1 if not (form.any() or (equations != equations[:1]).any()) else len(form)
        rows = self.forms[equations[:alike], form[:alike]]
        y = np.linalg.solve(rows[..., 1:], -rows[..., :1])[..., 0]
        x = np.exp((np.log(y) + 2j * np.pi * turns) / self.power)
        return np.concatenate([np.ones((len(x), 1)), x], axis=1)


@dataclass(frozen=True, eq=False)
class ProductStart:
    """A `Start` with as many solutions as the multihomogeneous Bézout number."""

    system: System
    coefficients: Complex
    paths: int
    factors: tuple[_Factors, ...]

    def solutions(self, indices: Ints, care: int) -> Paths:
        return Paths(self.origins(indices), np.full(len(indices), Status.REGULAR, dtype=np.int64))

    def origins(self, indices: Ints) -> Complex:
        groups, digits = self._choices(np.asarray(indices, dtype=np.int64))
        parts = []
        for g, size in enumerate(self.system.groups):
            chosen, shape = groups == g, (len(groups), size - 1)
            equations = np.nonzero(chosen)[1].reshape(shape)
            parts.append(self.factors[g].solve(equations, digits[chosen].reshape(shape)))
        return self.system.normalised(np.concatenate(parts, axis=1))

    @cached_property
    def _ways(self) -> Ints:
        """[i, *left]: in how many ways equations i, i + 1, ... give left[g] forms to group g."""
        degrees = self.system.degrees
        ways = np.zeros((len(degrees) + 1, *self.system.groups), dtype=np.int64)
        ways[-1].flat[0] = 1
        for i in reversed(range(len(degrees))):
            for g, degree in enumerate(degrees[i]):
                np.moveaxis(ways[i], g, 0)[1:] += degree * np.moveaxis(ways[i + 1], g, 0)[:-1]
        return ways

    def _choices(self, indices: Ints) -> tuple[Ints, Ints]:
        """For each solution and equation: the group whose factor vanishes, and which root."""
        degrees = self.system.degrees
        if len(self.factors) == 1 and len(degrees):
            places = np.cumprod([1, *degrees[:0:-1, 0]])[::-1]
            digits = indices[:, None] // places % degrees[:, 0]
            return np.zeros_like(digits), digits
        groups = np.full((len(indices), len(degrees)), -1)
        digits = np.zeros_like(groups)
        rest = indices.copy()
        left = np.repeat(np.array(self.system.groups)[:, None] - 1, len(indices), axis=1)
        for i, row in enumerate(degrees):
            for g in np.flatnonzero(row):
                possible = (groups[:, i] < 0) & (left[g] > 0)
                after = left.copy()
                after[g] -= possible
                block = possible * row[g] * self._ways[i + 1][tuple(after)]
                taken = rest < block
                groups[taken, i] = g
                rest[taken], digits[taken, i] = np.divmod(rest[taken], row[g])
                rest -= block * ~taken
                left[g] -= taken
        return groups, digits


def product_start(system: System, rng: np.random.Generator) -> ProductStart:
    """A random product start system with the groups and degrees of a square system."""
    drawn = [_draw(system.degrees[:, g], size, rng) for g, size in enumerate(system.groups)]
    equations = [reduce(_outer, row) for row in zip(*(d[1] for d in drawn), strict=True)]
    start = System(tuple(support for support, _ in equations), system.groups)
    coefficients = np.concatenate([np.zeros(0, complex), *(c for _, c in equations)])
    return ProductStart(start, coefficients, system.bezout_number(), tuple(d[0] for d in drawn))


def _draw(degrees: Ints, size: int, rng: np.random.Generator) -> tuple[_Factors, list[_Polynomial]]:
    """One group's factor of every equation, as linear forms and expanded."""
    power = gcd(*degrees.tolist()) or 1
    counts = (degrees // power).tolist()
    forms = np.zeros((len(counts), max([1, *counts]), size), dtype=complex)
    # Binomials go to the highest degrees, where a product of dense forms has the most terms.
    involved = sorted((i for i, count in enumerate(counts) if count), key=lambda i: -counts[i])
    edges, angles = _binomials(len(involved), size, rng)
    binomials = dict(zip(involved, zip(edges, angles, strict=True), strict=False))
    scales = phases(rng, len(counts))
    expanded: list[_Polynomial] = []
    for i, count in enumerate(counts):
        if i in binomials:
            (a, b), angle = binomials[i]
            forms[i, :count, a] = 1
            forms[i, :count, b] = -np.exp(1j / count * (angle + 2 * np.pi * np.arange(count)))
            support = np.zeros((2, size), dtype=int)
            support[0, a] = support[1, b] = degrees[i]
            expanded.append((support, scales[i] * np.array([1, -np.exp(1j * angle)])))
        else:
            forms[i, :count] = phases(rng, count, size)
            support, coefficients = _expand(forms[i, :count])
            expanded.append((power * support, coefficients))
    return _Factors(power, forms), expanded


def _binomials(
    equations: int, size: int, rng: np.random.Generator
) -> tuple[list[tuple[int, int]], Real]:
    """The (a, b) and θ of as many factors x_a^D - e^(iθ) x_b^D as keep the solutions regular.

    Any size - 1 of the edges (a, b) must form a tree: so a star, one cycle, or on a projective
    line the same edge again and again.
    """
    if equations < size or size == 1:
        edges = [(j + 1, 0) for j in range(min(equations, size - 1))]
        return edges, 2 * np.pi * rng.random(len(edges))
    if size == 2:
        # Spread round the circle, so that no factor is small at a root of another.
        slots = rng.permutation(equations) + rng.random(equations) / 2
        return [(1, 0)] * equations, 2 * np.pi * (slots / equations + rng.random())
    # The angles add up to about π, so that the factor which closes the cycle is not small.
    angles = 2 * np.pi * rng.random(size)
    angles[-1] += np.pi + rng.uniform(-1, 1) - angles.sum()
    return [(j, (j + 1) % size) for j in range(size)], angles


def _expand(forms: Complex) -> _Polynomial:
    """The product of the linear forms (count, size), scaled to a largest coefficient of one."""
    size = forms.shape[1]
    support, coefficients = np.zeros((1, size), dtype=int), np.ones(1, dtype=complex)
    for form in forms:
        terms = (support[:, None] + np.eye(size, dtype=int)).reshape(-1, size)
        products = np.outer(coefficients, form).ravel()
        if len(support) == 1:
            support, coefficients = terms, products
            continue
        support, where = np.unique(terms, axis=0, return_inverse=True)
        coefficients = np.zeros(len(support), dtype=complex)
        np.add.at(coefficients, where.ravel(), products)
    return support, coefficients / np.abs(coefficients).max()


def _outer(first: _Polynomial, second: _Polynomial) -> _Polynomial:
    """The product of two polynomials in different variables."""
    (p, a), (q, b) = first, second
    support = np.hstack([np.repeat(p, len(q), axis=0), np.tile(q, (len(p), 1))])
    return support, np.outer(a, b).ravel()
