"""What a backend does. It knows supports and coefficient vectors, and nothing of z.

Systems are square, and points have unit length in each group of variables, with any phase.
Backends and plans can be pickled, and give the same answer for a path whatever other paths share
the call. Callers trust nothing: `pepv_hc._tracking` checks all that comes back.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Protocol, runtime_checkable

from pepv_hc._arrays import Complex, Ints
from pepv_hc._family.system import System

# Is told how many paths are known so far, and stops the search for more by raising an exception.
Watcher = Callable[[int], None]


class Status(IntEnum):
    """How a path ended."""

    REGULAR = 0
    SINGULAR = 1
    """A start path that ended at a singular point, or left the backend's chart, at its very end."""
    FAILED = 2


@dataclass(frozen=True)
class Paths:
    """Points, and a `Status` for each path.

    Attributes
    ----------
    points
        (paths, variables) from a start plan, and (len(route), paths, variables) from ``carry``.
        A singular path has its last point; the points of a failed path mean nothing.
    status
        (paths,).
    """

    points: Complex
    status: Ints


class StartPlan(Protocol):
    """A start homotopy whose paths are numbered, so that they can be shared out."""

    @property
    def paths(self) -> int: ...

    def run(self, indices: Ints, care: int) -> Paths:
        """Track these paths. ``care`` is 0, 1 or 2: the higher, the smaller the steps."""


class Backend(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def threads_itself(self) -> bool:
        """Whether one call uses all the workers, so that calls are made one at a time."""

    def plan(self, system: System, coefficients: Complex, seed: int, *, toric: bool) -> StartPlan:
        """A homotopy that reaches every regular solution at these coefficients.

        With ``toric``, solutions that have a zero coordinate may be left out.
        """

    def carry(self, system: System, route: Complex, points: Complex, care: int) -> Paths:
        """Carry solutions at ``route[0]`` along straight lines through the rows of ``route``."""

    def mixed_volume(self, supports: tuple[Ints, ...]) -> int:
        """Of n exponent matrices (terms, n)."""


@runtime_checkable
class Preparing(Protocol):
    """What a backend may offer besides, if ``plan`` can take long to count its paths."""

    def prepare(self, system: System, watcher: Watcher, *, toric: bool) -> None:
        """Do that work ahead of ``plan``, and call the watcher several times a second."""
