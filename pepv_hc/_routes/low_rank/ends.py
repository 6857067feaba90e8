"""Multiple pairs, continua and solutions at infinity, by the endgame on the projected problem.

A random perturbation of size t turns every zero of the resultant into a regular solution. The
tracker of `_ends` follows those to ever smaller circles |t| = r, on which its Cauchy endgame gives
their valuations and limits. The projected matrices are rounded, so the negative powers of a Laurent
series must vanish only to their accuracy. A verdict then holds for a problem that near to this one.

Distinct paths stand for distinct zeros of the resultant. So a path that is missed, lost or left
undecided leaves the count unmet, and the result says that it is incomplete.
"""

from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import Bools, Complex
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._ends.cauchy import by_digits, closed_cycles, cycle_limits
from pepv_hc._ends.limits import merged
from pepv_hc._ends.tracks import tracked, without_repeats
from pepv_hc._ends.verdicts import Limits, Verdict
from pepv_hc._routes.low_rank.modes import MARGIN
from pepv_hc._routes.low_rank.newton import Solutions, on_continuum
from pepv_hc._routes.low_rank.polynomial import PolynomialForm
from pepv_hc._routes.low_rank.pool import Pool
from pepv_hc._tracking.runner import Runner

# The ratio of the radii of two circles in a row.
_SHRINK = 0.1
# The radius of the first circle is this power of the accuracy. A smaller circle needs fewer nodes
# and is crossed by fewer other paths, but a limit has an error of about the accuracy over t.
_FIRST_CIRCLE = 1 / 3
# The tracker's longest steps. A path that jumps is a repeat of another, or fails the Laurent test.
_CARE = 0
# In radii, how far outside the contour an end is kept. The count needs the zeros next to the
# contour, but farther out the projection is not accurate.
_BORDER = 0.01
# The most turns round a circle that are taken to complete a cycle.
_MOST_TURNS = 16
# A limit with a larger relative error bound could not be told from another, or from a denominator.
_LARGEST_ERROR = 1e-2


@dataclass(frozen=True)
class Endgame:
    """Adds to the ``pool`` the ends that the paths of the ``form`` have in the ``contour``."""

    pool: Pool
    form: PolynomialForm
    contour: Contour
    runner: Runner

    def run(self, starts: Complex, t: float) -> None:
        """From distinct solutions (ξ, y, z) at t, one of each ±ξ if those make one pair."""
        form, parts = self.form, [Limits.none(self.form.watched)]
        points = form.coordinates(starts[form.holds(starts[:, -1])])
        decided, largest = points[:0], form.homotopy.accuracy**_FIRST_CIRCLE
        # This ends at the latest when t nears the accuracy of the data, where the tracker stops.
        while len(points):
            # Decided paths go along, or one that jumped to them would count their end twice.
            decided, points = self._tracked(decided, points, np.log([t, _SHRINK * t]))
            t *= _SHRINK
            rows = form.points(points)
            # A path is within O(t) of a regular end, and farther than about √t from any other.
            points = points[form.holds(rows[:, -1]) & ~self.pool.add_near(rows, np.sqrt(t))]
            if t > largest:
                continue
            points = points[self._near(form.points(points)[:, -1], 2 * MARGIN)]
            if len(points):
                limits, closed = self._cauchy(points, t)
                parts, decided = parts + limits, np.vstack([decided, points[closed]])
                points = self._whole_cycles(decided, points[~closed], np.log(t))
        self._record(Limits.joined(parts))

    def _near(self, z: Complex, radii: float) -> Bools:
        margin = radii * geometry.bounding_disc(self.contour)[1]
        return self.form.holds(z) & geometry.reaches(self.contour, z, margin)

    def _tracked(self, known: Complex, others: Complex, stops: Complex) -> tuple[Complex, Complex]:
        """Where two sets of paths arrive through these values of log t, without any repeats.

        A path of the ``others`` that meets a ``known`` one is the repeat.
        """
        points = np.vstack([known, others])
        tracks = tracked(self.runner, self.form.homotopy, points, stops, _CARE)
        ends = tracks.points[:, -1]
        kept = without_repeats(ends, tracks.errors, tracks.arrived)[0]
        first = np.arange(len(points)) < len(known)
        return ends[kept & first], ends[kept & ~first]

    def _whole_cycles(self, decided: Complex, points: Complex, s: float) -> Complex:
        """The points, with all undecided ones that they are carried to round the circle t = e^s.

        So the search need have found only one path of each cycle.
        """
        new = points
        for _ in range(_MOST_TURNS):
            if not len(new):
                break
            ends = self._tracked(new[:0], new, s + np.array([0, 2j * np.pi]))[1]
            new = self._tracked(np.vstack([decided, points]), ends, np.array([s], complex))[1]
            points = np.vstack([points, new])
        return points

    def _cauchy(self, points: Complex, t: float) -> tuple[list[Limits], Bools]:
        """The limits of the cycles that this circle decides, and which paths are in them."""
        cycles = closed_cycles(self.runner, self.form.homotopy, points, np.log(t), _CARE)
        cycles = [cycle for cycle in cycles if cycle.error < _LARGEST_ERROR]
        closed = np.zeros(len(points), bool)
        for cycle in cycles:
            closed[cycle.paths] = True
            # A change δ of the data gives the Laurent series negative powers of size δ / t.
            self.pool.resolution = max(self.pool.resolution, float(cycle.error * t))
        return [cycle_limits(self.form.watched, group) for group in by_digits(cycles)], closed

    @np.errstate(all="ignore")
    def _record(self, limits: Limits) -> None:
        pool, form, model = self.pool, self.form, self.pool.model
        limits = limits[np.isfinite(limits.eigenvalues()[0])]
        limits = limits[self._near(limits.eigenvalues()[0], _BORDER)]
        pool.singular = pool.singular[~self._near(pool.singular, _BORDER)]
        finite = limits.verdicts == Verdict.REGULAR
        pool.add_excluded(*self._eigenvalues(limits[~finite]))
        limits = merged(form.homotopy.system, limits[finite])
        points = form.points(limits.points)
        regular = limits.paths == 1
        regular[regular] = pool.add_near(points[regular], _LARGEST_ERROR)
        limits, points = limits[~regular], points[~regular]
        # The local dual space would need more digits than the projected matrices have.
        on_continua = np.array([on_continuum(model, p, self.runner.rng) for p in points], bool)
        pool.add_continua(*self._eigenvalues(limits[on_continua]))
        errors, never = form.error_bounds(limits), np.zeros(len(limits), bool)
        solutions = Solutions(points, errors, regular=never, multiplicities=limits.paths)
        pool.add_multiple(solutions[~on_continua & (limits.paths > 1)])

    @staticmethod
    def _eigenvalues(limits: Limits) -> tuple[Complex, float]:
        """The z of the end of each path, and a bound on their errors."""
        z, errors = limits.eigenvalues()
        return np.repeat(z, limits.paths), float(errors.max(initial=0))
