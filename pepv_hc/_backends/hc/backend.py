"""The seam, on HomotopyContinuation.jl. Degenerate cases are answered here, without Julia."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pepv_hc._arrays import Complex, Ints
from pepv_hc._backends.hc.affine import Chart, has_volume, stacked, with_vertices
from pepv_hc._backends.hc.verdicts import judged
from pepv_hc._backends.hc.worker import SESSION
from pepv_hc._backends.seam import Paths, StartPlan, Status, Watcher
from pepv_hc._errors import BackendError, InputError
from pepv_hc._family.strata import is_saturated
from pepv_hc._family.system import System


@dataclass(frozen=True)
class HCBackend:
    """Tracks on ``workers`` Julia threads. Making one starts Julia, or says what is missing."""

    workers: int
    name = "hc"
    threads_itself = True

    def __post_init__(self) -> None:
        SESSION.start(self.workers)

    def prepare(self, system: System, watcher: Watcher, *, toric: bool) -> None:
        """Count the paths here first: Julia's search shows no progress, and has no limit."""
        if toric and system.dimension and not is_saturated(system):
            supports = Chart(system, 0).supports
            if has_volume(supports):
                _own_mixed_volume(supports, watcher)

    def plan(self, system: System, coefficients: Complex, seed: int, *, toric: bool) -> StartPlan:
        if system.dimension == 0:
            return KnownPlan(np.ones((1, system.variables), dtype=complex))
        if not np.isfinite(coefficients).all():
            raise InputError("A coefficient is not finite; check the problem for NaN and poles.")
        no_solutions = KnownPlan(np.ones((0, system.variables), dtype=complex))
        if not all(coefficients[terms].any() for terms in system.term_slices):
            return no_solutions  # With an equation 0 = 0, none is regular.
        if not toric:
            system, coefficients = with_vertices(system, coefficients)
        chart = Chart(system, seed)
        if not has_volume(chart.supports):
            return no_solutions
        targets = chart.coefficients(coefficients[None])[0]
        recipe = ("make_plan", *stacked(chart.supports), targets, _julia_seed(seed))
        paths = _count(SESSION.call(self.workers, "count_paths", recipe=recipe))
        _require_all_paths(paths, chart)
        return PolyhedralPlan(paths, chart, coefficients, recipe, int(self.workers))

    def carry(self, system: System, route: Complex, points: Complex, care: int) -> Paths:
        carried = np.repeat(points[None].astype(complex), len(route), axis=0)
        status = np.full(len(points), Status.REGULAR.value)
        if system.dimension == 0 or len(route) < 2 or len(points) == 0:
            return Paths(carried, status)
        # A retry with shorter steps also gets another chart, in case the chart was the trouble.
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
        affine too, one for each path tracked. Unless ``workers`` is 1, it takes all of Julia's
        threads, which are more than ``workers`` if an earlier call asked for more.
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
    """A polyhedral homotopy, which any worker builds from the recipe and then keeps."""

    paths: int
    chart: Chart
    coefficients: Complex
    recipe: tuple[Any, ...]
    workers: int

    def run(self, indices: Ints, care: int) -> Paths:
        system = self.chart.system
        if len(indices) == 0:
            return Paths(np.ones((0, system.variables), dtype=complex), np.zeros(0, dtype=int))
        numbers = np.array(indices, dtype=np.int64)
        reply = SESSION.call(
            self.workers, "run_plan", numbers, int(care), self.workers, recipe=self.recipe
        )
        shape = (len(numbers), self.chart.variables)
        ends = _projective(self.chart, _checked(reply, shape, tuple(Status)))
        return judged(system, self.coefficients, ends)


def _require_all_paths(paths: int, chart: Chart) -> None:
    """A solution that never had a path leaves no trace, so Python counts the paths too."""
    if paths != chart.system.bezout_number():
        volume = _own_mixed_volume(chart.supports)
        if paths != volume:
            raise _malformed(f"{paths} start paths for a mixed volume of {volume}")


def _own_mixed_volume(supports: list[Ints], watcher: Watcher | None = None) -> int:
    """The cells are kept, so a second call costs nothing."""
    from pepv_hc._backends.embedded.starts.cells import mixed_cells  # Numba is slow to import.

    return mixed_cells(supports, watcher).volume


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
