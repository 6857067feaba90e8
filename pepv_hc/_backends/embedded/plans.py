"""The start homotopy: from the solutions of a start system G along s G + (1 - s) F to the target F.

G is generic, so every regular solution of F is the end of just one path. Two short cuts change no
end. Where G is F but for a tiny change, Newton's method in logarithms finishes the paths on which
it contracts. Where G is far and the paths are many, they go in single precision for as long as its
steps pass the tests, and in double from there.
"""

from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import Bools, Complex, Ints, Real, phases
from pepv_hc._backends.embedded import newton, segment
from pepv_hc._backends.embedded.starts.choose import Start, choose_start
from pepv_hc._backends.embedded.starts.polyhedral import NEARBY, PolyhedralStart
from pepv_hc._backends.embedded.steps import CONTROLS, StepControl
from pepv_hc._backends.seam import Paths, Status
from pepv_hc._family.system import System
from pepv_hc._kernels.lanes import LANES
from pepv_hc._kernels.program import jacobian_program

# A path that stops this near the target system has met a singular solution of it; on a random
# homotopy, the chance of any other obstacle there is of the order of the square of this.
_END_ZONE = NEARBY
# At a singular point the Newton step is about the inverse of the condition number; at a regular one
# it is rounding error times it.
_REGULAR_PRODUCT = 1e-3
# On a curve of solutions the step can vanish, and only the condition number tells.
_WORST_CONDITION = 1e11
# With rounding errors of 1e-7, a path is handed over well before it is that near a singular system.
_IN_SINGLE = CONTROLS[0]._replace(noise=2e-6, nearest=1e-3, shortest=1e-4, most_steps=400)
# A last Newton step that changes no coordinate by more than this share only mends rounding error.
_SAME_DIGITS = 1e-12
# Fewer paths do not repay the time to load a second kernel.
_MANY_PATHS = 64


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
        target = system.with_unit_rows(coefficients)
        start = choose_start(system, rng, toric=toric, target=target)
        initial = start.coefficients
        if not (isinstance(start, PolyhedralStart) and start.nearby):
            gammas = start.system.per_term(phases(rng, len(system.supports)))
            initial = start.system.with_unit_rows(initial) * gammas
        return cls(start, initial, system, target, phases(rng, system.variables))

    @property
    def paths(self) -> int:
        return self.start.paths

    def run(self, indices: Ints, care: int) -> Paths:
        if isinstance(self.start, PolyhedralStart) and self.start.nearby:
            return self._from_nearby(self.start, indices, care)
        starts = self.start.solutions(indices, care)
        alive, control = starts.status == Status.REGULAR, CONTROLS[care]
        points, ends = np.array(starts.points, complex, order="C"), np.ones(len(alive))
        in_single = np.zeros(len(alive), bool)
        if care == 0 and self.paths >= _MANY_PATHS:
            self._track(points, ends, alive, _IN_SINGLE, single=True)
            # A path that did not converge at s = 0 is there all the same.
            in_single = (ends == 0) | (ends == _IN_SINGLE.nearest)
            ends[in_single] = 0
        self._track(points, ends, alive, control)
        polished, regular = self.polished(points, ends == 0)
        # Single precision may step right onto a singular end, of which it knows too few digits.
        if (again := in_single & ~regular).any():
            points[again], ends[again] = starts.points[again], 1
            self._track(points, ends, again, control)
            polished[again], regular[again] = self.polished(points[again], ends[again] == 0)
        return _ended(np.where(regular[:, None], polished, points), regular, ends < _END_ZONE)

    def _from_nearby(self, start: PolyhedralStart, indices: Ints, care: int) -> Paths:
        z, alive = start.logarithms(indices, care)
        corrected, done = start.corrected(z, self.coefficients)
        done &= alive
        points, ends = start.points(np.where(done[:, None], corrected, z)), np.where(done, 0.0, 1.0)
        control = CONTROLS[care]
        self._track(points, ends, alive & ~done, control._replace(nearest=control.nearest / NEARBY))
        polished, regular = self.polished(points, ends == 0)
        # The logarithms know a tiny coordinate better than a step that is accurate in norm does.
        kept = done & ~(np.abs(polished - points) <= _SAME_DIGITS * np.abs(points)).all(axis=1)
        return _ended(np.where((regular & ~kept)[:, None], polished, points), regular, alive)

    def _track(
        self,
        points: Complex,
        ends: Real,
        chosen: Bools,
        control: StepControl,
        *,
        single: bool = False,
    ) -> None:
        """Take the chosen paths on, in place, from the s in ``ends``."""
        if chosen.any():
            segment.track(
                newton.evaluator(jacobian_program(self.start.system), single=single),
                self.start_coefficients,
                newton.evaluator(jacobian_program(self.system), single=single),
                self.coefficients,
                segment.empty_lanes(self.system.variables, single=single),
                control,
                np.flatnonzero(chosen).astype(np.int64),
                points,
                ends,
            )

    def polished(self, points: Complex, arrived: Bools) -> tuple[Complex, Bools]:
        """The points after one more Newton step, and which of them are regular solutions."""
        points, (steps, conditions) = points.copy(), np.empty((2, len(points)))
        target, offsets = newton.evaluator(jacobian_program(self.system)), np.zeros(LANES, np.int64)
        newton.polish(target, self.coefficients, points, self.probe, steps, conditions, offsets)
        with np.errstate(all="ignore"):
            regular = (conditions < _WORST_CONDITION) & (steps * conditions < _REGULAR_PRODUCT)
        return points, regular & arrived


def _ended(points: Complex, regular: Bools, near_the_end: Bools) -> Paths:
    status = np.where(near_the_end, Status.SINGULAR, Status.FAILED)
    return Paths(points, np.where(regular, Status.REGULAR, status))
