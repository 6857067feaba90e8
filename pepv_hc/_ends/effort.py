"""The limits on the work of the endgame, and how that work is cut up so that Ctrl-C is heard.

Python handles a signal only between two calls of a kernel. So each call gets a fixed amount of
arithmetic, whatever the size of the system and the precision. Work is counted and never timed, so
that a seed gives the same result on a busy machine.
"""

from collections.abc import Iterator
from concurrent.futures import CancelledError
from dataclasses import dataclass, field

import numpy as np

from pepv_hc._arrays import Bools, Ints
from pepv_hc._ends.exact import Model, Points
from pepv_hc._tracking.checkpoint import Arrays
from pepv_hc._tracking.runner import Runner

# The Newton steps that a path may take from one circle to the next, or once round a circle. An
# ordinary path takes a hundred, and one that moves along a multiple curve a few thousand.
MOST_NEWTON_STEPS = 20_000
# Where steps are costly, it may take only as many as cost these products in double precision, which
# is a few seconds. It may always take a tenth of the most.
_LEG = 1e9
# The complex products in double precision that one call of a kernel may cost: a tenth of a second.
_CALL = 3e7
# A product of long numbers costs about this many of those, plus the square of their limbs.
_OVERHEAD = 25
# Paths in extended precision are slow, so small chunks share them evenly among the workers.
_EXTENDED_CHUNK = 16


def most_newton_steps(model: Model) -> int:
    affordable = _LEG / (newton_products(model) * _product_cost(model))
    return int(np.clip(affordable, MOST_NEWTON_STEPS // 10, MOST_NEWTON_STEPS))


def _product_cost(model: Model) -> int:
    limbs = model.base_limbs.shape[1] // 2
    return _OVERHEAD + limbs**2 if limbs else 1


def newton_products(model: Model) -> int:
    """About how many products one Newton step takes, to evaluate and to eliminate."""
    rows = len(model.layout.offsets) - 1
    return len(model.layout.products) + 3 * len(model.base) + rows**3 // 2


@dataclass(frozen=True)
class Task:
    """Work on one chunk of paths, which stops soon after its caller has been interrupted."""

    model: Model
    # An array rather than an event, since a task may be pickled for another process.
    abandoned: Bools = field(default_factory=lambda: np.zeros(1, bool), init=False, compare=False)

    def __call__(self, chunk: Points, /) -> Arrays:
        raise NotImplementedError

    def per_call(self, products: int) -> int:
        """How many items of so many products each the next call of a kernel may take."""
        if self.abandoned[0]:
            raise CancelledError
        return 1 + int(_CALL / (products * _product_cost(self.model)))

    def ranges(self, count: int, products: int) -> Iterator[tuple[int, int]]:
        """Split so many items among calls of a kernel."""
        last = 0
        while (first := last) < count:
            last = min(first + self.per_call(products), count)
            yield first, last


def in_chunks(runner: Runner, stage: str, task: Task, points: Points) -> list[Points]:
    """Run a task on the points, and join its arrays."""
    indices: Ints = np.arange(len(points))
    chunks = (
        np.array_split(indices, -(-len(points) // _EXTENDED_CHUNK))
        if task.model.base_limbs.shape[1]
        else runner.chunks(indices)
    )
    try:
        parts = runner.map(stage, task, (points[chunk] for chunk in chunks), len(chunks))
        return [np.concatenate(arrays) for arrays in zip(*parts, strict=True)]
    finally:
        task.abandoned[0] = True
