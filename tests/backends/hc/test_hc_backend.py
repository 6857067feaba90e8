"""The Python side of the hc backend, on the stand-in."""

import pickle

import numpy as np
import pytest
from support import assert_same_values

from pepv_hc import BackendError, InputError
from pepv_hc._backends.hc.affine import has_volume
from pepv_hc._backends.hc.backend import HCBackend
from pepv_hc._backends.hc.server import CACHED_TRACKERS
from pepv_hc._backends.hc.worker import SESSION
from pepv_hc._backends.seam import Status
from pepv_hc._family.system import System

QUADRATIC = System((np.array([(2, 0), (1, 1), (0, 2)]),), (2,))
ROUTE = np.array([[1, 0, -1], [1, 1j, -2], [1, 0, -4]], complex)
POINTS = np.array([[1, 1], [-1, 1]], complex) / np.sqrt(2)


@pytest.fixture
def backend(stand_in):
    return HCBackend(1)


def start(backend):
    return backend.plan(QUADRATIC, ROUTE[0], 0, toric=False).run(np.arange(2), 0)


def carry(backend):
    return backend.carry(QUADRATIC, ROUTE, POINTS, 0)


def test_cells_and_trackers_are_built_once(stand_in):
    SESSION.stop()
    backend = HCBackend(2)
    plan = backend.plan(QUADRATIC, ROUTE[0], 0, toric=False)
    for care in range(3):
        plan.run(np.array([care % 2]), care)
        same = pickle.loads(pickle.dumps(QUADRATIC))
        backend.carry(same, ROUTE[: 2 + care % 2], POINTS[care % 2 :], care)
    assert len(stand_in.calls("make_plan")) == len(stand_in.calls("make_carrier")) == 1
    for name in ("run_plan", "carry"):
        assert [call["effort"] for call in stand_in.calls(name)] == [[0, 2], [1, 2], [2, 2]]


def test_a_plan_is_the_same_after_it_was_forgotten(backend, stand_in):
    plan = backend.plan(QUADRATIC, ROUTE[1], 0, toric=False)
    first = plan.run(np.arange(2), 0).points
    for seed in range(1, CACHED_TRACKERS + 1):
        backend.plan(QUADRATIC, ROUTE[1], seed, toric=False)
    stand_in.reset()
    assert np.array_equal(plan.run(np.arange(2), 0).points, first)
    assert len(stand_in.calls("make_plan")) == 1
    SESSION.stop()
    assert np.array_equal(plan.run(np.arange(2), 0).points, first)


def test_degenerate_cases_do_not_reach_julia(backend, stand_in):
    stand_in.set_fault("error")
    monomial = System((np.array([(1, 1)]),), (2,))
    assert backend.plan(monomial, np.ones(1, complex), 0, toric=True).paths == 0
    assert backend.plan(QUADRATIC, np.zeros(3, complex), 0, toric=False).paths == 0
    assert backend.plan(System((), (1,)), np.zeros(0, complex), 0, toric=False).paths == 1
    assert backend.carry(QUADRATIC, ROUTE[:1], POINTS, 0).points.shape == (1, 2, 2)
    assert backend.carry(QUADRATIC, ROUTE, POINTS[:0], 0).points.shape == (3, 0, 2)
    assert backend.mixed_volume(()) == 1
    assert backend.mixed_volume((np.array([(0, 0), (1, 1)]),) * 2) == 0
    with pytest.raises(InputError, match="not finite"):
        backend.plan(QUADRATIC, np.array([1, np.nan, 1], complex), 0, toric=False)


def test_a_zero_volume_that_only_some_of_the_supports_show():
    plane = np.array([(0, 0, 0, 0), (1, 2, 0, 1), (0, 1, 3, 1)])
    simplex = np.eye(5, 4, dtype=int)
    assert not has_volume([plane, plane + 1, 2 * plane, simplex])
    assert has_volume([plane, plane + 1, simplex, simplex])


def test_real_and_unsigned_input_is_converted(backend):
    plan = backend.plan(QUADRATIC, ROUTE[0].real, np.int64(3), toric=True)
    assert plan.run(np.arange(2, dtype=np.uint8), np.int64(1)).status.tolist() == [0, 0]
    carried = backend.carry(QUADRATIC, ROUTE[[0, 2]].real, POINTS.real, np.int64(0))
    assert_same_values(carried.points[1, :, 0] / carried.points[1, :, 1], [2, -2], 1e-10)


def test_a_zero_of_a_cancelled_factor_is_singular(backend):
    cubic = System((np.array([(3, 0), (2, 1), (1, 2)]),), (2,))
    ends = backend.plan(cubic, np.array([1, -1, 0], complex), 0, toric=True).run(np.arange(2), 0)
    roots = ends.points[:, 0] / ends.points[:, 1]
    assert_same_values(roots[ends.status == Status.REGULAR], [1], 1e-10)
    assert_same_values(roots[ends.status == Status.SINGULAR], [0], 1e-10)


@pytest.mark.parametrize("engine", ["stand_in", "julia"])
def test_the_full_solve_is_affine_and_keeps_zero_coordinates(engine, request):
    request.getfixturevalue(engine)
    supports = (np.array([(2, 0), (1, 0)]), np.array([(0, 1), (1, 0), (0, 0)]))
    ends = HCBackend(1)._full_solve(supports, np.array([1, -2, 1, -1, -3], complex), 0)
    assert ends.status.tolist() == [Status.REGULAR] * 2
    assert_same_values(ends.points @ [1, 1j], [3j, 2 + 5j], 1e-10)


@pytest.mark.parametrize("job", [start, carry])
@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("wrong shape", "shapes"),
        ("wrong type", "complex64|mixed volume"),
        ("wrong status", "status 7"),
        ("not finite", "not finite"),
        ("zero point", "is zero"),
    ],
)
def test_a_malformed_reply_is_an_error(backend, stand_in, job, fault, message):
    stand_in.set_fault(fault)
    with pytest.raises(BackendError, match=message):
        job(backend)


@pytest.mark.parametrize("toric", [True, False], ids=["toric", "all"])
def test_a_start_set_short_of_the_mixed_volume_is_an_error(backend, stand_in, toric):
    stand_in.set_fault("short count")  # Julia's own mixed volume is short too.
    with pytest.raises(BackendError, match="1 start paths for a mixed volume of 2"):
        backend.plan(QUADRATIC, ROUTE[1], 0, toric=toric)


@pytest.mark.parametrize("fault", ["", "all called singular", "all called regular"])
def test_python_decides_which_ends_are_singular(backend, stand_in, fault):
    # A parabola, and a pair of lines of which one touches it at (0 : 0 : 1).
    parabola, lines = np.array([(2, 0, 0), (0, 1, 1)]), np.array([(0, 2, 0), (0, 1, 1)])
    plan = backend.plan(System((parabola, lines), (3,)), np.array([1, -1, 1, -4]), 0, toric=False)
    stand_in.set_fault(fault)
    ends = plan.run(np.arange(4), 0)
    x = ends.points[:, 0] / ends.points[:, 2]
    assert_same_values(x[ends.status == Status.REGULAR], [2, -2], 1e-10)
    assert_same_values(x[ends.status == Status.SINGULAR], [0, 0], 1e-2)


def test_a_singular_end_that_is_near_no_solution_has_failed(backend, stand_in):
    stand_in.set_fault("stray path called singular")
    assert start(backend).status.tolist() == [Status.FAILED, Status.REGULAR]


def test_a_rough_end_that_is_called_singular_is_refined(backend, stand_in):
    stand_in.set_fault("perturbed path called singular")
    ends = start(backend)
    assert ends.status.tolist() == [Status.REGULAR] * 2
    assert_same_values(ends.points[:, 0] / ends.points[:, 1], [1, -1], 1e-14)


@pytest.mark.parametrize("job", [start, carry])
def test_a_failed_path_is_marked_and_leaves_the_others(backend, stand_in, job):
    expected = job(backend).points
    stand_in.set_fault("dropped path")
    ends = job(backend)
    assert ends.status.tolist() == [Status.FAILED, Status.REGULAR]
    assert np.array_equal(ends.points[..., 1, :], expected[..., 1, :])
