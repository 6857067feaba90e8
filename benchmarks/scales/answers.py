"""The solutions of a polynomial system by exact algebra, which shares nothing with the solver.

A Gröbner basis gives the matrix of multiplication by each unknown in the quotient ring. By
Stickelberger's theorem its eigenvalues are that coordinate of the solutions, with multiplicity, and
FLINT isolates them from the exact characteristic polynomial. Coordinates are put together with a
linear form u: the value v belongs to the solution at u if u + v is an eigenvalue of the sum of the
two matrices. If that leaves one choice everywhere, u separates the solutions and the choice holds.
"""

from math import lcm

import numpy as np
from flint import acb, acb_poly, ctx, fmpq, fmpq_mat, fmpq_mpoly, fmpz_mpoly_ctx, fmpz_mpoly_vec

# Of the basis, of a polynomial and of a coefficient in bits. Beyond them the draw is given up.
_BASIS_LIMITS = (120, 400, 30_000)
_MOST_SOLUTIONS = 60


class Unsuitable(Exception):
    """There is a continuum of solutions, or finding them exactly would be slow."""


def solutions(equations: list[fmpq_mpoly], unknowns: int) -> np.ndarray:
    """(solutions, unknowns): the first coordinates of each, repeated by multiplicity."""
    matrices = _multiplication_matrices(equations, unknowns)
    if not matrices:
        return np.zeros((0, unknowns), complex)
    for mix, bits in ((0, 400), (7, 400), (101, 2000)):
        form = matrices[-1]
        for k, matrix in enumerate(matrices[:-1], 1):
            form = form + matrix * mix**k
        with ctx.workprec(bits):
            roots = _roots(form)
            columns = [_coordinates(matrix, form, [u for u, _ in roots]) for matrix in matrices]
        if None not in columns:
            return np.repeat(np.transpose(columns), [m for _, m in roots], axis=0)
    raise Unsuitable


def _roots(matrix: fmpq_mat) -> list[tuple[acb, int]]:
    return matrix.charpoly().numer().complex_roots()


def _coordinates(matrix: fmpq_mat, form: fmpq_mat, places: list[acb]) -> list[complex] | None:
    if matrix == form:
        return [complex(u) for u in places]
    values, test = [v for v, _ in _roots(matrix)], acb_poly((form + matrix).charpoly().numer())
    choices = [[v for v in values if test(u + v).contains(0)] for u in places]
    return [complex(v) for (v,) in choices] if all(len(c) == 1 for c in choices) else None


def _multiplication_matrices(equations: list[fmpq_mpoly], unknowns: int) -> list[fmpq_mat]:
    n = equations[0].context().nvars()
    # The last variable only marks the factor by which FLINT multiplies a normal form.
    ring = fmpz_mpoly_ctx.get(("v", n + 1), "degrevlex")
    integral = []
    for terms in (f.to_dict() for f in equations if f):
        common = lcm(*(int(c.q) for c in terms.values()))
        integral.append(ring.from_dict({(*m, 0): (c * common).p for m, c in terms.items()}))
    basis, finished = fmpz_mpoly_vec(integral, ring).buchberger_naive(limits=_BASIS_LIMITS)
    if not finished:
        raise Unsuitable
    basis = basis.autoreduction()
    index = _standard_monomials([g.monoms()[0] for g in basis], n)
    marker, matrices = ring.gen(n), []
    for variable in ring.gens()[:unknowns] if index else ():
        matrix = fmpq_mat(len(index), len(index))
        for monomial, j in index.items():
            product = ring.from_dict({monomial: 1}) * variable
            terms = (product + marker).reduction_primitive_part(basis).to_dict()
            factor = terms.pop(marker.monoms()[0])
            for m, c in terms.items():
                matrix[index[m], j] = fmpq(c, factor)
        matrices.append(matrix)
    return matrices


def _standard_monomials(leading: list[tuple[int, ...]], n: int) -> dict[tuple[int, ...], int]:
    """Those that no leading monomial divides, numbered."""
    index: dict[tuple[int, ...], int] = {}
    stack = [(0,) * (n + 1)]
    while stack:
        m = stack.pop()
        if m not in index and not any(all(map(int.__le__, map(int, g), m)) for g in leading):
            index[m] = len(index)
            stack += [(*m[:k], m[k] + 1, *m[k + 1 :]) for k in range(n)]
        if len(index) > _MOST_SOLUTIONS:
            raise Unsuitable
    return index
