"""The kinds of compiled function. None of them may allocate, since none counts references."""

from collections.abc import Callable
from typing import Any

from pepv_hc._kernels.versions import explained

with explained():
    import numba

    from pepv_hc._kernels import cache, calls, linking, lowering, pipeline
    from pepv_hc._kernels.sources import source_digest, source_of

# Kernels release the GIL because threads share the chunks of paths. A division by zero must give
# an infinity, which fails that path alone, and not an exception.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
# A change to the compiler is a reason to compile again.
_COMPILER = _OPTIONS, [source_of(module) for module in (cache, calls, linking, lowering, pipeline)]


def kernel(purpose: str) -> Callable[[Callable[..., Any]], Any]:
    """A function that Python calls. It is compiled once, and cached on disk if that can be.

    The user who waits for it is told of "the kernel that" and the ``purpose``.
    """

    @explained()
    def define(function: Callable[..., Any]) -> Any:
        # Numba names the cache's files after the function, so other sources never even open them.
        function.__qualname__ += "_" + source_digest(function.__module__, _COMPILER)
        dispatcher = _jit(function, pipeline_class=pipeline.MachineCompiler)
        dispatcher._cache = cache.cache_for(function, purpose)  # noqa: SLF001  # As `cache=True`.
        dispatcher.compile = explained(f"compile the kernel that {purpose}")(dispatcher.compile)
        return dispatcher

    return define


def part(function: Callable[..., Any]) -> Any:
    """A function that only compiled code calls. Each kernel and routine gets a copy of it."""
    return _jit(function, no_cpython_wrapper=True)


def inlined(function: Callable[..., Any]) -> Any:
    """A part of an innermost loop, whose values must stay in registers."""
    return _jit(function, no_cpython_wrapper=True, forceinline=True)


def routine(function: Callable[..., Any]) -> Any:
    """A large part with many callers. Its machine code is made once, and they all share it."""
    return _jit(function, no_cpython_wrapper=True, pipeline_class=pipeline.MachineCompiler)


@explained()
def _jit(function: Callable[..., Any], **options: Any) -> Any:
    return numba.njit(**{"pipeline_class": pipeline.PartCompiler, **_OPTIONS, **options})(function)
