"""The life of the worker process, on the stand-in."""

import os
import signal
import socket
import subprocess
import sys
import textwrap
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest

from pepv_hc import BackendError
from pepv_hc._backends import get_backend
from pepv_hc._backends.hc.backend import HCBackend
from pepv_hc._backends.hc.worker import SESSION

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and process groups")

# Seconds after which a test gives up. The stand-in hangs for longer than this.
PATIENCE = 60

PREAMBLE = """
import os, sys
import numpy as np
from pepv_hc._backends.hc.backend import HCBackend

backend = HCBackend(1)

def volume():
    return backend.mixed_volume((np.array([(0, 0), (3, 0)]), np.array([(0, 0), (0, 1)])))
"""


def volume(backend, side=3):
    return backend.mixed_volume((np.array([(0, 0), (side, 0)]), np.array([(0, 0), (0, 1)])))


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def script(stand_in, tmp_path):
    """Starts a user's script, which has no ``__main__`` guard."""
    started = []

    def start(body):
        path = tmp_path / "script.py"
        path.write_text(PREAMBLE + textwrap.dedent(body))
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        started.append(subprocess.Popen([sys.executable, path], text=True, **pipes))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


def last_line(process):
    output, errors = process.communicate(timeout=PATIENCE)
    assert (process.returncode, errors) == (0, "")
    assert "Julia" not in output
    return output.split("start-up")[-1].strip()


def test_one_worker_is_reused_until_more_threads_are_needed(stand_in):
    SESSION.stop()
    for workers in (1, 1, 2, 1, 2):
        assert volume(HCBackend(workers)) == 3
    first, second = stand_in.calls("start")
    assert (first["threads"], second["threads"]) == (1, 2)
    assert is_gone(first["pid"])


def test_first_use_says_that_it_takes_minutes(stand_in, capsys):
    SESSION.stop()
    HCBackend(1)
    assert capsys.readouterr().err == ""
    SESSION.stop()
    stand_in.set_fault("first use")
    HCBackend(1)
    shown = capsys.readouterr().err
    assert "takes minutes" in shown
    assert "Installing packages" in shown


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("no juliacall", "pip install juliacall"),
        ("no Julia", "could not find Julia.*install Julia"),
        ("no network", "unreachable.*install Julia"),
        ("no package", "HomotopyContinuation not found.*network access"),
        ("syntax error", "ParseError"),
        ("crash at start", "exit status 3"),
    ],
)
def test_a_failed_start_says_why_and_can_be_tried_again(stand_in, fault, message):
    SESSION.stop()
    stand_in.set_fault(fault)
    with pytest.raises(BackendError, match=message) as caught:
        get_backend("hc")
    assert "\n" not in str(caught.value)
    stand_in.reset()
    assert volume(get_backend("hc")) == 3


def test_a_download_that_gets_no_answer_is_given_up(stand_in, monkeypatch):
    SESSION.stop()
    stand_in.set_fault("silent network")
    monkeypatch.setenv("no_proxy", "*")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        (stand_in.folder / "address").write_text(f"http://127.0.0.1:{silent.getsockname()[1]}/")
        with pytest.raises(BackendError, match=r"no answer.*install Julia"):
            HCBackend(1)


def test_an_error_in_julia_leaves_the_worker_running(stand_in):
    backend = HCBackend(1)
    stand_in.set_fault("error")
    with pytest.raises(BackendError, match="DomainError") as caught:
        volume(backend)
    assert "sqrt" in caught.value.__notes__[0]
    stand_in.set_fault("")
    assert volume(backend) == 3
    assert len({call["pid"] for call in stand_in.calls("mixed_volume")}) == 1


def test_a_crash_is_an_error_and_the_next_call_has_a_new_worker(stand_in):
    backend = HCBackend(1)
    stand_in.set_fault("crash")
    with pytest.raises(BackendError, match="exit status 139") as caught:
        volume(backend)
    assert "Segmentation fault" in caught.value.__notes__[0]
    stand_in.set_fault("")
    assert volume(backend) == 3


def test_threads_get_their_own_answers(stand_in):
    backend = HCBackend(1)
    sides = [1, 2, 3, 4, 5, 6] * 2
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda side: volume(backend, side), sides)) == sides


def test_messages_may_be_larger_than_a_pipe(stand_in):
    HCBackend(1)
    exponents = np.array([[2, 0]], dtype=np.int32)
    recipe = ("make_carrier", exponents, np.array([2], dtype=np.int64))
    route, points = np.array([[1, 1], [-1, -4]], complex), np.ones((1, 10_000), complex)
    carried, _ = SESSION.call(1, "carry", route, points, 0, 1, recipe=recipe)
    assert carried.shape == (1, 10_000, 2)
    assert abs(carried - [1, 2]).max() < 1e-10


def test_a_script_loads_neither_julia_nor_numba_and_takes_its_worker_along(script, stand_in):
    process = script("print(volume(), 'numba' in sys.modules, 'juliacall' in sys.modules)")
    assert last_line(process) == "3 False False"
    (worker,) = stand_in.calls("start")
    assert is_gone(worker["pid"])


@posix
def test_ctrl_c_stops_the_work_and_the_next_call_runs(script, stand_in):
    stand_in.set_fault("hang")
    process = script("""
        import signal
        signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            volume()
        except KeyboardInterrupt:
            input()
            print(volume())
    """)
    wait_until(lambda: stand_in.calls("mixed_volume"))
    hung = stand_in.calls("mixed_volume")[0]["pid"]
    assert os.getpgid(hung) != os.getpgid(process.pid), "the terminal's Ctrl-C would reach Julia"
    process.send_signal(signal.SIGINT)
    wait_until(lambda: is_gone(hung))
    stand_in.set_fault("")
    process.stdin.write("\n")
    assert last_line(process) == "3"


def test_a_busy_worker_does_not_outlive_a_killed_parent(script, stand_in):
    stand_in.set_fault("hang")
    process = script("volume()")
    wait_until(lambda: stand_in.calls("mixed_volume"))
    children = psutil.Process(process.pid).children(recursive=True)
    assert stand_in.calls("mixed_volume")[0]["pid"] in [child.pid for child in children]
    process.kill()
    wait_until(lambda: all(is_gone(child.pid) for child in children))


@posix
def test_a_forked_child_has_its_own_worker_and_leaves_the_parents(script, stand_in):
    process = script("""
        import warnings
        warnings.simplefilter("ignore", DeprecationWarning)  # Of forking beside threads.
        volume()
        if os.fork() == 0:
            sys.exit(volume())
        print(os.waitstatus_to_exitcode(os.wait()[1]), volume())
    """)
    assert last_line(process) == "3 3"
    before, in_child, after = (call["pid"] for call in stand_in.calls("mixed_volume"))
    assert before == after != in_child
    assert is_gone(in_child)
