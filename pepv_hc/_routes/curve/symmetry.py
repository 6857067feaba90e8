"""Real problems on contours that are symmetric about the real axis.

If the coefficients at conj(z) are the conjugates of those at z, and the random numbers of the curve
are real, then the sheets over conj(z) are the conjugates of those over z. So is every sum over the
sheets, and half of the contour gives all the samples. The test is made on the values at the nodes
themselves, which is all that the argument uses.
"""

import numpy as np

from pepv_hc._arrays import EPS, Complex, Ints
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._family.family import Family

# The error of a node, and of a function there, relative to its largest value.
_ROUNDING = 64 * EPS


def mirror_images(family: Family, z: Complex) -> Ints | None:
    """For nodes in order round a contour, the index of each one's conjugate; None without one."""
    if family.table.data.imag.any():
        return None
    images = (np.argmin(np.abs(z - z[0].conjugate())) - np.arange(len(z))) % len(z)
    values = np.column_stack([z - z.real.mean(), family.functions.values(z)])
    gaps = np.abs(values[images] - values.conj())
    return images if (gaps <= _ROUNDING * np.abs(values).max(axis=0)).all() else None


def real_crossing(family: Family, contour: Contour, nodes: int) -> float | None:
    """The parameter of a node on the real axis, if the problem and the nodes are symmetric."""
    images = mirror_images(family, geometry.point(contour, np.arange(nodes) / nodes))
    return None if images is None or images[0] % 2 else int(images[0]) / (2 * nodes)
