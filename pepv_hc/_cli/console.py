"""What the commands share: exit statuses, messages, and checks of the files that they write."""

import os
import sys
import tempfile
from contextlib import suppress
from enum import IntEnum
from pathlib import Path

from pepv_hc._errors import InputError
from pepv_hc._result.text import printable


class Exit(IntEnum):
    OK = 0
    ERROR = 1
    USAGE = 2
    INCOMPLETE = 3
    # What a shell reports for a program that SIGINT or SIGPIPE has ended.
    INTERRUPTED = 130
    CLOSED_PIPE = 141


def tell(label: str, message: object) -> None:
    """One line on stderr."""
    line = printable(" ".join(str(message).splitlines()))
    # With no stderr, print would fall back on stdout.
    if sys.stderr is not None:
        with suppress(OSError):
            print(f"pepv-hc: {label}: {line}", file=sys.stderr, flush=True)


def reason(error: Exception) -> str:
    if not isinstance(error, OSError) or not error.strerror:
        return str(error)
    return f"{error.filename!r}: {error.strerror}" if error.filename else error.strerror


def require_writable(option: str, name: str) -> None:
    """Fail now, and not after the work, if the file cannot be written. It is left as it is."""
    path = Path(os.path.realpath(name))
    if name.endswith(os.sep) or (path.exists() and not path.is_file()):
        raise InputError(f"{option} {name!r} is not a file; give a file name")
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError(f"{option} {name!r} is read-only; give another file")
    require_folder(option, name, path.parent)


def require_folder(option: str, name: str, folder: Path) -> None:
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"{option} {name!r} cannot be written ({error.strerror}); give a folder that exists "
            "and is writable"
        ) from None
