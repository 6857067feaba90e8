"""Which singular points are meetings of eigenpairs.

A path that needs several turns to close has distinct sheets that end in one point, so that is a
meeting. A path that closes after one turn is smooth, and meets another only if the two have the
same z and the same x there. Two eigenvalues of a linear problem that merely cross make the Jacobian
singular too, but their eigenvectors stay apart.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import Complex
from pepv_hc._contours import geometry
from pepv_hc._sweep.continuation.listed import SAME
from pepv_hc._sweep.continuation.singularities import Singularity
from pepv_hc._sweep.continuation.steps import norms
from pepv_hc._sweep.equations.homotopy import Homotopy
from pepv_hc._sweep.equations.panels import EXACT_FIT
from pepv_hc._sweep.equations.space import Space
from pepv_hc._tracking.boxes import overlaps

# Relative to the scale of the parameter: the accuracy that is promised for a meeting.
_ACCURACY = 1e-8


@dataclass(frozen=True)
class Meeting:
    """``slots`` has one of each branch that was seen to arrive."""

    value: complex
    z: complex
    slots: list[int]


def meetings_of(
    homotopy: Homotopy, passed: Sequence[tuple[Singularity, int]]
) -> tuple[list[Meeting], list[tuple[complex, complex]]]:
    """Those within the segment and the region, and the (value, z) of the points left in doubt.

    Symmetric images, with one value and z, are one meeting.
    """
    segment, space = homotopy.segment, homotopy.space
    low, high = segment.t[[0, -1]].tolist()
    passed = [(s, k) for s, k in passed if s.finite and low - s.t_error <= s.t <= high + s.t_error]
    if space.split or not passed:
        return [], []
    points, slots = zip(*sorted(passed, key=lambda item: item[0].t), strict=True)
    t, t_errors, errors = np.array([(s.t, s.t_error, s.limit_error) for s in points]).T
    limits = np.array([s.limit for s in points])
    z, z_errors = space.eigenvalues(limits), errors * space.z_scale
    boxes = np.column_stack([t, z]), np.column_stack([t_errors, z_errors])
    first, second = overlaps(*boxes, *boxes)
    meetings: dict[int, Meeting] = {}
    doubts = []
    for k, point in enumerate(points):
        if not space.are_pairs(limits[k : k + 1], SAME + errors[k])[0]:
            continue
        if not geometry.reaches(segment.region, z[k : k + 1], z_errors[k])[0]:
            continue
        near = second[first == k].tolist()
        within, settled = float(np.clip(t[k], low, high)), point.single
        if point.series.cycle > 1 or any(_cross(space, point, points[j]) for j in near if j != k):
            known = next((j for j in near if j in meetings), k)
            if known == k:
                meetings[k] = Meeting(segment.value(within), complex(z[k]), [])
                settled = settled and _verified(homotopy, point, within)
            meetings[known].slots.append(slots[k])
        if not settled:
            doubts.append((segment.value(within), complex(z[k])))
    return list(meetings.values()), doubts


def _verified(homotopy: Homotopy, point: Singularity, t: float) -> bool:
    """Whether the value is as accurate as promised, and the problem itself has the pair there."""
    segment = homotopy.segment
    # The noise of a problem that is not smooth has a warning of its own.
    accurate = point.t_error <= _ACCURACY * segment.scale or segment.noise > EXACT_FIT
    return accurate and homotopy.confirms(point.limit, t, point.limit_error, point.t_error)


def _cross(space: Space, first: Singularity, second: Singularity) -> bool:
    """Whether they are different paths through one point."""

    def distance(point: Complex, other: Complex) -> float:
        return min(float(norms(image[0] - point)) for image in space.images(other[None]))

    if distance(first.limit, second.limit) > first.limit_error + second.limit_error:
        return False
    beside = first.t + min(first.radius, second.radius)
    return distance(first.series.at(beside), second.series.at(beside)) > first.error + second.error
