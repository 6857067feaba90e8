"""Tracking one path of each orbit, where changes of sign map paths to paths.

If a change of sign multiplies each equation of a homotopy by ±1, it maps each path to another. So
one path of an orbit is tracked, and the others are its images, which floating point gives exactly.
The paths of an orbit are numbered together, so that they come in the same call.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import Complex, Ints
from pepv_hc._backends.embedded.plans import Plan
from pepv_hc._backends.seam import Paths, StartPlan
from pepv_hc._family.signs import SignGroup, sign_group
from pepv_hc._family.system import System

# Start solutions are looked at this many at a time, which bounds the memory.
_BATCH = 2**13


@dataclass(frozen=True)
class OrbitPlan:
    """A `StartPlan` that tracks only the ``leaders``: one path of ``plan`` for each orbit."""

    plan: Plan
    group: SignGroup
    leaders: Ints

    @property
    def paths(self) -> int:
        return self.plan.paths

    def run(self, indices: Ints, care: int) -> Paths:
        indices, k = np.asarray(indices, np.int64), len(self.group)
        orbits, owners = np.unique(indices >> k, return_inverse=True)
        ends = self.plan.run(self.leaders[orbits], care)
        signs = self.group.signs(indices[:, None] >> np.arange(k) & 1 > 0)
        return Paths(ends.points[owners] * signs, ends.status[owners])


def by_orbits(plan: Plan) -> StartPlan:
    """The same paths with less work, if the start system shares the target's symmetry."""
    group, start = sign_group(plan.system), plan.start
    if not len(group) or not plan.paths:
        return plan
    wanted = group.parities(plan.system)[plan.system.offsets[:-1]]
    if (group.parities(start.system) != start.system.per_term(wanted.T).T).any():
        return plan
    batches = np.split(np.arange(plan.paths), range(_BATCH, plan.paths, _BATCH))
    leaders = np.concatenate([b[~group.to_leader(start.origins(b)).any(axis=1)] for b in batches])
    # An orbit is shorter only if a start solution has a zero coordinate.
    whole = len(leaders) << len(group) == plan.paths
    return OrbitPlan(plan, group, leaders) if whole else plan


def carry_by_orbits(system: System, points: Complex, carry: Callable[[Complex], Paths]) -> Paths:
    """As ``carry(points)``, which is given only one of any images that follow each other."""
    group = sign_group(system)
    if not len(group):
        return carry(points)
    signs = group.signs(group.to_leader(points))
    leaders, new = points * signs, np.ones(len(points), bool)
    new[1:] = (leaders[1:] != leaders[:-1]).any(axis=1)
    paths, owners = carry(leaders[new]), np.cumsum(new) - 1
    return Paths(paths.points.take(owners, axis=1) * signs, paths.status[owners])
