"""``pepv-hc compile``: every kernel, ahead of its first use."""

from argparse import Namespace

import numpy as np

import pepv_hc as pv
from pepv_hc._cli.console import Exit


def run(options: Namespace) -> Exit:
    compile_kernels()
    print("All kernels are compiled.")
    return Exit.OK


def compile_kernels() -> None:
    """Compile or load them all, by small jobs that call each with the types that any job does."""
    # Numba is slow to import.
    from pepv_hc._ends import laurent, limbs, newton, tracker
    from pepv_hc._family.system import System
    from pepv_hc._kernels.krawczyk import are_regular

    pv.solve(*pv.gallery.example_1_1(), route="contour", seed=0, workers=1)
    # Only a large start solve begins in single precision.
    pv.solve(*pv.gallery.random_dense(7, e=1), route="contour", seed=0, workers=1)
    # A sparse system with a double root needs the polyhedral start and the whole endgame.
    pv.solve_all(pv.Problem.from_system(["(x - 1)^2", "x*z - 1"]), seed=0, workers=1)
    rows = [["beta*|x1|^2 - 0.5i - z", 1], [1, "beta*|x2|^2 + 0.5i - z"]]
    dimer = pv.Problem.from_matrix(rows, norm=1, parameters={"beta": 3})
    pv.sweep(dimer, pv.Circle(2, 7), [3, 3.1], seed=0, workers=1)

    # Small jobs need no Newton steps in extended precision, which take a `Room` for None.
    *start, room, _ = laurent.refine_samples.signatures[0]
    laurent.refine_samples.compile((*start, room, laurent.refine_samples.typeof_pyval(0)))
    for kernel in (newton.verify_all, tracker.follow_all):
        kernel.compile((*kernel.signatures[0][:-1], room))

    # Nor do they reach these two.
    one = limbs.widened(np.ones(1, complex), limbs.width_for(1))
    limbs.relative_gaps(one, one)
    line = System((np.eye(2, dtype=np.int64),), (2,))
    are_regular(line, 0.0, np.empty((0, 2)), np.empty((0, 2, 1), complex), np.empty((0, 2)))
