"""The paper's counts of eigenvalues, proved."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import pepv_hc as pv
from pepv_hc._reproduce.report import Report, Row

# The problem of each run, and how many eigenvalues the paper finds inside its contour.
_COUNTS: dict[str, tuple[Callable[[], tuple[pv.Problem, pv.Contour]], int]] = {
    "example-1.1": (pv.gallery.example_1_1, 1),
    "experiment-1": (partial(pv.gallery.experiment_1, authors=True), 4),
    "experiment-2": (partial(pv.gallery.experiment_2, authors=True), 44),
    "experiment-3": (pv.gallery.experiment_3, 11),
    "experiment-4": (partial(pv.gallery.experiment_4, authors=True), 33),
}


def with_proof(name: str, report: Report, **options: Any) -> Report:
    """The report of a run with the proved count added, if the run has a count."""
    if name not in _COUNTS:
        return report
    build, published = _COUNTS[name]
    problem, contour = build()
    result = pv.solve(problem, contour, **options)
    proof = pv.certify(problem, result, complete=True)
    rows: list[Row] = [("eigenvalues inside, proved", published, "not proved")]
    if proof.complete:
        rows = [("simple eigenvalues inside, proved", published, proof.certified.sum())]
        if not proof.certified.all():
            rows.append(("  with the multiple ones", "", result.multiplicities.sum()))
    return replace(report, rows=report.rows + rows, notes=[*report.notes, *proof.evidence[:2]])
