"""Where chunks of work run: here, on threads, or on the user's executor."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pepv_hc._arrays import Ints
from pepv_hc._backends import get_backend
from pepv_hc._backends.seam import Backend
from pepv_hc._errors import InputError
from pepv_hc._options import MAX_PATHS, chosen_seed, chosen_workers, whole_number
from pepv_hc._tracking.blas import single_threaded_blas
from pepv_hc._tracking.checkpoint import Arrays, Checkpoint
from pepv_hc._tracking.digest import digest
from pepv_hc._tracking.identity import NO_PROBLEM, Identity
from pepv_hc._tracking.progress import Progress
from pepv_hc._tracking.workers import Workers

# Smaller chunks spend their time in Python; larger ones keep Ctrl-C waiting.
_SMALLEST_CHUNK, _LARGEST_CHUNK = 256, 1024
# Enough chunks to keep the workers of one machine evenly busy.
_CHUNKS = 32
# Chunks sent ahead to an executor of unknown size. Their results are what the memory holds.
_EXECUTOR_WINDOW = 256
# Bytes; just under the most to which glibc raises its thresholds by itself.
_WARM_HEAP = 30 * 2**20


@dataclass(frozen=True)
class Runner:
    """All that a run knows about its means. ``rng`` is its only source of randomness."""

    backend: Backend
    seed: int
    rng: np.random.Generator
    max_paths: int
    progress: Progress
    executor: Executor | None
    threads: Executor | None
    workers: int
    checkpoint: Checkpoint | None

    def chunks(self, indices: Ints) -> list[Ints]:
        """A split that does not depend on the workers, so that no sum does either."""
        size = min(max(len(indices) // _CHUNKS, _SMALLEST_CHUNK), _LARGEST_CHUNK)
        return [indices[first : first + size] for first in range(0, len(indices), size)]

    def map(
        self, stage: str, task: Callable[[Any], Arrays], chunks: Iterable[NDArray[Any]], count: int
    ) -> Iterator[Arrays]:
        """The results of ``task``, a dataclass of arrays, on ``count`` chunks, in order."""
        executor = self.executor or (self.threads if count > 1 else None)
        window = _EXECUTOR_WINDOW if self.executor else 3 * self.workers if executor else 1
        identity = digest(task) if self.checkpoint else ""
        pending: deque[tuple[Future[Arrays], int, str]] = deque()

        def collect() -> Arrays:
            future, work, key = pending[0]
            arrays = future.result()
            pending.popleft()
            if self.checkpoint and key:
                self.checkpoint.put(key, arrays)
            self.progress.advance(work, stage)
            return arrays

        try:
            for chunk in chunks:
                key = digest((identity, chunk)) if self.checkpoint else ""
                stored = self.checkpoint.get(key) if self.checkpoint else None
                if stored is None and executor:
                    future = executor.submit(task, chunk)
                else:
                    future = Future()
                    future.set_result(task(chunk) if stored is None else stored)
                pending.append((future, len(chunk), key if stored is None else ""))
                if len(pending) >= window:
                    yield collect()
            while pending:
                yield collect()
        finally:
            for future, _, _ in pending:
                future.cancel()


@cache
def _warm_heap() -> None:
    """Freeing one large block makes glibc keep freed pages, which spares each chunk its faults."""
    np.empty(_WARM_HEAP, np.uint8)


@contextmanager
def running(
    *,
    seed: int | None,
    backend: str | Backend,
    workers: int | None,
    executor: Executor | None = None,
    progress: bool | None = None,
    max_paths: int = MAX_PATHS,
    checkpoint: str | os.PathLike[str] | None = None,
    job: Callable[[], Identity] = lambda: NO_PROBLEM,
) -> Iterator[Runner]:
    """Check the options and hold a run's resources. ``job()`` is what a checkpoint belongs to."""
    count = chosen_workers(workers)
    max_paths = whole_number("max_paths", max_paths, 1)
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError("executor must be a concurrent.futures.Executor; it has no `submit`.")
    tracker = get_backend(backend, count)
    with ExitStack() as stack:
        store = None
        if checkpoint is not None:
            store = Checkpoint(checkpoint, job(), seed)
            stack.callback(store.close)
        seed = store.seed if store else chosen_seed(seed)
        threads = None
        if count > 1 and not tracker.threads_itself:
            threads = Workers(count)
            stack.callback(threads.shutdown, cancel_futures=True)
        bar = Progress(progress)
        stack.callback(bar.close)
        stack.enter_context(single_threaded_blas())
        # The workers have NumPy's default, so what the caller has set must not count here either.
        stack.enter_context(np.errstate(all="warn", under="ignore"))
        _warm_heap()
        rng = np.random.default_rng(seed)
        yield Runner(tracker, seed, rng, max_paths, bar, executor, threads, count, store)
