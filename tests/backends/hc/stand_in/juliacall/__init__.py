"""A stand-in for juliacall with ``bridge.jl`` loaded. No Julia runs: see `bridge` and `tracker`."""

import inspect
import os
import re
import sys
import urllib.request
from pathlib import Path
from types import SimpleNamespace

from stand_in_control import fault, record, setting

assert "numpy" not in sys.modules, "Julia must load before NumPy"
assert os.environ["PYTHON_JULIACALL_HANDLE_SIGNALS"] == "yes"
assert any(Path(entry, "pepv_hc", "juliapkg.json").is_file() for entry in sys.path)

if fault() == "first use":
    print("[juliapkg] Installing packages")
elif fault() == "no network":
    raise OSError("Network is unreachable")
elif fault() == "silent network":
    sys.modules["__main__"].ANSWER_TIMEOUT = 0.2
    urllib.request.urlopen(setting("address"))
elif fault() == "no Julia":
    raise Exception("could not find Julia 1.10.3 - 1.11")
elif fault() == "crash at start":
    os._exit(3)

record(name="start", threads=int(os.environ["PYTHON_JULIACALL_THREADS"]))


def newmodule(name):
    return SimpleNamespace()


def _seval(code):
    assert code == "import HomotopyContinuation"
    if fault() == "no package":
        raise Exception("ArgumentError: Package HomotopyContinuation not found in current path.")


def _include(module, path):
    """Define the functions, each of which the Julia file must have with the same arguments."""
    from juliacall import bridge, faults

    assert type(path) is str
    if fault() == "syntax error":
        raise Exception("LoadError: ParseError\nStacktrace: ...")
    source = Path(path).read_text(encoding="utf-8")
    defined = dict(re.findall(r"^(?:function )?(\w+)\((.*?)\)(?: =.*)?$", source, re.MULTILINE))
    for function in bridge.FUNCTIONS:
        assert defined[function.__name__] == ", ".join(inspect.signature(function).parameters)
        setattr(module, function.__name__, faults.as_julia(function))


Main = SimpleNamespace(seval=_seval)
Base = SimpleNamespace(include=_include)
