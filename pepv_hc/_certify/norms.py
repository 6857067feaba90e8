"""Enclosures of states: eigenpairs of a problem with a norm.

Without conjugates, xᵀx = r² is one more equation of a square analytic system.

With them, put x = a + i b and z = c + i d, and a - i b and c - i d for the conjugates. The half
sums and half differences of the equations and their conjugates, the norm, and one equation that
fixes the phase are an analytic system in (a, b, c, d) that is real at real points. Its zeros
therefore come in conjugate pairs. A box about a real centre is its own conjugate, so if it holds
exactly one zero, that zero is real: it is a state of the problem as it was written.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from flint import acb, acb_mat

from pepv_hc._arrays import EPS, Complex
from pepv_hc._certify.equations import (
    Equations,
    Linearisation,
    check_size,
    column,
    dot,
    equations_of,
    linearisation,
)
from pepv_hc._certify.jets import AnalyticJets, NotProved
from pepv_hc._certify.krawczyk import Enclosure, ball, enclose
from pepv_hc._expressions.conjugates import Conjugates, partner
from pepv_hc._expressions.jets import Jet
from pepv_hc._expressions.parameters import Parameters
from pepv_hc._expressions.tree import Builder, Forest
from pepv_hc._problem.norm import States
from pepv_hc._problem.source import Expressions, Source


def state_encloser(
    source: Source, states: States, n: int
) -> Callable[[Complex, complex], Enclosure]:
    """Raises NotProved, as does the function that it returns."""
    if states.norm is None or states.real or states.measure:
        raise NotProved("certify does not take this kind of problem")
    square = states.norm.fold(AnalyticJets({}))[0].value ** 2
    if not states.conjugate:
        return partial(_enclose_complex, partial(_with_norm, equations_of(source, n), square))
    assert isinstance(source, Expressions)
    check_size(2 * n)
    conjugates = Conjugates(Builder(), Parameters())
    twins = [conjugates.of(root) for root in source.forest.roots]
    both = replace(source, forest=Forest.of([twin[side] for side in (0, 1) for twin in twins]))
    return partial(_enclose_real, both, square)


def _with_norm(equations: Equations, square: acb, x: Sequence[acb], z: acb) -> Linearisation:
    x = x[:-1]
    values, by_x, by_z = equations(x, z)
    return Linearisation(
        column([*values.entries(), sum(entry * entry for entry in x) - square]),
        acb_mat([[*row, 0] for row in (*by_x.tolist(), [2 * entry for entry in x])]),
        column([*by_z.entries(), 0]),
    )


def _enclose_complex(equations: Equations, x: Complex, z: complex) -> Enclosure:
    found = enclose(equations, np.append(x, 1), z, len(x))
    return replace(found, x=found.x[:-1], x_radii=found.x_radii[:-1], pivot=_largest(x))


def _largest(x: Complex) -> int:
    return int(np.abs(x).argmax())


def _real_system(
    both: Expressions, square: acb, start: Complex, unknowns: Sequence[acb], c: acb
) -> Linearisation:
    """In (a, b, d) and c. The phase is that of the largest coordinate of ``start``."""
    n, m, i, jets = len(start), len(unknowns), acb(0, 1), AnalyticJets({})
    places = [*((j, n + j) for j in range(n)), (m, 2 * n)]
    parts = [*unknowns, c]
    x, y = (
        [Jet(parts[re] + unit * parts[im], {re: acb(1), im: unit}) for re, im in places]
        for unit in (i, -i)
    )
    names = (*both.variables, both.eigenvalue)
    symbols = dict(zip((*names, *map(partner, names)), x + y, strict=True))
    entries = both.forest.fold(AnalyticJets(symbols))
    if both.kind == "matrix":
        entries = [dot(entries[k * n : (k + 1) * n], (x, y)[k // n][:n]) for k in range(2 * n)]
    p, unit = _largest(start), Jet(i, {})

    def imaginary_part(u: Jet, conjugate: Jet) -> Jet:
        return jets.over(jets.sum((1, -1), [u, conjugate]), unit)

    pairs = list(zip(entries[:n], entries[n:], strict=True))
    turned = (
        jets.times(u[p], Jet(ball(weight), {}))
        for u, weight in ((x, start[p].conjugate()), (y, start[p]))
    )
    rows = [
        *(jets.sum((1, 1), list(pair)) for pair in pairs),
        *(imaginary_part(*pair) for pair in pairs),
        jets.sum((1, -1), [dot(x[:n], y[:n]), Jet(square, {})]),
        imaginary_part(*turned),
    ]
    return linearisation(rows, m)


def _enclose_real(both: Expressions, square: acb, x: Complex, z: complex) -> Enclosure:
    n, start = len(x), np.r_[x.real, x.imag, z.imag, 1] + 0j
    found = enclose(partial(_real_system, both, square, x), start, z.real, 2 * n + 1, real=True)
    centers, radii = found.x.real, found.x_radii
    return Enclosure(
        centers[:n] + 1j * centers[n : 2 * n],
        np.hypot(radii[:n], radii[n : 2 * n]) * (1 + 4 * EPS),
        complex(found.z.real, centers[2 * n]),
        float(np.hypot(found.z_radius, radii[2 * n]) * (1 + 4 * EPS)),
        _largest(x),
    )
