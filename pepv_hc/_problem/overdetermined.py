"""A system with more equations than unknowns, as a square one.

Each of the surplus equations g_j gets a slack unknown, g_j = s_j, and each other equation a generic
combination of the slacks, f_i + Σ a_ij s_j = 0. Eliminating the slacks gives the usual randomised
system, which has every isolated solution of the given one, and others that are regular by Bertini's
theorem. Those have a slack that is not zero. So the solvers decide which solutions are the user's
as they decide any zero coordinate, by its error bound and in as much precision as that takes.
"""

from dataclasses import replace

import numpy as np

from pepv_hc._expressions.exact import Exact
from pepv_hc._expressions.parameters import Copies
from pepv_hc._expressions.tree import Builder, Forest
from pepv_hc._problem.lifting.lift import Row, generic_weights, plain_sum
from pepv_hc._problem.parsing import Parsed


def with_slacks(
    parsed: Parsed, rows: list[Row], degrees: list[int], *, real: bool = True
) -> Parsed:
    """``rows`` are the equations multiplied out. Those of lowest degree get the slacks, since
    adding them to the others then adds no path. ``real`` weights keep a real problem real. With
    conjugates they must be complex, or real equations would leave the slack's imaginary part out.
    """
    builder, kept = Builder(), len(parsed.variables) + 1
    roots = parsed.forest.fold(Copies(builder, {}))
    order = sorted(range(len(rows)), key=lambda i: -degrees[i])
    names = tuple(f"slack {k + 1}" for k in range(len(rows) - kept))  # No user's name has a space.
    slacks = [builder.symbol(name) for name in names]
    weights = np.zeros((len(rows), len(names)), complex)
    generic = generic_weights(kept * len(names)).reshape(kept, -1)
    weights[order[:kept]] = generic.real if real else generic
    weights[order[kept:]] = -np.eye(len(names))
    equations = []
    for root, row, shares in zip(roots, rows, weights, strict=True):
        terms = [
            builder.product([builder.complex_number(*Exact.of(share * _size(row)).parts), slack])
            for share, slack in zip(shares.tolist(), slacks, strict=True)
            if share
        ]
        equations.append(builder.sum([root, *terms]))
    variables = (*parsed.variables, *names)
    return replace(
        parsed, forest=Forest.of(equations), variables=variables, operands=builder.operands
    )


def _size(row: Row) -> float:
    """A power of two near the largest coefficient, so that no equation drowns the others."""
    largest = max(abs(complex(w)) for c in plain_sum(row).values() for w in c.values())
    return 2.0 ** int(np.frexp(largest)[1] - 1)
