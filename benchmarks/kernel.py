"""The Jacobian and LU kernel, against ZGEMM on the same core."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg.blas import zgemm

import pepv_hc as pv
from benchmarks.measure import Table, fastest
from pepv_hc._arrays import gaussian
from pepv_hc._backends.embedded.newton import correct, evaluator
from pepv_hc._kernels.jit import kernel
from pepv_hc._kernels.lanes import LANES, gather, store
from pepv_hc._kernels.polynomials import linearise, pack
from pepv_hc._kernels.program import jacobian_program
from pepv_hc._routes.curve.curve import sheet_system

PATHS, ORDER = 4096, 1000


@kernel("times Newton steps")
def newton_steps(system, coefficients, points, starts):
    """What the trackers do at each iteration: load points, linearise, factorise and solve."""
    program, packed, point, matrix = system
    paths, size = points.shape
    pack(program, coefficients, packed)
    for first in range(0, paths, LANES):
        for lane in range(LANES):
            starts[lane] = (first + lane) * size
        for j in range(size):
            store(point, j, gather(points, starts, j))
        linearise(program, packed, point, matrix, size + 2)
        correct(program.groups, point, matrix, np.int64(1))


def useful_flops(n: int) -> float:
    """n - 1 quadrics: their Jacobian, their values from it, an LU and two triangular solves."""
    return 8 * ((n - 1) * n * n + (n - 1) * n + n**3 / 3 + n * n)


def workload(n: int, paths: int = PATHS) -> Callable[[], None]:
    """One Newton step on each of many points of a dense problem."""
    rng = np.random.default_rng(0)
    system = sheet_system(pv.gallery.random_dense(n)[0]._model.lifted.family.system, n)
    return partial(
        newton_steps,
        evaluator(jacobian_program(system)),
        system.with_unit_rows(gaussian(rng, system.offsets[-1])),
        system.normalised(gaussian(rng, paths, n)),
        np.zeros(LANES, np.int64),
    )


def kernel_rate(quick: bool = False) -> Table:
    a, b, c = map(np.asfortranarray, gaussian(np.random.default_rng(0), 3, ORDER, ORDER))
    steps, peak, rows = {}, 0.0, []
    for n in (14,) if quick else (10, 12, 14, 16):
        steps[n] = fastest(workload(n), 20 if quick else 100) / PATHS
        peak = max(peak, 8 * ORDER**3 / fastest(lambda: zgemm(1, a, b, c=c, overwrite_c=True), 3))
    for n, step in steps.items():
        rate = useful_flops(n) / step
        rates = [f"{rate / 1e9:.1f}", f"{peak / 1e9:.1f}", f"{rate / peak:.0%}"]
        rows.append([n, f"{step * 1e6:.2f} µs", *rates])
    return Table(["n", "Step, per path", "Kernel, Gflop/s", "ZGEMM, Gflop/s", "Share"], rows)
