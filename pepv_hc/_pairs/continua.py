"""What the user is told of solutions that are not isolated. They are never listed.

A square system with a continuum still has its isolated solutions, and those are what was asked for.
An eigenvalue problem with one has infinitely many eigenpairs, so its list is not complete.
"""

import numpy as np

from pepv_hc._arrays import Bools, Complex, Ints
from pepv_hc._family.family import Lifted
from pepv_hc._pairs.accuracy import balanced_at
from pepv_hc._pairs.isolation import is_constant, is_persistent, on_continuum
from pepv_hc._pairs.pairs import user_vectors

SINGULAR = (
    "The problem is singular to working precision: every z is an eigenvalue, with a continuum of "
    "eigenvectors or one that moves with z; only isolated pairs are listed. Look for a common "
    "factor of the rows, or a row that follows from the others."
)
# A message names no more places than this.
_PLACES = 4


def continuum_at(z: Complex) -> str:
    return (
        f"The problem has a continuum of eigenvectors at {_places(z)}, which is outside the "
        "method; only isolated pairs are listed. Leave that value out of the region, or add an "
        "equation that fixes the symmetry."
    )


def constant_solution(lifted: Lifted, point: Complex) -> str:
    vector = np.round(user_vectors(lifted, point[None])[0], 4) + 0
    return (
        f"x = ({', '.join(f'{x:.4g}' for x in vector)}) solves the problem for every z. "
        "Solutions of that kind are not listed."
    )


def _places(z: Complex) -> str:
    places = list(dict.fromkeys(f"{value:.6g}" for value in np.round(z, 12) + 0))
    return ", ".join(places[:_PLACES]) + " and elsewhere" * (len(places) > _PLACES)


def continuum_messages(
    lifted: Lifted, points: Complex, z: Complex, paths: Ints, outside: Bools
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Why the result is not complete, and what else to say, from points that lie on continua.

    The endgame passes on a point ``outside`` the region only if z may move along its continuum.
    """
    if not len(z):
        return (), ()
    if lifted.affine:
        return (), (
            "The system has a continuum of solutions: a curve of solutions or a set of higher "
            f"dimension, with points at z = {_places(z)}. Only isolated solutions are listed.",
        )
    scale = float(np.median(np.abs(z))) or 1.0
    balanced = balanced_at(lifted.family, z, scale)
    family, units, orders = balanced.family, balanced.from_original(points), np.maximum(paths, 2)
    constant = is_constant(family, units, z, scale)
    persistent = constant | outside | is_persistent(family, units, z, orders, scale)
    # A solution for every z that has a zero coordinate comes from the sparsity, and is harmless.
    toric = points[:, : lifted.rows].all(axis=1)
    troubles = []
    if not persistent.all():
        troubles.append(continuum_at(z[~persistent]))
    lone = toric & constant
    lone[lone] = ~on_continuum(family, units[lone], z[lone], orders[lone], scale)
    if (toric & persistent & ~lone).any():
        return (*troubles, SINGULAR), ()
    return tuple(troubles), tuple(constant_solution(lifted, point) for point in points[lone][:1])
