"""The modes of a projection in one contour, and the evidence that T has no others there.

Arnoldi's method runs until its estimates in the region have converged. A random vector that is
drawn after that must then be solved for all round the contour, while the winding number of the
projected determinant shows no other eigenvalue. `_projection/projection.py` says why none is then
left. A small dense problem of low degree in z needs neither: LAPACK finds all its eigenvalues.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pepv_hc._arrays import EPS, Bools, Complex, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._family.family import Functions
from pepv_hc._pairs.clusters import clusters
from pepv_hc._pairs.linear.point import Linear
from pepv_hc._projection.arnoldi import Arnoldi
from pepv_hc._projection.modes import all_modes, modes_at
from pepv_hc._projection.projection import FRINGE, Projection
from pepv_hc._routes.linear.confirm import Confirmation
from pepv_hc._search.winding.from_values import Winding
from pepv_hc._tracking.runner import Runner

# The residual that is asked of the random vector. A missing eigenvalue passes with its square for a
# probability, and ten times that allows for the sketch.
_RESIDUAL = 1e-4
_NODES = 32
# Steps after which an empty region is put to the test, whatever the estimates outside it say.
_PATIENCE = 32
# The residual of an estimate below which one step of Newton's method finishes it.
_CONVERGED = 1e-11
# A basis may cost as much as this many nodes of the determinant, and one more for each eigenvalue.
_ALLOWANCE = 50
# A complex basis of k vectors costs as much as k² / (a + b f) nodes, where the factors have f
# entries in a row. A real one costs a quarter of that. These are a and b, as measured.
_NODE_COST, _FILL_COST = 190, 15
# Beyond this, the eigenvalues of the Hessenberg matrix take longer than the steps.
_LARGEST_BASIS = 600
# The order of a linearisation up to which LAPACK is quicker than Arnoldi's method; and up to which
# it is quicker than the determinants round a crowded region.
_SMALL, _MODERATE = 600, 2000
# Above this degree in z, a linearisation costs more than the determinants round the contour.
_LOW_DEGREE = 2

_BY_PROJECTION = (
    "the count is of a projection of size {size}; no eigenvalue hides outside it, since it solves "
    "T(z) x = b all round the contour for a random b, drawn after the eigenvalues were found; by "
    "chance that would happen less than once in a million times"
)
_BY_LAPACK = "LAPACK found all eigenvalues of a linearisation, and those inside are confirmed on T"


@dataclass
class ModeSearch:
    """For the modes in one contour. It is ``crowded`` if the basis was filled by true ones."""

    linear: Linear
    projection: Projection
    contour: Contour
    runner: Runner
    crowded: bool = False
    nodes: int = 0

    def __post_init__(self) -> None:
        terms, recurrence = self.projection.terms, self.projection.recurrence
        self._order = recurrence.degree * terms.n if recurrence.degree <= _LOW_DEGREE else np.inf
        # In radii, how far rounding moves a well-conditioned eigenvalue.
        edge = geometry.point(self.contour, np.arange(_NODES) / _NODES)
        weights = self.projection.shift.weights
        change = float(np.median(abs(terms.functions.values(edge) - weights) @ terms.sizes))
        self._rounding = float(self.linear.rounding * (abs(weights) @ terms.sizes) / change)
        self._tolerance = min(4 * self._rounding, _CONVERGED)
        self._link = (
            4 * terms.radius * (self._rounding + self._tolerance + EPS * self.projection.growth)
        )

    def run(self) -> tuple[Confirmation, str] | None:
        dense = self.linear.matrices.indices is None
        if not (dense and self._order <= _SMALL):
            if confirmation := self._by_arnoldi():
                return confirmation, _BY_PROJECTION
            if not (self._order <= _MODERATE and (dense or self.crowded)):
                return None
        projection = self.projection
        projection.basis.fill()
        none = np.zeros((0, 0))
        modes = all_modes(projection, self._is_wanted, self._link)
        return Confirmation(self.linear, projection, modes, none, none), _BY_LAPACK

    def _is_wanted(self, z: Complex) -> Bools:
        return geometry.reaches(self.contour, z, FRINGE * self.projection.terms.radius)

    def _by_arnoldi(self) -> Confirmation | None:
        projection, basis = self.projection, self.projection.basis
        smooth = basis.extend(projection.shift.solve(projection.random(1)))
        process, expected, starts = projection.arnoldi(smooth), 0, 1
        while (estimates := self._converged(process, expected)) is not None:
            white = basis.extend(projection.random(1 + projection.terms.real))
            if (missing := self._missing(white, estimates)) is None:
                return None
            if not missing:
                modes = modes_at(projection, estimates, self._link)
                return Confirmation(self.linear, projection, modes, smooth, white)
            # One start finds one vector of an eigenspace, so the starts are doubled.
            process.start(basis.extend(projection.shift.solve(projection.random(starts))))
            expected, starts = len(estimates) + 1, 2 * starts
        return None

    def _converged(self, process: Arnoldi, expected: int) -> Complex | None:
        """The estimates that are wanted, once all have converged; None if there is no room."""
        basis, steps = self.projection.basis, 8
        last: tuple[int, float] | None = None
        while True:
            process.advance(steps, self.runner.progress)
            z, residuals = process.ritz()
            wanted = np.flatnonzero(self._is_wanted(z))
            worst = residuals[wanted].max(initial=0)
            stalled = last is not None and last[1] / 2 < worst < _CONVERGED
            # With none inside, those outside must be known well enough to stay there.
            drift = residuals * abs(z - basis.shift.z)
            early = (
                not len(wanted)
                and process.done < _PATIENCE
                and geometry.reaches(self.contour, z, drift).any()
            )
            enough = (len(wanted) >= expected and not early) or process.done == process.count
            if enough and (worst <= self._tolerance or stalled):
                return z[wanted]
            true = len(clusters(z[wanted[residuals[wanted] < EPS**0.25]], self._link))
            if max(basis.size, process.count) >= self._largest_basis(true):
                self.crowded = 8 * true > basis.size
                return None
            steps, last = self._next_steps(process.done, worst, last), (process.done, worst)

    def _next_steps(self, done: int, worst: float, last: tuple[int, float] | None) -> int:
        """As many as the last rate asks for, but no leap: the convergence speeds up at the end."""
        most = max(8, done // 4) // (1 if worst > EPS**0.125 else 2)
        if last is None or not 0 < worst < last[1]:
            return most
        rate = np.log(worst / last[1]) / (done - last[0])
        return int(np.clip(np.ceil(np.log(self._tolerance / worst) / rate), 2, most))

    def _largest_basis(self, eigenvalues: int) -> float:
        terms, factors = self.projection.terms, self.projection.shift.factors
        square = (_NODE_COST + _FILL_COST * factors.entries / terms.n) * (4 if terms.real else 1)
        return min(((_ALLOWANCE + eigenvalues) * square) ** 0.5, _LARGEST_BASIS, terms.n / 2)

    def _missing(self, white: Any, estimates: Complex) -> int | None:
        """The eigenvalues of the projection beside these, once it solves for the white vectors."""
        projection, rng = self.projection, self.runner.rng
        process = projection.arnoldi(white)
        # Two real vectors make one complex one, which is less often nearly orthogonal to another.
        side = white if len(white) == 1 else (white[:1] + 1j * white[1:]) / 2**0.5
        watched = geometry.point(self.contour, (np.arange(4) + rng.random()) / 4)
        # With the eigenvalues out of its way, it needs fewer steps than they did.
        most = projection.basis.size + _PATIENCE
        while process.done < min(process.count, most):
            process.advance(max(8 - process.done, 4, process.done // 4), self.runner.progress)
            if projection.solved(watched, side)[1].max() <= _RESIDUAL:
                samples = _Samples(projection, self.contour, rng, side)
                missing = Winding(samples).missing(_NODES, estimates)
                z, residuals = map(np.concatenate, zip(*samples.residuals, strict=True))
                self.nodes += len(z)
                if missing > 0 or residuals.max() <= _RESIDUAL:
                    return missing if missing >= 0 else None
                watched = z[np.argsort(residuals)[-len(watched) :]]
        return None


@dataclass
class _Samples:
    """log det of the projection, for a count. It keeps the residual of the side at each node."""

    projection: Projection
    contour: Contour
    rng: np.random.Generator
    side: Complex
    residuals: list[tuple[Complex, Real]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._known: dict[float, complex] = {}

    @property
    def functions(self) -> Functions:
        return self.projection.terms.functions

    def logs(self, t: Real) -> Complex:
        wanted = (t % 1).tolist()
        if new := [each for each in dict.fromkeys(wanted) if each not in self._known]:
            z = geometry.point(self.contour, np.array(new))
            _, residuals, logs = self.projection.solved(z, self.side)
            self._known.update(zip(new, logs, strict=True))
            self.residuals.append((z, residuals[:, 0]))
        return np.array([self._known[each] for each in wanted])
