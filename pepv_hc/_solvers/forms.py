"""The choice among the polynomial forms of one problem.

A denominator can be lifted, with one more unknown λ for each ratio, or cleared. The cleared form
has fewer unknowns and fewer paths that end nowhere, unless clearing adds solutions for every z:
those on which a denominator vanishes together with all that stands above it. Then its resultant is
zero, and there is no count. So the cleared form is taken where a search for such points at one
generic z finds none. Only the cost depends on this choice, since each form has all the eigenpairs
and each route checks its own result.
"""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from pepv_hc._arrays import EPS, Bools, Complex, Ints, Real
from pepv_hc._errors import InputError, TooLargeError
from pepv_hc._family.balance import balanced
from pepv_hc._family.family import Family, Lifted
from pepv_hc._family.pointwise import linearised
from pepv_hc._pairs.newton import Step, newton, pseudoinverses
from pepv_hc._problem.model import Model
from pepv_hc._problem.problem import Problem, model_of, problem_of

# The Gauss-Newton method runs from so many starts for each denominator. Even at a multiple zero, a
# step divides the residual by about e, so these steps are twice what a run that converges needs.
_STARTS, _STEPS = 12, 40
# A point that all but solves the equations is as bad for the cleared form as one that does.
_SOLVED = np.sqrt(EPS)
_GENERIC_Z = 0.6180339887 + 0.4142135624j

_choices: WeakKeyDictionary[Model, Model | None] = WeakKeyDictionary()


def cheapest_form(problem: Problem, *, full: bool) -> Problem:
    """The same problem, in the form that suits a ``full`` solve or else the contour route."""
    model = model_of(problem)
    if full and model.for_full_solve is not None:
        model = model.for_full_solve
    if model not in _choices:
        _choices[model] = _other_form(model)
    model = _choices[model] or model
    return problem if model is model_of(problem) else problem_of(model)


def _other_form(model: Model) -> Model | None:
    """The form to take in place of ``model.lifted``, if any."""
    if model.divided is None:
        if model.cleared is None:
            return None
        # Few ratios cost little, and they vanish together with a common denominator somewhere.
        ratios = sum(model.lifted.family.system.groups[1:]) - 1
        if ratios < max(len(model.variables) - 1, 1):
            return None
    try:
        name, lifted = "cleared", model.cleared() if model.cleared else model.lifted
        if _has_base_points(lifted):
            name, lifted = "divided", model.divided() if model.divided else model.lifted
    except (InputError, TooLargeError):  # The expanded form has too many terms.
        return None
    if lifted is model.lifted:
        return None
    return replace(model, lifting=lifted, cleared=None, divided=None, form=(*model.form, name))


@np.errstate(all="ignore")
def _has_base_points(lifted: Lifted) -> bool:
    """Whether the rows seem to have a common zero on a denominator, whatever z is."""
    assert lifted.excluded is not None
    rng = np.random.default_rng(0)  # The form must not depend on the user's seed.
    rows = balanced(lifted.family, _sizes(lifted.family))
    forms = lifted.excluded.system
    factors = np.exp(forms.exponents @ np.log(rows.scales))
    factors /= forms.per_term(forms.row_sums(factors * _sizes(lifted.excluded)))
    denominators = lifted.excluded.rescaled(factors)
    # The last form of an affine system is the homogenising variable, which stays at one.
    for k in range(len(forms.supports) - lifted.affine):
        points = rng.normal(size=(_STARTS, lifted.rows, 2)) @ np.array([1, 1j])
        points = points / points[:, -1:] if lifted.affine else forms.normalised(points)
        if _finds_common_zero(rows.family, denominators, k, points, affine=lifted.affine):
            return True
    return False


def _finds_common_zero(
    rows: Family, denominators: Family, k: int, starts: Complex, *, affine: bool
) -> bool:
    """Whether the Gauss-Newton method nearly solves the rows and denominator k, or breaks down."""
    found = False

    def linearise(points: Complex, _: Ints) -> tuple[Complex, Complex]:
        z = np.full(len(points), _GENERIC_Z)
        values, slopes = linearised(rows, points, z, 1.0)
        value, slope = linearised(denominators, points, z, 1.0)
        slopes = np.concatenate([slopes, slope[:, k : k + 1]], axis=1)[:, :, :-1]
        if affine:  # The homogenising variable is fixed, which takes the place of the chart.
            slopes[:, -2], slopes[:, :, -1] = 0, 0
        return np.column_stack([values, value[:, k]]), slopes

    def move(points: Complex, corrections: Complex) -> Complex:
        moved = points - corrections
        return moved if affine else denominators.system.normalised(moved)

    def finished(step: Step) -> Bools:
        """One start that succeeds ends the search for all."""
        nonlocal found
        solved = np.abs(step.residuals).max(axis=1) < _SOLVED
        found = bool(solved.any() or not np.isfinite(step.lengths).all())
        return np.full(len(solved), found)

    newton(linearise, starts, _STEPS, finished=finished, move=move, invert=pseudoinverses)
    return found


def _sizes(family: Family) -> Real:
    return family.magnitudes(np.abs(family.functions.values(np.array([_GENERIC_Z]))))[0]
