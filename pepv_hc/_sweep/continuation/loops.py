"""Locating a singular point by going round it in the complex plane of the parameter.

A path comes back to itself after c turns round a singular point t*, and is a series in
(t - t*)^(1/c) near it. The sum of log det J over these c sheets is W log(t - t*) plus an analytic
function, where the whole number W is the winding number. So its Fourier coefficient of order -1
gives t*, and those below vanish only if there is one singular point inside and no more. The series
gives the pair at t*. All of this comes from regular points, and converges geometrically in their
number, so no digit is lost to the singularity itself.
"""

from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import EPS, Complex, Ints, Real
from pepv_hc._sweep.continuation.steps import ARRIVED, States, advance, near_branch, norms
from pepv_hc._sweep.equations.homotopy import Homotopy

_NODES = 12
# More sheets than this seldom meet, and a path that does not close has gone round several points.
_MOST_TURNS = 12
# Relative to the scale of the parameter. Singular points this close together count as one: the
# pairs between them differ by little more than double precision can show.
RESOLUTION = 1e-7
# One this near the line of the values is on it.
ON_LINE = 1e-9
# Terms of a series that should be absent may be this share of the largest.
_TAIL = 1e-3


@dataclass(frozen=True, eq=False)
class Singularity:
    """A path near one singular point.

    Attributes
    ----------
    start
        Where the loop began, less t.
    powers, series
        The path is Σ series[k] s^powers[k], where s^cycle = (its own t - t) / start.
    width
        How far the path moves within the loop.
    """

    t: complex
    cycle: int
    start: complex
    powers: Ints
    series: Complex
    width: float

    @property
    def finite(self) -> bool:
        return bool(self.powers[0] == 0)

    def at(self, t: float) -> Complex:
        """The point of the path at a real t, which it reaches through the upper half plane."""
        offset = t - self.t.real
        turn = 0 if offset * self.start.real > 0 else np.pi * np.sign(self.start.real)
        s = (abs(offset / self.start) ** (1 / self.cycle)) * np.exp(1j * turn / self.cycle)
        with np.errstate(all="ignore"):
            return s**self.powers @ self.series


def encircle(homotopy: Homotopy, states: States) -> list[Singularity | None]:
    """Go round the singular point ahead of each path, and leave the state as far beyond it.

    A path gets None, and stays where it is, unless the loop holds one point, on the real line.
    """
    centers = states.singular.real
    starts = states.t.real - centers
    # From either side the first half turn is the upper one, so both ways make the same links.
    turning: Complex = np.sign(starts) * 2j * np.pi / _NODES
    moving, beyond = states[np.arange(len(states))], states[np.arange(len(states))]
    moving.steps = np.abs(starts * turning)
    points = np.empty((len(states), _MOST_TURNS * _NODES + 1, states.points.shape[1]), complex)
    logs = np.empty(points.shape[:2], complex)
    points[:, 0], logs[:, 0] = states.points, states.log_dets
    turns, active = np.zeros(len(states), int), np.arange(len(states))
    for node in range(1, points.shape[1]):
        targets = centers[active] + 0j + starts[active] * np.exp(node * turning[active])
        if 2 * node % _NODES == 0:
            targets = targets.real + 0j
        arrived = advance(homotopy, moving, targets, np.zeros(len(active))) == ARRIVED
        points[active, node], logs[active, node] = moving.points, moving.log_dets
        if 2 * node == _NODES:
            beyond[active] = moving
        if node % _NODES == 0:
            widths = norms(points[active, 1 : node + 1] - points[active, :1])
            noise = EPS**0.5 * (1 + norms(moving.points))
            closed = arrived & (widths[:, -1] <= _TAIL * widths.max(axis=1) + noise)
            turns[active[closed]] = node // _NODES
            arrived &= ~closed
        if not arrived.all():
            active, moving = active[arrived], moving[arrived]
        if not len(active):
            break

    found: list[Singularity | None] = [None] * len(states)
    for cycle in np.unique(turns[turns > 0]).tolist():
        paths, count = np.flatnonzero(turns == cycle), cycle * _NODES
        windings = np.round((logs[paths, count] - logs[paths, 0]).imag / (2 * np.pi))
        angles = turning[paths, None] * np.arange(count)
        t = centers[paths, None] + 0j + starts[paths, None] * np.exp(angles)
        polished = _polished(homotopy, points[paths, :count], t, logs[paths, :count])
        for k, *loop in zip(paths, angles, windings, *polished, strict=True):
            found[k] = _analysed(homotopy, centers[k], starts[k], *loop)
    passed = np.array([singularity is not None for singularity in found])
    beyond.last_steps[:] = beyond.singular[:] = np.nan
    states[passed] = beyond[passed]
    return found


def _polished(
    homotopy: Homotopy, points: Complex, t: Complex, logs: Complex
) -> tuple[Complex, Complex, Real]:
    """The points and the logarithms to rounding error, and that error in each loop's points."""
    flat = points.reshape(t.size, -1)
    for _ in range(2):
        corrections, _, exact = homotopy.newton(flat, t.ravel())
        flat = flat - corrections
    noise = norms(corrections).reshape(t.shape).max(axis=1)
    return flat.reshape(points.shape), near_branch(exact.reshape(t.shape), logs), noise


@np.errstate(all="ignore")
def _analysed(
    homotopy: Homotopy,
    center: float,
    start: float,
    angles: Complex,
    winding: float,
    points: Complex,
    logs: Complex,
    noise: float,
) -> Singularity | None:
    """From the nodes ``center + start * exp(angles)`` of a closed loop."""
    cycle, circle = len(angles) // _NODES, np.exp(angles[:_NODES])
    winding *= np.sign(start)
    if not winding or not np.isfinite(logs).all():
        return None
    periodic = logs.reshape(cycle, _NODES).sum(axis=0) / winding - angles[:_NODES]
    offset = -(periodic * circle).mean()
    rest = periodic - np.log(1 - offset / circle)
    offset -= (rest * circle).mean()
    # Twice the coefficient of order -2 is the variance of the singular points.
    variance = 2 * max(abs((rest * circle**order).mean()) for order in (2, 3))
    width = float(norms(points - points.mean(axis=0)).max())
    scale, radius, t = homotopy.segment.scale, abs(start), center + start * offset
    # Rounding in the points, and the noise of the equations, blur the logarithms.
    blur = 10 * (noise + EPS) / max(width, radius / scale)
    blur += 10 * homotopy.segment.noise / _TAIL * (len(homotopy.panels) > 1)
    single = variance <= min(max((RESOLUTION * scale / radius) ** 2, blur), _TAIL)
    on_line = abs(t.imag) <= max(ON_LINE * scale, variance * radius)
    if homotopy.space.split:
        # The splitting has moved the singular points apart and off the line; they are only passed.
        single = on_line = max(variance, abs(offset.imag)) <= _TAIL
    if not (single and on_line and abs(offset) < 0.5):
        return None

    roots = np.exp((angles + np.log((1 - offset / np.exp(angles)) / (1 - offset))) / cycle)
    powers = np.arange(len(roots)) - 2 * cycle
    series = np.linalg.solve(roots[:, None] ** powers, points)
    negligible = norms(series) <= _TAIL * width + 10 * noise + EPS**0.5
    if not negligible[-cycle:].all():
        return None
    kept = powers >= (0 if negligible[powers < 0].all() else powers[0])
    return Singularity(t, cycle, start * (1 - offset), powers[kept], series[kept], width)
