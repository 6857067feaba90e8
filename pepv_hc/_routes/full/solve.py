"""The full solve: a verdict on every path, then the eigenpairs in the user's terms."""

from itertools import compress

from pepv_hc._contours.base import Contour
from pepv_hc._ends.corners import relevant_strata
from pepv_hc._ends.verdicts import Ends, Verdict, tally_text
from pepv_hc._ends.whole_system import WholeSystem, whole_supports, whole_system
from pepv_hc._family.family import Lifted
from pepv_hc._family.strata import may_have_toric_solutions, restricted
from pepv_hc._pairs.continua import continuum_messages
from pepv_hc._pairs.ends import lifted_points, pairs_at
from pepv_hc._pairs.pairs import Findings
from pepv_hc._tracking.runner import Runner


def full_solve(
    lifted: Lifted, runner: Runner, region: Contour | None = None, whole: WholeSystem | None = None
) -> Findings:
    """All isolated pairs in the ``region``, and perhaps others.

    A multiple pair or a continuum whose z is outside the region is not spoken of.
    For a problem that is not polynomial in z, ``whole`` stands for it in the region.
    """
    from pepv_hc._ends.solve import all_ends  # Numba is slow to import.

    whole = whole or whole_system(lifted)
    ends = all_ends(runner, whole.target, whole.watched, region)
    limits = ends.limits
    loose = limits[limits.verdicts == Verdict.CONTINUUM]
    troubles, remarks = continuum_messages(
        lifted,
        lifted_points(whole, loose)[0],
        loose.eigenvalues()[0],
        loose.paths,
        loose.outside(region),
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
        causes.append(
            f"the ends of {undecided} of {paths} paths are undecided, at the limit of effort"
        )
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
