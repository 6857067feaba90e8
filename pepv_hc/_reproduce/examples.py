"""Example 1.1 and the examples of section 3."""

from functools import partial
from typing import Any

import numpy as np

import pepv_hc as pv
from pepv_hc._arrays import Complex
from pepv_hc._reproduce import plots
from pepv_hc._reproduce.report import Report, Row, inside, largest_error, solver_warnings

# The coefficients of the polynomials R(z) that the paper prints, highest first.
RESULTANT_1_1 = 4, 12, -1, -53, -100, -108, -78, -23, 14, 22, 8, -4, 3
_SPARSE_RESULTANT = 2, 8, -3, 0
_MIXED_RESULTANT = 1, 2, -2

# It holds every root of the first and the last of these.
_WIDE = pv.Circle(0, 3)


def example_1_1(**options: Any) -> Report:
    problem, contour = pv.gallery.example_1_1()
    result = pv.beyn(problem, contour, nodes=100, blocks=2, **options)
    full = pv.solve_all(problem, **options)
    vectors = result.eigenvectors.T[result.inside]
    error = largest_error(full.eigenvalues, np.roots(RESULTANT_1_1))
    rows: list[Row] = [
        ("eigenvalues in all", 12, len(full)),
        ("distance to the roots of R", "", f"{error:.0e}"),
        ("eigenvalue inside", "0.5919", _listed(inside(result))),
        ("its eigenvector", "1, -1.9218, -1.9646", "; ".join(_listed(x / x[0]) for x in vectors)),
    ]
    draw = partial(
        plots.eigenvalues,
        title="Example 1.1",
        contour=contour,
        exact=full.eigenvalues,
        extracted=result.eigenvalues,
        corners=(-2 - 1.45j, 2.75 + 1.45j),
    )
    notes = solver_warnings(beyn=result, solve_all=full)
    return Report("Example 1.1: three conics", rows, notes, {"example-1.1": draw})


def section_3(**options: Any) -> Report:
    conics = pv.beyn(pv.gallery.example_1_1()[0], _WIDE, probes="dense", **options)
    problem, contour = pv.gallery.sparse_resultant()
    sparse = pv.beyn(problem, contour, **options)
    isolated = pv.solve(problem, contour, **options)
    problem = pv.gallery.extraneous_factor()[0]
    mixed = pv.beyn(problem, _WIDE, probes="dense", **options)
    at_two = mixed.eigenvectors[:, np.argmin(np.abs(mixed.eigenvalues - 2))]
    rows: list[Row] = [
        ("Example 1.1: solutions in a trace", 8, conics.paths // 3),
        *_poles(conics, RESULTANT_1_1),
        ("R = 2z^3 + 8z^2 - 3z: toric eigenvalues", "not 0", _listed(isolated.eigenvalues)),
        *_poles(sparse, _SPARSE_RESULTANT),
        ("R = z^2 + 2z - 2: poles", "roots of R, 2", _listed(inside(mixed))),
        *_poles(mixed, _MIXED_RESULTANT),
        ("  eigenvector at z = 2", "none toric", _listed(at_two / at_two[0])),
    ]
    notes = [
        "The paper's 8 solutions include the origin, which is not toric and adds nothing.",
        "For the second R, the traces have further poles, which depend on the probes: the roots "
        "of the paper's S_a. Their vectors, like that at z = 0, solve the equations for every z.",
        "The paper calls z = 2 extraneous. It is an eigenvalue, with an eigenvector that is not "
        "toric.",
        *solver_warnings(beyn=conics, solve=isolated),
        *solver_warnings(beyn=mixed),
    ]
    return Report("Section 3: the poles of the traces are the roots of R(z)", rows, notes)


def _poles(result: pv.Result, resultant: tuple[int, ...]) -> list[Row]:
    error = largest_error(inside(result), np.roots(resultant))
    return [
        (f"  the {len(resultant) - 1} roots of R are poles, to within", "exact", f"{error:.0e}")
    ]


def _listed(values: Complex) -> str:
    rounded = np.round(values, 4) + 0
    return ", ".join(f"{z if z.imag else z.real:.5g}" for z in rounded)
