"""The determinant of a matrix function M(z), on small discs.

Both tests show that on a disc it stays within `SECTOR` of one direction, and so is not zero.

In double precision, take triangular L and U and a permutation P with L P M(c) U near I at the
centre. On the disc, L P M(z) U = I + E with |E| ≤ B, by the mean value theorem. If B has the
Frobenius norm s < 1 after some diagonal similarity, then log det(I + E) = tr E - tr E²/2 + ...
is within s² / 2(1 - s) of tr E. The determinants of L, P and U are read off.

In extended precision, let f = det M be at most K in modulus on the disc of radius r/q about c.
By Cauchy's estimate, the polynomial p that interpolates f(c + r w) at the N-th roots of unity is
within 2 K q^N / (1 - q) of it for |w| ≤ 1. If one term of p exceeds all the others and that
error together, its degree is the number of zeros in the disc, by Rouché's theorem. A crude K costs
only a few more points, so this test is indifferent to cancellation.
"""

from dataclasses import dataclass
from math import ceil, log, prod

import numpy as np
from flint import acb, acb_mat, arb
from scipy.linalg import lu

from pepv_hc._arrays import Complex, Ints, Real
from pepv_hc._certify.discs import TINY, Discs, above
from pepv_hc._certify.effort import Effort
from pepv_hc._certify.expansion import Expansion, Z
from pepv_hc._certify.jets import NotProved
from pepv_hc._certify.krawczyk import PRECISION, ball
from pepv_hc._certify.polynomials import Polynomial
from pepv_hc._certify.tables import Table
from pepv_hc._family.pointwise import inverses
from pepv_hc._lazy import cached_property
from pepv_hc._precision import working_precision

# Less than a right angle, by far more than the rounding of a sum of phases.
SECTOR = 1.5
# A scaling need not be the best one, and these sweeps of Osborne's method come near it.
_SWEEPS = 6
# A determinant that cannot be told from zero with so many bits is taken to be zero.
_MOST_BITS = 2048
# A disc that needs more points than this is better divided.
_MOST_POINTS = 128


@dataclass(frozen=True, eq=False)
class Matrix:
    """Its entry (i, j) is ``entries[places[i, j]]``, a polynomial in z and its functions."""

    expansion: Expansion
    entries: list[Polynomial]
    places: Ints

    def __len__(self) -> int:
        return len(self.places)

    @cached_property
    def table(self) -> Table:
        return Table(self.expansion, self.entries)

    @cached_property
    def costs(self) -> tuple[float, float]:
        """Of one disc in double precision, and of one determinant on balls, as `Effort` counts."""
        n, trees = len(self), 6 * len(self.table.functions.forest.nodes)
        factors = sum(2 + len(monomial) for entry in self.entries for monomial in entry)
        in_doubles = 20 + 2 * trees + self.table.size / 20 + n**2 / 4 + n**3 / 300
        return in_doubles, 20 + trees + factors / 2 + n**2 / 2 + n**3 / 10

    def on_discs(self, z: Discs) -> Discs:
        """(k, n, n)."""
        return self.table.values(z[:, None])[:, self.places]

    def on_ball(self, z: acb) -> list[list[acb]]:
        """Raises NotProved unless the entries are analytic there."""
        functions, values = self.table.functions, {Z: z, **self.expansion.constants()}
        values.update(zip(functions.indices, (jet.value for jet in functions.at(z)), strict=True))
        monomials = {m for entry in self.entries for m in entry}
        products = {m: prod((values[k] for k in m), start=acb(1)) for m in monomials}
        entries = [sum((products[m] * c for m, c in e.items()), acb(0)) for e in self.entries]
        return [[entries[k] for k in row] for row in self.places.tolist()]


@dataclass(frozen=True)
class DirectionsInDoubles:
    """The first test, on rows (centre, radius).

    It returns the directions, with NaN where it fails; into how many pieces each disc should be
    divided for it to pass; and about how far the determinant itself turns on each.
    """

    matrix: Matrix

    @np.errstate(all="ignore")
    def __call__(self, discs: Complex) -> tuple[Real, Real, Real]:
        matrix, n, z = self.matrix, len(self.matrix), Discs(discs[:, 0], discs[:, 1].real)
        values = matrix.on_discs(Discs.exact(z.mid))
        slopes = matrix.table.jacobians(z[:, None])[..., 0] * Discs.exact(z.rad[:, None])
        left, right, directions = _preconditioners(values.mid)
        constant = left @ values @ right - Discs.exact(np.eye(n))
        linear = left @ slopes[:, matrix.places] @ right
        bounds = above(constant.upper() + linear.upper())
        balance, diagonal = _balance(bounds), (slice(None), *np.diag_indices(n))
        norm = _norm(bounds, balance)
        traces = [part[diagonal].sum(axis=1) for part in (constant, linear)]
        turn = traces[0].upper() + traces[1].upper() + norm**2 / (2 * (1 - norm))
        passed = (norm < 1) & (above(turn) < SECTOR)
        # The linear term shrinks with the radius, its error with the square, and rounding never.
        first, second = np.abs(traces[1].mid), _norm(linear.rad, balance) + traces[1].rad
        pieces = np.maximum(first + _norm(np.abs(linear.mid), balance), 2 * np.sqrt(second))
        rounded = _norm(constant.upper(), balance) + traces[0].upper() < 1 / 8
        return (
            np.where(passed, directions, np.nan),
            np.where(rounded, pieces, np.inf),
            np.where(rounded, first, 0),
        )


def _preconditioners(values: Complex) -> tuple[Discs, Discs, Real]:
    """L P and U, and the direction of 1 / det(L P U). Positive factors of the rows go into L."""
    sizes = np.abs(values).max(axis=2, keepdims=True)
    values = np.where(np.isfinite(values / sizes), values / sizes, 0)
    order, lower, upper = lu(values, p_indices=True, check_finite=False)
    lower, upper = np.tril(inverses(lower), -1) + np.eye(values.shape[1]), np.triu(inverses(upper))
    swaps = np.triu(order[:, :, None] > order[:, None, :]).sum(axis=(1, 2))
    directions = np.pi * (swaps % 2) - np.angle(np.diagonal(upper, axis1=1, axis2=2)).sum(axis=1)
    left = np.take_along_axis(lower, order[:, None, :], axis=2) * (1 / sizes.mT)
    return Discs.exact(left), Discs.exact(upper), directions


def _balance(bounds: Real) -> Real:
    """(k, n, n): the factors d_j / d_i of a diagonal similarity that makes the norm small."""
    d = np.ones((*bounds.shape[:2], 1))
    for _ in range(_SWEEPS):
        d *= np.sqrt((bounds @ d / d) / (bounds.mT @ (1 / d) * d)) ** 0.7
    return above(d.mT / d)


def _norm(bounds: Real, balance: Real) -> Real:
    terms = bounds.shape[1] ** 2
    return above(np.sqrt(above(((bounds * balance) ** 2).sum(axis=(1, 2)), terms)))


@dataclass(frozen=True)
class Interpolant:
    """det M(c + r w), over some positive number, is within ``error`` of this polynomial in w."""

    coefficients: Discs
    error: float

    def dominant(self) -> tuple[int, float]:
        """The degree of the largest term, and a bound on all else relative to it."""
        sizes = self.coefficients.upper()
        degree = int(np.argmax(sizes))
        rest = np.delete(sizes, degree).sum() + self.error + self.coefficients.rad[degree]
        lead = max(float(self.coefficients.lower()[degree]), TINY)
        return degree, float(above(above(rest, len(sizes)) / lead))


def interpolant(
    matrix: Matrix, center: complex, radius: float, accuracy: int, effort: Effort
) -> Interpolant | None:
    """To about ``accuracy`` bits; None if the disc is too large, or too near a singularity."""
    bits = PRECISION
    while bits <= _MOST_BITS:
        cost = matrix.costs[1] * bits / PRECISION
        with working_precision(bits):
            effort.spend(2 * cost)
            try:
                matrix.on_ball(ball(center, 4 * radius))
            except NotProved:
                return None
            sample = acb_mat(matrix.on_ball(ball(center) + radius)).det()
            if sample.abs_lower() > 2 ** (2 * accuracy) * sample.rad():
                size = sample.abs_lower()
                found = _fewest_points(matrix, center, radius, size, accuracy)
                if found is None:
                    return None
                count, error = found
                effort.spend(count * cost)
                turns = (acb(arb(2 * j) / count).exp_pi_i() for j in range(count))
                values = [acb_mat(matrix.on_ball(ball(center) + radius * w)).det() for w in turns]
                terms = Discs.of(term / (count * size) for term in acb.dft(values))
                return Interpolant(terms, float(Discs.of([acb(error / size)]).upper()[0]))
        bits *= 2
    raise NotProved(f"the determinant vanishes near z = {center:.6g}, and may do so for all z")


def _fewest_points(
    matrix: Matrix, center: complex, radius: float, size: arb, accuracy: int
) -> tuple[int, arb] | None:
    """N, and the error that goes with it, for the best of a few q. K is Hadamard's bound."""
    best, fewest = None, _MOST_POINTS
    for k in (2, 4, 8, 16, 32):
        try:
            rows = matrix.on_ball(ball(center, radius * 2**k))
        except NotProved:
            break
        squares = (sum((entry.abs_upper() ** 2 for entry in row), arb(0)) for row in rows)
        bound, q = prod(squares, start=arb(1)).upper().sqrt(), arb(2) ** -k
        points = (float((bound / size).log()) / log(2) + accuracy) / k
        if points < fewest:
            fewest = max(ceil(points), 1)
            best = fewest, 2 * bound * q**fewest / (1 - q)
        elif best is not None:
            break
    return best
