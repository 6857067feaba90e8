"""The zeros in a small disc that its circle does not see, from a perturbed problem.

A problem may be within 1e-6, say, of one with a continuum of eigenvectors at some z. Its curve then
has a part that sweeps through all x while z changes by 1e-6, and the zeros on that part leave no
trace in the turns of h on a circle. The count of the resultant still includes them. In F + t G,
with a generic G and a far larger t, that part has the size of the disc, and all zeros are simple.
Contours find them, and the endgame follows them to t = 0.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from pepv_hc._arrays import Bools, Complex, phases
from pepv_hc._contours.shapes import Circle
from pepv_hc._ends.whole_system import WholeSystem
from pepv_hc._expressions.functions import Powers
from pepv_hc._family.family import Family, Lifted
from pepv_hc._family.system import System
from pepv_hc._pairs.local_model import LocalModels
from pepv_hc._pairs.zeros import Kind, Zeros
from pepv_hc._tracking.runner import Runner

# The values of t, relative to the rows. The first moves the zeros well apart; if it moves some out
# of the disc, or others into it, the next is tried.
LEVELS = 10.0 ** -np.arange(2, 11, 2)


def zeros_by_perturbation(
    runner: Runner,
    models: LocalModels,
    disc: Circle,
    t: float,
    in_unit_disc: Callable[[Lifted], Zeros | None],
) -> tuple[Zeros, Bools] | None:
    """Isolated zeros in the disc, and which are excluded; None if this t leads to no verdict.

    ``in_unit_disc`` finds the zeros of a generic problem, or None if they are not worth following.
    """
    from pepv_hc._ends.homotopy import Homotopy  # Numba is slow to import.
    from pepv_hc._ends.local import local_ends

    supports = models.lifted.family.system
    generic = phases(runner.rng, supports.offsets[-1])
    known: list[tuple[Complex, Complex]] = []

    def work(whole: WholeSystem) -> tuple[Zeros, Bools] | None:
        # The rows of a whole system have their largest coefficient near one.
        target, direction = whole.with_terms(supports, generic, whole.scales[:-2])
        if not known:  # A longer Taylor polynomial has the same starts.
            zeros = in_unit_disc(_in_powers(target.system, target.coefficients + t * direction))
            if not zeros:
                return None
            known.append((zeros.points * whole.scales[:-2], disc.center + disc.radius * zeros.z))
        starts, homotopy = whole.coordinates(*known[0]), Homotopy(target, direction)
        limits = local_ends(runner, homotopy, whole.watched, starts, t, disc)
        return None if limits is None else models.zeros(whole, limits)

    found = models.on_disc(disc.center, disc.radius, work, in_series=True)
    # A multiple zero looks like a continuum if one of its paths starts outside the disc.
    return None if found is None or (found[0].kinds == Kind.CONTINUUM).any() else found


def _in_powers(system: System, coefficients: Complex) -> Lifted:
    """A system in (u; a, w) as a problem in u, with the eigenvalue a / w."""
    supports: list[np.ndarray] = []
    terms = []
    for support in system.supports:
        own, places = np.unique(support[:, :-2], axis=0, return_inverse=True)
        terms.append(places.ravel() + sum(len(earlier) for earlier in supports))
        supports.append(own)
    table = csr_array((coefficients, (system.exponents[:, -2], np.concatenate(terms))))
    powers = Powers(tuple(range(table.shape[0])))
    return Lifted(Family(System(tuple(supports), system.groups[:-1]), powers, table), None, False)
