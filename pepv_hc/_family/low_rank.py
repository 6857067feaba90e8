"""A large linear problem with a few nonlinear terms: T(z) x + L g(Rᵀx) = 0."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pepv_hc._arrays import Complex, Ints, Real
from pepv_hc._family.family import Functions, MatrixFunction
from pepv_hc._family.matrices import Matrices
from pepv_hc._lazy import cached_property


@dataclass(frozen=True, eq=False)
class Terms:
    """g: q ratios of polynomials in p variables y.

    Attributes
    ----------
    exponents : (monomials, p)
    numerators, denominators : (q, monomials)
    """

    exponents: Ints
    numerators: Complex
    denominators: Complex

    def values(self, y: Complex) -> Complex:
        """(k, q), at points (k, p)."""
        monomials = _monomials(y, self.exponents)
        return (monomials @ self.numerators.T) / (monomials @ self.denominators.T)

    def divisors(self, y: Complex) -> Complex:
        """(k, q): the values of the denominators."""
        return _monomials(y, self.exponents) @ self.denominators.T

    def jacobians(self, y: Complex) -> Complex:
        """(k, q, p)."""
        lowered, above, below = self._gradients
        slopes = _monomials(y, lowered)
        shape = (len(y), len(self.numerators), self.exponents.shape[1])
        if self.polynomial:
            return (slopes @ above).reshape(shape) / self.denominators.sum(axis=1)[:, None]
        quotient = self.values(y)[:, :, None] * (slopes @ below).reshape(shape)
        return ((slopes @ above).reshape(shape) - quotient) / self.divisors(y)[:, :, None]

    def sizes(self, y: Complex) -> Real:
        """(k, q): what `values` errs by, for a unit relative error in each coefficient."""
        monomials = _monomials(y, self.exponents)
        above, below = (abs(monomials) @ abs(c).T for c in (self.numerators, self.denominators))
        denominators = abs(monomials @ self.denominators.T)
        return (above + abs(self.values(y)) * (below - denominators)) / denominators

    def defined(self, y: Complex, errors: Real) -> Any:
        """(k,): whether no denominator vanishes within these errors of y."""
        moduli = abs(self.denominators).T
        spread = _monomials(abs(y) + errors, self.exponents) - _monomials(abs(y), self.exponents)
        return self.polynomial | (abs(self.divisors(y)) > spread @ moduli).all(axis=1)

    def rescaled(self, inputs: Real, outputs: Real) -> "Terms":
        """The terms g(inputs · y) / outputs."""
        factors = np.exp(self.exponents @ np.log(inputs))
        below = self.denominators * factors
        lengths = abs(below).max(axis=1, keepdims=True)
        above = self.numerators * factors / outputs[:, None]
        return Terms(self.exponents, above / lengths, below / lengths)

    @cached_property
    def polynomial(self) -> bool:
        return not self.denominators[:, self.exponents.any(axis=1)].any()

    @cached_property
    def degrees(self) -> list[set[int]]:
        """For each term, the degrees of its numerator's monomials less its denominator's."""
        total = self.exponents.sum(axis=1)
        return [
            set(np.subtract.outer(total[above != 0], total[below != 0]).ravel().tolist())
            for above, below in zip(self.numerators, self.denominators, strict=True)
        ]

    @property
    def homogeneous(self) -> bool:
        """Whether g(c y) = c g(y), so that x has a free factor."""
        return all(degrees <= {1} for degrees in self.degrees)

    @property
    def odd(self) -> bool:
        return all(degree % 2 for degrees in self.degrees for degree in degrees)

    @cached_property
    def _gradients(self) -> tuple[Ints, Complex, Complex]:
        """Monomials, and their weights (monomials, q · p) in the gradients above and below."""
        sources, variables = np.nonzero(self.exponents)
        units = np.eye(self.exponents.shape[1], dtype=int)[variables]
        weights = (self.exponents[sources] * units)[:, None, :]
        width = len(self.numerators) * units.shape[1]
        above, below = (
            (c.T[sources, :, None] * weights).reshape(-1, width)
            for c in (self.numerators, self.denominators)
        )
        return self.exponents[sources] - units, above, below


def _monomials(y: Any, exponents: Ints) -> Any:
    values = np.ones((len(exponents), len(y)), y.dtype)
    for column, powers in zip(y.T, exponents.T.tolist(), strict=True):
        power = column
        for degree in range(1, max(powers, default=0) + 1):
            for k in (k for k, each in enumerate(powers) if each == degree):
                values[k] *= power
            power = power * column
    return values.T


@dataclass(frozen=True, eq=False)
class LowRank:
    """T(z) x + ``left`` · g(``right``ᵀ x) = 0, and xᵀ ``mass`` x = ``norm``² if there is a norm.

    Attributes
    ----------
    left, right : (n, q), (n, p)
        Each has independent columns, unless it is a single column of zeros.
    mass
        Symmetric, dense or sparse; the identity if the user gave none.
    """

    linear: MatrixFunction
    left: Complex | Real
    right: Complex | Real
    terms: Terms
    norm: complex | None
    mass: Any

    @property
    def functions(self) -> Functions:
        return self.linear.functions

    @cached_property
    def matrices(self) -> Matrices:
        return Matrices.of(self.linear)

    def combination(self, weights: Complex, x: Complex) -> Complex:
        """Σ_k weights[k] A_k x. Summing the matrices first would round z away beside large A."""
        parts = (w * (a @ x) for w, a in zip(weights, self.linear.matrices, strict=True))
        return sum(parts, next(parts))

    def evaluate(self, x: Complex, z: Complex) -> Complex:
        """(n, k), for vectors (n, k) and k values of z."""
        nonlinear = self.left @ self.terms.values(x.T @ self.right).T
        return self.combination(self.functions.values(z).T, x) + nonlinear
