"""Equations whose coefficients are functions of z: what the solvers see of a problem."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from flint import acb, acb_poly
from scipy.sparse import csr_array

from pepv_hc._arrays import Complex, Real, are_rounded
from pepv_hc._family.system import System
from pepv_hc._lazy import cached_property

# (function, term, p, q, d): the table has (p + iq) / d there.
ExactEntry = tuple[int, int, int, int, int]
_FLOAT_DIGITS, _SHORT_DIGITS = 17, 10
# A longer number is an irrational constant, or as good as one, and cancels nothing by design.
_MOST_WRITTEN_BITS = 500


class Functions(Protocol):
    """The K scalar functions φ_k(z), kept as the user wrote them."""

    @property
    def names(self) -> tuple[str, ...]:
        """How messages refer to each function."""

    @property
    def entire(self) -> bool:
        """Whether all are known to be analytic in the whole plane."""

    def values(self, z: Complex) -> Complex:
        """(len(z), K). Where a function is not defined the value is not finite."""

    def derivatives(self, z: Complex, scale: float) -> Complex:
        """(len(z), K). A black box is differenced with a step well below ``scale``."""

    def taylor(self, center: complex) -> Complex | None:
        """(K, degree + 1) coefficients in powers of z - center; None unless all are polynomials."""

    def errors(self, z: Complex, scale: float) -> Real:
        """(len(z), K) bounds on the errors of `values`; for a black box, an estimate."""

    def singularities(self) -> Sequence[Any] | None:
        """What may keep the functions from being analytic; None for a black box."""

    def precise_derivatives(self, z: acb) -> list[acb] | None:
        """As `precise`."""

    def precise(self, z: acb) -> list[acb] | None:
        """The values at the working precision; None for a black box."""

    def precise_taylor(self, center: complex) -> list[acb_poly] | None:
        """`taylor` at the working precision."""


@dataclass(frozen=True, eq=False)
class Family:
    """A system whose coefficient vector at z is ``functions.values(z) @ table``.

    Attributes
    ----------
    table
        (K, terms), complex.
    exact
        The entries of ``table`` before they were rounded; None if it holds them exactly.
    """

    system: System
    functions: Functions
    table: csr_array
    exact: tuple[ExactEntry, ...] | None = None

    def coefficients(self, z: Complex) -> Complex:
        """(len(z), terms)."""
        return self.combine(self.functions.values(z))

    def combine(self, values: Complex) -> Complex:
        """(k, terms), from (k, K) values of the functions or of their derivatives."""
        return np.ascontiguousarray(values @ self._matrix)

    def magnitudes(self, sizes: Real) -> Real:
        """(k, terms): the size of each coefficient before cancellation, from (k, K) sizes."""
        return sizes @ self._moduli

    def exact_entries(self) -> list[tuple[int, int, acb]]:
        """(function, term, weight) for each entry of the table, at the working precision."""
        if self.exact is not None:
            return [(k, term, acb(p, q) / d) for k, term, p, q, d in self.exact]
        table = self.table.tocoo()
        weights = map(acb, table.data.tolist())
        return list(zip(table.row.tolist(), table.col.tolist(), weights, strict=True))

    @cached_property
    def written_digits(self) -> int:
        """The most significant digits of any entry of the table, as it was written. A tiny term
        that has been added in counts twice, as it would on its own.
        """
        if self.exact is not None:
            return max(2 * self.hidden_orders, *map(_digits, self._whole_numbers))
        return _FLOAT_DIGITS if are_rounded(self.table.data) else _SHORT_DIGITS

    @cached_property
    def hidden_orders(self) -> int:
        """The k of the finest 1 ± 10^-k among the entries, from their runs of zeros or nines."""
        short = (abs(n) for n in self._whole_numbers if n.bit_length() <= _MOST_WRITTEN_BITS)
        runs = re.findall("0+|9+", " ".join(str(n).rstrip("0") for n in short))
        return max(map(len, runs), default=0) + 1

    @property
    def _whole_numbers(self) -> set[int]:
        return {part for entry in self.exact or () for part in entry[2:]}

    def rescaled(self, factors: Real) -> "Family":
        """With each term multiplied by its factor."""
        table = self.table
        data = table.data * factors[table.indices]
        scaled = csr_array((data, table.indices, table.indptr), table.shape)
        return Family(self.system, self.functions, scaled)

    @cached_property
    def _matrix(self) -> Complex | csr_array:
        # BLAS is faster than a sparse product unless nearly all of the table is zero.
        mostly_zero = np.prod(self.table.shape) > max(16 * self.table.nnz, 2**16)
        return self.table if mostly_zero else self.table.toarray()

    @cached_property
    def _moduli(self) -> Real | csr_array:
        return abs(self._matrix)


@dataclass(frozen=True, eq=False)
class Lifted:
    """A problem as polynomial equations in x and, if it is rational in x, in λ.

    The first group of variables is x; for an affine system it ends with the homogenising
    variable. A rational problem has a second group (λ_0, λ_1, ..., λ_m), with
    λ_j / λ_0 = r_j(x) / s_j(x).

    Attributes
    ----------
    family
        One row of T x per variable of the first group, then the m constraints
        s_j λ_j - r_j λ_0. Each row has degree one or more in x, and all the same degree in λ.
    excluded
        Forms in the same variables. A solution at which one vanishes is not the user's: the
        denominators, λ_0, and the homogenising variable.
    affine
        Whether the user's coordinates are x[:-1] / x[-1], as for ``from_system``.
    """

    family: Family
    excluded: Family | None
    affine: bool

    @property
    def rows(self) -> int:
        return self.family.system.groups[0]


@dataclass(frozen=True, eq=False)
class MatrixFunction:
    """T(z) = Σ φ_k(z) ``matrices[k]``: a problem that is linear in x.

    Each matrix is (n, n), a real or complex NumPy array or a SciPy CSR array. ``exact`` is as in
    `Family`, with i·n + j as the term of entry (i, j). ``typed`` says that it was written with no
    rounded number, so that an entry is exact however many digits multiplying out has given it.
    """

    functions: Functions
    matrices: tuple[Complex | csr_array, ...]
    exact: tuple[ExactEntry, ...] | None = None
    typed: bool = False


def _digits(number: int) -> int:
    """Without the factors 2 and 5, which only place the point."""
    number = abs(number) // (abs(number) & -abs(number) or 1)
    while number and not number % 5:
        number //= 5
    return len(str(number)) if number.bit_length() <= _MOST_WRITTEN_BITS else _FLOAT_DIGITS
