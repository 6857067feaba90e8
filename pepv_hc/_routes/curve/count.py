"""The number of zeros of the resultant inside a contour, by Poisson's formula.

Res(g, h) = Res(g on ℓ = 0)^D · Π h(u) / ℓ(u)^D over the sheets, with one such factor for each group
of variables. The first factor is the same problem on a hyperplane, so the count is a weighted sum
of winding numbers over ever smaller sections. It shares nothing with the extraction but the sheets.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._family.strata import is_saturated
from pepv_hc._routes.curve.curve import Curve, Section
from pepv_hc._routes.curve.winding import Phases, random_loop, winding_number
from pepv_hc._tracking.carry import sweep
from pepv_hc._tracking.runner import Runner
from pepv_hc._tracking.starts import start_solutions

# The proper sections need only phases, which ask less of the nodes than moments do.
_COARSER = 2
# With fewer sheets the time goes to Python, which threads do not share.
_WORTH_A_THREAD = 256


def _lower_sections(curve: Curve) -> list[tuple[Section, int]]:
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


@contextmanager
def counting(
    runner: Runner, curve: Curve, contour: Contour, nodes: int
) -> Iterator[Callable[[], int | None]]:
    """Set the proper sections going, and give a function that waits for what they add."""
    sections, system = _lower_sections(curve), curve.whole.system
    paths = system.bezout_number() + sum(s.system.bezout_number() for s, _ in sections)
    runner.progress.expect(2 * paths)
    work = partial(_count_below, sections=sections, contour=contour, nodes=nodes // _COARSER)
    with runner.aside(work, now=is_large(curve)) as below:
        yield below


def is_large(curve: Curve) -> bool:
    """Whether the count is likely to apply, and to be worth a thread."""
    system = curve.whole.system
    return system.bezout_number() >= _WORTH_A_THREAD and is_saturated(system)


def _count_below(
    runner: Runner, sections: list[tuple[Section, int]], contour: Contour, nodes: int
) -> int | None:
    """None if a section lacks its Bézout number of sheets."""
    t = random_loop(runner.rng, nodes)
    z = geometry.point(contour, t)
    z[-1] = z[0]
    total = 0
    # The small ones are mostly Python, so they go first, while other threads are busy.
    for section, power in reversed(sections):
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
