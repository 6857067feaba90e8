"""What the solvers ask of a contour."""

from abc import ABC, abstractmethod

from numpy.typing import ArrayLike

from pepv_hc._arrays import Bools, Complex, Real


class Contour(ABC):
    """A closed curve that does not cross itself, and the region inside it."""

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
