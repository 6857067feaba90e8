"""One random curve over one contour: its sheets, and sums over them at the nodes.

The sheets are found at a random point of the contour and carried from node to node. At each node
they are summed into the traces of `trace`, whose poles give the eigenpairs, and into R'/R of
`resultant`, which tells whether those are all. The nodes are nested, so doubling keeps the samples.
"""

from dataclasses import replace

import numpy as np

from pepv_hc._arrays import EPS, Complex, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._family.balance import Balanced
from pepv_hc._family.family import Lifted
from pepv_hc._family.pointwise import inverses, linearised
from pepv_hc._moments.pencil import Poles, sampled_poles
from pepv_hc._pairs.zeros import Kind, Zeros
from pepv_hc._routes.curve.count import poisson_count
from pepv_hc._routes.curve.curve import Curve
from pepv_hc._routes.curve.resultant import JacobianTraces, LogDerivative
from pepv_hc._routes.curve.sheets import find_sheets
from pepv_hc._routes.curve.symmetry import mirror_images, real_crossing
from pepv_hc._routes.curve.trace import Numerator, Traces
from pepv_hc._search.winding.unwrapping import NoCountError
from pepv_hc._tracking.carry import carry_all
from pepv_hc._tracking.runner import Runner

# The error of the samples, relative to the sum of the moduli of their terms, with room to spare.
_NOISE = 1e-11
# Poles further than this many radii from the centre leave no mark on the moments.
_NEARBY = 3.0
# Where the trace is this large all round, h may be mostly noise. That drowns the trace's poles,
# and makes R'/R look smaller than it is.
LARGEST_TRACE = 1e6


class Samples:
    """The sums over the sheets at the nodes t = k / ``nodes`` of a contour.

    Attributes
    ----------
    origin, sheets
        A random point of the contour, and the sheets there. The nodes themselves may be special.
    countable
        Whether there are Bézout many sheets, so that the resultant does not vanish identically.
    symmetric
        Whether half of the nodes are the mirror images of the others, and are not tracked to.
    numerators
        One for each trace: the first gives eigenvectors, and the last has the fewest other poles.
    log_derivative
        R'/R, if the curve is countable, its degrees allow, and h is well above the noise.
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
        self._unwrapped = False
        self.log_derivative: LogDerivative | None = None
        crossing = real_crossing(curve.family, contour, nodes)
        self._start = (crossing or 0.0) - runner.rng.uniform(0.3, 0.7) / nodes
        self.origin = complex(geometry.point(contour, np.array([self._start]))[0])
        self.sheets, self.persistent = find_sheets(
            runner, lifted, balanced, curve.whole, self.origin, contour
        )
        self.countable = len(self.sheets) == curve.whole.system.bezout_number()
        self.symmetric, self._crossing = self.countable and crossing is not None, crossing or 0.0
        plain = not self.countable and np.ptp(balanced.family.system.degrees[: lifted.rows, 0]) == 0
        self.numerators = tuple(
            Numerator.random(balanced.family, contour, runner.rng, plain=kind, real=self.symmetric)
            for kind in ([False, True] if plain else [False])
        )
        if len(self.sheets):
            self._keep(*self._sample(np.arange(nodes) / nodes))

    @property
    def nodes(self) -> int:
        return len(self._sums[0])

    @property
    def dynamic_range(self) -> float:
        """The largest size of the last trace's terms, over their size on the lowest tenth."""
        return float(self._term_sizes.max() / np.quantile(self._term_sizes, 0.1))

    @property
    def trace_size(self) -> float:
        """The usual size of the last trace's terms; about one unless h is small all round."""
        return float(np.median(self._term_sizes)) / np.sqrt(len(self.sheets))

    @property
    def _term_sizes(self) -> Real:
        return self._sums[2 * len(self.numerators) - 1].real

    @property
    def threshold(self) -> float:
        """The singular values and weights of `poles` that noise can make."""
        return max(_NOISE, 1e3 * EPS * abs(self.center) / self.radius)

    def count_by_poisson(self) -> None:
        """Set ``count`` by unwrapping phases, unless it is known or that has been tried."""
        if self.count is not None or self._unwrapped:
            return
        self._unwrapped = True
        inner = np.sort(self._from_origin(np.arange(self.first_nodes) / self.first_nodes))
        t = np.concatenate([[self._start], inner, [self._start + 1]])
        self.count = poisson_count(self.runner, self.curve, self.contour, t, self.sheets)

    def double(self) -> None:
        """Add the midpoints of the nodes."""
        self.runner.progress.expect(len(self.sheets))
        new, at_origin = self._sample((np.arange(self.nodes) + 0.5) / self.nodes)
        pairs = zip(self._sums, new, strict=False)
        sums = [np.stack(pair, axis=1).reshape(-1, *pair[0].shape[1:]) for pair in pairs]
        self._keep(sums, at_origin)

    def poles(self, trace: int, size: int, known: Zeros) -> Poles:
        """Those of a trace that are left once the ``known`` regular pairs are subtracted.

        The pencil has about this size, and its singular values are relative to the integrand.
        """
        values, sizes = self._sums[2 * trace : 2 * trace + 2]
        z = geometry.point(self.contour, np.arange(self.nodes) / self.nodes)
        real = self.has_real_pencil(known)
        known = known[
            (known.kinds == Kind.REGULAR) & (abs(known.z - self.center) < _NEARBY * self.radius)
        ]
        if len(known):
            # The residue of 1 / h is dz / dh along the curve.
            jacobians = linearised(self.curve.family, known.points, known.z, self.radius)[1]
            slopes = self.radius * inverses(jacobians)[:, -1, self.curve.whole.kept]
            residues = self.numerators[trace].sums(known.points[:, None], slopes[:, None])[0]
            with np.errstate(all="ignore"):
                values = values - np.tensordot(1 / (z[:, None] - known.z), residues, 1)
        if not np.isfinite(values).all():
            raise NoCountError("an eigenvalue is on a node of the contour", unlucky=True)
        weights = geometry.weights(self.contour, self.nodes)
        weights = weights / (np.abs(weights) @ sizes)
        center = self.center.real if real else self.center
        poles = sampled_poles(
            (z - center) / self.radius, weights, values, size, self.threshold, real=real
        )
        return replace(poles, values=center + self.radius * poles.values)

    def has_real_pencil(self, known: Zeros) -> bool:
        """Only the first. Later ones are complex, so that Newton's method can leave the axis."""
        return self.symmetric and not len(known)

    def _from_origin(self, t: Real) -> Real:
        """The same points, with parameters in the period that starts at the origin."""
        return t - np.floor(t - self._start)

    def _keep(self, sums: list[Complex], at_origin: complex) -> None:
        self._sums, self.log_derivative = sums, None
        if len(sums) > 2 * len(self.numerators) and self.trace_size < LARGEST_TRACE:
            self.log_derivative = LogDerivative(self.contour, sums[-1], self.origin, at_origin)

    def _sample(self, t: Real) -> tuple[list[Complex], complex]:
        """The sums of `Traces` at these nodes, which go round in order; and R'/R at the origin."""
        section, nodes, t = self.curve.whole, geometry.point(self.contour, t), self._from_origin(t)
        images = mirror_images(self.curve.family, nodes) if self.symmetric else None
        order = np.argsort(t)
        self.symmetric = images is not None
        if images is None:
            z = np.concatenate([[self.origin], nodes[order], [self.origin]])
        else:
            order = order[t[order] <= self._crossing + 0.5]
            z = np.concatenate([[self.origin], nodes[order]])
        route, last = section.coefficients(z)
        jacobians = JacobianTraces.at(self.curve.family, z, self.radius) if self.countable else None
        reducer = Traces(section.last, last, self.numerators, jacobians)
        tracked = carry_all(
            self.runner, section.system, route, self.sheets, reducer, closed=images is None
        ).tally.sums
        sums = [np.empty((len(t), *part.shape[1:]), part.dtype) for part in tracked]
        for whole, part in zip(sums, tracked, strict=True):
            if images is not None:
                whole[images[order]] = part[1:].conj()
            whole[order] = part[1 : len(order) + 1]
        return sums, complex(tracked[-1][0]) if jacobians else np.nan
