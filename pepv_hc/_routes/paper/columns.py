"""What each way of computing U(z) returns, and the checks that they share."""

from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import Complex, Real
from pepv_hc._errors import OutsideMethodError, TooLargeError

# A sample this much larger than most leaves the others too few digits to count.
_ON_A_POLE = 1e9
# 4 GiB of samples.
_MOST_SAMPLES = 2**28


@dataclass(frozen=True)
class Columns:
    """The fields of `Traces` of the same names."""

    values: Complex
    sizes: Real
    scales: Real
    paths: int
    warnings: tuple[str, ...] = ()


def require_memory(nodes: int, n: int, probes: int) -> None:
    if nodes * n * probes > _MOST_SAMPLES:
        raise TooLargeError(
            f"U(z) would take {nodes * n * probes / 2**26:.0f} GiB at {nodes} nodes; give fewer "
            "nodes or fewer probes, or use solve."
        )


def require_no_pole(sizes: Real, z: Complex) -> None:
    """Refuse samples of which one was taken at a pole."""
    sizes = np.where(np.isfinite(sizes), sizes, np.inf)
    hit = (np.isinf(sizes) | (sizes > _ON_A_POLE * np.median(sizes, axis=0))).any(axis=1)
    if hit.any():
        raise OutsideMethodError(
            f"U(z) has a pole on the contour, or nearly so, at the node {z[hit.argmax()]:.6g}; "
            "move the contour a little, or use solve, which allows eigenvalues on it."
        )
