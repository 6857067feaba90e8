"""A problem as it was written, with all that defines its pairs, as analytic equations."""

from pepv_hc._expressions.conjugates import Conjugates, partner
from pepv_hc._expressions.parameters import Copies, Parameters
from pepv_hc._expressions.tree import Builder, Forest, Node
from pepv_hc._problem.norm import States
from pepv_hc._problem.source import Expressions


def analytic_equations(source: Expressions, states: States | None) -> tuple[Forest, list[str]]:
    """The equations, and their unknowns: x, z, and with abs or conj their partners.

    First come the rows of T x, then any conjugate rows, then z = conj(z) if z is real, and last
    the norm if there is one. Nothing fixes a free factor or phase.
    """
    builder, names = Builder(), [*source.variables, source.eigenvalue]
    if states and states.conjugate:
        conjugates = Conjugates(builder, Parameters(), names[-1] if states.real else None)
        sides = list(zip(*map(conjugates.of, source.forest.roots), strict=True))
        unknowns = [names, [*map(partner, names)]]
    else:
        sides, unknowns = [tuple(source.forest.fold(Copies(builder, {})))], [names]
    symbols = [[*map(builder.symbol, side)] for side in unknowns]
    rows = []
    for entries, (*x, _) in zip(sides, symbols, strict=True):
        if source.kind == "matrix":
            n = len(x)
            rows += [_dot(builder, [*entries[i * n : (i + 1) * n]], x) for i in range(n)]
        else:
            rows += entries
    if states and states.real:
        rows.append(builder.sum([side[-1] for side in symbols], (1, -1)))
    if states and states.norm:
        (r,) = states.norm.fold(Copies(builder, {}))
        if states.measure:
            (square,) = states.measure.fold(Copies(builder, {}))
        else:
            square = _dot(builder, symbols[0][:-1], symbols[-1][:-1])
        rows.append(builder.sum([square, builder.product([r, r])], (1, -1)))
    return Forest.of(rows), [name for side in unknowns for name in side]


def _dot(builder: Builder, left: list[Node], right: list[Node]) -> Node:
    zero, pairs = builder.number(0), zip(left, right, strict=True)
    return builder.sum([builder.product(pair) for pair in pairs if pair[0] is not zero])
