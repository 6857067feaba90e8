"""The Krawczyk test of `krawczyk.py` for many pairs at once, on discs in double precision.

The box X is a product of discs. Where this test fails, the one on FLINT's balls may still succeed.
"""

from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import EPS, Complex, Ints, Real
from pepv_hc._certify.discs import TINY, Discs
from pepv_hc._certify.expansion import Expansion
from pepv_hc._certify.krawczyk import INFLATIONS
from pepv_hc._certify.tables import BATCH_ENTRIES, Table
from pepv_hc._family.pointwise import inverses
from pepv_hc._tracking.runner import Runner


def enclose_all(expansion: Expansion, points: Complex, runner: Runner) -> Discs:
    """Enclosures of the pairs near the rows (z, x), with infinite radii where there is none."""
    table = Table(expansion, expansion.rows, expansion.x)
    chunks = np.array_split(points, min(len(points) * table.size // BATCH_ENTRIES + 1, len(points)))
    runner.progress.expect(len(points))
    found = runner.map("certifying", _Test(table, expansion.projective), chunks, len(chunks))
    return Discs.joined(Discs(*arrays) for arrays in found)


@dataclass(frozen=True)
class _Test:
    table: Table
    projective: bool

    @np.errstate(all="ignore")
    def __call__(self, points: Complex) -> tuple[Complex, Real]:
        free, each = self._free(points), np.arange(len(points))[:, None]
        centers = Discs.exact(points.copy())
        inverse = Discs.exact(inverses(self._jacobians(centers, free).mid))
        centers.mid[each, free] -= (inverse.mid @ self.table.values(centers).mid[..., None])[..., 0]
        correction = (inverse @ self.table.values(centers)[..., None])[..., 0]
        radii = 2 * correction.upper() + EPS * np.abs(centers.mid[each, free]) + TINY**0.5
        identity, todo = Discs.exact(np.eye(free.shape[1])), each[:, 0]
        for _ in range(INFLATIONS):
            centers.rad[each[todo], free[todo]] = radii[todo]
            spread = identity - inverse[todo] @ self._jacobians(centers[todo], free[todo])
            offsets = Discs(np.zeros_like(radii[todo], complex), radii[todo])
            image = ((spread @ offsets[..., None])[..., 0] - correction[todo]).upper()
            inside = (image < radii[todo]).all(axis=1) & np.isfinite(radii[todo]).all(axis=1)
            radii[todo] = np.maximum(radii[todo], 2 * image)
            if not len(todo := todo[~inside]):
                break
        centers.rad[todo] = np.inf
        return centers.mid, centers.rad

    def _free(self, points: Complex) -> Ints:
        """The columns of the unknowns. The largest coordinate of a direction is held fixed."""
        columns = np.tile(np.arange(points.shape[1]), (len(points), 1))
        if not self.projective:
            return columns
        pivots = 1 + np.abs(points[:, 1:]).argmax(axis=1)
        return columns[columns != pivots[:, None]].reshape(len(points), -1)

    def _jacobians(self, points: Discs, free: Ints) -> Discs:
        by_unknown = self.table.jacobians(points).transpose(0, 2, 1)
        return by_unknown[np.arange(len(points))[:, None], free].transpose(0, 2, 1)
