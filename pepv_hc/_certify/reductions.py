"""Simpler equations that keep every isolated pair, and the symmetry of a problem with a norm."""

from dataclasses import replace

from pepv_hc._certify.expansion import Expansion, Level, Z
from pepv_hc._certify.polynomials import ONE, Polynomial


def reduced(expansion: Expansion) -> Expansion:
    """Without a norm that only scales the solutions, and without factors that make a continuum.

    If x_j divides two rows, then where it is zero there are more unknowns than equations. So it is
    not zero at any isolated solution, and its powers can be divided out of all rows.
    """
    if expansion.normalised and _is_graded(expansion, expansion.rows[:-1], {*expansion.x}):
        expansion = replace(expansion, rows=expansion.rows[:-1], projective=True, normalised=False)
    for k in expansion.x:
        powers = [min((m.count(k) for m in row), default=0) for row in expansion.rows]
        if sum(map(bool, powers)) > 1:
            rows = [_divided(row, k, p) for row, p in zip(expansion.rows, powers, strict=True)]
            expansion = replace(expansion, rows=rows, nonzero=(*expansion.nonzero, k))
    return expansion


def has_mirror_images(expansion: Expansion, opposite: bool) -> bool:
    """Whether with each solution of a problem with a norm, (z, -x) is one; or else (-z, -x)."""
    if not expansion.normalised or (opposite and expansion.at_level(Level.OF_Z)):
        return False
    return _is_graded(expansion, expansion.rows, {*expansion.x, *[Z] * opposite}, modulus=2)


def _divided(row: Polynomial, k: int, power: int) -> Polynomial:
    return {m[: m.index(k)] + m[m.index(k) + power :]: c for m, c in row.items()} if power else row


def _is_graded(
    expansion: Expansion, rows: list[Polynomial], unknowns: set[int], modulus: int = 0
) -> bool:
    """Whether all terms of each row have one degree in these unknowns, up to the modulus."""
    weights = dict.fromkeys(unknowns, 1)

    def degrees(polynomial: Polynomial) -> set[int]:
        totals = {sum(weights.get(k, 0) for k in monomial) for monomial in polynomial}
        return {total % modulus for total in totals} if modulus else totals

    for k in expansion.at_level(Level.OF_X):
        symbol = expansion.symbols[k]
        above, below = degrees(symbol.numerator or ONE), degrees(symbol.divisor or ONE)
        if len(above) > 1 or len(below) > 1:
            return False
        weights[k] = above.pop() - below.pop()
    return all(len(degrees(row)) <= 1 for row in rows)
