"""What `pepv_hc._backends.seam` promises, on every backend."""

import pickle
from itertools import product

import numpy as np
import pytest
from support import assert_same_values

from pepv_hc._arrays import gaussian
from pepv_hc._backends import get_backend
from pepv_hc._backends.embedded.starts import cells
from pepv_hc._backends.seam import Status
from pepv_hc._family.system import System


def system_of(groups, *supports):
    return System(tuple(np.array(support) for support in supports), groups)


def dense(groups, *degrees):
    """Equations with every monomial of these degrees, one degree for each group."""

    def monomials(size, degree):
        return [e for e in product(range(degree + 1), repeat=size) if sum(e) == degree]

    choices = [product(*map(monomials, groups, row)) for row in degrees]
    return system_of(groups, *([sum(parts, ()) for parts in terms] for terms in choices))


# Both equations vanish at (1 : 0 : 0) and at (0 : 1 : 0), which leaves two toric solutions.
CONICS = system_of((3,), *[[(1, 1, 0), (0, 0, 2), (1, 0, 1), (0, 1, 1)]] * 2)
QUADRATIC = system_of((2,), [(2, 0), (1, 1), (0, 2)])

# The system, and the numbers of its toric solutions and of all its regular ones.
GENERIC = {
    "linear": (dense((3,), [1], [1]), 1, 1),
    "one equation": (dense((2,), [4]), 4, 4),
    "quadrics": (dense((4,), [2], [2], [2]), 8, 8),
    "mixed degrees": (dense((3,), [3], [2]), 6, 6),
    "two groups": (dense((3, 2), [1, 1], [1, 1], [2, 1]), 5, 5),
    "equation without a group": (dense((2, 2), [2, 0], [1, 2]), 4, 4),
    "group of one": (dense((3, 1), [2, 1], [2, 3]), 4, 4),
    "sparse": (CONICS, 2, 4),
    "binomial": (system_of((3,), [(2, 0, 0), (0, 1, 1)], [(0, 3, 0), (1, 0, 2)]), 5, 6),
    "common factor": (system_of((2,), [(3, 0), (2, 1), (1, 2)]), 2, 3),
    "one term": (system_of((3,), [(1, 0, 0)], [(2, 0, 0), (0, 2, 0), (0, 0, 2)]), 0, 2),
    "mixed volume 0": (system_of((3,), *[[(1, 0, 0), (0, 1, 0)]] * 2), 0, 1),
    "no solution": (dense((2, 2), [1, 0], [2, 0]), 0, 0),
}


def draw(system, rows, seed=0):
    return gaussian(np.random.default_rng(seed), rows, len(system.exponents))


def distances(system, first, second):
    """Between the points of two arrays that broadcast, whatever their phases."""
    gaps = []
    for group in system.group_slices:
        a, b = first[..., group], second[..., group]
        gaps.append(np.linalg.norm(a - b * (a * b.conj()).sum(-1, keepdims=True), axis=-1))
    return np.max(gaps, axis=0)


def assert_solutions(system, coefficients, points):
    """They have unit length, are distinct and solve the system."""
    for group in system.group_slices:
        assert np.allclose(np.linalg.norm(points[:, group], axis=1), 1, rtol=0, atol=1e-12)
    terms = np.prod(points[:, None] ** system.exponents, axis=2) * coefficients
    for part in system.term_slices:
        assert (abs(terms[:, part].sum(axis=1)) <= 1e-9 * abs(coefficients[part]).sum()).all()
    apart = distances(system, points[:, None], points) + np.eye(len(points))
    assert (apart > 1e-6).all()


def run_all(backend, system, coefficients, *, toric=False, care=0, seed=1):
    plan = backend.plan(system, coefficients, seed, toric=toric)
    ends = plan.run(np.arange(plan.paths), care)
    assert ends.points.shape == (plan.paths, system.variables)
    assert ends.status.shape == (plan.paths,)
    return ends


def regular(backend, system, coefficients, **options):
    ends = run_all(backend, system, coefficients, **options)
    assert not (ends.status == Status.FAILED).any()
    return ends.points[ends.status == Status.REGULAR]


@pytest.mark.parametrize("toric", [True, False], ids=["toric", "all"])
@pytest.mark.parametrize("name", GENERIC)
def test_a_plan_reaches_every_regular_solution(backend, name, toric):
    system, in_torus, in_all = GENERIC[name]
    coefficients = draw(system, 1)[0]
    points = regular(backend, system, coefficients, toric=toric)
    assert_solutions(system, coefficients, points)
    assert (abs(points).min(axis=1) > 1e-8).sum() == in_torus
    assert toric or len(points) == in_all


def test_a_watcher_can_stop_the_search_for_mixed_cells(backend, monkeypatch):
    monkeypatch.setattr(cells, "_WORK_PER_CALL", 1)
    cells._found_for.cache_clear()
    system = system_of((3,), [(7, 0, 0), (0, 3, 4), (1, 1, 5)], [(0, 5, 0), (1, 0, 4), (2, 2, 1)])
    with pytest.raises(ZeroDivisionError):
        backend.prepare(system, lambda paths: paths / 0, toric=True)


def test_a_plan_for_all_solutions_has_the_bezout_number_of_paths(backend):
    # The line x3 = x4 = 0 solves all three equations, beside four isolated points.
    terms = [row for row in dense((4,), [2]).supports[0] if row[2:].any()]
    system = system_of((4,), terms, terms, terms)
    coefficients = draw(system, 1)[0]
    ends = run_all(backend, system, coefficients)
    assert sorted(ends.status) == [Status.REGULAR] * 4 + [Status.SINGULAR] * 4
    assert_solutions(system, coefficients, ends.points[ends.status == Status.REGULAR])
    assert abs(ends.points[ends.status == Status.SINGULAR, 2:]).max() < 1e-3


@pytest.mark.parametrize("care", [0, 1, 2])
def test_coefficients_go_with_the_rows_of_the_support(backend, care):
    shuffled = system_of((2,), [(1, 2), (3, 0), (0, 3), (2, 1)])
    points = regular(backend, shuffled, np.array([11, 1, -6, -6], complex), care=care)
    assert_same_values(points[:, 0] / points[:, 1], [1, 2, 3], 1e-9)


@pytest.mark.parametrize("toric", [True, False], ids=["toric", "all"])
def test_huge_and_tiny_coordinates(backend, toric):
    points = regular(backend, QUADRATIC, np.array([1, -(1e6 + 1e-6), 1], complex), toric=toric)
    assert_same_values(np.log10(points[:, 0] / points[:, 1]), [6, -6], 1e-6)


def test_equations_of_very_different_size(backend):
    system = GENERIC["mixed degrees"][0]
    coefficients = draw(system, 1)[0] * np.repeat([1e12, 1e-12], np.diff(system.offsets))
    points = regular(backend, system, coefficients)
    assert len(points) == 6
    assert_solutions(system, coefficients, points)


def test_a_double_root_is_singular_and_keeps_its_point(backend):
    cubic = system_of((2,), [(3, 0), (2, 1), (1, 2), (0, 3)])
    ends = run_all(backend, cubic, np.poly([1, 1, -2]).astype(complex))
    roots = ends.points[:, 0] / ends.points[:, 1]
    assert_same_values(roots[ends.status == Status.REGULAR], [-2], 1e-9)
    assert_same_values(roots[ends.status == Status.SINGULAR], [1, 1], 1e-2)


def test_a_path_does_not_depend_on_the_others_or_on_pickling(backend):
    system = GENERIC["two groups"][0]
    coefficients = draw(system, 1)[0]
    plan = backend.plan(system, coefficients, 2**70 + 1, toric=True)
    whole = plan.run(np.arange(plan.paths), 0).points
    again = pickle.loads(pickle.dumps(backend)).plan(system, coefficients, 2**70 + 1, toric=True)
    for copy in (again, pickle.loads(pickle.dumps(plan))):
        some = np.array([3, 0])
        assert distances(system, copy.run(some, 0).points, whole[some]).max() < 1e-10
    assert plan.run(np.arange(0), 0).points.shape == (0, system.variables)


@pytest.mark.parametrize("name", ["quadrics", "two groups", "group of one", "sparse"])
def test_carrying_gives_every_node_and_a_loop_permutes_the_points(backend, name):
    system = GENERIC[name][0]
    route = draw(system, 4)[[0, 1, 1, 2, 3, 0]]
    route[3, 1] = 0
    points = regular(backend, system, route[0])
    carried = backend.carry(system, route, points, 0)
    assert carried.points.shape == (len(route), *points.shape)
    assert (carried.status == Status.REGULAR).all()
    for coefficients, at_node in zip(route, carried.points, strict=True):
        assert_solutions(system, coefficients, at_node)
    assert distances(system, carried.points[0], points).max() < 1e-10
    assert distances(system, carried.points[-1][:, None], points).min(axis=1).max() < 1e-8
    alone = backend.carry(system, route, points[1:2], 0)
    assert distances(system, alone.points, carried.points[:, 1:2]).max() < 1e-10


@pytest.mark.parametrize(("nodes", "care"), [(4, 0), (4, 1), (4, 2), (300, 0)])
def test_square_roots_change_places_around_zero(backend, nodes, care):
    half_turn = np.exp(1j * np.pi * np.arange(nodes + 1) / nodes)
    route = np.stack([np.ones(nodes + 1), np.zeros(nodes + 1), -(half_turn**2)], axis=1)
    points = np.array([[1, 1], [-1j, 1j]]) / np.sqrt(2)
    carried = backend.carry(QUADRATIC, route, points, care)
    assert (carried.status == Status.REGULAR).all()
    roots = carried.points[..., 0] / carried.points[..., 1]
    assert abs(roots - np.outer(half_turn, [1, -1])).max() < 1e-9


def test_carrying_passes_through_zero_coordinates(backend):
    line = system_of((2,), [(1, 0), (0, 1)])
    route = np.array([[1, 0], [1, 1j], [0, 1], [-1, 1]], complex)
    carried = backend.carry(line, route, np.array([[0, 1]], complex), 0)
    assert carried.status == [Status.REGULAR]
    assert abs((carried.points[:, 0] * route).sum(axis=1)).max() < 1e-10


def test_a_route_that_is_not_finite_fails(backend):
    route = np.array([[1, 0, -1], [1, 0, -4], [np.nan, 0, 1]], complex)
    carried = backend.carry(QUADRATIC, route, np.array([[1, 1]], complex) / np.sqrt(2), 0)
    assert carried.status == [Status.FAILED]


def test_a_point_that_is_not_finite_fails_alone(backend):
    route = np.array([[1, 0, -1], [1, 0, -4]], complex)
    points = np.array([[np.nan, 1], [1, 1]], complex) / np.sqrt(2)
    carried = backend.carry(QUADRATIC, route, points, 0)
    assert carried.status.tolist() == [Status.FAILED, Status.REGULAR]
    assert carried.points[1, 1, 0] / carried.points[1, 1, 1] == pytest.approx(2, abs=1e-10)


def test_no_points_and_a_route_of_one_row(backend):
    route = draw(QUADRATIC, 3)
    points = regular(backend, QUADRATIC, route[0])
    nothing = backend.carry(QUADRATIC, route, points[:0], 0)
    assert (nothing.points.shape, nothing.status.shape) == ((3, 0, 2), (0,))
    still = backend.carry(QUADRATIC, route[:1], points, 0)
    assert still.points.shape == (1, 2, 2)
    assert (still.status == Status.REGULAR).all()
    assert distances(QUADRATIC, still.points[0], points).max() < 1e-10


@pytest.mark.parametrize("toric", [True, False], ids=["toric", "all"])
def test_no_equations_have_one_solution(backend, toric):
    system = System((), (1, 1))
    points = regular(backend, system, np.zeros(0, complex), toric=toric)
    assert abs(points) == pytest.approx(np.ones((1, 2)))
    carried = backend.carry(system, np.zeros((3, 0), complex), points, 0)
    assert abs(carried.points) == pytest.approx(np.ones((3, 1, 2)))
    assert carried.status == [Status.REGULAR]


def test_two_workers_give_the_same_paths(backend_name):
    system = GENERIC["quadrics"][0]
    route = draw(system, 3)
    answers = []
    for workers in (1, 2):
        backend = get_backend(backend_name, workers)
        answers.append(backend.carry(system, route, regular(backend, system, route[0]), 0).points)
    assert distances(system, *answers).max() < 1e-10


SQUARE = [(0, 0), (1, 0), (0, 1), (1, 1)]
CYCLIC_3 = [np.eye(3, dtype=int), 1 - np.eye(3, dtype=int), [(1, 1, 1), (0, 0, 0)]]


@pytest.mark.parametrize(
    ("supports", "volume"),
    [
        ([[(2,), (7,), (3,)]], 5),
        ([SQUARE, SQUARE], 2),
        ([SQUARE, [(0, 0), (3, 0), (0, 3), (1, 1)]], 6),
        ([np.array(SQUARE) + 4, [(0, 0), (2, 1)]], 3),
        (CYCLIC_3, 6),
        ([SQUARE, [(1, 1)]], 0),
        ([[(0, 0), (1, 1)], [(1, 0), (2, 1), (3, 2)]], 0),
    ],
)
def test_mixed_volumes(backend, supports, volume):
    assert backend.mixed_volume(tuple(map(np.array, supports))) == volume
