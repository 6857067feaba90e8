"""The backends, each imported on first use."""

from pepv_hc._backends.seam import Backend
from pepv_hc._errors import InputError

NAMES = ("embedded", "hc")


def get_backend(backend: str | Backend, workers: int = 1) -> Backend:
    """The backend of that name. An object is taken as it is, which lets tests wrap one."""
    if backend == "embedded":
        from pepv_hc._backends.embedded.backend import EmbeddedBackend

        return EmbeddedBackend()
    if backend == "hc":
        from pepv_hc._backends.hc.backend import HCBackend

        return HCBackend(workers)
    if isinstance(backend, str) or not hasattr(backend, "carry"):
        raise InputError(f"backend={backend!r} is unknown; use 'embedded' or 'hc'.")
    return backend
