"""Reading JSON, in whatever encoding an editor saved it, with its numbers kept exact."""

import json
import os
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any

from pepv_hc._errors import InputError
from pepv_hc._expressions.limits import MAX_DIGITS, MAX_FILE_BYTES
from pepv_hc._expressions.names import quoted

_HEADER = 128  # Bytes that tell the kind of a file.


class JsonObject(dict[str, Any]):
    """A JSON object with its keys in lower case; ``pairs`` has them as they were written."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        super().__init__((key.strip().lower(), value) for key, value in pairs)
        self.pairs = pairs

    def check_keys(self) -> None:
        if len(self) < len(self.pairs):
            ((key, _),) = Counter(key.strip().lower() for key, _ in self.pairs).most_common(1)
            raise InputError(f"the key {quoted(key)} occurs twice in one object; keep one")


def read_json(name: str, keys: Sequence[str]) -> Any:
    """The text under ``keys`` must be in the file's encoding; that of notes need not be."""
    return _load(_read(name), keys)


def _read(name: str) -> bytes:
    if os.path.isdir(name):
        raise InputError("this is a directory; give a problem file")
    try:
        with open(name, "rb") as file:
            fits = os.fstat(file.fileno()).st_size <= MAX_FILE_BYTES
            raw = file.read(MAX_FILE_BYTES + 1 if fits else _HEADER)  # A pipe has no size.
    except FileNotFoundError:
        raise InputError("no such file; check the path") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the file: {getattr(error, 'strerror', error)}") from None
    _refuse_arrays(name, raw[:_HEADER])
    if not fits or len(raw) > MAX_FILE_BYTES:
        raise InputError(
            f"the file is larger than the limit of {MAX_FILE_BYTES >> 20} MiB; "
            "pass arrays to Problem.from_tensors"
        )
    return raw


def _refuse_arrays(name: str, header: bytes) -> None:
    """Name a file of arrays as such. Its first bytes decide; MATLAB's version 4 has no mark."""
    suffix = os.path.splitext(name)[1].lower()
    unmarked = suffix == ".mat" and b"{" not in header and len(header.strip()) > 0
    if header.startswith((b"MATLAB 7.3", b"\x89HDF")):
        kind, reader = "an HDF5 file, such as a MATLAB .mat file of version 7.3", "h5py"
    elif header.startswith((b"MATLAB", b"# Created by Octave")) or unmarked:
        kind, reader = "a MATLAB .mat file", "scipy.io.loadmat"
    elif header.startswith(b"\x93NUMPY"):
        kind, reader = "a NumPy .npy file", "numpy.load"
    elif header.startswith(b"PK\x03\x04") and (b".npy" in header or suffix == ".npz"):
        kind, reader = "a NumPy .npz file", "numpy.load (a saved result, with load_result)"
    else:
        return
    raise InputError(
        f"this is {kind}, not a JSON problem file; in Python, read it with {reader} and pass the "
        "arrays to Problem.from_tensors, Problem.tensor or Problem.rational"
    )


def _load(raw: bytes, keys: Sequence[str]) -> Any:
    encoding = json.detect_encoding(raw)
    try:
        return _parse(raw.decode(encoding))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
    # A legacy code page does no harm if only the notes use it.
    with suppress(InputError):
        data = _parse(raw.decode(encoding, errors="replace"))
        if isinstance(data, dict) and "\ufffd" not in str([data.get(key) for key in keys]):
            return data
    name = encoding.upper().removesuffix("-SIG")
    raise InputError(f"line {line} is not valid {name}; save the file as UTF-8")


def _parse(text: str) -> Any:
    # Some tools add a second byte-order mark, or pad the end with NUL or Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\0\x1a \t\r\n")
    if not text:
        raise InputError("the file is empty")
    objects: list[JsonObject] = []

    def keep(pairs: list[tuple[str, Any]]) -> JsonObject:
        objects.append(JsonObject(pairs))
        return objects[-1]

    try:
        data = json.loads(
            text, object_pairs_hook=keep, parse_float=_decimal, parse_int=_integer, strict=False
        )
    except json.JSONDecodeError as error:
        raise InputError(
            f"not valid JSON at line {error.lineno}, column {error.colno}: {_advice(error)}"
        ) from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply; a matrix is a list of lists") from None
    for each in objects:
        # J and j are two parameters.
        if not (isinstance(data, dict) and each is data.get("parameters")):
            each.check_keys()
    return data


def _advice(error: json.JSONDecodeError) -> str:
    here = error.doc[error.pos : error.pos + 1]
    if here in ("'", "“", "”", "‘"):
        return 'use straight double quotes (")'
    if here == "`":
        return "remove the Markdown fence (```) around the JSON"
    if here in ("#", "/"):
        return 'JSON has no comments; put the text under a key such as "note"'
    if "trailing comma" in error.msg or (
        here in ("]", "}") and error.doc[: error.pos].rstrip().endswith(",")
    ):
        return "remove the comma before the closing bracket"
    if not here:
        return "the file ends too soon; close its brackets"
    return f"{error.msg.removesuffix(' at')} (found {quoted(here)})"


def _decimal(word: str) -> Decimal | float:
    try:
        return Decimal(word)
    except ArithmeticError:
        return float("nan")  # An exponent of 19 digits; refused where the number is used.


def _integer(word: str) -> int | Decimal:
    return int(word) if len(word) <= MAX_DIGITS else Decimal(word)
