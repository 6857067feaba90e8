"""The full solve: a verdict on every path, then the eigenpairs in the user's terms."""

from collections.abc import Callable
from itertools import compress

import numpy as np

from pepv_hc._arrays import EPS, Bools, Complex, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._ends.verdicts import Ends, Limits, Verdict, tally_text
from pepv_hc._family.family import Lifted
from pepv_hc._family.strata import may_have_toric_solutions, restricted
from pepv_hc._pairs.continua import continuum_messages
from pepv_hc._pairs.pairs import Findings, Pairs, user_vector_errors, user_vectors
from pepv_hc._problem.model import Model
from pepv_hc._problem.source import has_rounded_floats
from pepv_hc._routes.full.corners import relevant_strata
from pepv_hc._routes.full.polynomial import WholeSystem, whole_supports, whole_system
from pepv_hc._tracking.runner import Runner

# A nudge of the last bit moves a pair that rounding has made by about its distance from the next.
_LITTLE = 0.1
_VAGUE = (
    "{} of the eigenpairs solve the problem as it was given, but would change wholly with the last "
    "bit of its coefficients; their conditions show which. Rounding may have made them from a "
    "continuum, or from solutions at infinity. Write such coefficients as exact expressions."
)


def full_solve(
    model: Model,
    runner: Runner,
    region: Contour | None = None,
    twin: Callable[[], Lifted] | None = None,
) -> Findings:
    """All isolated pairs. A continuum whose z is outside the ``region`` is not spoken of.

    ``twin`` makes the same problem with its rounded numbers nudged.
    """
    # Numba is slow to import.
    from pepv_hc._ends.rounded import merged_by_rounding
    from pepv_hc._ends.solve import all_ends

    lifted = model.lifted
    whole = whole_system(lifted)
    ends = all_ends(runner, whole.target, whole.watched)
    limits, vague = ends.limits, np.zeros(0, bool)
    if (limits.units < EPS).any() and has_rounded_floats(model.source):

        def determined() -> Bools:
            if twin is None:
                return np.zeros(len(ends.limits), bool)
            system = whole_system(other := twin())
            moved = all_ends(runner, system.target, system.watched).limits
            return _stay(pairs_at(lifted, whole, ends.limits), pairs_at(other, system, moved))

        limits, vague = merged_by_rounding(limits, whole.watched, determined)
    loose = limits[limits.verdicts == Verdict.CONTINUUM]
    troubles, remarks = continuum_messages(
        lifted, _points(whole, loose)[0], *_eigenvalues(loose), loose.paths, region
    )
    if vague.any():
        z, errors = _eigenvalues(limits[vague])
        if region is None or geometry.reaches(region, z, errors).any():
            remarks += (_VAGUE.format(vague.sum()),)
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
    )


def _stay(pairs: Pairs, moved: Pairs) -> Bools:
    """Which have moved by little, in every coordinate and next to their nearest neighbour."""
    here, there = (np.column_stack([p.eigenvalues, p.eigenvectors]) for p in (pairs, moved))

    def gaps(others: Complex, row: Complex) -> Real:
        sizes = np.maximum(np.abs(others) + np.abs(row), np.finfo(float).tiny)
        return (np.abs(others - row) / sizes).max(axis=1)

    result = np.zeros(len(here), bool)
    for k, row in enumerate(here if here.shape[1] == there.shape[1] else ()):
        nearest = np.delete(gaps(here, row), k).min(initial=1)
        result[k] = gaps(there, row).min(initial=1) < _LITTLE * nearest
    return result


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
