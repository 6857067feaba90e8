"""Where the supports alone allow solutions with zero coordinates.

A stratum is the set of points whose nonzero coordinates are a given subset of the variables. An
equation vanishes on it identically when each of its terms has a variable outside the subset. If
more equations remain than the stratum has dimensions, generic coefficients give no solution there.
"""

from functools import lru_cache
from math import prod

import numpy as np

from pepv_hc._arrays import Bools, Ints
from pepv_hc._family.system import System

# The enumeration keeps a word for every subset of the variables: 16 MB at this size.
_MAX_VARIABLES = 22
_WORD_BITS = 32


@lru_cache(maxsize=64)
def forced_strata(system: System) -> Bools | None:
    """The strata, other than the torus, on which generic coefficients may give solutions.

    If a square system has none, its mixed volume is its Bézout number.

    Returns
    -------
    (strata, variables), true at the nonzero coordinates; or None if there are too many variables
    to tell.
    """
    if _has_every_corner(system) or _pure_powers_match(system) or _is_full_in_first_group(system):
        return np.zeros((0, system.variables), dtype=bool)
    if system.variables > _MAX_VARIABLES:
        return None
    subsets = np.arange(2**system.variables - 1, dtype=np.uint32)
    forced = _surviving_equations(system)[:-1] + len(system.groups) <= np.bitwise_count(subsets)
    for group in system.group_slices:
        forced &= subsets & (2**group.stop - 2**group.start) != 0
    octets = subsets[forced].astype("<u4").view(np.uint8).reshape(-1, 4)
    return np.unpackbits(octets, axis=1, count=system.variables, bitorder="little").view(bool)


def is_saturated(system: System) -> bool:
    """Whether the mixed volume of a square system is known to be its Bézout number."""
    strata = forced_strata(system)
    return strata is not None and not len(strata)


def restricted(system: System, stratum: Bools) -> tuple[System, Bools]:
    """The equations that remain on a stratum, in its variables; and which terms they have."""
    alive = system.exponents @ ~stratum == 0
    rows = zip(system.supports, system.term_slices, strict=True)
    supports = tuple(support[alive[t]][:, stratum] for support, t in rows if alive[t].any())
    groups = tuple(int(stratum[group].sum()) for group in system.group_slices)
    return System(supports, groups), alive


def may_have_toric_solutions(system: System) -> bool:
    """A single term rules them out."""
    return all(len(support) > 1 for support in system.supports)


def on_forced_stratum(system: System, nonzero: Bools) -> Bools:
    """Which of these patterns (k, variables) of nonzero coordinates are of a forced stratum."""
    result = np.zeros(len(nonzero), bool)
    for k in np.flatnonzero(~nonzero.all(axis=1)):
        rest = restricted(system, nonzero[k])[0]
        result[k] = len(rest.supports) <= rest.dimension
    return result


def _has_every_corner(system: System) -> bool:
    """Whether there are enough equations, and none vanishes at any coordinate point."""
    if len(system.supports) < system.dimension:
        return False
    for support, degrees in zip(system.supports, system.degrees.tolist(), strict=True):
        # A term has one variable from each group exactly when its squares add up to this.
        corners = np.einsum("ij,ij->i", support, support) == sum(d * d for d in degrees)
        needed = prod(size for size, d in zip(system.groups, degrees, strict=True) if d)
        if np.count_nonzero(corners) < needed:
            return False
    return True


def _is_full_in_first_group(system: System) -> bool:
    """Whether, with two groups, enough equations survive whichever variables of the first vanish.

    Only subsets of the second are enumerated, which suits a large problem with a few ratios.
    """
    if len(system.groups) != 2 or system.groups[1] > _MAX_VARIABLES // 2:
        return False
    first, second = system.groups
    subsets, counts = np.arange(1, 2**second), np.zeros(2**second - 1, int)
    for equations in system.equations_by_support:
        support = system.supports[equations[0]]
        corners = support[:, :first] == system.degrees[equations[0], 0]
        alive = (support[:, first:] > 0) @ 2 ** np.arange(second) & ~subsets[:, None] == 0
        counts += len(equations) * (alive @ corners).all(axis=1)
    # With all of the second group, a variable of the first is zero.
    dimensions = np.minimum(first + np.bitwise_count(subsets).astype(int) - 2, system.dimension - 1)
    return bool((counts > dimensions).all())


def _pure_powers_match(system: System) -> bool:
    """Whether, in one group, any n - 1 variables have pure powers in distinct equations.

    Then as many equations survive on a stratum as it has variables, one more than its dimension.
    """
    if len(system.groups) > 1:
        return False
    holders: list[list[int]] = [[] for _ in range(system.variables)]
    for i, (support, degree) in enumerate(zip(system.supports, system.degrees[:, 0], strict=True)):
        for j in np.flatnonzero((support == degree).any(axis=0)):
            holders[j].append(i)
    partner: dict[int, int] = {}
    for variable in range(system.variables):
        reached = _augment(variable, holders, partner)
        if reached is not None:
            # Any variable that the failed search reached can be the one left out.
            return len(reached) == system.variables
    return True


def _augment(variable: int, holders: list[list[int]], partner: dict[int, int]) -> list[int] | None:
    """Add a variable to the matching (equation: variable), or list the variables in its way."""
    reached = [variable]
    routes: dict[int, list[int]] = {variable: []}
    for j in reached:
        for equation in holders[j]:
            if equation not in partner:
                for step in [*routes[j], equation]:
                    partner[step], variable = variable, partner.get(step, -1)
                return None
            if partner[equation] not in routes:
                routes[partner[equation]] = [*routes[j], equation]
                reached.append(partner[equation])
    return reached


def _surviving_equations(system: System) -> Ints:
    """For each subset of the variables, as a bit mask: how many equations have a term in it."""
    bits = 2 ** np.arange(system.variables)
    counts = np.zeros(2**system.variables, dtype=np.int32)
    for first in range(0, len(system.supports), _WORD_BITS):
        words = np.zeros(len(counts), dtype=np.uint32)
        for i, support in enumerate(system.supports[first : first + _WORD_BITS]):
            words[(support > 0) @ bits] |= np.uint32(2**i)
        for bit in bits:
            halves = words.reshape(-1, 2, bit)
            halves[:, 1] |= halves[:, 0]
        counts += np.bitwise_count(words)
    return counts
