"""Predictor-corrector steps that cannot pass a singular point unnoticed.

An ordinary path tracker steps straight through a point where two smooth branches cross. This one
watches f(t) = log det J along the path. Near a singular point t*, f is m log(t - t*) plus a smooth
function, with |m| at least 1/2 for every fold, pitchfork or exceptional point. If t* is within a
step h, then |h (f'(t + h) - f'(t))| ≥ 4 |m| ≥ 2, and a step is accepted only up to 1. So the steps
shrink towards t*, which the two values of f' estimate. No scaling of rows or unknowns changes f'.

The determinant can be regular where a path goes to infinity. Such a point is estimated in the same
way from the logarithm of the size of the path.
"""

from dataclasses import dataclass, fields

import numpy as np

from pepv_hc._arrays import EPS, Bools, Complex, Ints, Real
from pepv_hc._sweep.equations.homotopy import Homotopy

ARRIVED, SINGULAR, LOST = range(3)

_ITERATIONS = 5
# Newton's method has converged when a step is this short, and has shrunk by this much.
_SHORT, _CONTRACTION = 1e-5, 0.05
# A step this short that does not shrink is the rounding error of a badly conditioned point.
_NOISE = 1e-6
# At a distance h from a singular point, rounding moves a point by up to the first number over h. A
# correction is put down to that only up to the second number times the length of the step along the
# path, since a longer one could lead to another solution.
_NEAR_NOISE, _NOISY_SHARE = 100 * EPS, 0.02
# The errors that the trapezoidal rule may have over a step: in f, and in the path, relative to the
# length of the step.
_LOG_TOLERANCE, _PATH_TOLERANCE = 0.3, 0.1
# The next step is chosen to use this fraction of each tolerance.
_SAFETY_FACTOR = 0.6
# If h times the change of f' is less, the smooth part of f hides any singular point.
_LEAST_CURVATURE = 0.01
# Two estimates of a singular point agree when they are within this share of its distance.
_AGREEMENT = 0.2
# Halving the distance to a singular point from 1 to rounding error and back takes a tenth of this.
_MOST_STEPS = 1000


@dataclass
class States:
    """Points on paths, with what the next step needs. Each field has one entry for each path.

    Attributes
    ----------
    log_dets, rates
        f, continuous along the path, and f'.
    errors
        The length of Newton's last correction, which bounds the error of the point.
    steps
        The length to try next.
    last_steps, last_points, last_tangents
        The step that led here, NaN if there was none, and where it began.
    singular
        An estimate of the nearest singular t, or NaN.
    """

    points: Complex
    t: Complex
    tangents: Complex
    log_dets: Complex
    rates: Complex
    errors: Real
    steps: Real
    last_steps: Complex
    last_points: Complex
    last_tangents: Complex
    singular: Complex

    def __len__(self) -> int:
        return len(self.t)

    def __getitem__(self, which: Ints | Bools) -> "States":
        return States(*(getattr(self, name)[which] for name in _FIELDS))

    def __setitem__(self, which: Ints | Bools, other: "States") -> None:
        for name in _FIELDS:
            getattr(self, name)[which] = getattr(other, name)


_FIELDS = [field.name for field in fields(States)]


def norms(vectors: Complex) -> Real:
    return np.sqrt(np.vecdot(vectors, vectors).real)


def near_branch(logs: Complex, guesses: Complex) -> Complex:
    """The values of the logarithms that are nearest to the guesses."""
    return logs - 2j * np.pi * np.round((logs - guesses).imag / (2 * np.pi))


@np.errstate(all="ignore")
def corrected(
    homotopy: Homotopy, points: Complex, t: Complex, steps: Real, noise: Real | float = 0.0
) -> States:
    """Newton's method from these points. The rate is NaN where it does not converge.

    Corrections up to ``noise`` that do not shrink are taken for rounding error.
    """
    floors = np.maximum(_NOISE, noise / (1 + norms(points)))
    points, tangents = points.copy(), np.full_like(points, np.nan)
    corrections, log_dets = np.zeros_like(points), np.full(len(t), np.nan, complex)
    active, before = np.arange(len(t)), np.full(len(t), np.nan)
    for _ in range(_ITERATIONS):
        here = points[active]
        correction, tangent, log_det = homotopy.newton(here, t[active])
        length = norms(correction) / (1 + norms(here))
        ratio = length / before
        done = (length <= 1000 * EPS) | ((length <= _SHORT) & (ratio <= _CONTRACTION))
        done |= (length <= floors[active]) & (ratio > 0.5)
        which = active[done]
        corrections[which], tangents[which] = correction[done], tangent[done]
        log_dets[which] = log_det[done]
        going = ~done & (length < 1) & ~(ratio > 0.5)
        active, before = active[going], length[going]
        points[active] = (here - correction)[going]
        if not len(active):
            break
    rates, good = np.full(len(t), np.nan, complex), np.isfinite(log_dets)
    if good.any():
        # The difference quotient for f' is along the imaginary axis, so that both values come from
        # one panel. Near a singular point f has fewer digits, and the quotient keeps half of them.
        shares = np.sqrt(EPS * homotopy.segment.scale / steps[good])
        dt = 1j * np.maximum(homotopy.difference, shares) * steps[good]
        moved = homotopy.newton(points[good] + dt[:, None] * tangents[good], t[good] + dt)[2]
        rates[good] = near_branch(moved - log_dets[good], 0 * moved) / dt
    none = np.full(len(t), np.nan, complex)
    points -= corrections
    history = none, points.copy(), tangents.copy(), none.copy()
    errors = norms(corrections)
    return States(points, t.copy(), tangents, log_dets, rates, errors, steps.copy(), *history)


@np.errstate(all="ignore")
def error_ratios(old: States, new: States) -> Real:
    """The largest ratio of an error to its tolerance. Up to 1, a step is on one regular path."""
    h = new.t - old.t
    change = h * (old.rates + new.rates) / 2
    log_error = np.abs(near_branch(new.log_dets - old.log_dets, change) - change)
    path_error = norms(new.points - old.points - h[:, None] * (old.tangents + new.tangents) / 2)
    length = np.abs(h) * (norms(old.tangents) + norms(new.tangents)) / 2
    allowed = _PATH_TOLERANCE * length + _NOISE * (1 + norms(new.points))
    curvature = np.abs(h * (new.rates - old.rates))
    worst = np.maximum(np.maximum(curvature, log_error / _LOG_TOLERANCE), path_error / allowed)
    return np.where(np.isnan(worst), np.inf, worst)


@np.errstate(all="ignore")
def advance(homotopy: Homotopy, states: States, targets: Complex, stop_within: Real) -> Ints:
    """Move the states along straight lines to the targets, in place, and say how each ended.

    A path stops as `SINGULAR` when such a point is on its way, nearer than ``stop_within``.
    """
    outcomes = np.where(states.t == targets, ARRIVED, LOST)
    active = np.flatnonzero(outcomes == LOST)
    shortest = 16 * EPS * homotopy.segment.scale
    for _ in range(_MOST_STEPS):
        if not len(active):
            break
        old, target = states[active], targets[active]
        way = target - old.t
        parts = np.ceil(np.abs(way) / old.steps - 0.1)
        arriving = parts <= 1
        t = np.where(arriving, target, old.t + way / parts)
        h = t - old.t
        steps = np.maximum(np.abs(h), old.steps / 2)
        noise = _NEAR_NOISE * homotopy.segment.scale / np.abs(h) * (1 + norms(old.points))
        noise = np.minimum(noise, _NOISY_SHARE * np.abs(h) * norms(old.tangents))
        new = corrected(homotopy, _predicted(old, h), t, steps, noise)
        error_ratio = error_ratios(old, new)
        good = error_ratio <= 1

        new.log_dets = near_branch(new.log_dets, old.log_dets + h * (old.rates + new.rates) / 2)
        new.last_steps, new.last_points, new.last_tangents = h, old.points, old.tangents
        new.singular = t + _to_singular(h, old.rates, new.rates)
        if (hidden := np.isnan(new.singular)).any():
            before, after = growth(old), growth(new)
            growing = hidden & ((h * after).real > 0)
            new.singular[growing] = (t + _to_singular(h, before, after))[growing]
        distance, ahead = np.abs(new.singular - t), (new.singular - t) * np.abs(way) / way
        room = np.where(ahead.real > 0, np.maximum(_SAFETY_FACTOR * distance / np.abs(h), 0.3), 3)
        factor = np.clip(np.minimum(np.sqrt(_SAFETY_FACTOR / error_ratio), room), 0.2, 3)
        # A step that was cut short to end at the target says little about the next.
        new.steps = np.maximum(np.abs(h) * factor, np.where(factor >= 3, old.steps, 0))
        # A rejected step is tried again with this length.
        states.steps[active] = np.abs(h) * np.clip(np.sqrt(_SAFETY_FACTOR / error_ratio), 0.25, 0.7)
        states[active[good]] = new[good]

        found = good & ~arriving & (distance < stop_within[active])
        found &= np.abs(new.singular - old.singular) <= _AGREEMENT * distance
        found &= (ahead.real > 0) & (np.abs(ahead.imag) <= _AGREEMENT / 4 * distance)
        found &= ahead.real * (1 - _AGREEMENT) <= np.abs(target - t)
        outcomes[active[good & arriving]], outcomes[active[found]] = ARRIVED, SINGULAR
        active = active[(outcomes[active] == LOST) & (states.steps[active] > shortest)]
    return outcomes


def _to_singular(h: Complex, before: Complex, after: Complex) -> Complex:
    """From the end of a step to where 1 / f', which is linear near a singular point, is zero."""
    change = after - before
    return np.where(np.abs(h * change) > _LEAST_CURVATURE, h * before / change, np.nan)


@np.errstate(all="ignore")
def growth(states: States) -> Complex:
    """The logarithmic derivative of a path that is large."""
    return np.vecdot(states.points, states.tangents) / (1 + norms(states.points) ** 2)


def _predicted(states: States, h: Complex) -> Complex:
    """By Hermite's cubic through the last two points, or by Euler's method."""
    r = h / states.last_steps
    r = np.where(np.abs(r) <= 4, r, 0)[:, None]
    h = h[:, None]
    move = states.tangents * (h * (1 + r) ** 2) + states.last_tangents * (h * r * (1 + r))
    return states.points + move - (states.points - states.last_points) * (r * r * (3 + 2 * r))
