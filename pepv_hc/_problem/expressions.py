"""Problems given by expressions: multiply out, check, and choose the polynomial form."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pepv_hc._errors import InputError
from pepv_hc._expressions.conjugates import Conjugates, has_conjugates, partner
from pepv_hc._expressions.entries import located
from pepv_hc._expressions.names import Declared, canonical
from pepv_hc._expressions.parameters import Parameters, read_constant
from pepv_hc._expressions.tree import Builder, Forest
from pepv_hc._family.family import Lifted
from pepv_hc._problem.given import Given
from pepv_hc._problem.lifting.assemble import matrix_function_of
from pepv_hc._problem.lifting.lift import Row, lift, plain_sum, row_degree
from pepv_hc._problem.lifting.normalised import (
    center_of,
    degree_weights,
    equals_eigenvalue,
    exponent_differences,
    homogenised,
    in_chart,
    phase_groups,
    with_constraint,
)
from pepv_hc._problem.lifting.ring import Ring
from pepv_hc._problem.lifting.rows import Entries, inhomogeneity, not_homogeneous
from pepv_hc._problem.model import Model, model_from
from pepv_hc._problem.norm import States, Unknowns, norm_at, read_norm
from pepv_hc._problem.overdetermined import with_slacks
from pepv_hc._problem.parsing import NO_UNKNOWNS, Parsed, parse
from pepv_hc._problem.source import Expressions, Kind
from pepv_hc._problem.tensors import lift_matrices


def expression_model(
    kind: Kind,
    entries: Any,
    variables: Any,
    eigenvalue: Any,
    parameters: Parameters,
    norm: Any = None,
) -> Model:
    length = None if norm is None else read_norm(norm, parameters)
    parsed = parse(kind, entries, Declared.of(variables, eigenvalue), parameters)
    return model_from(Given(parsed_model, (parsed, length), parameters))


def parsed_model(parsed: Parsed, norm: Forest | None, parameters: Parameters) -> Model:
    builder = Builder()
    forest = parameters.inserted(parsed.forest, builder)
    variables, eigenvalue = tuple(map(canonical, parsed.variables)), canonical(parsed.eigenvalue)
    source = Expressions(parsed.kind, forest, variables, eigenvalue)
    norm = None if norm is None else norm_at(norm, parameters)
    if has_conjugates(forest, {*variables, eigenvalue}):
        return _with_conjugates(parsed, source, norm, parameters)
    affine = parsed.kind == "system"
    entries = Entries(forest, parsed.layout, variables, eigenvalue, parsed.operands)
    ring, rows = entries.expanded(affine, builder)
    refusal = None if affine else inhomogeneity(ring, rows, parsed.layout)
    if refusal and norm is None:
        raise refusal
    if not forest.symbols:
        raise InputError(NO_UNKNOWNS)
    degrees = [row_degree(ring, row) for row in rows]
    d = tuple((max(degree, 1) if affine else degree) - 1 for degree in degrees)
    model = Model(source, parsed.variables, parsed.eigenvalue, d, None, partial(_written, entries))
    if affine and (surplus := len(rows) - len(variables) - 1):
        square = parsed_model(with_slacks(parsed, rows, degrees), None, parameters)
        return _as_form_of(model, square, surplus)
    if refusal and norm is not None:
        return _with_norm(model, entries, norm, ring, rows)
    if norm is not None:
        model = replace(model, states=States(norm, Unknowns.DIRECTION))
    if not affine and not ring.denominators and set(degrees) == {1}:
        linear = matrix_function_of([plain_sum(row) for row in rows], ring.atoms)
        return replace(model, linear=linear, lifting=partial(lift_matrices, linear))
    lifted = lift(ring, rows, affine, entries.labels(len(rows)))
    if affine and _is_rational_in_z(lifted, forest):
        model = replace(model, for_full_solve=replace(model, lifting=partial(_with_copy, entries)))
    has_ratios = len(lifted.family.system.groups) > 1
    return replace(
        model, lifting=lifted, cleared=partial(_written, entries, True) if has_ratios else None
    )


def _as_form_of(model: Model, square: Model, surplus: int) -> Model:
    """The user's system, with the polynomial forms of the square one that has slack unknowns."""
    other = square.for_full_solve and _as_form_of(model, square.for_full_solve, surplus)
    return replace(
        model, lifting=square.lifting, cleared=square.cleared, for_full_solve=other, surplus=surplus
    )


def _written(entries: Entries, cleared: bool = False) -> Lifted:
    affine = entries.layout.count > len(entries.variables)
    ring, rows = entries.expanded(affine)
    return lift(ring, rows, affine, entries.labels(len(rows)), cleared)


def _is_rational_in_z(lifted: Lifted, forest: Forest) -> bool:
    """And no polynomial."""
    calls = [node for node in forest.nodes if node.kind == "call"]
    return lifted.family.functions.taylor(0.0) is None and not Forest.of(calls).symbols


def _with_copy(entries: Entries) -> Lifted:
    """A system with a copy of z as one more unknown, which unlike z may be in denominators."""
    ring, rows = replace(entries, variables=(*entries.variables, entries.eigenvalue)).expanded(1)
    rows.append(equals_eigenvalue(ring, len(entries.variables)))
    return lift(ring, rows, True, entries.labels(len(rows)))


def _in_form(model: Model, form: Any, entries: Entries, states: States, ring: Ring) -> Model:
    build = partial(form, entries, states.norm)
    cleared = partial(build, cleared=True) if ring.denominators else None
    return replace(model, lifting=build, cleared=cleared, states=states)


def _with_norm(model: Model, entries: Entries, norm: Forest, ring: Ring, rows: list[Row]) -> Model:
    if (np.concatenate(exponent_differences(ring, rows)).sum(axis=1) % 2).any():
        return _in_form(model, with_constraint, entries, States(norm, Unknowns.VECTOR), ring)
    return replace(
        _in_form(model, homogenised, entries, States(norm, Unknowns.DIRECTION), ring),
        divided=partial(homogenised, entries, norm, divided=True),
        for_full_solve=_in_form(model, in_chart, entries, States(norm, Unknowns.CHART), ring),
    )


def conjugated(parsed: Parsed, builder: Builder, parameters: Parameters) -> Entries:
    """The rows and then their conjugates, in the unknowns (x, z, conj(x), conj(z))."""
    conjugates, twins = Conjugates(builder, parameters), []
    for k, root in enumerate(parsed.forest.roots):
        with located(parsed.layout.place(k)):
            twins.append(conjugates.of(root))
    forest = Forest.of([twin[side] for side in (0, 1) for twin in twins])
    names = tuple(map(canonical, (*parsed.variables, parsed.eigenvalue)))
    unknowns = (*names, *map(partner, names))
    return Entries(forest, parsed.layout, unknowns, names[-1], 2 * parsed.operands)


def _with_conjugates(
    parsed: Parsed, source: Expressions, norm: Forest | None, parameters: Parameters
) -> Model:
    if parsed.kind == "system":
        raise InputError(
            "abs and conj of an unknown are not analytic, and a system cannot have them; use "
            "from_equations with norm=, or write each unknown's conjugate as one more, with the "
            "conjugate equations"
        )
    builder, n = Builder(), len(parsed.variables)
    entries = conjugated(parsed, builder, parameters)
    ring, rows = entries.expanded(0, builder)
    differences, weights = exponent_differences(ring, rows), np.array(degree_weights(entries))
    places = [
        *entries.labels(2 * n),
        *(f"{p}: a numerator or denominator" for p in ring.places.values()),
    ]
    for place, exponents in zip(places, differences, strict=True):
        if (exponents @ (weights * np.repeat([1, -1], n + 1))).any():
            raise InputError(
                f"{place} has terms that turn differently when x is multiplied by a phase; with "
                "abs or conj, each term must have the same degree in x less that in conj(x)"
            )
        if norm is None and (exponents @ weights).any():
            raise not_homogeneous(place)
    groups = [tuple(parsed.variables[j] for j in group) for group in phase_groups(differences, n)]
    states = States(
        read_constant(1) if norm is None else norm,
        Unknowns.CONJUGATE,
        phases=tuple(groups) if len(groups) > 1 else (),
    )
    degrees = tuple(ring.weighted_degree(plain_sum(row), weights.tolist()) - 1 for row in rows[:n])
    build = partial(in_chart, entries, states.norm)
    model = Model(source, parsed.variables, parsed.eigenvalue, degrees, None, build)
    model = _in_form(model, in_chart, entries, states, ring)
    # Only for a full solve: along a parameter, the unknowns must keep their meaning.
    if center := center_of(rows[:n], n):
        form, states = partial(in_chart, center=center), replace(states, center=complex(center))
        model = replace(model, for_full_solve=_in_form(model, form, entries, states, ring))
    return model
