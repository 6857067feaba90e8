"""Finished results in a checkpoint, beside the chunks of the value that is being solved."""

import dataclasses
import hashlib
import json
from collections.abc import Iterator
from functools import cache
from importlib import resources
from importlib.resources.abc import Traversable

import numpy as np

from pepv_hc._arrays import Complex, Real
from pepv_hc._contours.base import Contour
from pepv_hc._problem.problem import Problem, model_of
from pepv_hc._result import files
from pepv_hc._result.result import Result
from pepv_hc._sweep.problems import Problems
from pepv_hc._tracking.checkpoint import Checkpoint
from pepv_hc._tracking.digest import digest
from pepv_hc._tracking.identity import NO_PROBLEM, Identity, identity_of, problem_digest


def job_of(problems: Problems, region: Contour, values: Real | Complex) -> Identity:
    """What a checkpoint belongs to. It serves any sweep that begins with the same problem."""
    first = next(filter(None, map(problems, values.tolist())), None)
    return (identity_of(first, region) if first else NO_PROBLEM).within("sweep")


def result_key(problem: Problem, region: Contour, options: tuple[object, ...]) -> str:
    """It holds the code, so that a wrong result does not outlive the repair of its cause."""
    given = problem_digest(problem, region), model_of(problem).given.radius
    return digest(("result", code_digest(), given, options))


@cache
def code_digest() -> str:
    """Of the package's own files. Its version number does not change with every one of them."""
    return digest(sorted(_sources(resources.files("pepv_hc"), "")))


def _sources(folder: Traversable, path: str) -> Iterator[tuple[str, str]]:
    for entry in folder.iterdir():
        if entry.is_dir() and entry.name != "__pycache__":
            yield from _sources(entry, f"{path}{entry.name}/")
        elif entry.name.endswith((".py", ".pyc", ".jl")):
            # A checkout may have either kind of line end.
            content = entry.read_bytes().replace(b"\r\n", b"\n")
            yield path + entry.name, hashlib.sha256(content).hexdigest()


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
