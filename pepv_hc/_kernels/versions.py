"""The kernels use private parts of Numba and llvmlite. This says so when a version breaks them."""

from collections.abc import Iterator
from contextlib import contextmanager
from textwrap import shorten

from pepv_hc._errors import BackendError, PepvError

# The pairs of Numba and llvmlite on which the tests of the kernels have passed, oldest first.
KNOWN_TO_WORK = (("0.62.1", "0.45.1"), ("0.68.1", "0.50.0"))
# Numba's messages run to pages. The whole of one stays in the chain of exceptions.
_CAUSE_LENGTH = 240


@contextmanager
def explained(task: str = "set up its compiler") -> Iterator[None]:
    """Turn a failure within Numba or llvmlite into an error that names the cure."""
    try:
        yield
    except (PepvError, MemoryError):
        raise
    except Exception as error:
        cause = shorten(str(error), _CAUSE_LENGTH, placeholder=" ...")
        known = " or ".join(f"{numba} with llvmlite {llvm}" for numba, llvm in KNOWN_TO_WORK)
        numba, llvm = KNOWN_TO_WORK[-1]
        raise BackendError(
            f"pepv_hc could not {task} with Numba {_installed('numba')} and llvmlite "
            f"{_installed('llvmlite')} ({type(error).__name__}: {cause}). It is known to work on "
            f"Numba {known}; run: pip install numba=={numba} llvmlite=={llvm}"
        ) from error


def _installed(package: str) -> str:
    from importlib import metadata  # It is slow to import.

    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "(not installed)"
