"""Iterative refinement of a semisimple eigenvalue, with residuals in extended precision.

The corrections come from factors in double precision, so each step gains as many digits as double
precision leaves. After a few steps a true zero, be it z or a coordinate, has shrunk with the
residual, and a small number has stayed. The residual falls that far only if all the eigenvectors
belong to one eigenvalue, so this also tells a multiple eigenvalue from a tight cluster.
"""

from dataclasses import replace

import numpy as np
from flint import acb

from pepv_hc._arrays import EPS, Complex
from pepv_hc._pairs.linear.accuracy import sensitivities
from pepv_hc._pairs.linear.bounds import Correction
from pepv_hc._pairs.linear.eigenvalue import Eigenvalue
from pepv_hc._pairs.linear.point import BalancedPoint
from pepv_hc._precision import working_precision

# What is still within an error of the fourth power of ε is zero. The precision leaves room for it.
_TARGET, _BITS = EPS**4, 320
# A step that gains less than this factor shows that the iteration has stalled.
_GAIN = 10


def refined(point: BalancedPoint, found: Eigenvalue) -> Eigenvalue | None:
    """To the last digit, or None if it does not converge. ``point`` is at the eigenvalue."""
    count = found.multiplicity
    triplets = point.smallest(count + 1)
    shift, turn = sensitivities(point, triplets, count)
    columns, last = point.columns[:, None], np.inf
    start = np.linalg.qr(found.basis * found.columns[:, None] / columns)[0]
    correction = Correction(point, triplets.left[:, :count], start)
    with working_precision(_BITS):
        z, vectors = acb(found.z), [[acb(x) for x in v] for v in (start * columns).T.tolist()]
        while True:
            if (products := point.linear.extended.product(z, vectors, _BITS)) is None:
                return None
            residual = _doubles(products) * point.rows[:, None]
            radii = np.array([[float(r.rad()) for r in product] for product in products])
            size = float(np.abs(residual).max() + (radii * point.rows).max())
            converged = max(shift * size / _modulus(z, found), turn * size) <= _TARGET
            if converged or not size < last / _GAIN:
                break
            last = size
            z = (z - complex(np.trace(correction.projector @ residual)) / count).mid()
            steps = (correction.of_vectors(residual) * columns).T.tolist()
            vectors = [
                [(x - step).mid() for x, step in zip(*pair, strict=True)]
                for pair in zip(vectors, steps, strict=True)
            ]
        value, basis = complex(z), _doubles(vectors) / columns
    if count > 1 and not converged:
        return None
    error, vector_error = 2 * shift * size * count, 2 * turn * size * count
    if not (error <= max(EPS * abs(value), EPS**2 * found.error) and vector_error <= EPS):
        return None
    basis = np.where(np.abs(basis) > vector_error, basis, 0)
    # From the right, so that no row takes up rounding errors of the others.
    basis = basis @ np.linalg.inv(np.linalg.qr(basis)[1])
    value = value if abs(value) > error else 0j
    return replace(
        found,
        z=value,
        basis=basis,
        columns=point.columns,
        backward_error=float(np.linalg.norm(point.matrix_at(value) @ basis, axis=1).max()),
        error=error + EPS * abs(value),
        vector_errors=np.full(len(basis), vector_error),
    )


def _modulus(z: acb, found: Eigenvalue) -> float:
    """The size by which the error of z is judged, which for a zero is the error that it had."""
    return max(abs(complex(z)), found.error, np.finfo(float).tiny)


def _doubles(vectors: list[list[acb]]) -> Complex:
    """(n, k), from k vectors."""
    return np.array([[complex(x) for x in vector] for vector in vectors]).T
