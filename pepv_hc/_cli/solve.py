"""``pepv-hc solve``."""

import json
import os
import sys
from argparse import Namespace
from contextlib import redirect_stdout
from dataclasses import replace

from pepv_hc._cli.console import Exit, reason, require_writable, tell
from pepv_hc._cli.pictures import picture_format, require_matplotlib, write_picture
from pepv_hc._errors import InputError, PepvError
from pepv_hc._problem.files import load_problem
from pepv_hc._result.files import to_json_object
from pepv_hc._result.result import Result
from pepv_hc._solvers.solve import solve

_PASSED_ON = "seed", "backend", "workers", "toric_only", "checkpoint", "max_paths", "max_regions"


def run(options: Namespace) -> Exit:
    # Whatever a library may print, stdout is for the result alone.
    with redirect_stdout(sys.stderr):
        problem, contour = load_problem(options.file)
        _check_outputs(options)
        given = {
            name: value for name in _PASSED_ON if (value := getattr(options, name)) is not None
        }
        result = solve(problem, contour, **given)
        # The files come first, so that a closed pipe does not cost them.
        failures = _write_files(result, options)
    try:
        print(_text(result, as_json=options.json), flush=True)
    finally:
        for message in result.warnings:
            tell("warning", message)
        for message in failures:
            tell("error", message)
    return Exit.ERROR if failures else Exit.OK if result.complete else Exit.INCOMPLETE


def _check_outputs(options: Namespace) -> None:
    taken = {os.path.realpath(options.file): "the problem file"}
    for option in ("checkpoint", "save", "plot"):
        if (name := getattr(options, option)) is None:
            continue
        require_writable(f"--{option}", name)
        if (path := os.path.realpath(name)) in taken:
            raise InputError(
                f"--{option} {name!r} would overwrite {taken[path]}; give another name"
            )
        taken[path] = f"the file of --{option}"
    if options.plot is not None:
        picture_format(options.plot)
        require_matplotlib()


def _write_files(result: Result, options: Namespace) -> list[str]:
    """Write what can be written, and return what went wrong."""
    failures = []
    for option, write in ("save", result.save), ("plot", lambda to: write_picture(to, result.plot)):
        if (name := getattr(options, option)) is not None:
            try:
                write(name)
            except (PepvError, OSError) as error:
                failures.append(f"--{option}: {reason(error)}")
    return failures


def _text(result: Result, *, as_json: bool) -> str:
    if as_json:
        return json.dumps(to_json_object(result), allow_nan=False)
    # A terminal shows stderr too, and would show each warning twice.
    at_terminal = all(stream is not None and stream.isatty() for stream in (sys.stdout, sys.stderr))
    return str(replace(result, warnings=()) if at_terminal else result)
