"""Read-only arrays in frozen dataclasses, so that sorting one cannot put it out of step."""

from dataclasses import fields
from typing import Any

import numpy as np


def freeze_arrays(instance: Any) -> None:
    """Replace each array field by a read-only view. The arrays that were given stay writable."""
    for entry in fields(instance):
        if isinstance(array := getattr(instance, entry.name), np.ndarray):
            view = array.view()
            view.flags.writeable = False
            object.__setattr__(instance, entry.name, view)
