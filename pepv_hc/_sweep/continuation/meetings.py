"""Which singular points are meetings of eigenpairs.

A path that needs several turns to close has distinct sheets that end in one point, so that is a
meeting. A path that closes after one turn is smooth, and meets another only if the two have the
same z and the same x there. Two eigenvalues of a linear problem that merely cross make the Jacobian
singular too, but their eigenvectors stay apart.

The kind of a meeting follows from two whole numbers of each path: its turns c, and the order w to
which det J vanishes in (t - t*)^(1/c). If w = 1 on some path, J has lost only one rank, and the
equations reduce to one in a scalar u. Then (c, w) = (2, 1) is u² = t, a fold. A smooth path with
(1, 1) is crossed by another with (1, 1) in u (u - t), and by one with (2, 2) in u (u² - t).
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pepv_hc._arrays import Complex
from pepv_hc._contours import geometry
from pepv_hc._pairs.pairs import unit_vectors
from pepv_hc._problem.problem import model_of
from pepv_hc._sweep.continuation.listed import SAME
from pepv_hc._sweep.continuation.singularities import Singularity
from pepv_hc._sweep.continuation.steps import norms
from pepv_hc._sweep.equations.homotopy import Homotopy
from pepv_hc._sweep.equations.panels import EXACT_FIT
from pepv_hc._sweep.equations.segment import norm_of
from pepv_hc._sweep.equations.space import Space
from pepv_hc._tracking.boxes import overlaps

# Relative to the scale of the parameter: the accuracy that is promised for a meeting.
_ACCURACY = 1e-8
_KINDS: dict[tuple[tuple[int, int], ...], str] = {
    ((2, 1),): "fold",
    ((1, 1), (2, 2)): "pitchfork",
    ((1, 1),): "transcritical",
}


@dataclass(frozen=True)
class Meeting:
    """The lists have an entry for each branch that was seen to arrive; ``orders`` its (c, w)."""

    value: complex
    z: complex
    slots: list[int] = field(default_factory=list)
    vectors: list[Complex] = field(default_factory=list)
    orders: list[tuple[int, int]] = field(default_factory=list)

    @property
    def kind(self) -> str:
        return _KINDS.get(tuple(sorted(set(self.orders))), "other")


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
                meetings[k] = Meeting(segment.value(within), complex(z[k]))
                settled = settled and _verified(homotopy, point, within)
            meetings[known].slots.append(slots[k])
            meetings[known].vectors.append(_eigenvector(homotopy, point.limit, within))
            # The winding number round several singular points says nothing of any one.
            meetings[known].orders.append((point.series.cycle, point.winding * point.single))
        if not settled:
            doubts.append((segment.value(within), complex(z[k])))
    return list(meetings.values()), doubts


def _eigenvector(homotopy: Homotopy, point: Complex, t: float) -> Complex:
    """Scaled as a result would list it."""
    space, n = homotopy.space, homotopy.space.n
    unknowns = space.unknowns(point[None])
    x = unknowns[0, :n]
    if not space.homogeneous:
        return x
    unit = unit_vectors(x[None])[0]
    if space.conjugate:
        return unit * abs(x @ unknowns[0, n + 1 : 2 * n + 1]) ** 0.5
    problem = homotopy.segment.problem(t)
    if problem is None or (norm := norm_of(problem)) is None:
        return unit
    source = model_of(problem).low_rank
    with np.errstate(all="ignore"):
        return unit * norm / np.sqrt(unit @ (source.mass @ unit if source else unit))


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
