"""Pictures of a sweep. Matplotlib is imported only when one is drawn."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pepv_hc._arrays import EPS, Bools, Complex, Ints, Real
from pepv_hc._contours import geometry
from pepv_hc._result.plots import (
    INVISIBLE,
    STABLE,
    UNSTABLE,
    axes_for,
    draw_region,
    part_label,
    set_label,
    with_legend,
)
from pepv_hc._result.quantities import Quantity
from pepv_hc._result.stability import UNDECIDED, Stability, require_stability
from pepv_hc._result.text import counted, printable
from pepv_hc._sweep.data import ABSENT, SweepData
from pepv_hc._sweep.quantities import at_meetings, on_branches
from pepv_hc._sweep.text import branches_text, verdict
from pepv_hc._tracking.boxes import overlaps

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Later styles are drawn underneath. Only stability has dashes, which are read as "unstable".
_BY_REALITY: list[dict[str, Any]] = [
    {"label": "real", "color": STABLE, "linewidth": 1.6},
    {"label": "real {z}, complex x", "color": "#3aa88a", "linewidth": 1.0},
    {"label": "complex {z}", "color": "0.72", "linewidth": 0.7},
]
_BY_STABILITY: list[dict[str, Any]] = [
    {"label": "stable", "color": STABLE, "linewidth": 2.0},
    {"label": "unstable", "color": UNSTABLE, "linewidth": 1.2, "linestyle": "--"},
    {"label": UNDECIDED, "color": "0.3", "linewidth": 1.2, "linestyle": ":"},
]
_LAST, _HIDDEN = 2, -1
_MARKERS = {"fold": "o", "pitchfork": "^", "transcritical": "s", "other": "D"}
# Beyond this many markers, smaller ones keep them apart.
_CROWDED = 25
# Lines get thinner beyond this many branches of one style, down to a width that still prints.
_FEW_BRANCHES, _THINNEST = 10, 0.5
# Paths shorter than this share of the region are rounding error.
_STILL = 1e-9


class _Point(NamedTuple):
    """``position`` is counted in values. At a meeting the ``style`` is None."""

    position: float
    value: complex
    style: int | None


@dataclass(frozen=True)
class _Picture:
    """What is drawn along the branches: its ``values``, and an index of ``looks`` for each.

    Attributes
    ----------
    values, styles : (values, branches)
    meetings
        For each, the value on each of its branches.
    """

    sweep: SweepData
    values: Complex
    styles: Ints
    meetings: list[Complex]
    looks: list[dict[str, Any]]

    @classmethod
    def of(cls, sweep: SweepData, y: Quantity | None, stability: Stability | None) -> _Picture:
        if y is None:
            places = zip(sweep.meetings, sweep.meeting_branches, strict=True)
            values, meetings = sweep.branches, [np.full(len(b), z) for (_, z), b in places]
        else:
            values, meetings = on_branches(sweep, y), at_meetings(sweep, y)
        if stability is None:
            cases, looks = [sweep.real, _has_real_z(sweep), sweep.indices >= 0], _BY_REALITY
        else:
            require_stability(stability, sweep.branches, "sweep")
            cases = [stability.stable, stability.unstable > 0, stability.undecided]
            looks = _BY_STABILITY
        styles = np.where(np.isfinite(values), np.select(cases, [0, 1, _LAST], _HIDDEN), _HIDDEN)
        return cls(sweep, values, styles, meetings, looks)

    def pieces(self) -> Iterator[tuple[int, _Point, _Point]]:
        """Straight pieces of the branches, with their styles. A branch is drawn through its
        meetings, where it may begin, end or change its style. A lone point is a piece of no length.
        """
        sweep = self.sweep
        through: list[list[_Point]] = [[] for _ in self.values.T]
        for (value, _), branches, values in zip(
            sweep.meetings, sweep.meeting_branches, self.meetings, strict=True
        ):
            for position in _positions(sweep, value):
                for branch, height in zip(branches, values.tolist(), strict=True):
                    through[branch] += [_Point(position, height, None)] * bool(np.isfinite(height))
        for values, styles, meetings in zip(self.values.T, self.styles.T, through, strict=True):
            # A meeting stands in for a value that it falls on, whose pair is of neither side.
            taken = [round(m.position) for m in meetings if _is_whole(m.position)]
            points = map(_Point, range(len(sweep)), values.tolist(), styles.tolist())
            listed = [point for point in points if point.position not in taken] + meetings
            listed.sort(key=lambda point: point.position)
            joined = False
            for here, there in pairwise([*listed, _Point(np.nan, ABSENT, _HIDDEN)]):
                before, joined = joined, _HIDDEN not in (here.style, there.style)
                if joined:
                    yield from self._between(here, there)
                elif not before and here.style not in (None, _HIDDEN):
                    yield here.style, here, here

    def _between(self, here: _Point, there: _Point) -> Iterator[tuple[int, _Point, _Point]]:
        """Where the style changes with no meeting, as at a Hopf point, it does so halfway."""
        first = next((s for s in (here.style, there.style) if s is not None), _LAST)
        if there.style in (None, first):
            yield first, here, there
            return
        middle = _Point((here.position + there.position) / 2, (here.value + there.value) / 2, None)
        yield first, here, middle
        yield there.style, middle, there


def diagram(
    sweep: SweepData, ax: Axes | None, y: Quantity | None, stability: Stability | None
) -> Axes:
    picture, real_values = _Picture.of(sweep, y, stability), np.isrealobj(sweep.values)
    ax = axes_for(ax)

    def plane(positions: Real, values: Complex) -> Complex:
        steps = np.arange(len(sweep))
        across = np.interp(positions, steps, sweep.values) if real_values else positions
        return across + 1j * values.real

    _draw(picture, ax, plane)
    for place, result in enumerate(sweep.results):
        if not result.complete:
            first = all(earlier.complete for earlier in sweep.results[:place])
            style: dict[str, Any] = {"color": "C3", "linewidth": 0.8, "linestyle": ":", "zorder": 1}
            at = sweep.values[place] if real_values else place
            ax.axvline(at, label="incomplete" if first else None, **style)
    name = printable(sweep.parameter)
    ends = np.sort(sweep.values)[[0, -1]] if real_values else [0, len(sweep) - 1]
    ax.update_datalim(np.column_stack([ends, [0, 0]]), updatey=False)
    ax.autoscale_view()
    set_label(ax.xaxis, name if real_values else f"index of the value of {name}")
    label = y.label if y else sweep.results[0].eigenvalue_name
    set_label(ax.yaxis, part_label(label, picture.values[picture.styles != _HIDDEN]))
    return with_legend(ax)


def paths(sweep: SweepData, ax: Axes | None) -> Axes:
    ax = axes_for(ax)
    draw_region(ax, sweep.contour)
    _draw(_Picture.of(sweep, None, None), ax, lambda _, z: z)
    start = sweep.branches[0][sweep.indices[0] >= 0]
    if len(start):
        ax.plot(start.real, start.imag, "C1s", markersize=3.5, label="first value", zorder=2.5)
    z = np.append(sweep.branches[sweep.indices >= 0], [z for _, z in sweep.meetings])
    spans = np.array([np.ptp(z.real), np.ptp(z.imag)]) if len(z) else np.zeros(2)
    if spans.max() > _STILL * geometry.bounding_disc(sweep.contour)[1]:
        # The paths fill the picture; a region that is much larger would shrink them.
        margins = np.maximum(spans, spans.max() / 4) / 8
        ax.set_xlim(z.real.min() - margins[0], z.real.max() + margins[0])
        ax.set_ylim(z.imag.min() - margins[1], z.imag.max() + margins[1])
    name = printable(sweep.results[0].eigenvalue_name)
    set_label(ax.xaxis, f"Re {name}")
    set_label(ax.yaxis, f"Im {name}")
    return with_legend(ax)


def _draw(picture: _Picture, ax: Axes, plane: Any) -> None:
    """``plane`` maps positions and values to points of the picture."""
    sweep, pieces = picture.sweep, list(picture.pieces())
    styles = np.array([style for style, *_ in pieces], int)
    table = np.array([[end[:2] for end in ends] for _, *ends in pieces], complex).reshape(-1, 2, 2)
    ends = plane(table[..., 0].real, table[..., 1])
    name = printable(sweep.results[0].eigenvalue_name).replace("$", r"\$")
    for index, look in enumerate(picture.looks):
        if (styles == index).any():
            count = (picture.styles == index).sum(axis=1).max(initial=_FEW_BRANCHES)
            width = max(look["linewidth"] * (_FEW_BRANCHES / count) ** 0.5, _THINNEST)
            # A few dashed lines go on top, or one that runs along a solid line would be lost.
            on_top = "linestyle" in look and count == _FEW_BRANCHES
            own = {"label": look["label"].format(z=name), "linewidth": width}
            own["zorder"] = 2.4 if on_top else 2.3 - index / 10
            _draw_lines(ax, ends[styles == index], look | own)
    _draw_meetings(picture, ax, plane, {end[:2] for _, *ends in pieces for end in ends})
    if sweep.gaps:
        places = [round(next(_positions(sweep, value), 0.0)) for value, _ in sweep.gaps]
        values = [
            picture.values[place, np.argmax(sweep.branches[place] == z)]
            for place, (_, z) in zip(places, sweep.gaps, strict=True)
        ]
        points = plane(np.array(places, float), np.array(values))
        ax.plot(points.real, points.imag, "C3x", label="gap", zorder=3)
    meetings = counted(len(sweep.meetings), "meeting")
    ax.set_title(f"{branches_text(sweep)}, {meetings}: {verdict(sweep)}")


def _draw_lines(ax: Axes, ends: Complex, style: dict[str, Any]) -> None:
    """One line through the pieces (k, 2), each once: two dashed lines would fill each other in."""
    curve: list[complex] = []
    dots = []
    for start, end in ends[_distinct(ends)].tolist():
        if start == end:
            dots.append(len(curve) + 1)
        if start == end or not curve or curve[-1] != start:
            curve += [ABSENT, start]
        curve.append(end)
    markers: dict[str, Any] = {"marker": ".", "markevery": dots} if dots else {}
    ax.plot(np.real(curve), np.imag(curve), **style, **markers)


def _draw_meetings(picture: _Picture, ax: Axes, plane: Any, drawn: set[Any]) -> None:
    """Those that a piece ends in. One of unknown height, from an old file, is on the lower edge."""
    sweep = picture.sweep
    places: dict[str, list[tuple[float, complex]]] = {kind: [] for kind in _MARKERS}
    unknown: dict[str, list[float]] = {kind: [] for kind in _MARKERS}
    for (value, _), kind, values in zip(
        sweep.meetings, sweep.meeting_kinds, picture.meetings, strict=True
    ):
        ends = ((p, height) for p in _positions(sweep, value) for height in values.tolist())
        places[kind] += [end for end in ends if end in drawn]
        if np.isnan(values).all():
            unknown[kind] += _positions(sweep, value)
    marks = {kind: plane(*map(np.array, zip(*p, strict=True))) for kind, p in places.items() if p}
    marks = {kind: points[_distinct(points[:, None])] for kind, points in marks.items()}
    size = 6 if sum(map(len, marks.values())) <= _CROWDED else 3.5
    style: dict[str, Any] = {"markersize": size, "mew": size / 6, "mfc": "w", "zorder": 3}
    for kind, points in marks.items():
        ax.plot(points.real, points.imag, f"k{_MARKERS[kind]}", label=kind, **style)
    edge: dict[str, Any] = style | {"transform": ax.get_xaxis_transform(), "clip_on": False}
    for kind, positions in unknown.items():
        if positions:
            points = plane(np.array(positions), np.zeros(len(positions)))
            label = f"{kind}, height unknown"
            ax.plot(points.real, points.imag, f"k{_MARKERS[kind]}", label=label, **edge)


def _distinct(points: Complex) -> Bools:
    """Which rows of points of the picture do not cover an earlier row, as mirror images do."""
    parts = np.hstack([points.real, points.imag])
    spans = np.repeat([np.ptp(points.real), np.ptp(points.imag)], points.shape[1])
    radii = INVISIBLE * spans + EPS**0.75 * np.abs(parts)
    first, second = overlaps(parts + 0j, radii, parts + 0j, radii)
    return ~np.isin(np.arange(len(points)), second[first < second])


def _has_real_z(sweep: SweepData) -> Bools:
    """Only a picture may call z real by its size."""
    center, radius = geometry.bounding_disc(sweep.contour)
    z = sweep.branches
    on_axis = np.abs(z.imag) <= EPS**0.5 * np.fmin(np.abs(z) + EPS**0.5 * abs(center), radius)
    return on_axis | (np.abs(z) <= 100 * EPS * radius)


def _is_whole(position: float) -> bool:
    return abs(position - round(position)) <= INVISIBLE


def _positions(sweep: SweepData, value: complex) -> Iterator[float]:
    """Each place where the values pass through this one, counted in values."""
    with np.errstate(all="ignore"):
        shares = (value - sweep.values[:-1]) / np.diff(sweep.values)
    between = (np.abs(shares.imag) <= EPS**0.5) & (shares.real >= 0) & (shares.real <= 1)
    return iter(np.unique(np.flatnonzero(between) + shares[between].real).tolist())
