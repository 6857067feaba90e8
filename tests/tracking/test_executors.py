"""Chunks of paths on other executors give the very same answer."""

import multiprocessing
import os
import pickle
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client, LocalCluster
from short_solves import chain

import pepv_hc as pv


class Watched(Executor):
    """Passes work on, and calls ``watch`` with the number of tasks so far."""

    def __init__(self, inner, watch=lambda number: None):
        self.inner, self.watch, self.tasks = inner, watch, []

    def submit(self, function, /, *arguments):
        future = self.inner.submit(function, *arguments)
        self.tasks.append(type(function).__name__)
        self.watch(len(self.tasks))
        return future


@pytest.fixture(scope="module")
def job():
    problem, contour = pv.gallery.random_dense(11, seed=3)
    return problem, contour, pv.solve(problem, contour, seed=0)


@pytest.fixture(scope="module")
def client():
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
        Client(cluster) as connected,
    ):
        yield connected


def assert_identical(result, expected):
    assert result.complete == expected.complete
    assert np.array_equal(result.eigenvalues, expected.eigenvalues)
    assert np.array_equal(result.eigenvectors, expected.eigenvectors)


def test_start_solves_and_loops_are_both_sent(job):
    problem, contour, expected = job
    with ThreadPoolExecutor(2) as threads:
        executor = Watched(threads)
        assert_identical(pv.solve(problem, contour, seed=0, executor=executor), expected)
    assert set(executor.tasks) == {"_StartTask", "_CarryTask"}


def test_processes(job):
    problem, contour, expected = job
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        assert_identical(pv.solve(problem, contour, seed=0, executor=executor), expected)


@pytest.mark.parametrize("functions", [["1", "sin(z)"], [lambda z: 1, lambda z: np.sin(z)]])
def test_only_arrays_travel_for_a_low_rank_problem(functions):
    class Pickling(Executor):
        def submit(self, function, /, *arguments):
            sent = pickle.dumps((function, arguments))
            assert b"pepv_hc._expressions" not in sent and b"LowRank" not in sent
            function, arguments = pickle.loads(sent)
            return threads.submit(function, *arguments)

    with ThreadPoolExecutor(1) as threads:
        result = pv.solve(*chain(functions), seed=0, executor=Pickling())
    assert result.complete and len(result)


def test_dask(job, client):
    problem, contour, expected = job
    assert_identical(pv.solve(problem, contour, seed=0, executor=client.get_executor()), expected)


def test_every_solver_and_kind_of_problem_on_dask(client):
    rng = np.random.default_rng(0)
    functions = [lambda z: 1, lambda z: np.exp(z)]
    linear = pv.Problem.from_tensors(rng.normal(size=(2, 5, 5)), functions), pv.Circle(0, 2)
    for solver, arguments in [
        (pv.solve, linear),
        (pv.solve, pv.gallery.experiment_4()),
        (pv.beyn, pv.gallery.example_1_1()),
        (pv.solve_all, pv.gallery.experiment_1()[:1]),
    ]:
        result = solver(*arguments, seed=0, executor=client.get_executor())
        assert_identical(result, solver(*arguments, seed=0))


def test_a_dask_worker_that_is_killed(job, client):
    problem, contour, expected = job
    victim = min(client.run(os.getpid).values())
    (process,) = (child for child in multiprocessing.active_children() if child.pid == victim)

    executor = Watched(client.get_executor(), lambda number: number == 6 and process.kill())
    assert_identical(pv.solve(problem, contour, seed=0, executor=executor), expected)
    assert len(executor.tasks) > 6 and not process.is_alive()
