"""The steps that settle one contour of a linear problem, as `_search/settle.py` asks for them.

The winding number of det T, divided by the eigenvalues that are known, says how many are missing.
It shares only the factorisations with the pencil, so their agreement shows that none is.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from pepv_hc._contours.shapes import Circle
from pepv_hc._pairs.linear.eigenvalue import Eigenvalue
from pepv_hc._pairs.linear.spectrum import Spectrum
from pepv_hc._routes.linear.candidates import refine_candidates, suspect_circles
from pepv_hc._routes.linear.estimates import estimates
from pepv_hc._routes.linear.samples import Samples
from pepv_hc._search.matching import look_closer
from pepv_hc._search.winding.from_values import Winding
from pepv_hc._search.winding.unwrapping import NoCountError

# Beyond the second, subdividing is cheaper than going on.
FIRST_NODES, _MOST_NODES = 64, 256
_MOST_PROBES = 192


@dataclass
class LinearExtraction:
    """Adds to the spectrum what the samples of one contour show. Its steps raise `NoCountError`.

    Attributes
    ----------
    refine
        The eigenvalue that an estimate leads to, if any.
    look
        Adds what a small circle holds.
    """

    samples: Samples
    spectrum: Spectrum
    refine: Callable[[complex], Eigenvalue | None]
    look: Callable[[Circle], None]

    def __post_init__(self) -> None:
        self._contour, self._winding = self.samples.contour, Winding(self.samples)
        self._nodes, self._full, self._fresh = FIRST_NODES, False, True
        self._left = np.zeros(0, complex)
        # Not counted yet: that would cost nodes near the eigenvalues that are about to be found.
        self.missing = 1

    def has_all(self) -> bool:
        return self.missing <= 0

    def extract(self) -> bool:
        if not self._fresh:  # Nothing is subtracted from the samples, so they give one pencil.
            return False
        before, samples = self._found(), self.samples
        poles = estimates(samples, self._nodes)
        samples.record.first = samples.record.first or (poles.singular_values, len(poles.z))
        self._full, self._fresh = poles.full, False
        progress = samples.runner.progress
        self._left = refine_candidates(
            self.refine, self.spectrum, poles.z, self._contour, progress, self._none_missing
        )
        return self._gained(before)

    def is_full(self) -> bool:
        return self._full

    def is_blurred(self) -> bool:
        """A small circle costs fewer factorisations than more nodes do, so it is tried first."""
        return False

    def sharpen(self) -> bool:
        probes = self.samples.probes
        wider = probes < min(self.samples.linear.n, _MOST_PROBES)
        if self._nodes < _MOST_NODES and not (wider and self.missing > 2 * probes):
            self._nodes *= 2
        elif wider:
            self.samples = self.samples.with_probes(2 * probes)
            self._winding = Winding(self.samples)
        else:
            return False
        self._fresh = True
        return True

    def look_closer(self) -> bool:
        if not len(self._left) or self._full:
            return False
        before, left, self._left = self._found(), self._left, self._left[:0]

        def look(circle: Circle) -> bool:
            known = len(self.spectrum.values())
            self.look(circle)
            return len(self.spectrum.values()) > known

        rounds = suspect_circles(self.spectrum, left, self._contour)
        look_closer(rounds, look, lambda: self._found() >= before + self.missing)
        return self._gained(before)

    def _found(self) -> int:
        return self.spectrum.count_in(self._contour)

    def _count(self) -> int:
        return self._winding.missing(self._nodes, self.spectrum.around(self._contour))

    def _none_missing(self) -> bool:
        with suppress(NoCountError):  # An eigenvalue on the contour may be yet to come.
            return self._count() == 0
        return False

    def _gained(self, before: int) -> bool:
        self.missing = self._count()
        return self._found() > before or self.has_all()
