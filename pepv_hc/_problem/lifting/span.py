"""A basis for the span of some vectors of exact numbers, and the weights that give each.

The weights must be exact, or a solution on a denominator would move off it and be reported. One
allowance is made, since each further vector costs an unknown: those that are proportional in double
precision, and that the radii of their entries could make exactly so, are taken as proportional.
"""

import numpy as np

from pepv_hc._arrays import EPS, Complex
from pepv_hc._expressions.exact import ONE, Exact

# Numbers printed to 15 digits are proportional to about this, and no closer.
_DEPENDENT = 64 * EPS

Vector = dict[int, Exact]


def span(vectors: list[Vector], forced: int) -> tuple[list[int], list[Vector]]:
    """Which vectors are a basis, starting with the first ``forced``; and for each vector its
    weights, by position in the basis.
    """
    rounded = np.zeros((len(vectors), 1 + max(map(max, vectors))), dtype=complex)
    for row, vector in zip(rounded, vectors, strict=True):
        row[list(vector)] = [complex(value) for value in vector.values()]
    chosen, estimates = row_basis(rounded, forced)
    basis: list[int] = []
    weights: list[Vector] = [{} for _ in vectors]
    # A pivot; a vector that is one there and zero at earlier pivots; and its weights.
    echelon: list[tuple[int, Vector, Vector]] = []
    for k in [*chosen, *(k for k in range(len(vectors)) if k not in chosen)]:
        rest = vectors[k]
        for pivot, reduced, combination in echelon:
            if factor := rest.get(pivot):
                rest, weights[k] = (
                    _plus(rest, -factor, reduced),
                    _plus(weights[k], factor, combination),
                )
        if not rest:
            continue
        if k not in chosen and all(value.radius >= 1 for value in rest.values()):
            weights[k] = {b: Exact.of(w) for b, w in enumerate(estimates[k].tolist()) if w}
            continue
        pivot = max(rest, key=lambda j: abs(complex(rest[j])))
        scale, own = rest[pivot].inverse(), {len(basis): ONE}
        echelon.append(
            (pivot, _plus({}, scale, rest), _plus({}, scale, _plus(own, -ONE, weights[k])))
        )
        weights[k] = own
        basis.append(k)
    return basis, weights


def _plus(a: Vector, factor: Exact, b: Vector) -> Vector:
    total = dict(a)
    for key, value in b.items():
        total[key] = total[key] + factor * value if key in total else factor * value
    return {key: value for key, value in total.items() if value}


def row_basis(vectors: Complex, forced: int) -> tuple[list[int], Complex]:
    """Rows that span all rows, starting with the first ``forced``, and weights (rows, basis).

    This is elimination with complete pivoting. An entry counts as zero only if it is rounding
    error of the terms that made it, so the scales of the rows and the variables do not matter.
    """
    lengths = np.abs(vectors).max(axis=1)
    rest = vectors / lengths[:, None]
    sizes = np.abs(rest)
    weights = np.zeros((len(rest), min(rest.shape)), dtype=complex)
    weight_sizes = np.zeros(weights.shape)
    basis: list[int] = []
    while rest.any():
        candidates = np.abs(rest[:forced] if len(basis) < forced else rest)
        row, column = np.unravel_index(candidates.argmax(), candidates.shape)
        factors = rest[:, column] / rest[row, column]
        factors[row] = 1
        pivot = -weights[row]
        pivot[len(basis)] = 1
        basis.append(int(row))
        for values, bounds, step, bound in (
            (rest, sizes, -rest[row], sizes[row].copy()),
            (weights, weight_sizes, pivot, np.abs(pivot)),
        ):
            values += np.outer(factors, step)
            np.maximum(bounds, np.outer(np.abs(factors), bound), out=bounds)
            values[np.abs(values) <= _DEPENDENT * bounds] = 0
        rest[:, column] = 0
    weights = weights[:, : len(basis)] * (lengths[:, None] / lengths[basis])
    weights[basis] = np.eye(len(basis))
    return basis, weights
