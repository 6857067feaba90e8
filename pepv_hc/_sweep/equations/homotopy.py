"""A problem along one segment, as a square system H(point, t) = 0 that is analytic in both."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pepv_hc._arrays import EPS, Complex, Real
from pepv_hc._contours import geometry
from pepv_hc._family.low_rank import LowRank
from pepv_hc._problem.norm import Unknowns
from pepv_hc._problem.problem import Problem, model_of
from pepv_hc._problem.source import Expressions
from pepv_hc._result.result import Result
from pepv_hc._sweep.equations.large import Large
from pepv_hc._sweep.equations.panels import EXACT_FIT, Anchored, Panel
from pepv_hc._sweep.equations.segment import Segment, norm_of, probed
from pepv_hc._sweep.equations.small import Small
from pepv_hc._sweep.equations.space import Space
from pepv_hc._tracking.points import generic_numbers

# From this order, a linear problem is factorised by LAPACK or SuperLU, one point at a time.
_LARGE_FROM = 16
_NO_IMAGES, _SIGNS = np.array([[1, 1]], complex), np.array([[1, 1], [-1, 1]], complex)


@dataclass(frozen=True, eq=False)
class Homotopy:
    """The equations of a segment, in one space.

    Attributes
    ----------
    equations
        For each panel; None where there are none.
    ends
        Where each panel gives way to the next.
    difference
        The step of a difference quotient, as a share of the step along a path.
    """

    segment: Segment
    space: Space
    panels: list[Panel]
    equations: list[Small | Large | None]
    ends: Real
    difference: float

    @classmethod
    def of(cls, segment: Segment, results: Sequence[Result]) -> "Homotopy":
        space, kind = _space_of(segment, results), Large if _is_large(segment.typical) else Small
        equations: list[Small | Large | None] = []
        panels = segment.panels_for(results)
        for panel in panels:
            problems = [segment.problem(t) for t in panel.nodes.tolist()]
            models = [model_of(p) for p in problems if p and _kind(p) == _kind(segment.typical)]
            equations.append(kind(space, models) if 0 < len(models) == len(problems) else None)
        # A common end belongs to a panel that has equations.
        ends = [
            panel.high if own is not None else np.nextafter(panel.high, -np.inf)
            for panel, own in zip(panels[:-1], equations, strict=False)
        ]
        return cls(segment, space, panels, equations, np.array(ends), kind.difference)

    def for_pairs(self, dimension: int, defective: bool) -> "Homotopy":
        return replace(self, space=replace(self.space, dimension=dimension, split=defective))

    def near(self, t: float) -> "Homotopy":
        """One polynomial for all values, which at t is the problem itself if that is smooth.

        An error of interpolation could otherwise split a meeting, or hide that it is split.
        """
        place = int(np.searchsorted(self.ends, t))
        panel, equations = self.panels[place], self.equations[place]
        if equations and panel.exact and len(panel.nodes) > 2:
            problem, typical = self.segment.problem(t), self.segment.typical
            if problem and (problem.n, _kind(problem)) == (typical.n, _kind(typical)):
                panel = Anchored(panel.low, panel.high, panel.nodes, panel.error, t)
                equations = equations.with_model(self.space, model_of(problem))
        return replace(self, panels=[panel], equations=[equations], ends=np.zeros(0))

    def twins(self, point: Complex, t: float) -> list[Complex]:
        """What the result at t may list for the point, if that problem is more symmetric."""
        space, problem = self.space, self.segment.problem(t)
        if not space.normed or space.homogeneous or problem is None:
            return []
        states = model_of(problem).states
        factors = states.factors if states and states.conjugate else _SIGNS
        return [image[0] for image in replace(space, factors=factors).images(point[None])[1:]]

    @np.errstate(all="ignore")
    def confirms(self, point: Complex, t: float, error: float, t_error: float) -> bool:
        """Whether the problem itself has this pair, to within what these errors explain."""
        if (problem := self.segment.problem(t)) is None or problem.n != self.space.n:
            return False
        n, panel = self.space.n, self.panels[np.searchsorted(self.ends, t)]
        shifts = error * np.vstack([0 * point, generic_numbers(3 * len(point)).reshape(3, -1)])
        unknowns = self.space.unknowns(point + shifts)
        x, z = unknowns[:, :n].T, unknowns[:, n]
        if self.space.homogeneous:
            length = norm_of(problem) or 1
            if self.space.conjugate and not self.space.normed:
                length = np.sqrt(np.abs((x * unknowns[:, n + 1 : -1].T).sum(axis=0)))
            x = x * length / np.linalg.norm(x, axis=0)
        values = problem.evaluate(x, z)
        sizes = np.maximum(self.segment.row_sizes, self.space.row_sizes[: len(values)])
        # By Markov's inequality, which bounds the slope of a polynomial by its values.
        slope = 2 * len(panel.nodes) ** 2 / (panel.high - panel.low)
        bounds = (max(EXACT_FIT, panel.error) + slope * t_error) * sizes
        bounds += np.abs(values[:, 1:] - values[:, :1]).sum(axis=1)
        return bool((np.abs(values[:, 0]) <= bounds).all())

    @np.errstate(all="ignore")
    def newton(self, points: Complex, t: Complex) -> tuple[Complex, Complex, Complex]:
        """Newton's corrections (to subtract), d point / dt, and log det of the Jacobian."""
        panels = self.panels
        if len(panels) == 1 and (only := self.equations[0]) is not None:
            return only.newton(self.space, points, *panels[0].weights(t))
        corrections, tangents = np.full((2, *points.shape), np.nan, complex)
        log_dets, places = np.full(len(t), np.nan, complex), np.searchsorted(self.ends, t.real)
        for place in np.unique(places):
            if (equations := self.equations[place]) is not None:
                at = places == place
                corrections[at], tangents[at], log_dets[at] = equations.newton(
                    self.space, points[at], *panels[place].weights(t[at])
                )
        return corrections, tangents, log_dets


def _is_large(problem: Problem) -> bool:
    model = model_of(problem)
    linear = model.linear is not None and problem.n >= _LARGE_FROM
    return linear or isinstance(model.source, LowRank)


def _kind(problem: Problem) -> tuple[object, ...]:
    model = model_of(problem)
    states = model.states
    conjugates = (states.unknowns, states.real) if states and states.conjugate else None
    return type(model.source), _is_large(problem), conjugates, norm_of(problem) is None


def _space_of(segment: Segment, results: Sequence[Result]) -> Space:
    """Scaled by the pairs that were found. There must be some."""
    problem, model = segment.typical, model_of(segment.typical)
    z = np.concatenate([result.eigenvalues for result in results])
    sizes = np.abs(np.hstack([result.eigenvectors for result in results]))
    lengths = np.linalg.norm(sizes, axis=0)
    shapes = (sizes[:, lengths > 0] / lengths[lengths > 0]).max(axis=1, initial=0)
    # Only a toric pair shows that each of these sizes is more than rounding error.
    if _is_large(problem) or not any(result.toric.any() for result in results):
        shapes = np.ones(problem.n)
    scales = shapes * (float(np.median(lengths)) or 1.0)
    center = complex(np.median(z.real), np.median(z.imag))
    radius = geometry.bounding_disc(segment.region)[1]
    spread = max(float(np.abs(z - center).max()), abs(center), EPS**0.5 * radius)

    states, z_scale = model.states, min(radius, spread)
    conjugate = states is not None and states.conjugate
    free_phase = states is not None and states.unknowns is Unknowns.CONJUGATE
    system = isinstance(model.source, Expressions) and model.source.kind == "system"
    normed = norm_of(problem) is not None and (conjugate or not _scales_rows(segment, 2))
    sampled = np.nan_to_num(np.abs(probed(problem, segment.region, scales)))
    rows = np.tile(sampled.max(axis=2).min(axis=1), 1 + conjugate)
    if states and states.real:
        rows = np.append(rows, z_scale)
    return Space(
        scales,
        center,
        z_scale,
        np.append(rows, scales @ scales) if normed else rows,
        homogeneous=free_phase or not (system or normed),
        normed=normed,
        conjugate=conjugate,
        factors=_factors(segment) if normed else _NO_IMAGES,
        surplus=model.surplus * (1 + conjugate),
    )


def _factors(segment: Segment) -> Complex:
    """Of a problem with a norm. Its images must be solutions at every value."""
    states = model_of(segment.typical).states
    if states and (states.conjugate or states.measure or states.z_turns):
        return states.factors
    return _SIGNS if _scales_rows(segment, -1) else _NO_IMAGES


def _scales_rows(segment: Segment, factor: float) -> bool:
    """Whether x times 2 or -1 only multiplies each row by a constant. Neither factor rounds."""
    before, after = (probed(segment.typical, segment.region, k) for k in (1.0, factor))
    with np.errstate(all="ignore"):
        ratios = after[:, :1, :1] / before[:, :1, :1]
        return bool((np.abs(after - ratios * before) <= 64 * EPS * np.abs(after)).all())
