"""All isolated solutions of a square system, with a verdict on every path.

The backend solves a nearby system F + τ G, which is generic, so that all its solutions are regular
and have no zero coordinate. The endgame takes them from there to F. If the coefficients differ too
much in size for the backend, it solves a system with coefficients of modulus one, and the tracker
in logarithms moves each coefficient geometrically from there.

An isolated solution with zero coordinates is the end of such paths only if no nearby system keeps
it on its coordinate subspace. So G has further terms, which empty those subspaces (Li and Wang).
"""

from dataclasses import replace

import numpy as np

from pepv_hc._arrays import Bools, Complex, phases
from pepv_hc._contours.base import Contour
from pepv_hc._ends.endgame import decided_ends
from pepv_hc._ends.exact import ExactSystem
from pepv_hc._ends.homotopy import Homotopy
from pepv_hc._ends.limits import representatives
from pepv_hc._ends.tracker import AIMS
from pepv_hc._ends.tracks import tracked, without_repeats
from pepv_hc._ends.verdicts import Ends, Limits, Verdict, Watched
from pepv_hc._family.strata import is_saturated
from pepv_hc._family.system import System
from pepv_hc._tracking.runner import Runner
from pepv_hc._tracking.starts import HOMOTOPIES, generic_solutions

# The values of τ. If the supports have all corner terms, a solution at τ has a condition number of
# at most about 1 / τ in the backend's norm, so τ can be so small that F is one Newton step away.
# Otherwise the condition number may be a power of that, and the backend needs a larger τ.
_NEAR, _FAR = 1e-6, 1e-2
# At this τ the system is as good as random. It is tried if the backend loses a path at those.
_GENERIC = 0.3
# The decimal orders within a row beyond which a backend's points have lost their small coordinates.
_WIDEST_SPREAD = 8.0


def all_ends(
    runner: Runner, target: ExactSystem, watched: Watched, region: Contour | None = None
) -> Ends:
    """The terms of the balanced ``target`` whose coefficients are zero are those that G adds.

    An end whose z is outside the ``region`` is worked out only as far as it takes to know that.
    """
    best = None
    for attempt in range(HOMOTOPIES):
        ends = _one_homotopy(runner, target, watched, region, attempt)
        best = ends if best is None else _combined(target.system, best, ends)
        if not best.tally[Verdict.LOST]:
            break
    assert best is not None
    return best


def _one_homotopy(
    runner: Runner, target: ExactSystem, watched: Watched, region: Contour | None, attempt: int
) -> Ends:
    system, sizes = target.system, np.abs(target.coefficients)
    # An added term is as large as the largest of its row.
    tops = system.per_term(np.maximum.reduceat(sizes, system.offsets[:-1]))
    homotopy = Homotopy(target, np.where(sizes, sizes, tops) * phases(runner.rng, len(sizes)))
    t, care = _NEAR if is_saturated(system) else _FAR, min(attempt, 1)
    lost, even = 1, target.spread <= _WIDEST_SPREAD
    # The tail of a Taylor polynomial is too small for any backend.
    if not attempt and target.leading is None and (even or not is_saturated(system)):
        points, lost = _starts(runner, homotopy, target.coefficients + t * homotopy.direction, 1)
        if lost and even:
            t = _GENERIC
            wanted = target.coefficients + t * homotopy.direction
            points, lost = _starts(runner, homotopy, wanted, 1)
    if lost:
        t = _GENERIC
        wanted = target.coefficients + t * homotopy.direction
        points, lost = _from_unit_coefficients(runner, homotopy, wanted, care)
    ends = decided_ends(runner, homotopy, watched, points, t, care, region, len(points) + lost)
    ends.tally[Verdict.LOST] += lost
    return ends


def _starts(
    runner: Runner, homotopy: Homotopy, coefficients: Complex, homotopies: int
) -> tuple[Complex, int]:
    """The backend's solutions at generic coefficients, and how many are missing."""
    system = homotopy.system
    model = homotopy.model()._replace(base=coefficients, moving=0 * coefficients)

    def checked(points: Complex) -> tuple[Complex, Bools, Bools]:
        # The model does not depend on t. A small t has the tracker damp Newton's method, which a
        # solution that is already near its singular end needs.
        tracks = tracked(runner, model, _in_chart(system, points), [np.log(_NEAR)], 0)
        points, good = tracks.points[:, 0], tracks.arrived
        return points, *without_repeats(points, tracks.errors, good)

    points, lost = generic_solutions(runner, system, coefficients, checked, homotopies)
    return _in_chart(system, points), lost


def _in_chart(system: System, points: Complex) -> Complex:
    last = np.cumsum(system.groups) - 1
    with np.errstate(all="ignore"):
        points = points / np.repeat(points[:, last], system.groups, axis=1)
    points[:, last] = 1  # Exactly, which a complex division does not give.
    return points


def _from_unit_coefficients(
    runner: Runner, homotopy: Homotopy, wanted: Complex, care: int
) -> tuple[Complex, int]:
    """The solutions at the ``wanted`` coefficients, and how many were lost."""
    units = phases(runner.rng, len(wanted))
    starts, lost = _starts(runner, homotopy, units, HOMOTOPIES)
    # The parameter s is scaled so that no logarithm of a coefficient changes faster than s does.
    # It starts from zero, so the tracker never takes the path to be near a singular end.
    rates = np.log(wanted / units).astype(complex)
    length = float(np.abs(rates).max())
    model = homotopy.model()._replace(base=0 * units, moving=units, rates=rates / length)
    ends, errors = starts.copy(), np.zeros(len(starts))
    good: Bools = np.zeros(len(starts), bool)
    for level in range(care, len(AIMS)):
        if good.all():
            break
        tracks = tracked(runner, model, starts[~good], np.array([0, length], complex), level)
        ends[~good], errors[~good] = tracks.points[:, 1], tracks.errors
        good[~good] = tracks.arrived
        first, twice = without_repeats(ends, errors, good)
        good = first & ~twice if level + 1 < len(AIMS) else first
    return ends[good], lost + int(np.sum(~good))


def _combined(system: System, a: Ends, b: Ends) -> Ends:
    """The run with fewer undecided and lost paths, and the regular ends that only the other has.

    Each of those is the end of one of these paths, since every other path ends elsewhere.
    """
    best, other = (b, a) if b.open <= a.open else (a, b)
    both = Limits.joined([best.limits, other.limits[other.limits.verdicts == Verdict.REGULAR]])
    new = representatives(system, both) == np.arange(len(both))
    new[: len(best.limits)] = True
    gained, tally = int(new.sum()) - len(best.limits), best.tally.copy()
    tally[Verdict.REGULAR] += gained
    if gained > best.open:  # Then some verdict is wrong.
        tally[Verdict.LOST] = max(tally[Verdict.LOST], 1)
    else:
        recovered = min(gained, tally[Verdict.LOST])
        tally[Verdict.LOST] -= recovered
        tally[Verdict.UNDECIDED] -= gained - recovered
    return replace(best, limits=both[new], tally=tally)
