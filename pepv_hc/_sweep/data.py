"""A sweep as plain data. Text, plots and files are built on this, and `Sweep` on them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pepv_hc._arrays import Bools, Complex, Ints, Real
from pepv_hc._contours.base import Contour
from pepv_hc._result.frozen import freeze_arrays
from pepv_hc._result.result import Result
from pepv_hc._sweep.old_meetings import estimated_kinds

ABSENT = complex(np.nan, np.nan)
KINDS = "fold", "pitchfork", "transcritical", "other"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SweepData:
    """The fields of `Sweep`, which documents them."""

    parameter: str
    values: Real | Complex
    results: tuple[Result, ...]
    branches: Complex = field(init=False)
    real: Bools = field(init=False)
    indices: Ints
    meetings: list[tuple[Any, complex]]
    meeting_branches: list[tuple[int, ...]]
    meeting_kinds: list[str] = field(default_factory=list)
    meeting_vectors: list[Complex] = field(default_factory=list)
    gaps: list[tuple[Any, complex]]
    complete: bool
    warnings: tuple[str, ...]
    contour: Contour
    seed: int

    def __post_init__(self) -> None:
        # The index -1 picks what is appended.
        rows = list(zip(self.results, self.indices, strict=True))
        z = [np.append(result.eigenvalues, ABSENT)[row] for result, row in rows]
        real = [np.append(result.real, False)[row] for result, row in rows]
        object.__setattr__(self, "branches", np.array(z))
        object.__setattr__(self, "real", np.array(real))
        # A file of version 1 has neither.
        if len(self.meeting_kinds) != len(self.meetings):
            shape = self.indices >= 0, self.real, self.meetings, self.meeting_branches
            object.__setattr__(self, "meeting_kinds", estimated_kinds(self.values, *shape))
        if len(self.meeting_vectors) != len(self.meetings):
            n = len(self.results[0].eigenvectors)
            unknown = [np.full((n, len(branches)), ABSENT) for branches in self.meeting_branches]
            object.__setattr__(self, "meeting_vectors", unknown)
        freeze_arrays(self)

    def __len__(self) -> int:
        return len(self.values)
