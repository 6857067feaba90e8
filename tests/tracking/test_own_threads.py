"""Solves in the user's own threads leave each other, and the process, as they were."""

import multiprocessing
import signal
import subprocess
import sys
import threading
import warnings
from functools import partial

import numpy as np
import pytest
import short_solves
from flint import ctx
from short_solves import JOBS, at_once
from threadpoolctl import threadpool_info

import pepv_hc as pv
from pepv_hc._precision import working_precision
from pepv_hc._tracking.workers import Workers


def global_state():
    return (
        list(warnings.filters),
        warnings.showwarning,
        (ctx.prec, ctx.cap),
        np.geterr(),
        np.random.get_state()[1].tolist(),  # noqa: NPY002
        signal.getsignal(signal.SIGINT),
        [info["num_threads"] for info in threadpool_info()],
        [thread for thread in threading.enumerate() if thread.name == "pepv_hc"],
    )


@pytest.fixture(scope="module")
def alone():
    return {name: job(seed=0, workers=1) for name, job in JOBS.items()}


@pytest.fixture
def frequent_switches():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    yield
    sys.setswitchinterval(interval)


def incomplete():
    """The rounded coefficients of Wilkinson's polynomial do not determine its zeros."""
    terms = np.polynomial.polynomial.polyfromroots(np.arange(1, 31) / np.pi)
    problem = pv.Problem.from_tensors(terms[:, None, None])
    return pv.solve(problem, pv.Circle(6, 2), seed=0, max_regions=1)


def test_many_solves_at_once(alone, frequent_switches):
    before = global_state()
    names = [*JOBS, *JOBS]
    calls = [
        partial(JOBS[name], seed=0, workers=1 + k // len(JOBS)) for k, name in enumerate(names)
    ]
    *outcomes, warning = at_once([*calls, incomplete])
    for name, outcome in zip(names, outcomes, strict=True):
        np.testing.assert_array_equal(outcome, alone[name], err_msg=name)
    # The test suite turns our warnings into errors.
    assert isinstance(warning, pv.IncompleteWarning)
    assert global_state() == before


def test_the_users_precision_and_error_state_change_no_bit(alone):
    with ctx.workprec(2), np.errstate(under="raise"):
        for name, job in JOBS.items():
            np.testing.assert_array_equal(job(seed=0, workers=1), alone[name], err_msg=name)
        assert ctx.prec == 2


def test_a_precision_that_another_thread_sets_stands_and_is_reported():
    with ctx.workprec(53):
        with pytest.raises(pv.PepvError, match="Another thread changed"), working_precision(200):
            at_once([partial(setattr, ctx, "prec", 30)])
        assert ctx.prec == 30


def use_precision():
    with working_precision(100):
        pass


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_worker_does_not_inherit_the_lock_of_another_thread():
    held, forked = threading.Event(), threading.Event()

    def hold():
        with working_precision(200):
            held.set()
            forked.wait(0.2)

    threading.Thread(target=hold).start()
    held.wait()
    child = multiprocessing.get_context("fork").Process(target=use_precision, daemon=True)
    child.start()
    forked.set()
    child.join(60)
    assert child.exitcode == 0


def test_first_solves_in_threads_that_outlive_the_main_script():
    done = subprocess.run([sys.executable, short_solves.__file__], capture_output=True, text=True)
    assert done.stdout == "solved", done.stderr


def test_work_is_done_in_place_where_no_thread_can_be_started(monkeypatch):
    def refuse(self):
        raise RuntimeError("can't create new thread at interpreter shutdown")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    with Workers(2) as workers:
        assert workers.submit(threading.get_ident).result() == threading.get_ident()
