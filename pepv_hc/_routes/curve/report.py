"""From the pool of zeros to what the user is told."""

from dataclasses import dataclass, field

import numpy as np

from pepv_hc._arrays import Complex, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._family.family import Lifted
from pepv_hc._family.strata import forced_strata, may_have_toric_solutions, restricted
from pepv_hc._pairs.accuracy import assess
from pepv_hc._pairs.pairs import Findings, Pairs, user_vectors
from pepv_hc._pairs.zeros import Kind, Pool
from pepv_hc._routes.curve.samples import Samples
from pepv_hc._routes.curve.small_eigenvalues import refine_small_eigenvalues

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


def pairs_of(lifted: Lifted, pool: Pool, scales: Real) -> Pairs:
    """The isolated solutions that are the user's."""
    wanted = ~pool.excluded & (pool.zeros.kinds <= Kind.SINGULAR)
    zeros, scales = pool.zeros[wanted], scales[wanted]
    backward, conditions = np.zeros((2, len(zeros)))
    for scale in np.unique(scales):
        at = scales == scale
        backward[at], conditions[at], _ = assess(lifted, zeros.points[at], zeros.z[at], scale)
    return Pairs(
        zeros.z,
        user_vectors(lifted, zeros.points),
        zeros.multiplicities,
        backward,
        np.where(zeros.kinds == Kind.REGULAR, conditions, np.inf),
        pool.toric[wanted],
        zeros.z_errors,
        zeros.point_errors.max(axis=1, initial=0)[:, None] * np.ones(lifted.rows - lifted.affine),
    )


def _has_curve_in_a_coordinate_plane(lifted: Lifted) -> bool:
    """Of an affine system, by its supports: the start paths do not go there."""
    system = lifted.family.system
    strata = forced_strata(system)
    if strata is None or len(system.groups) > 1:
        return False
    return any(may_have_toric_solutions(restricted(system, s)[0]) for s in strata[strata[:, -1]])


def findings(lifted: Lifted, pool: Pool, record: Record, region: Contour) -> Findings:
    scales = refine_small_eigenvalues(lifted, pool, geometry.bounding_disc(region)[1])
    zeros = pool.zeros
    troubles, remarks = [], []
    reached = geometry.reaches(region, zeros.z, zeros.z_errors)
    continua = zeros.z[(zeros.kinds == Kind.CONTINUUM) & ~pool.excluded & reached]
    if len(continua):
        places = ", ".join(dict.fromkeys(f"{z:.6g}" for z in np.round(continua, 12) + 0))
        troubles.append(
            f"The problem has a continuum of eigenvectors at {places}, which is outside the "
            "method; only isolated pairs are listed. Leave that value out of the region, or add an "
            "equation that fixes the symmetry."
        )
    if record.singular:
        troubles.append(
            "The problem is singular to working precision: every z is an eigenvalue, with a "
            "continuum of eigenvectors or one that moves with z; only isolated pairs are listed. "
            "Look for a common factor of the rows, or a row that follows from the others."
        )
    elif record.fixed_solution is not None:
        vector = np.round(user_vectors(lifted, record.fixed_solution)[0], 4) + 0
        remarks.append(
            f"x = ({', '.join(f'{x:.4g}' for x in vector)}) solves the problem for every z. "
            "Solutions of that kind are not listed."
        )
    elif lifted.affine and _has_curve_in_a_coordinate_plane(lifted):
        remarks.append(
            "Where some of its unknowns are zero, too few equations remain, so the system may "
            "have a curve of solutions. Only isolated ones are listed."
        )
    return Findings(
        pairs=pairs_of(lifted, pool, scales),
        spurious=np.repeat(zeros.z[pool.excluded], zeros.multiplicities[pool.excluded]),
        troubles=tuple(troubles),
        remarks=tuple(remarks),
        evidence=_EVIDENCE,
        paths=record.paths,
        nodes=record.nodes,
        singular_values=record.singular_values,
        rank=record.rank,
    )
