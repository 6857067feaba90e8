"""The one place that writes and reads ``.npz`` archives.

An archive holds plain arrays and one more, ``header``: UTF-8 JSON with the kind of content, its
format version and the metadata. Nothing is pickled, so reading a file never runs code from it.
"""

import json
import os
import secrets
import shutil
import tokenize
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pepv_hc._contours.base import Contour
from pepv_hc._contours.checks import shown
from pepv_hc._contours.curve import Curve, curve_from_samples, curve_samples
from pepv_hc._contours.shapes import contour_from_dict, contour_to_dict
from pepv_hc._errors import InputError

FilePath = str | os.PathLike[str]

_HEADER = "header"
_PRODUCER = "pepv_hc"
_ZIP_MAGIC = b"PK"
# What zipfile, NumPy and json raise between them on a damaged file.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    tokenize.TokenError,
    EOFError,
    MemoryError,
    OSError,
    RuntimeError,
    SyntaxError,
    ValueError,
)


def write_archive(
    path: FilePath,
    kind: str,
    version: int,
    arrays: Mapping[str, ArrayLike],
    metadata: Mapping[str, Any],
) -> None:
    """Write to exactly ``path``, which keeps its old content unless all of the new is on disk.

    ``metadata`` is anything that JSON can hold. Pass a seed through `pack_integer`.
    """
    header = {"producer": _PRODUCER, "kind": kind, "version": version, "metadata": dict(metadata)}
    text = json.dumps(header, default=lambda value: value.tolist())
    members = {**arrays, _HEADER: np.frombuffer(text.encode(), np.uint8)}
    target = Path(os.path.realpath(_checked(path)))
    if target.exists() and not target.is_file():
        raise InputError(f"cannot write {_quoted(path)}: it is not a file; give a file name")
    scratch = target.with_name(f".pepv-{secrets.token_hex(8)}.tmp")
    try:
        with open(scratch, "xb") as file:
            with zipfile.ZipFile(file, "w") as archive:
                for name, array in members.items():
                    with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                        np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        os.replace(scratch, target)
    except OSError as error:
        raise InputError(f"cannot write {_quoted(path)}: {error.strerror or error}") from error
    finally:
        if os.path.exists(scratch):
            scratch.unlink()


def read_archive(
    path: FilePath, kind: str, newest_version: int
) -> tuple[dict[str, NDArray[Any]], dict[str, Any]]:
    """The arrays and metadata of an archive of this kind, of a version up to ``newest_version``."""
    return read_versioned(path, kind, newest_version)[1:]


def read_versioned(
    path: FilePath, kind: str, newest_version: int
) -> tuple[int, dict[str, NDArray[Any]], dict[str, Any]]:
    """As `read_archive`, after the version that the archive has."""
    name = _quoted(_checked(path))
    foreign = InputError(f"{name} is not a {kind} file saved by pepv_hc")
    try:
        with open(path, "rb") as file:
            start = file.read(len(_ZIP_MAGIC))
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror or error}") from error
    if not _ZIP_MAGIC.startswith(start):
        raise foreign
    try:
        with zipfile.ZipFile(path) as archive:
            names = [member.removesuffix(".npy") for member in archive.namelist()]
            if _HEADER not in names:
                raise foreign
            header = _parse_header(_read_member(archive, _HEADER))
            if header is None:
                raise foreign
            if header["kind"] != kind:
                raise InputError(f"{name} is a {shown(header['kind'])} file, not a {kind} file")
            if header["version"] > newest_version:
                raise InputError(
                    f"{name} has format version {header['version']}, and this pepv_hc reads up "
                    f"to {newest_version}; upgrade pepv-hc"
                )
            arrays = {key: _read_member(archive, key) for key in names if key != _HEADER}
    except InputError:
        raise
    except (*_DAMAGE, KeyError) as error:
        raise InputError(f"{name} is truncated or damaged; save or copy it again") from error
    return header["version"], arrays, header["metadata"]


@contextmanager
def unpacking(path: FilePath) -> Iterator[None]:
    """Around the use of an archive's entries: one that is missing or malformed is an InputError."""
    try:
        yield
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        cause = f"{shown(error.args[0])} is missing" if isinstance(error, KeyError) else str(error)
        raise InputError(f"{_quoted(path)} is damaged: {' '.join(cause.split())}") from error


def pack_contour(
    contour: Contour | None, arrays: dict[str, Any], name: str = "contour"
) -> dict[str, Any] | None:
    """The metadata for a contour. A `Curve` also puts its samples in ``arrays``, under ``name``."""
    if not isinstance(contour, Curve):
        return None if contour is None else contour_to_dict(contour)
    arrays.update({f"{name}.{key}": value for key, value in curve_samples(contour).items()})
    return {"shape": "curve", "samples": name}


def unpack_contour(data: Mapping[str, Any] | None, arrays: Mapping[str, Any]) -> Contour | None:
    """The inverse of `pack_contour`."""
    if data is None:
        return None
    if data["shape"] != "curve":
        return contour_from_dict(data)
    t, points, corners = (arrays[f"{data['samples']}.{key}"] for key in ("t", "points", "corners"))
    return curve_from_samples(t, points, corners)


def pack_integer(value: int) -> str:
    """An integer of any size: Python limits the length of decimal text, but not of hexadecimal."""
    return hex(value)


def unpack_integer(text: str) -> int:
    return int(text, 16)


def _read_member(archive: zipfile.ZipFile, name: str) -> NDArray[Any]:
    with archive.open(f"{name}.npy") as member:
        array = np.lib.format.read_array(member, allow_pickle=False)
        # Only a read to the end makes zipfile compare the checksum.
        if member.read(1):
            raise zipfile.BadZipFile(f"{name} is longer than its shape")
    return array


def _parse_header(array: NDArray[Any]) -> dict[str, Any] | None:
    try:
        header = json.loads(array.tobytes())
    except ValueError:
        return None
    match header:
        case {"producer": producer, "kind": str(), "version": int(), "metadata": dict()}:
            return header if producer == _PRODUCER else None
    return None


def _checked(path: FilePath) -> FilePath:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"the path must be a file name, not {shown(path)}")
    return path


def _quoted(path: FilePath) -> str:
    return repr(os.fspath(path))
