"""Pictures of a sweep. Matplotlib is imported only when one is drawn."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from pepv_hc._arrays import EPS, Complex, Ints, Real
from pepv_hc._contours import geometry
from pepv_hc._result.plots import axes_for, draw_region, with_legend
from pepv_hc._result.text import counted, printable
from pepv_hc._sweep.data import SweepData
from pepv_hc._sweep.text import branches_text, verdict

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# From the real pairs to the complex ones. Later kinds are drawn underneath.
_STYLES: list[dict[str, Any]] = [
    {"label": "real", "color": "C0", "linewidth": 1.6, "zorder": 2.3},
    {"label": "real {z}, complex x", "color": "C1", "linewidth": 1.0, "zorder": 2.2},
    {"label": "complex {z}", "color": "0.5", "linewidth": 0.8, "linestyle": "--", "zorder": 2.1},
]
_MEETING: dict[str, Any] = {"label": "meeting", "marker": "o", "color": "k", "fillstyle": "none"}
_GAP: dict[str, Any] = {"label": "gap", "marker": "x", "color": "C3"}
_ABSENT = -1
# Beyond this many meetings, smaller markers keep them apart.
_CROWDED = 25
# Paths shorter than this share of the region are rounding error.
_STILL = 1e-9


def diagram(sweep: SweepData, ax: Axes | None) -> Axes:
    ax = axes_for(ax)
    real_values = np.isrealobj(sweep.values)

    def plane(positions: Real, z: Complex) -> Complex:
        steps = np.arange(len(sweep))
        return (
            np.interp(positions, steps, sweep.values) if real_values else positions
        ) + 1j * z.real

    _draw(sweep, ax, plane)
    for place, result in enumerate(sweep.results):
        if not result.complete:
            first = all(earlier.complete for earlier in sweep.results[:place])
            style: dict[str, Any] = {"color": "C3", "linewidth": 0.8, "linestyle": ":", "zorder": 1}
            at = sweep.values[place] if real_values else place
            ax.axvline(at, label="incomplete" if first else None, **style)
    name, z = printable(sweep.parameter), printable(sweep.results[0].eigenvalue_name)
    ends = np.sort(sweep.values)[[0, -1]] if real_values else [0, len(sweep) - 1]
    ax.update_datalim(np.column_stack([ends, [0, 0]]), updatey=False)
    ax.autoscale_view()
    all_real = (_kinds(sweep) < len(_STYLES) - 1).all()
    ax.set_xlabel(name if real_values else f"index of the value of {name}", parse_math=False)
    ax.set_ylabel(z if all_real else f"Re {z}", parse_math=False)
    return with_legend(ax)


def paths(sweep: SweepData, ax: Axes | None) -> Axes:
    ax = axes_for(ax)
    draw_region(ax, sweep.contour)
    _draw(sweep, ax, lambda _, z: z)
    start = sweep.branches[0][sweep.indices[0] >= 0]
    if len(start):
        ax.plot(start.real, start.imag, "C2s", markersize=3.5, label="first value", zorder=2.5)
    z = np.append(sweep.branches[sweep.indices >= 0], [z for _, z in sweep.meetings])
    spans = np.array([np.ptp(z.real), np.ptp(z.imag)]) if len(z) else np.zeros(2)
    if spans.max() > _STILL * geometry.bounding_disc(sweep.contour)[1]:
        # The paths fill the picture; a region that is much larger would shrink them.
        margins = np.maximum(spans, spans.max() / 4) / 8
        ax.set_xlim(z.real.min() - margins[0], z.real.max() + margins[0])
        ax.set_ylim(z.imag.min() - margins[1], z.imag.max() + margins[1])
    name = printable(sweep.results[0].eigenvalue_name)
    ax.set_xlabel(f"Re {name}", parse_math=False)
    ax.set_ylabel(f"Im {name}", parse_math=False)
    return with_legend(ax)


def _draw(sweep: SweepData, ax: Axes, plane: Any) -> None:
    """``plane`` maps positions, counted in values, and z to points of the picture."""
    curves: list[list[tuple[float, complex]]] = [[] for _ in _STYLES]
    lone: list[list[int]] = [[] for _ in _STYLES]
    for kind, start, end in _pieces(sweep):
        curve = curves[kind]
        if start == end:
            lone[kind].append(len(curve) + 1)
        if start == end or not curve or curve[-1] != start:
            curve += [(np.nan, complex(np.nan, np.nan)), start]
        curve.append(end)
    name = printable(sweep.results[0].eigenvalue_name).replace("$", r"\$")
    for curve, dots, style in zip(curves, lone, _STYLES, strict=True):
        if curve:
            points = plane(*map(np.array, zip(*curve, strict=True)))
            markers = {"marker": ".", "markevery": dots} if dots else {}
            options: dict[str, Any] = style | markers | {"label": style["label"].format(z=name)}
            ax.plot(points.real, points.imag, **options)
    size = 6 if len(sweep.meetings) <= _CROWDED else 3.5
    for marked, style in (sweep.meetings, _MEETING), (sweep.gaps, _GAP):
        if marked:
            positions = np.array([next(_positions(sweep, value), 0.0) for value, _ in marked])
            points = plane(positions, np.array([z for _, z in marked]))
            ax.plot(points.real, points.imag, linestyle="none", markersize=size, zorder=3, **style)
    meetings = counted(len(sweep.meetings), "meeting")
    ax.set_title(f"{branches_text(sweep)}, {meetings}: {verdict(sweep)}")


def _kinds(sweep: SweepData) -> Ints:
    """(values, branches): an index of `_STYLES`. Only a picture may call z real by its size."""
    center, radius = geometry.bounding_disc(sweep.contour)
    z = sweep.branches
    on_axis = np.abs(z.imag) <= EPS**0.5 * np.fmin(np.abs(z) + EPS**0.5 * abs(center), radius)
    on_axis |= np.abs(z) <= 100 * EPS * radius
    return np.select([sweep.indices < 0, sweep.real, on_axis], [_ABSENT, 0, 1], 2)


def _positions(sweep: SweepData, value: complex) -> Iterator[float]:
    """Each place where the values pass through this one, counted in values."""
    with np.errstate(all="ignore"):
        shares = (value - sweep.values[:-1]) / np.diff(sweep.values)
    between = (np.abs(shares.imag) <= EPS**0.5) & (shares.real >= 0) & (shares.real <= 1)
    return iter(np.unique(np.flatnonzero(between) + shares[between].real).tolist())


def _pieces(sweep: SweepData) -> Iterator[tuple[int, tuple[float, complex], tuple[float, complex]]]:
    """Straight pieces of the branches, with their kinds. A branch is drawn through its meetings,
    where it may begin, end or change its kind. A point that stands alone is a piece of no length.
    """
    through: dict[int, list[tuple[float, complex, None]]] = {}
    for (value, z), branches in zip(sweep.meetings, sweep.meeting_branches, strict=True):
        for branch in branches:
            through.setdefault(branch, []).extend((p, z, None) for p in _positions(sweep, value))
    for branch, (z, kinds) in enumerate(zip(sweep.branches.T, _kinds(sweep).T, strict=True)):
        points: list[Any] = list(zip(range(len(z)), z.tolist(), kinds.tolist(), strict=True))
        points = sorted(points + through.get(branch, []), key=lambda point: point[0])
        drawn = False
        for here, there in zip(points, [*points[1:], (np.nan, np.nan, _ABSENT)], strict=True):
            known = [kind for kind in (here[2], there[2]) if kind is not None]
            joined = _ABSENT not in known
            if joined:
                yield max(known, default=len(_STYLES) - 1), here[:2], there[:2]
            elif not drawn and here[2] not in (None, _ABSENT):
                yield here[2], here[:2], here[:2]
            drawn = joined
