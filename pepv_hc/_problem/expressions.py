"""Problems given by expressions: multiply out, check, and choose the polynomial form."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pepv_hc._errors import InputError
from pepv_hc._expressions.conjugates import has_conjugates
from pepv_hc._expressions.names import Declared, canonical
from pepv_hc._expressions.parameters import Parameters
from pepv_hc._expressions.tree import Builder, Forest
from pepv_hc._family.family import Lifted
from pepv_hc._problem.analytic import analytic_equations
from pepv_hc._problem.given import Given
from pepv_hc._problem.lifting.assemble import matrix_function_of
from pepv_hc._problem.lifting.lift import Row, lift, plain_sum, row_degree
from pepv_hc._problem.lifting.normalised import (
    equals_eigenvalue,
    exponent_differences,
    homogenised,
    in_chart,
    with_constraint,
)
from pepv_hc._problem.lifting.ring import Ring
from pepv_hc._problem.lifting.rows import Entries, Layout, inhomogeneity
from pepv_hc._problem.model import Model, model_from
from pepv_hc._problem.moduli import model_with_conjugates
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
        return model_with_conjugates(parsed, source, norm, parameters)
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


def model_with_measure(parsed: Parsed, states: States) -> Model:
    """Of equations without parameters, whose x is scaled by the form ``states.measure``."""
    source = Expressions(parsed.kind, parsed.forest, parsed.variables, parsed.eigenvalue)
    forest, layout = analytic_equations(source, states)[0], Layout(parsed.layout.count + 1, False)
    entries = Entries(forest, layout, parsed.variables, parsed.eigenvalue, 2 * parsed.operands)
    ring, rows = entries.expanded(1)
    *degrees, of_measure = (row_degree(ring, row) - 1 for row in rows)
    if of_measure < 0:
        raise InputError("B x^k is zero for every x, so it cannot be one; correct B")
    lifted = lift(ring, rows, True, entries.labels(len(rows)))
    names = parsed.variables, parsed.eigenvalue
    return Model(source, *names, tuple(degrees), None, lifted, states=states)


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
        states = States(norm, Unknowns.VECTOR, turns=2)
        return _in_form(model, with_constraint, entries, states, ring)
    return replace(
        _in_form(model, homogenised, entries, States(norm, Unknowns.DIRECTION), ring),
        divided=partial(homogenised, entries, norm, divided=True),
        for_full_solve=_in_form(model, in_chart, entries, States(norm, Unknowns.CHART), ring),
    )
