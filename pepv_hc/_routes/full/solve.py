"""The full solve: a verdict on every path, then the eigenpairs in the user's terms."""

from itertools import compress

import numpy as np

from pepv_hc._arrays import EPS, Complex, Real
from pepv_hc._contours.base import Contour
from pepv_hc._ends.verdicts import Ends, Limits, Verdict, tally_text
from pepv_hc._family.family import Lifted
from pepv_hc._family.strata import may_have_toric_solutions, restricted
from pepv_hc._pairs.continua import continuum_messages
from pepv_hc._pairs.pairs import Findings, Pairs, user_vector_errors, user_vectors
from pepv_hc._routes.full.corners import relevant_strata
from pepv_hc._routes.full.polynomial import WholeSystem, whole_supports, whole_system
from pepv_hc._tracking.runner import Runner


def full_solve(lifted: Lifted, runner: Runner, region: Contour | None = None) -> Findings:
    """All isolated pairs. A continuum whose z is outside the ``region`` is not spoken of."""
    from pepv_hc._ends.solve import all_ends  # Numba is slow to import.

    whole = whole_system(lifted)
    ends = all_ends(runner, whole.target, whole.watched)
    limits = ends.limits
    loose = limits[limits.verdicts == Verdict.CONTINUUM]
    troubles, remarks = continuum_messages(
        lifted, _points(whole, loose)[0], *_eigenvalues(loose), loose.paths, region
    )
    paths = int(ends.tally.sum())
    return Findings(
        pairs=pairs_at(lifted, whole, limits[limits.verdicts <= Verdict.SINGULAR]),
        troubles=_losses(ends) + troubles,
        remarks=remarks,
        evidence=(_evidence(ends),),
        continuum=bool(len(loose) and (lifted.affine or troubles)),
        paths=paths,
    )


def pairs_at(lifted: Lifted, whole: WholeSystem, limits: Limits) -> Pairs:
    (points, errors), (z, z_errors) = _points(whole, limits), _eigenvalues(limits)
    vectors = user_vectors(lifted, points)
    return Pairs(
        z,
        vectors,
        limits.paths,
        limits.quality[:, 0],
        limits.quality[:, 1],
        np.all((np.abs(points) > errors)[:, : vectors.shape[1]], axis=1),
        z_errors,
        user_vector_errors(lifted, points, errors),
        precise=limits.units < EPS,
    )


def _points(whole: WholeSystem, limits: Limits) -> tuple[Complex, Real]:
    """In the variables of the lifted problem, with their errors."""
    return limits.points[:, :-2] * whole.scales[:-2], limits.errors[:, :-2] * whole.scales[:-2]


def _eigenvalues(limits: Limits) -> tuple[Complex, Real]:
    w, z = np.abs(limits.values[:, 0]), limits.values[:, -1] / limits.values[:, 0]
    errors = limits.value_errors[:, -1] + np.abs(z) * (limits.value_errors[:, 0] + 2 * EPS * w)
    return z, errors / w


def _evidence(ends: Ends) -> str:
    paths = ends.tally.sum()
    if not paths:
        return "the supports allow no isolated solution, so a full solve needs no path"
    if ends.open:
        return f"of the {paths} paths of a full solve: {tally_text(ends.tally)}"
    return f"all {paths} paths of a full solve are accounted for: {tally_text(ends.tally)}"


def _losses(ends: Ends) -> tuple[str, ...]:
    paths, causes = ends.tally.sum(), []
    if lost := ends.tally[Verdict.LOST]:
        causes.append(f"{lost} of {paths} paths were lost, on every homotopy tried")
    if undecided := ends.tally[Verdict.UNDECIDED]:
        causes.append(f"the ends of {undecided} of {paths} paths are undecided, at any precision")
    if not causes:
        return ()
    return (
        f"Eigenpairs may be missing: {' and '.join(causes)}. Those listed are verified. Try "
        "another seed, or write the problem with lower degrees or fewer denominators.",
    )


def loose_unknowns(lifted: Lifted) -> tuple[int, ...]:
    """Which unknowns may carry a continuum when the others vanish; empty if none may."""
    bare = whole_supports(lifted.family)
    strata = relevant_strata(bare, lifted)
    for stratum in () if strata is None else strata[strata[:, : lifted.rows].sum(axis=1) > 1]:
        rest = restricted(bare, stratum)[0]
        if len(rest.supports) < rest.dimension and may_have_toric_solutions(rest):
            return tuple(compress(range(lifted.rows - lifted.affine), stratum))
    return ()
