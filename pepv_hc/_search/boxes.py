"""Boxes that cover a region, and their subdivision."""

from dataclasses import dataclass

import numpy as np

from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour


@dataclass(frozen=True)
class Box:
    low: complex
    high: complex

    @staticmethod
    def spanned_by(region: Contour, *, covering: bool) -> "Box":
        """By points of the contour. A ``covering`` box also holds what bulges between them."""
        points = geometry.point(region, np.arange(1025) / 1024)
        margin = np.abs(np.diff(points)).max() * (1 + 1j) if covering else 0
        low = complex(points.real.min(), points.imag.min())
        return Box(low - margin, complex(points.real.max(), points.imag.max()) + margin)

    @property
    def center(self) -> complex:
        return (self.low + self.high) / 2

    @property
    def radius(self) -> float:
        return abs(self.high - self.low) / 2

    def split(self, rng: np.random.Generator) -> list["Box"]:
        """Four boxes, as nearly square as can be, cut a little off centre."""
        size = self.high - self.low
        across = 4 if size.real > 2 * size.imag else 1 if size.imag > 2 * size.real else 2

        def cuts(parts: int) -> list[float]:
            inner = (np.arange(1, parts) + rng.uniform(-0.1, 0.1, parts - 1)) / parts
            return [0.0, *inner.tolist(), 1.0]

        xs, ys = cuts(across), cuts(4 // across)
        corners = [[self.low + complex(x * size.real, y * size.imag) for y in ys] for x in xs]
        return [
            Box(corners[i][j], corners[i + 1][j + 1])
            for i in range(len(xs) - 1)
            for j in range(len(ys) - 1)
        ]
