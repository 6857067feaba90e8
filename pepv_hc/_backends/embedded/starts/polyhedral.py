"""Start systems with random coefficients on the target's Newton polytopes (Huber and Sturmfels).

The cells live in the chart where the first variable of each group is 1.
"""

from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import EPS, Complex, Ints, Real, phases
from pepv_hc._backends.embedded.starts.binomial import MAX_DETERMINANT, binomial_logarithms
from pepv_hc._backends.embedded.starts.cells import Cells, mixed_cells
from pepv_hc._backends.embedded.starts.points import sparse_points
from pepv_hc._backends.embedded.starts.toric import Terms, Work, follow
from pepv_hc._backends.seam import Paths, Status
from pepv_hc._errors import TooLargeError
from pepv_hc._family.system import System

# For each level of care, the relative error that a step aims at. The predictor has order four, so
# each level about halves the steps.
_AIMS = (3e-2, 2e-3, 1e-4)


@dataclass(frozen=True, eq=False)
class PolyhedralStart:
    """A `Start` with as many solutions as the mixed volume, numbered cell by cell."""

    system: System
    coefficients: Complex
    paths: int
    cells: Cells

    def solutions(self, indices: Ints, care: int) -> Paths:
        cells = self.cells
        if cells.volumes.max(initial=0) > MAX_DETERMINANT:
            raise TooLargeError(f"{self.paths} paths are too many to track; lower the degrees")
        ends = np.cumsum(cells.volumes)
        owners = np.searchsorted(ends, indices, side="right")
        pairs, volumes = cells.pairs[owners], cells.volumes[owners]
        first, second = pairs[..., 0], pairs[..., 1]
        edges = cells.points[second] - cells.points[first]
        angles = np.angle(-self.coefficients[first] / self.coefficients[second])
        numbers = np.asarray(indices, dtype=np.int64) - ends[owners] + volumes
        z = np.ascontiguousarray(binomial_logarithms(edges, volumes, angles, numbers))

        terms, n = cells.points.shape
        arrived = np.empty(len(z), dtype=bool)
        follow(
            Terms(sparse_points(cells.points), cells.offsets.copy(), self.coefficients.copy()),
            _slacks(cells, edges, first, second),
            z,
            _AIMS[care],
            Work(
                np.empty((n, n + 2), complex),
                np.empty(n, complex),
                np.empty(terms),
                np.empty((4, n), complex),
            ),
            arrived,
        )
        z[~arrived] = 0
        return Paths(self._points(z), np.where(arrived, Status.REGULAR, Status.FAILED))

    def _points(self, z: Complex) -> Complex:
        logarithms = np.zeros((len(z), self.system.variables), dtype=complex)
        logarithms[:, _chart(self.system)] = z
        for group in self.system.group_slices:
            logarithms[:, group] -= logarithms[:, group].real.max(axis=1, keepdims=True)
        return self.system.normalised(np.exp(logarithms))


def polyhedral_start(system: System, rng: np.random.Generator) -> PolyhedralStart:
    """A random start system for a square system of at least one equation."""
    chart = _chart(system)
    cells = mixed_cells([support[:, chart] for support in system.supports])
    exponents = np.zeros((len(cells.points), system.variables), dtype=int)
    exponents[:, chart] = cells.points
    degrees = np.repeat(system.degrees, np.diff(cells.offsets), axis=0)
    for g, group in enumerate(system.group_slices):
        exponents[:, group.start] = degrees[:, g] - exponents[:, group].sum(axis=1)
    start = System(tuple(np.split(exponents, cells.offsets[1:-1])), system.groups)
    return PolyhedralStart(start, phases(rng, len(exponents)), cells.volume, cells)


def _chart(system: System) -> Ints:
    """The variables that are not the first of their group."""
    return np.delete(np.arange(system.variables), [group.start for group in system.group_slices])


def _slacks(cells: Cells, edges: Ints, first: Ints, second: Ints) -> Real:
    """(paths, terms): how far each lifted point lies above a path's cell, the farthest being 1."""
    normals = np.linalg.solve(edges, (cells.weights[first] - cells.weights[second])[..., None])
    heights: Real = (cells.points.astype(float) @ normals)[..., 0] + cells.weights.astype(float)
    rows = np.arange(len(edges))[:, None]
    slacks = heights - np.repeat(heights[rows, first], np.diff(cells.offsets), axis=1)
    # A system of binomials has no slack to divide by.
    slacks /= np.maximum(slacks.max(axis=1, keepdims=True), 1)
    # Off the cell the exact slacks are positive, whatever rounding has made of them.
    slacks = np.maximum(slacks, EPS, order="C")
    slacks[rows, first] = slacks[rows, second] = 0
    return slacks
