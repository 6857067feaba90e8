import json
from itertools import combinations, combinations_with_replacement
from math import prod
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial import ConvexHull

from pepv_hc._backends.embedded.starts import cells as module
from pepv_hc._backends.embedded.starts.cells import Cells, mixed_cells, mixed_volume
from pepv_hc._backends.embedded.starts.points import outer_rows
from pepv_hc._backends.embedded.starts.tropical import TIE
from pepv_hc._errors import TooLargeError

PHCPACK = json.loads(Path(__file__).with_name("phcpack_volumes.json").read_text())["cases"]


def by_minkowski_sums(supports):
    """The mixed volume by inclusion and exclusion."""
    n, total = len(supports), 0
    for size in range(1, n + 1):
        for subset in combinations(supports, size):
            points = np.zeros((1, n))
            for support in subset:
                points = np.unique((points[:, None] + support).reshape(-1, n), axis=0)
            if np.linalg.matrix_rank(points - points[0]) == n:
                total += (-1) ** (n - size) * ConvexHull(points).volume
    return round(total)


def dense(n, degree):
    eye = np.eye(n, dtype=int)
    return np.array([sum(rows) for rows in combinations_with_replacement(eye, degree)])


@pytest.mark.parametrize(("n", "volume"), [(5, 70), (7, 924), (9, 11016)])
def test_cyclic(n, volume, cyclic):
    assert mixed_volume(cyclic(n)) == volume


def test_recorded_answers_of_phcpack():
    found = [mixed_volume([np.array(s) for s in case["supports"]]) for case in PHCPACK]
    assert len(found) == 35
    assert found == [case["volume"] for case in PHCPACK]


def test_volumes_of_minkowski_sums():
    """With negative exponents, repeated rows, single terms and flat polytopes."""
    rng = np.random.default_rng(0)
    for _ in range(100):
        n = rng.integers(2, 4)
        supports = [rng.integers(-1, rng.integers(1, 4), (rng.integers(1, 7), n)) for _ in range(n)]
        expected = by_minkowski_sums(supports)
        assert mixed_volume(supports) == mixed_cells(supports).volume == expected


def test_systems_of_the_paper():
    assert mixed_volume([np.vstack([dense(10, 2), dense(10, 1)[3]])] * 10) == 512
    assert mixed_volume([np.vstack([dense(10, 2), dense(10, 1)])] * 10) == 1023
    x, (first, second) = np.split(np.eye(12, dtype=int), [10])
    rows = [np.vstack([x, x + first, x + second, 0 * first])] * 10
    assert mixed_volume([*rows, np.vstack([x, x + first]), np.vstack([x, x + second])]) == 55


def test_degenerate_sizes():
    assert mixed_volume([]) == 1
    assert mixed_volume([np.array([[7], [2], [3]])]) == 5
    assert mixed_volume([np.zeros((0, 1), dtype=int)]) == 0
    assert mixed_volume([np.array([[1, 1]]), dense(2, 3)]) == 0
    assert mixed_volume([dense(2, 2), dense(2, 3)]) == 0


def test_cells_are_distinct_lower_facets(cyclic):
    cells = mixed_cells(cyclic(6))
    assert len(np.unique(np.sort(cells.pairs), axis=0)) == len(cells.pairs)
    for pair, volume in zip(cells.pairs, cells.volumes, strict=True):
        edges = cells.points[pair[:, 1]] - cells.points[pair[:, 0]]
        assert round(abs(np.linalg.det(edges))) == volume
        normal = np.linalg.solve(edges, cells.weights[pair[:, 0]] - cells.weights[pair[:, 1]])
        heights = np.split(cells.points @ normal + cells.weights, cells.offsets[1:-1])
        for i, height in enumerate(heights):
            assert set(np.argsort(height)[:2] + cells.offsets[i]) == set(pair[i])


def test_a_degenerate_lifting_is_never_accepted(cyclic):
    rng = np.random.default_rng(1)
    outcomes = [
        module._try_lifting(cyclic(5), bits, rng) for bits in range(1, 9) for _ in range(30)
    ]
    assert {o.volume for o in outcomes if isinstance(o, Cells)} == {70}
    assert {o for o in outcomes if not isinstance(o, Cells)} == {TIE}


def test_the_search_can_pause_anywhere(cyclic, monkeypatch):
    whole = module._try_lifting(cyclic(5), 32, np.random.default_rng(2))
    for name in ("_WORK_PER_CALL", "_CELLS_PER_CALL", "_FIRST_STACK"):
        with monkeypatch.context() as patch:
            patch.setattr(module, name, 1)
            paused = module._try_lifting(cyclic(5), 32, np.random.default_rng(2))
        np.testing.assert_array_equal(paused.pairs, whole.pairs)


@pytest.mark.parametrize("degrees", [(10**4, 9973), (997, 1000, 1009), (3,) * 16])
def test_large_volumes_are_exact(degrees):
    simplex = np.eye(len(degrees) + 1, len(degrees), dtype=int)
    assert mixed_volume([d * simplex for d in degrees]) == prod(degrees)


@pytest.mark.parametrize(("n", "degree"), [(2, 10**12), (8, 1000)])
def test_overflow_is_refused(n, degree):
    with pytest.raises(TooLargeError, match="exponents are too large"):
        mixed_volume([degree * np.eye(n + 1, n, dtype=int)] * n)


def test_outer_points_are_those_that_are_no_midpoints():
    rng = np.random.default_rng(3)
    for _ in range(30):
        support = rng.integers(-2, 3, (rng.integers(1, 30), rng.integers(1, 4)))
        points = np.unique(support, axis=0)
        sums = {tuple(a + b) for a, b in combinations(points, 2)}
        expected = [p for p in points if tuple(2 * p) not in sums]
        np.testing.assert_array_equal(support[outer_rows(support)], expected)
    assert len(outer_rows(dense(6, 4))) == 6
