"""The graph Γ = {(y, w): w = g(y)} of the terms, and its points on linear spaces.

The linear part enters only through y = H(z) w, with H = -RᵀT⁻¹L: p linear equations. Every space
of that codimension meets Γ in the same number of points, its degree, which is 3^m for m cubes. So
one start solve serves the whole run, and the backend carries its points to any other space. Points
are projective, (h, y, w), in units in which H and g are both of size one.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pepv_hc._arrays import Complex, Real, gaussian
from pepv_hc._backends.seam import Backend
from pepv_hc._errors import TrackingError
from pepv_hc._family.low_rank import Terms
from pepv_hc._family.system import System
from pepv_hc._tracking.carry import follow
from pepv_hc._tracking.checkpoint import Arrays
from pepv_hc._tracking.points import SAME_POINT
from pepv_hc._tracking.runner import Runner
from pepv_hc._tracking.starts import start_solutions

# A point that is left out breaks the trace test by far more than this, and tracking by far less.
_TRACE_ERROR = 1e-7
_START_SOLVES = 3
# In the balancing, the weight of the entries of H outside its largest transversal.
_MINOR_WEIGHT = 0.03


@dataclass(frozen=True)
class Witness:
    """The points (count, 1 + p + q) of Γ on the space where the forms ``rows`` (p, ·) vanish."""

    rows: Complex
    points: Complex


@dataclass(frozen=True)
class _Carried:
    """The points on one space. They only serve as starts, so a lost path does no harm."""

    backend: Backend = field(compare=False)
    system: System
    start: Complex
    points: Complex

    def __call__(self, targets: Complex) -> Arrays:
        routes = (np.array([self.start, target]) for target in targets)
        paths = [self.backend.carry(self.system, route, self.points, 0) for route in routes]
        return (np.array([path.points[-1] for path in paths]),)


class Graph:
    """Γ with a witness set.

    Attributes
    ----------
    inputs, outputs
        The units of y and of w.
    terms
        In those units.
    generic
        On a random space.
    through_origin
        The points other than y = 0 on a random space through it, if g is not defined there; else
        the same as ``generic``.
    """

    def __init__(self, terms: Terms, transfer: Real, runner: Runner) -> None:
        """``transfer`` (p, q) is the typical size of H."""
        self.inputs, self.outputs = _units(terms, transfer)
        self.terms = terms.rescaled(self.inputs, self.outputs)
        self.system, self._constants = _equations(self.terms)
        self._runner = runner
        self.generic = self.through_origin = self._witness()
        origin = np.zeros((1, len(self.inputs)), complex)
        self.defined_at_origin = bool(terms.defined(origin, origin.real)[0])
        if not self.defined_at_origin and not terms.homogeneous:
            rows = self.random_rows()
            rows[:, 0] = 0
            self.through_origin = self._solved(rows)

    @property
    def degree(self) -> int:
        return len(self.generic.points)

    def random_rows(self) -> Complex:
        rows = gaussian(self._runner.rng, self.system.variables, len(self.inputs))
        return np.linalg.qr(rows)[0].T

    def rows_of(self, transfer: Complex) -> Complex:
        """The forms y - H w: (k, p, 1 + p + q), from H (k, p, q) in the user's units."""
        rows = np.zeros((len(transfer), len(self.inputs), self.system.variables), complex)
        rows[:, :, 1 : 1 + len(self.inputs)] = np.eye(len(self.inputs))
        rows[:, :, 1 + len(self.inputs) :] = -transfer * self.outputs / self.inputs[:, None]
        return rows

    def route(self, start: Complex, spaces: Complex) -> Complex:
        """The coefficient vectors of ``start`` (p, ·) and then of ``spaces`` (k, p, ·)."""
        rows = np.concatenate([start[None], spaces]).reshape(len(spaces) + 1, -1)
        constants = np.broadcast_to(self._constants, (len(rows), len(self._constants)))
        return np.concatenate([constants, rows], axis=1)

    @np.errstate(all="ignore")
    def inputs_on(self, spaces: Complex) -> Complex:
        """y (k, degree, p) of the points on each space, in the user's units. Some may be wrong."""
        if not len(spaces):
            return np.zeros((0, self.degree, len(self.inputs)), complex)
        runner, route = self._runner, self.route(self.generic.rows, orthonormal(spaces)[0] @ spaces)
        task = _Carried(runner.backend, self.system, route[0], self.generic.points)
        chunks = np.array_split(route[1:], min(len(spaces), len(spaces) * self.degree // 256 + 1))
        points = np.concatenate([p for (p,) in runner.map("sheets", task, chunks, len(chunks))])
        return self.inputs * points[..., 1 : 1 + len(self.inputs)] / points[..., :1]

    def _witness(self) -> Witness:
        for _ in range(_START_SOLVES):
            witness = self._solved(self.random_rows())
            if len(witness.points) == self.system.bezout_number() or self._is_whole(witness):
                return witness
        raise TrackingError(
            "the solutions that belong to the terms could not be told from those at infinity; "
            "rescale y so that the coefficients of each term are of one size"
        )

    def _solved(self, rows: Complex) -> Witness:
        coefficients = self.route(rows, rows[None])[0]
        points = start_solutions(self._runner, self.system, coefficients, toric=False).regular
        # The equations also vanish on parts of h = 0, and where a term is 0 / 0.
        points = points[abs(points[:, 0]) > SAME_POINT]
        y = points[:, 1 : 1 + len(rows)] / points[:, :1]
        errors = SAME_POINT / abs(points[:, :1]) * np.ones(y.shape)
        return Witness(rows, points[self.terms.defined(y, errors)])

    def _is_whole(self, witness: Witness) -> bool:
        """The trace test: the sum of all points, but of no subset, is linear in a shift."""
        if not len(witness.points):
            return False
        chart = self.random_rows()[0]
        spaces = np.array([witness.rows] * 2)
        spaces[:, 0] += np.array([[0.5], [1]]) * chart
        route = self.route(witness.rows, spaces)
        tracks = follow(self._runner, self.system, route, witness.points)
        affine = tracks / (tracks @ chart)[:, :, None]
        first, middle, last = affine.sum(axis=1)
        return bool(abs(first - 2 * middle + last).max() <= _TRACE_ERROR * abs(affine).max())


def orthonormal(spaces: Complex) -> tuple[Complex, Real]:
    """Matrices U that make the rows of each space orthonormal, and log det U.

    They vary smoothly with the space, and keep it well described at a pole of H.
    """
    vectors, values, _ = np.linalg.svd(spaces, full_matrices=False)
    return (vectors / values[:, None]) @ vectors.conj().swapaxes(1, 2), -np.log(values).sum(axis=1)


def _equations(terms: Terms) -> tuple[System, Complex]:
    """Denominator · w - numerator for each term, then p full linear forms."""
    q, p = len(terms.numerators), terms.exponents.shape[1]
    supports, coefficients = [], []
    for i, (above, below) in enumerate(zip(terms.numerators, terms.denominators, strict=True)):
        exponents = np.vstack([terms.exponents[below != 0], terms.exponents[above != 0]])
        outputs = np.zeros((len(exponents), q), int)
        outputs[: np.count_nonzero(below), i] = 1
        degrees = exponents.sum(axis=1) + outputs.sum(axis=1)
        supports.append(np.column_stack([degrees.max() - degrees, exponents, outputs]))
        row = np.concatenate([below[below != 0], -above[above != 0]])
        coefficients.append(row / np.linalg.norm(row))
    supports += [np.eye(1 + p + q, dtype=int)] * p
    return System(tuple(supports), (1 + p + q,)), np.concatenate(coefficients)


def _units(terms: Terms, transfer: Real) -> tuple[Real, Real]:
    """Least squares on the logarithms, for all coefficients of each equation to be of one size."""
    from scipy.optimize import linear_sum_assignment  # Slow to import.

    p, q = transfer.shape
    system, coefficients = _equations(terms)
    rows: list[Any] = []
    for support, places in zip(system.supports[:q], system.term_slices, strict=False):
        table = np.column_stack([support[:, 1:], np.log(abs(coefficients[places]))])
        rows += list(table - table.mean(axis=0))
    logs = np.log(np.maximum(transfer, np.finfo(float).tiny))
    weights = _MINOR_WEIGHT * (transfer > 0)
    transversal = linear_sum_assignment(-logs)
    weights[transversal] = transfer[transversal] > 0
    for (i, j), weight in np.ndenumerate(weights):
        rows.append(weight * np.r_[-np.eye(p)[i], np.eye(q)[j], logs[i, j]])
    table = np.array(rows)
    units = np.exp(np.linalg.lstsq(table[:, :-1], -table[:, -1], rcond=None)[0])
    return units[:p], units[p:]
