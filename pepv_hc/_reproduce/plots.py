"""The paper's two kinds of plot, each on a Matplotlib Axes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pepv_hc._arrays import Complex
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour

# Inches: the width of a figure, and the height that its title, labels and legend take.
_WIDTH, _MARGINS = 6.4, 1.3


def eigenvalues(
    ax: Any,
    *,
    title: str,
    contour: Contour,
    exact: Complex,
    extracted: Complex,
    corners: tuple[complex, complex],
) -> None:
    """Eigenvalues and extracted values, between a lower left and an upper right corner."""
    outline = np.append(geometry.polygon(contour), geometry.polygon(contour)[0])
    ax.plot(outline.real, outline.imag, color="C1", linewidth=1.2, label="contour")
    for values, style, label in (
        (exact, {"marker": ".", "color": "C0", "markersize": 5}, "eigenvalues"),
        (extracted, {"marker": "o", "color": "C3", "fillstyle": "none"}, "extracted by beyn"),
    ):
        ax.plot(values.real, values.imag, linestyle="none", label=label, **style)
    low, high = corners
    ax.set(
        xlim=(low.real, high.real),
        ylim=(low.imag, high.imag),
        aspect="equal",
        xlabel="Re z",
        ylabel="Im z",
        title=title,
    )
    shape = (high - low).imag / (high - low).real
    ax.figure.set_size_inches(_WIDTH, min(shape, 2 / 3) * _WIDTH + _MARGINS)
    ax.figure.legend(loc="outside lower center", ncols=3, frameon=False)


def convergence(
    ax: Any, *, title: str, ours: Mapping[int, ArrayLike], published: Mapping[int, ArrayLike]
) -> None:
    """The least, median and largest residual for each number of points."""
    for k, label in enumerate(("minimum", "median", "maximum")):
        for table, style in ((ours, {"label": label}), (published, {"linestyle": ":"})):
            residuals = np.array(list(table.values()))[:, k]
            ax.semilogy(list(table), residuals, color=f"C{k}", **style)
    ax.plot([], [], ":", color="0.3", label="the paper's")
    ax.set(xlabel="discretization points, N + 1", ylabel="residual", title=title)
    ax.legend()
