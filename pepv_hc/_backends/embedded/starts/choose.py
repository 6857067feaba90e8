"""The choice of a start system: the one with fewer paths.

A product of linear forms has the Bézout number of solutions, in closed form. A polyhedral system
has the mixed volume, which bounds the solutions with no zero coordinate (Bernstein's theorem) and
is never larger; but its solutions cost a homotopy, so it is taken only where it is smaller.
"""

from functools import lru_cache
from typing import Protocol

import numpy as np

from pepv_hc._arrays import Complex, Ints
from pepv_hc._backends.embedded.starts.polyhedral import cells_of, polyhedral_start
from pepv_hc._backends.embedded.starts.product import product_start
from pepv_hc._backends.seam import Paths, Watcher
from pepv_hc._family.strata import is_saturated
from pepv_hc._family.system import System


class Start(Protocol):
    """A system G whose solutions are all regular, and numbered. It can be pickled."""

    @property
    def system(self) -> System:
        """G's own supports, with the target's groups and degrees."""

    @property
    def coefficients(self) -> Complex:
        """In the order of the terms of ``system``."""

    @property
    def paths(self) -> int: ...

    def origins(self, indices: Ints) -> Complex:
        """Points known in closed form, which a change of sign permutes as it does the solutions."""

    def solutions(self, indices: Ints, care: int) -> Paths:
        """These solutions of G, each the same whatever others share the call.

        ``care`` is 0, 1 or 2: the higher, the smaller the steps, where any are taken.
        """


def choose_start(
    system: System, rng: np.random.Generator, *, toric: bool, target: Complex | None = None
) -> Start:
    """A start system from which every regular solution of a square system can be reached.

    With ``toric``, solutions that have a zero coordinate may be left out. ``target`` has
    the coefficients that the paths will go to, with rows of unit length.
    """
    if toric and _may_be_sparse(system):
        start = polyhedral_start(system, rng, target)
        if start.paths < system.bezout_number():
            return start
    return product_start(system, rng)


def prepare_start(system: System, watcher: Watcher, *, toric: bool) -> None:
    """Find the mixed cells that `choose_start` will need, which keeps them at hand."""
    if toric and _may_be_sparse(system):
        cells_of(system, watcher)


@lru_cache(maxsize=256)
def _may_be_sparse(system: System) -> bool:
    """Whether the mixed volume may be below the Bézout number."""
    return bool(system.bezout_number()) and not is_saturated(system)
