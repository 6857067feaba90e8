"""Finished chunks of work on disk, so that a run that was killed can go on.

A seeded run asks for the same chunks again, so the file needs no picture of the solver's state: it
maps a digest of each chunk's input to its output. SQLite makes each entry atomic without rewriting
the gigabyte that a large run has stored before it.
"""

import dataclasses
import hashlib
import io
import os
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pepv_hc._errors import InputError
from pepv_hc._options import chosen_seed

Arrays = tuple[NDArray[Any], ...]

FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"PEPV")


def digest(value: object) -> str:
    """Of arrays, numbers and strings, in tuples and in the compared fields of dataclasses."""
    if isinstance(value, np.ndarray):
        content = repr(value.shape).encode() + value.tobytes()
    elif dataclasses.is_dataclass(value):
        fields = [getattr(value, f.name) for f in dataclasses.fields(value) if f.compare]
        content = (type(value).__name__ + digest(fields)).encode()
    elif isinstance(value, tuple | list):
        content = "".join(map(digest, value)).encode()
    else:
        content = repr(value).encode()
    return hashlib.sha256(content).hexdigest()


class Checkpoint:
    """The file of one job, which is a digest of the problem and the contour.

    Attributes
    ----------
    seed
        The seed that the run began with.
    """

    def __init__(self, path: str | os.PathLike[str], job: str, seed: int | None) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"checkpoint={path!r} is not valid; give the path of a file.")
        self._path = os.path.abspath(path)
        self._lock = threading.Lock()
        # SQLite would take a file of one byte for an empty database, and overwrite it.
        if os.path.isfile(self._path) and os.path.getsize(self._path) == 1:
            raise InputError(f"{self._path} is not a pepv_hc checkpoint; give another path.")
        with self._plain_errors():
            self._database = sqlite3.connect(
                self._path, isolation_level=None, check_same_thread=False
            )
        try:
            with self._plain_errors():
                self.seed = self._claim(job, seed)
        except BaseException:
            self.close()
            raise

    def _claim(self, job: str, seed: int | None) -> int:
        ask = self._database.execute
        if not ask("SELECT 1 FROM sqlite_master").fetchone():
            values = (job, str(chosen_seed(seed)))
            ask("BEGIN")
            ask(f"PRAGMA application_id = {_APPLICATION_ID}")
            ask(f"PRAGMA user_version = {FORMAT_VERSION}")
            ask("CREATE TABLE run (job TEXT, seed TEXT)")
            ask("CREATE TABLE chunks (digest TEXT PRIMARY KEY, arrays BLOB)")
            ask("INSERT INTO run VALUES (?, ?)", values)
            ask("COMMIT")
        if ask("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
            raise InputError(f"{self._path} is not a pepv_hc checkpoint; give another path.")
        version = ask("PRAGMA user_version").fetchone()[0]
        if version > FORMAT_VERSION:
            raise InputError(f"{self._path} has checkpoint format {version}; upgrade pepv-hc.")
        stored_job, stored_seed = ask("SELECT job, seed FROM run").fetchone()
        if stored_job != job:
            raise InputError(
                f"The checkpoint {self._path} is of another problem or contour; give another path."
            )
        if seed is not None and chosen_seed(seed) != int(stored_seed):
            raise InputError(
                f"The checkpoint {self._path} was begun with seed={stored_seed}; pass that seed, "
                "or none, or give another path."
            )
        return int(stored_seed)

    def get(self, key: str) -> Arrays | None:
        with self._plain_errors():
            query = "SELECT arrays FROM chunks WHERE digest = ?"
            row = self._database.execute(query, (key,)).fetchone()
        if row is None:
            return None
        with np.load(io.BytesIO(row[0]), allow_pickle=False) as archive:
            return tuple(archive[name] for name in archive.files)

    def put(self, key: str, arrays: Arrays) -> None:
        buffer = io.BytesIO()
        np.savez(buffer, *arrays)
        with self._plain_errors():
            self._database.execute("REPLACE INTO chunks VALUES (?, ?)", (key, buffer.getvalue()))

    def close(self) -> None:
        self._database.close()

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            with self._lock:
                yield
        except sqlite3.Error as error:
            raise InputError(
                f"{self._path} cannot be used as a checkpoint ({error}); give the path of a new "
                "file in a folder that has room, or of an undamaged checkpoint."
            ) from error
