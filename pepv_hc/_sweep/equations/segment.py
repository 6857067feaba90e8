"""The straight stretches of the values, along each of which one real number t runs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from pepv_hc._arrays import EPS, Complex, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._family.low_rank import LowRank
from pepv_hc._lazy import cached_property
from pepv_hc._problem.problem import Problem, model_of
from pepv_hc._result.result import Result
from pepv_hc._sweep.equations.panels import Panel, Samples, nodes_on, panels_of
from pepv_hc._tracking.points import generic_numbers

# The problem at a value of the parameter, or None if there is none.
Problems = Callable[[complex], Problem | None]

# Several vectors at each z, so that no row is small at all of them by chance.
_PROBE_VECTORS = 3
_PROBE_PLACES = np.array([0.13, 0.41, 0.77])
# Relative to the rows: what the interpolant may leave of a pair, besides its own residual.
_AT_PAIRS = 1e-11
# The share of the first step at which the problem is taken to be typical of the stretch.
_TYPICAL = 0.5**1.5


@dataclass(frozen=True, eq=False)
class Segment:
    """The values ``origin + direction * t``, for increasing t.

    Attributes
    ----------
    first
        The index of the first of its values among all values.
    """

    problems: Problems
    region: Contour
    values: Complex | Real
    first: int

    @cached_property
    def _line(self) -> tuple[complex, complex]:
        chord = complex(self.values[-1] - self.values[0])
        # A real t is the value itself but for its sign, so that nothing is rounded.
        return 0 if np.isrealobj(self.values) else complex(self.values[0]), chord / abs(chord)

    @property
    def ascends(self) -> bool:
        """Whether the real part grows, or the imaginary part if that alone changes."""
        chord = complex(self.values[-1] - self.values[0])
        vertical = abs(chord.real) <= 4 * EPS * self.scale and chord.imag
        return (chord.imag if vertical else chord.real) > 0

    @cached_property
    def t(self) -> Real:
        origin, direction = self._line
        return ((self.values - origin) * direction.conjugate()).real

    @cached_property
    def scale(self) -> float:
        """What errors in t are measured against."""
        return float(max(self.t[-1] - self.t[0], np.abs(self.values).max()))

    def value(self, t: float) -> complex:
        if (place := int(np.searchsorted(self.t, t))) < len(self.t) and self.t[place] == t:
            return self.values[place].item()
        origin, direction = self._line
        value = origin + direction * t
        return value.real if np.isrealobj(self.values) else value

    def problem(self, t: float) -> Problem | None:
        return self.problems(self.value(t))

    @cached_property
    def typical(self) -> Problem:
        """At a value where no term is likely to vanish, as they often do at the given ones."""
        first, between = (
            self.problem(self.t[0] + share * (self.t[1] - self.t[0])) for share in (0, _TYPICAL)
        )
        assert first is not None
        return between if between is not None and between.n == first.n else first

    @cached_property
    def panels(self) -> list[Panel]:
        """On which the problem is a polynomial in t, as far as generic probes show."""
        return panels_of(self._sampled, self.t, lambda _: True)

    def panels_for(self, results: Sequence[Result]) -> list[Panel]:
        """On which it is one at these pairs too, which may be nearer to a pole than any probe."""
        return panels_of(self._sampled, self.t, partial(self._suits, results))

    def _suits(self, results: Sequence[Result], panel: Panel) -> bool:
        """No pair is known within a step, so a panel there is tried at both ends of the step."""
        first = np.searchsorted(self.t, panel.low, "right") - 1
        last = np.searchsorted(self.t, panel.high)
        trials, width = [panel], panel.high - panel.low
        if last == first + 1 and (panel.low, panel.high) != (self.t[first], self.t[last]):
            ranges = (self.t[first], self.t[first] + width), (self.t[last] - width, self.t[last])
            trials = [Panel(*r, nodes_on(*r, len(panel.nodes)), panel.error) for r in ranges]
        for trial in trials:
            places = np.flatnonzero((trial.low <= self.t) & (self.t <= trial.high))
            own = [results[k] for k in places.tolist()]
            x, z = np.hstack([r.eigenvectors for r in own]), np.hstack([r.eigenvalues for r in own])
            weights = trial.weights(np.repeat(self.t[places], [*map(len, own)]))[0]
            problems = [*filter(None, map(self.problem, trial.nodes.tolist()))]
            if len(z) and len(problems) == len(trial.nodes):
                values = np.array([problem.evaluate(x, z) for problem in problems])
                sizes = self.row_sizes[:, None] + np.median(np.abs(values), axis=0)
                residuals = np.hstack([result.residuals for result in own])
                left = np.abs(np.einsum("kj,jik->ik", weights, values))
                if not (left <= (_AT_PAIRS + 100 * panel.error) * sizes + 2 * residuals).all():
                    return False
        return True

    @cached_property
    def row_sizes(self) -> Real:
        return np.abs(probed(self.typical, self.region)).max(axis=(1, 2))

    @cached_property
    def _sampled(self) -> Samples:
        return cache(self._samples)

    @property
    def noise(self) -> float:
        """The largest relative error of an interpolant."""
        return max((panel.error for panel in self.panels if len(panel.nodes)), default=0.0)

    def _samples(self, t: float) -> tuple[Complex, Real] | None:
        problem = self.problem(t)
        if problem is None or problem.n != self.typical.n:
            return None
        values = probed(problem, self.region)
        if not np.isfinite(values).all():
            return None
        sizes = np.broadcast_to(np.abs(values).max(axis=2, keepdims=True), values.shape)
        square = (norm_of(problem) or 1) ** 2
        return np.append(values, square), np.append(sizes + np.finfo(float).tiny, square)


def segments_of(problems: Problems, region: Contour, values: Complex | Real) -> list[Segment]:
    """Cut where the values turn or repeat, and where there is no problem or its size changes."""
    sizes = [None if (p := problems(value)) is None else p.n for value in values.tolist()]
    runs: list[list[int]] = []
    for k, step in enumerate(np.diff(values)):
        if not step or sizes[k] is None or sizes[k] != sizes[k + 1]:
            continue
        if runs and runs[-1][-1] == k:
            chord = values[k] - values[runs[-1][0]]
            turn = step * np.conj(chord) / abs(chord)
            if turn.real > 0 and abs(turn.imag) <= 4 * EPS * np.abs(values[k : k + 2]).max():
                runs[-1].append(k + 1)
                continue
        runs.append([k, k + 1])
    return [Segment(problems, region, values[run], run[0]) for run in runs]


def norm_of(problem: Problem) -> float | None:
    model = model_of(problem)
    if isinstance(model.source, LowRank):
        return None if model.source.norm is None else abs(model.source.norm)
    return abs(model.states.radius) if model.states and model.states.norm else None


def probed(problem: Problem, region: Contour, scales: Real | float = 1.0) -> Complex:
    """(equations, places, vectors): the equations at fixed generic points."""
    z = np.repeat(geometry.point(region, _PROBE_PLACES), _PROBE_VECTORS)
    x = generic_numbers(len(z) * problem.n).reshape(problem.n, len(z))
    x = x * np.asarray(scales)[..., None]
    return problem.evaluate(x, z).reshape(-1, len(_PROBE_PLACES), _PROBE_VECTORS)
