"""One progress bar for a whole run."""

import sys
import threading
import time
from typing import Any

# Work shorter than this, in seconds, shows nothing.
_PATIENCE = 2.0


class Progress:
    """Counts work done against work announced. ``shown=None`` shows it at a terminal only."""

    def __init__(self, shown: bool | None) -> None:
        self._shown = (sys.stderr is not None and sys.stderr.isatty()) if shown is None else shown
        self._began = time.monotonic()
        self._bar: Any = None
        self._done = self._total = 0
        self._lock = threading.Lock()

    def expect(self, work: int) -> None:
        """Announce that this much work lies ahead, in place of what was announced before."""
        self._total = self._done + work

    def advance(self, work: int, stage: str) -> None:
        with self._lock:
            self._done += work
            self._total = max(self._total, self._done)
            if self._shown and time.monotonic() - self._began >= _PATIENCE:
                self._draw(stage)

    def _draw(self, stage: str) -> None:
        if self._bar is None:
            from tqdm import tqdm

            layout = "{desc}: {percentage:3.0f}%|{bar}| {remaining} left"
            self._bar = tqdm(
                desc=stage,
                total=self._total,
                initial=self._done,
                leave=False,
                bar_format=layout,
                miniters=0,  # A stage that does no counted work still changes its text.
            )
        self._bar.total = self._total
        self._bar.set_description_str(stage, refresh=False)
        self._bar.update(self._done - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
