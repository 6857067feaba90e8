"""The graph Γ = {(y, w): w = g(y)} of the terms, and its points on linear spaces.

The linear part enters only through y = H(z) w, with H = -RᵀT⁻¹L: p linear equations. Every space
of that codimension meets Γ in the same number of points, its degree, which is 3^m for m cubes. So
one start solve serves the whole run, and the backend carries its points to any other space. Points
are projective, (h, y, w), in units in which H and g are both of size one.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pepv_hc._arrays import Complex, Real
from pepv_hc._backends.seam import Backend
from pepv_hc._family.low_rank import Terms
from pepv_hc._family.system import System
from pepv_hc._routes.low_rank.witness import Slicer
from pepv_hc._tracking.checkpoint import Arrays
from pepv_hc._tracking.runner import Runner

# In the balancing, the weight of the entries of H outside its largest transversal.
_MINOR_WEIGHT = 0.03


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
        self.slicer = Slicer(self.terms, *_equations(self.terms), runner)
        self.system, self._runner = self.slicer.system, runner
        self.generic = self.through_origin = self.slicer.generic()
        origin = np.zeros((1, len(self.inputs)), complex)
        self.defined_at_origin = bool(terms.defined(origin, origin.real)[0])
        if not self.defined_at_origin and not terms.homogeneous:
            self.through_origin = self.slicer.through_origin(self.generic)

    @property
    def degree(self) -> int:
        return len(self.generic.points)

    def rows_of(self, transfer: Complex) -> Complex:
        """The forms y - H w: (k, p, 1 + p + q), from H (k, p, q) in the user's units."""
        rows = np.zeros((len(transfer), len(self.inputs), self.system.variables), complex)
        rows[:, :, 1 : 1 + len(self.inputs)] = np.eye(len(self.inputs))
        rows[:, :, 1 + len(self.inputs) :] = -transfer * self.outputs / self.inputs[:, None]
        return rows

    @np.errstate(all="ignore")
    def inputs_on(self, spaces: Complex) -> Complex:
        """y (k, degree, p) of the points on each space, in the user's units. Some may be wrong."""
        if not len(spaces):
            return np.zeros((0, self.degree, len(self.inputs)), complex)
        runner = self._runner
        route = self.slicer.route(self.generic.rows, orthonormal(spaces)[0] @ spaces)
        task = _Carried(runner.backend, self.system, route[0], self.generic.points)
        chunks = np.array_split(route[1:], min(len(spaces), len(spaces) * self.degree // 256 + 1))
        points = np.concatenate([p for (p,) in runner.map("sheets", task, chunks, len(chunks))])
        return self.inputs * points[..., 1 : 1 + len(self.inputs)] / points[..., :1]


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
