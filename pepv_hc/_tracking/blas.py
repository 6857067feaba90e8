"""Holding BLAS to one thread while any run lasts.

The workers are the parallelism, and threads inside BLAS would compete with them. Most libraries
have one limit for the whole process, so runs that overlap must share it: the first notes what it
was, and the last puts that back. Some have a limit for each thread, which each run restores itself.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from pepv_hc._tracking.workers import Workers

_T = TypeVar("_T")


def _in_new_thread(function: Callable[[], _T]) -> _T:
    with Workers(1) as thread:
        return thread.submit(function).result()


@cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  # Slow to import; its own BLAS must be loaded to be found.

    # threadpoolctl may search in a callback from C, which would swallow the main thread's Ctrl-C.
    return _in_new_thread(ThreadpoolController).select(user_api="blas")


def _limits() -> list[int]:
    return [library.get_num_threads() for library in _libraries().lib_controllers]


def _set_limits(limits: list[int]) -> None:
    for library, limit in zip(_libraries().lib_controllers, limits, strict=True):
        library.set_num_threads(limit)
    # threadpoolctl 3.8 ignores all threads but the one that set a limit, until it leaves a block.
    with _libraries().select(user_api=[]).limit():
        pass


class _SharedLimit:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._runs = 0
        self._original: list[int] = []

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            before = _limits()
            if not self._runs:
                self._original = before
            self._runs += 1
        try:
            with self._lock:
                _set_limits([1] * len(before))
            yield
        finally:
            with self._lock:
                self._runs -= 1
                _set_limits(self._restored(before))

    def _restored(self, before: list[int]) -> list[int]:
        if not self._runs and before == self._original:
            return before
        shared = [1] * len(before) if self._runs else self._original
        # A new thread sees our limit only where it holds for the whole process.
        seen = _in_new_thread(_limits)
        return [s if n == 1 else own for n, s, own in zip(seen, shared, before, strict=True)]


single_threaded_blas = _SharedLimit()
