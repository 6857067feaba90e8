"""What `stability` returns. It lies beside the results, whose pictures show it."""

import html
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pepv_hc._arrays import Bools, Complex, Ints, Real
from pepv_hc._errors import InputError
from pepv_hc._result.frozen import freeze_arrays
from pepv_hc._result.text import Table, aligned, complex_text, counted, printable, shown_rows

UNDECIDED, ABSENT = "undecided", "outside the region"
_EXPONENT_DIGITS = 6


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Stability:
    """The exponents of a motion about each pair, and how many of them grow.

    For a `Sweep`, the index of the pair gives way to the two of `Sweep.branches`.

    Attributes
    ----------
    exponents : (k, m) complex
        One for each real direction, the fastest growing first. NaN where there is none.
    errors : (k, m) float
        A bound on the error of each.
    unstable : (k,) int
        How many grow; for descent on a gradient, the Morse index. It is -1 where that does not
        apply. For an undecided pair it counts those that surely grow, and is -1 if none does.
    stable : (k,) bool
        Whether it is known that none grows.
    undecided : (k,) bool
        Whether the error bound of some exponent leaves open if it grows, as at a bifurcation.
    reasons : (k,) str
        Why ``unstable`` is not the exact count; empty where it is.
    eigenvalues : (k,) complex
        The z of each pair.
    rate : complex
    unknowns : tuple of str
        For a system, the unknown whose derivative each row is.
    """

    exponents: Complex
    errors: Real
    unstable: Ints
    reasons: NDArray[np.str_]
    eigenvalues: Complex
    rate: complex
    unknowns: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        freeze_arrays(self)

    @property
    def stable(self) -> Bools:
        """Whether it is known that no exponent grows."""
        return self.unstable == 0

    @property
    def undecided(self) -> Bools:
        """Whether the error bound of some exponent leaves open if it grows."""
        return self.reasons == UNDECIDED

    def __len__(self) -> int:
        return len(self.unstable)

    def __str__(self) -> str:
        return _as_text(self, elide=False)

    def __repr__(self) -> str:
        return _as_text(self, elide=True)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def require_stability(stability: Any, eigenvalues: Complex, owner: str) -> None:
    """That it belongs to the result or sweep that has these eigenvalues."""
    if not isinstance(stability, Stability):
        raise InputError(
            f"stability must be what stability(problem, {owner}, rate=...) returns, not a "
            f"{type(stability).__name__}"
        )
    if not np.array_equal(stability.eigenvalues, eigenvalues, equal_nan=True):
        raise InputError(f"stability is that of other pairs; compute it for this {owner}")


def verdicts(stability: Stability) -> NDArray[np.str_]:
    """A word for each pair, or the reason why it has none."""
    cases = [stability.stable, stability.unstable > 0]
    return np.select(cases, ["stable", "unstable"], stability.reasons)


def _as_text(stability: Stability, *, elide: bool) -> str:
    words = verdicts(stability)
    words = words[words != ABSENT]
    tally = [f"{np.count_nonzero(words == 'stable')} of {counted(len(words), 'pair')} stable"]
    others = sorted(set(words.tolist()) - {"stable"}, key=lambda word: (word != "unstable", word))
    tally += [f"{np.count_nonzero(words == word)} {word}" for word in others]
    lines = ["; ".join(tally), f"  rate:     {_rate_text(stability.rate)}"]
    if stability.unknowns:
        derivatives = ", ".join(f"d{name}/dt" for name in stability.unknowns)
        lines.append(f"  rows:     {printable(derivatives)}, over the rate")
    table = (
        _pairs(stability, elide) if stability.unstable.ndim == 1 else _branches(stability, elide)
    )
    return "\n".join(lines + ["", *aligned(table)] * (len(table) > 1))


def _rate_text(rate: complex) -> str:
    return f"{rate.imag:g}j" if not rate.real else complex_text(rate)


def _pairs(stability: Stability, elide: bool) -> Table:
    table, words = (
        [["#", "eigenvalue", "growing", "leading exponent", "error", ""]],
        verdicts(stability),
    )
    for k in shown_rows(len(stability), elide):
        if k is None:
            table.append(["...", *[""] * 5])
            continue
        count, leading = stability.unstable[k], ["", ""]
        if np.isfinite(stability.exponents[k, :1]).any():
            value, error = stability.exponents[k, 0], stability.errors[k, 0]
            leading = [complex_text(value, _EXPONENT_DIGITS), f"{error:.1e}"]
        growing = "" if count < 0 else f"{count}{' or more' * bool(stability.undecided[k])}"
        table.append([str(k), complex_text(stability.eigenvalues[k]), growing, *leading, words[k]])
    return table


def _branches(stability: Stability, elide: bool) -> Table:
    """For each branch that the motion applies to, at how many values it has each verdict."""
    header, words = ["stable", "unstable", UNDECIDED], verdicts(stability)
    counts = np.array([(words == word).sum(axis=0) for word in header]).T
    listed = np.flatnonzero(counts.any(axis=1))
    return [["branch", *header]] + [
        ["...", "", "", ""] if k is None else [str(listed[k]), *map(str, counts[listed[k]])]
        for k in shown_rows(len(listed), elide)
    ]
