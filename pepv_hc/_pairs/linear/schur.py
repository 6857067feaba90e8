"""T on its null space near an eigenvalue. For a semisimple one it is a slope times z - λ."""

import numpy as np

from pepv_hc._pairs.linear.point import BalancedPoint, Triplets


class SchurComplement:
    """The Schur complement of T on its first ``count`` singular vectors, over its slope."""

    def __init__(self, point: BalancedPoint, triplets: Triplets, count: int) -> None:
        self._point, self._functions = point, point.linear.functions
        left, right = triplets.left[:, :count], triplets.right[:, :count]
        moved = point.slope @ right
        inverse = np.linalg.pinv(left.conj().T @ moved, rtol=0)
        self._terms = inverse @ point.projected(left, right)
        coupling = left.conj().T @ (point.slope @ point.solve_beside(triplets, count, moved))
        self._coupling = float(np.linalg.norm(inverse @ coupling))

    def bend(self, distance: float) -> float:
        """The share by which the slope changes over this distance from where T was factorised."""
        z = self._point.z + np.array([0, distance])
        here, there = self._functions.derivatives(z, self._point.scale)
        change = np.linalg.norm(np.tensordot(there - here, self._terms, 1))
        return float(change + 2 * distance * self._coupling)

    def noise(self, z: complex, distance: float) -> float:
        """How far the values at this distance from z are from what the slopes say, as a length."""
        points = z + distance * np.array([0, 1, 1j])
        values = self._functions.values(points)
        slopes = self._functions.derivatives(points, self._point.scale)
        misses = values[1:] - values[0] - (points[1:, None] - z) * (slopes[1:] + slopes[0]) / 2
        return float(np.abs(np.tensordot(misses, self._terms, 1)).max())
