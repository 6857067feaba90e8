"""Extended precision, from FLINT. Its precision is one global number, so it is set only here."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from flint import ctx

_LOCK = threading.RLock()


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """Compute with this many bits. Other threads wait, so never wait for one inside."""
    with _LOCK, ctx.workprec(bits):
        yield
