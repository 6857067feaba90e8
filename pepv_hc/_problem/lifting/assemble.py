"""From sparse polynomials to the arrays that the solvers use."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from pepv_hc._arrays import Complex
from pepv_hc._errors import TooLargeError
from pepv_hc._expressions.limits import MAX_SUPPORT_ENTRIES
from pepv_hc._family.family import Family, Lifted, MatrixFunction
from pepv_hc._family.system import System
from pepv_hc._problem.lifting.coefficients import Atom, Atoms, atom_order
from pepv_hc._problem.lifting.ring import Polynomial

# Sparse storage pays only for matrices that are large and mostly zero.
_SPARSE_FROM = 64
_SPARSE_DENSITY = 0.1


def check_support_size(terms: int, variables: int) -> None:
    if terms * variables > MAX_SUPPORT_ENTRIES:
        raise TooLargeError(
            f"{terms:,} terms in {variables} variables are too many for path tracking; "
            "if the problem is linear in x, use solve"
        )


def _atoms_of(rows: Sequence[Polynomial]) -> dict[Atom, int]:
    atoms = {atom for row in rows for coefficient in row.values() for atom in coefficient}
    return {atom: k for k, atom in enumerate(sorted(atoms, key=atom_order))}


def family_of(rows: Sequence[Polynomial], groups: tuple[int, ...], atoms: Atoms) -> Family:
    check_support_size(sum(map(len, rows)), sum(groups))
    index = _atoms_of(rows)
    supports, values, functions, terms = [], [], [], []
    exact, count = [], 0
    for row in rows:
        support = np.zeros((len(row), sum(groups)), dtype=int)
        # Sorted, so that rows with the same terms have the same support.
        for k, monomial in enumerate(sorted(row, key=lambda m: [(s, -e) for s, e in m])):
            for symbol, exponent in monomial:
                support[k, symbol] = exponent
            for atom, weight in row[monomial].items():
                values.append(complex(weight))
                functions.append(index[atom])
                terms.append(count + k)
                exact.append((index[atom], count + k, *weight.key, weight.radius))
        supports.append(support)
        count += len(row)
    table = csr_array((values, (functions, terms)), shape=(len(index), count), dtype=complex)
    return Family(
        System(tuple(supports), groups), atoms.functions(list(index)), table, tuple(exact)
    )


def matrix_function_of(rows: Sequence[Polynomial], atoms: Atoms) -> MatrixFunction:
    """For rows that are linear forms."""
    n, index = len(rows), _atoms_of(rows)
    entries: list[list[tuple[complex, int, int]]] = [[] for _ in index]
    exact = []
    for i, row in enumerate(rows):
        for ((j, _),), coefficient in row.items():
            for atom, weight in coefficient.items():
                entries[index[atom]].append((complex(weight), i, j))
                exact.append((index[atom], i * n + j, *weight.key, weight.radius))
    matrices = []
    for triples in entries:
        values, i_all, j_all = map(np.array, zip(*triples, strict=True))
        matrix = csr_array((values if values.imag.any() else values.real, (i_all, j_all)), (n, n))
        sparse = n >= _SPARSE_FROM and len(values) <= _SPARSE_DENSITY * n * n
        matrices.append(matrix if sparse else matrix.toarray())
    return MatrixFunction(atoms.functions(list(index)), tuple(matrices), tuple(exact))


def embed(lifted: Lifted, x: Complex, z: Complex) -> Complex:
    """(k, variables): the columns of x, then any homogenising 1, then λ with λ_0 = 1."""
    system, ones = lifted.family.system, np.ones((x.shape[1], 1), dtype=complex)
    points = np.hstack([x.T, ones]) if lifted.affine else x.T.copy()
    if len(system.groups) == 1:
        return points
    width, parts = lifted.rows, [points, ones]
    with np.errstate(all="ignore"):
        coefficients = lifted.family.coefficients(z)
        for support, terms in zip(system.supports[width:], system.term_slices[width:], strict=True):
            values = coefficients[:, terms] * (points[:, None, :] ** support[:, :width]).prod(-1)
            above = support[:, width] > 0
            parts.append((-values[:, above].sum(1) / values[:, ~above].sum(1))[:, None])
    return np.hstack(parts)
