"""From the pool of zeros to what the user is told."""

from dataclasses import dataclass, field

import numpy as np

from pepv_hc._arrays import Bools, Complex, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._family.family import Lifted
from pepv_hc._family.strata import forced_strata, may_have_toric_solutions, restricted
from pepv_hc._pairs.accuracy import assess
from pepv_hc._pairs.continua import SINGULAR, constant_solution, continuum_at
from pepv_hc._pairs.local_model import LocalModels, unclear
from pepv_hc._pairs.pairs import Findings, Pairs, user_vector_errors, user_vectors
from pepv_hc._pairs.zeros import Kind, Pool, Zeros
from pepv_hc._routes.curve.samples import Samples
from pepv_hc._routes.curve.small_eigenvalues import refine_small_eigenvalues
from pepv_hc._tracking.runner import Runner

_EVIDENCE = (
    "every start path is accounted for, and each loop permutes its start set",
    "the pencil has a rank gap, and the solutions found explain all of its poles",
    "a second random curve agrees",
)


@dataclass
class Record:
    """What the contours have cost and shown, beside the zeros."""

    paths: int = 0
    nodes: int = 0
    singular_values: Real = field(default_factory=lambda: np.zeros(0))
    rank: int = 0
    singular: bool = False
    fixed_solution: Complex | None = None

    def learn_from(self, samples: Samples) -> None:
        """Take from one contour what is the same over every contour."""
        self.paths, self.singular = len(samples.sheets), samples.persistent.singular
        if len(samples.persistent.fixed):
            self.fixed_solution = samples.balanced.to_original(samples.persistent.fixed[:1])
        else:
            self.fixed_solution = None


def _pairs_of(lifted: Lifted, zeros: Zeros, scales: Real, precise: Bools) -> Pairs:
    backward, conditions = np.zeros((2, len(zeros)))
    for scale in np.unique(scales):
        at = scales == scale
        backward[at], conditions[at], _ = assess(lifted, zeros.points[at], zeros.z[at], scale)
    vectors = user_vectors(lifted, zeros.points)
    return Pairs(
        zeros.z,
        vectors,
        zeros.multiplicities,
        backward,
        np.where(zeros.multiplicities == 1, conditions, np.inf),
        np.all((np.abs(zeros.points) > zeros.point_errors)[:, : vectors.shape[1]], axis=1),
        zeros.z_errors,
        user_vector_errors(lifted, zeros.points, zeros.point_errors),
        precise=precise,
    )


def _decided(
    runner: Runner, models: LocalModels, pool: Pool, doubtful: Bools, scale: float
) -> tuple[Zeros, Bools]:
    """The zeros, with the doubtful ones refined in extended precision; and which are excluded."""
    which, order = np.flatnonzero(doubtful), np.arange(len(pool.zeros))
    zeros, excluded = pool.zeros, pool.excluded.copy()
    for j, better, left_out in models.refined(runner, zeros[which], scale) if len(which) else ():
        k = which[j]
        if abs(better.z[0] - zeros.z[k]) <= zeros.z_reach[k] + zeros.z_errors[k]:
            order[k], excluded[k] = len(zeros), left_out
            zeros += better
    return zeros[order], excluded


def _has_curve_in_a_coordinate_plane(lifted: Lifted) -> bool:
    """Of an affine system, by its supports: the start paths do not go there."""
    system = lifted.family.system
    strata = forced_strata(system)
    if strata is None or len(system.groups) > 1:
        return False
    return any(may_have_toric_solutions(restricted(system, s)[0]) for s in strata[strata[:, -1]])


def findings(
    runner: Runner, models: LocalModels, pool: Pool, record: Record, region: Contour
) -> Findings:
    lifted, radius = models.lifted, geometry.bounding_disc(region)[1]
    scales = refine_small_eigenvalues(lifted, pool, radius)
    reach = np.maximum(pool.zeros.z_reach, 0) + pool.zeros.z_errors
    near = geometry.reaches(region, pool.zeros.z, reach)
    doubtful = near & (pool.zeros.kinds == Kind.REGULAR) & unclear(lifted, pool.zeros)
    zeros, excluded = _decided(runner, models, pool, doubtful, radius)
    precise = (zeros.kinds != Kind.REGULAR) & models.exact
    troubles, remarks = [], []
    continua = zeros.z[(zeros.kinds == Kind.CONTINUUM) & ~excluded & near]
    if len(continua):
        troubles.append(continuum_at(continua))
    if record.singular:
        troubles.append(SINGULAR)
    elif record.fixed_solution is not None:
        remarks.append(constant_solution(lifted, record.fixed_solution[0]))
    elif lifted.affine and _has_curve_in_a_coordinate_plane(lifted):
        remarks.append(
            "Where some of its unknowns are zero, too few equations remain, so the system may "
            "have a curve of solutions. Only isolated ones are listed."
        )
    provisional = ""
    if (near & (zeros.multiplicities > 1) & ~precise).any():
        provisional = "that a cluster of solutions is one multiple solution"
    elif (doubtful & ~precise & excluded).any():
        provisional = "that a solution is at infinity or on a denominator"
    wanted = ~excluded & (zeros.kinds <= Kind.DECIDED)
    return Findings(
        pairs=_pairs_of(lifted, zeros[wanted], scales[wanted], precise[wanted]),
        spurious=np.repeat(zeros.z[excluded], zeros.multiplicities[excluded]),
        provisional=provisional,
        troubles=tuple(troubles),
        remarks=tuple(remarks),
        evidence=_EVIDENCE,
        paths=record.paths,
        nodes=record.nodes,
        singular_values=record.singular_values,
        rank=record.rank,
    )
