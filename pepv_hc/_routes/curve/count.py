"""The number of zeros of the resultant inside a contour, by Poisson's formula.

Res(g, h) = Res(g on ℓ = 0)^D · Π h(u) / ℓ(u)^D over the sheets, with one such factor for each group
of variables. The first factor is the same problem on a hyperplane, so the count is a weighted sum
of winding numbers over ever smaller sections of the curve.

This costs several times as much as the test in `resultant`, but it needs no eigenvalue to be known.
It is the count for a contour whose eigenvalues could not all be found.
"""

from collections import Counter

from pepv_hc._arrays import Complex, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._routes.curve.curve import Curve, Section
from pepv_hc._routes.curve.winding import Phases, winding_number
from pepv_hc._tracking.carry import carry_all
from pepv_hc._tracking.runner import Runner
from pepv_hc._tracking.starts import start_solutions


def poisson_count(
    runner: Runner, curve: Curve, contour: Contour, t: Real, sheets: Complex
) -> int | None:
    """On the loop through the parameters t, from all the ``sheets`` at its first point.

    None if a section lacks its Bézout number of sheets.
    """
    sections = _sections(curve)
    runner.progress.expect(2 * sum(s.system.bezout_number() for s, _ in sections) - len(sheets))
    total = 0
    for section, power in sections:
        # Only phases are needed, and the proper sections do with every second node.
        nodes = t[[0, *range(1, len(t) - 1, 2), -1]] if any(section.cuts) else t
        z = geometry.point(contour, nodes)
        z[-1] = z[0]
        route, last = section.coefficients(z)
        starts = sheets
        if any(section.cuts):
            ends = start_solutions(runner, section.system, route[0], toric=False)
            if len(ends.singular):
                return None
            starts = ends.regular
        phases = Phases(section.last, last, section.charts, nodes)
        loop = carry_all(
            runner, section.system, route, starts, phases, closed=True, stage="counting"
        )
        total += power * winding_number(runner, section, contour, nodes, loop.tally)
    return total


def _sections(curve: Curve) -> list[tuple[Section, int]]:
    """The sections that have sheets, each with the power to which its product occurs."""
    groups = curve.family.system.groups
    level, sections = Counter({curve.whole.cuts: 1}), []
    while level:
        following: Counter[tuple[int, ...]] = Counter()
        for cuts, power in level.items():
            section = Section(curve, cuts)
            if section.system.bezout_number():
                sections.append((section, power))
            for g, degree in enumerate(section.last.degrees[0].tolist()):
                if degree and cuts[g] < groups[g] - 1:
                    following[(*cuts[:g], cuts[g] + 1, *cuts[g + 1 :])] += power * degree
        level = following
    return sections
