"""The winding number of a function along a contour, from its directions on discs that cover it.

On each disc the function stays within less than a right angle of one direction. Consecutive discs
share a point of the contour, so their directions differ by less than a half turn, and the sum of
those differences, each taken between -π and π, is exactly the change of the argument.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from pepv_hc._arrays import EPS, Complex, Real
from pepv_hc._certify import regions
from pepv_hc._certify.determinants import SECTOR, DirectionsInDoubles, Matrix, interpolant
from pepv_hc._certify.discs import Discs
from pepv_hc._certify.effort import Effort
from pepv_hc._certify.jets import NotProved
from pepv_hc._certify.tables import BATCH_ENTRIES
from pepv_hc._tracking.runner import Runner

# From discs to their directions, with NaN where there is none, and the pieces that those need.
Directions = Callable[[Discs], tuple[Real, Real]]

# A multiple of four, so that the corners of a rectangle are ends of arcs.
_FIRST_ARCS = 16
# An arc is divided by no more at once, since most of it is usually easier than its worst part.
_MOST_PIECES = 4
# Bits to which a determinant is interpolated, where only its leading term is wanted.
ROUGHLY = 8
# About how many determinants on balls one interpolation takes.
_POINTS = 20


def winding_number(directions: Directions, shape: regions.Shape) -> int:
    """Raises NotProved, as ``directions`` may."""
    nodes = np.linspace(0, 1, _FIRST_ARCS + 1)
    starts, ends, done = nodes[:-1], nodes[1:], []
    while len(starts):
        discs = regions.arcs(shape, starts, ends)
        angles, pieces = directions(discs)
        failed = np.isnan(angles)
        done.append(np.column_stack([starts, angles])[~failed])
        least = (ends - starts < 4 * _MOST_PIECES * EPS * ends) | (
            discs.rad < 4 * EPS * np.abs(discs.mid)
        )
        if (stuck := failed & (least | (ends < EPS**2))).any():
            raise NotProved(
                f"a zero or a pole is on the contour, or too near it, at {discs.mid[stuck][0]:.6g}"
            )
        counts = np.fmax(np.fmin(np.ceil(pieces[failed]), _MOST_PIECES), 2).astype(int)
        parts = list(map(np.linspace, starts[failed], ends[failed], counts + 1))
        starts = np.concatenate([[], *(part[:-1] for part in parts)])
        ends = np.concatenate([[], *(part[1:] for part in parts)])
    places, angles = np.concatenate(done).T
    angles = angles[np.argsort(places)]
    return -int(np.round((np.roll(angles, -1) - angles) / (2 * np.pi)).sum())


def winding_of_determinant(
    matrix: Matrix, shape: regions.Shape, runner: Runner, effort: Effort
) -> int:
    if not len(matrix):
        return 0
    return winding_number(partial(_directions, matrix, runner, effort), shape)


def _directions(matrix: Matrix, runner: Runner, effort: Effort, z: Discs) -> tuple[Real, Real]:
    """In doubles, and in extended precision where that is cheaper than the pieces they need."""
    in_doubles, on_balls = matrix.costs
    effort.spend(len(z) * in_doubles)
    size = max(len(matrix) ** 2, matrix.table.size)
    runner.progress.expect(len(z))
    rows = np.column_stack([z.mid, z.rad])
    angles, pieces, turns = on_each_disc(DirectionsInDoubles(matrix), rows, size, runner)
    if not effort.allows(_POINTS * on_balls * _FIRST_ARCS):
        if np.isinf(pieces).all():
            raise NotProved(f"the matrix is singular in double precision at z = {z.mid[0]:.6g}")
        return angles, pieces
    dear = ~(pieces * in_doubles < _POINTS * on_balls)
    for k in np.flatnonzero(np.isnan(angles) & dear & (turns < 1)):
        found = interpolant(matrix, z.mid[k], z.rad[k], ROUGHLY, effort)
        runner.progress.advance(0, "counting")
        if found is not None:
            degree, rest = found.dominant()
            if degree == 0 and rest < np.sin(SECTOR):
                angles[k] = np.angle(found.coefficients.mid[0])
            pieces[k] = 2 if degree == 0 else np.inf
    return angles, pieces


def on_each_disc(
    task: Callable[[Complex], tuple[Real, ...]], rows: Complex, size: int, runner: Runner
) -> list[Real]:
    """Run a task on a row for each disc, of which each needs arrays of ``size`` numbers."""
    chunks = np.array_split(rows, min(len(rows) * size // BATCH_ENTRIES + 1, len(rows)))
    results = runner.map("counting", task, chunks, len(chunks))
    return [np.concatenate(parts) for parts in zip(*results, strict=True)]
