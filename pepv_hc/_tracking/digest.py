"""Digests of exact content. Files hold them, so what they are taken of must not change."""

import dataclasses
import hashlib

import numpy as np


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
