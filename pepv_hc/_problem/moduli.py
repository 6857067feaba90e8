"""Problems with abs or conj: which real system they stand for, and its polynomial form.

Such equations are real ones, two for each row, and a state is isolated only if there are as many
real unknowns. That count decides what is asked for:

=================  ===============  =======  ====================================
A common phase     The length of x  z        One state is
=================  ===============  =======  ====================================
changes nothing    is given         complex  x up to a phase
changes nothing    is unknown       real     x up to a phase, as for a laser
changes the rows   is given         real     x up to the roots of unity that do not
(a system)         is unknown       complex  x itself
=================  ===============  =======  ====================================

Rows that are homogeneous in x hold for any length, so there it counts as given, and as one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from flint import fmpz_mat

from pepv_hc._arrays import Ints
from pepv_hc._errors import InputError
from pepv_hc._expressions.conjugates import Conjugates, partner
from pepv_hc._expressions.entries import located
from pepv_hc._expressions.exact import Exact
from pepv_hc._expressions.names import canonical
from pepv_hc._expressions.parameters import Copies, Parameters, read_constant
from pepv_hc._expressions.tree import Builder, Forest
from pepv_hc._lazy import cached_property
from pepv_hc._problem.lifting.lift import Row, generic_weights, plain_sum, row_degree
from pepv_hc._problem.lifting.normalised import (
    ZERO,
    center_of,
    degree_weights,
    doubled,
    exponent_differences,
    in_chart,
)
from pepv_hc._problem.lifting.ring import Ring, direction, single, times
from pepv_hc._problem.lifting.rows import Entries, not_homogeneous
from pepv_hc._problem.lifting.span import span
from pepv_hc._problem.model import Model
from pepv_hc._problem.norm import States, Unknowns
from pepv_hc._problem.overdetermined import with_slacks
from pepv_hc._problem.parsing import Parsed
from pepv_hc._problem.source import Expressions

# The name of the unknown that equals z, where z itself is inside a function.
_COPY = "copy of z"


@dataclass(frozen=True, eq=False)
class _Doubled:
    """The rows and then their conjugates, multiplied out in (x, z, conj(x), conj(z))."""

    entries: Entries
    ring: Ring
    rows: list[Row]

    @classmethod
    def of(
        cls, parsed: Parsed, parameters: Parameters, *, real: bool = False, analytic: bool = False
    ) -> "_Doubled":
        """A ``real`` z is its own conjugate, and an ``analytic`` one stays in the coefficients."""
        builder, z = Builder(), canonical(parsed.eigenvalue)
        conjugates, twins = Conjugates(builder, parameters, z if real else None), []
        for k, root in enumerate(parsed.forest.roots):
            with located(parsed.layout.place(k)):
                twins.append(conjugates.of(root))
        forest = Forest.of([twin[side] for side in (0, 1) for twin in twins])
        names = (*map(canonical, parsed.variables), _COPY if analytic else z)
        unknowns = (*names, *map(partner, names))
        entries = Entries(forest, parsed.layout, unknowns, z, 2 * parsed.operands)
        return cls(entries, *entries.expanded(0, builder))

    @property
    def n(self) -> int:
        return self.ring.width // 2 - 1

    @cached_property
    def differences(self) -> list[Ints]:
        return exponent_differences(self.ring, self.rows)

    @cached_property
    def charges(self) -> Ints:
        """(terms, n + 1): how each term turns with each unknown, against the first of its row."""
        stacked = np.concatenate(self.differences)
        return stacked[:, : self.n + 1] - stacked[:, self.n + 1 :]

    @property
    def turns(self) -> int:
        """How many common phases of x change nothing; zero if none changes anything."""
        return int(np.gcd.reduce(self.charges[:, :-1].sum(axis=1)))

    @cached_property
    def inhomogeneous(self) -> str | None:
        """The first place whose terms differ in their degree in x."""
        places = [
            *self.entries.labels(len(self.rows)),
            *(f"{p}: a numerator or denominator" for p in self.ring.places.values()),
        ]
        pairs, weights = zip(places, self.differences, strict=True), degree_weights(self.entries)
        return next((place for place, each in pairs if (each @ weights).any()), None)

    def degrees(self) -> list[int]:
        """Of the user's equations, in x and its conjugate."""
        own, weights = self.rows[: self.entries.layout.count], degree_weights(self.entries)
        return [self.ring.weighted_degree(plain_sum(row), weights) for row in own]

    def conserves_a_norm(self) -> bool:
        """Whether the products conj(x_i) f_i and their conjugates are linearly dependent.

        Then one real equation follows from the others, as where A(x) is Hermitian and z is real.
        """
        places: dict[object, int] = {}
        partners = [*range(self.n + 1, 2 * self.n + 1), *range(self.n)]
        products = [
            {
                places.setdefault((times(monomial, single(j)), atom), len(places)): weight
                for monomial, coefficient in plain_sum(row).items()
                for atom, weight in coefficient.items()
            }
            for row, j in zip(self.rows, partners, strict=True)
        ]
        return len(span(products, 0)[0]) < len(products)


def model_with_conjugates(
    parsed: Parsed, source: Expressions, norm: Forest | None, parameters: Parameters
) -> Model:
    if parsed.kind == "system":
        return _system(parsed, source, parameters)
    refusal = None
    try:
        both = _Doubled.of(parsed, parameters)
    except InputError as error:  # Only a real z may be inside a function.
        both, refusal = _Doubled.of(parsed, parameters, real=True, analytic=True), error
    if norm is None and both.inhomogeneous is None:
        norm = read_constant(1)
    real = bool(both.turns) or norm is None
    if refusal and not real:
        raise refusal
    if real and not refusal:
        both = _Doubled.of(parsed, parameters, real=True)
    if norm is None and (both.turns or both.conserves_a_norm()):
        cause = "a phase of x changes it" if both.turns else "it has neither gain nor loss"
        raise not_homogeneous(str(both.inhomogeneous), f", and {cause}, so nothing sets its length")

    groups = _phase_groups(_symmetries(both.charges[:, :-1]), parsed.variables)
    if both.turns:
        states = States(norm, Unknowns.DOUBLED, turns=both.turns, real=True, phases=groups)
    else:
        states = States(norm, Unknowns.CONJUGATE, real=real, phases=groups * (len(groups) > 1))
    degrees = tuple(degree - 1 for degree in both.degrees())
    model = _model(parsed, source, degrees, both, states)
    # Only for a full solve: along a parameter, the unknowns must keep their meaning.
    if not refusal and (center := center_of(both.rows[: both.n], both.n)):
        center = Exact.of_parts(center.parts[0]) if real else center
        model = replace(model, for_full_solve=_model(parsed, source, degrees, both, states, center))
    return model


def _system(parsed: Parsed, source: Expressions, parameters: Parameters) -> Model:
    both, unknowns = _Doubled.of(parsed, parameters), (*parsed.variables, parsed.eigenvalue)
    _require_enough_equations(both)
    degrees = tuple(max(degree, 1) - 1 for degree in both.degrees())
    rates = _symmetries(both.charges)
    square = _with_gauges(parsed, rates) if len(rates) else parsed
    if square.layout.count > len(unknowns):
        both = _Doubled.of(square, parameters)
        rows = both.rows[: square.layout.count]
        heights = [row_degree(both.ring, row) for row in rows]
        both = _Doubled.of(with_slacks(square, rows, heights, real=False), parameters)
    states = States(
        None, Unknowns.DOUBLED, phases=_phase_groups(rates, unknowns), gauges=len(rates)
    )
    model = _model(parsed, source, degrees, both, states)
    return replace(model, surplus=parsed.layout.count - len(unknowns))


def _symmetries(charges: Ints) -> Ints:
    """(r, unknowns): a basis of the rates w for which u_j → exp(i w_j θ) u_j changes nothing."""
    basis, count = fmpz_mat(np.unique(charges, axis=0).tolist()).nullspace()
    rates = np.array(basis.tolist(), int).T[:count]
    return rates // np.gcd.reduce(rates, axis=1, keepdims=True)


def _phase_groups(rates: Ints, names: Sequence[str]) -> tuple[tuple[str, ...], ...]:
    """The unknowns that are turned, in groups that turn alike."""
    groups: dict[bytes, list[str]] = {}
    for name, own in zip(names, rates.T, strict=True):
        if own.any():
            groups.setdefault(own.tobytes(), []).append(name)
    return tuple(map(tuple, groups.values()))


def _with_gauges(parsed: Parsed, rates: Ints) -> Parsed:
    """With one more equation for each symmetry: that Re ℓ(u) is stationary along it.

    The symmetries make a circle or a torus of each state that they move, and no path need end on
    such a set. A generic linear form ℓ has a maximum there, which these equations isolate.
    """
    builder, names = Builder(), (*parsed.variables, parsed.eigenvalue)
    roots = parsed.forest.fold(Copies(builder, {}))
    terms = [
        builder.product([builder.complex_number(*Exact.of(w).parts), builder.symbol(canonical(u))])
        for w, u in zip(generic_weights(len(names)).tolist(), names, strict=True)
    ]
    for row in rates.tolist():
        turned = [builder.product([builder.number(w), t]) for w, t in zip(row, terms, strict=True)]
        roots.append(builder.call("imag", [builder.sum(turned)]))
    return replace(parsed, forest=Forest.of(roots), operands=parsed.operands + builder.operands)


def _require_enough_equations(both: _Doubled) -> None:
    """An equation that is a multiple of its conjugate counts as one real equation, not two."""
    count = both.entries.layout.count
    keys = [direction(plain_sum(row))[0] for row in both.rows]
    real = [i for i in range(count) if keys[i] == keys[count + i]]
    if 2 * count - len(real) < both.ring.width:
        raise InputError(
            f"equation {real[0] + 1} is real, so the system has {2 * count - len(real)} real "
            f"equations for the {both.ring.width} real and imaginary parts of its unknowns; for "
            "each unknown that is real, add an equation such as imag(z) = 0"
        )


def _model(
    parsed: Parsed,
    source: Expressions,
    degrees: tuple[int, ...],
    both: _Doubled,
    states: States,
    center: Exact = ZERO,
) -> Model:
    form = in_chart if states.unknowns is Unknowns.CONJUGATE else doubled
    build = partial(form, both.entries, states.norm, center=center, real=states.real)
    # Clearing gives two rows the same function of z, and its Taylor polynomial many futile paths.
    clearable = both.ring.denominators and _COPY not in both.entries.variables
    return Model(
        source,
        parsed.variables,
        parsed.eigenvalue,
        degrees,
        None,
        build,
        states=replace(states, center=complex(center)),
        cleared=partial(build, cleared=True) if clearable else None,
    )
