"""Settling one contour: extract, refine and zoom until the winding number shows nothing missing."""

from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import Complex
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._contours.shapes import Circle
from pepv_hc._errors import OutsideMethodError
from pepv_hc._family.family import MatrixFunction
from pepv_hc._pairs.linear.local import Linear
from pepv_hc._pairs.pairs import Findings
from pepv_hc._routes.linear.candidates import refine_candidates, suspect_circles
from pepv_hc._routes.linear.estimates import Estimates, estimates
from pepv_hc._routes.linear.multiple import merged
from pepv_hc._routes.linear.newton import semisimple
from pepv_hc._routes.linear.pool import Pool
from pepv_hc._routes.linear.samples import Samples
from pepv_hc._routes.linear.singular import is_singular
from pepv_hc._search.analytic import singularity
from pepv_hc._search.matching import look_closer
from pepv_hc._search.power_sums import Cluster, circle_at, zoom
from pepv_hc._search.regions import Verdict
from pepv_hc._search.winding import NoCountError, Winding
from pepv_hc._tracking.runner import Runner

# Beyond the second, subdividing is cheaper than going on.
_FIRST_NODES, _MOST_NODES = 64, 256
# So many solves add a fraction to a dense factorisation, and about double a sparse one.
_DENSE_PROBES, _SPARSE_PROBES = 48, 16
_MOST_PROBES = 192
# A pencil separates no more poles than this for each probe, however many nodes it has.
_POLES_PER_PROBE = 40
# With more missing from a full pencil, the region is crowded and no zoom will help.
_FEW = 8
# This bounds the effort on clusters within clusters.
_DEEPEST = 4
# Zeros whose power sums are within this factor of the noise are merged if they cannot be parted.
_INSEPARABLE = 1e4


@dataclass
class LinearFinder:
    function: MatrixFunction
    region: Contour
    runner: Runner

    def __post_init__(self) -> None:
        self.linear = Linear.of(self.function)
        self.pool = Pool(self.linear.n)
        self._nodes = 0
        self._first: Estimates | None = None
        with np.errstate(all="ignore"):
            if is_singular(self.linear, self.region, self.runner.rng):
                raise OutsideMethodError(
                    "The problem is singular, to working precision: det T(z) vanishes for every z, "
                    "so no eigenvalue is isolated. Remove the rows and columns that depend on the "
                    "others."
                )

    def found(self, contour: Contour) -> int:
        return int(contour.contains(self.pool.around(contour)).sum())

    def findings(self) -> Findings:
        return Findings(
            pairs=self.pool.pairs(),
            paths=0,
            nodes=self._nodes,
            singular_values=self._first.singular_values if self._first else np.zeros(0),
            rank=len(self._first.z) if self._first else 0,
        )

    def examine(self, contour: Contour) -> Verdict:
        with np.errstate(all="ignore"):
            return self._examine(contour, 0)

    def _examine(self, contour: Contour, depth: int) -> Verdict:
        try:
            missing = self._settle(contour, depth)
        except NoCountError as error:
            return Verdict(trouble=str(error), failed=error.unlucky)
        found = self.found(contour)
        trouble = f"the count is {found + missing} but {found} were found"
        return Verdict(found + missing, not missing, trouble, failed=missing < 0)

    def _settle(self, contour: Contour, depth: int) -> int:
        """Pool what is inside, and return how much of the count is still missing."""
        sparse = self.linear.matrices.indices is not None
        samples = self._samples(contour, _SPARSE_PROBES if sparse else _DENSE_PROBES)
        winding, nodes, in_vain = Winding(samples), _FIRST_NODES, False
        while True:
            before = self.found(contour)
            poles = estimates(samples, nodes)
            self._first = self._first or poles
            left = refine_candidates(self.linear, self.pool, poles.z, contour, self.runner.progress)
            missing = winding.missing(nodes, self.pool.around(contour))
            if missing > 0 and (not poles.full or (nodes == _MOST_NODES and missing <= _FEW)):
                self._zoom(contour, left, self.found(contour) + missing, depth)
                missing = winding.missing(nodes, self.pool.around(contour))
            stuck = self.found(contour) == before and not poles.full
            if missing <= 0 or (stuck and in_vain):
                return missing
            in_vain = stuck
            wider = samples.probes < min(self.linear.n, _MOST_PROBES)
            crowded = missing > _POLES_PER_PROBE * samples.probes
            if nodes < _MOST_NODES and not crowded and not (wider and missing > 2 * samples.probes):
                nodes *= 2
            elif wider:
                samples = self._samples(contour, 2 * samples.probes)
                winding = Winding(samples)
            else:
                return missing

    def _samples(self, contour: Contour, probes: int = 0) -> Samples:
        return Samples(self.runner, self.linear, contour, min(probes, self.linear.n), self._tally)

    def _tally(self, nodes: int) -> None:
        self._nodes += nodes

    def _zoom(self, contour: Contour, poles: Complex, count: int, depth: int) -> None:
        """Look closely at the poles that no eigenvalue explains, until the count is met."""

        def look(circle: Circle) -> bool:
            before = len(self.pool.values())
            self._look(circle, contour, depth)
            return len(self.pool.values()) > before

        rounds = suspect_circles(self.pool, poles, contour)
        look_closer(rounds, look, lambda: self.found(contour) >= count)

    def _look(self, circle: Circle, contour: Contour, depth: int) -> None:
        radius = geometry.bounding_disc(contour)[1]
        # A circle may reach beyond the region, to where T has poles.
        if singularity(self.linear.functions, circle):
            return
        try:
            cluster = zoom(self._samples, circle, self.pool.around(contour), radius)
        except NoCountError:
            return
        if cluster is None:
            return
        before = len(self.pool.values())
        if cluster.spread and cluster.spread < radius / 2 and depth < _DEEPEST:
            self._examine(circle_at(cluster.mean, cluster.spread), depth + 1)
        elif cluster.limited and radius > 1 and depth < _DEEPEST:
            self._examine(cluster.circle, depth + 1)
        elif cluster.count == 1 and (simple := semisimple(self.linear, cluster.mean, radius)):
            self.pool.add(simple)
        if len(self.pool.values()) == before and cluster.contrast < _INSEPARABLE:
            self._merge(cluster, radius)

    def _merge(self, cluster: Cluster, radius: float) -> None:
        multiplicity = cluster.count + self.pool.multiplicity_at(cluster.mean, cluster.error)
        if eigenvalue := merged(self.linear, cluster, multiplicity, radius, self.runner.rng):
            self.pool.add_counted(eigenvalue)
