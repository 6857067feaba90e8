"""The zeros of det T in a small disc, with their multiplicities, from the endgame.

On the disc, det T is its Taylor polynomial p. By Rouché's theorem p + t c has as many zeros there
as p, for any constant t c below the least |p| on the rim, and none crosses the rim as t goes to
zero. Those zeros are well apart, so a companion matrix gives them, and the endgame follows them.
"""

from dataclasses import dataclass, replace
from math import ceil

import numpy as np
from flint import acb, ctx
from scipy.sparse import csr_array

from pepv_hc._arrays import EPS, Complex, phases
from pepv_hc._contours.shapes import Circle
from pepv_hc._ends.exact import MOST_DIGITS, bits_for
from pepv_hc._ends.whole_system import WholeSystem
from pepv_hc._family.family import Family, Lifted
from pepv_hc._family.system import System
from pepv_hc._pairs.linear.extended import Extended
from pepv_hc._pairs.local_model import LocalModels
from pepv_hc._precision import working_precision
from pepv_hc._tracking.runner import Runner

# Eigenvalues of integer matrices can agree to many digits, as those of Wilkinson's do. Zeros are
# told apart down to the square root of 10^-this, relative to the disc.
_DEPTH = 100
_RIM = np.exp(2j * np.pi * np.arange(256) / 256)


@dataclass(frozen=True)
class _Determinant:
    """det T as the one function of a scalar problem, with what a Taylor series needs.

    It is divided by the ``unit``, since it may be beyond the range of a double.
    """

    extended: Extended
    unit: acb

    def precise(self, z: acb) -> list[acb] | None:
        found = self.extended.determinant(z.mid(), ctx.prec)
        return found and [found[0] / self.unit]

    def values(self, z: Complex) -> Complex:
        return np.ones((len(z), 1), complex)  # One function has no spread.

    def numbers(self) -> list[object]:
        return []

    def singularities(self) -> list[object]:
        return []

    def taylor(self, center: complex) -> None:
        return None


def determinant_zeros(
    runner: Runner, extended: Extended, disc: Circle, count: int
) -> list[tuple[acb, int]] | None:
    """The ``count`` zeros in the disc as (z, multiplicity); None if any path has no verdict."""
    from pepv_hc._ends.homotopy import Homotopy  # Numba is slow to import.
    from pepv_hc._ends.local import local_ends

    if (rim := extended.determinant(acb(disc.center + disc.radius), 1)) is None:
        return None
    scalar = System((np.ones((1, 1), int),), (1,))
    family = Family(scalar, _Determinant(extended, rim[0]), csr_array([[1 + 0j]]))  # type: ignore[arg-type]
    depth = min(_DEPTH + ceil(2 * extended.spread), MOST_DIGITS)

    def work(whole: WholeSystem) -> list[tuple[acb, int]] | None:
        whole = replace(whole, target=replace(whole.target, written_digits=lambda: depth - 16))
        target, direction = whole.with_terms(scalar, phases(runner.rng, 1), whole.scales[:1])
        p = np.zeros(target.system.degrees[0, -1] + 1, complex)
        p[target.system.exponents[:, -2]] = target.coefficients
        center, unit = whole.center, float(whole.scales[-2])
        t = (
            float(
                np.abs(
                    np.polyval(p[::-1], (disc.center - center + disc.radius * _RIM) / unit)
                ).min()
            )
            / 2
        )
        p[0] += t * direction.sum()
        w = np.roots(np.trim_zeros(np.where(np.abs(p) > EPS * t, p, 0)[::-1], "f"))
        if len(w := w[np.abs(center - disc.center + unit * w) < disc.radius]) != count:
            return None
        starts = np.column_stack([np.ones(count), w, np.ones(count)]).astype(complex)
        limits = local_ends(runner, Homotopy(target, direction), whole.watched, starts, t, disc)
        if limits is None:
            return None
        with working_precision(bits_for(MOST_DIGITS)):
            points = (
                p if q is None else q for p, q in zip(limits.points, limits.precise, strict=True)
            )
            zeros = [(acb(a) / acb(w) * unit + center).mid() for _, a, w in points]
        at_origin = (limits.values[:, -1] == 0).tolist()
        zeros = [acb(0) if zero else z for z, zero in zip(zeros, at_origin, strict=True)]
        return list(zip(zeros, limits.paths.tolist(), strict=True))

    models = LocalModels(Lifted(family, None, False), depth, noise=False)
    return models.round_cluster(disc.center, disc.radius, work)
