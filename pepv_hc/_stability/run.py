"""`stability`: which of the pairs of a result or a sweep are stable."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pepv_hc._arrays import Complex, Ints
from pepv_hc._errors import InputError, TooLargeError
from pepv_hc._problem.model import Model
from pepv_hc._problem.problem import Problem, model_of
from pepv_hc._result.result import Result
from pepv_hc._result.stability import ABSENT, UNDECIDED, Stability
from pepv_hc._stability.linearise import exponents_of, points_of
from pepv_hc._stability.motion import (
    SingularMassError,
    is_system,
    motion_of,
    moving_unknowns,
    read_rate,
)
from pepv_hc._stability.spectrum import Exponents
from pepv_hc._sweep.problems import Problems
from pepv_hc._sweep.sweep import Sweep

# Up to this order all exponents take about a second for each pair, and up to the next a minute.
_ALL_EXPONENTS, _LARGEST_DENSE = 500, 2000


def stability(
    problem: Problem | Callable[[Any], Problem], result: Result | Sweep, *, rate: complex
) -> Stability:
    """Linearise a motion about each pair, and count the exponents that grow.

    For rows A(x) x - z M x, the motion is M dx/dt = ``rate`` (A(x) x - z M x). The exponents that
    only restate a free phase or the norm are left out. For `Problem.from_system`, row k times
    ``rate`` is the derivative of unknown k. They are in the order of ``variables``, with the
    eigenvalue last if it is not listed, or else in that of their sorted names.

    Parameters
    ----------
    problem : Problem or callable
        What was given to the solver, or to `sweep`.
    result : Result or Sweep
    rate : complex
        ``-1j`` is Schrödinger's equation, with Bogoliubov's exponents. ``-1`` is descent on the
        sphere, and counts the Morse index. ``1`` suits a system whose rows are the derivatives.

    Returns
    -------
    Stability
        Each exponent is judged by its own error bound. A pair for which that does not decide, as
        at a bifurcation, is marked, and is never called stable.

    Raises
    ------
    InputError
        If the motion is not defined, or the pairs are not those of this problem.
    TooLargeError
        If n is above 2000 and the Jacobian is not Hermitian.

    Examples
    --------
    >>> import pepv_hc as pv
    >>> dimer = pv.Problem.from_matrix([["-3|x1|^2 - z", -1], [-1, "-3|x2|^2 - z"]], norm=1)
    >>> states = pv.solve_all(dimer, seed=0)
    >>> states.eigenvalues.real.round(3).tolist()
    [-3.0, -3.0, -2.5, -0.5]
    >>> pv.stability(dimer, states, rate=-1j).stable.tolist()
    [True, True, False, True]
    >>> pv.stability(dimer, states, rate=-1).unstable.tolist()
    [0, 0, 1, 2]
    """
    if isinstance(result, Sweep) and (isinstance(problem, Problem) or callable(problem)):
        return _of_sweep(problem, result, read_rate(rate))
    if not (isinstance(problem, Problem) and isinstance(result, Result)):
        raise InputError(
            "stability takes a Problem and then a Result or a Sweep, not a "
            f"{type(problem).__name__} and a {type(result).__name__}"
        )
    model, rate = model_of(problem), read_rate(rate)
    outcomes = _outcomes(model, rate, result)
    return _collected(model, rate, outcomes, np.arange(len(result)), result.eigenvalues)


def require_motion(problem: Problem, rate: Any) -> None:
    """Raise before a solve what `stability` would after it, as far as that can be known."""
    model = model_of(problem)
    if problem.n <= _ALL_EXPONENTS:
        motion_of(model, read_rate(rate), np.zeros((0, problem.n + 1), complex))


def _of_sweep(problem: Any, sweep: Sweep, rate: complex) -> Stability:
    values = sweep.values.tolist()
    problems = Problems.of(problem, sweep.parameter, values)
    outcomes: list[Exponents | str] = []
    model, refusal = None, None
    for value, result in zip(values, sweep.results, strict=True):
        if not len(result):
            continue
        if isinstance(made := problems.attempt(value), Exception):
            raise made
        try:
            outcomes += _outcomes(model_of(made), rate, result)
            model = model_of(made)
        except SingularMassError as error:
            outcomes, refusal = outcomes + ["the mass is singular"] * len(result), error
    if model is None and refusal:
        raise refusal
    offsets = np.cumsum([0, *map(len, sweep.results[:-1])])[:, None]
    places = np.where(sweep.indices < 0, -1, offsets + sweep.indices)
    return _collected(model, rate, outcomes, places, sweep.branches)


def _outcomes(model: Model, rate: complex, result: Result) -> list[Exponents | str]:
    n = len(model.variables)
    if (len(result.eigenvectors), result.eigenvalue_name) != (n, model.eigenvalue):
        raise InputError(
            f"The result has {result.eigenvalue_name} and {len(result.eigenvectors)} other "
            f"unknowns, but the problem has {model.eigenvalue} and {n}; pass the problem that it "
            "was found for."
        )
    if n > _ALL_EXPONENTS and (model.linear or model.low_rank):
        # SciPy's sparse solvers are slow to import.
        from pepv_hc._stability.large import NotHermitian, nearest_exponents

        try:
            return nearest_exponents(model, rate, result)
        except NotHermitian as cause:
            if n > _LARGEST_DENSE:
                raise TooLargeError(
                    f"Above n = {_LARGEST_DENSE} the exponents are counted only for a Hermitian "
                    f"Jacobian. This problem has n = {n}, and {cause}; take a coarser model."
                ) from None
    return exponents_of(motion_of(model, rate, points_of(result)), result)


def _collected(
    model: Model | None, rate: complex, outcomes: list[Exponents | str], places: Ints, z: Complex
) -> Stability:
    """``places`` picks from the outcomes, in the shape of z. The place -1 has no pair."""
    outcomes = [*outcomes, ABSENT]
    width = max((len(o.values) for o in outcomes if isinstance(o, Exponents)), default=0)
    exponents = np.full((len(outcomes), width), complex(np.nan, np.nan))
    errors, unstable = np.full(exponents.shape, np.nan), np.full(len(outcomes), -1)
    reasons = []
    for k, outcome in enumerate(outcomes):
        if isinstance(outcome, str):
            reasons.append(outcome)
            continue
        values = outcome.values
        # A real part within its error is noise, and must not decide the order.
        growth = np.where(np.abs(values.real) > outcome.errors, values.real, 0)
        order = np.lexsort([-values.imag, -growth])
        exponents[k, : len(order)], errors[k, : len(order)] = values[order], outcome.errors[order]
        unstable[k] = outcome.growing if outcome.decided or outcome.growing else -1
        reasons.append("" if outcome.decided else UNDECIDED)
    return Stability(
        exponents=exponents[places],
        errors=errors[places],
        unstable=unstable[places],
        reasons=np.array(reasons)[places],
        eigenvalues=z,
        rate=rate,
        unknowns=moving_unknowns(model) if model and is_system(model) else (),
    )
