"""Paths of affine systems for the stand-in, with ends labelled as by HomotopyContinuation.jl."""

import numpy as np

from juliacall import kernels

REGULAR, SINGULAR, FAILED = range(3)


def phases(rng, *shape):
    return np.exp(2j * np.pi * rng.random(shape))


class Forms:
    """An affine system, made homogeneous in each group of variables by one more at the end.

    The variables of a linear equation with a constant, such as a chart, are taken as a group.
    """

    def __init__(self, supports):
        self.n = len(supports)
        self.exponents = np.concatenate(supports)
        self.rows = np.repeat(np.arange(self.n), [len(support) for support in supports])
        self.owner = np.eye(self.n)[self.rows]
        labels = np.zeros(self.n, int)
        for i, support in reversed(list(enumerate(supports, start=1))):
            used = support.any(axis=0)
            if set(support.sum(axis=1)) == {0, 1} and not labels[used].any():
                labels[used] = i
        self.groups = np.unique(labels, return_inverse=True)[1]
        self.members = np.eye(self.groups.max() + 1, dtype=int)[self.groups]
        self.degrees = np.array([(support @ self.members).max(axis=0) for support in supports])
        powers = np.c_[self.exponents, self.degrees[self.rows] - self.exponents @ self.members]
        factors = np.full((len(powers), powers.sum(axis=1).max()), -1)
        for row, power in zip(factors, powers, strict=True):
            row[: power.sum()] = np.repeat(np.arange(len(power)), power)
        self.arrays = self.rows, factors, np.r_[self.groups, np.arange(self.members.shape[1])]

    def homogeneous(self, points):
        return np.c_[points, np.ones((len(points), self.members.shape[1]))]

    def affine(self, x):
        return x[:, : self.n] / x[:, self.n + self.groups]

    @np.errstate(all="ignore")
    def track(self, start, target, x, longest, products=None):
        """From `start` at t = 1 to `target` at t = 0. Gives the points and the t of each."""
        if len(x) * len(self.rows) > 20:
            kernels.compile_all()
        x, t = np.array(x, complex, order="C"), np.ones(len(x))
        products = products or (self.rows[:0], x[:0])
        homotopy = np.array(target), start - target, *products
        kernels.track_all(self.arrays, homotopy, x, float(longest), t)
        return x, t

    def linearised(self, coefficients, points):
        """The values and the Jacobians at affine points."""
        points = np.where(points == 0, 1e-60, points)
        terms = coefficients * np.exp(np.log(points) @ self.exponents.T)
        slopes = [terms[:, self.rows == i] @ self.exponents[self.rows == i] for i in range(self.n)]
        return terms @ self.owner, np.stack(slopes, axis=1) / points[:, None]


@np.errstate(all="ignore")
def condition_numbers(jacobians, weights, scaling_threshold):
    """With rows scaled as in the library's `skeel_row_scaling!`.

    It leaves a row alone if the row's binary exponent is below the threshold plus the size of the
    largest row: that size itself, not its exponent.
    """
    jacobians = np.nan_to_num(jacobians * weights[:, None], posinf=0, neginf=0)
    sizes = abs(jacobians).sum(axis=2, keepdims=True)
    exponents = np.frexp(sizes)[1]
    alone = exponents < scaling_threshold + sizes.max(axis=1, keepdims=True)
    return np.linalg.cond(jacobians * np.where(alone, 1, 0.5**exponents), np.inf).real


@np.errstate(all="ignore")
def labelled(forms, target, x, t, scaling_threshold):
    """Affine points and statuses, by the library's weights and its `sing_cond`."""
    points = forms.affine(x)
    weights = np.maximum(abs(points), 1e-4 * abs(points).max(axis=1, keepdims=True)).clip(1e-6)
    conditions = condition_numbers(forms.linearised(target, points)[1], weights, scaling_threshold)
    status = np.select([(t == 0) & (conditions < 1e14), t < 1e-5], [REGULAR, SINGULAR], FAILED)
    return points, status
