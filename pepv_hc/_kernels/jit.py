"""How kernels are compiled, and the notice that a first run is compiling."""

import sys
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

# Kernels release the GIL because threads share the chunks of paths. A division by zero must give
# an infinity, which fails that path alone, and not an exception.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def kernel(function: Callable[..., Any]) -> Any:
    """A function that Python calls. It is compiled once and cached on disk."""
    return numba.njit(cache=True, **_OPTIONS)(function)


def part(function: Callable[..., Any]) -> Any:
    """A function that only kernels call. It allocates nothing, so it counts no references."""
    bare: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return numba.njit(**bare, **_OPTIONS)(function)


class _Notice(event.Listener):
    shown = False

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("pepv_hc.") and not self.shown:
            self.shown = True
            print(
                "pepv_hc: compiling kernels for this machine, once each; it takes under a minute.",
                file=sys.stderr,
                flush=True,
            )

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Notice())
