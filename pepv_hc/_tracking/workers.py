"""The threads of one run.

`ThreadPoolExecutor` refuses all work once the main script has ended, although Python goes on until
the user's other threads end too. These threads have no hook at exit, since their run joins them.
"""

import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeVar

_T = TypeVar("_T")


class Workers(Executor):
    """Up to ``count`` threads, each started when it is first needed."""

    def __init__(self, count: int) -> None:
        self._count, self._cancelling = count, False
        self._threads: list[threading.Thread] = []
        self._queue: SimpleQueue[Callable[[], None] | None] = SimpleQueue()

    def submit(self, function: Callable[..., _T], /, *arguments: Any, **options: Any) -> Future[_T]:
        future: Future[_T] = Future()
        work = partial(self._run, future, partial(function, *arguments, **options))
        if len(self._threads) < self._count:
            self._start_thread()
        if self._threads:
            self._queue.put(work)
        else:
            work()
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._cancelling = cancel_futures
        self._queue.put(None)
        for thread in self._threads if wait else ():
            thread.join()

    def _start_thread(self) -> None:
        thread = threading.Thread(target=self._serve, name="pepv_hc", daemon=True)
        try:
            thread.start()
        except RuntimeError:  # The system has no more threads, or Python 3.12 is about to exit.
            self._count = len(self._threads)
        else:
            self._threads.append(thread)

    def _serve(self) -> None:
        while work := self._queue.get():
            work()
            del work  # It holds its result, which may be large, while the thread waits.
        self._queue.put(None)  # The next thread must stop too.

    def _run(self, future: Future[_T], function: Callable[[], _T]) -> None:
        if self._cancelling:
            future.cancel()
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(function())
            except BaseException as error:
                future.set_exception(error)
