"""The number of zeros of the resultant inside a contour, by Poisson's formula.

Res(g, h) = Res(g on ℓ = 0)^D · Π h(u) / ℓ(u)^D over the sheets, with one such factor for each group
of variables. The first factor is the same problem on a hyperplane, so the count is a weighted sum
of winding numbers over ever smaller sections. It shares nothing with the extraction but the sheets.
"""

from collections import Counter

from pepv_hc._arrays import Real
from pepv_hc._contours.base import Contour
from pepv_hc._solve.nonlinear.curve import Curve, Section
from pepv_hc._solve.nonlinear.winding import Phases, winding_number
from pepv_hc._tracking.runner import Runner
from pepv_hc._tracking.starts import start_solutions
from pepv_hc._tracking.sweep import sweep


def lower_sections(curve: Curve) -> list[tuple[Section, int]]:
    """The proper sections that have sheets, each with the power to which its product occurs."""
    groups = curve.family.system.groups
    level, sections = Counter({curve.whole.cuts: 1}), []
    while level:
        following: Counter[tuple[int, ...]] = Counter()
        for cuts, power in level.items():
            section = Section(curve, cuts)
            if any(cuts) and section.system.bezout_number():
                sections.append((section, power))
            for g, degree in enumerate(section.last.degrees[0].tolist()):
                if degree and cuts[g] < groups[g] - 1:
                    following[(*cuts[:g], cuts[g] + 1, *cuts[g + 1 :])] += power * degree
        level = following
    return sections


def count_below(
    runner: Runner, sections: list[tuple[Section, int]], contour: Contour, t: Real
) -> int | None:
    """What the sections add to the count; None if one lacks its Bézout number of sheets."""
    z = contour._point(t)
    z[-1] = z[0]
    total = 0
    for section, power in sections:
        route, last = section.coefficients(z)
        starts = start_solutions(runner, section.system, route[0], toric=False)
        if len(starts.singular):
            return None
        phases = Phases(section.last, last, section.charts, t)
        loop = sweep(
            runner, section.system, route, starts.regular, phases, closed=True, stage="counting"
        )
        total += power * winding_number(runner, section, contour, t, loop.tally)
    return total
