"""The embedded tracker behind the seam. Numba is loaded only when a path is to be tracked."""

from dataclasses import dataclass

from pepv_hc._arrays import Complex, Ints
from pepv_hc._backends.seam import Paths, StartPlan, Watcher
from pepv_hc._family.system import System


@dataclass(frozen=True)
class EmbeddedBackend:
    name: str = "embedded"
    threads_itself: bool = False

    def plan(self, system: System, coefficients: Complex, seed: int, *, toric: bool) -> StartPlan:
        from pepv_hc._backends.embedded.orbits import by_orbits
        from pepv_hc._backends.embedded.pencil import by_pencil
        from pepv_hc._backends.embedded.plans import Plan

        plan = Plan.random(system, coefficients, seed, toric=toric)
        return by_pencil(plan) or by_orbits(plan)

    def prepare(self, system: System, watcher: Watcher, *, toric: bool) -> None:
        from pepv_hc._backends.embedded.starts.choose import prepare_start

        prepare_start(system, watcher, toric=toric)

    def carry(self, system: System, route: Complex, points: Complex, care: int) -> Paths:
        from pepv_hc._backends.embedded.carry import carry
        from pepv_hc._backends.embedded.orbits import carry_by_orbits

        return carry_by_orbits(system, points, lambda some: carry(system, route, some, care))

    def mixed_volume(self, supports: tuple[Ints, ...]) -> int:
        from pepv_hc._backends.embedded.starts.cells import mixed_volume

        return mixed_volume(supports)
