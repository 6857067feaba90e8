"""The short cuts of the start homotopy, and the watch on the search for mixed cells."""

from itertools import combinations_with_replacement

import numpy as np
import pytest
from support import assert_same_values

from pepv_hc._arrays import gaussian
from pepv_hc._backends import get_backend
from pepv_hc._backends.embedded import plans
from pepv_hc._backends.embedded.starts import cells
from pepv_hc._backends.seam import Status
from pepv_hc._family.system import System

BACKEND = get_backend("embedded")


def forms(variables, degree):
    units = np.eye(variables, dtype=int)
    return np.array([sum(rows) for rows in combinations_with_replacement(units, degree)])


def cyclic(n):
    sums = [[np.roll(np.arange(n) < k, i) for i in range(n)] for k in range(1, n)]
    supports = [np.column_stack([rows, np.zeros(n, int)]) for rows in sums]
    return System((*supports, np.array([[1] * n + [0], [0] * n + [n]])), (n + 1,))


def ends_of(system, coefficients, seed=0):
    plan = BACKEND.plan(system, coefficients, seed, toric=True)
    return plan.run(np.arange(plan.paths), 0)


def assert_distinct_solutions(system, coefficients, points):
    """Coordinate by coordinate, however small some are."""
    logarithms = np.log(points / points[:, :1])
    terms = coefficients * np.exp(logarithms @ system.exponents.T)
    assert (abs(system.row_sums(terms)) < 1e-10 * system.row_sums(abs(terms))).all()
    gaps = abs(np.expm1(logarithms[:, None] - logarithms)).max(axis=2)
    assert (gaps + np.eye(len(points)) > 1e-7).all()


@pytest.mark.parametrize("seed", range(5))
def test_coefficients_that_span_thirty_orders_leave_every_coordinate_its_digits(seed):
    system, rng = cyclic(5), np.random.default_rng(seed)
    coefficients = gaussian(rng, 22) * 10 ** rng.uniform(-15, 15, 22)
    ends = ends_of(system, coefficients, seed)
    assert len(ends.points) == 70 and (ends.status != Status.FAILED).all()
    assert_distinct_solutions(system, coefficients, ends.points)


@pytest.mark.parametrize(("degree", "nearby"), [(3, True), (7, False)])
def test_terms_inside_the_polytopes(degree, nearby):
    support = forms(3, degree)
    support = support[support[:, 0] < degree]
    system = System((support, support), (3,))
    coefficients = gaussian(np.random.default_rng(0), 2 * len(support))
    assert BACKEND.plan(system, coefficients, 0, toric=True).start.nearby == nearby
    ends = ends_of(system, coefficients)
    assert ends.status.tolist() == [Status.REGULAR] * (degree**2 - 1)
    assert_distinct_solutions(system, coefficients, ends.points)


def test_a_polyhedral_start_reaches_singular_ends_and_zero_coordinates():
    # y · x (x - y)² (x + 2y) has the mixed volume 4, and one coefficient is zero.
    system = System((np.array([[4 - k, k + 1] for k in range(5)]),), (2,))
    ends = ends_of(system, np.poly([0, 1, 1, -2]).astype(complex))
    assert (ends.status != Status.FAILED).all()
    roots = ends.points[:, 0] / ends.points[:, 1]
    assert_same_values(roots, [0, 1, 1, -2], 1e-4)
    assert (ends.status[abs(roots - 1) < 0.1] == Status.SINGULAR).all()
    assert_same_values(roots[ends.status == Status.REGULAR], [0, -2], 1e-12)


def test_coefficients_that_are_not_finite_fail():
    with np.errstate(all="ignore"):
        assert (ends_of(cyclic(3), np.full(8, np.nan + 0j)).status == Status.FAILED).all()


@pytest.mark.parametrize("singular", [False, True])
def test_single_precision_changes_no_end(monkeypatch, singular):
    system = System((forms(4, 4),) * 3, (4,))
    coefficients = gaussian(np.random.default_rng(0), 105)
    if singular:  # A double point of the first surface, on the other two.
        coefficients[system.exponents[:, 0] == 4] = coefficients[:4] = 0
    mixed = ends_of(system, coefficients)
    monkeypatch.setattr(plans, "_MANY_PATHS", np.inf)
    double = ends_of(system, coefficients)
    assert np.bincount(mixed.status, minlength=3).tolist() == [64 - 2 * singular, 2 * singular, 0]
    assert (mixed.status == double.status).all()
    assert (abs(np.vecdot(mixed.points, double.points)) > 1 - 1e-10).all()


def test_a_watcher_follows_the_search_and_can_stop_it(monkeypatch):
    monkeypatch.setattr(cells, "_WORK_PER_CALL", 2000)
    cells._found_for.cache_clear()
    system, seen = cyclic(7), []

    def stop(paths):
        if paths > 100:
            raise KeyboardInterrupt(paths)

    with pytest.raises(KeyboardInterrupt) as stopped:
        BACKEND.prepare(system, stop, toric=True)
    assert stopped.value.args[0] < 200
    BACKEND.prepare(system, seen.append, toric=True)
    assert seen == sorted(seen) and 800 < seen[-1] <= 924
    monkeypatch.setattr(cells, "_find_cells", None)  # The plan does not search again.
    assert BACKEND.plan(system, np.ones(44, complex), 0, toric=True).paths == 924
