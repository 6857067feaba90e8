"""From the solutions of a polynomial form to the states of a problem with a norm, abs or conj.

A form has x up to a factor, or in a chart, or several times over, turned by roots of unity; here it
is scaled to the norm, and each state is kept once. Every error bound is carried along.

With abs or conj, the conjugates are free unknowns of the form. Swapping each unknown with its
partner and conjugating maps solutions to solutions, and the states are the fixed points of that
reflection. So a solution is a state if its reflection lies within the error bounds of itself and of
no other solution, and is none if it lies within those of another only. Anything else is undecided,
and is reported as a reason why the result is not complete. Without a norm, a chart's μ is the
intensity. The reflection makes it real, and a state needs it to be positive.
"""

from dataclasses import dataclass, replace
from math import gcd

import numpy as np

from pepv_hc._arrays import EPS, Bools, Complex, Ints, Real
from pepv_hc._contours.base import Contour
from pepv_hc._pairs.pairs import Pairs, unit_vectors
from pepv_hc._problem.model import Model
from pepv_hc._problem.norm import States, Unknowns
from pepv_hc._problem.problem import Problem, model_of
from pepv_hc._result.text import counted
from pepv_hc._tracking.boxes import overlaps

# The bounds are of first order, and each operation here rounds.
_SAFETY = 4


@dataclass(frozen=True)
class UserStates:
    """The user's pairs, with whole messages as in `Findings`."""

    pairs: Pairs
    troubles: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    evidence: tuple[str, ...] = ()


def user_states(
    problem: Problem, pairs: Pairs, region: Contour | None = None, *, continuum: bool = False
) -> UserStates:
    """The states among the solutions of ``model_of(problem).lifted``.

    ``pairs`` must hold all solutions in and near the ``region``, and may hold others. ``continuum``
    says that the form also has a set of solutions of positive dimension that may meet the region.
    """
    model = model_of(problem)
    if (states := model.states) is None:
        # A system's form may end with slack unknowns, and with a copy of z.
        n = problem.n
        if model.surplus:
            pairs = _without_slack(pairs, slice(n, n + model.surplus))
        x, errors = pairs.eigenvectors[:, :n], pairs.vector_errors[:, :n]
        return UserStates(replace(pairs, eigenvectors=x, vector_errors=errors))
    with np.errstate(all="ignore"):
        if states.conjugate:
            return _true_states(model, states, pairs, region, continuum)
        if states.unknowns is Unknowns.VECTOR:
            return UserStates(_without_images(states, pairs, region))
        if states.unknowns is Unknowns.CHART:
            return UserStates(_with_sign(_from_chart(pairs, problem.n)))
        scaled = _from_directions(states, pairs, region)
    z = scaled.pairs.eigenvalues[_in_region(scaled.pairs, region)]
    if model.linear is not None and len(np.unique(z)) < len(z):
        remark = (
            "An eigenvalue has several independent eigenvectors, so its states form a continuum. "
            "A basis is listed."
        )
        return replace(scaled, remarks=(*scaled.remarks, remark))
    return scaled


def _without_slack(pairs: Pairs, slacks: slice) -> Pairs:
    """The solutions of all the equations of a system that has more than unknowns."""
    nonzero = np.abs(pairs.eigenvectors) > pairs.vector_errors
    toric, slack = np.all(nonzero[:, : slacks.start], axis=1), np.any(nonzero[:, slacks], axis=1)
    return replace(pairs, toric=np.asarray(toric))[np.flatnonzero(~slack)]


def _in_region(pairs: Pairs, region: Contour | None) -> Bools:
    return np.ones(len(pairs.eigenvalues), bool) if region is None else pairs.within(region)


def _scaled(pairs: Pairs, n: int, factors: Complex, relative: Real) -> Pairs:
    """The first n coordinates, times factors that have these relative errors."""
    x = pairs.eigenvectors[:, :n] * factors[:, None]
    own = pairs.vector_errors[:, :n] * np.abs(factors)[:, None]
    errors = own + (np.abs(x) + own) * (relative[:, None] + _SAFETY * EPS)
    return replace(
        pairs,
        eigenvectors=x,
        vector_errors=np.nan_to_num(errors, nan=np.inf, posinf=np.inf),
        # The form's flag is also false where one of its further unknowns is zero.
        toric=pairs.toric | ((np.abs(x) > own).all(axis=1) & (n < pairs.eigenvectors.shape[1])),
    )


def _with_sign(pairs: Pairs) -> Pairs:
    """Of ±x, the one whose leading entry has a positive real part, or else imaginary part."""
    x = pairs.eigenvectors
    place = np.arange(len(x)), _leading(x)
    signs = np.where(_is_positive(x[place], pairs.vector_errors[place]), 1, -1)
    return replace(pairs, eigenvectors=x * signs[:, None])


def _leading(x: Complex) -> Ints:
    """The entry of each row that `unit_vectors` makes positive, or one equal to it."""
    return unit_vectors(x).real.argmax(axis=1)


def _is_positive(values: Complex, errors: Real) -> Bools:
    return np.where(np.abs(values.real) > errors, values.real, values.real + values.imag) > 0


def _from_chart(pairs: Pairs, n: int) -> Pairs:
    mu, errors = pairs.eigenvectors[:, -1], pairs.vector_errors[:, -1]
    return _scaled(pairs, n, np.sqrt(mu), errors / np.abs(mu))


def _from_directions(states: States, pairs: Pairs, region: Contour | None) -> UserStates:
    x, errors = pairs.eigenvectors, pairs.vector_errors
    squares, sizes = (x * x).sum(axis=1), (np.abs(x) ** 2).sum(axis=1)
    bounds = ((2 * np.abs(x) + errors) * errors).sum(axis=1) + _SAFETY * EPS * sizes
    margins = np.abs(squares) - bounds
    scaled = _scaled(pairs, x.shape[1], states.radius / np.sqrt(squares), bounds / margins)
    left_out = ~(margins > 0) & _in_region(pairs, region)
    # A bound that would not even show a real vector's xᵀx to be nonzero says nothing.
    undecided = left_out & ~(bounds < sizes)
    remarks: tuple[str, ...] = ()
    if isotropic := int((left_out & ~undecided).sum()):
        remarks = (
            f"For {counted(isotropic, 'eigenvector')}, xᵀx is zero within its error, so no "
            "multiple has the given norm. They are left out.",
        )
    return UserStates(
        _with_sign(scaled[margins > 0]), _undecided(pairs[undecided], "xᵀx is zero"), remarks
    )


def _undecided(pairs: Pairs, question: str) -> tuple[str, ...]:
    if not len(z := pairs.eigenvalues):
        return ()
    return (
        f"States may be missing or false: for {counted(len(z), 'solution')}, the first at "
        f"z = {z[0]:.6g}, the error bounds do not decide whether {question}. States may be about "
        "to merge there; try another seed, or change a parameter a little.",
    )


def _points(pairs: Pairs) -> tuple[Complex, Real]:
    """(k, unknowns + 1), with z last; and the radii of boxes that hold the true points."""
    points = np.column_stack([pairs.eigenvectors, pairs.eigenvalues])
    errors = np.column_stack([pairs.vector_errors, pairs.errors])
    return points, _SAFETY * (np.nan_to_num(errors, nan=np.inf) + EPS * np.abs(points))


def _without_images(states: States, pairs: Pairs, region: Contour | None) -> Pairs:
    """Of those that are one state, the one in the region; then a real one; then that whose z, or
    else whose x, is nearest to being positive.
    """
    if states.turns == 1:
        return pairs
    points, errors = _points(pairs)
    x, z = pairs.eigenvectors, pairs.eigenvalues
    place = np.arange(len(points)), _leading(x)
    leading, errors_of_z = points[place], errors[:, -1]
    moving = bool(states.z_turns % states.turns) & (np.abs(z) > errors_of_z)
    preferences = [
        _in_first_sector(leading, errors[place], states.turns),
        moving
        & _in_first_sector(z, errors_of_z, states.turns // gcd(states.turns, states.z_turns)),
        moving & (np.abs(z.imag) <= errors_of_z),
        pairs.real(affine=True),
        pairs.multiplicities,
        _in_region(pairs, region),
    ]
    ranks = np.argsort(np.lexsort([-np.abs(np.angle(leading)), *preferences]))
    keep = np.ones(len(points), bool)
    for factors in states.factors[1:]:
        i, j = overlaps(points * np.repeat(factors, [x.shape[1], 1]), errors, points, errors)
        keep[i[ranks[i] < ranks[j]]] = False
    return pairs[keep]


def _in_first_sector(values: Complex, errors: Real, sectors: int) -> Bools:
    """Whether the angle is in (-π, π] / ``sectors``. Within its error of an edge, it is on it."""
    return np.abs(np.angle(values) - errors / np.abs(values)) <= np.pi / sectors


def _true_states(
    model: Model, states: States, pairs: Pairs, region: Contour | None, continuum: bool
) -> UserStates:
    n, in_chart = len(model.variables), states.unknowns is Unknowns.CONJUGATE
    width = n + model.surplus + states.gauges
    fixed, undecided = _reflection(states, pairs, width, region)
    kept, troubles = pairs[fixed], _undecided(pairs[undecided], "it is a state")
    conditions = "have them equal to the conjugates"
    if states.real:
        kept = replace(kept, eigenvalues=kept.eigenvalues.real + 0j)
        conditions += ", with z real"
    if width > n:
        kept = _without_slack(kept, slice(n, width))
        conditions += " and solve all equations"
    if in_chart and states.norm is None:
        # A μ that its error does not tell from zero is a mode at its threshold, where x = 0.
        kept = kept[kept.eigenvectors[:, -1].real > kept.vector_errors[:, -1]]
        conditions += " and a positive intensity"
    evidence = (
        f"of {counted(len(fixed), 'solution')} with conj(x) and conj(z) as free unknowns, "
        f"{len(kept.eigenvalues)} {conditions}",
    )
    if in_chart:
        kept = _with_phase(states, kept, n)
    else:
        ones = np.ones(len(kept.eigenvalues))
        kept = _without_images(states, _scaled(kept, n, ones + 0j, 0 * ones), region)
    on_circles = _on_circles(model, states, kept) & bool(states.gauges)
    if continuum or on_circles.any() or (states.phases and not states.gauges):
        troubles += (_continuum(states, bool(on_circles.any())),)
    return UserStates(kept[~on_circles], troubles, evidence=() if troubles else evidence)


def _on_circles(model: Model, states: States, pairs: Pairs) -> Bools:
    """Which pairs are moved by a continuous symmetry."""
    points, errors = _points(pairs)
    turning = np.isin([*model.variables, model.eigenvalue], sum(states.phases, ()))
    return np.asarray((np.abs(points) > errors)[:, turning].any(axis=1))


def _reflection(
    states: States, pairs: Pairs, n: int, region: Contour | None
) -> tuple[Bools, Bools]:
    """Which solutions are their own reflections, and for which in the region that is undecided."""
    points, errors = _points(pairs)
    points, errors = points[:, :-1], errors[:, :-1]  # The form has a copy of z.
    swap = np.r_[n + 1 : 2 * n + 2, : n + 1, 2 * n + 2 : points.shape[1]]
    i, j = overlaps(points[:, swap].conj(), errors[:, swap], points, errors)
    fixed, paired = (np.isin(np.arange(len(points)), i[which]) for which in (i == j, i != j))
    inaccurate = ~np.isfinite(errors).all(axis=1)
    if states.unknowns is Unknowns.CONJUGATE or states.norm is not None:
        # These vectors are not zero, so bounds that do not even show that say nothing.
        inaccurate |= ~(errors[:, :n].max(axis=1) < np.abs(points[:, :n]).max(axis=1))
    # The reflection of a solution may lie outside the region, and need not have been found there.
    reflected = replace(pairs, eigenvalues=states.center + points[:, 2 * n + 1].conj())
    unmatched = ~fixed & ~paired & _in_region(reflected, region)
    undecided = (inaccurate | (fixed & paired) | unmatched) & _in_region(pairs, region)
    return fixed & ~inaccurate, undecided


def _with_phase(states: States, pairs: Pairs, n: int) -> Pairs:
    """x from (v, ..., μ), with its leading entry positive."""
    v, v_errors = pairs.eigenvectors[:, :n], pairs.vector_errors[:, :n]
    if states.norm is None:
        mu = pairs.eigenvectors[:, -1].real
        sizes, relative = np.sqrt(mu), pairs.vector_errors[:, -1] / mu
    else:
        lengths = np.linalg.norm(v, axis=1)
        sizes, relative = states.radius / lengths, np.linalg.norm(v_errors, axis=1) / lengths
    leading = v[np.arange(len(v)), _leading(v)]
    return _scaled(pairs, n, sizes * np.abs(leading) / leading, relative)


def _continuum(states: States, certain: bool) -> str:
    in_chart = states.unknowns is Unknowns.CONJUGATE
    advice = "break the symmetry with a small term to see the others"
    if states.phases:
        groups = " and ".join(f"({', '.join(group)})" for group in states.phases)
        cause = f"a {'further ' * in_chart}symmetry turns the phases of {groups}"
        cause += " separately" * in_chart
        if not (in_chart or states.real):
            advice += ", or give from_equations the frequency as z, to list them up to the phase"
    else:
        cause = (
            "the equations in x and conj(x) have a curve of solutions, as a further symmetry or a "
            "degenerate eigenvalue gives"
        )
        if in_chart and states.real:
            advice += ", or give norm= if the length of x is conserved"
    return (
        f"There {'is' if certain else 'may be'} a continuum of states"
        f"{' besides the common phase' * in_chart}: {cause}. Only isolated states are "
        f"listed; {advice}."
    )
