"""The two jobs of the seam, from ordinary arrays to the kernels and back."""

from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import Complex, Ints, phases
from pepv_hc._backends.embedded import lockstep, newton, segment
from pepv_hc._backends.embedded.starts.choose import Start, choose_start
from pepv_hc._backends.seam import Paths, Status
from pepv_hc._family.system import System
from pepv_hc._kernels.lanes import LANES
from pepv_hc._kernels.program import jacobian_program

# A path that stops this near the target system has met a singular solution of it; on a random
# homotopy, the chance of any other obstacle there is of the order of the square of this.
_END_ZONE = 1e-5
# At a singular point the Newton step is about the inverse of the condition number; at a regular one
# it is rounding error times it.
_REGULAR_PRODUCT = 1e-3
# On a curve of solutions the step can vanish, and only the condition number tells.
_WORST_CONDITION = 1e11


def carry(system: System, route: Complex, points: Complex, care: int) -> Paths:
    program = jacobian_program(system)
    tracks = np.empty((len(route), *points.shape), complex)
    tracks[0] = points
    progress = lockstep.empty_progress(*points.shape)
    lockstep.carry(
        newton.evaluator(program),
        newton.evaluator(program),
        segment.empty_lanes(system.variables),
        progress,
        segment.CAUTIONS[care],
        system.with_unit_rows(route),
        tracks,
    )
    return Paths(tracks, np.where(progress.ends == 0, Status.REGULAR, Status.FAILED))


@dataclass(frozen=True)
class Plan:
    start: Start
    start_coefficients: Complex
    system: System
    coefficients: Complex
    probe: Complex

    @classmethod
    def random(cls, system: System, coefficients: Complex, seed: int, *, toric: bool) -> "Plan":
        rng = np.random.default_rng(seed)
        start = choose_start(system, rng, toric=toric)
        gammas = np.repeat(phases(rng, len(system.supports)), np.diff(start.system.offsets))
        return cls(
            start,
            start.system.with_unit_rows(start.coefficients) * gammas,
            system,
            system.with_unit_rows(coefficients),
            phases(rng, system.variables),
        )

    @property
    def paths(self) -> int:
        return self.start.paths

    def run(self, indices: Ints, care: int) -> Paths:
        begun = self.start.solutions(indices, care)
        points = np.array(begun.points, dtype=complex, order="C")
        target = newton.evaluator(jacobian_program(self.system))
        ends = np.ones(len(points))
        segment.track(
            newton.evaluator(jacobian_program(self.start.system)),
            self.start_coefficients,
            target,
            self.coefficients,
            segment.empty_lanes(self.system.variables),
            segment.CAUTIONS[care],
            np.flatnonzero(begun.status == Status.REGULAR).astype(np.int64),
            points,
            ends,
        )
        polished, steps, conditions = points.copy(), np.empty_like(ends), np.empty_like(ends)
        starts = np.zeros(LANES, np.int64)
        newton.polish(target, self.coefficients, polished, self.probe, steps, conditions, starts)
        with np.errstate(all="ignore"):
            regular = (conditions < _WORST_CONDITION) & (steps * conditions < _REGULAR_PRODUCT)
        regular &= ends == 0
        points[regular] = polished[regular]
        status = np.where(ends < _END_ZONE, Status.SINGULAR, Status.FAILED)
        return Paths(points, np.where(regular, Status.REGULAR, status))
