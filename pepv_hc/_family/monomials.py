"""The cheapest way that we know to get all the monomials of a system: one product each."""

from operator import sub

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
        if (number := self._numbers.get(exponent)) is None:
            self._products.append(self._factors(exponent))
            number = self._numbers[exponent] = len(self._numbers)
        return number

    def _factors(self, exponent: tuple[int, ...]) -> tuple[int, int]:
        first = None
        for j, e in enumerate(exponent):
            if e:
                lowered = (*exponent[:j], e - 1, *exponent[j + 1 :])
                if lowered in self._numbers:
                    return self._numbers[lowered], j
                first = first or (lowered, j)
        assert first is not None
        if max(exponent) == 1:
            return self._number(first[0]), first[1]
        # Halving keeps the chain short for a high power.
        half = [e // 2 for e in exponent]
        return self._number(tuple(half)), self._number(tuple(map(sub, exponent, half)))


def derivative_terms(support: Ints) -> tuple[Ints, Ints, Ints]:
    """The terms of a gradient, sorted by variable: their variables, sources and exponents."""
    variables, sources = np.nonzero(support.T)
    exponents = support[sources]
    exponents[np.arange(len(sources)), variables] -= 1
    return variables, sources, exponents
