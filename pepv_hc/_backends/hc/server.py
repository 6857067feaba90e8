"""The script that the worker process runs: it loads Julia and answers calls to ``bridge.jl``.

It imports only the standard library, since Julia must load before NumPy and SciPy bring in an
older C++ runtime. Each request gets one reply: ``("value", result)``, or the kind of a failure
with its text. The first request is the caller's module search path.
"""

import importlib.util
import os
import pickle
import sys
import urllib.request
from collections import OrderedDict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import IO, Any

# Whatever Python's start-up printed comes before this line, and only replies come after it.
GREETING = b"pepv_hc worker\n"
HEADER_BYTES = 8

# The winding count uses one system for each variable, and comes back to them in turn.
CACHED_TRACKERS = 32

# Seconds. A server that is reachable answers well within the first; a download may stall longer.
ANSWER_TIMEOUT = 8.0
STALL_TIMEOUT = 60.0


def send(stream: IO[bytes], message: object) -> None:
    body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    for part in (len(body).to_bytes(HEADER_BYTES, "little"), body):
        left = memoryview(part)
        while left:
            left = left[stream.write(left) :]


def receive(stream: IO[bytes]) -> Any:
    return pickle.loads(_read(stream, int.from_bytes(_read(stream, HEADER_BYTES), "little")))


def _read(stream: IO[bytes], size: int) -> bytearray:
    data = bytearray()
    while len(data) < size:
        # Reading allocates all that is asked for, and a pipe gives little at a time.
        if not (part := stream.read(min(size - len(data), 1 << 16))):
            raise EOFError
        data += part
    return data


class ImpatientOpener(urllib.request.OpenerDirector):
    """Gives up on a silent network. juliapkg sets no timeout, and a socket's does not cover DNS."""

    def open(self, fullurl: Any, data: Any = None, timeout: Any = None) -> Any:
        opener = urllib.request.build_opener()
        response = ThreadPoolExecutor(1).submit(opener.open, fullurl, data, STALL_TIMEOUT)
        try:
            return response.result(ANSWER_TIMEOUT)
        except TimeoutError:
            raise TimeoutError(f"the download got no answer in {ANSWER_TIMEOUT:g} s") from None


class Bridge:
    """The functions of ``bridge.jl``, with the trackers that were built last."""

    def __init__(self, juliacall: Any) -> None:
        self._module = juliacall.newmodule("PepvBridge")
        juliacall.Base.include(self._module, str(Path(__file__).with_name("bridge.jl")))
        self._built: OrderedDict[tuple[Any, ...], Any] = OrderedDict()

    def call(self, name: str, arguments: tuple[Any, ...], recipe: tuple[Any, ...] | None) -> Any:
        """Call a function. A recipe, (function, arguments...), builds its first argument."""
        if recipe is not None:
            arguments = (self._build(recipe), *arguments)
        result = getattr(self._module, name)(*arguments)
        return tuple(part.to_numpy() for part in result) if isinstance(result, tuple) else result

    def _build(self, recipe: tuple[Any, ...]) -> Any:
        key = tuple((a.shape, a.tobytes()) if hasattr(a, "shape") else a for a in recipe)
        if key not in self._built:
            self._built[key] = getattr(self._module, recipe[0])(*recipe[1:])
            if len(self._built) > CACHED_TRACKERS:
                self._built.popitem(last=False)
        self._built.move_to_end(key)
        return self._built[key]


def _needs_setup() -> bool:
    if "PYTHON_JULIACALL_PROJECT" in os.environ or os.getenv("PYTHON_JULIAPKG_OFFLINE") == "yes":
        return False
    import juliapkg

    return not juliapkg.resolve(dry_run=True)


def _start_julia(requests: IO[bytes], replies: IO[bytes]) -> Any:
    if _needs_setup():
        send(replies, ("value", "needs setup"))
        receive(requests)  # The caller has told the user, and now shows what is printed here.
    urllib.request.install_opener(ImpatientOpener())
    import juliacall

    juliacall.Main.seval("import HomotopyContinuation")
    return juliacall


def _take_standard_streams() -> tuple[IO[bytes], IO[bytes]]:
    """Keep the pipes for messages, and leave Julia no input and only standard error."""
    requests = os.fdopen(os.dup(0), "rb", buffering=0)
    replies = os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    replies.write(b"\n" + GREETING)
    return requests, replies


def _describe(error: Exception) -> str:
    return str(error).strip() or type(error).__name__


def main() -> None:
    requests, replies = _take_standard_streams()
    sys.path += [entry for entry in receive(requests) if entry not in sys.path]
    if importlib.util.find_spec("juliacall") is None:
        return send(replies, ("no juliacall", ""))
    try:
        juliacall = _start_julia(requests, replies)
    except Exception as error:  # juliapkg raises the base class.
        return send(replies, ("no Julia", _describe(error)))
    try:
        bridge = Bridge(juliacall)
    except Exception as error:
        return send(replies, ("error", _describe(error)))
    send(replies, ("value", "ready"))
    while True:
        request = receive(requests)
        try:
            send(replies, ("value", bridge.call(*request)))
        except Exception as error:
            send(replies, ("error", _describe(error)))


if __name__ == "__main__":
    main()
