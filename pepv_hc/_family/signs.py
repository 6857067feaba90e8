"""The changes of sign x_j → -x_j that map every solution of a system to another.

Such a change multiplies an equation by ±1, whatever its coefficients, if all its terms have the
same parity in the variables that are changed. That is a linear system modulo 2 in the supports
alone.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pepv_hc._arrays import Bools, Complex, Ints, Real
from pepv_hc._family.system import System

# Decides which half of the plane counts as positive. No structure puts a point on its edge.
_GENERIC = np.exp(0.7j)


@dataclass(frozen=True)
class SignGroup:
    """The group of such changes, by k generators.

    Attributes
    ----------
    flips : (k, variables)
        Which variables each generator changes.
    own, fixed : (k,)
        A variable that no other generator changes, and one of its group that none changes.
    """

    flips: Bools
    own: Ints
    fixed: Ints

    def __len__(self) -> int:
        return len(self.flips)

    def signs(self, chosen: Bools) -> Real:
        """(m, variables) factors ±1, from the (m, k) choices of generators."""
        return 1.0 - 2 * (chosen.astype(int) @ self.flips % 2)

    def to_leader(self, points: Complex) -> Bools:
        """(m, k): the generators that take each point to one and the same point of its orbit."""
        return (_GENERIC * points[:, self.own] * points[:, self.fixed].conj()).real < 0

    def parities(self, system: System) -> Ints:
        """(terms, k): whether each generator changes the sign of each term."""
        return system.exponents @ self.flips.T.astype(int) % 2


@lru_cache(maxsize=256)
def sign_group(system: System) -> SignGroup:
    """A whole group of variables is projective, so its last one keeps its sign."""
    fixed = np.repeat(np.cumsum(system.groups) - 1, system.groups)
    own = np.flatnonzero(fixed != np.arange(system.variables))
    flips = np.eye(system.variables, dtype=bool)[own]
    for equation, *_ in system.equations_by_support:
        support = system.supports[equation]
        broken = flips.astype(float) @ (support - support[0]).T % 2 > 0
        # Elimination: one generator that a term breaks is spent on mending the others.
        while broken.any():
            spent, term = np.unravel_index(broken.argmax(), broken.shape)
            mended, kept = broken[:, term, None], np.arange(len(own)) != spent
            flips, own = (flips ^ mended & flips[spent])[kept], own[kept]
            broken = (broken ^ mended & broken[spent])[kept]
    return SignGroup(flips, own, fixed[own])
