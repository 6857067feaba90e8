"""A result at each value: carried from the last where that is complete evidence, else solved."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from pepv_hc._arrays import Complex, Real
from pepv_hc._contours.base import Contour
from pepv_hc._errors import PepvError
from pepv_hc._problem.problem import Problem, model_of
from pepv_hc._result.result import Result
from pepv_hc._solvers.choice import find_pairs
from pepv_hc._solvers.continuation import AllSolutions, carried, generic_solutions
from pepv_hc._solvers.examine import Answer, Job
from pepv_hc._solvers.solve import result_for, searched_contour
from pepv_hc._sweep.checkpoint import kept, recalled, result_key
from pepv_hc._sweep.equations.panels import Panel
from pepv_hc._sweep.equations.segment import Segment
from pepv_hc._sweep.problems import Problems
from pepv_hc._tracking.progress import Progress
from pepv_hc._tracking.runner import Runner

# Carrying begins with one more full solve, which pays only if this many values are still to come.
_WORTH_CARRYING = 2
# It is given up when it has failed this many times more often than it has worked.
_PATIENCE = 3


@dataclass
class _Family:
    """The values of one panel, on which the problem is a polynomial in the parameter."""

    segment: Segment
    panel: Panel
    known: AllSolutions | None = None
    credit: int = _PATIENCE


@dataclass(frozen=True)
class Solver:
    """The options of `solve`, and the means that all values share."""

    problems: Problems
    region: Contour
    runner: Runner
    route: str
    toric_only: bool
    max_regions: int

    def results(self, values: Real | Complex, segments: Sequence[Segment]) -> list[Result]:
        """Raises the first error if every value has one."""
        self.runner.progress.expect(len(values) + 1)  # The last share is for the links.
        owners = {s.first + k: (s, t) for s in segments for k, t in enumerate(s.t.tolist())}
        outcomes: dict[complex, Result | Exception] = {}
        family = None
        for place, value in enumerate(values.tolist()):
            if value not in outcomes:
                segment, t = owners.get(place, (None, 0.0))
                if family and not (family.segment is segment and t <= family.panel.high):
                    family = None
                outcomes[value] = outcome = self._outcome(value, family)
                if (
                    segment
                    and not family
                    and isinstance(outcome, Result)
                    and outcome.route == "full"
                ):
                    family = self._family(segment, t)
            self.runner.progress.advance(1, f"values of {self.problems.name}")
        ordered = [outcomes[value] for value in values.tolist()]
        solved = next((outcome for outcome in ordered if isinstance(outcome, Result)), None)
        if solved is None:
            assert isinstance(ordered[0], Exception)
            raise ordered[0]
        return [o if isinstance(o, Result) else _failure(o, solved) for o in ordered]

    def _own_runner(self) -> Runner:
        """With the random numbers of a separate solve, and no bar besides that of the sweep."""
        rng = np.random.default_rng(self.runner.seed)
        return replace(self.runner, rng=rng, progress=Progress(False))

    def _family(self, segment: Segment, t: float) -> _Family | None:
        """That of the values after t. It knows no solutions until one of them needs them."""
        panel = next((panel for panel in segment.panels if t < panel.high), None)
        ahead = panel and np.count_nonzero((t < segment.t) & (segment.t <= panel.high))
        if panel and panel.exact and ahead and ahead >= _WORTH_CARRYING:
            return _Family(segment, panel)
        return None

    def _outcome(self, value: complex, family: _Family | None) -> Result | Exception:
        problem = self.problems.attempt(value)
        if isinstance(problem, Exception):
            return problem
        store, options = self.runner.checkpoint, (self.route, self.toric_only, self.max_regions)
        key = result_key(problem, self.region, options) if store else ""
        if store and (result := recalled(store, key, self.region)) is not None:
            # Other values of the parameters may have given the same problem.
            return replace(result, parameters=model_of(problem).parameters.values)
        runner = self._own_runner()
        try:
            answer = self._carried(family, problem, value) if family else None
            answer = answer or self._solved(problem, runner)
            # It warns of nothing, as the sweep sums up the warnings of all results.
            result = result_for(
                problem, self.region, answer, runner, toric_only=self.toric_only, stacklevel=None
            )
        except PepvError as error:
            return error
        return kept(store, key, result) if store else result

    def _solved(self, problem: Problem, runner: Runner) -> Answer:
        job = Job(self.region, searched_contour(problem, self.region), runner, self.max_regions)
        return find_pairs(problem, job, self.route)

    def _carried(self, family: _Family, problem: Problem, value: complex) -> Answer | None:
        if family.credit <= 0:
            return None
        runner, step = self._own_runner(), None
        if family.known is None:
            family.known = self._generic(family, value, runner)
        if family.known is None:
            family.credit = 0
            return None
        with suppress(PepvError):  # A solve will say what is wrong.
            step = carried(family.known, problem, self.region, runner)
        family.credit += 1 if step else -1
        if step is None:
            return None
        family.known, answer = step
        return answer

    def _generic(self, family: _Family, value: complex, runner: Runner) -> AllSolutions | None:
        """At a random value a little before this one."""
        segment = family.segment
        place = int(np.flatnonzero(segment.values == value)[0])
        low, high = max(segment.t[place - 1], family.panel.low), segment.t[place]
        problem = segment.problem(float(low + runner.rng.uniform(0.3, 0.7) * (high - low)))
        with suppress(PepvError):
            return None if problem is None else generic_solutions(problem, runner)
        return None


def _failure(error: Exception, like: Result) -> Result:
    """An empty result that is not complete, and says why."""
    cause = str(error) if isinstance(error, PepvError) else f"{type(error).__name__}: {error}"
    real, flags = np.zeros(0), np.zeros(0, bool)
    return Result(
        eigenvalues=real + 0j,
        eigenvectors=like.eigenvectors[:, :0],
        multiplicities=np.zeros(0, int),
        residuals=real,
        backward_errors=real,
        conditions=real,
        toric=flags,
        inside=flags,
        on_contour=flags,
        complete=False,
        warnings=(cause.rstrip(".") + ".",),
        method="solve",
        backend=like.backend,
        seed=like.seed,
        paths=0,
        contour=like.contour,
        variables=like.variables,
        eigenvalue_name=like.eigenvalue_name,
    )
