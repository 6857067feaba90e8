"""Extended precision, from FLINT. Its precision is one global number, so it is set only here."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from flint import ctx

from pepv_hc._errors import PepvError

_LOCK = threading.RLock()

# A worker that is forked while another thread holds the lock would wait for it for ever.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_LOCK.acquire, after_in_parent=_LOCK.release, after_in_child=_LOCK.release
    )


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """Compute with this many bits. Other threads wait, so never wait for one inside.

    The user's own threads do not know the lock. If one has set the precision meanwhile, its
    setting stands, and what was computed here is not used.
    """
    with _LOCK:
        before, ctx.prec = ctx.prec, bits
        try:
            yield
        finally:
            if undisturbed := ctx.prec == bits:
                ctx.prec = before
        if not undisturbed:
            raise PepvError(
                "Another thread changed flint.ctx.prec while pepv_hc was computing with it; set "
                "it before solving, or run that code in another process."
            )
