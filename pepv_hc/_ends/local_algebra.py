"""The multiplicity of a solution, or that it is not isolated, from its local dual space.

The functionals at p that vanish on the ideal form a space whose dimension is the multiplicity, and
is infinite on a continuum. It is built degree by degree, by Mourrain's integration method. With D
the known functionals, D(x_i f) = (p_i + M_i) D(f) for nilpotent matrices M_i. A new one has
Λ(x_i f) = p_i Λ(f) + λ_i · D(f); it exists if λ_i M_j = λ_j M_i and Λ vanishes on each equation.
Both are linear in λ. An isolated solution is the end of as many paths as its multiplicity, so once
the dimension passes the number of paths, the solution lies on a continuum.

All of it is in ball arithmetic: a number is zero if its ball holds zero, whatever its size.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
from flint import acb, arb

from pepv_hc._arrays import Ints
from pepv_hc._ends.exact import MOST_DIGITS, Balls, ExactSystem, bits_for
from pepv_hc._ends.verdicts import Limits
from pepv_hc._precision import working_precision

# The products that one point may cost: some seconds.
_MOST_WORK = 10_000_000
# With fewer correct bits in a pivot, a ball that holds zero is no evidence of a zero.
_LEAST_BITS = 30

# A sparse vector. The unknown λ_i[k] has the key (i, k).
_Vector = dict[Any, acb]


@dataclass
class _Echelon:
    """Linear conditions, each solved for one unknown in terms of those that are not pivots."""

    solved: dict[Any, _Vector] = field(default_factory=dict)
    work: int = 0
    bits: float = np.inf

    def add(self, row: _Vector) -> None:
        row = self._substituted(row)
        if row:
            pivot = max(row, key=lambda key: row[key].rel_accuracy_bits())
            self.bits = min(self.bits, row[pivot].rel_accuracy_bits())
            scale = -1 / row.pop(pivot)
            self.solved[pivot] = {key: value * scale for key, value in row.items()}
            for key, other in self.solved.items():
                if pivot in other:
                    self.solved[key] = self._substituted(other)

    def _substituted(self, row: _Vector) -> _Vector:
        parts = [(value, self.solved.get(key, {key: acb(1)})) for key, value in row.items()]
        self.work += sum(len(vector) for _, vector in parts)
        return _combination(parts)


def _combination(parts: Iterable[tuple[Any, _Vector]]) -> _Vector:
    total: _Vector = {}
    for factor, vector in parts:
        for key, value in vector.items():
            total[key] = total.get(key, 0) + factor * value
    return {key: value for key, value in total.items() if not value.contains(0)}


@dataclass(frozen=True)
class DualSpace:
    """What is known of the local dual space at an end.

    Attributes
    ----------
    dimension
        A lower bound if it is above the number of paths. None if the work or the digits ran out.
    too_costly
        Whether it was the work that ran out, so that more digits would not help.
    """

    dimension: float | None
    too_costly: bool = False


def multiplicity_at(target: ExactSystem, limits: Limits, k: int) -> float | None:
    """The dimension of `dual_space_at`."""
    return dual_space_at(target, limits, k).dimension


def dual_space_at(target: ExactSystem, limits: Limits, k: int) -> DualSpace:
    """At one end, as far as the number of its paths. The dimension is infinite if the supports
    show a continuum: where the zero coordinates vanish, fewer equations remain than dimensions.
    """
    system, nonzero = target.system, limits.points[k] != 0
    alive = (system.exponents @ ~nonzero == 0) & (target.coefficients != 0)
    if np.count_nonzero(system.row_sums(alive.astype(int))) < nonzero.sum() - len(system.groups):
        return DualSpace(np.inf)
    error = float((limits.errors[k, nonzero] / np.abs(limits.points[k, nonzero])).max())
    with working_precision(bits_for(min(int(-np.log10(error)), MOST_DIGITS) + 20)):
        return _dual_space(target, limits.precise[k], error, int(limits.paths[k]))


def _dual_space(target: ExactSystem, point: Balls, error: float, most: int) -> DualSpace:
    """At a solution with this relative error, until the dimension is above ``most``."""
    system, sizes = target.system, np.abs(point.astype(complex))
    charts = [g.start + int(sizes[g].argmax()) for g in system.group_slices]
    free = np.delete(np.arange(system.variables), charts)
    # In these units each coordinate is 0 or 1.
    scales = point * acb(arb(1, error), arb(0, error))
    scales[sizes == 0] = acb(1)
    coefficients = target.precise() * np.prod(scales ** system.exponents.astype(object), axis=1)
    chain, numbers = _chain(system.exponents[:, free])
    ones, axes = (sizes[free] > 0).astype(int).tolist(), range(len(free))

    # D of each monomial; the λ of each functional; and the unknowns that tell those apart.
    known: list[_Vector] = [{0: acb(1)}]
    for lower, axis in chain:
        known.append(dict(known[lower]) if ones[axis] else {})
    functionals: list[_Vector] = [{}]
    taken: list[Any] = []
    work, bits = 0, np.inf
    while len(functionals) <= most:
        forms: list[_Vector] = [{}]  # Λ of each monomial, as a form in λ.
        for lower, axis in chain:
            own = {(axis, k): value for k, value in known[lower].items()}
            forms.append(_combination([(1, own), (1, forms[lower] if ones[axis] else {})]))
        echelon = _Echelon({key: {} for key in taken}, work + sum(map(len, forms)))
        for part in system.term_slices:
            terms = zip(coefficients[part], numbers[part].tolist(), strict=True)
            echelon.add(_combination((c, forms[k]) for c, k in terms))
        for row in _commuting(functionals, axes):
            echelon.add(row)
            if echelon.work > _MOST_WORK:
                return DualSpace(None, too_costly=min(bits, echelon.bits) >= _LEAST_BITS)
        work, bits = echelon.work, min(bits, echelon.bits)
        unknowns = product(axes, range(len(functionals)))
        if not (new := [key for key in unknowns if key not in echelon.solved]):
            break
        for key in new:
            vector = {pivot: row[key] for pivot, row in echelon.solved.items() if key in row}
            vector[key] = acb(1)
            for values, form in zip(known, forms, strict=True):
                shared = form.keys() & vector.keys()
                values |= _combination((form[k], {len(functionals): vector[k]}) for k in shared)
            functionals.append(vector)
        taken += new
    return DualSpace(len(functionals) if len(functionals) == most or bits >= _LEAST_BITS else None)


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


def _commuting(functionals: list[_Vector], axes: range) -> Iterable[_Vector]:
    """The conditions λ_i M_j = λ_j M_i. Row l of M_j is the λ_j of functional l."""
    rows: dict[tuple[int, int, int], _Vector] = {}
    for number, vector in enumerate(functionals):
        for (j, k), value in vector.items():
            for i in axes:
                if i != j:
                    row = rows.setdefault((min(i, j), max(i, j), k), {})
                    row[i, number] = value if i < j else -value
    return rows.values()
