"""Start solutions with no homotopy, for a system that is a matrix pencil.

If n equations are linear in n variables x and in two more (λ_0, λ_1), they are (λ_0 A + λ_1 B) x =
0, and the QZ algorithm gives all n solutions. The sheets of a REPv with one ratio are of this kind.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError, eig

from pepv_hc._arrays import Complex, Ints
from pepv_hc._backends.embedded.plans import Plan
from pepv_hc._backends.seam import Paths, Status


@dataclass(frozen=True)
class SolvedPlan:
    """A `StartPlan` whose ends are known, and are all regular."""

    ends: Complex

    @property
    def paths(self) -> int:
        return len(self.ends)

    def run(self, indices: Ints, care: int) -> Paths:
        return Paths(self.ends[indices], np.full(len(indices), Status.REGULAR))


def by_pencil(plan: Plan) -> SolvedPlan | None:
    """The ends of the plan's paths; None unless they are those of a pencil, and all regular."""
    system, n = plan.system, plan.paths
    if system.groups != (n, 2) or (system.degrees != 1).any():
        return None
    matrices, exponents = np.zeros((2, n, n), complex), system.exponents
    places = exponents[:, -1], system.per_term(np.arange(n)), exponents[:, :n].argmax(axis=1)
    matrices[places] = plan.coefficients
    try:
        (alpha, beta), vectors = eig(matrices[0], -matrices[1], homogeneous_eigvals=True)
    except LinAlgError:
        return None
    with np.errstate(all="ignore"):
        points = system.normalised(np.column_stack([vectors.T, beta, alpha]))
    ends, regular = plan.polished(np.ascontiguousarray(points), np.ones(n, bool))
    return SolvedPlan(ends) if regular.all() else None
