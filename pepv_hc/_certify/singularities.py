"""That the functions of z have nothing worse than poles in a region, and how bad those can be.

Every symbol is analytic, or becomes so when it is multiplied by a power of its divisor, provided
that its `Symbol.argument` is analytic. That is shown on boxes which cover the closed region.

Give each symbol with the divisor g its order as a weight. If no term of a determinant has a weight
above k, then g^k clears the poles that g causes. Two such bounds are taken: the heaviest assignment
of columns to rows, and the sum over j ≥ 1 of the dimension that is spanned by the columns, or by
the rows, of all constant matrices whose monomials have weight j or more.
"""

from fractions import Fraction
from math import prod

import numpy as np
from flint import acb, arb, fmpq

from pepv_hc._arrays import EPS
from pepv_hc._certify import polynomials as exact
from pepv_hc._certify import regions
from pepv_hc._certify.discs import Discs
from pepv_hc._certify.effort import Effort
from pepv_hc._certify.expansion import Expansion, Functions, Z
from pepv_hc._certify.jets import NotProved
from pepv_hc._certify.krawczyk import PRECISION
from pepv_hc._certify.polynomials import UNIT, Monomial, Polynomial
from pepv_hc._expressions.tree import Forest
from pepv_hc._precision import working_precision

# The order of the pole of each symbol that has one divisor.
Orders = dict[int, int]


def require_meromorphic(expansion: Expansion, shape: regions.Shape, effort: Effort) -> None:
    arguments = {k: s.argument for k, s in enumerate(expansion.symbols) if s.argument is not None}
    functions = Functions(list(arguments), Forest.of(list(arguments.values())))
    boxes = [regions.bounding_box(shape)]
    least = 4 * EPS * np.abs(boxes[0]).max()
    with working_precision(PRECISION):
        while boxes:
            low, high = boxes.pop()
            effort.spend(100 + 10 * len(functions.forest.nodes))
            box = acb(*(arb(a).union(arb(b)) for a, b in zip(low, high, strict=True)))
            if regions.sides(shape, disc := Discs.of([box]))[1][0]:
                continue
            try:
                functions.at(box)
            except NotProved:
                if (high - low).max() <= least:
                    raise NotProved(
                        "a branch cut, or a singularity that may be no pole, is in the region or "
                        f"too near it, at {disc.mid[0]:.6g}"
                    ) from None
                longer, middle = np.arange(2) == (high - low).argmax(), (low + high) / 2
                boxes += [(low, np.where(longer, middle, high))]
                boxes += [(np.where(longer, middle, low), high)]


def divisors(expansion: Expansion, entries: list[Polynomial]) -> list[tuple[Polynomial, Orders]]:
    """Those of the symbols that occur in these polynomials."""
    found: dict[frozenset[tuple[Monomial, fmpq]], Orders] = {}
    for k in expansion.functions(exact.symbols_of(entries)).indices:
        if (symbol := expansion.symbols[k]).divisor is not None:
            found.setdefault(frozenset(symbol.divisor.items()), {})[k] = symbol.order
    return [(dict(terms), orders) for terms, orders in found.items()]


def order_of_determinant(
    expansion: Expansion, rows: list[list[Polynomial]], divisor: Polynomial, orders: Orders
) -> int:
    """A power of the divisor that clears the poles which it causes in the determinant."""
    entries = [entry for row in rows for entry in row]
    weights = np.reshape(orders_of(expansion, entries, divisor, orders), (len(rows), -1))
    bound = exact.heaviest_assignment(rows, weights)
    if bound > 1:
        transposed = [list(column) for column in zip(*rows, strict=True)]
        bound = min(bound, _by_ranks(rows, orders), _by_ranks(transposed, orders))
    return bound


def orders_of(
    expansion: Expansion, entries: list[Polynomial], divisor: Polynomial, orders: Orders
) -> list[int]:
    """Of each polynomial. It is one less where the leading part vanishes, as in sin(z) / z."""
    at_root = _values_at_root(expansion, entries, divisor, orders)
    found = []
    for entry in entries:
        order = max((_weight(monomial, orders) for monomial in entry), default=0)
        if order and at_root is not None:
            leading = exact.collected(
                (
                    tuple(k for k in monomial if k not in at_root),
                    prod((at_root[k] for k in monomial if k in at_root), start=value),
                )
                for monomial, value in entry.items()
                if _weight(monomial, orders) == order
            )
            order -= not leading
        found.append(order)
    return found


def _weight(monomial: Monomial, orders: Orders) -> int:
    return sum(orders.get(k, 0) for k in monomial)


def _values_at_root(
    expansion: Expansion, entries: list[Polynomial], divisor: Polynomial, orders: Orders
) -> dict[int, fmpq] | None:
    """Those that are exact, if the divisor is a z + b and nothing else is singular there."""
    if not ((Z,) in divisor and divisor.keys() <= {(), (Z,)}):
        return None
    root = -divisor.get((), fmpq(0)) / divisor[Z,]
    functions = expansion.functions(exact.symbols_of(entries) - orders.keys())
    with working_precision(PRECISION):
        try:
            values = [jet.value for jet in functions.at(acb(root))]
        except NotProved:
            return None
    known = {Z: root}
    for k, value in zip(functions.indices, values, strict=True):
        if value.is_exact() and value.imag.is_zero():
            mantissa, exponent = map(int, value.real.man_exp())
            known[k] = fmpq(*(mantissa * Fraction(2) ** exponent).as_integer_ratio())
    return known


def _by_ranks(rows: list[list[Polynomial]], orders: Orders) -> int:
    columns: dict[tuple[Monomial, int], list[Polynomial]] = {}
    for i, row in enumerate(rows):
        for j, entry in enumerate(row):
            for monomial, value in entry.items():
                unit = monomial[:1] if UNIT in monomial else ()
                if _weight(monomial, orders):
                    column = columns.setdefault((monomial[len(unit) :], j), [{} for _ in rows])
                    column[i][unit] = value
    weights = [_weight(monomial, orders) for monomial, _ in columns]
    return sum(
        exact.real_form([c for c, w in zip(columns.values(), weights, strict=True) if w > j]).rank()
        // 2
        for j in range(max(weights))
    )
