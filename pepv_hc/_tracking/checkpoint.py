"""Finished chunks of work on disk, so that a run that was killed can go on.

A seeded run asks for the same chunks again, so the file needs no picture of the solver's state: it
maps a digest of each chunk's input to its output. SQLite makes each entry atomic without rewriting
the gigabyte that a large run has stored before it.
"""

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
from pepv_hc._tracking.digest import digest
from pepv_hc._tracking.identity import Identity

Arrays = tuple[NDArray[Any], ...]

FORMAT_VERSION = 2
_APPLICATION_ID = int.from_bytes(b"PEPV")


def _packed(arrays: Arrays) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, *arrays)
    return buffer.getvalue()


def _unpacked(content: bytes) -> Arrays:
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:
        return tuple(archive[name] for name in archive.files)


class Checkpoint:
    """The file of one job.

    Attributes
    ----------
    seed
        The seed that the run began with.
    """

    def __init__(self, path: str | os.PathLike[str], job: Identity, seed: int | None) -> None:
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

    def _claim(self, job: Identity, seed: int | None) -> int:
        ask = self._database.execute
        if not ask("SELECT 1 FROM sqlite_master").fetchone():
            self._create(job, chosen_seed(seed))
        if ask("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
            raise InputError(f"{self._path} is not a pepv_hc checkpoint; give another path.")
        version = ask("PRAGMA user_version").fetchone()[0]
        if version > FORMAT_VERSION:
            raise InputError(f"{self._path} has checkpoint format {version}; upgrade pepv-hc.")
        stored_job, stored_seed, *samples = ask("SELECT * FROM run").fetchone()
        if version > 1 and not job.agrees(stored_job, *_unpacked(*samples)):
            raise InputError(
                f"The checkpoint {self._path} is of another problem or contour; give another path."
            )
        if seed is not None and chosen_seed(seed) != int(stored_seed):
            raise InputError(
                f"The checkpoint {self._path} was begun with seed={stored_seed}; pass that seed, "
                "or none, or give another path."
            )
        # Format 1 cannot tell another job from another processor. If its digest differs, the file
        # is used all the same, as a chunk is found only by its exact input. But it is not
        # migrated, which would lock out the job that it may belong to.
        if version == 1 and stored_job == digest(job.former()):
            ask("BEGIN")
            ask("DROP TABLE run")
            self._describe(job, int(stored_seed))
            ask("COMMIT")
        return int(stored_seed)

    def _create(self, job: Identity, seed: int) -> None:
        ask = self._database.execute
        ask("BEGIN")
        ask(f"PRAGMA application_id = {_APPLICATION_ID}")
        ask("CREATE TABLE chunks (digest TEXT PRIMARY KEY, arrays BLOB)")
        self._describe(job, seed)
        ask("COMMIT")

    def _describe(self, job: Identity, seed: int) -> None:
        ask, samples = self._database.execute, _packed((job.values, job.errors))
        ask(f"PRAGMA user_version = {FORMAT_VERSION}")
        ask("CREATE TABLE run (job TEXT, seed TEXT, samples BLOB)")
        ask("INSERT INTO run VALUES (?, ?, ?)", (job.given, str(seed), samples))

    def get(self, key: str) -> Arrays | None:
        with self._plain_errors():
            query = "SELECT arrays FROM chunks WHERE digest = ?"
            row = self._database.execute(query, (key,)).fetchone()
        return None if row is None else _unpacked(row[0])

    def put(self, key: str, arrays: Arrays) -> None:
        content = _packed(arrays)
        with self._plain_errors():
            self._database.execute("REPLACE INTO chunks VALUES (?, ?)", (key, content))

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
