"""The seam's ``carry``, from ordinary arrays to the kernel and back."""

import numpy as np

from pepv_hc._arrays import Complex
from pepv_hc._backends.embedded import lockstep, newton, segment
from pepv_hc._backends.embedded.steps import CONTROLS
from pepv_hc._backends.seam import Paths, Status
from pepv_hc._family.system import System
from pepv_hc._kernels.program import jacobian_program


def carry(system: System, route: Complex, points: Complex, care: int) -> Paths:
    program = jacobian_program(system)
    tracks = np.empty((len(route), *points.shape), complex)
    tracks[0] = points
    state = lockstep.empty_state(*points.shape)
    lockstep.carry(
        newton.evaluator(program),
        newton.evaluator(program),
        segment.empty_lanes(system.variables),
        state,
        CONTROLS[care],
        system.with_unit_rows(route),
        tracks,
    )
    return Paths(tracks, np.where(state.ends == 0, Status.REGULAR, Status.FAILED))
