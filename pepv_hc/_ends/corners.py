"""The terms that a homotopy must add to reach the solutions that have zero coordinates.

Some coordinate subspaces hold solutions for all coefficients, because too many rows vanish there
identically. Paths from the torus do not go there, or not as many as the multiplicity. A *corner*
term, with one variable from each group, keeps its row from vanishing on every subspace that has
those variables. We add few of them, and none for subspaces at infinity or on a denominator, since
each can raise the number of paths.
"""

from functools import lru_cache

import numpy as np

from pepv_hc._arrays import Bools, Ints
from pepv_hc._family.family import Lifted
from pepv_hc._family.strata import forced_strata
from pepv_hc._family.system import System


def relevant_strata(system: System, lifted: Lifted) -> Bools | None:
    """The forced strata of a system in (u; a, w), but for z = ∞ and where an excluded form
    vanishes; None if there are too many variables to tell.
    """
    return _relevant_strata(system, lifted.excluded.system if lifted.excluded else None)


def _relevant_strata(system: System, excluded: System | None) -> Bools | None:
    strata = forced_strata(system)
    if strata is None:
        return None
    strata = strata[strata[:, -1]]
    for support in excluded.supports if excluded else ():
        strata = strata[_survives(support, strata[:, :-2])]
    return strata


def with_corners(system: System, lifted: Lifted) -> tuple[System, Ints]:
    """A system with no relevant stratum, and where the old terms are in it."""
    excluded = lifted.excluded.system if lifted.excluded else None
    return _with_corners(system, excluded, lifted.rows, lifted.affine)


# A sweep asks for the same supports at every value.
@lru_cache(maxsize=8)
def _with_corners(
    system: System, excluded: System | None, rows: int, affine: bool
) -> tuple[System, Ints]:
    strata = _relevant_strata(system, excluded)
    if strata is not None and not len(strata):
        return system, np.arange(system.offsets[-1])
    # The variables of the first group that a finite solution may be nonzero in.
    choices = np.arange(rows)[-1:] if affine else np.arange(rows)
    supports = list(system.supports)
    if strata is None:
        for i, support in enumerate(supports):
            corners = np.unique([_corner(system, i, j) for j in choices], axis=0)
            known = (corners[:, None] == support).all(axis=2).any(axis=1)
            supports[i] = np.vstack([support, corners[~known]])
    else:
        alive = np.array([_survives(support, strata) for support in supports])
        lacking = strata.sum(axis=1) - len(system.groups) + 1 - alive.sum(axis=0)
        while (useful := ~alive & (lacking > 0)).any():
            gains = useful.astype(float) @ strata[:, choices]
            i, j = np.unravel_index(gains.argmax(), gains.shape)
            supports[i] = np.vstack([supports[i], _corner(system, int(i), int(choices[j]))])
            revived = ~alive[i] & _survives(supports[i][-1:], strata)
            alive[i] |= revived
            lacking -= revived
    larger = System(tuple(supports), system.groups)
    moves = system.per_term(larger.offsets[:-1] - system.offsets[:-1])
    return larger, np.arange(system.offsets[-1]) + moves


def _corner(system: System, row: int, variable: int) -> Ints:
    """The term of this row in that variable, λ_0 and w alone."""
    corner = np.zeros(system.variables, int)
    others = [group.start for group in system.group_slices[1:-1]]
    corner[[variable, *others, -1]] = system.degrees[row]
    return corner


def _survives(support: Ints, strata: Bools) -> Bools:
    """On which of the (k, variables) strata some term is not zero."""
    patterns = support > 0
    return ((~strata).astype(np.float32) @ patterns.T.astype(np.float32) == 0).any(axis=1)
