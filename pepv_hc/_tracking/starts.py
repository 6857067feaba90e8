"""All regular solutions of a system, with every start path accounted for."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pepv_hc._arrays import Bools, Complex, Ints
from pepv_hc._backends import get_backend
from pepv_hc._backends.seam import StartPlan, Status
from pepv_hc._errors import TrackingError
from pepv_hc._family.strata import forced_strata, is_saturated, on_forced_stratum
from pepv_hc._family.system import System
from pepv_hc._options import require_affordable
from pepv_hc._tracking.audit import Audit, require_shape
from pepv_hc._tracking.checkpoint import Arrays
from pepv_hc._tracking.points import distinct, repeated
from pepv_hc._tracking.prepare import prepare_plan
from pepv_hc._tracking.runner import Runner

# A random homotopy seldom fails by chance, so three failures mean that the system is at fault.
HOMOTOPIES = 3
# Newton's method leaves far less than this of a coordinate that is zero by structure.
_ZERO = 1e-14

_Check = Callable[[Complex], tuple[Complex, Bools, Bools]]


@dataclass(frozen=True)
class Solutions:
    """The ends of all start paths.

    Attributes
    ----------
    regular
        (k, variables), distinct and checked.
    singular
        (m, variables): where the other paths were when they stopped, a little short of their end.
    """

    regular: Complex
    singular: Complex

    @property
    def paths(self) -> int:
        return len(self.regular) + len(self.singular)


@dataclass(frozen=True)
class _StartTask:
    plan: StartPlan = field(compare=False)
    identity: tuple[object, ...]
    audit: Audit | None
    care: int
    variables: int = field(compare=False)

    def __call__(self, indices: Ints) -> Arrays:
        ends = self.plan.run(indices, self.care)
        require_shape(ends, (len(indices), self.variables))
        if self.audit is None:
            return ends.points, ends.status
        wrong = (ends.status == Status.REGULAR) & ~self.audit.solved(ends.points[None])
        return ends.points, np.where(wrong, Status.FAILED, ends.status)


def require_affordable_system(system: System, max_paths: int, *, toric: bool) -> None:
    """Refuse a system whose size is plain without its mixed cells, which may take long."""
    bound = system.bezout_number()
    if bound > max_paths:
        strata = forced_strata(system) if toric else np.zeros(0)
        if strata is None or not len(strata):
            require_affordable(bound, max_paths, bound=strata is None)


def start_solutions(
    runner: Runner,
    system: System,
    coefficients: Complex,
    *,
    toric: bool,
    excused: Callable[[Complex], Bools] | None = None,
) -> Solutions:
    """Solve the system, or raise `TrackingError`.

    With ``toric``, solutions with a zero coordinate may be absent. ``excused`` says which singular
    ends the caller can explain; the others count as lost. By default all are returned.
    """
    if not system.supports:
        return Solutions(
            np.ones((1, system.variables), complex), np.ones((0, system.variables), complex)
        )
    require_affordable_system(system, runner.max_paths, toric=toric)
    audit = Audit.of(system, coefficients[None])
    known = np.zeros((0, system.variables), complex)
    for _ in range(HOMOTOPIES):
        plan, identity = _plan(runner, system, coefficients, toric=toric)
        _require_enough(plan.paths, system, toric=toric)
        points, singular, lost = _run(runner, system, plan, identity, audit, excused)
        if not lost.any() and not len(known):
            return Solutions(points[~singular] if singular.any() else points, points[singular])
        # Each homotopy loses other paths, so together they may have all.
        known = distinct(system, np.vstack([known, points[~singular & np.isfinite(points[:, 0])]]))
        if len(known) == plan.paths:
            return Solutions(known, points[:0])
        if not lost.any() and len(known) + singular.sum() == plan.paths:
            return Solutions(known, points[singular])
    raise TrackingError(
        f"{max(lost.sum(), 1)} of {plan.paths} start paths were lost, on {HOMOTOPIES} homotopies"
    )


def generic_solutions(
    runner: Runner,
    system: System,
    coefficients: Complex,
    checked: _Check,
    homotopies: int,
) -> tuple[Complex, int]:
    """The solutions with no zero coordinate for generic coefficients, and how many are missing.

    A backend judges in norm, so it may doubt a good point whose coordinates are of many sizes.
    Then ``checked`` decides: it gives the points refined, which of them are solutions that no
    earlier one repeats, and which are repeated. Each further homotopy loses other paths.
    The caller must refine the points, which is their only check if the backend has no doubt.
    """
    require_affordable_system(system, runner.max_paths, toric=True)
    known = np.zeros((0, system.variables), complex)
    for _ in range(homotopies):
        plan, identity = _plan(runner, system, coefficients, toric=True)
        due = _toric_count(runner, plan, system, coefficients)
        if plan.paths < due:
            raise _too_few(plan.paths, due)
        points, todo = np.empty((plan.paths, system.variables), complex), np.ones(plan.paths, bool)
        doubted = ~todo
        for care in range(3):
            task = _StartTask(plan, identity, None, care, system.variables)
            status = _track(runner, task, todo, points)
            doubted[todo] |= status != Status.REGULAR
            points[np.flatnonzero(todo)[status == Status.FAILED]] = np.nan
            good, twice = _decided(system, points, doubted, checked)
            if not (todo := ~good | twice).any():
                break
        if len(known):
            points = np.vstack([known, points[good]])
            good = _decided(system, points, np.zeros(len(points), bool), checked)[0]
        if len(known := points[good]) >= due:
            break
    return known, abs(due - len(known))


@np.errstate(all="ignore")
def _decided(
    system: System, points: Complex, doubted: Bools, checked: _Check
) -> tuple[Bools, Bools]:
    """As ``checked``, which is given only the points in doubt, and refines them in place."""
    good, twice = np.ones(len(points), bool), np.zeros(len(points), bool)
    doubted, done = doubted | ~np.all(np.abs(points) > 0, axis=1), twice.copy()
    # A refined point may land on one that was not in doubt.
    while ((doubted := doubted | repeated(system, points)) != done).any():
        refined, good[doubted], twice[doubted] = checked(points[doubted])
        points[doubted], done = system.normalised(refined), doubted
    return good, twice


def _toric_count(runner: Runner, plan: StartPlan, system: System, coefficients: Complex) -> int:
    """The mixed volume. Another backend's is checked against ours, which is in exact integers."""
    if is_saturated(system):
        return system.bezout_number()
    if runner.backend.name != "embedded":
        plan = get_backend("embedded").plan(system, coefficients, 0, toric=True)
    return plan.paths


def _track(runner: Runner, task: _StartTask, which: Bools, points: Complex) -> Ints:
    """Write the ends of these paths, and return their statuses."""
    chunks, statuses = runner.chunks(np.flatnonzero(which)), [np.zeros(0, int)]
    results = runner.map("start solutions", task, chunks, len(chunks))
    for chunk, (ends, codes) in zip(chunks, results, strict=True):
        points[chunk] = ends
        statuses.append(codes)
    return np.concatenate(statuses)


def _plan(
    runner: Runner, system: System, coefficients: Complex, *, toric: bool
) -> tuple[StartPlan, tuple[object, ...]]:
    """A random homotopy, and what a checkpoint knows it by."""
    seed = int(runner.rng.integers(2**31))
    prepare_plan(runner, system, toric=toric)
    plan = runner.backend.plan(system, coefficients, seed, toric=toric)
    require_affordable(plan.paths, runner.max_paths)
    return plan, (runner.backend.name, system, coefficients, seed, toric)


def _require_enough(paths: int, system: System, *, toric: bool) -> None:
    if paths != system.bezout_number() and (not toric or is_saturated(system)):
        raise _too_few(paths, system.bezout_number())


def _too_few(paths: int, due: int) -> TrackingError:
    return TrackingError(f"the backend offers {paths} start paths where {due} are due")


def _run(
    runner: Runner,
    system: System,
    plan: StartPlan,
    identity: tuple[object, ...],
    audit: Audit,
    excused: Callable[[Complex], Bools] | None,
) -> tuple[Complex, Bools, Bools]:
    """The ends (NaN where failed), which are singular, and which are lost."""
    points = np.empty((plan.paths, system.variables), complex)
    status = np.full(plan.paths, Status.FAILED)
    todo = np.ones(plan.paths, bool)
    singular = lost = ~todo
    # A path that is tracked again may end where another had jumped to, which shows only then.
    # So the shortest steps are used twice.
    for care in (0, 1, 2, 2):
        task = _StartTask(plan, identity, audit, care, system.variables)
        status[todo] = _track(runner, task, todo, points)
        singular = (status == Status.SINGULAR) & np.isfinite(points[:, 0])
        failed = ~singular & (status != Status.REGULAR)
        if plan.paths < system.bezout_number():
            # A regular solution there stays there when the coefficients move, so a path from the
            # torus that ends on it has jumped, and no duplicate shows it.
            failed |= (status == Status.REGULAR) & on_forced_stratum(system, np.abs(points) > _ZERO)
        points[failed] = np.nan
        regular = np.where(singular[:, None], np.nan, points) if singular.any() else points
        lost = failed | repeated(system, regular)
        if excused is not None and singular.any():
            lost[singular] = ~excused(points[singular])
        # A jump onto a singular path leaves no duplicate to show it, so those are tracked again.
        todo = lost | singular if care == 0 else lost
        if not todo.any():
            break
    return points, singular, lost
