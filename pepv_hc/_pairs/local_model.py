"""A problem near some z as one polynomial system, on which the endgame decides what double cannot.

A problem that is polynomial in z is such a system everywhere. Any other is replaced on a disc by
its Taylor polynomial, and again by a longer one whenever a verdict needs more digits than it has.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from pepv_hc._arrays import EPS, Bools, Complex
from pepv_hc._ends.exact import DOUBLE_DIGITS, MOST_DIGITS, TruncationError
from pepv_hc._ends.taylor import Series, noisy_series, taylor_series
from pepv_hc._ends.verdicts import Limits, Verdict
from pepv_hc._ends.whole_system import WholeSystem, in_powers, is_polynomial, whole_system
from pepv_hc._family.family import Lifted
from pepv_hc._family.pointwise import monomials
from pepv_hc._lazy import cached_property
from pepv_hc._pairs.ends import lifted_points, pairs_at
from pepv_hc._pairs.response import Response
from pepv_hc._pairs.uncertainty import judged
from pepv_hc._pairs.zeros import Kind, Zeros
from pepv_hc._problem.lifting.assemble import embed
from pepv_hc._tracking.runner import Runner

V = TypeVar("V")

# A number whose relative error bound is larger is computed again.
_ACCURATE = 1e-9
# The radius of the disc about a simple solution, relative to that of the region. So small a disc
# needs few terms, and seldom meets a singularity.
_NEARBY = 1e-4
_OFFSET = 0.2 + 0.15j
# Noise splits a double solution by about its square root, unless it keeps some structure. Ends that
# are far closer than that have no Jacobian in double precision to judge them by.
_INSEPARABLE = EPS**0.75


class LocalModels:
    """The first Taylor polynomial that is tried has these ``digits``.

    With ``noise``, one from double precision will do where there is no other.
    """

    def __init__(
        self, lifted: Lifted, digits: int = 2 * DOUBLE_DIGITS, *, noise: bool = True
    ) -> None:
        self.lifted = lifted
        self.exact = lifted.family.functions.singularities() is not None
        self._digits, self._noise = digits, noise

    @cached_property
    def _everywhere(self) -> WholeSystem | None:
        polynomial = is_polynomial(self.lifted.family) and (
            self.lifted.excluded is None or is_polynomial(self.lifted.excluded)
        )
        return whole_system(self.lifted, corners=False) if polynomial else None

    def on_disc(
        self,
        center: complex,
        radius: float,
        work: Callable[[WholeSystem], V | None],
        *,
        in_series: bool = False,
        corners: bool = False,
    ) -> V | None:
        """The result of the work, with all the digits it asks for; None if there is no series.

        With ``in_series`` a polynomial is expanded on the disc too. ``corners`` are those of a
        full solve.
        """
        if self._everywhere and not in_series:
            return work(self._everywhere)
        while whole := self._taylor(center, radius, self._digits, corners):
            try:
                if (depth := min(whole.target.depth(), MOST_DIGITS)) > whole.target.known_digits:
                    raise TruncationError(depth)
                return work(whole)
            except TruncationError as error:
                # The next verdict will hardly need fewer. Each term costs a full solve more paths.
                self._digits = error.digits + (0 if corners else DOUBLE_DIGITS)
        return None

    def round_cluster(
        self, center: complex, radius: float, work: Callable[[WholeSystem], V | None]
    ) -> V | None:
        """`on_disc`, on a larger disc with another centre.

        Near the centre the local variable is tiny, and the logarithm of it that the endgame follows
        would settle only once the paths are nearer to their end than that.
        """
        return self.on_disc(center + _OFFSET * radius, (1 + abs(_OFFSET)) * radius, work)

    def _taylor(
        self, center: complex, radius: float, digits: int, corners: bool
    ) -> WholeSystem | None:
        families = [self.lifted.family, *([self.lifted.excluded] if self.lifted.excluded else [])]
        series = [taylor_series(f.functions, center, radius, digits) for f in families]
        if self._noise and not all(series):
            series = [noisy_series(f.functions, center, radius) for f in families]
        found = tuple(filter(None, series))
        return (
            whole_system(self.lifted, found, corners=corners) if len(found) == len(series) else None
        )

    def zeros(self, whole: WholeSystem, limits: Limits) -> tuple[Zeros, Bools] | None:
        """These ends, and which are excluded; None if the noise of the series leaves them open."""
        limits = _as_one_within_noise(whole, limits) if whole.is_noisy else limits
        excluded = (limits.values[:, : len(whole.watched.exclusions)] == 0).any(axis=1)
        (points, errors), (z, z_errors) = lifted_points(whole, limits), limits.eigenvalues()
        kinds = np.where(limits.verdicts == Verdict.CONTINUUM, Kind.CONTINUUM, Kind.DECIDED)
        zeros = Zeros.decided(
            points, z, limits.paths, kinds, errors + EPS * np.abs(points), z_errors
        )
        simple = (limits.verdicts == Verdict.REGULAR) & ~excluded
        if not (whole.is_noisy and simple.any()):
            return zeros, excluded
        merged = _within_noise(self.lifted, whole, whole.series[0], limits[simple])
        if merged is None:
            return None
        return zeros[~simple] + merged, np.append(excluded[~simple], np.zeros(len(merged), bool))

    def refined(self, runner: Runner, zeros: Zeros, scale: float) -> list[tuple[int, Zeros, bool]]:
        """Those of some regular zeros that extended precision confirms: the index of each, its
        better value, and whether it is excluded.
        """
        from pepv_hc._ends.homotopy import Homotopy  # Numba is slow to import.
        from pepv_hc._ends.limbs import widened, width_for
        from pepv_hc._ends.limits import regular_limits

        # The endgame works in logarithms, so a coordinate may be tiny but not zero.
        points = np.where(zeros.points == 0, zeros.point_errors, zeros.points)

        def work(which: np.ndarray, whole: WholeSystem) -> list[tuple[int, Zeros, bool]]:
            if whole.is_noisy:
                return []
            z = np.where(
                zeros.z == whole.center, zeros.z + zeros.z_errors + EPS * abs(zeros.z), zeros.z
            )
            starts = widened(whole.coordinates(points[which], z[which]), width_for(DOUBLE_DIGITS))
            at_rest = Homotopy(whole.target, 0 * whole.target.coefficients)
            found, limits = regular_limits(runner, at_rest, whole.watched, starts)
            better = self.zeros(whole, limits)
            assert better is not None
            return [(k, better[0][np.array([j])], better[1][j]) for j, k in enumerate(which[found])]

        indices = np.arange(len(zeros) if self.exact else 0)
        groups = [indices] if len(indices) and self._everywhere else indices[:, None]
        results = []
        for which in groups:
            results += (
                self.round_cluster(zeros.z[which[0]], _NEARBY * scale, partial(work, which)) or []
            )
        return results


def _as_one_within_noise(whole: WholeSystem, limits: Limits) -> Limits:
    from pepv_hc._ends.limits import merged

    errors = limits.errors + _INSEPARABLE
    blurred = merged(
        whole.target.system, replace(limits, errors=errors, precise=np.full(len(limits), None))
    )
    if len(blurred) == len(limits):
        return limits
    split = (blurred.verdicts == Verdict.REGULAR) & (blurred.paths > 1)
    value_errors = blurred.value_errors + _INSEPARABLE * np.abs(blurred.values) * split[:, None]
    return replace(
        blurred,
        verdicts=np.where(split, Verdict.SINGULAR, blurred.verdicts),
        value_errors=value_errors,
    )


def unclear(lifted: Lifted, zeros: Zeros) -> Bools:
    """Which regular zeros have a number that is neither accurate nor zero by the supports."""
    system, sizes, errors = lifted.family.system, np.abs(zeros.points), zeros.point_errors
    zero = sizes <= errors
    dead_rows = system.row_sums((zero @ system.exponents.T == 0).astype(int)) == 0
    forced = zero & (dead_rows.sum(axis=1) >= zero.sum(axis=1))[:, None]
    result = ((errors > _ACCURATE * sizes) & ~forced).any(axis=1)
    result |= zeros.z_errors > _ACCURATE * np.abs(zeros.z)
    if (forms := lifted.excluded) is not None:
        terms = forms.coefficients(zeros.z) * monomials(forms.system, zeros.points * ~forced)
        sums = forms.system.row_sums
        result |= (np.abs(sums(terms)) < np.sqrt(_ACCURATE) * sums(np.abs(terms))).any(axis=1)
    return result


@np.errstate(all="ignore")
def _within_noise(
    lifted: Lifted, whole: WholeSystem, series: Series, limits: Limits
) -> Zeros | None:
    """Simple solutions of the polynomial from double precision, merged as for any inexact input."""
    assert series.noise is not None
    model, pairs = in_powers(lifted, whole.series), pairs_at(lifted, whole, limits)
    pairs = replace(
        pairs,
        eigenvalues=(pairs.eigenvalues - series.center) / series.unit,
        errors=pairs.errors / series.unit,
    )
    response = Response(model, pairs, np.arange(len(limits)), 0j, 1.0)
    uncertainty = lifted.family.magnitudes(series.noise[None])[0]
    moves = response.moves(response.changes_of_terms(uncertainty), EPS)
    pairs = judged(pairs, moves, up_to_factor=not lifted.affine) or pairs
    if pairs.loose.any():
        return None
    z = series.center + series.unit * pairs.eigenvalues
    points: Complex = embed(lifted, pairs.eigenvectors.T, z)
    errors = EPS * np.abs(points)
    errors[:, : pairs.vector_errors.shape[1]] += pairs.vector_errors
    kinds = np.full(len(z), Kind.DECIDED)
    return Zeros.decided(
        points, z, pairs.multiplicities, kinds, errors, series.unit * pairs.errors + EPS * abs(z)
    )
