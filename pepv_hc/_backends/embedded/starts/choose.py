"""The choice of a start system."""

from typing import Protocol

import numpy as np

from pepv_hc._arrays import Complex, Ints
from pepv_hc._backends.embedded.starts.polyhedral import polyhedral_start
from pepv_hc._backends.embedded.starts.product import product_start
from pepv_hc._backends.seam import Paths
from pepv_hc._family.strata import is_saturated
from pepv_hc._family.system import System


class Start(Protocol):
    """A system G whose solutions are all regular, and numbered. It can be pickled."""

    @property
    def system(self) -> System:
        """G's own supports, with the target's groups and degrees."""

    @property
    def coefficients(self) -> Complex:
        """Of modulus about one."""

    @property
    def paths(self) -> int: ...

    def solutions(self, indices: Ints, care: int) -> Paths:
        """These solutions of G, each the same whatever others share the call.

        ``care`` is 0, 1 or 2: the higher, the smaller the steps, where any are taken.
        """


def choose_start(system: System, rng: np.random.Generator, *, toric: bool) -> Start:
    """A start system from which every regular solution of a square system can be reached.

    With ``toric``, solutions that have a zero coordinate may be left out.
    """
    if toric and (bezout := system.bezout_number()) and not is_saturated(system):
        start = polyhedral_start(system, rng)
        if start.paths < bezout:
            return start
    return product_start(system, rng)
