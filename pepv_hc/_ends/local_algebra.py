"""The multiplicity of a solution, or that it is not isolated, from its local dual space.

The functionals at p that vanish on the ideal form a space whose dimension is the multiplicity, and
is infinite on a continuum. It is built degree by degree, by Mourrain's integration method. With D
the known functionals, D(x_i f) = (p_i + M_i) D(f) for nilpotent matrices M_i. A new one has
Λ(x_i f) = p_i Λ(f) + λ_i · D(f); it exists if λ_i M_j = λ_j M_i and Λ vanishes on each equation.
Both are linear in λ. An isolated solution is the end of as many paths as its multiplicity, so once
the dimension passes the number of paths, the solution lies on a continuum.
"""

from itertools import combinations

import numpy as np
from flint import acb, acb_mat
from scipy.linalg import qr

from pepv_hc._arrays import Ints
from pepv_hc._ends.exact import Balls, ExactSystem

# Pivots are chosen in double precision, down to this share of the largest entry at a time.
_PIVOTS = 1e-6
# The entries of all the matrices that one point may cost: some seconds.
_MOST_ENTRIES = 3_000_000

_balls, _midpoints = np.frompyfunc(acb, 1, 1), np.frompyfunc(acb.mid, 1, 1)


def multiplicity(target: ExactSystem, point: Balls, error: float, most: int) -> int | None:
    """Of a solution with this relative error, at the working precision. A number above ``most``
    is a lower bound. None if the work is too great.
    """
    system, sizes = target.system, np.abs(point.astype(complex))
    charts = [g.start + int(sizes[g].argmax()) for g in system.group_slices]
    free = np.delete(np.arange(system.variables), charts)
    # In these units each coordinate is 0 or 1.
    scales = np.where(sizes > 0, point, acb(1))
    coefficients = target.precise() * np.prod(scales ** system.exponents.astype(object), axis=1)
    coefficients /= system.per_term(_midpoints(_balls(system.row_sums(np.abs(coefficients)))))
    chain, numbers = _chain(system.exponents[:, free])
    ones, n = (sizes[free] > 0).tolist(), len(free)

    known = np.full((len(chain) + 1, 1), acb(1))  # D of each monomial.
    for k, (lower, axis) in enumerate(chain, 1):
        known[k] = known[lower] * int(ones[axis])
    shifts = np.full((n, 1, 1), acb(0))
    spent = 0
    while (count := known.shape[1]) <= most:
        forms = np.full((len(known), n, count), acb(0))  # Λ of each monomial, as a form in λ.
        for k, (lower, axis) in enumerate(chain, 1):
            if ones[axis]:
                forms[k] = forms[lower]
            forms[k, axis] += known[lower]
        forms = forms.reshape(len(known), -1)
        conditions = np.vstack(
            [
                *(
                    _product(coefficients[None, part], forms[numbers[part]])
                    for part in system.term_slices
                ),
                *_commuting(shifts),
                # The known functionals solve these too, and are left out.
                _balls(shifts[:, 1:].astype(complex).conj()).swapaxes(0, 1).reshape(-1, n * count),
            ]
        )
        spent += conditions.size + forms.size
        if spent > _MOST_ENTRIES:
            return None
        new = _null_space(_midpoints(conditions), np.sqrt(error))
        if not new.shape[1]:
            break
        known = np.hstack([known, _product(forms, new)])
        grown = np.full((n, known.shape[1], known.shape[1]), acb(0))
        grown[:, :count, :count] = shifts
        grown[:, count:, :count] = new.reshape(n, count, -1).swapaxes(1, 2)
        shifts = grown
    return known.shape[1]


def _chain(exponents: Ints) -> tuple[list[tuple[int, int]], Ints]:
    """Monomials 1, 2, ... as (an earlier one, a variable), after the constant; and each row's."""
    numbers: dict[tuple[int, ...], int] = {(0,) * exponents.shape[1]: 0}
    chain, rows = [], []
    for row in exponents.tolist():
        reached, lower = [0] * len(row), 0
        for axis, power in enumerate(row):
            for _ in range(power):
                reached[axis] += 1
                if tuple(reached) not in numbers:
                    numbers[tuple(reached)] = len(numbers)
                    chain.append((lower, axis))
                lower = numbers[tuple(reached)]
        rows.append(lower)
    return chain, np.array(rows)


def _commuting(shifts: Balls) -> list[Balls]:
    """The rows of λ_i M_j - λ_j M_i that are not zero."""
    n, count, _ = shifts.shape
    used = (shifts.astype(complex) != 0).any(axis=1)
    blocks = []
    for i, j in combinations(range(n), 2):
        columns = used[i] | used[j]
        block = np.full((columns.sum(), n, count), acb(0))
        block[:, i], block[:, j] = shifts[j].T[columns], -shifts[i].T[columns]
        blocks.append(block.reshape(-1, n * count))
    return blocks


def _product(a: Balls, b: Balls) -> Balls:
    entries = (acb_mat(a.tolist()) * acb_mat(b.tolist())).mid().entries()
    return np.array(entries, dtype=object).reshape(len(a), -1)


def _null_space(matrix: Balls, tolerance: float) -> Balls:
    """A basis, as columns. What is left after eliminating the plain pivots is looked at afresh."""
    rough, width = matrix.astype(complex), matrix.shape[1]
    identity = _balls(np.eye(width))
    if not np.abs(rough).max(initial=0) > tolerance:
        return identity
    triangle, columns = qr(rough, mode="r", pivoting=True)
    pivots = np.abs(np.diag(triangle))
    rank = int(np.sum(pivots > max(_PIVOTS * pivots[0], tolerance)))
    if rank == width:
        return identity[:, :0]
    used, rest = columns[:rank], columns[rank:]
    rows = qr(rough[:, used].T, mode="r", pivoting=True)[1][:rank]
    square, sides = (acb_mat(matrix[np.ix_(rows, part)].tolist()) for part in (used, rest))
    basis = identity[:, rest]
    basis[used] = np.array((-square.solve(sides, algorithm="approx")).tolist(), dtype=object)
    inner = _null_space(_product(matrix, basis), tolerance)
    return _product(basis, inner) if inner.shape[1] else identity[:, :0]
