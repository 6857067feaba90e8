"""The homotopy from a perturbed projected problem to the true one, in the form that `_ends` reads.

The unknowns are (η, y, w, h) and (a, b), with ξ = Q η / h, w = g(y) and z = center + unit · a / b.
The functions of z are replaced by their Taylor polynomials on a disc. The endgame measures errors
term by term, while the projected matrices are known only in norm. A random unitary Q makes the two
measures agree, since it leaves no coordinate of η small.

If ξ and -ξ make one pair, the equations hold only even powers of h. Then u = h² / η_0 is the
unknown in its place, so that the two are one point and one path.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from flint import acb

from pepv_hc._arrays import Bools, Complex, Ints, Real, gaussian, phases
from pepv_hc._ends.exact import DOUBLE_DIGITS, ExactSystem, Model
from pepv_hc._ends.homotopy import Homotopy
from pepv_hc._ends.taylor import Series, taylor_series
from pepv_hc._ends.verdicts import Limits, Verdict, Watched
from pepv_hc._family.system import System
from pepv_hc._routes.low_rank.reduced import Reduced
from pepv_hc._tracking.points import generic_numbers

# The terms of a Taylor polynomial may exceed its function by this factor, which costs as much
# accuracy. A disc on which they cancel more is divided.
_MOST_CANCELLATION = 100
# In half-widths of a square, the radius of its disc, which leaves the paths room to move.
_DISC = 2.0

# The exponents (terms, variables) and the coefficients (terms,) of one equation.
_Row = tuple[Ints, Complex]


class _RoundedSystem(ExactSystem):
    def depth(self, log_sizes: Real | None = None) -> int:
        """The coefficients have no digits beyond those of a double."""
        return DOUBLE_DIGITS


@dataclass(frozen=True, eq=False)
class _RoundedHomotopy(Homotopy):
    """In any precision, the error of an equation includes the relative error of its data."""

    accuracy: float = 0.0

    def model(self, digits: int | None = None) -> Model:
        model = super().model(digits)
        return model._replace(noise=model.noise + self.accuracy)


def covering_series(
    model: Reduced,
    z: Complex,
    center: complex,
    half_width: float,
    rng: np.random.Generator,
    divisions: int = 4,
) -> Iterator[Series]:
    """Taylor polynomials on discs that cover those z which lie in a square.

    A square is quartered, at most ``divisions`` times, if its disc comes near a singularity.
    """
    if not (np.maximum(abs((z - center).real), abs((z - center).imag)) <= half_width).any():
        return
    # The centre is moved at random, since the local variable must not vanish at the end of a path.
    moved = center + half_width / 4 * phases(rng, 1)[0]
    series = taylor_series(model.functions, moved, _DISC * half_width, DOUBLE_DIGITS)
    if series is not None and _keeps_accuracy(model, series):
        yield series
    elif divisions:
        for corner in (1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j):
            quarter = center + corner * half_width / 2
            yield from covering_series(model, z, quarter, half_width / 2, rng, divisions - 1)


def _keeps_accuracy(model: Reduced, series: Series) -> bool:
    rim = series.center + series.unit * generic_numbers(16)
    lengths = np.linalg.norm(model.matrices, axis=(1, 2))
    terms = abs(_coefficients(series)).sum(axis=0) @ lengths
    return bool(terms <= _MOST_CANCELLATION * (model.weights(rim) @ lengths).min())


def _coefficients(series: Series) -> Complex:
    """(powers, functions), rounded."""
    table = np.zeros((max(map(len, series.polynomials)), len(series.polynomials)), complex)
    for column, polynomial in zip(table.T, series.polynomials, strict=True):
        column[: len(polynomial)] = [complex(c) for c in polynomial.coeffs()]
    return table


class PolynomialForm:
    """The ``homotopy`` F + t G, which is the ``model`` at t = 0 and ``nearby`` at the given t.

    Attributes
    ----------
    watched
        The forms b and h, which vanish at infinity; the denominators; and z · b.
    """

    def __init__(
        self, model: Reduced, nearby: Reduced, t: float, series: Series, rng: np.random.Generator
    ) -> None:
        self._model, self._series, k = model, series, model.size
        self._rotation = np.linalg.qr(gaussian(rng, k, k))[0]
        # A term that is zero gets no unknown, since the tracker works with logarithms.
        self._nonzero = model.terms.numerators.any(axis=1)
        sizes = [k, model.right.shape[1], int(self._nonzero.sum()), 1, 1, 1]
        self._groups = (sum(sizes) - 2, 2)
        self._unknowns = np.split(np.eye(sum(sizes), dtype=int), np.cumsum(sizes)[:-1])
        self._taylor = _coefficients(series)

        rows = self._equations(model)
        target = self._system(rows)
        moved = np.concatenate([coefficients for _, coefficients in self._equations(nearby)])
        direction = np.asarray((moved - target.coefficients) / t, complex)
        self.homotopy = _RoundedHomotopy(target, direction, self._accuracy())
        self.watched = self._watched()

    def coordinates(self, points: Complex) -> Complex:
        """Of points (ξ, y, z), with the last coordinate of each group one."""
        xi, y, z = self._model.parts(points)
        eta, ones = xi @ self._rotation.conj(), np.ones(len(z))
        if self._model.norm is None:
            eta, y = eta / eta[:, :1], y / eta[:, :1]
        w = self._model.terms.values(y)[:, self._nonzero]
        first = np.hstack([eta, y, w]) * (eta[:, :1] if self._model.mirrored else 1)
        return np.column_stack([first, ones, self._local(z), ones])

    def points(self, coordinates: Complex) -> Complex:
        """The points (ξ, y, z) that have these coordinates."""
        k, p = self._model.right.shape
        affine = coordinates[:, : k + p] / self._divisors(coordinates)
        z = self._series.center + self._series.unit * coordinates[:, -2] / coordinates[:, -1]
        return np.column_stack([affine[:, :k] @ self._rotation.T, affine[:, k:], z])

    def error_bounds(self, limits: Limits) -> Real:
        """For each coordinate of the `points` of finite limits."""
        k, p = self._model.right.shape
        sizes, errors = abs(limits.points), limits.errors
        relative = (errors[:, [0, -3]] / sizes[:, [0, -3]]).max(axis=1, keepdims=True)
        affine = errors[:, : k + p] + relative * sizes[:, : k + p]
        affine /= abs(self._divisors(limits.points))
        of_xi = np.linalg.norm(affine[:, :k], axis=1, keepdims=True) * np.ones(k)
        return np.column_stack([of_xi, affine[:, k:], limits.eigenvalues()[1]])

    def holds(self, z: Complex) -> Bools:
        """Which z are in the disc, where the Taylor polynomials stand for the functions."""
        return abs(self._local(z)) <= 1

    def _divisors(self, coordinates: Complex) -> Complex:
        """The value of h; or if ξ has a free factor, the number that makes it a unit vector."""
        if self._model.norm is None:
            return np.linalg.norm(coordinates[:, : self._model.size], axis=1, keepdims=True) + 0j
        last = coordinates[:, -3:-2]
        return np.sqrt(last * coordinates[:, :1]) if self._model.mirrored else last

    def _local(self, z: Complex) -> Complex:
        return (z - self._series.center) / self._series.unit

    def _accuracy(self) -> float:
        """That of the model, relative to the terms that are left once T is expanded on the disc."""
        model, noise = self._model, self._series.noise
        errors = model.accuracy * abs(self._taylor).sum(axis=0) + (0 if noise is None else noise)
        expanded = np.tensordot(self._taylor, model.matrices, 1)
        lengths = np.linalg.norm(model.matrices, axis=(1, 2))
        return float(errors @ lengths / np.linalg.norm(expanded, axis=(1, 2)).sum())

    def _equations(self, model: Reduced) -> list[_Row]:
        eta, y, w, h, a, b = self._unknowns
        rotation, degree = self._rotation, len(self._taylor) - 1
        # The equations are rotated too, so that each is known as well as its own terms.
        matrices = rotation.conj().T @ np.tensordot(self._taylor, model.matrices, 1) @ rotation
        left = rotation.conj().T @ model.left[:, self._nonzero]
        powers = [eta + j * a + (degree - j) * b for j in range(degree + 1)]
        support = np.vstack([*powers, w + degree * b])
        rows = [(support, row) for row in np.hstack([*matrices, left])]
        for unknown, column in zip(y, model.right.T @ rotation, strict=True):
            rows.append((np.vstack([eta, unknown]), np.append(column, -1)))

        terms, monomials = model.terms, model.terms.exponents @ y
        ratios = terms.numerators[self._nonzero], terms.denominators[self._nonzero]
        for unknown, above, below in zip(w, *ratios, strict=True):
            support = np.vstack([monomials[below != 0] + unknown, monomials[above != 0]])
            coefficients = np.append(below[below != 0], -above[above != 0])
            rows.append((self._homogenised(support), coefficients))

        if model.norm is None:
            return [*rows, (np.vstack([eta[0], h]), np.array([1, -1], complex))]
        i, j = np.triu_indices(model.size)
        mass = (rotation.T @ model.mass @ rotation)[i, j] * np.where(i == j, 1, 2)
        support = self._homogenised(np.vstack([eta[i] + eta[j], 0 * h]))
        return [*rows, (support, np.append(mass, -(model.norm**2)))]

    def _watched(self) -> Watched:
        (_, y, _, h, a, b), terms = self._unknowns, self._model.terms
        divisors = [
            (self._homogenised(terms.exponents[below != 0] @ y), below[below != 0])
            for below in terms.denominators
        ]
        one = np.ones(1, complex)
        z = np.vstack([a, b]), np.array([self._series.unit, self._series.center], complex)
        exclusions = (Verdict.INFINITE,) * 2 + (Verdict.DENOMINATOR,) * len(divisors)
        return Watched(self._system([(b, one), (h, one), *divisors, z]), exclusions)

    def _homogenised(self, support: Ints) -> Ints:
        eta, _, _, last, _, _ = self._unknowns
        degrees = support.sum(axis=1, keepdims=True)
        powers = degrees.max() - degrees
        return support + (powers // 2 * (eta[0] + last) if self._model.mirrored else powers * last)

    def _system(self, rows: list[_Row]) -> ExactSystem:
        system = System(tuple(support for support, _ in rows), self._groups)
        coefficients = np.concatenate([row for _, row in rows]).astype(complex)
        return _RoundedSystem(
            system, coefficients, lambda: list(map(acb, coefficients.tolist())), int
        )
