"""Importing the optional packages that draw and certify a result."""

import importlib
from types import ModuleType

from pepv_hc._errors import PepvError


class MissingExtraError(PepvError, ImportError):
    """An optional package is not installed."""


def require(module: str, distribution: str) -> ModuleType:
    """The module, or an error that names the ``distribution`` to install."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"this needs {distribution}, which cannot be imported; run: pip install {distribution}"
        ) from error
