"""What the supports alone say: the paper's δ, and its assumption on the lattice.

By Bernstein's theorem, δ is the mixed volume of f - a; section 5 has closed forms for dense rows.
If the differences of the exponents generate only a sublattice, roots of unity act on the solutions,
and the traces sum over whole orbits. The index of that lattice is the determinant of a triangular
basis.
"""

from math import prod

import numpy as np

from pepv_hc._arrays import Ints
from pepv_hc._family.system import System
from pepv_hc._routes.paper.common_factor import start_probe
from pepv_hc._routes.paper.probes import Probe, probed_system


def dehomogenised(system: System) -> list[Ints]:
    """The supports where the first variable of each group is one."""
    firsts = [group.start for group in system.group_slices]
    return [np.delete(support, firsts, axis=1) for support in system.supports]


def mixed_volumes(system: System, probes: list[Probe]) -> list[int]:
    """δ for each probe: the mixed volume of f - a."""
    # It is the same for every a = c x^β, so one set of mixed cells serves them all.
    return [
        _mixed_volume(system, probe if probe.monomial is None else start_probe(probe.monomial))
        for probe in probes
    ]


def _mixed_volume(system: System, probe: Probe) -> int:
    degrees = system.degrees[:, 0].tolist()
    if len(system.groups) == 1 and all(map(_has_pure_powers, system.supports)):
        if probe.monomial is not None:
            return prod(degrees[1:])
        if all(map(_has_pure_powers, probe.supports)):
            return prod(degrees) - prod(degree - 1 for degree in degrees)
    # Whatever the backend: this number is what its start set is checked against.
    from pepv_hc._backends.embedded.starts.cells import mixed_volume  # Numba is slow to import.

    return mixed_volume(dehomogenised(probed_system(system, probe)))


def _has_pure_powers(support: Ints) -> bool:
    return len(support) > 0 and bool((support == support[0].sum()).any(axis=0).all())


def lattice_index(system: System) -> int:
    """The index of the lattice that the supports generate; zero if its rank is too low."""
    supports = dehomogenised(system)
    pivots: dict[int, list[int]] = {}
    for equations in system.equations_by_support:
        support = supports[equations[0]]
        for edge in (support[1:] - support[0]).tolist():
            _reduce(edge, pivots)
            if len(pivots) == system.dimension and _determinant(pivots) == 1:
                return 1
    return _determinant(pivots) if len(pivots) == system.dimension else 0


def _reduce(vector: list[int], pivots: dict[int, list[int]]) -> None:
    """Add a vector to a triangular basis, by Euclid's algorithm in each column."""
    for column in range(len(vector)):
        while vector[column]:
            if column not in pivots:
                pivots[column] = vector
                return
            pivot = pivots[column]
            quotient = vector[column] // pivot[column]
            vector = [a - quotient * b for a, b in zip(vector, pivot, strict=True)]
            if vector[column]:
                pivots[column], vector = vector, pivot


def _determinant(pivots: dict[int, list[int]]) -> int:
    return abs(prod(pivot[column] for column, pivot in pivots.items()))
