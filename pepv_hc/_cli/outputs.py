"""What `solve` and `sweep` share: passing options on, writing files, and printing the answer."""

import os
import sys
from argparse import Namespace
from collections.abc import Callable, Mapping
from typing import Any

from pepv_hc._cli.console import Exit, reason, require_writable, tell
from pepv_hc._cli.pictures import picture_format, require_matplotlib
from pepv_hc._errors import InputError, PepvError

_PASSED_ON = (
    *("seed", "backend", "workers", "toric_only"),
    *("checkpoint", "max_paths", "max_regions", "route"),
)


def solver_options(options: Namespace) -> dict[str, Any]:
    return {name: value for name in _PASSED_ON if (value := getattr(options, name)) is not None}


def check_outputs(options: Namespace, pictures: tuple[str, ...], *others: str) -> None:
    """Before the work: the files of these options can be written, and are all different."""
    taken = {os.path.realpath(options.file): "the problem file"}
    for option in ("checkpoint", *others, *pictures):
        if (name := getattr(options, option)) is None:
            continue
        flag = _flag(option)
        require_writable(flag, name)
        if (path := os.path.realpath(name)) in taken:
            raise InputError(f"{flag} {name!r} would overwrite {taken[path]}; give another name")
        taken[path] = f"the file of {flag}"
        if option in pictures:
            picture_format(name)
            require_matplotlib()


def write_files(options: Namespace, writers: Mapping[str, Callable[[str], object]]) -> list[str]:
    """Write what can be written, and return what went wrong."""
    failures = []
    for option, write in writers.items():
        if (name := getattr(options, option)) is not None:
            try:
                write(name)
            except (PepvError, OSError) as error:
                failures.append(f"{_flag(option)}: {reason(error)}")
    return failures


def at_terminal() -> bool:
    """A terminal shows stderr too, so a summary there would show each warning twice."""
    return all(stream is not None and stream.isatty() for stream in (sys.stdout, sys.stderr))


def finish(text: str, warnings: tuple[str, ...], failures: list[str], *, complete: bool) -> Exit:
    try:
        print(text, flush=True)
    finally:
        for message in warnings:
            tell("warning", message)
        for message in failures:
            tell("error", message)
    return Exit.ERROR if failures else Exit.OK if complete else Exit.INCOMPLETE


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")
