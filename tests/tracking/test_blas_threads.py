"""BLAS has one thread while any run lasts, and afterwards as many as before."""

import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from itertools import permutations
from types import SimpleNamespace

import pytest
from threadpoolctl import threadpool_info

from pepv_hc._tracking import blas
from pepv_hc._tracking.runner import running


def limits():
    return {info["num_threads"] for info in threadpool_info() if info["user_api"] == "blas"}


def run():
    return running(seed=0, backend="embedded", workers=1)


@pytest.fixture
def three_threads():
    before = blas._limits()
    if not before:
        pytest.skip("threadpoolctl cannot control this BLAS")
    blas._set_limits([3] * len(before))
    yield
    blas._set_limits(before)


@pytest.fixture
def threads():
    """They outlive the runs, as those of a user's pool do."""
    pools = [ThreadPoolExecutor(1) for _ in range(3)]
    yield [lambda *call, pool=pool: pool.submit(*call).result() for pool in pools]
    for pool in pools:
        pool.shutdown()


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_overlapping_runs_end_in_any_order(three_threads, threads, order):
    runs = [run() for _ in threads]
    for on_thread, one in zip(threads, runs, strict=True):
        on_thread(one.__enter__)
    for k in order:
        assert threads[k](limits) == {1}
        threads[k](runs[k].__exit__, None, None, None)
    assert limits() == {3}


def test_a_run_within_a_run_that_fails(three_threads):
    with pytest.raises(KeyboardInterrupt), run():
        with run():
            pass
        assert limits() == {1}
        raise KeyboardInterrupt
    assert limits() == {3}


def test_a_limit_for_each_thread_is_put_back_in_each(threads, monkeypatch):
    own = threading.local()
    library = SimpleNamespace(
        get_num_threads=lambda: getattr(own, "limit", 4),
        set_num_threads=lambda limit: setattr(own, "limit", limit),
    )
    controller = SimpleNamespace(lib_controllers=[library], limit=nullcontext)
    controller.select = lambda user_api: controller
    monkeypatch.setattr(blas, "_libraries", lambda: controller)
    threads[1](library.set_num_threads, 2)
    runs = [run() for _ in threads]
    for on_thread, one in zip(threads, runs, strict=True):
        on_thread(one.__enter__)
    for on_thread, one in zip(threads, runs, strict=True):
        assert on_thread(library.get_num_threads) == 1
        on_thread(one.__exit__, None, None, None)
    assert [on_thread(library.get_num_threads) for on_thread in threads] == [4, 2, 4]


INTERRUPTED_SEARCH = """
import os, signal, threadpoolctl
from pepv_hc._tracking.blas import single_threaded_blas

signal.signal(signal.SIGINT, signal.default_int_handler)
signals, examine = [signal.SIGINT], threadpoolctl.ThreadpoolController._make_controller_from_path

def interrupted(self, path):
    if signals:
        os.kill(os.getpid(), signals.pop())
    return examine(self, path)

threadpoolctl.ThreadpoolController._make_controller_from_path = interrupted
with single_threaded_blas():
    pass
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_during_the_search_for_blas_is_not_lost():
    done = subprocess.run([sys.executable, "-c", INTERRUPTED_SEARCH], capture_output=True)
    assert done.returncode == -signal.SIGINT, done.stderr
