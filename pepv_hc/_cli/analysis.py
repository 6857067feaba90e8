"""``--y``, ``--stability`` and ``--csv``: what `solve` and `sweep` can add to their pairs."""

from argparse import Namespace
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pepv_hc._cli.console import reason
from pepv_hc._errors import InputError, PepvError
from pepv_hc._problem.problem import Problem, model_of
from pepv_hc._result.files import as_json
from pepv_hc._result.quantities import Numbers, Quantity
from pepv_hc._result.result import Result
from pepv_hc._result.stability import Stability, verdicts
from pepv_hc._result.tables import Column
from pepv_hc._result.text import aligned, complex_text
from pepv_hc._stability.run import require_motion, stability
from pepv_hc._sweep.sweep import Sweep

_STABILITY_KEYS = "rate", "unknowns", "exponents", "errors", "unstable", "stable", "undecided"


def csv_on_stdout(options: Namespace) -> bool:
    """If so, there is no file to check or to write."""
    if options.csv != "-":
        return False
    if options.json:
        raise InputError("--json and --csv would both print; give --csv a file name")
    options.csv = None
    return True


def check_analysis(options: Namespace, problem: Problem) -> None:
    """Before the work: the quantities can be read, and the motion is defined."""
    for text in options.y or ():
        Quantity(text, problem.variables, problem.eigenvalue, model_of(problem).parameters.trees)
    if options.stability is not None:
        require_motion(problem, options.stability)


@dataclass(frozen=True)
class Analysis:
    """A failure leaves out the stability, and does not cost the pairs."""

    found: Result | Sweep
    quantities: dict[str, Numbers]
    stability: Stability | None = None
    failures: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, options: Namespace, problem: Problem, found: Result | Sweep) -> "Analysis":
        quantities = {text: found.evaluate(text) for text in options.y or ()}
        if options.stability is None:
            return cls(found, quantities)
        try:
            return cls(found, quantities, stability(problem, found, rate=options.stability))
        except PepvError as error:
            return cls(found, quantities, failures=[f"--stability: {reason(error)}"])

    def plot(self, ax: Any) -> None:
        self.found.plot(ax, y=next(iter(self.quantities), None), stability=self.stability)

    def columns(self) -> list[Column]:
        columns: list[Column] = list(self.quantities.items())
        if (known := self.stability) is not None:
            columns += [("stable", known.stable), ("unstable", known.unstable)]
            columns.append(("stability", verdicts(known)))
        return columns

    def json(self) -> dict[str, Any]:
        members = {"y": as_json(self.quantities)} if self.quantities else {}
        if self.stability is not None:
            members["stability"] = {k: as_json(getattr(self.stability, k)) for k in _STABILITY_KEYS}
        return members

    def text(self) -> str:
        """What follows the summary. The quantities of a sweep are too many to print."""
        parts = []
        if self.quantities and isinstance(self.found, Result) and len(self.found):
            rows = enumerate(np.transpose(list(self.quantities.values())).tolist())
            table = [["#", *self.quantities], *([str(k), *map(complex_text, r)] for k, r in rows)]
            parts.append("\n".join(aligned(table)))
        if self.stability is not None:
            parts.append(str(self.stability))
        return "".join(f"\n\n{part}" for part in parts)
