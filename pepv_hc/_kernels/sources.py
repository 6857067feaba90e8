"""A digest of all that a module's machine code is made from.

Numba links the parts that a kernel calls into its machine code, and freezes global constants and
the layout of named tuples there, but its cache watches only the kernel's own file. Compiled code
reaches other files through the globals of its module alone. So following those, from module to
module, finds every source whose change must lead to a new compilation, and few others.
"""

import hashlib
import sys
from collections.abc import Iterator
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core.typing.templates import builtin_registry


def source_digest(module: str, options: object) -> str:
    """Of the module, of all that its compiled code can reach, and of the compiler's options."""
    facts = sorted(set(_facts(sys.modules[module], set())))
    return hashlib.sha256(repr((facts, options)).encode()).hexdigest()[:16]


def _facts(module: ModuleType, seen: set[str]) -> Iterator[str]:
    if module.__name__ in seen:
        return
    seen.add(module.__name__)
    yield source_of(module)
    package = module.__name__.partition(".")[0]
    for name, value in list(vars(module).items()):
        if name.startswith("__"):
            continue
        if isinstance(value, ModuleType):
            if value.__name__.partition(".")[0] == package:
                yield from _facts(value, seen)
        elif _is_compiled(value):
            yield from _facts(sys.modules[value.__module__], seen)
        elif frozen := _frozen(value):
            yield f"{module.__name__}.{name} = {frozen}"


def source_of(module: ModuleType) -> str:
    """Read by the loader, which also serves a package that is in an archive."""
    path = getattr(module, "__file__", None)
    loader: Any = module.__loader__
    return hashlib.sha256(loader.get_data(path)).hexdigest() if path else ""


def _is_compiled(value: object) -> bool:
    """Whether this is a kernel, a part, an intrinsic, a helper of one or an overloaded function.

    Numba's own go by its version.
    """
    if isinstance(value, FunctionType) and value.__module__ in sys.modules:
        emits_code = value.__globals__.get("ir") is ir  # As do the helpers of intrinsics.
        return emits_code or any(value is known for known, _ in builtin_registry.globals)
    wrapper = type(value).__module__.startswith("numba.") and hasattr(value, "__wrapped__")
    return wrapper and not value.__module__.startswith("numba.")


def _frozen(value: Any) -> str:
    """What compiled code would keep of a global; empty if it can use no such value."""
    if isinstance(value, int | float | complex | np.number):
        return repr(value)
    if isinstance(value, np.ndarray):
        return repr((value.dtype.str, value.shape, value.tobytes()))
    if isinstance(value, tuple):
        return repr([_frozen(entry) for entry in value])
    if isinstance(value, type) and hasattr(value, "_fields"):
        fields = [(name, _frozen(value.__annotations__.get(name))) for name in value._fields]
        return repr((value.__module__, value.__qualname__, fields))
    return ""
