"""Pictures of a result. Matplotlib is imported only when one is drawn."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from pepv_hc._arrays import EPS, Bools, Complex, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._contours.interval import Interval
from pepv_hc._errors import InputError
from pepv_hc._result.data import ResultData
from pepv_hc._result.extras import require
from pepv_hc._result.quantities import Quantity
from pepv_hc._result.stability import UNDECIDED, Stability, require_stability, verdicts
from pepv_hc._result.text import boundary_text, counted, printable, verdict

if TYPE_CHECKING:
    from matplotlib.axes import Axes


# Eigenvalues further than this many radii from the centre would shrink the contour to a dot.
_VIEW_RADII = 3
# A region more elongated than this is stretched to fill the picture.
MOST_ELONGATED = 5
# Eigenvalues closer than this, relative to the region, are one eigenvalue with several pairs.
_COINCIDENT = 1e-7
# Past this many markers, smaller ones keep them apart.
_CROWDED = 100
# More labels than this would print over each other.
_MOST_LABELS = 15
# No picture shows this share of its range.
INVISIBLE = 1e-5
# They differ in lightness too, for print and for colour-blind readers.
STABLE, UNSTABLE = "#08458a", "#e0701a"


def eigenvalues(
    result: ResultData, ax: Axes | None, y: Quantity | None, stability: Stability | None
) -> Axes:
    if stability is not None:
        require_stability(stability, result.eigenvalues, "result")
    z, name = np.asarray(result.eigenvalues), printable(result.eigenvalue_name)
    on_interval = isinstance(result.contour, Interval)
    if y is not None:
        values = y.at(result.eigenvectors, z, result.parameters)
        ax = _spectrum(result, axes_for(ax), values.real, stability)
        set_label(ax.yaxis, part_label(y.label, values))
    elif on_interval:
        ax = _spectrum(result, axes_for(ax), np.arange(len(z), dtype=float), stability)
        ax.set(ylabel="index of the pair", ylim=(-0.7, max(len(z), 1) - 0.3))
        ax.locator_params(axis="y", integer=True, min_n_ticks=1)
    else:
        ax = _plane(result, axes_for(ax), stability)
        set_label(ax.yaxis, f"Im {name}")
    is_plane = y is None and not on_interval
    label = name if on_interval else f"Re {name}" if is_plane else part_label(name, z)
    set_label(ax.xaxis, label)
    ax.set_title(f"{counted(int(np.sum(result.inside)), 'eigenpair')}: {verdict(result)}")
    return with_legend(ax)


def set_label(axis: Any, text: str) -> None:
    """A name is not read as TeX, but a label that the user puts in its place can be."""
    axis.set_label_text(text, **({"parse_math": False} if "$" in text else {}))


def part_label(name: str, values: Complex) -> str:
    """For an axis that shows the real parts of these values."""
    values = values[np.isfinite(values)]
    real = np.abs(values.imag).max(initial=0) <= INVISIBLE * np.abs(values).max(initial=0)
    return printable(name if real else f"Re {name}" if name.isidentifier() else f"Re({name})")


def _plane(result: ResultData, ax: Axes, stability: Stability | None) -> Axes:
    z = np.asarray(result.eigenvalues)
    visible, sizes, elongation = np.isfinite(z), np.abs(z), 1.0
    for k, region in enumerate(result.subdivision):
        label = "subdivision" if k == 0 else None
        _draw_contour(ax, region, color="0.65", linewidth=0.7, label=label)
    if result.contour is not None:
        elongation = draw_region(ax, result.contour)
        center, radius = geometry.bounding_disc(result.contour)
        sizes = np.full(len(z), radius)
        visible &= np.abs(z - center) <= _VIEW_RADII * radius
    _draw_pairs(result, ax, z, visible, stability)
    radii = _COINCIDENT * sizes[visible]
    _draw_counts(ax, list(_repeated(z[visible], result.multiplicities[visible], radii)))
    if elongation <= MOST_ELONGATED:
        ax.set_aspect("equal", adjustable="datalim")
    return ax


def _spectrum(result: ResultData, ax: Axes, heights: Real, stability: Stability | None) -> Axes:
    """Each pair at its height over Re z, with a line of the spectrum along the lower edge."""
    z = np.real(result.eigenvalues)
    points = z + 1j * np.nan_to_num(heights)
    visible = np.isfinite(z) & np.isfinite(heights)
    _draw_pairs(result, ax, points, visible, stability)
    multiple = visible & (result.multiplicities > 1)
    _draw_counts(ax, list(zip(points[multiple], result.multiplicities[multiple], strict=True)))
    ax.vlines(z, 0, 0.04, transform=ax.get_xaxis_transform(), color="0.15", linewidth=0.8)
    if isinstance(region := result.contour, Interval):
        for end, label in (region.a, "interval"), (region.b, None):
            ax.axvline(end, color="0.5", linewidth=0.8, linestyle=":", label=label)
    return ax


def _draw_pairs(
    result: ResultData, ax: Axes, points: Complex, visible: Bools, stability: Stability | None
) -> None:
    """Each pair has the first style that applies to it."""
    hollow = {"marker": "o", "fillstyle": "none"}
    hidden = np.count_nonzero(~visible & ~result.inside)
    outside = f"outside ({hidden} out of view)" if hidden else "outside"
    groups: list[tuple[Any, str, dict[str, Any]]] = [
        (~result.inside & ~result.on_contour, outside, {"marker": "x", "color": "C3"})
    ]
    if stability is None:
        others = "complex" if result.real.any() else "eigenvalues"
        groups += [
            (result.on_contour, boundary_text(result.contour), {"marker": "D", "color": "C1"}),
            (result.real, "real", {"marker": "o", "color": STABLE, "zorder": 2.2}),
            (True, others, hollow | {"color": "C0"}),
        ]
    else:
        words = verdicts(stability)
        groups += [
            (words == "stable", "stable", {"marker": "o", "color": STABLE, "zorder": 2.2}),
            (words == "unstable", "unstable", hollow | {"color": UNSTABLE, "zorder": 2.1}),
            (words == UNDECIDED, UNDECIDED, hollow | {"marker": "s", "color": "k"}),
            *((words == word, word, {"marker": ".", "color": "0.6"}) for word in np.unique(words)),
        ]
    left, size = np.ones(len(points), bool), 5.5 if len(points) < _CROWDED else 3
    for chosen, label, style in groups:
        if (chosen := left & chosen).any():
            shown, left = points[chosen & visible], left & ~chosen
            ax.plot(shown.real, shown.imag, linestyle="none", markersize=size, label=label, **style)


def _draw_counts(ax: Axes, counts: list[tuple[complex, int]]) -> None:
    if len(counts) > _MOST_LABELS:
        points = np.array([point for point, _ in counts])
        ax.plot(points.real, points.imag, "k+", markersize=8, mew=0.6, label="more than one")
        return
    for point, count in counts:
        place = point.real, point.imag
        ax.annotate(f"×{count}", place, xytext=(4, 4), textcoords="offset points", fontsize="small")


def singular_values(result: ResultData, ax: Axes | None) -> Axes:
    ax = axes_for(ax)
    values = np.asarray(result.singular_values)
    index = np.arange(1, len(values) + 1)
    kept = index <= result.rank
    _draw_sizes(ax, index, values, (kept, "C0o", "kept"), (~kept, "C7.", "dropped"))
    if len(values):
        ax.axvline(result.rank + 0.5, color="0.4", linestyle="--", linewidth=0.8)
        ax.set_title(f"Rank {result.rank} of {len(values)}")
    else:
        cause = (
            "the full route forms no pencil" if result.route == "full" else "no pencil was formed"
        )
        ax.set_title(f"No singular values: {cause}")
        ax.set(xticks=[], yticks=[])
        ax.minorticks_off()
    ax.set(xlabel="index", ylabel="singular value / size of the integrand")
    return with_legend(ax)


def residuals(result: ResultData, ax: Axes | None) -> Axes:
    ax = axes_for(ax)
    inside = np.tile(np.asarray(result.inside, bool), 2)
    first = np.arange(len(inside)) < len(result)
    _draw_sizes(
        ax,
        np.tile(np.arange(len(result)), 2),
        np.concatenate([result.residuals, result.backward_errors]),
        (first & inside, "C0o", "residual"),
        (first & ~inside, "C3x", "residual (outside)"),
        (~first, "C1+", "backward error"),
    )
    if len(result):
        ax.axhline(EPS, color="0.4", linestyle=":", linewidth=0.8, label="machine precision")
    ax.set(xlabel="eigenpair", ylabel="error", title="Residuals" if result else "No eigenpairs")
    return with_legend(ax)


def axes_for(ax: Axes | None) -> Axes:
    if ax is None:
        return require("matplotlib.pyplot", "matplotlib").subplots(layout="constrained")[1]
    if not isinstance(ax, require("matplotlib.axes", "matplotlib").Axes):
        raise InputError(f"ax must be a Matplotlib Axes or None, not a {type(ax).__name__}")
    return ax


def with_legend(ax: Axes) -> Axes:
    if ax.get_legend_handles_labels()[0]:
        # Under the axis label, where it hides nothing; an outer layout may leave no room there.
        has_room = ax.figure.get_layout_engine() is not None
        below = {
            "loc": "upper center",
            "bbox_to_anchor": (0.5, -0.13),
            "ncols": 4,
            "frameon": False,
        }
        ax.legend(fontsize="small", **(below if has_room else {"loc": "best"}))
    return ax


def draw_region(ax: Axes, region: Contour) -> float:
    """Draw it, and return how elongated it is. An interval wants no stretching, so it has 1."""
    style: dict[str, Any] = {"color": "0.15", "linewidth": 1.3}
    if isinstance(region, Interval):
        ax.plot([region.a, region.b], [0, 0], "|-", markersize=12, label="interval", **style)
        return 1.0
    outline = _draw_contour(ax, region, label="contour", **style)
    sides = np.ptp(outline.real), np.ptp(outline.imag)
    return float(max(sides) / min(sides))


def _draw_contour(ax: Axes, contour: Contour, **style: Any) -> Complex:
    points = geometry.polygon(contour)
    points = np.append(points, points[0])
    ax.plot(points.real, points.imag, **style)
    return points


def _draw_sizes(ax: Axes, x: Any, sizes: Real, *groups: tuple[Bools, str, str]) -> None:
    """On a logarithmic axis, where zeros and infinities get markers at the two ends."""
    drawn = np.isfinite(sizes) & (sizes > 0)
    low, high = sizes[drawn].min(initial=EPS) / 10, sizes[drawn].max(initial=EPS) * 10
    for chosen, style, label in groups:
        if (chosen & drawn).any():
            ax.plot(x[chosen & drawn], sizes[chosen & drawn], style, markersize=5, label=label)
    for chosen, level, style, label in (
        (sizes == 0, low, "kv", "exactly zero"),
        (~np.isfinite(sizes), high, "k^", "not finite"),
    ):
        if chosen.any():
            ax.plot(x[chosen], np.full(chosen.sum(), level), style, markersize=4, label=label)
    ax.set_yscale("log")
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)


def _repeated(z: Complex, multiplicities: Any, radii: Real) -> Iterator[tuple[complex, int]]:
    """Each eigenvalue that counts more than once, and how often."""
    from scipy.spatial import KDTree  # Slow to import, and only this plot needs it.

    plane = np.column_stack([z.real, z.imag])
    for k, group in enumerate(KDTree(plane).query_ball_point(plane, radii)):
        if k == min(group) and (count := int(multiplicities[group].sum())) > 1:
            yield z[k], count
