"""The kinds of the meetings in a file of version 1, which did not keep them.

Without the problem, all that is left is the shape of the diagram: how many of the branches that
meet are real at the values on either side. At a fold all of them turn real together, at a pitchfork
two in three do, and at a transcritical point all stay real. With abs or on an interval, a branch
that is not real is absent. A meeting of higher order with the same shape cannot be told from these.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from pepv_hc._arrays import Bools, Complex, Real

# By the share of the branches that are real on the side that has fewer, if all are on the other.
_BY_SHARE = {Fraction(0): "fold", Fraction(1, 3): "pitchfork", Fraction(1): "transcritical"}


def estimated_kinds(
    values: Real | Complex,
    present: Bools,
    real: Bools,
    meetings: Sequence[tuple[Any, complex]],
    meeting_branches: Sequence[tuple[int, ...]],
) -> list[str]:
    kinds = []
    for (value, _), branches in zip(meetings, meeting_branches, strict=True):
        kinds.append("other")
        # A value within the accuracy of the meeting is on neither side.
        offsets, accuracy = np.real(values - value), 1e-8 * np.ptp(values.real)
        sides = [np.flatnonzero(sign * offsets > accuracy) for sign in (-1, 1)]
        if np.iscomplexobj(values) or not (branches and all(map(len, sides))):
            continue
        low, high = (side[np.abs(offsets[side]).argmin()] for side in sides)
        if any(
            values[low] < other < values[high] and other != value and set(branches) & set(theirs)
            for (other, _), theirs in zip(meetings, meeting_branches, strict=True)
        ):
            continue
        block = np.ix_([low, high], branches)
        counts = (real[block] if present[block].all() else present[block]).sum(axis=1).tolist()
        few, many = sorted(Fraction(count, len(branches)) for count in counts)
        if many == 1 and (few < many or len(branches) == 2):
            kinds[-1] = _BY_SHARE.get(few, "other")
    return kinds
