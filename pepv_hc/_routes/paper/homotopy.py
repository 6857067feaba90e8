"""Algorithm 1 of the paper: each column of U(z) from the solutions of f - a, tracked round.

With f = T(x, z) x and a probe a(x), the column is the trace: the sum of the δ solutions of f = a
that have no zero coordinate. As z nears a simple eigenvalue, one solution runs to infinity along
the eigenvector, so the trace has a pole there. The solutions are found once, and are then carried
from node to node. A trace that lacked one of them would have branch points and no sign of them, so
their number is checked against the mixed volume, and the loop must end at the set that it began at.
"""

from dataclasses import dataclass, field

import numpy as np

from pepv_hc._arrays import Bools, Complex, Real
from pepv_hc._errors import OutsideMethodError, TrackingError
from pepv_hc._family.family import Lifted
from pepv_hc._family.system import System
from pepv_hc._kernels import evaluate
from pepv_hc._options import require_affordable
from pepv_hc._routes.paper.balance import Balance, balance_family
from pepv_hc._routes.paper.columns import Columns, require_memory, require_no_pole
from pepv_hc._routes.paper.common_factor import Form, rescaled, start_probe, tracked_form
from pepv_hc._routes.paper.probes import Probe, probed_coefficients, probed_system
from pepv_hc._routes.paper.supports import lattice_index, mixed_volumes
from pepv_hc._tracking.carry import Tally, carry_all
from pepv_hc._tracking.runner import Runner
from pepv_hc._tracking.starts import start_solutions

# Bad luck with a probe is rare; three failures mean that the problem or the backend is at fault.
_ATTEMPTS = 3
# In a unit point that is regular, a coordinate or denominator below this is rounding error.
_ZERO = 1e-12


def tracked_columns(runner: Runner, lifted: Lifted, probes: list[Probe], z: Complex) -> Columns:
    """U(z) at the nodes, with a warning for each of the paper's assumptions that fails."""
    system, n = lifted.family.system, lifted.rows
    require_memory(len(z), n, len(probes))
    volumes = mixed_volumes(system, probes)
    require_affordable(sum(volumes), runner.max_paths)
    runner.progress.expect(2 * sum(volumes) + volumes[0])

    balance = balance_family(lifted.family, z)
    route = lifted.family.coefficients(np.append(z, z[0])) * balance.per_term(system)
    tracker = _Tracker(runner, lifted, balance, z, route)
    values: Complex = np.zeros((len(z), n, len(probes)), complex)
    sizes, paths = np.zeros((len(z), len(probes))), 0
    for j, (probe, volume) in enumerate(zip(probes, volumes, strict=True)):
        values[:, :, j], sizes[:, j], count = tracker.column(probe, volume)
        paths += count

    if not paths:
        raise OutsideMethodError(
            "f - a has no isolated solution without a zero coordinate, so the traces are empty; "
            "the problem is singular or too sparse for these probes. Try solve."
        )
    require_no_pole(sizes, z)
    scales = balance.variables[:n]
    values *= scales[:, None]
    return Columns(values, sizes, scales, paths, _failed_assumptions(system, paths, sum(volumes)))


def _failed_assumptions(system: System, paths: int, volume: int) -> tuple[str, ...]:
    failures = []
    if (index := lattice_index(system)) != 1:
        cause = f"a sublattice of index {index}" if index else "a lattice of too low a rank"
        failures.append(
            f"The paper's lattice assumption fails: the exponents generate {cause}, so "
            "eigenvectors come in families that the traces cannot tell apart. Use solve."
        )
    if paths != volume:
        failures.append(
            f"The paper's mixed-volume assumption fails: the probes give {paths} regular toric "
            f"solutions where the mixed volumes add up to {volume}, so U(z) may lack eigenvalues "
            "or have other poles. Use solve."
        )
    return tuple(failures)


@dataclass(frozen=True)
class _TraceSum:
    """From points (x : w) round a loop, the sums of x / w and of its length at each node.

    With ``forms``, the points are tracked for the first and are wanted for the second.
    """

    n: int
    forms: tuple[Form, Form] | None

    def __call__(self, tracks: Complex) -> Tally:
        with np.errstate(all="ignore"):
            x, factors = tracks[:-1, :, : self.n], 1 / tracks[:-1, :, self.n]
            if self.forms is not None:
                factors *= self.forms[1](x) / self.forms[0](x)
            lengths = np.sqrt(np.vecdot(x, x).real) * np.abs(factors)
            return Tally(((factors[:, None, :] @ x)[:, 0], lengths.sum(axis=1)))


@dataclass(frozen=True)
class _Start:
    """The toric solutions for one probe, at coefficients ``f`` and ``a`` in general position."""

    probe: Probe
    f: Complex
    a: Complex
    points: Complex


@dataclass(frozen=True)
class _Tracker:
    """One run, in the balanced variables. ``route`` is f at the nodes and at the first again."""

    runner: Runner
    lifted: Lifted
    balance: Balance
    z: Complex
    route: Complex
    starts: dict[System, _Start] = field(default_factory=dict)

    def column(self, probe: Probe, volume: int) -> tuple[Complex, Real, int]:
        """The trace at each node, the sum of the lengths behind it, and the number of paths."""
        size = 1.0
        if probe.coefficients is not None:
            probe, size = probe.balanced(self.balance)
        for _ in range(_ATTEMPTS):
            try:
                values, sizes, count = self._attempt(probe, volume)
            except TrackingError as error:
                failure = error
                self.starts.clear()
            else:
                # The solutions are proportional to a.
                return size * values, size * sizes, count
        raise TrackingError(
            f"A trace could not be computed in {_ATTEMPTS} attempts: {failure}. Move the contour "
            "a little, try other probes, or use solve."
        )

    def _attempt(self, probe: Probe, volume: int) -> tuple[Complex, Real, int]:
        """Algorithm 1: solve at the first node, then track round and sum at each node."""
        a = probe.drawn(self.runner.rng) if probe.coefficients is None else probe.coefficients
        start = self._start(probe, a, volume) if volume else None
        if start is None or not len(start.points):
            return np.zeros((len(self.z), self.lifted.rows), complex), np.zeros(len(self.z)), 0
        points = self._at_first_node(start, a)
        return *self._traces(probe, a, start.probe, points), len(points)

    def _traces(
        self, probe: Probe, a: Complex, solved: Probe, points: Complex
    ) -> tuple[Complex, Real]:
        """The loop of Algorithm 1, from the solutions for ``solved``, a stand-in for ``probe``."""
        system, n, forms = self.lifted.family.system, self.lifted.rows, None
        if probe.monomial is not None:
            wanted = Form.of(probe)
            tracked = tracked_form(wanted, self.runner.rng)
            forms = None if tracked is wanted else (tracked, wanted)
            probe, a = tracked.times(a)
            points = rescaled(probed_system(system, probe), points, Form.of(solved), tracked)
        route = probed_coefficients(system, probe, self.route, a)
        probed, reducer = probed_system(system, probe), _TraceSum(n, forms)
        values, sizes = carry_all(
            self.runner, probed, route, points, reducer, closed=True
        ).tally.sums
        return values, sizes

    def _start(self, probe: Probe, a: Complex, volume: int) -> _Start:
        """Line 1 of Algorithm 1. Random probes with the same supports share one start solve."""
        is_random = probe.coefficients is None
        if probe.monomial is not None:
            probe = start_probe(probe.monomial)
        if not is_random:
            return self._solve(probe, a, volume)
        key = probed_system(self.lifted.family.system, probe)
        if key not in self.starts:
            self.starts[key] = self._solve(probe, a, volume)
        return self.starts[key]

    def _at_first_node(self, start: _Start, a: Complex) -> Complex:
        system = self.lifted.family.system
        ends = (start.f, start.a), (self.route[:1], a)
        route = np.concatenate([probed_coefficients(system, start.probe, *end) for end in ends])
        probed = probed_system(system, start.probe)
        return carry_all(self.runner, probed, route, start.points, closed=False).ends

    def _solve(self, probe: Probe, a: Complex, volume: int) -> _Start:
        system = self.lifted.family.system
        # A node is often a special value, such as 1; a random point between two is not.
        z = self.z[:1] + self.runner.rng.uniform(0.2, 0.8) * (self.z[1] - self.z[0])
        f = self.lifted.family.coefficients(z) * self.balance.per_term(system)
        coefficients = probed_coefficients(system, probe, f, a)[0]
        found = start_solutions(self.runner, probed_system(system, probe), coefficients, toric=True)
        points = found.regular[self._counted(found.regular, z)]
        if found.paths < volume or len(points) > volume:
            raise TrackingError(
                f"the backend's {found.paths} start paths gave {len(points)} solutions where the "
                f"mixed volume is {volume}"
            )
        return _Start(probe, f, a, points)

    def _counted(self, points: Complex, z: Complex) -> Bools:
        """Which points are toric, and leave no denominator zero."""
        counted = np.abs(points).min(axis=1) > _ZERO
        if (excluded := self.lifted.excluded) is None or not counted.any():
            return counted
        forms = excluded.system
        scaling = Balance(np.ones(len(forms.supports)), self.balance.variables).per_term(forms)
        coefficients = forms.with_unit_rows(excluded.coefficients(z) * scaling)
        own = forms.normalised(np.delete(points[counted], self.lifted.rows, axis=1))
        counted[counted] = np.abs(evaluate(forms, coefficients, own[None])).min(axis=(0, 1)) > _ZERO
        return counted
