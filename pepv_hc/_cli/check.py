"""``pepv-hc check``: each solver on small problems whose answers are known in closed form."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import lambertw

import pepv_hc as pv
from pepv_hc._arrays import Complex, Real
from pepv_hc._cli.console import Exit, tell
from pepv_hc._reproduce.examples import RESULTANT_1_1
from pepv_hc._reproduce.report import largest_error

# The errors allowed in eigenvalues of size about one. Those of `beyn` are not refined.
_TOLERANCES = {"beyn": 1e-6, "solve": 1e-9, "solve_all": 1e-9}
_CYCLIC_5 = 70


@dataclass(frozen=True)
class _Case:
    """A problem and its eigenvalues: all of them if ``solve_all`` is among its solvers."""

    name: str
    problem: pv.Problem
    contour: pv.Contour
    eigenvalues: Complex | Real
    solvers: tuple[str, ...] = ("beyn", "solve", "solve_all")


def run(options: Namespace) -> Exit:
    checks = list(_checks(options.backend))
    failed = 0
    for name, check in checks:
        try:
            passed, detail = check()
        except pv.BackendError:
            raise  # Every other check would meet it too.
        except pv.PepvError as error:
            passed, detail = False, str(error)
        failed += not passed
        print(f"{'ok' if passed else 'FAILED':<7}{name:<36}{detail}", flush=True)
    if failed:
        tell("error", f"{failed} of {len(checks)} checks failed; do not rely on this install")
        return Exit.ERROR
    print(f"All {len(checks)} checks passed on the {options.backend} backend.")
    return Exit.OK


def _checks(backend: str) -> Iterator[tuple[str, Callable[[], tuple[bool, str]]]]:
    yield "mixed_volume: cyclic-5", partial(_cyclic, backend)
    for case in _cases():
        for solver in case.solvers:
            yield f"{solver}: {case.name}", partial(_compare, case, solver, backend)


def _cyclic(backend: str) -> tuple[bool, str]:
    supports = [[np.roll(np.arange(5) < k, i) for i in range(5)] for k in range(1, 5)]
    volume = pv.mixed_volume([*supports, [[0] * 5, [1] * 5]], backend=backend)
    return volume == _CYCLIC_5, f"{volume}, of {_CYCLIC_5}"


def _cases() -> Iterator[_Case]:
    yield _Case("dense", pv.gallery.example_1_1()[0], pv.Circle(0, 0.7), np.roots(RESULTANT_1_1))
    sparse = np.roots([2, 8, -3])
    yield _Case("sparse", *pv.gallery.sparse_resultant(), sparse, ("solve", "solve_all"))
    yield _Case(
        "mixed degrees", *pv.gallery.extraneous_factor(), np.append(np.roots([1, 2, -2]), 2)
    )

    # With x = (z, 2), the first equation is a cubic over z + 2.
    rational = pv.Problem.from_equations(["x1 + x2*(x1 - x2)/(x1 + x2) = z*x1", "2*x1 = z*x2"])
    yield _Case("rational", rational, pv.Circle(1, 1.5), np.roots([1, 1, -4, 4]))

    # Here x = 1 / (1 + z).
    system = pv.Problem.from_system(["x^2 = z + 2", "y = x*z", "x + y = 1"])
    yield _Case("affine system", system, pv.Circle(0, 0.6), np.roots([1, 4, 5, 1]))

    # The second equation makes x1 / x2 either 1 or -3, and the first makes exp(z) its square.
    waves = pv.Problem.from_equations(["x1^2 = exp(z)*x2^2", "x1^2 + 2*x1*x2 = 3*x2^2"])
    logarithms = np.add.outer(np.log([1, 9]), 2j * np.pi * np.arange(-2, 3)).ravel()
    yield _Case("transcendental", waves, pv.Ellipse(1, (3, 9)), logarithms, ("beyn", "solve"))

    couplings = np.roots([1, -0.5, 3])[:, None]
    roots = lambertw(np.e * couplings, np.arange(-5, 6)).ravel() - 1
    yield _Case("linear, with a delay", *pv.gallery.delay(), roots, ("beyn", "solve"))


def _compare(case: _Case, solver: str, backend: str) -> tuple[bool, str]:
    expected = case.eigenvalues
    if solver == "solve_all":
        result = pv.solve_all(case.problem, seed=0, backend=backend)
    else:
        # Left to choose, `solve` would take such small problems by the route of `solve_all`.
        by_contour = partial(pv.solve, route="contour") if solver == "solve" else pv.beyn
        result = by_contour(case.problem, case.contour, seed=0, backend=backend)
        expected = expected[case.contour.contains(expected)]
    found = np.repeat(result.eigenvalues, result.multiplicities * result.inside)
    detail = f"{len(found)} of {len(expected)} eigenvalues"
    if len(found) != len(expected):
        return False, detail
    if solver != "beyn" and not result.complete:
        return False, f"{detail}, but not known to be complete"
    error = largest_error(found, expected)
    return error < _TOLERANCES[solver], f"{detail}, to {error:.0e}"
