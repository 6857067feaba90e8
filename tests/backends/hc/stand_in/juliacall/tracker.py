"""A small path tracker in NumPy that shares no code with the package. For small systems only.

Points are rows of unit length, with a last coordinate that homogenises the affine system.
"""

from itertools import product

import numpy as np

REGULAR, SINGULAR, FAILED = range(3)


class Forms:
    def __init__(self, supports):
        self.degrees = [int(support.sum(axis=1).max()) for support in supports]
        pairs = zip(supports, self.degrees, strict=True)
        self.exponents = np.concatenate([np.c_[s, d - s.sum(axis=1)] for s, d in pairs])
        self.owner = np.repeat(np.eye(len(supports)), [len(s) for s in supports], axis=0)
        self.slopes = (self.owner[:, :, None] * self.exponents[:, None]).reshape(
            len(self.owner), -1
        )

    def linearised(self, x, coefficients, right):
        """The Jacobian, with a row that keeps steps orthogonal to x, and the values at `right`."""
        x = np.where(x == 0, 1e-100, x)
        monomials = np.exp(np.log(x) @ self.exponents.T)
        paths, size = x.shape
        jacobian = ((monomials * coefficients) @ self.slopes).reshape(paths, size - 1, size)
        values = np.zeros((paths, size, 1), dtype=complex)
        values[:, :-1, 0] = (monomials * right) @ self.owner
        return np.concatenate([jacobian / x[:, None], x.conj()[:, None]], axis=1), values

    def step(self, x, coefficients, right):
        matrix, values = self.linearised(x, coefficients, right)
        try:
            return -np.linalg.solve(matrix, values)[..., 0]
        except np.linalg.LinAlgError:
            return -(np.linalg.pinv(np.nan_to_num(matrix)) @ values)[..., 0]


def unit(x):
    return x / np.linalg.norm(x, axis=-1, keepdims=True)


@np.errstate(all="ignore")
def track(forms, start, target, x, longest=1.0):
    """From `start` at t = 1 to `target` at t = 0. Gives the points and the t that each reached."""
    x, t, size = unit(x), np.ones(len(x)), np.full(len(x), longest)
    slope = start - target
    for _ in range(2000):
        live = np.flatnonzero((t > 1e-11) & (size > 1e-7 * t))
        if not len(live):
            break
        y, here = x[live], t[live, None]
        h = np.where(size[live, None] > 0.99 * here, here, size[live, None])
        middle = y - h / 2 * forms.step(y, target + here * slope, slope)
        y = y - h * forms.step(middle, target + (here - h / 2) * slope, slope)
        there, moves = target + (here - h) * slope, []
        for _ in range(3):
            move = forms.step(y, there, there)
            y = unit(y + move)
            moves.append(np.linalg.norm(move, axis=1))
        good = (moves[0] < 0.02) & (moves[1] < 0.05 * moves[0] + 1e-11) & (moves[2] < 1e-9)
        x[live[good]], t[live[good]] = y[good], (here - h)[good, 0]
        size[live] = np.minimum(h[:, 0] * np.where(good, 1.6, 0.4), longest)
    return x, t


def finish(forms, start, target, x, longest=1.0):
    """Track, and judge the ends. Gives affine points and statuses."""
    x, t = track(forms, start, target, x, longest)
    status = np.where(t < 1e-5, SINGULAR, FAILED)
    matrix, _ = forms.linearised(x, target, target)
    matrix = unit(matrix + 1e-100)  # The library, too, scales the rows first.
    status[(t == 0) & (np.linalg.cond(matrix) < 1e10) & (abs(x[:, -1]) > 1e-10)] = REGULAR
    return x[:, :-1] / np.where(x[:, -1:] == 0, 1e-100, x[:, -1:]), status


def homogeneous(points):
    return np.c_[points, np.ones(len(points))]


def generic_solutions(supports, rng):
    """Random coefficients and their toric solutions, which number the mixed volume."""
    n = len(supports)
    degrees = Forms(supports).degrees
    joined, start, target = [], [], []
    for i, support in enumerate(supports):
        joined.append(np.r_[support, degrees[i] * np.eye(n, dtype=int)[[i]], np.zeros((1, n), int)])
        gamma = np.exp(2j * np.pi * rng.random())
        start.append(np.r_[np.zeros(len(support)), gamma, -gamma])
        target.append(np.r_[np.exp(2j * np.pi * rng.random(len(support))), 0, 0])
    roots = np.array(list(product(*(np.exp(2j * np.pi * np.arange(d) / d) for d in degrees))))
    points, status = finish(
        Forms(joined), np.concatenate(start), np.concatenate(target), homogeneous(roots), 0.1
    )
    toric = (status == REGULAR) & (abs(unit(homogeneous(points))).min(axis=1) > 1e-8)
    return np.concatenate([part[:-2] for part in target]), points[toric]
