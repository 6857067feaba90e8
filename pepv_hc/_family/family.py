"""Equations whose coefficients are functions of z: what the solvers see of a problem."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Protocol

import numpy as np
from flint import acb, acb_poly
from scipy.sparse import csr_array

from pepv_hc._arrays import Complex, Real
from pepv_hc._family.system import System
from pepv_hc._lazy import cached_property
from pepv_hc._numbers import hidden_orders, orders_of, written_digits

# (function, term, p, q, d, radius): the table has (p + iq) / d there, within this relative radius.
ExactEntry = tuple[int, int, int, int, int, float]


class LazyEntries:
    """Exact entries that are worked out only as far as they are read. ``read`` must pickle."""

    def __init__(self, read: Callable[[], Iterable[ExactEntry]]) -> None:
        self._read = read
        self._all: list[ExactEntry] | None = None

    def __iter__(self) -> Iterator[ExactEntry]:
        if self._all is not None:
            yield from self._all
            return
        entries = []
        for entry in self._read():
            entries.append(entry)
            yield entry
        self._all = entries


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

    def numbers(self) -> Sequence[Fraction]:
        """Those that the functions are written with."""

    def singularities(self) -> Sequence[Any] | None:
        """What may keep the functions from being analytic; None for a black box."""

    def precise_derivatives(self, z: acb) -> list[acb] | None:
        """As `precise`."""

    def precise(self, z: acb) -> list[acb] | None:
        """The values at the working precision; None for a black box."""

    def precise_taylor(self, center: Any) -> list[acb_poly] | None:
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
    exact: Iterable[ExactEntry] | None = None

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
            return [(k, term, acb(p, q) / d) for k, term, p, q, d, _ in self.exact]
        table = self.table.tocoo()
        weights = map(acb, table.data.tolist())
        return list(zip(table.row.tolist(), table.col.tolist(), weights, strict=True))

    @cached_property
    def written_digits(self) -> int:
        """Of the table and the functions. They limit how near to a singular system it can be."""
        return max(written_digits(self._whole_numbers), 2 * orders_of(self.functions.numbers()))

    @cached_property
    def hidden_orders(self) -> int:
        return hidden_orders(self._whole_numbers)

    @property
    def _whole_numbers(self) -> set[int]:
        own = {part for number in self.functions.numbers() for part in number.as_integer_ratio()}
        return own | {part for entry in self.exact or () for part in entry[2:5]}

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
    `Family`, with i·n + j as the term of entry (i, j).
    """

    functions: Functions
    matrices: tuple[Complex | csr_array, ...]
    exact: Iterable[ExactEntry] | None = None
