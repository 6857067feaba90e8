"""Polynomial forms of equations f(x, z) = 0 with the constraint ‖x‖ = r.

If the degrees of the terms of each row, and of each numerator and denominator, differ by even
numbers, then ±x solve the equations together, and two forms have one solution for both:

- `homogenised` multiplies the lower terms by powers of xᵀx / r², which is 1, or divides the higher
  terms by them. Its rows are homogeneous, as a count along a contour needs.
- `in_chart` puts x = √μ v with ℓ(v) = 1, for a fixed generic linear form ℓ. It keeps the rows as
  sparse as they were, so its mixed volume is near the number of solutions. Where z enters as z x,
  it is equal to it.

With conjugates as unknowns of their own, `in_chart` fixes the phase by ℓ(v) = 1 as well, and adds
the conjugate of that equation. Without a norm, μ is the unknown intensity, and x = 0 is no solution
of that form. Any other problem gets the system as it is: `with_constraint`, or with conjugates
`doubled`.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from pepv_hc._arrays import Ints
from pepv_hc._expressions.constants import value_if_constant
from pepv_hc._expressions.exact import ONE, Exact
from pepv_hc._expressions.parameters import Copies
from pepv_hc._expressions.tree import Builder, Forest
from pepv_hc._family.family import Lifted
from pepv_hc._problem.lifting.lift import (
    Row,
    generic_weights,
    lift,
    linear_form,
    plain_sum,
    row_degree,
)
from pepv_hc._problem.lifting.ring import (
    Monomial,
    Polynomial,
    Ring,
    raised,
    single,
    term,
    times,
)
from pepv_hc._problem.lifting.rows import Entries

ZERO = Exact(0)
_Degrees = dict[int, int]  # In x, of each symbol.
_Level = Callable[[Iterable[int]], int]  # min or max


def homogenised(
    entries: Entries, norm: Forest, cleared: bool = False, divided: bool = False
) -> Lifted:
    ring, rows = entries.expanded(0)
    n = ring.width
    squares = ring.scale(_products(range(n), range(n)), _square(norm).inverse())
    degrees = _balance_factors(ring, [1] * n, max, squares)
    ((monomial, coefficient),) = ring.name(squares).items()
    ring.denominators.add(monomial[0][0])
    if divided:
        rows = _balanced_rows(
            ring, rows, degrees, min, term(raised(monomial, -1), coefficient[0].inverse())
        )
    else:
        rows = _balanced_rows(ring, rows, degrees, max, {monomial: coefficient})
    return lift(ring, rows, False, entries.labels(n), cleared)


def with_constraint(entries: Entries, norm: Forest, cleared: bool = False) -> Lifted:
    ring, rows = entries.expanded(1)
    x = range(len(rows))
    rows = [*map(_without_cancelling, rows), _equal(ring, _products(x, x), term((), _square(norm)))]
    return lift(ring, rows, True, entries.labels(len(rows)), cleared)


def doubled(
    entries: Entries,
    norm: Forest | None,
    cleared: bool = False,
    center: Exact = ZERO,
    real: bool = False,
) -> Lifted:
    """The variables of ``entries`` are (x, z, conj(x), conj(z)). The options are `in_chart`'s."""
    ring, rows = (_centred(entries, center) if center else entries).expanded(1)
    n = len(entries.variables) // 2 - 1
    rows = [*map(_without_cancelling, rows)]
    count = len(rows) // 2
    rows[count:] = [_reduced(ring, rows[count + i], rows[i]) for i in range(count)]
    if norm is not None:
        rows.append(
            _equal(ring, _products(range(n), range(n + 1, 2 * n + 1)), term((), _square(norm)))
        )
    rows += _eigenvalue_rows(ring, n, center, real)
    return lift(ring, rows, True, entries.labels(len(rows)), cleared)


def in_chart(
    entries: Entries,
    norm: Forest | None,
    cleared: bool = False,
    center: Exact = ZERO,
    real: bool = False,
) -> Lifted:
    """The variables of ``entries`` are x, or (x, z, conj(x), conj(z)); μ is put after them.

    In the second case the form has z - ``center`` and its conjugate in place of those of z, and the
    two are equal if z is ``real``.
    """
    ring, rows = (_centred(entries, center) if center else entries).expanded(2)
    n, mu = entries.layout.count, len(entries.variables)
    conjugate = mu > n
    x, y = range(n), range(n + 1, 2 * n + 1) if conjugate else range(n)
    factor = term(single(mu))
    degrees = _balance_factors(ring, degree_weights(entries), min, factor)
    rows = _balanced_rows(ring, rows, degrees, min, factor)
    if norm is not None:
        rows.append(_equal(ring, ring.multiply(factor, _products(x, y)), term((), _square(norm))))
    chart = generic_weights(n)
    rows.append(_equal(ring, linear_form(x, chart), term()))
    if conjugate:
        rows.append(_equal(ring, linear_form(y, chart.conj()), term()))
        rows += _eigenvalue_rows(ring, n, center, real)
    return lift(ring, rows, True, entries.labels(len(rows)), cleared)


def _reduced(ring: Ring, conjugate: Row, row: Row) -> Row:
    """The conjugate row, or its sum or difference with the row if that is simpler.

    Terms that the two share, such as the |a|² of q = |a|², would send paths to infinity.
    """
    sums = (ring.sum([plain_sum(conjugate), plain_sum(row)], (1, sign)) for sign in (1, -1))
    options = [conjugate]
    options += [[((), total)] for total in sums if total]
    return min(options, key=lambda option: (row_degree(ring, option), len(plain_sum(option))))


def _equal(ring: Ring, left: Polynomial, right: Polynomial) -> Row:
    return [((), ring.sum([left, right], (1, -1)))]


def _eigenvalue_rows(ring: Ring, n: int, center: Exact, real: bool) -> list[Row]:
    ties = [_equal(ring, term(single(n)), term(single(2 * n + 1)))] if real else []
    return [*ties, equals_eigenvalue(ring, n, center)]


def equals_eigenvalue(ring: Ring, symbol: int, center: Exact = ZERO) -> Row:
    """The equation that makes a variable equal to z - center."""
    builder = ring.atoms.builder
    # As one function of z, so that a full solve expands about the same centre.
    shifted = builder.sum([ring.atoms.tree(1), builder.complex_number(*center.parts)], (1, -1))
    return [((), {single(symbol): {0: ONE}, (): {shifted if center else 1: -ONE}})]


def center_of(rows: list[Row], symbol: int) -> Exact:
    """Of the coefficients of the rows, as polynomials in one variable: the least mean of roots.

    Eigenvalues far from zero, such as optical frequencies, lie around it. Seen from zero they would
    be one cluster, which paths reach only with many more digits.
    """
    means = []
    for row in rows:
        polynomials: dict[Monomial, dict[int, Exact]] = {}
        for monomial, coefficient in plain_sum(row).items():
            rest = tuple(pair for pair in monomial if pair[0] != symbol)
            polynomials.setdefault(rest, {})[dict(monomial).get(symbol, 0)] = coefficient[0]
        for weights in polynomials.values():
            if (d := max(weights)) > 0:
                means.append(-weights.get(d - 1, ZERO) * (Exact(d) * weights[d]).inverse())
    return min(means, key=lambda mean: sum(map(abs, mean.parts)), default=ZERO)


def _centred(entries: Entries, center: Exact) -> Entries:
    builder, (real, imag) = Builder(), center.parts
    names = entries.variables[entries.layout.count], entries.variables[-1]
    moved = {
        name: builder.sum([builder.symbol(name), builder.complex_number(real, sign * imag)])
        for name, sign in zip(names, (1, -1), strict=True)
    }
    return replace(entries, forest=Forest.of(entries.forest.fold(Copies(builder, moved))))


def degree_weights(entries: Entries) -> list[int]:
    """For each variable, 1 if it grows with x and 0 if it is z or its conjugate."""
    width = len(entries.variables)
    return ([1] * (width // 2 - 1) + [0]) * 2 if entries.doubled else [1] * width


def _square(norm: Forest) -> Exact:
    r = value_if_constant(norm.roots[0])
    assert r is not None
    return (r * r).simplified()


def _products(x: Sequence[int], y: Sequence[int]) -> Polynomial:
    return {times(single(i), single(j)): {0: ONE} for i, j in zip(x, y, strict=True)}


def _without_cancelling(row: Row) -> Row:
    """Without terms that cancel between columns, which would raise the row's degree."""
    total = plain_sum(row)
    return [
        (column, {m: c for m, c in entry.items() if times(m, column) in total})
        for column, entry in row
    ]


def _degree(degrees: _Degrees, monomial: Monomial) -> int:
    return sum(degrees[symbol] * e for symbol, e in monomial)


def _balanced(
    ring: Ring, polynomial: Polynomial, degrees: _Degrees, level: int, factor: Polynomial
) -> Polynomial:
    """With one ``factor`` for each two degrees by which a term is off the ``level``."""
    parts: dict[int, Polynomial] = {}
    for monomial, coefficient in polynomial.items():
        parts.setdefault(abs(level - _degree(degrees, monomial)) // 2, {})[monomial] = coefficient
    products = [ring.multiply(part, ring.product([(factor, k)])) for k, part in parts.items()]
    return ring.sum(products, [1] * len(products))


def _balance_factors(ring: Ring, weights: list[int], level: _Level, factor: Polynomial) -> _Degrees:
    """Balance each numerator and denominator, and return the degrees of all symbols."""
    degrees = dict(enumerate(weights))
    for symbol, polynomial in list(ring.named.items()):
        degrees[symbol] = level(_degree(degrees, monomial) for monomial in polynomial)
        ring.redefine(symbol, _balanced(ring, polynomial, degrees, degrees[symbol], factor))
    return degrees


def _balanced_rows(
    ring: Ring, rows: list[Row], degrees: _Degrees, level: _Level, factor: Polynomial
) -> list[Row]:
    result = []
    for row in map(_without_cancelling, rows):
        degree = level(_degree(degrees, m + column) for column, entry in row for m in entry)
        result.append(
            [
                (column, _balanced(ring, entry, degrees, degree - _degree(degrees, column), factor))
                for column, entry in row
            ]
        )
    return result


def exponent_differences(ring: Ring, rows: list[Row]) -> list[Ints]:
    """For each row, then each named polynomial: (terms, width), its exponents less the first.

    A named factor counts as its own first term. So a scaling of the variables multiplies every
    row and factor by a constant if, and only if, its logarithm is orthogonal to all of these.
    """
    vectors = dict(enumerate(np.eye(ring.width, dtype=int)))

    def exponents(polynomial: Polynomial) -> Ints:
        start = np.zeros(ring.width, int)
        return np.array([sum((e * vectors[s] for s, e in m), start) for m in polynomial])

    factors = []
    for symbol, polynomial in ring.named.items():
        factors.append(exponents(polynomial))
        vectors[symbol] = factors[-1][0]
    return [each - each[0] for each in (*(exponents(plain_sum(row)) for row in rows), *factors)]
