"""Compiled arithmetic on several points at once. Kernels know only arrays."""

from pepv_hc._arrays import Complex
from pepv_hc._family.system import System


def evaluate(system: System, route: Complex, points: Complex) -> Complex:
    """(equations, nodes, paths) values, from (nodes, terms) and (nodes, paths, variables)."""
    from pepv_hc._kernels import polynomials  # Numba is slow to import.

    return polynomials.evaluate(system, route, points)
