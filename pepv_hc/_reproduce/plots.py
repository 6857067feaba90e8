"""The paper's two kinds of plot, each on a Matplotlib Axes."""

from typing import Any

import numpy as np

from pepv_hc._arrays import Complex, Ints, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour


def eigenvalues(
    ax: Any, *, title: str, contour: Contour, exact: Complex, extracted: Complex, reach: float
) -> None:
    """Eigenvalues and extracted values, out to ``reach`` radii from the contour's centre."""
    center, radius = geometry.bounding_disc(contour)
    outline = np.append(geometry.polygon(contour), geometry.polygon(contour)[0])
    ax.plot(outline.real, outline.imag, color="C1", linewidth=1.2, label="contour")
    for values, style, label in (
        (exact, {"marker": ".", "color": "C0", "markersize": 5}, "eigenvalues"),
        (extracted, {"marker": "o", "color": "C3", "fillstyle": "none"}, "extracted by beyn"),
    ):
        ax.plot(values.real, values.imag, linestyle="none", label=label, **style)
    margin = (reach - 1) * radius
    ax.set(
        xlim=(outline.real.min() - margin, outline.real.max() + margin),
        ylim=(center.imag - np.ptp(outline.imag) / 2 - margin, outline.imag.max() + margin),
        aspect="equal",
        xlabel="Re z",
        ylabel="Im z",
        title=title,
    )
    ax.figure.legend(loc="outside lower center", ncols=3, frameon=False)


def convergence(ax: Any, *, nodes: Ints, residuals: Real, published: dict[int, Real]) -> None:
    """The least, median and largest residuals (nodes, 3), with the paper's for some nodes."""
    theirs = np.array(list(published.values()))
    for k, label in enumerate(("minimum", "median", "maximum")):
        ax.semilogy(nodes, residuals[:, k], color=f"C{k}", label=label)
        ax.semilogy(list(published), theirs[:, k], "o", color=f"C{k}", fillstyle="none")
    ax.plot([], [], "o", color="0.3", fillstyle="none", label="the paper's")
    ax.set(xlabel="nodes", ylabel="residual", title="Experiment 3: residuals of the 11 eigenpairs")
    ax.legend()
