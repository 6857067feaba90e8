"""Writing a picture to a file, with no window and no global state in Matplotlib."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from pepv_hc._errors import InputError
from pepv_hc._result.extras import require

_DOTS_PER_INCH = 120
# These need no program besides Matplotlib.
_FORMATS = ("png", "pdf", "svg", "eps", "ps", "jpg", "jpeg", "tif", "tiff", "webp")


def require_matplotlib() -> Any:
    return require("matplotlib.figure", "matplotlib")


def picture_format(path: str | Path) -> str:
    suffix = Path(path).suffix.lower().removeprefix(".") or "png"
    if suffix not in _FORMATS:
        raise InputError(f"{str(path)!r} is not a kind of picture; end it in .png, .pdf or .svg")
    return suffix


def write_picture(path: str | Path, draw: Callable[[Any], object]) -> None:
    """Save what ``draw`` puts on a Matplotlib Axes."""
    figure = require_matplotlib().Figure(layout="constrained")
    draw(figure.subplots())
    figure.savefig(path, format=picture_format(path), dpi=_DOTS_PER_INCH)
