"""A result as a summary and a table, for the terminal and for notebooks."""

import html
from collections.abc import Sequence

import numpy as np

from pepv_hc._arrays import EPS
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._contours.interval import Interval
from pepv_hc._encoding import for_console
from pepv_hc._result.data import ResultData

# An elided table keeps this many rows at each end.
_END_ROWS = 10
_DIGITS = 12
# A small contour far from the origin gets more digits, so that this many tell its points apart.
_LOCAL_DIGITS = 8
# Relative to the region, an eigenvalue this small may be a rounded zero. It gets two digits.
_NEAR_ZERO = 100 * EPS
# Python refuses to write much longer integers in decimal.
_DECIMAL_BITS = 2000

Table = list[list[str]]
_Disc = tuple[complex, float]


def printable(text: str) -> str:
    """With escapes for what the console cannot encode, or would take as a command."""
    escaped = (c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
    return for_console("".join(escaped))


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + ("" if count == 1 else "s")


def complex_text(z: complex, digits: int = _DIGITS) -> str:
    """Both parts to the same decimal place, so that rounding noise in the smaller is not shown."""
    if z == 0 or not np.isfinite(z):
        return f"{z:g}" if z else "0"
    places = digits - 1 - int(np.floor(np.log10(max(abs(z.real), abs(z.imag)))))
    real, imaginary = (round(float(part), places) + 0.0 for part in (z.real, z.imag))
    if not imaginary:
        return f"{real:.{digits}g}"
    return f"{real:.{digits}g} {'-' if imaginary < 0 else '+'} {abs(imaginary):.{digits}g}j"


def aligned(table: Table) -> list[str]:
    """The rows of a table as lines, with a column of space for the sign of each number."""
    table = [[printable(cell) for cell in row] for row in table]
    table = [[cell if cell.startswith("-") else f" {cell}" for cell in row] for row in table]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return [" ".join(map(str.ljust, row, widths)).rstrip() for row in table]


def shown_rows(count: int, elide: bool) -> Sequence[int | None]:
    """The indices of the rows to show, with None for the gap."""
    if elide and count > 2 * _END_ROWS + 1:
        return [*range(_END_ROWS), None, *range(count - _END_ROWS, count)]
    return range(count)


def seed_text(seed: int) -> str:
    return str(seed) if seed.bit_length() < _DECIMAL_BITS else hex(seed)


def region_text(region: Contour) -> str:
    return f"{'in' if isinstance(region, Interval) else 'inside'} {region!r}"


def boundary_text(region: Contour | None) -> str:
    return "at an end" if isinstance(region, Interval) else "on the contour"


def headline(result: ResultData) -> str:
    inside = np.asarray(result.inside, bool)
    line = counted(int(inside.sum()), "eigenpair")
    if (total := int(np.sum(result.multiplicities, where=inside))) != inside.sum():
        line += f" ({total} with multiplicity)"
    if result.contour is not None:
        line += f" {region_text(result.contour)}"
    if not inside.all():
        line += f", and {np.count_nonzero(~inside)} outside"
    return line


def verdict(result: ResultData) -> str:
    return "complete" if result.complete else "not known to be complete"


def as_text(result: ResultData, *, elide: bool) -> str:
    lines = [f"{headline(result)}: {verdict(result)}"]
    lines += [f"  {label + ':':<10}{printable(fact)}" for label, fact in _facts(result)]
    if len(result):
        table = _table(result, elide)
        lines += ["", *aligned(table)]
        if len(table) <= len(result):
            lines.append(f"print() shows all {len(result)} rows.")
    return "\n".join(lines)


def as_html(result: ResultData) -> str:
    def escaped(text: str) -> str:
        # Notebooks read text between dollar signs as TeX, unless a tag comes between them.
        return html.escape(printable(text)).replace("$", "<span>$</span>")

    def row(cells: list[str], tag: str) -> str:
        inner = (f'<{tag} style="text-align: left">{escaped(cell)}</{tag}>' for cell in cells)
        return f"<tr>{''.join(inner)}</tr>"

    facts = (f"<li><b>{label}:</b> {escaped(fact)}</li>" for label, fact in _facts(result))
    parts = [f"<p>{escaped(headline(result))}: <b>{verdict(result)}</b></p>"]
    parts.append(f"<ul>{''.join(facts)}</ul>")
    if len(result):
        header, *body = _table(result, elide=True)
        parts.append(f"<table><thead>{row(header, 'th')}</thead><tbody>")
        parts += [*(row(cells, "td") for cells in body), "</tbody></table>"]
    return "\n".join(["<div>", *parts, "</div>"])


def _facts(result: ResultData) -> list[tuple[str, str]]:
    means = "the ends of the paths" if result.route == "full" else "winding number"
    count = "no independent count" if result.count is None else f"{result.count}, by {means}"
    work = counted(result.paths, "path")
    if result.nodes:
        work += f", {counted(result.nodes, 'node')}"
    if result.subdivision:
        work += f", {counted(len(result.subdivision), 'further region')}"
    return [
        *(("evidence", line) for line in result.evidence),
        *(("warning", line) for line in result.warnings),
        ("count", count),
        ("method", f"{result.method} on the {result.backend} backend, {work}"),
        ("route", result.route),
        ("seed", seed_text(int(result.seed))),
    ]


def _table(result: ResultData, elide: bool) -> Table:
    name = result.eigenvalue_name
    header = ["#", name, "mult.", "residual", "backward error", "condition", "notes"]
    disc = None if result.contour is None else geometry.bounding_disc(result.contour)
    table = [header] + [
        ["..."] + [""] * (len(header) - 1) if k is None else _row(result, k, disc)
        for k in shown_rows(len(result), elide)
    ]
    return table if any(row[-1] for row in table[1:]) else [row[:-1] for row in table]


def _row(result: ResultData, k: int, disc: _Disc | None) -> list[str]:
    notes = {
        "real": result.real[k],
        "outside": not result.inside[k],
        boundary_text(result.contour): result.on_contour[k],
        "zero coordinate": not result.toric[k],
        "not determined": not result.determined[k],
    }
    z = result.eigenvalues[k]
    errors = result.residuals[k], result.backward_errors[k], result.conditions[k]
    return [
        str(k),
        complex_text(z, _digits(z, disc)),
        str(result.multiplicities[k]),
        *(f"{error:.1e}" for error in errors),
        ", ".join(note for note, holds in notes.items() if holds),
    ]


def _digits(z: complex, disc: _Disc | None) -> int:
    if disc is None:
        return _DIGITS
    center, radius = disc
    if abs(z) < _NEAR_ZERO * radius:
        return 2
    shared = np.log10(1 + abs(center) / radius)
    return int(np.clip(shared + _LOCAL_DIGITS, _DIGITS, 1 - np.log10(EPS)))
