"""Finished results in a checkpoint, beside the chunks of the value that is being solved."""

import dataclasses
import json
from typing import Any

import numpy as np
from scipy.sparse import csr_array, issparse

from pepv_hc._arrays import Complex, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._expressions.tree import Forest
from pepv_hc._problem.problem import Problem, model_of
from pepv_hc._result import files
from pepv_hc._result.result import Result
from pepv_hc._sweep.problems import Problems
from pepv_hc._tracking.checkpoint import Checkpoint
from pepv_hc._tracking.digest import digest
from pepv_hc._tracking.identity import NO_PROBLEM, Identity, identity_of


def job_of(problems: Problems, region: Contour, values: Real | Complex) -> Identity:
    """What a checkpoint belongs to. It serves any sweep that begins with the same problem."""
    first = next(filter(None, map(problems, values.tolist())), None)
    return (identity_of(first, region) if first else NO_PROBLEM).within("sweep")


def result_key(problem: Problem, region: Contour, options: tuple[object, ...]) -> str:
    """From all the data: values of the equations would round a change of a small term away."""
    model, z = model_of(problem), geometry.point(region, np.arange(1, 8) / 7.3)
    content = _content((model.source, model.states, model.variables, model.eigenvalue), z)
    return digest(("result", files.VERSION, content, z, type(region).__name__, options))


def _content(value: Any, z: Complex) -> Any:
    if isinstance(value, Forest):
        places = {node: k for k, node in enumerate(value.nodes)}
        nodes = [(n.kind, n.value, [places[child] for child in n.children]) for n in value.nodes]
        return nodes, [places[root] for root in value.roots]
    if issparse(value):
        matrix = csr_array(value)
        return matrix.data, matrix.indices, matrix.indptr
    if hasattr(value, "taylor"):  # Functions of z, which may be black boxes.
        return value.values(z), _content(getattr(value, "forest", None), z)
    if dataclasses.is_dataclass(value):
        value = tuple(getattr(value, field.name) for field in dataclasses.fields(value))
    return [_content(item, z) for item in value] if isinstance(value, tuple) else value


def kept(store: Checkpoint, key: str, result: Result) -> Result:
    arrays, metadata = files.packed(dataclasses.replace(result, contour=None))
    header = json.dumps({"names": list(arrays), "metadata": metadata})
    store.put(key, (np.frombuffer(header.encode(), np.uint8), *arrays.values()))
    return result


def recalled(store: Checkpoint, key: str, region: Contour) -> Result | None:
    if (stored := store.get(key)) is None:
        return None
    header = json.loads(stored[0].tobytes())
    arrays = dict(zip(header["names"], stored[1:], strict=True))
    fields = files.unpacked(arrays, header["metadata"], files.VERSION)
    return dataclasses.replace(Result(**fields), contour=region)
