"""One random curve over one contour: its sheets, and samples of their trace."""

from dataclasses import replace

import numpy as np

from pepv_hc._arrays import EPS, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._family.balance import Balanced
from pepv_hc._family.family import Lifted
from pepv_hc._family.pointwise import inverses, linearised
from pepv_hc._moments.pencil import Poles, sampled_poles
from pepv_hc._pairs.zeros import Kind, Zeros
from pepv_hc._routes.curve.curve import Curve
from pepv_hc._routes.curve.sheets import find_sheets
from pepv_hc._routes.curve.trace import Numerator, Traces
from pepv_hc._routes.curve.winding import Phases, ZeroOnContourError, random_loop, winding_number
from pepv_hc._tracking.carry import Tally, sweep
from pepv_hc._tracking.runner import Runner

# The error of the samples, relative to the sum of the moduli of their terms, with room to spare.
_NOISE = 1e-11
# Poles further than this many radii from the centre leave no mark on the moments.
_NEARBY = 3.0


class Samples:
    """Samples of U on a contour, which can be doubled.

    Attributes
    ----------
    origin, sheets
        A random point of the contour, and the sheets there. The nodes themselves may be special.
    numerators
        One for each trace: the first gives eigenvectors, and the last has the fewest other poles.
    extraneous
        Where sheets are known to run into solutions that exist for every z. Unlike eigenvalues,
        most such places depend on the curve.
    count
        The zeros of the resultant inside, once they have been counted.
    """

    def __init__(
        self,
        runner: Runner,
        lifted: Lifted,
        balanced: Balanced,
        curve: Curve,
        contour: Contour,
        nodes: int,
    ) -> None:
        self.runner, self.balanced, self.curve, self.contour = runner, balanced, curve, contour
        self.center, self.radius = geometry.bounding_disc(contour)
        self.extraneous = Zeros.none(balanced.family.system.variables)
        self.first_nodes = nodes
        self.count: int | None = None
        self._t = random_loop(runner.rng, nodes)
        self.origin = complex(geometry.point(contour, self._t[:1])[0])
        self.sheets, self.persistent = find_sheets(
            runner, lifted, balanced, curve.whole, self.origin, contour
        )
        self.countable = len(self.sheets) == curve.whole.system.bezout_number()
        plain = not self.countable and np.ptp(balanced.family.system.degrees[: lifted.rows, 0]) == 0
        self.numerators = tuple(
            Numerator.random(balanced.family, contour, runner.rng, plain=kind)
            for kind in ([False, True] if plain else [False])
        )
        if not self.countable:
            runner.progress.expect(len(self.sheets))
        if len(self.sheets):
            self._tally = self._sample(self._t, phases=self.countable)
            self._sums = [part[1:-1] for part in self._tally.sums[: 2 * len(self.numerators)]]

    @property
    def nodes(self) -> int:
        return len(self._sums[0])

    @property
    def dynamic_range(self) -> float:
        """How much larger the last trace's terms are somewhere than on the quietest tenth."""
        return float(self._sums[-1].max() / np.quantile(self._sums[-1], 0.1))

    @property
    def trace_size(self) -> float:
        """The usual size of the last trace's terms; about one unless h is small all round."""
        return float(np.median(self._sums[-1])) / np.sqrt(len(self.sheets))

    @property
    def threshold(self) -> float:
        """The singular values and weights of `poles` that noise can make."""
        return max(_NOISE, 1e3 * EPS * abs(self.center) / self.radius)

    def winding(self) -> int:
        """The sheets' own share of the count, if the curve is ``countable``."""
        return winding_number(self.runner, self.curve.whole, self.contour, self._t, self._tally)

    def double(self) -> None:
        """Add the midpoints of the nodes."""
        self.runner.progress.expect(len(self.sheets))
        first, midpoints = self._t[0], (np.arange(self.nodes) + 0.5) / self.nodes
        wrapped = int(np.sum(midpoints > 1 + first))
        inner = first + (np.roll(midpoints, wrapped) - first) % 1
        sums = self._sample(np.concatenate([[first], inner, [first + 1]]), phases=False).sums
        new = (np.roll(part[1:-1], -wrapped, axis=0) for part in sums)
        pairs = zip(self._sums, new, strict=True)
        self._sums = [np.stack(pair, axis=1).reshape(-1, *pair[0].shape[1:]) for pair in pairs]

    def poles(self, trace: int, size: int, known: Zeros) -> Poles:
        """Those of a trace that are left once the ``known`` regular pairs are subtracted.

        The pencil has about this size, and its singular values are relative to the integrand.
        """
        trace_values, sizes = self._sums[2 * trace : 2 * trace + 2]
        z = geometry.point(self.contour, np.arange(self.nodes) / self.nodes)
        known = known[
            (known.kinds == Kind.REGULAR) & (abs(known.z - self.center) < _NEARBY * self.radius)
        ]
        if len(known):
            # The residue of 1 / h is dz / dh along the curve.
            jacobians = linearised(self.curve.family, known.points, known.z, self.radius)[1]
            slopes = self.radius * inverses(jacobians)[:, -1, self.curve.whole.kept]
            residues = self.numerators[trace].sums(known.points[:, None], slopes[:, None])[0]
            with np.errstate(all="ignore"):
                trace_values = trace_values - np.tensordot(1 / (z[:, None] - known.z), residues, 1)
        if not np.isfinite(trace_values).all():
            raise ZeroOnContourError("an eigenvalue is on a node of the contour")
        weights = geometry.weights(self.contour, self.nodes)
        weights = weights / (np.abs(weights) @ sizes)
        poles = sampled_poles(
            (z - self.center) / self.radius, weights, trace_values, size, self.threshold
        )
        return replace(poles, values=self.center + self.radius * poles.values)

    def _sample(self, t: Real, *, phases: bool) -> Tally:
        section = self.curve.whole
        z = geometry.point(self.contour, t)
        z[0] = z[-1] = self.origin
        route, last = section.coefficients(z)
        turning = Phases(section.last, last, section.charts, t) if phases else None
        reducer = Traces(section.last, last, self.numerators, turning)
        return sweep(self.runner, section.system, route, self.sheets, reducer, closed=True).tally
