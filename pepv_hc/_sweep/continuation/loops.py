"""Going round a singular point in the complex plane of the parameter, until the path closes."""

import numpy as np

from pepv_hc._arrays import EPS
from pepv_hc._sweep.continuation.series import Loop
from pepv_hc._sweep.continuation.singularities import TAIL, Singularity, singularity_in
from pepv_hc._sweep.continuation.steps import ARRIVED, States, advance, corrected, norms
from pepv_hc._sweep.equations.homotopy import Homotopy

_NODES = 12
# More sheets than this seldom meet, and a path that does not close has gone round several points.
_MOST_TURNS = 12


def encircle(homotopy: Homotopy, states: States) -> list[Singularity | None]:
    """Go round the singular point ahead of each path, and leave the state beyond it.

    A path stays where it is unless the loop holds a single point, on the real line.
    """
    found = [loop and singularity_in(homotopy, *loop) for loop in _loops(homotopy, states)]
    if passed := {k: s for k, s in enumerate(found) if s and s.single}:
        t = np.array([s.t - s.series.start.real for s in passed.values()])
        points = np.array([s.series.at(end) for s, end in zip(passed.values(), t, strict=True)])
        radii = np.array([s.radius for s in passed.values()])
        errors = np.array([s.error for s in passed.values()])
        beyond = corrected(homotopy, points, t + 0j, radii / 2, errors)
        paths, good = np.array([*passed]), np.isfinite(beyond.rates)
        states[paths[good]] = beyond[good]
        for k in paths[~good]:
            found[k] = None
    return found


def _loops(homotopy: Homotopy, states: States) -> list[tuple[Loop, float] | None]:
    """For each path that closes, the loop and a bound on the errors of its points."""
    centers = states.singular.real
    starts, turning = states.t.real - centers, 2j * np.pi / _NODES
    moving, active = states[np.arange(len(states))], np.arange(len(states))
    moving.steps = np.abs(starts * turning)
    points = np.empty((len(states), _MOST_TURNS * _NODES + 1, states.points.shape[1]), complex)
    logs, errors = np.empty(points.shape[:2], complex), states.errors.copy()
    points[:, 0], logs[:, 0] = states.points, states.log_dets
    loops: list[tuple[Loop, float] | None] = [None] * len(states)
    for node in range(1, points.shape[1]):
        targets = centers[active] + starts[active] * np.exp(node * turning)
        if 2 * node % _NODES == 0:
            targets = targets.real + 0j
        arrived = advance(homotopy, moving, targets, np.zeros(len(active))) == ARRIVED
        points[active, node], logs[active, node] = moving.points, moving.log_dets
        errors[active] = np.maximum(errors[active], moving.errors)
        if node % _NODES == 0:
            widths = norms(points[active, 1 : node + 1] - points[active, :1])
            noise = 2 * errors[active] + EPS**0.5 * (1 + norms(moving.points))
            closed = arrived & (widths[:, -1] <= TAIL * widths.max(axis=1) + noise)
            for k, error in zip(active[closed], noise[closed], strict=True):
                winding = round((logs[k, node] - logs[k, 0]).imag / (2 * np.pi))
                nodes = points[k, :node], logs[k, :node]
                loops[k] = Loop(centers[k], starts[k], node // _NODES, winding, *nodes), error
            arrived &= ~closed
        if not arrived.all():
            active, moving = active[arrived], moving[arrived]
        if not len(active):
            break
    return loops
