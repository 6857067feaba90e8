"""The process that holds Julia: one for each Python process, started on first use and reused.

It is a plain subprocess, so the user's script is not imported again. Requests are complete in
themselves, so any of them can go to a new worker after a crash or an interrupt.
"""

import atexit
import contextlib
import os
import queue
import subprocess
import sys
import threading
from collections import deque
from pathlib import Path
from typing import IO, Any, cast

from pepv_hc._backends.hc.server import GREETING, receive, send
from pepv_hc._errors import BackendError

HERE = Path(__file__).resolve().parent

# Seconds. On Windows a wait without a timeout does not notice Ctrl-C.
POLL = 0.1
# Seconds that a process gets to finish dying, and its output to arrive.
GRACE = 2.0
# Reads of Julia's output that are kept to explain a failure: enough for a backtrace.
KEPT_READS = 200

SETUP_NOTICE = (
    "pepv_hc: setting up Julia and HomotopyContinuation.jl; this happens once and takes minutes."
)
FAILURES = {
    "no juliacall": "backend='hc' needs juliacall: pip install juliacall, "
    "or use backend='embedded'.",
    "no Julia": "backend='hc' could not set up Julia with HomotopyContinuation.jl ({}): install "
    "Julia 1.10 or 1.11 and run once with network access, or use backend='embedded'.",
    "error": "Julia raised an error ({}); run 'pepv-hc check --backend hc', "
    "or use backend='embedded'.",
    "ended": "The Julia process ended unexpectedly ({}); the next call starts a new one. "
    "If it happens again, try workers=1 or backend='embedded'.",
}


def _spawn(arguments: list[str], group: int, **options: Any) -> subprocess.Popen[bytes]:
    """Start Python outside the terminal's process group, so that Ctrl-C reaches only us."""
    if sys.platform == "win32":
        options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
    else:
        options["process_group"] = group
    # Unbuffered pipes hold no lock and no data, so a forked child can close them.
    return subprocess.Popen(
        [sys.executable, *arguments], stdin=subprocess.PIPE, bufsize=0, **options
    )


class Worker:
    """A running ``server.py`` and its ``guard.py``."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        environment = os.environ | {
            "PYTHON_JULIACALL_THREADS": str(threads),
            # Julia's threads meet for garbage collection by a signal that only it can handle.
            "PYTHON_JULIACALL_HANDLE_SIGNALS": "yes",
        }
        quiet, pipe = subprocess.DEVNULL, subprocess.PIPE
        self._guard = _spawn(["-I", "-S", str(HERE / "guard.py")], 0, stdout=quiet, stderr=quiet)
        self._lifeline = cast(IO[bytes], self._guard.stdin)
        try:
            script = ["-P", "-u", str(HERE / "server.py")]
            self._server = _spawn(
                script, self._guard.pid, stdout=pipe, stderr=pipe, env=environment
            )
        except BaseException:
            self._lifeline.close()
            raise
        self._lifeline.write(str(self._server.pid).encode())
        self._to_server = cast(IO[bytes], self._server.stdin)
        self._from_server = cast(IO[bytes], self._server.stdout)
        self._printed = cast(IO[bytes], self._server.stderr)
        self._replies: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self._output: deque[str] = deque(maxlen=KEPT_READS)
        self._echo = False
        self._output_reader = threading.Thread(target=self._read_output, daemon=True)
        self._output_reader.start()
        threading.Thread(target=self._read_replies, daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._server.poll() is None

    def exchange(self, request: object, *, echo: bool = False) -> tuple[str, Any]:
        """Send a request and wait for the reply. A failure comes with what Julia printed."""
        self._output.clear()
        self._echo = echo
        with contextlib.suppress(OSError):  # The reader reports a broken pipe, with its cause.
            send(self._to_server, request)
        reply = None
        while reply is None:
            with contextlib.suppress(queue.Empty):
                reply = self._replies.get(timeout=POLL)
        kind, content = reply
        if kind not in FAILURES:
            return reply
        cause = self._cause_of_end() if kind == "ended" else content
        return kind, cause + "\n" + "".join(self._output.copy())

    def stop(self) -> None:
        self._lifeline.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._guard.wait(GRACE)
        for process in (self._guard, self._server):
            process.kill()
            process.wait()
        self._to_server.close()

    def disown(self) -> None:
        """In a forked child: let go of the pipes, and leave the processes to the parent."""
        for stream in (self._lifeline, self._to_server, self._from_server, self._printed):
            stream.close()
        self._guard.returncode = self._server.returncode = 0

    def _read_replies(self) -> None:
        # However reading ends, the caller must hear of it.
        with contextlib.suppress(Exception), self._from_server as stream:
            while stream.readline() not in (GREETING, b""):
                pass
            while True:
                self._replies.put(receive(stream))
        self._replies.put(("ended", None))

    def _read_output(self) -> None:
        with self._printed as stream:
            while data := stream.read(4096):
                text = data.decode(errors="replace")
                self._output.append(text)
                if self._echo:
                    with contextlib.suppress(OSError, ValueError):  # The pipe must still drain.
                        print(text, end="", file=sys.stderr, flush=True)

    def _cause_of_end(self) -> str:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._server.wait(GRACE)
        self.stop()
        self._output_reader.join(GRACE)
        status = self._server.returncode
        return f"signal {-status}" if status < 0 else f"exit status {status}"


class Session:
    """The worker of this Python process. Calls from several threads take turns."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._worker: Worker | None = None

    def start(self, threads: int) -> None:
        """Have Julia loaded, with at least this many threads."""
        with self._lock:
            self._running(threads)

    def call(
        self, threads: int, name: str, *arguments: object, recipe: tuple[Any, ...] | None = None
    ) -> Any:
        """Call a function of ``bridge.jl``; see `server.Bridge.call`."""
        with self._lock:
            worker = self._running(threads)
            try:
                reply = worker.exchange((name, arguments, recipe))
            except BaseException:
                self.stop()  # Julia cannot be interrupted, and its reply would come too late.
                raise
        return _value(*reply)

    def stop(self) -> None:
        """End the worker, if there is one. The next call starts another."""
        worker, self._worker = self._worker, None
        if worker is not None:
            worker.stop()

    def after_fork(self) -> None:
        worker, self._worker, self._lock = self._worker, None, threading.Lock()
        if worker is not None:
            worker.disown()

    def _running(self, threads: int) -> Worker:
        if self._worker is not None and self._worker.alive and self._worker.threads >= threads:
            return self._worker
        self.stop()  # Julia's number of threads is fixed when it starts.
        try:
            self._worker = worker = Worker(threads)
        except OSError as error:
            raise BackendError(
                f"backend='hc' could not start its process ({error}); use backend='embedded'."
            ) from error
        try:
            # juliapkg finds pepv_hc/juliapkg.json only one folder below an entry of the path.
            search_path = [*map(str, sys.path), str(HERE.parents[2])]
            if _value(*worker.exchange(search_path)) == "needs setup":
                print(SETUP_NOTICE, file=sys.stderr, flush=True)
                _value(*worker.exchange("go on", echo=True))
        except BaseException:
            self.stop()
            raise
        return worker


def _value(kind: str, content: Any) -> Any:
    if kind == "value":
        return content
    cause, _, details = content.partition("\n")
    error = BackendError(FAILURES[kind].format(cause.strip()))
    if details.strip():
        error.add_note(details.strip())
    raise error


SESSION = Session()
atexit.register(SESSION.stop)
if sys.platform != "win32":
    os.register_at_fork(after_in_child=SESSION.after_fork)
