"""Bounds on the number of isolated solutions of a problem that is rational in x and z.

Each quotient is one more unknown q, with the equation divisor · q = numerator. A direction x gets a
generic linear equation. Every isolated pair is then an isolated solution of a square polynomial
system, and the bounds depend only on which monomials occur in it.
"""

from collections.abc import Container
from dataclasses import dataclass
from itertools import pairwise
from math import prod

import numpy as np
from flint import fmpq, fmpz_poly

from pepv_hc._certify import polynomials as exact
from pepv_hc._certify.effort import Effort
from pepv_hc._certify.expansion import Expansion, Level, Z
from pepv_hc._certify.jets import NotProved
from pepv_hc._certify.polynomials import UNIT, Monomial, Polynomial
from pepv_hc._errors import TooLargeError

# The search for mixed cells reports after about so many microseconds.
_BETWEEN_REPORTS = 1e5
# Its share of the effort, which leaves the rest for a winding number.
_SHARE = 0.2


@dataclass(frozen=True)
class Supports:
    """The monomials of each equation, in as many unknowns as there are equations."""

    equations: list[set[Monomial]]
    unknowns: list[int]
    x: range

    @classmethod
    def of(cls, expansion: Expansion) -> "Supports":
        rows, unknowns = list(expansion.rows), [Z, *expansion.x]
        used = exact.symbols_of(rows)
        # A quotient is made of earlier symbols only.
        for k in sorted(expansion.at_level(Level.OF_Z) + expansion.at_level(Level.OF_X))[::-1]:
            if k in used:
                symbol = expansion.symbols[k]
                if symbol.numerator is None or symbol.divisor is None:
                    raise NotProved("the problem is not rational in z")
                rows.append(exact.times(symbol.divisor, exact.symbol(k)) | symbol.numerator)
                used |= exact.symbols_of(rows[-1:])
                unknowns.append(k)
        equations = [set(exact.coefficients(row, set(unknowns))) for row in rows]
        if expansion.projective:
            equations.append({(), *((k,) for k in expansion.x)})
        return cls(equations, unknowns, expansion.x)

    def by_degrees(self) -> tuple[int, str]:
        """The least of the bounds that need only degrees, and its name."""
        others = {*self.unknowns} - {*self.x}
        pairs = zip(self._degrees(self.x), self._degrees(others), strict=True)
        in_groups = prod((fmpz_poly([e, d]) for d, e in pairs), start=fmpz_poly(1))[len(self.x)]
        total = self._degrees({*self.unknowns})
        return min(
            (prod(total), "Bézout's number"),
            (int(in_groups), "Bézout's number for two groups of unknowns"),
            *((self._weighted(w), "a weighted Bézout number") for w in range(1, max(total) + 1)),
            key=lambda bound: bound[0],
        )

    def mixed_volume(self, effort: Effort) -> int:
        """Of the supports with the origin added, so that zero coordinates are allowed for."""
        from pepv_hc._backends.embedded.starts.cells import mixed_cells  # Slow to import.

        supports = [
            np.array([list(map(m.count, self.unknowns)) for m in sorted(equation | {()})])
            for equation in self.equations
        ]
        if min(map(len, supports)) < 2:
            return 0
        share = Effort(_SHARE * effort.left)
        try:
            return mixed_cells(supports, lambda _: share.spend(_BETWEEN_REPORTS)).volume
        except TooLargeError as error:
            raise NotProved(str(error)) from None

    def _degrees(self, group: Container[int]) -> list[int]:
        return [max([0, *(exact.degree_in(m, group) for m in e)]) for e in self.equations]

    def _weighted(self, w: int) -> int:
        """(Π D_i - Π (D_i - w e_i)) / w, with e_i the degrees in z and D_i those where z counts w.

        Put z = t^w. A generic system with such degrees has Π D_i projective solutions, of which
        Π (D_i - w e_i) are at the point at infinity of the t axis. The others come in sets of w.
        """
        D = [max([0, *(len(m) + (w - 1) * m.count(Z) for m in e)]) for e in self.equations]
        return (prod(D) - prod(d - w * e for d, e in zip(D, self._degrees({Z}), strict=True))) // w


def degree_of_determinant(rows: list[list[Polynomial]], effort: Effort) -> int:
    """Of a matrix of polynomials in z: exactly if its numbers are rational, or else a bound.

    For real z, |det|² is a polynomial of twice the degree, which its differences show.
    """
    degrees = [[max([0, *(m.count(Z) for m in entry)]) for entry in row] for row in rows]
    bound = exact.heaviest_assignment(rows, np.array(degrees))
    if not exact.symbols_of(entry for row in rows for entry in row) <= {UNIT, Z}:
        return bound
    effort.spend((2 * bound + 1) * len(rows) ** 4 / 20)

    def at(entry: Polynomial, z: int) -> Polynomial:
        return exact.collected((m[: m.count(UNIT)], c * z ** m.count(Z)) for m, c in entry.items())

    values: list[fmpq] = [
        exact.real_form([[at(entry, z) for entry in row] for row in rows]).det()
        for z in range(2 * bound + 1)
    ]
    if not any(values):
        raise NotProved("det T vanishes for all z")
    while any(differences := [b - a for a, b in pairwise(values)]):
        values = differences
    return (2 * bound + 1 - len(values)) // 2
