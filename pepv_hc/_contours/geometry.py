"""What the rest of the package may ask of a contour. `Contour` documents each operation.

They are functions here, and not public methods, so that they are no promise to users.
"""

from numpy.typing import ArrayLike

from pepv_hc._arrays import Bools, Complex, Real
from pepv_hc._contours.base import Contour

# A place between two nodes. Not the middle, where a periodic function may agree with its chord.
BETWEEN = 0.382


def point(contour: Contour, t: Real) -> Complex:
    return contour._point(t)


def bounding_disc(contour: Contour) -> tuple[complex, float]:
    return contour._disc()


def distance(contour: Contour, z: ArrayLike) -> Real:
    return contour._distance(z)


def reaches(contour: Contour, z: ArrayLike, margin: float | Real) -> Bools:
    return contour._reaches(z, margin)


def holds(contour: Contour, z: ArrayLike, errors: float | Real) -> Bools:
    return contour._holds(z, errors)


def weights(contour: Contour, nodes: int) -> Complex:
    return contour._weights(nodes)


def quadrature(contour: Contour, nodes: int) -> tuple[Complex, Complex]:
    return contour._quadrature(nodes)


def polygon(contour: Contour) -> Complex:
    return contour._polygon()
