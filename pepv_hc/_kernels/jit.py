"""How kernels are compiled and cached, and what a run that compiles says."""

import sys
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from numba.core import event
from numba.core.caching import FunctionCache

from pepv_hc._kernels.sources import source_digest

# Kernels release the GIL because threads share the chunks of paths. A division by zero must give
# an infinity, which fails that path alone, and not an exception.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
# A part allocates nothing, so it counts no references.
_PART: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}

_COMPILING = "compiling kernels for this machine, once each; it can take a minute or more."
_NO_CACHE = (
    "the compiled kernels cannot be saved, so each run compiles them again; "
    "set NUMBA_CACHE_DIR to a folder that can be written."
)


def kernel(function: Callable[..., Any]) -> Any:
    """A function that Python calls. It is compiled once, and cached on disk if that can be."""
    # Numba names the cache's files after the function, so other sources never even open them.
    function.__qualname__ += "_" + source_digest(function.__module__, (_OPTIONS, _PART))
    dispatcher = numba.njit(**_OPTIONS)(function)
    try:
        dispatcher._cache = _Cache(function)  # noqa: SLF001  # What `cache=True` does.
    except RuntimeError:  # Numba has found no folder that it can write to.
        _say_once(_NO_CACHE)
    return dispatcher


def part(function: Callable[..., Any]) -> Any:
    """A function that only kernels call. It must allocate nothing."""
    return numba.njit(**_PART, **_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """A part of an innermost loop, whose values must stay in registers."""
    return numba.njit(forceinline=True, **_PART, **_OPTIONS)(function)


def pasted(function: Callable[..., Any]) -> Any:
    """A large part that is compiled only within its caller. Each level of calls costs a pass."""
    return numba.njit(inline="always", **_PART, **_OPTIONS)(function)


class _Cache(FunctionCache):
    """A full disk or an exhausted quota costs the cache, and not the run."""

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError:
            _say_once(_NO_CACHE)


@cache
def _say_once(message: str) -> None:
    print(f"pepv_hc: {message}", file=sys.stderr, flush=True)


class _Notice(event.Listener):
    def on_start(self, compilation: Any) -> None:
        if (compilation.data["dispatcher"].py_func.__module__ or "").startswith("pepv_hc."):
            _say_once(_COMPILING)

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Notice())
