"""The files that keep compiled kernels, and what a run says when it finds none."""

import sys
from collections.abc import Callable
from functools import cache
from typing import Any

from numba.core.caching import CompileResultCacheImpl, FunctionCache, NullCache

_ONCE = "compiling is done once for this machine; `pepv-hc compile` does it all beforehand."
_NO_CACHE = (
    "the compiled kernels cannot be saved, so each run compiles them again; "
    "set NUMBA_CACHE_DIR to a folder that can be written."
)


def cache_for(function: Callable[..., Any], purpose: str) -> Any:
    files: _Announcing
    try:
        files = _Files(function)
    except RuntimeError:  # Numba has found no folder that it can write to.
        _say_once(_NO_CACHE)
        files = _NoFiles()
    files.purpose = purpose
    return files


class _WithRoutines(CompileResultCacheImpl):
    """A kernel's file also holds the routines that it calls, so it needs no other file."""

    def reduce(self, cres: Any) -> Any:
        routines = [library.serialize_using_object_code() for library in cres.library.routines()]
        return routines, super().reduce(cres)

    def rebuild(self, target_context: Any, payload: Any) -> Any:
        routines, own = payload
        for code in routines:
            _loaded(target_context.codegen(), code)
        return super().rebuild(target_context, own)


@cache
def _loaded(codegen: Any, code: Any) -> Any:
    return codegen.unserialize_library(code)


class _Announcing:
    """Numba compiles a kernel just when its cache has nothing to load."""

    purpose: str

    def announce(self) -> None:
        _say_once(_ONCE)
        _say(f"compiling the kernel that {self.purpose}")


class _NoFiles(NullCache, _Announcing):
    def load_overload(self, sig: Any, target_context: Any) -> None:
        self.announce()


class _Files(FunctionCache, _Announcing):
    _impl_class: Any = _WithRoutines

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if (found := super().load_overload(sig, target_context)) is None:
            self.announce()
        return found

    def save_overload(self, sig: Any, data: Any) -> None:
        """A full disk or an exhausted quota costs the cache, and not the run."""
        try:
            super().save_overload(sig, data)
        except OSError:
            _say_once(_NO_CACHE)


def _say(message: str) -> None:
    if sys.stderr is not None:
        print(f"pepv_hc: {message}", file=sys.stderr, flush=True)


_say_once = cache(_say)
