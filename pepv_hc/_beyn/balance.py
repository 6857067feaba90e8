"""Scales for the rows and variables, so that probes and ranks mean the same in any units."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from pepv_hc._arrays import Complex, Real
from pepv_hc._family.balance import balancing
from pepv_hc._family.family import Family, MatrixFunction
from pepv_hc._family.system import System

# Each sweep about halves the logarithm of the imbalance.
_SWEEPS = 40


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
    return Balance(_reciprocal(np.hypot.reduceat(sizes, system.offsets[:-1])), variables)


def balance_matrices(function: MatrixFunction, z: Complex) -> Balance:
    """Sinkhorn's scaling of the entries' sizes on the nodes."""
    weights = np.abs(function.functions.values(z)).mean(axis=0)
    terms = [w * abs(matrix) for w, matrix in zip(weights, function.matrices, strict=True)]
    sizes: Real | csr_array = sum(terms[1:], terms[0])
    variables = np.ones(sizes.shape[0])
    for _ in range(_SWEEPS):
        variables = _reciprocal(_reciprocal(sizes @ variables) @ sizes)
    variables = np.exp2(np.rint(np.log2(variables / variables.max())))
    return Balance(_reciprocal(sizes @ variables), variables)


def _reciprocal(sizes: Real) -> Real:
    return 1 / np.where(sizes > 0, sizes, 1)
