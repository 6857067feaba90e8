"""Mixed cells and the mixed volume, in exact integer arithmetic.

Random integer weights lift the supports, and `tropical` finds the cells of that lifting. Their
volumes add up to the mixed volume if the lifting is generic. The search notices a tie, and an
overflow before it happens, and then starts again with other weights; so no answer rests on luck.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import isqrt

import numpy as np

from pepv_hc._arrays import Ints
from pepv_hc._backends.embedded.starts.points import outer_rows, sparse_points
from pepv_hc._backends.embedded.starts.tropical import OVERFLOW, RUNNING, Lifted, Stack, walk
from pepv_hc._backends.seam import Watcher
from pepv_hc._errors import TooLargeError

_LARGEST_INTEGER = 2**63 - 1
# Wide weights make a tie rare, and narrow ones leave more room for large exponents.
_WEIGHT_BITS = (32, 26, 20, 14)
_DRAWS_PER_WIDTH = 16
# Python gets control back, and sees Ctrl-C, after about this many operations: a tenth of a second.
_WORK_PER_CALL = 30_000_000
_CELLS_PER_CALL = 1024
_FIRST_STACK = 16
# One solve meets a few supports for each variable, again and again.
_CACHED_SUPPORTS = 128


@dataclass(frozen=True, eq=False)
class Cells:
    """The mixed cells of n supports, under one generic lifting. The arrays are read-only.

    Attributes
    ----------
    points
        (terms, n): the supports, stacked, less points that do not shape their convex hulls.
    rows
        (terms,): where those points are in the whole supports, stacked.
    offsets
        (n + 1,): where each support starts.
    weights
        (terms,): the lifting.
    pairs
        (cells, n, 2): the rows of ``points`` that span each cell.
    volumes
        (cells,): the absolute determinant of each cell's edges.
    """

    points: Ints
    rows: Ints
    offsets: Ints
    weights: Ints
    pairs: Ints
    volumes: Ints

    @property
    def volume(self) -> int:
        return sum(self.volumes.tolist())


def mixed_volume(supports: Sequence[Ints]) -> int:
    """Of n exponent matrices (terms, n): how many toric solutions generic coefficients give."""
    if any(len(support) < 2 for support in supports):
        return 0
    return mixed_cells(supports).volume if len(supports) else 1


def mixed_cells(supports: Sequence[Ints], watcher: Watcher | None = None) -> Cells:
    """The cells of n ≥ 1 exponent matrices (terms ≥ 1, n). They depend on nothing else."""
    supports = [np.asarray(support, dtype=np.int64) for support in supports]
    found = _found_for(tuple(support.tobytes() for support in supports))
    if not found:
        found.append(_find_cells(supports, watcher))
    return found[0]


@lru_cache(maxsize=_CACHED_SUPPORTS)
def _found_for(supports: tuple[bytes, ...]) -> list[Cells]:
    """Where the cells of these supports are kept. It stays empty if their search is stopped."""
    return []


def _find_cells(supports: Sequence[Ints], watcher: Watcher | None) -> Cells:
    # The weights need only be generic for the supports, so the user's seed has no say in them.
    rng = np.random.default_rng(0)
    for bits in _WEIGHT_BITS:
        for _ in range(_DRAWS_PER_WIDTH):
            outcome = _try_lifting(supports, bits, rng, watcher)
            if isinstance(outcome, Cells):
                for array in vars(outcome).values():
                    array.flags.writeable = False
                return outcome
            if outcome == OVERFLOW:
                break
    raise TooLargeError(
        "the exponents are too large for a mixed volume in 64-bit integers; lower the degrees"
    )


def _try_lifting(
    whole: Sequence[Ints], bits: int, rng: np.random.Generator, watcher: Watcher | None = None
) -> Cells | int:
    """The cells under random weights of this many bits, or the state that stopped the search."""
    n, outer = len(whole), [outer_rows(support) for support in whole]
    supports = [support[rows] for support, rows in zip(whole, outer, strict=True)]
    shifted = [support - support.min(axis=0) for support in supports]
    degrees = [max(1, *map(sum, support.tolist())) for support in shifted]
    # A height is at most 4(n + 1)·degree²·weight times the largest entry of an adjugate, and an
    # update of the adjugate forms at most 4·degree times its square.
    room = _LARGEST_INTEGER // (4 * max(degrees))
    limit = min(room // ((n + 1) * max(degrees) * 2**bits), isqrt(room))
    if limit == 0:
        return OVERFLOW

    # Low degrees first keeps the cells of the early stages few.
    order = np.lexsort((list(map(len, supports)), degrees))
    weights = [rng.integers(2**bits, size=len(support)) for support in supports]
    lifted = _with_simplices(
        [(shifted[i], weights[i], degrees[i]) for i in order], bits, limit, rng
    )
    state, pairs, volumes = _search(lifted, watcher)
    if state != RUNNING:
        return state
    offsets = np.cumsum([0, *map(len, supports)])
    pairs = (pairs - lifted.bounds[:, :1])[:, np.argsort(order)] + offsets[:-1, None]
    rows = np.concatenate(outer) + np.repeat(
        np.cumsum([0, *map(len, whole[:-1])]), np.diff(offsets)
    )
    return Cells(np.concatenate(supports), rows, offsets, np.concatenate(weights), pairs, volumes)


def _with_simplices(
    blocks: list[tuple[Ints, Ints, int]], bits: int, limit: int, rng: np.random.Generator
) -> Lifted:
    """Each (support, weights, degree) with its two simplices, whose one cell has the normal 0."""
    n = len(blocks)
    simplex = np.eye(n + 1, n, -1, dtype=np.int64)
    points, weights = [], []
    for i, (support, lifting, degree) in enumerate(blocks):
        corners = rng.integers(1, 2**bits, size=n + 1)
        corners[[0, i + 1]] = 0
        points += [support, degree * simplex, simplex]
        weights += [lifting, degree * corners, corners]
    starts = np.cumsum([0, *map(len, points)])
    bounds = starts[3 * np.arange(n)[:, None] + np.arange(4)]
    degrees = np.array([degree for _, _, degree in blocks])
    return Lifted(
        sparse_points(np.concatenate(points)), np.concatenate(weights), bounds, degrees, limit
    )


def _search(lifted: Lifted, watcher: Watcher | None) -> tuple[int, Ints, Ints]:
    """Run the kernel to its end. Returns its last state, and the pairs and volumes found."""
    n = len(lifted.degrees)
    origins = lifted.bounds[:, 2]
    first = np.column_stack([origins, origins + 1 + np.arange(n)]), np.eye(n), 1, -1
    stack = Stack(*(np.array([field] * _FIRST_STACK, dtype=np.int64) for field in first))
    pairs = np.empty((_CELLS_PER_CALL, n, 2), dtype=np.int64)
    volumes = np.empty(_CELLS_PER_CALL, dtype=np.int64)
    work = np.empty((3, n), dtype=np.int64)
    all_pairs, all_volumes = [], []
    state, depth, paths = RUNNING, 1, 0
    steps = 1 + _WORK_PER_CALL // (len(lifted.points.axes) + n * n)
    while state == RUNNING and depth:
        if depth == len(stack.stages):
            stack = Stack(*(np.concatenate([field, field]) for field in stack))
        state, depth, found = walk(lifted, stack, depth, steps, pairs, volumes, work)
        all_pairs.append(pairs[:found].copy())
        all_volumes.append(volumes[:found].copy())
        paths += sum(all_volumes[-1].tolist())
        if watcher and state == RUNNING and depth:
            watcher(paths)
    return state, np.concatenate(all_pairs), np.concatenate(all_volumes)
