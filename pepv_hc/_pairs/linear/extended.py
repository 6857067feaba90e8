"""T(z) in ball arithmetic, for what double precision cannot decide.

More digits help only as far as the input has them. What depends on its inexact numbers is found by
perturbing them within their radii, equal numbers alike, and is not held to be determined.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from flint import acb, acb_mat
from scipy.sparse import coo_array

from pepv_hc._arrays import Complex, phases
from pepv_hc._family.family import MatrixFunction
from pepv_hc._lazy import cached_property
from pepv_hc._numbers import orders_of
from pepv_hc._precision import working_precision

# Each entry costs a few operations in Python, and a determinant n³ in FLINT.
_MOST_ENTRIES, LARGEST_ORDER = 4096, 64
# Enough for terms that cancel from the top of the range of a double to the bottom, several times.
_MOST_BITS = 8192
# One random perturbation falls short of the worst by this factor about once in a million times.
_BLURRED = 1e-3


@dataclass(frozen=True)
class _Entry:
    """The number (real + i imag), with its relative radius, in the matrix of one function."""

    function: int
    row: int
    column: int
    real: Fraction
    imag: Fraction
    radius: float


class Extended:
    """A perturbation is None, or from `perturbation`. Check `available` before anything else."""

    def __init__(self, function: MatrixFunction) -> None:
        self._function, self.n = function, function.matrices[0].shape[0]
        self._numbers: dict[int, list[acb]] = {}

    @cached_property
    def available(self) -> bool:
        """Whether the functions are formulas and the problem is small enough."""
        entries = max(int((m != 0).sum()) for m in self._function.matrices)
        return entries <= _MOST_ENTRIES and self.formulas

    @cached_property
    def formulas(self) -> bool:
        """Whether the functions are no black boxes."""
        return self._function.functions.singularities() is not None

    def defined_at(self, z: complex) -> bool:
        """It is not so at a pole that has been cleared."""
        with working_precision(53):
            return self.available and self._function.functions.precise(acb(z)) is not None

    @cached_property
    def exact(self) -> bool:
        """Whether extended precision is available, and no number of the input is inexact."""
        return self.available and not any(entry.radius for entry in self._read())

    @property
    def is_small(self) -> bool:
        """Whether determinants in extended precision can be had, and are cheap."""
        return self.n <= LARGEST_ORDER // 2 and self.available

    @property
    def decides(self) -> bool:
        """Whether they tell more than doubles everywhere."""
        return self.is_small and self.exact

    @cached_property
    def spread(self) -> float:
        """The decimal orders that the entries span, or the numbers in the functions."""
        entries = np.ptp(np.log10([abs(complex(e.real, e.imag)) for e in self._entries]))
        return max(float(entries), orders_of(self._function.functions.numbers()))

    def blurs(self, z: complex, rng: np.random.Generator) -> bool:
        """Whether the radii of the entries change det T at z by about as much as it is.

        At the mean of a cluster, they could then merge its zeros.
        """
        if (perturbation := self.perturbation(rng)) is None:
            return False
        here, other = (self.determinant(acb(z), 64, change) for change in (None, perturbation))
        if here is None or other is None:
            return here is not other
        with working_precision(64):
            return bool(abs(other[0] / here[0] - 1) > _BLURRED)

    def perturbation(self, rng: np.random.Generator) -> Complex | None:
        """Random relative errors of the entries, as large as their radii."""
        if self.exact:
            return None
        groups = self._rounding_groups
        radii = np.minimum([entry.radius for entry in self._entries], 1)
        return radii * phases(rng, groups.max() + 1)[groups]

    def product(self, z: acb, vectors: list[list[acb]], bits: int) -> list[list[acb]] | None:
        """T(z) times each vector."""
        with working_precision(bits):
            if (terms := self._terms(z, bits, None)) is None:
                return None
            products = [[acb(0)] * self.n for _ in vectors]
            for vector, product in zip(vectors, products, strict=True):
                for entry, term in zip(self._entries, terms, strict=True):
                    product[entry.row] += term * vector[entry.column]
            return products

    def matrix(self, z: acb, bits: int, perturbation: Complex | None = None) -> acb_mat:
        """Not finite where the functions are not defined."""
        with working_precision(bits):
            matrix = acb_mat(self.n, self.n)
            terms = self._terms(z, bits, perturbation) or [acb("nan")] * len(self._entries)
            for entry, term in zip(self._entries, terms, strict=True):
                matrix[entry.row, entry.column] += term
            return matrix

    def determinant(
        self, z: acb, accuracy: int, perturbation: Complex | None = None, most: int = _MOST_BITS
    ) -> tuple[acb, int] | None:
        """det T(z) to ``accuracy`` bits, and the precision that this took; None if it is zero."""
        bits = accuracy + 64
        while bits <= most:
            with working_precision(bits):
                value = self.matrix(z, bits, perturbation).det()
            if value.is_zero():
                return None
            if value.rel_accuracy_bits() >= accuracy:
                return value.mid(), bits
            bits *= 2
        return None

    def _terms(self, z: acb, bits: int, perturbation: Complex | None) -> list[acb] | None:
        if (values := self._function.functions.precise(z)) is None:
            return None
        if bits not in self._numbers:
            self._numbers[bits] = [_ball(e.real) + 1j * _ball(e.imag) for e in self._entries]
        numbers = self._numbers[bits]
        if perturbation is not None:
            numbers = [a + a * d for a, d in zip(numbers, perturbation.tolist(), strict=True)]
        return [a * values[e.function] for a, e in zip(numbers, self._entries, strict=True)]

    @cached_property
    def _entries(self) -> list[_Entry]:
        return list(self._read())

    def _read(self) -> Iterator[_Entry]:
        if self._function.exact is not None:
            for k, term, p, q, d, radius in self._function.exact:
                yield _Entry(
                    k, term // self.n, term % self.n, Fraction(p, d), Fraction(q, d), radius
                )
            return
        for k, part in enumerate(map(coo_array, self._function.matrices)):
            for i, j, value in zip(part.row, part.col, part.data.tolist(), strict=True):
                yield _Entry(k, int(i), int(j), Fraction(value.real), Fraction(value.imag), 0.0)

    @cached_property
    def _rounding_groups(self) -> np.ndarray:
        """For each entry, an index that equal moduli share."""
        moduli = [abs(complex(e.real, e.imag)) for e in self._entries]
        return np.unique(moduli, return_inverse=True)[1]


def _ball(number: Fraction) -> acb:
    return acb(number.numerator) / number.denominator
