"""The steps of a sweep in order, and what is to be said of them."""

from collections.abc import Sequence

from pepv_hc._arrays import Complex, Real
from pepv_hc._result.result import Result
from pepv_hc._result.text import counted
from pepv_hc._sweep.continuation.branches import Branches, branches_of
from pepv_hc._sweep.equations.segment import Segment, segments_of
from pepv_hc._sweep.results import Solver
from pepv_hc._sweep.sweep import Sweep
from pepv_hc._sweep.text import value_text

# Relative to the rows: a problem that is no smoother than this blurs its meetings beyond 1e-8.
_NOTICEABLE_NOISE = 1e-10


def swept(solver: Solver, values: Real | Complex) -> Sweep:
    name, segments = solver.problems.name, segments_of(solver.problems, solver.region, values)
    results = solver.results(values, segments)
    solver.runner.progress.advance(0, "branches")
    found = branches_of(values, segments, results, toric_only=solver.toric_only)
    troubles = " ".join(_troubles(name, values, results, found))
    remarks = _remarks(name, values, results, segments)
    return Sweep(
        parameter=name,
        values=values,
        results=tuple(results),
        indices=found.indices,
        meetings=found.meetings,
        meeting_branches=found.meeting_branches,
        meeting_kinds=found.meeting_kinds,
        meeting_vectors=found.meeting_vectors,
        gaps=[(values[place].item(), z) for place, z in found.gaps],
        complete=not troubles,
        warnings=(troubles, *remarks) if troubles else tuple(remarks),
        contour=solver.region,
        seed=solver.runner.seed,
    )


def _troubles(
    name: str, values: Real | Complex, results: Sequence[Result], found: Branches
) -> list[str]:
    def where(value: complex, z: complex) -> str:
        return f"{name} = {value_text(value)}, z = {value_text(z)}"

    troubles = []
    if failed := [place for place, result in enumerate(results) if not result.complete]:
        troubles.append(
            f"The result is not complete at {len(failed)} of {counted(len(values), 'value')}. At "
            f"{name} = {value_text(values[failed[0]])}: {results[failed[0]].warnings[0]}"
        )
    if found.unlisted:
        place, z = found.unlisted[0]
        troubles.append(
            "Continuation arrived at a pair that the result there does not list, at "
            f"{where(values[place], z)}. Solve at that value with another seed or route."
        )
    if found.doubts:
        troubles.append(
            f"The branches come together at {where(*found.doubts[0])}, but whether and where they "
            "meet could not be verified: several singular points are too close there, or the "
            "problem changes too fast. Sweep a narrower range about that value."
        )
    if found.gaps:
        place, z = found.gaps[0]
        troubles.append(
            f"{counted(len(found.gaps), 'pair')} could not be followed to a neighbouring value, "
            f"the first at {where(values[place], z)}. The branches have gaps there, in which "
            "meetings may be missing. Add values, and check that the problem is defined and smooth "
            "between them. Where branches come very close, sweep a narrower range."
        )
    return troubles


def _remarks(
    name: str, values: Real | Complex, results: Sequence[Result], segments: Sequence[Segment]
) -> list[str]:
    remarks = []
    if warned := [k for k, result in enumerate(results) if result.complete and result.warnings]:
        remarks.append(
            f"There are warnings at {len(warned)} of {counted(len(values), 'value')}. At {name} = "
            f"{value_text(values[warned[0]])}: {results[warned[0]].warnings[0]}"
        )
    if (noise := max((segment.noise for segment in segments), default=0)) > _NOTICEABLE_NOISE:
        remarks.append(
            f"The problem is smooth in {name} only to a relative {noise:.0e}, so the meetings are "
            "no more accurate than that. Do not round the value, and pass it as a parameter."
        )
    return remarks
