"""All points that the graph of the terms has on one linear space.

The equations of the graph also vanish on parts of h = 0 and where a term is 0 / 0, so a start solve
has paths that end there, at singular points. If all paths end on the graph, Bézout's number shows
that none is missing. Otherwise the graph is irreducible, being the image of the space of y, so
moving the linear space round loops takes any of its points to all others. That goes on until the
trace test is passed: the sum of all points, but of no subset, is linear in a parallel shift.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import Complex, gaussian
from pepv_hc._backends.seam import Paths, Status
from pepv_hc._errors import TrackingError
from pepv_hc._family.low_rank import Terms
from pepv_hc._family.system import System
from pepv_hc._options import require_affordable
from pepv_hc._tracking.audit import Audit, require_shape
from pepv_hc._tracking.carry import follow
from pepv_hc._tracking.points import SAME_POINT, distinct
from pepv_hc._tracking.runner import Runner

# A point that is left out breaks the trace test by far more than this, and tracking by far less.
_TRACE_ERROR = 1e-8
# Loops in a row without a new point before the trace test is asked, and before it is given up.
_QUIET_LOOPS, _MOST_QUIET_LOOPS = 4, 24


@dataclass(frozen=True)
class Witness:
    """The points (count, 1 + p + q) of the graph at which the forms ``rows`` (p, ·) vanish."""

    rows: Complex
    points: Complex


@dataclass(frozen=True)
class Slicer:
    """The graph's equations, with ``constants`` as their coefficients, and p linear forms."""

    terms: Terms
    system: System
    constants: Complex
    runner: Runner

    def random_rows(self) -> Complex:
        rows = gaussian(self.runner.rng, self.system.variables, self.terms.exponents.shape[1])
        return np.linalg.qr(rows)[0].T

    def route(self, start: Complex, spaces: Complex) -> Complex:
        """The coefficient vectors of ``start`` (p, ·) and then of ``spaces`` (k, p, ·)."""
        rows = np.concatenate([start[None], spaces]).reshape(len(spaces) + 1, -1)
        constants = np.broadcast_to(self.constants, (len(rows), len(self.constants)))
        return np.concatenate([constants, rows], axis=1)

    def generic(self) -> Witness:
        runner, rows, bound = self.runner, self.random_rows(), self.system.bezout_number()
        require_affordable(bound, runner.max_paths)
        coefficients = self.route(rows, rows[None])[0]
        plan = runner.backend.plan(
            self.system, coefficients, int(runner.rng.integers(2**31)), toric=False
        )
        ends = plan.run(np.arange(plan.paths), 0)
        require_shape(ends, (plan.paths, self.system.variables))
        witness = Witness(rows, distinct(self.system, self._on_graph(ends, coefficients)))
        for _ in range(_MOST_QUIET_LOOPS // _QUIET_LOOPS):
            witness = self._closed(witness, self.random_rows)
            if len(witness.points) == bound or self._passes_trace_test(witness):
                return witness
        raise TrackingError(
            "The solutions that belong to the terms could not be told from those at infinity; "
            "look for a coefficient of the terms that is negligible beside the others."
        )

    def through_origin(self, generic: Witness) -> Witness:
        """The points other than y = 0 on a random space through it, where g is not defined."""

        def rows() -> Complex:
            return self.random_rows() * (np.arange(self.system.variables) > 0)

        target = rows()
        points = [self._carried(generic, [self.random_rows(), target]) for _ in range(_QUIET_LOOPS)]
        return self._closed(Witness(target, distinct(self.system, np.vstack(points))), rows)

    def _closed(self, witness: Witness, rows: Callable[[], Complex]) -> Witness:
        """With the points that loops through such random spaces lead to."""
        quiet = 0
        while quiet < _QUIET_LOOPS and 0 < len(witness.points) < self.system.bezout_number():
            ends = self._carried(witness, [rows(), rows(), witness.rows])
            points = distinct(self.system, np.vstack([witness.points, ends]))
            quiet = quiet + 1 if len(points) == len(witness.points) else 0
            witness = Witness(witness.rows, points)
        return witness

    def _carried(self, witness: Witness, spaces: list[Complex]) -> Complex:
        route = self.route(witness.rows, np.array(spaces))
        paths = self.runner.backend.carry(self.system, route, witness.points, 0)
        require_shape(paths, (len(route), *witness.points.shape))
        return self._on_graph(Paths(paths.points[-1], paths.status), route[-1])

    def _on_graph(self, ends: Paths, coefficients: Complex) -> Complex:
        solved = Audit.of(self.system, coefficients[None]).solved(ends.points[None])
        points = ends.points[solved & (ends.status == Status.REGULAR)]
        points = points[abs(points[:, 0]) > SAME_POINT]
        y = points[:, 1 : 1 + self.terms.exponents.shape[1]] / points[:, :1]
        return points[self.terms.defined(y, SAME_POINT / abs(points[:, :1]) * np.ones(y.shape))]

    def _passes_trace_test(self, witness: Witness) -> bool:
        if not len(witness.points):
            return False
        chart = self.random_rows()[0]
        spaces = np.array([witness.rows] * 2)
        spaces[:, 0] += np.array([[0.5], [1]]) * chart
        tracks = follow(self.runner, self.system, self.route(witness.rows, spaces), witness.points)
        affine = tracks / (tracks @ chart)[:, :, None]
        first, middle, last = affine.sum(axis=1)
        return bool(abs(first - 2 * middle + last).max() <= _TRACE_ERROR * abs(affine).max())
