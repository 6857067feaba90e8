"""Scales for the rows and variables, so that probes and ranks mean the same in any units.

Scaling moves no pole of U(z). But a random probe that is tiny beside f in one row, or a variable
far smaller than the others, would push a residue below the cut of the rank.
"""

from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import Complex, Real
from pepv_hc._family.balance import balancing
from pepv_hc._family.family import Family
from pepv_hc._family.system import System


@dataclass(frozen=True)
class Balance:
    """With x = ``variables`` · y, the equations times ``rows`` have coefficients near one in y."""

    rows: Real
    variables: Real

    def per_term(self, system: System) -> Real:
        """What each coefficient is multiplied by."""
        return system.per_term(self.rows) * np.exp2(system.exponents @ np.log2(self.variables))


def balance_family(family: Family, z: Complex) -> Balance:
    """From the coefficients' sizes on the nodes."""
    system = family.system
    sizes = np.abs(family.coefficients(z)).mean(axis=0)
    variables = balancing(system, sizes)[0]
    sizes = sizes * np.exp2(system.exponents @ np.log2(variables))
    lengths = np.hypot.reduceat(sizes, system.offsets[:-1])
    return Balance(1 / np.where(lengths > 0, lengths, 1), variables)
