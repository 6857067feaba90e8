"""Checks of what a backend returns. No backend is trusted, the embedded one included."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array

from pepv_hc._arrays import Bools, Complex
from pepv_hc._backends.seam import Paths
from pepv_hc._errors import TrackingError
from pepv_hc._family.system import System
from pepv_hc._kernels import evaluate
from pepv_hc._tracking.points import generic_numbers, keys, repeated

# The largest residual that passes, relative to the coefficients. Converged points leave 1e-13.
_RESIDUAL = 1e-10
# The keys of two copies of a point agree to this. Only at such nodes are the points compared.
_SAME_KEY = 1e-11


@dataclass(frozen=True)
class Audit:
    """One generic combination of the equations along a route.

    It vanishes only where they all do, and costs one equation to evaluate.
    """

    combination: System
    coefficients: Complex

    @classmethod
    def of(cls, system: System, route: Complex) -> "Audit":
        combination, merge = _merged(system)
        lengths = np.sqrt(system.row_sums(route.real**2 + route.imag**2))
        weights = generic_numbers(len(system.supports)) / np.where(lengths > 0, lengths, 1)
        return cls(
            combination, np.ascontiguousarray((merge @ (route * system.per_term(weights)).T).T)
        )

    def solved(self, tracks: Complex) -> Bools:
        """Which paths of (nodes, paths, variables) are unit solutions at every node."""
        parts = np.ascontiguousarray(tracks, dtype=complex).view(float)
        with np.errstate(all="ignore"):
            good = np.abs(evaluate(self.combination, self.coefficients, tracks)[0]) < _RESIDUAL
            for group in self.combination.group_slices:
                part = parts[..., 2 * group.start : 2 * group.stop]
                good &= np.abs(np.vecdot(part, part) - 1) < _RESIDUAL
        return good.all(axis=0)


@lru_cache(maxsize=256)
def _merged(system: System) -> tuple[System, csr_array]:
    supports = [system.supports[equations[0]] for equations in system.equations_by_support]
    union, places = np.unique(np.concatenate(supports), axis=0, return_inverse=True)
    columns = np.empty(system.offsets[-1], int)
    pieces = np.split(places.ravel(), np.cumsum([len(support) for support in supports]))
    for equations, piece in zip(system.equations_by_support, pieces, strict=False):
        for equation in equations:
            columns[system.term_slices[equation]] = piece
    merge = csr_array((np.ones(len(columns), complex), columns, np.arange(len(columns) + 1)))
    return System((union,), system.groups), merge.T.tocsr()


def collided(system: System, tracks: Complex) -> Bools:
    """Which paths of (nodes, paths, variables) share a point with another at some node."""
    with np.errstate(all="ignore"):
        gaps = np.diff(np.sort(keys(system, tracks), axis=1), axis=1)
        flags = np.zeros(tracks.shape[1], bool)
        for node in np.flatnonzero((gaps < _SAME_KEY).any(axis=1)):
            flags |= repeated(system, tracks[node])
    return flags


def require_shape(paths: Paths, shape: tuple[int, ...]) -> None:
    if paths.points.shape != shape or paths.status.shape != (shape[-2],):
        raise TrackingError(
            f"the backend returned points of shape {paths.points.shape} where {shape} were due"
        )
