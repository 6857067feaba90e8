"""Start systems on the target's Newton polytopes, solved from mixed cells (Huber and Sturmfels).

Each cell gives a binomial system, and the polyhedral homotopy carries its solutions to the start
system, which has as many as the mixed volume. Its coefficients need only be generic. So they are
the target's own, each changed by a tiny random share: then one homotopy does all the work, in
logarithms, and what is left of a path is a Newton step unless it ends at a singular point.

The cells live in the chart where one variable of each group is 1.
"""

from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import EPS, Bools, Complex, Ints, Real, phases
from pepv_hc._backends.embedded.segment import empty_lanes
from pepv_hc._backends.embedded.starts.binomial import MAX_DETERMINANT, binomial_logarithms
from pepv_hc._backends.embedded.starts.cells import Cells, mixed_cells
from pepv_hc._backends.embedded.starts.points import sparse_points
from pepv_hc._backends.embedded.starts.toric import Terms, empty_work, follow
from pepv_hc._backends.embedded.steps import CONTROLS, StepControl
from pepv_hc._backends.seam import Paths, Status, Watcher
from pepv_hc._errors import TooLargeError
from pepv_hc._family.system import System
from pepv_hc._lazy import cached_property

# The share by which the target's coefficients are changed. Condition numbers grow to its inverse
# where the target is singular, and that must leave Newton's steps above their noise.
NEARBY = 1e-5
# A term costs several times more in logarithms than on a straight line. With this many terms for
# each that shapes the polytopes, it is quicker to start from those alone, with random coefficients.
_MOST_TERMS = 4
# A term comes in over about three units of v, so no step of one unit can pass over it.
_CONTROLS = tuple(
    StepControl(*aims, noise=NEARBY / 100) for aims in [(0.06, 0.08), (0.01, 4e-3), (1e-3, 2e-4)]
)
# A path begins where the terms off its cell are this many e-folds below those on it.
_NEGLIGIBLE = 20.0


@dataclass(frozen=True, eq=False)
class PolyhedralStart:
    """A `Start` with as many solutions as the mixed volume, numbered cell by cell.

    Attributes
    ----------
    nearby
        Whether this is the target but for the share `NEARBY`.
    chart
        The variables that are not set to one.
    rows
        The term of ``system`` that each point of ``cells`` is.
    direction
        Of the ray along which the homotopy's parameter comes in.
    """

    system: System
    coefficients: Complex
    paths: int
    nearby: bool
    cells: Cells
    chart: Ints
    rows: Ints
    direction: complex

    def solutions(self, indices: Ints, care: int) -> Paths:
        z, arrived = self.logarithms(indices, care)
        return Paths(self.points(z), np.where(arrived, Status.REGULAR, Status.FAILED))

    def origins(self, indices: Ints) -> Complex:
        return self.points(1j * self._binomial_solutions(indices)[0].imag)

    def logarithms(self, indices: Ints, care: int) -> tuple[Complex, Bools]:
        """Of these solutions, in the chart; and which were reached."""
        z, edges, first, second = self._binomial_solutions(indices)
        terms, exponents = self._terms, self.system.exponents[:, self.chart]
        paths, weights = np.arange(len(z))[:, None], self._weights

        def above_the_cell(normals: Real, offsets: Real) -> Real:
            heights = (exponents.astype(float) @ normals)[..., 0] + offsets
            return heights - self.system.per_term(heights[paths, first])

        drops = (weights[first] - weights[second])[..., None]
        slacks = above_the_cell(np.linalg.solve(edges, drops), weights)
        # A system of binomials has no slack to divide by.
        slacks /= np.maximum(slacks.max(axis=1, keepdims=True), 1)
        # Off the cell the exact slacks are positive, whatever rounding has made of them.
        slacks = np.maximum(slacks, EPS, order="C")
        entries = (above_the_cell(z.real[..., None], terms.logarithms.real) + _NEGLIGIBLE) / slacks
        for values in (slacks, entries):
            values[paths, first] = values[paths, second] = 0
        return z, self._follow(terms, slacks, z, np.log1p(entries.max(axis=1)), _CONTROLS[care])

    def corrected(self, z: Complex, coefficients: Complex) -> tuple[Complex, Bools]:
        """Newton's method at other coefficients; and where it contracts from its first step on."""
        z, terms = z.copy(), self._terms._replace(logarithms=_logarithms(coefficients))
        return z, self._follow(terms, np.zeros((len(z), 0)), z, np.zeros(len(z)), CONTROLS[0])

    def points(self, z: Complex) -> Complex:
        """Unit points, from their logarithms in the chart."""
        logarithms = np.zeros((len(z), self.system.variables), dtype=complex)
        logarithms[:, self.chart] = z
        for group in self.system.group_slices:
            logarithms[:, group] -= logarithms[:, group].real.max(axis=1, keepdims=True)
        return self.system.normalised(np.exp(logarithms))

    def _binomial_solutions(self, indices: Ints) -> tuple[Complex, Ints, Ints, Ints]:
        """The logarithms at which these paths begin, their cells' edges, and the edges' ends."""
        cells, terms = self.cells, self._terms
        if cells.volumes.max(initial=0) > MAX_DETERMINANT:
            raise TooLargeError(f"{self.paths} paths are too many to track; lower the degrees")
        ends = np.cumsum(cells.volumes)
        owners = np.searchsorted(ends, indices, side="right")
        pairs, volumes = self.rows[cells.pairs[owners]], cells.volumes[owners]
        first, second = pairs[..., 0], pairs[..., 1]
        exponents = self.system.exponents[:, self.chart]
        edges = exponents[second] - exponents[first]
        ratios = terms.logarithms[first] - terms.logarithms[second] + 1j * np.pi
        numbers = np.asarray(indices, dtype=np.int64) - ends[owners] + volumes
        z = np.ascontiguousarray(binomial_logarithms(edges, volumes, ratios, numbers))
        return z, edges, first, second

    def _follow(
        self, terms: Terms, slacks: Real, z: Complex, v: Real, control: StepControl
    ) -> Bools:
        n = len(self.chart)
        work = empty_work(len(terms.logarithms), n)
        follow(terms, slacks, empty_lanes(n), work, control, z, v)
        return v == 0

    @cached_property
    def _terms(self) -> Terms:
        exponents, starts = self.system.exponents[:, self.chart], self.system.offsets[:-1]
        points = sparse_points(exponents)
        spreads = np.maximum.reduceat(exponents, starts) - np.minimum.reduceat(exponents, starts)
        return Terms(
            points,
            self.system.offsets.astype(np.int64),
            points.values.astype(float),
            spreads.max(axis=0).astype(float),
            _logarithms(self.coefficients),
            np.array([self.direction]),
        )

    @cached_property
    def _weights(self) -> Real:
        """A term inside its polytope is lifted above all the others, and so is in no cell."""
        weights = np.full(len(self.coefficients), 1.0 + self.cells.weights.max())
        weights[self.rows] = self.cells.weights
        return weights


def cells_of(system: System, watcher: Watcher | None = None) -> tuple[Cells, Ints]:
    """The mixed cells of a square system of at least one equation, and their chart.

    The variable that is set to one is that with the highest powers, which leaves the lowest degrees
    to the search and the fewest factors to the tracker.
    """
    totals = system.exponents.sum(axis=0)
    ones = [group.start + np.argmax(totals[group]) for group in system.group_slices]
    chart = np.delete(np.arange(system.variables), ones)
    return mixed_cells([support[:, chart] for support in system.supports], watcher), chart


def polyhedral_start(
    system: System, rng: np.random.Generator, target: Complex | None = None
) -> PolyhedralStart:
    """A random start system; near the coefficients ``target``, if there are any and that pays."""
    cells, chart = cells_of(system)
    # Steeper rays wind the paths; flatter ones pass near the singular points of real systems.
    direction = complex(1, rng.choice([-1, 1]) * rng.uniform(0.3, 0.6))
    rows, size = cells.rows, len(cells.rows)
    if target is None or len(target) > _MOST_TERMS * size:
        outer = System(tuple(np.split(system.exponents[rows], cells.offsets[1:-1])), system.groups)
        return PolyhedralStart(
            outer, phases(rng, size), cells.volume, False, cells, chart, np.arange(size), direction
        )
    # A coefficient that is zero is changed as much as the smallest of its row.
    moduli = np.abs(target)
    least = np.minimum.reduceat(np.where(moduli > 0, moduli, 1), system.offsets[:-1])
    changes = NEARBY * np.maximum(moduli, system.per_term(least)) * phases(rng, len(target))
    return PolyhedralStart(
        system, target + changes, cells.volume, True, cells, chart, rows, direction
    )


def _logarithms(coefficients: Complex) -> Complex:
    return np.log(np.where(coefficients == 0, np.finfo(float).tiny, coefficients))
