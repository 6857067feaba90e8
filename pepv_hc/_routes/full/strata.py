"""The full solve, one coordinate stratum at a time.

An isolated solution is the limit of an isolated solution for generic coefficients, which lies in
the torus or on a stratum where as many equations survive as there are dimensions. Tracking just
those is cheaper than a product start, and safer: there, paths to solutions near a coordinate point
are hard to tell from the many that end on it.
"""

import numpy as np

from pepv_hc._arrays import Bools, Complex
from pepv_hc._family.family import Lifted
from pepv_hc._family.strata import forced_strata, may_have_toric_solutions, restricted
from pepv_hc._family.system import System
from pepv_hc._routes.full.polynomial import WholeSystem
from pepv_hc._tracking.runner import Runner
from pepv_hc._tracking.starts import Solutions, start_solutions

# With more strata than this, their overhead exceeds the paths that they save.
_MOST_STRATA = 4096


def track_all(
    runner: Runner, lifted: Lifted, whole: WholeSystem, *, toric_only: bool
) -> tuple[Solutions, Complex, list[Bools]]:
    """The ends of the paths from the torus; those within other strata; and the patterns of x on
    which there are too few equations for any solution to be isolated, other than single points.
    """
    system = whole.system
    strata = (
        np.zeros((0, system.variables), bool) if toric_only else _relevant_strata(system, lifted)
    )
    others = [np.zeros((0, system.variables), complex)]
    loose: list[Bools] = []
    main = start_solutions(runner, system, whole.coefficients, toric=strata is not None)
    for stratum in np.zeros((0, 0), bool) if strata is None else strata:
        rest, alive = restricted(system, stratum)
        if len(rest.supports) == rest.dimension:
            ends = start_solutions(runner, rest, whole.coefficients[alive], toric=True)
            others.append(np.zeros((ends.paths, system.variables), complex))
            others[-1][:, stratum] = np.concatenate([ends.regular, ends.singular])
        elif rest.groups[0] > 1 and may_have_toric_solutions(rest):
            loose.append(stratum[: lifted.rows - lifted.affine])
    return main, np.concatenate(others), loose


def _relevant_strata(system: System, lifted: Lifted) -> Bools | None:
    """The forced strata, but for z = ∞ and where an excluded form vanishes; None if too many."""
    strata = forced_strata(system)
    if strata is None:
        return None
    strata = strata[strata[:, -1]]
    for support in lifted.excluded.system.supports if lifted.excluded else ():
        strata = strata[~(~strata[:, :-2] @ (support > 0).T).all(axis=1)]
    return strata if len(strata) <= _MOST_STRATA else None
