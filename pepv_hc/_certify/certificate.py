"""What `certify` returns."""

from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import Bools, Complex, Real
from pepv_hc._result import text
from pepv_hc._result.frozen import freeze_arrays


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Certificate:
    """What `certify` proved, with one entry for each pair of the result, in its order.

    It is true in an ``if`` when every pair is certified and, if that was asked for, the list is
    proved complete.

    Attributes
    ----------
    certified : (k,) bool
        Whether it is proved that the enclosure holds exactly one eigenpair, which is regular,
        is near the result's, is not that of another certified entry, and is inside the contour.
        For an `Interval`, inside means that Re z is in it and that the enclosure meets the axis.
    reasons : tuple of str
        Why each pair is not certified; empty for one that is.
    eigenvalues : (k,) complex
    eigenvalue_radii : (k,) float
    eigenvectors : (n, k) complex
    eigenvector_radii : (n, k) float
        The enclosures, as a disc for z and for each coordinate of x. The true eigenvector is
        scaled to equal the result's in its largest coordinate, whose radius is zero; the unknowns
        of a system, and an x with a norm, are not scaled. A finite enclosure holds exactly one
        eigenpair, even if that is too far away or outside. Where none was found, centres are NaN
        and radii infinite.
    complete : bool
        Whether it is proved that the list has every isolated pair of the region, and no other. It
        is false unless `certify` was called with ``complete=True``. The entries of a multiple
        eigenvalue are not certified, but they count towards this.
    evidence : tuple of str
        How that was proved, or why it was not. Empty if it was not asked for.
    """

    certified: Bools
    reasons: tuple[str, ...]
    eigenvalues: Complex
    eigenvalue_radii: Real
    eigenvectors: Complex
    eigenvector_radii: Real
    complete: bool = False
    evidence: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        freeze_arrays(self)

    def __len__(self) -> int:
        return len(self.certified)

    def __bool__(self) -> bool:
        return bool(self.certified.all()) and (self.complete or not self.evidence)

    def __str__(self) -> str:
        return self._text(elide=False)

    def __repr__(self) -> str:
        return self._text(elide=True)

    def _text(self, elide: bool) -> str:
        total = text.counted(len(self), "eigenpair")
        lines = [f"{np.count_nonzero(self.certified)} of {total} certified"]
        alike = len(set(self.reasons)) == 1 and np.isinf(self.eigenvalue_radii).all()
        if alike:
            lines[0] += f": {text.printable(self.reasons[0])}"
        if self.evidence:
            lines.append(f"The list is {'' if self.complete else 'not '}proved complete.")
            lines += [f"  {text.printable(line)}" for line in self.evidence]
        if len(self) and not alike:
            table = [["#", "eigenvalue", "radius", "status"]]
            table += map(self._row, text.shown_rows(len(self), elide))
            lines += ["", *text.aligned(table)]
            if len(table) <= len(self):
                lines.append(f"print() shows all {len(self)} rows.")
        return "\n".join(lines)

    def _row(self, k: int | None) -> list[str]:
        if k is None:
            return ["...", "", "", ""]
        z, radius = self.eigenvalues[k], self.eigenvalue_radii[k]
        if np.isinf(radius):
            return [str(k), "", "", self.reasons[k]]
        return [str(k), text.complex_text(z, 17), f"{radius:.1e}", self.reasons[k] or "certified"]
