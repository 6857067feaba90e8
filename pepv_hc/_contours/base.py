"""What the solvers ask of a contour."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from pepv_hc._arrays import Bools, Complex, Real

# Enough to look smooth in a picture, and a multiple of 16 so that a rectangle keeps its corners.
_POLYGON_VERTICES = 512


class Contour(ABC):
    """A closed curve that does not cross itself, and the region inside it.

    The common type of `Circle`, `Ellipse`, `Rectangle` and `Curve`, and of `Interval`, which stands
    for a thin contour round it. For a shape of your own, use `Curve`; subclassing is not supported.
    """

    @abstractmethod
    def contains(self, z: ArrayLike) -> Bools:
        """Whether each point is strictly inside."""

    @abstractmethod
    def _distance(self, z: ArrayLike) -> Real:
        """From each point to the curve, to rounding error even when that is tiny."""

    @abstractmethod
    def _disc(self) -> tuple[complex, float]:
        """The centre and radius of a tight disc that holds the region."""

    @abstractmethod
    def _point(self, t: Real) -> Complex:
        """The curve, anticlockwise, with period one in t."""

    @abstractmethod
    def _weights(self, nodes: int) -> Complex:
        """Weights for (1 / 2πi) ∮ f dz at t = k / nodes, for a power of two from 16 up.

        These nodes are nested, so `solve` keeps its samples when it doubles them.
        """

    @abstractmethod
    def _quadrature(self, nodes: int) -> tuple[Complex, Complex]:
        """Points, in order, and weights for (1 / 2πi) ∮ f dz, for any number of nodes."""

    def _reaches(self, z: ArrayLike, margin: float | Real) -> Bools:
        """Whether each point is inside, or within its margin of the curve."""
        return self.contains(z) | (self._distance(z) <= margin)

    def _holds(self, z: ArrayLike, errors: float | Real) -> Bools:
        """Whether each computed point is inside. Only a region with no width needs the errors."""
        return self.contains(z)

    def _polygon(self) -> Complex:
        """Points of the curve in order, corners included, for drawing."""
        return self._point(np.arange(_POLYGON_VERTICES) / _POLYGON_VERTICES)
