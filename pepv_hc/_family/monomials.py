"""The cheapest way that we know to get all the monomials of a system: one product each."""

import numpy as np

from pepv_hc._arrays import Ints


class MonomialTable:
    """Numbers monomials so that each is the product of two with smaller numbers.

    The variables come first, then the constant one.
    """

    def __init__(self, variables: int) -> None:
        units = np.eye(variables + 1, variables, dtype=int).tolist()
        self._numbers = {tuple(unit): number for number, unit in enumerate(units)}
        self._products: list[tuple[int, int]] = []

    def __len__(self) -> int:
        return len(self._numbers)

    @property
    def products(self) -> Ints:
        """(m, 2): the factors of the monomials that follow the constant."""
        return np.array(self._products, dtype=np.int64).reshape(-1, 2)

    def numbers(self, exponents: Ints) -> Ints:
        """The number of each row, which is added if it is new."""
        return np.array([self._number(tuple(row)) for row in exponents.tolist()], dtype=np.int64)

    def _number(self, exponent: tuple[int, ...]) -> int:
        if exponent not in self._numbers:
            left = self._factor(exponent)
            right = tuple(a - b for a, b in zip(exponent, left, strict=True))
            self._products.append((self._number(left), self._number(right)))
            self._numbers[exponent] = len(self._numbers)
        return self._numbers[exponent]

    def _factor(self, exponent: tuple[int, ...]) -> tuple[int, ...]:
        lowered = [(*exponent[:j], e - 1, *exponent[j + 1 :]) for j, e in enumerate(exponent) if e]
        for known in lowered:
            if known in self._numbers:
                return known
        # Halving keeps the chain short for a high power.
        half = tuple(e // 2 for e in exponent)
        return half if any(half) else lowered[0]


def derivative_terms(support: Ints) -> tuple[Ints, Ints, Ints]:
    """The terms of a gradient, sorted by variable: their variables, sources and exponents."""
    variables, sources = np.nonzero(support.T)
    exponents = support[sources]
    exponents[np.arange(len(sources)), variables] -= 1
    return variables, sources, exponents
