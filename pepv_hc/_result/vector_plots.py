"""The picture of the eigenvectors of a result."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from pepv_hc._arrays import Real
from pepv_hc._result.data import ResultData
from pepv_hc._result.plots import INVISIBLE, STABLE, axes_for, set_label
from pepv_hc._result.text import complex_text, counted, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# An axis has room for so many labels: of variables, and of pairs.
_MOST_NAMES, _MOST_PAIRS = 16, 24
_LABEL_DIGITS = 4
# Of the distance between two curves. A signed one has half of it on either side.
_AMPLITUDE = 0.9


def eigenvectors(result: ResultData, ax: Axes | None) -> Axes:
    ax = axes_for(ax)
    x, n = np.asarray(result.eigenvectors).T, len(result.eigenvectors)
    if not x.size:
        ax.set(title="No eigenvectors", xticks=[], yticks=[])
        return ax
    signed = bool(np.abs(x.imag).max() <= INVISIBLE * np.abs(x).max())
    entries, what = (x.real, "entries") if signed else (np.abs(x), "moduli")
    if n > _MOST_NAMES and len(x) <= _MOST_PAIRS:
        _draw_curves(ax, entries, signed)
        what += ", each scaled to its largest"
    else:
        _draw_map(ax, entries, signed)
    if n <= _MOST_NAMES:
        ax.set_xticks(range(1, n + 1), map(printable, result.variables), parse_math=False)
    else:
        ax.set_xlabel("index of the entry")
        ax.locator_params(axis="x", integer=True)
    rows = range(0, len(x), -(-len(x) // _MOST_PAIRS))
    labels = [complex_text(result.eigenvalues[k], _digits(result)) for k in rows]
    ax.set_yticks(rows, labels, fontsize="small")
    set_label(ax.yaxis, printable(result.eigenvalue_name))
    ax.set_title(f"{counted(len(x), 'eigenvector')}: {what}")
    return ax


def _digits(result: ResultData) -> int:
    """With more for eigenvalues that are close together and far from zero."""
    z = result.eigenvalues
    spread, size = np.abs(z - z[0]).max(), np.abs(z).max()
    return _LABEL_DIGITS + (int(np.log10(size / spread)) if size > spread > 1e-9 * size else 0)


def _draw_curves(ax: Axes, entries: Real, signed: bool) -> None:
    places = np.arange(1, entries.shape[1] + 1)
    for k, row in enumerate(entries):
        ax.axhline(k, color="0.8", linewidth=0.6)
        heights = row / (np.abs(row).max() or 1) * _AMPLITUDE / (1 + signed)
        ax.plot(places, k + heights, color=STABLE, linewidth=1.1)
    ax.margins(x=0)


def _draw_map(ax: Axes, entries: Real, signed: bool) -> None:
    (k, n), top = entries.shape, np.abs(entries).max() or 1
    style: dict[str, Any] = (
        {"cmap": "RdBu_r", "vmin": -top} if signed else {"cmap": "Blues", "vmin": 0}
    )
    extent = 0.5, n + 0.5, -0.5, k - 0.5
    image = ax.imshow(entries, vmax=top, origin="lower", aspect="auto", extent=extent, **style)
    ax.figure.colorbar(image, ax=ax)
