"""Importing the optional packages that draw and certify a result."""

import importlib
from types import ModuleType

from pepv_hc._errors import PepvError


class MissingExtraError(PepvError, ImportError):
    """An optional package is not installed."""


def require(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise MissingExtraError(
            f"cannot import {package}, which the extra '{extra}' brings: "
            f"pip install 'pepv-hc[{extra}]'"
        ) from error
