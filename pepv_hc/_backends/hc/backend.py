"""The seam, on HomotopyContinuation.jl. Degenerate cases are answered here, without Julia."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pepv_hc._arrays import EPS, Bools, Complex, Ints
from pepv_hc._backends.hc.affine import Chart, has_volume, stacked, with_constants
from pepv_hc._backends.hc.worker import SESSION
from pepv_hc._backends.seam import Paths, StartPlan, Status
from pepv_hc._errors import BackendError, InputError
from pepv_hc._family.system import System

# A coordinate of a refined unit vector that is below this is zero but for rounding.
ZERO_COORDINATE = 100 * EPS


@dataclass(frozen=True)
class HCBackend:
    """Tracks on ``workers`` Julia threads. Making one starts Julia, or says what is missing."""

    workers: int
    name = "hc"
    threads_itself = True

    def __post_init__(self) -> None:
        SESSION.start(self.workers)

    def plan(self, system: System, coefficients: Complex, seed: int, *, toric: bool) -> StartPlan:
        if system.dimension == 0:
            return KnownPlan(np.ones((1, system.variables), dtype=complex))
        if not np.isfinite(coefficients).all():
            raise InputError("A coefficient is not finite; check the problem for NaN and poles.")
        no_solutions = KnownPlan(np.ones((0, system.variables), dtype=complex))
        if not all(coefficients[terms].any() for terms in system.term_slices):
            return no_solutions  # With an equation 0 = 0, none is regular.
        chart = Chart(system, seed)
        supports, targets = chart.supports, chart.coefficients(coefficients[None])[0]
        if not toric:
            supports, targets = with_constants(supports, targets)
        if not has_volume(supports):
            return no_solutions
        recipe = ("make_plan", *stacked(supports), targets, _julia_seed(seed))
        paths = _count(SESSION.call(self.workers, "count_paths", recipe=recipe))
        # Solutions that never had a path leave no trace, so any count but the greatest is checked.
        if paths != system.bezout_number():
            volume = _count(SESSION.call(self.workers, "mixed_volume", *stacked(supports)))
            if paths != volume:
                raise _malformed(f"{paths} start paths for a mixed volume of {volume}")
        cancelled = np.any([support.min(axis=0) > 0 for support in system.supports], axis=0)
        return PolyhedralPlan(paths, chart, recipe, cancelled & toric, int(self.workers))

    def carry(self, system: System, route: Complex, points: Complex, care: int) -> Paths:
        carried = np.repeat(points[None].astype(complex), len(route), axis=0)
        status = np.full(len(points), Status.REGULAR.value)
        if system.dimension == 0 or len(route) < 2 or len(points) == 0:
            return Paths(carried, status)
        # A retry has more care and so another chart, in case the chart was the trouble.
        chart = Chart(system, care)
        starts = chart.to_affine(points)
        usable = np.isfinite(starts).all(axis=1) & np.isfinite(route).all()
        status[~usable] = Status.FAILED
        if usable.any():
            reply = SESSION.call(
                self.workers,
                "carry",
                chart.coefficients(route).T,
                starts[usable].astype(np.complex128).T,
                int(care),
                int(self.workers),
                recipe=("make_carrier", *stacked(chart.supports)),
            )
            shape = (len(route), int(usable.sum()), chart.variables)
            ends = _projective(chart, _checked(reply, shape, (Status.REGULAR, Status.FAILED)))
            carried[:, usable], status[usable] = ends.points, ends.status
        return Paths(carried, status)

    def mixed_volume(self, supports: tuple[Ints, ...]) -> int:
        if not supports:
            return 1
        distinct = [np.unique(support, axis=0) for support in supports]
        if not has_volume(distinct):
            return 0
        shifted = [support - support.min(axis=0) for support in distinct]
        if len(shifted) == 1:
            return int(shifted[0].max())
        return _count(SESSION.call(self.workers, "mixed_volume", *stacked(shifted)))

    def _full_solve(self, supports: tuple[Ints, ...], coefficients: Complex, seed: int) -> Paths:
        """HomotopyContinuation.jl's ``solve`` with its defaults: the baseline of the benchmarks.

        The system is affine and square, with an equation that is not homogeneous. The points are
        affine too, one for each path tracked.
        """
        arguments = (*stacked(supports), coefficients.astype(np.complex128), _julia_seed(seed))
        reply = SESSION.call(self.workers, "full_solve", *arguments, int(self.workers))
        return _checked(reply, (None, len(supports)), tuple(Status))


@dataclass(frozen=True, eq=False)
class KnownPlan:
    """Solutions that need no tracking."""

    points: Complex

    @property
    def paths(self) -> int:
        return len(self.points)

    def run(self, indices: Ints, care: int) -> Paths:
        return Paths(self.points[indices], np.full(len(indices), Status.REGULAR.value))


@dataclass(frozen=True, eq=False)
class PolyhedralPlan:
    """A polyhedral homotopy, which any worker builds from the recipe and then keeps.

    Attributes
    ----------
    cancelled
        (variables,): which divide a whole equation, and are cancelled from it by Julia.
    """

    paths: int
    chart: Chart
    recipe: tuple[Any, ...]
    cancelled: Bools
    workers: int

    def run(self, indices: Ints, care: int) -> Paths:
        if len(indices) == 0:
            return Paths(np.ones((0, len(self.cancelled)), dtype=complex), np.zeros(0, dtype=int))
        numbers = np.array(indices, dtype=np.int64)
        reply = SESSION.call(
            self.workers, "run_plan", numbers, int(care), self.workers, recipe=self.recipe
        )
        shape = (len(numbers), self.chart.variables)
        ends = _projective(self.chart, _checked(reply, shape, tuple(Status)))
        # Where a cancelled factor vanishes too, the equation has a double zero.
        double = (np.abs(ends.points[:, self.cancelled]) < ZERO_COORDINATE).any(axis=1)
        ends.status[double & (ends.status == Status.REGULAR)] = Status.SINGULAR
        return ends


def _julia_seed(seed: int) -> int:
    return int(np.random.SeedSequence(seed).generate_state(1, np.uint32)[0])


def _malformed(what: str) -> BackendError:
    return BackendError(
        f"Julia returned {what}; run 'pepv-hc check --backend hc', or use backend='embedded'."
    )


def _count(reply: object) -> int:
    if type(reply) is not int or reply < 1:
        raise _malformed(f"{reply!r} for a mixed volume that is positive")
    return reply


def _checked(reply: Any, shape: tuple[int | None, ...], allowed: tuple[Status, ...]) -> Paths:
    """Julia's points and statuses, with the axes in our order. None stands for any length."""
    if not isinstance(reply, tuple) or [type(part) for part in reply] != [np.ndarray] * 2:
        raise _malformed("something other than points and statuses")
    points, status = reply[0].T, reply[1]
    shape = tuple(status.size if length is None else length for length in shape)
    if points.shape != shape or status.shape != (shape[-2],):
        raise _malformed(f"shapes {points.shape} and {status.shape} for points of shape {shape}")
    if points.dtype != np.complex128 or status.dtype.kind != "i":
        raise _malformed(f"points of type {points.dtype} and statuses of type {status.dtype}")
    if not np.isin(status, allowed).all():
        raise _malformed(f"the unexpected status {np.setdiff1d(status, allowed)[0]}")
    if not np.isfinite(points[..., status != Status.FAILED, :]).all():
        raise _malformed("a point that is not finite")
    return Paths(points, status)


def _projective(chart: Chart, ends: Paths) -> Paths:
    failed = ends.status == Status.FAILED
    points = chart.to_projective(np.where(failed[:, None], 1, ends.points))
    if not np.isfinite(points).all():
        raise _malformed("a point that is zero")
    return Paths(points, ends.status)
