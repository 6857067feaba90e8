"""Ends of a system whose coefficients are floats, and so carry rounding errors of their own.

Rounding splits a multiple solution into simple ones that the data do not determine: each moves as
far as the next when the last bit of a coefficient changes. They are reported as one solution, at
their mean, which the data do determine.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pepv_hc._arrays import EPS, Bools
from pepv_hc._ends.limits import limits_at, representatives
from pepv_hc._ends.verdicts import Limits, Verdict, Watched

# A cluster whose points move by more than this, in norm, is no multiple solution.
_DETERMINED = 0.3


def merged_by_rounding(
    limits: Limits, watched: Watched, determined: Callable[[], Bools]
) -> tuple[Limits, Bools]:
    """The limits with each such cluster as one; and which of them the data do not determine.

    The bounds here let every coefficient move by itself. ``determined()`` may know better, from
    the numbers that the coefficients were made of. It is dear, and is called only if it matters.
    """
    # Those that double precision has verified are apart by far more.
    fine = (limits.verdicts == Verdict.REGULAR) & (limits.units < EPS)
    merged, vague, changed = _merged(limits, watched, fine)
    return _merged(limits, watched, fine & ~determined())[:2] if changed else (merged, vague)


def _merged(limits: Limits, watched: Watched, fine: Bools) -> tuple[Limits, Bools, bool]:
    system, growth = watched.forms.system, np.where(fine, EPS / limits.units, 1)[:, None]
    errors, required = limits.errors * growth, slice(len(watched.exclusions))
    blurred = limits.value_errors[:, required] * growth > np.abs(limits.values[:, required])
    vague = fine & ((errors.max(axis=1, initial=0) > _DETERMINED) | blurred.any(axis=1))
    # A coordinate that is only rounding error counts as zero.
    noise = (limits.points != 0) & (errors > np.abs(limits.points)) & fine[:, None]
    vague |= noise.any(axis=1) & (EPS * limits.quality[:, 1] > _DETERMINED)
    limits = replace(limits, errors=np.where(noise & ~vague[:, None], errors, limits.errors))
    which = np.flatnonzero(fine & ~vague)
    first = representatives(system, replace(limits, errors=errors)[which], precisely=False)
    kept, means = np.ones(len(limits), bool), []
    for leader in np.flatnonzero(np.bincount(first) > 1):
        members = which[first == leader]
        points = limits.points[members]
        charts = [g.start + np.abs(points[0, g]).argmax() for g in system.group_slices]
        points = points / points[:, np.repeat(charts, system.groups)]
        mean = points.mean(axis=0)
        # The mean moves by about the square of the cluster's radius, at the most.
        reach = np.abs(points - mean).max(axis=0)
        bounds = reach * min(reach.max() * len(members), 1) + 8 * EPS * np.abs(mean)
        radii = np.divide(bounds, np.abs(mean), out=np.ones(len(mean)), where=mean != 0)
        one = limits_at(watched, mean[None], radii[None], 0, np.array([[EPS, np.inf]]))
        if one.verdicts[0] == Verdict.REGULAR:
            verdict, paths = np.array([Verdict.SINGULAR]), np.array([len(members)])
            means.append(replace(one, verdicts=verdict, paths=paths))
            kept[members] = False
    flags = np.append(vague[kept], np.zeros(len(means), bool))
    return Limits.joined([limits[kept], *means]), flags, bool(means or vague.any() or noise.any())
