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
from pepv_hc._sweep.continuation.loops import ON_LINE, RESOLUTION, Singularity
from pepv_hc._sweep.continuation.steps import norms
from pepv_hc._sweep.equations.homotopy import Homotopy
from pepv_hc._sweep.equations.space import Space


@dataclass(frozen=True)
class Meeting:
    """``slots`` has one of each branch that was seen to arrive. It is ``confirmed`` if the problem
    itself has that pair, and not only its interpolant.
    """

    value: complex
    z: complex
    slots: list[int]
    confirmed: bool


def meetings_of(homotopy: Homotopy, passed: Sequence[tuple[Singularity, int]]) -> list[Meeting]:
    """Those within the segment and the region. Symmetric images, with one value and z, are one."""
    segment, space = homotopy.segment, homotopy.space
    low, high = segment.t[[0, -1]].tolist()
    margin, resolution = ON_LINE * segment.scale, RESOLUTION * segment.scale
    passed = [(s, k) for s, k in passed if s.finite and low - margin <= s.t.real <= high + margin]
    if space.split or not passed:
        return []
    points, slots = zip(*sorted(passed, key=lambda item: item[0].t.real), strict=True)
    t, limits = np.array([s.t.real for s in points]), np.array([s.series[0] for s in points])
    z, z_resolution = space.eigenvalues(limits), RESOLUTION * space.z_scale
    wanted = space.are_pairs(limits, SAME) & geometry.reaches(segment.region, z, z_resolution)
    meetings: dict[int, Meeting] = {}
    for k in np.flatnonzero(wanted).tolist():
        near = np.arange(*np.searchsorted(t, [t[k] - resolution, t[k] + resolution]))
        near = near[np.abs(z[near] - z[k]) <= z_resolution]
        if points[k].cycle > 1 or any(_cross(space, points[k], points[j]) for j in near if j != k):
            value = segment.value(float(np.clip(t[k], low, high)))
            known = next((j for j in near.tolist() if j in meetings), k)
            if known == k:
                meetings[k] = Meeting(value, complex(z[k]), [], homotopy.confirms(limits[k], t[k]))
            meetings[known].slots.append(slots[k])
    return list(meetings.values())


def _cross(space: Space, first: Singularity, second: Singularity) -> bool:
    """Whether they are different paths through one point."""

    def apart(point: Complex, other: Complex) -> float:
        nearest = min(float(norms(image[0] - point)) for image in space.images(other[None]))
        return nearest / (1 + float(norms(point)))

    limits = apart(first.series[0], second.series[0])
    beside = first.t.real + min(abs(first.start), abs(second.start))
    return limits <= SAME and apart(first.at(beside), second.at(beside)) > 10 * limits + ON_LINE
