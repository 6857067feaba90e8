"""The arguments of ``pepv-hc``, and how it ends."""

import argparse
import gc
import io
import os
import re
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import import_module
from typing import Any, NoReturn

from pepv_hc import __version__
from pepv_hc._backends import NAMES
from pepv_hc._cli.console import Exit, reason, tell
from pepv_hc._errors import PepvError, PepvWarning
from pepv_hc._options import MAX_PATHS
from pepv_hc._search.regions import MAX_REGIONS
from pepv_hc._solvers.choice import ROUTES

_STATUSES = """exit status:
    0  done; for solve and sweep, the result is complete
    1  an error, or a check that failed
    2  the arguments are not valid
    3  solve or sweep printed a result that may not be complete, or that --certify did not prove
  130  stopped by Ctrl-C"""
# Numba makes so many objects that collecting after every 700 takes a tenth of a first run.
_YOUNG_OBJECTS = 50_000


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    thresholds = gc.get_threshold()
    gc.set_threshold(_YOUNG_OBJECTS)
    try:
        status = _run(arguments)
        if sys.stdout is not None:
            sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        return Exit.INTERRUPTED
    except BrokenPipeError:
        _drop_unwritable_output()
        return Exit.CLOSED_PIPE
    except (PepvError, OSError) as error:
        _drop_unwritable_output()
        tell("error", reason(error))
    except MemoryError:
        tell("error", "out of memory; try a smaller region or fewer --workers")
    finally:
        gc.set_threshold(*thresholds)
    return Exit.ERROR


def _run(arguments: Sequence[str] | None) -> int:
    try:
        options = _parser().parse_args(arguments)
    except SystemExit as stop:  # After --help, --version or a mistake.
        return int(stop.code or 0)
    with warnings.catch_warnings():
        # Each command reports these itself, from the result.
        warnings.simplefilter("ignore", PepvWarning)
        return int(import_module(f"pepv_hc._cli.{options.command}").run(options))


def _drop_unwritable_output() -> None:
    """Python would try to flush it again at exit, and complain."""
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # Before Python 3.13, argparse takes a value such as -1e-3 for a flag, and -i always.
        self._negative_number_matcher = re.compile(r"-(\.?\d|[ijI]$)")

    def error(self, message: str) -> NoReturn:
        tell("error", f"{message}; see '{self.prog} --help'")
        self.exit(Exit.USAGE)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="pepv-hc",
        description="Find the eigenpairs of T(x, z) x = 0 with z inside a contour.",
        epilog=_STATUSES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"pepv-hc {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name,
            help=purpose,
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            epilog=_STATUSES,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        sub.add_argument(
            "--backend", choices=NAMES, default=NAMES[0], help="the path tracker (%(default)s)"
        )
        return sub

    add = command("solve", "find every eigenpair inside the contour of a problem file").add_argument
    add(
        "file", metavar="FILE", help="JSON with a 'contour' and a 'matrix', 'equations' or 'system'"
    )
    add("--csv", nargs="?", const="-", metavar="FILE", help="write the pairs (to stdout)")
    add("--plot", metavar="FILE", help="draw the eigenvalues, as .png, .pdf or .svg")
    add("--certify", action="store_true", help="prove the pairs, and that none is missing")
    add("--save", metavar="FILE", help="keep the result, for pepv_hc.load_result")
    _add_solver_options(add)

    sweep = command("sweep", "follow every eigenpair of a problem file along a parameter")
    add, add_either = (
        sweep.add_argument,
        sweep.add_mutually_exclusive_group(required=True).add_argument,
    )
    add("file", metavar="FILE", help="a problem file with 'parameters'")
    add_either(
        "--range",
        type=float,
        nargs=3,
        metavar=("START", "STOP", "COUNT"),
        help="equally spaced values, both ends included",
    )
    add_either("--values", type=complex, nargs="+", metavar="V", help="these values, in this order")
    add("--parameter", metavar="NAME", help="the one to vary, if the file has several")
    add("--csv", nargs="?", const="-", metavar="FILE", help="write the branches (to stdout)")
    add("--plot", metavar="FILE", help="draw the bifurcation diagram, as .png, .pdf or .svg")
    add("--plot-paths", metavar="FILE", help="draw the paths in the complex plane")
    add("--save", metavar="FILE", help="keep the sweep, for pepv_hc.load_sweep")
    _add_solver_options(add)

    add = command(
        "reproduce", "run the paper's examples, and print its figures beside ours"
    ).add_argument
    add(
        "name",
        nargs="?",
        metavar="NAME",
        help="example-1.1, section-3, or experiment-1 to experiment-4 (all of them)",
    )
    add("--certify", action="store_true", help="also prove how many eigenvalues are inside")
    add("--seed", type=int, default=0, metavar="N", help="for the probes (%(default)s)")
    add("--out", default="pepv-hc-plots", metavar="DIR", help="for the plots (%(default)s)")

    command("check", "verify this install against known answers")
    purpose = "compile every kernel now, so that no later run waits"
    commands.add_parser("compile", help=purpose, description=f"{purpose.capitalize()}.")
    return parser


def _add_solver_options(add: Callable[..., object]) -> None:
    add("--json", action="store_true", help="print one JSON object, with the eigenvectors too")
    add(
        "--y",
        action="append",
        metavar="EXPRESSION",
        help="evaluate this at each pair; it may be repeated, and --plot draws the first",
    )
    add(
        "--stability",
        metavar="RATE",
        help="say which pairs are stable: -1j for Schrodinger's equation, -1 for descent, "
        "1 if the rows of a system are the derivatives",
    )
    add("--seed", type=int, metavar="N", help="repeat a run (by default a seed is drawn)")
    add("--route", choices=ROUTES, help="by contours, or by a full solve (auto: the cheaper)")
    add("--workers", type=int, metavar="N", help="threads (one for each core)")
    add("--toric-only", action="store_true", help="leave out eigenvectors with a zero coordinate")
    add("--checkpoint", metavar="FILE", help="keep finished work, and go on from it")
    add("--max-paths", type=int, metavar="N", help=f"refuse a job of more paths ({MAX_PATHS})")
    add("--max-regions", type=int, metavar="N", help=f"the most contours to try ({MAX_REGIONS})")
