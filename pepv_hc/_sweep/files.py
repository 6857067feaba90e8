"""A sweep in an archive, and as JSON."""

from dataclasses import fields
from typing import Any

import numpy as np

from pepv_hc import _storage as storage
from pepv_hc._contours.base import Contour
from pepv_hc._result import files as result_files
from pepv_hc._result.files import as_json, typed
from pepv_hc._result.result import Result
from pepv_hc._sweep.data import KINDS, SweepData

_KIND = "sweep"
_VERSION = 2
_MARKS = "meetings", "gaps"
_ESTIMATED = (
    "The file is of version 1, which kept neither the kinds nor the eigenvectors of the meetings. "
    "The kinds are estimated from the branches on either side; sweep again to verify them."
)


def save_sweep(sweep: SweepData, path: storage.FilePath) -> None:
    arrays: dict[str, Any] = {"values": sweep.values, "indices": sweep.indices}
    # For readers of the archive; loading makes it again from the results.
    arrays["branches"] = sweep.branches
    arrays |= {name: np.array(getattr(sweep, name), complex).reshape(-1, 2) for name in _MARKS}
    arrays |= {f"meeting{k}/vectors": vectors for k, vectors in enumerate(sweep.meeting_vectors)}
    results = []
    for k, result in enumerate(sweep.results):
        members, metadata = result_files.packed(result)
        arrays |= {f"result{k}/{name}": array for name, array in members.items()}
        results.append(metadata)
    metadata = {
        "parameter": sweep.parameter,
        "meeting_branches": sweep.meeting_branches,
        "meeting_kinds": sweep.meeting_kinds,
        "complete": sweep.complete,
        "warnings": sweep.warnings,
        "seed": storage.pack_integer(sweep.seed),
        "contour": storage.pack_contour(sweep.contour, arrays),
        "result_version": result_files.VERSION,
        "results": results,
    }
    storage.write_archive(path, _KIND, _VERSION, arrays, metadata)


def read_fields(path: storage.FilePath) -> dict[str, Any]:
    """The arguments of `Sweep`."""
    version, arrays, metadata = storage.read_versioned(path, _KIND, _VERSION)
    with storage.unpacking(path):
        folders: dict[str, dict[str, Any]] = {}
        for key, array in arrays.items():
            folder, _, name = key.rpartition("/")
            folders.setdefault(folder, {})[name] = array
        results = tuple(
            Result(**result_files.unpacked(folders[f"result{k}"], own, metadata["result_version"]))
            for k, own in enumerate(metadata["results"])
        )
        real = np.isrealobj(arrays["values"])
        values = arrays["values"].astype(float if real else complex, casting="safe")
        indices = arrays["indices"].astype(int, casting="safe")
        if (
            not results
            or indices.ndim != 2
            or not values.shape == indices.shape[:1] == (len(results),)
        ):
            raise ValueError("the values, the results and the branches do not match")
        if ((indices < -1) | (indices >= [[len(result)] for result in results])).any():
            raise ValueError("a branch has a pair that its result has not")
        marks = {
            name: [(v.real if real else v, z) for v, z in arrays[name].astype(complex).tolist()]
            for name in _MARKS
        }
        branches = [
            tuple(typed(k, int, "a branch") for k in b) for b in metadata["meeting_branches"]
        ]
        if len(branches) != len(marks["meetings"]):
            raise ValueError("the meetings and their branches do not match")
        warnings = [typed(line, str, "warnings") for line in metadata["warnings"]]
        if version == 1:
            warnings += [_ESTIMATED] * bool(branches)
        else:
            marks |= _kinds_and_vectors(metadata, folders, branches, len(results[0].eigenvectors))
        return marks | {
            "parameter": typed(metadata["parameter"], str, "parameter"),
            "values": values,
            "results": results,
            "indices": indices,
            "meeting_branches": branches,
            "complete": typed(metadata["complete"], bool, "complete"),
            "warnings": tuple(warnings),
            "contour": typed(
                storage.unpack_contour(metadata["contour"], arrays), Contour, "contour"
            ),
            "seed": storage.unpack_integer(metadata["seed"]),
        }


def _kinds_and_vectors(
    metadata: dict[str, Any], folders: dict[str, Any], branches: list[tuple[int, ...]], n: int
) -> dict[str, Any]:
    kinds = list(metadata["meeting_kinds"])
    vectors = [folders[f"meeting{k}"]["vectors"].astype(complex) for k in range(len(kinds))]
    if [v.shape for v in vectors] != [(n, len(b)) for b in branches] or set(kinds) - set(KINDS):
        raise ValueError("the meetings, their kinds and their vectors do not match")
    return {"meeting_kinds": kinds, "meeting_vectors": vectors}


def to_json_object(sweep: SweepData) -> dict[str, Any]:
    """Every field as strict JSON, written as those of a result are."""
    whole = {f.name: as_json(getattr(sweep, f.name)) for f in fields(sweep)}
    return whole | {"results": [result_files.to_json_object(result) for result in sweep.results]}
