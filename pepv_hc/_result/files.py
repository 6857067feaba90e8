"""A result in an archive, and as JSON."""

import re
from dataclasses import fields
from typing import Any

import numpy as np

from pepv_hc import _storage as storage
from pepv_hc._contours.base import Contour
from pepv_hc._contours.shapes import contour_to_dict
from pepv_hc._result.data import ResultData

_KIND = "result"
VERSION = 4

_PER_PAIR = {
    "eigenvalues": complex,
    "multiplicities": int,
    "residuals": float,
    "backward_errors": float,
    "conditions": float,
    "toric": bool,
    "inside": bool,
    "on_contour": bool,
    "real": bool,
    "determined": bool,
}
# The version that added each of these.
_SINCE = {"real": 2, "determined": 3}
_ARRAYS = _PER_PAIR | {"eigenvectors": complex, "singular_values": float}
_SCALARS = {
    "complete": bool,
    "method": str,
    "route": str,
    "backend": str,
    "paths": int,
    "nodes": int,
    "rank": int,
    "eigenvalue_name": str,
}
_TEXTS = "evidence", "warnings", "variables"


def save_result(result: ResultData, path: storage.FilePath) -> None:
    storage.write_archive(path, _KIND, VERSION, *packed(result))


def read_fields(path: storage.FilePath) -> dict[str, Any]:
    """The arguments of `Result`, from an archive of any version."""
    version, arrays, metadata = storage.read_versioned(path, _KIND, VERSION)
    with storage.unpacking(path):
        return unpacked(arrays, metadata, version)


def packed(result: ResultData) -> tuple[dict[str, Any], dict[str, Any]]:
    """The arrays and the metadata of an archive."""
    arrays: dict[str, Any] = {
        name: np.asarray(getattr(result, name), kind) for name, kind in _ARRAYS.items()
    }
    metadata: dict[str, Any] = {
        **{name: kind(getattr(result, name)) for name, kind in _SCALARS.items()},
        **{name: list(getattr(result, name)) for name in _TEXTS},
        "count": None if result.count is None else int(result.count),
        "parameters": as_json(result.parameters),
        "seed": storage.pack_integer(result.seed),
        "contour": storage.pack_contour(result.contour, arrays),
        "subdivision": [
            storage.pack_contour(region, arrays, f"subdivision{k}")
            for k, region in enumerate(result.subdivision)
        ],
    }
    return arrays, metadata


def unpacked(arrays: dict[str, Any], metadata: dict[str, Any], version: int) -> dict[str, Any]:
    """The inverse of `packed`, as the arguments of `Result`."""
    # Version 1 has no `real`, which `Result` then estimates, and no `route`.
    kinds = {name: kind for name, kind in _ARRAYS.items() if version >= _SINCE.get(name, 1)}
    if version == 1:
        metadata = metadata | {"route": _route_of_version_1(metadata)}
    values = {name: arrays[name].astype(kind, casting="safe") for name, kind in kinds.items()}
    values |= {name: typed(metadata[name], kind, name) for name, kind in _SCALARS.items()}
    for name in _TEXTS:
        values[name] = tuple(typed(line, str, name) for line in metadata[name])
    _check_shapes(values)
    if version < 3:
        values["determined"] = _determined_of_version_2(values)
    if version >= 4:
        values["parameters"] = {
            name: complex(*value) if isinstance(value, list) else float(value)
            for name, value in metadata["parameters"].items()
        }
    regions = [storage.unpack_contour(data, arrays) for data in metadata["subdivision"]]
    return values | {
        "count": typed(metadata["count"], int | None, "count"),
        "seed": storage.unpack_integer(metadata["seed"]),
        "contour": storage.unpack_contour(metadata["contour"], arrays),
        "subdivision": tuple(typed(region, Contour, "subdivision") for region in regions),
    }


def _route_of_version_1(metadata: dict[str, Any]) -> str:
    fell_back = any("in a full solve" in line for line in metadata["evidence"])
    return "full" if fell_back or metadata["method"] == "solve_all" else "contour"


def _determined_of_version_2(values: dict[str, Any]) -> Any:
    """Only a warning told how many pairs rounding may have made, and their conditions which."""
    warned = (re.match(r"(\d+) of the eigenpairs solve the", line) for line in values["warnings"])
    count = sum(int(match[1]) for match in warned if match)
    conditions = np.where(values["multiplicities"] == 1, values["conditions"], 0)
    # One that has come from infinity is well conditioned in projective space, but huge.
    sizes = np.abs(np.vstack([values["eigenvectors"], values["eigenvalues"]])).max(axis=0)
    determined = np.ones(len(conditions), bool)
    determined[np.argsort(-conditions * (1 + sizes))[:count]] = False
    return determined


def to_json_object(result: ResultData) -> dict[str, Any]:
    """Every field as strict JSON: complex numbers as [re, im], and what is not finite as null."""
    return {field.name: as_json(getattr(result, field.name)) for field in fields(result)}


def as_json(value: Any) -> Any:
    if isinstance(value, Contour):
        return contour_to_dict(value)
    if isinstance(value, np.ndarray | np.generic | complex):
        array = np.asarray(value)
        if np.iscomplexobj(array):
            array = np.stack([array.real, array.imag], axis=-1)
        if array.dtype.kind == "f":
            array = np.where(np.isfinite(array), array, np.array(None))
        return array.tolist()
    if isinstance(value, tuple | list):
        return [as_json(item) for item in value]
    if isinstance(value, dict):
        return {name: as_json(item) for name, item in value.items()}
    return value


def typed(value: Any, kind: Any, name: str) -> Any:
    if not isinstance(value, kind):
        raise TypeError(f"{name} has the wrong type")
    return value


def _check_shapes(values: dict[str, Any]) -> None:
    pairs = values["eigenvalues"].size
    expected = dict.fromkeys(_PER_PAIR, (pairs,)) | {
        "eigenvectors": (len(values["eigenvectors"]), pairs),
        "singular_values": (values["singular_values"].size,),
    }
    for name, shape in expected.items():
        if name in values and values[name].shape != shape:
            raise ValueError(f"{name} has shape {values[name].shape}, not {shape}")
