"""Eigenvalues of a projected problem H(z), their vectors, and the inverse of H beside them.

Values that are nearer than ``link`` are taken for one semisimple eigenvalue. Nothing here checks
that: a caller has the residuals of the full problem.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pepv_hc._arrays import Bools, Complex, Ints, lengths
from pepv_hc._family.matrices import Factors
from pepv_hc._pairs.clusters import clusters
from pepv_hc._pairs.linear.point import generic, orthonormal
from pepv_hc._projection.projection import Projection
from pepv_hc._projection.terms import times


@dataclass(frozen=True)
class Modes:
    """One row for each eigenvector. The rows of one eigenvalue are adjacent.

    Attributes
    ----------
    z : (N,)
    groups
        The rows of each eigenvalue.
    right, left : (N, size)
        Within a group the right vectors are orthonormal, and left H′ rightᵀ is the identity.
    beside
        For rows (len(i), size) and the i of their eigenvalues: a solution of H(z) c = row, where
        the row has no share along the left vectors.
    """

    z: Complex
    groups: list[Ints]
    right: Complex
    left: Complex
    beside: Callable[[Complex, Ints], Complex]


def _grouped(z: Complex, link: float) -> tuple[Any, Any, list[Any]]:
    """The order of the rows, the mean of the group of each, and the rows of each group."""
    groups = clusters(z, link)
    counts = [len(group) for group in groups]
    order = np.concatenate([np.zeros(0, int), *groups])
    means = np.repeat(np.array([z[group].mean() for group in groups], complex), counts)
    return order, means, np.split(np.arange(len(z)), np.cumsum(counts))[:-1]


@np.errstate(all="ignore")
def modes_at(projection: Projection, estimates: Complex, link: float) -> Modes:
    """By one step of inverse iteration, from accurate estimates, repeated by multiplicity."""
    terms, size = projection.terms, projection.basis.size
    _, z, groups = _grouped(estimates, link)
    values = terms.functions.values(z)
    slopes = terms.functions.derivatives(z, terms.radius)
    right, left = np.zeros((2, len(z), size), complex)
    factors: list[Factors] = []
    for rows in groups:
        factors += [Factors.regularised(projection.basis.combined(values[rows[0]]))] * len(rows)
        start, slope = (
            generic(size, len(rows)).real + 0j,
            projection.basis.combined(slopes[rows[0]]),
        )
        x, y = (orthonormal(factors[-1].solve(start, adjoint)) for adjoint in (False, True))
        right[rows] = x.T
        left[rows] = np.linalg.pinv(y.conj().T @ slope @ x, rtol=0) @ y.conj().T
    return Modes(z, groups, right, left, partial(_by_factors, factors, right, z))


def _by_factors(
    factors: list[Factors], right: Complex, z: Complex, rows: Complex, which: Ints
) -> Complex:
    solutions = np.empty(rows.shape, complex)
    for solution, row, i in zip(solutions, rows, which, strict=True):
        own, c = right[z == z[i]], factors[i].solve(row + 0j)
        solution[:] = c - (own.conj() @ c) @ own
    return solutions


@np.errstate(all="ignore")
def all_modes(projection: Projection, wanted: Callable[[Complex], Bools], link: float) -> Modes:
    """Those that are wanted of all that LAPACK finds in the linearisation of a polynomial H.

    With its eigenvalues θ = 1 / w, H⁻¹ is the sum of x yᵀ / (1 - w θ) over all of them.
    """
    recurrence, size, radius = projection.recurrence, projection.basis.size, projection.terms.radius
    matrix = np.kron(recurrence.carry, np.eye(size, dtype=projection.basis.vectors.dtype))
    matrix[:size] -= np.hstack(
        [projection.basis.combined(weights) for weights in recurrence.weights.T]
    )
    thetas, vectors = np.linalg.eig(matrix)
    x, y = vectors[:size].T + 0j, np.linalg.solve(vectors, np.eye(len(matrix), size)) + 0j
    every = projection.shift.z + radius / (thetas + 0j)
    chosen = np.flatnonzero(np.isfinite(every))
    chosen = chosen[wanted(every[chosen])]
    order, z, groups = _grouped(every[chosen], link)
    chosen = chosen[order]
    w = (z - projection.shift.z) / radius
    right, left = x[chosen], -radius * w[:, None] * y[chosen]
    gains = 1 / (1 - w[:, None] * thetas)
    norms = lengths(right)[:, None]
    right, left, gains[np.arange(len(z)), chosen] = right / norms, left * norms, 0
    for rows in (rows for rows in groups if len(rows) > 1):
        space, triangle = np.linalg.qr(right[rows].T)
        right[rows], left[rows] = space.T, triangle @ left[rows]
        gains[np.ix_(rows, chosen[rows])] = 0
    return Modes(z, groups, right, left, lambda rows, i: times(rows @ y.T * gains[i], x))
