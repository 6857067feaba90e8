"""The homotopy F + t G, in which G changes each coefficient of F by its own size.

So t is a relative perturbation of the data, whatever the scales of the rows and variables. A path
that has not settled at |t| = r belongs to a system within r of one that is singular.
"""

from dataclasses import dataclass, field

import numpy as np

from pepv_hc._arrays import EPS, Complex
from pepv_hc._ends.exact import ExactSystem, Model, TruncationError, bits_for
from pepv_hc._ends.limbs import from_balls, widened, width_for
from pepv_hc._family.layout import layout_of
from pepv_hc._family.system import System
from pepv_hc._precision import working_precision


@dataclass(frozen=True, eq=False)
class Homotopy:
    """F is the ``target``, and G has the coefficients ``direction``."""

    target: ExactSystem
    direction: Complex
    _models: dict[int, Model] = field(default_factory=dict, init=False)

    @property
    def system(self) -> System:
        return self.target.system

    def model(self, digits: int | None = None) -> Model:
        """In s = log t, in double precision or with these digits."""
        if digits is None:
            none = np.zeros((len(self.direction), 0), np.int64)
            base, noise = self.target.coefficients, self.target.roundings * EPS
            return Model(layout_of(self.system), base, self.direction, base[:0], none, none, noise)
        if digits > self.target.known_digits:
            raise TruncationError(digits)
        if (width := width_for(digits)) not in self._models:
            with working_precision(bits_for(digits + 20)):
                limbs = from_balls(list(self.target.precise()), width)
            moving = widened(self.direction, width)
            self._models[width] = self.model()._replace(base_limbs=limbs, moving_limbs=moving)
        return self._models[width]._replace(noise=10.0**-digits)
