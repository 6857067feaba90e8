"""Named tuples pass from part to part by address.

Numba passes each field of each array in a tuple as an argument of its own, which makes hundreds for
one call. A tuple never changes, so a part reads the fields that it needs once, on entry.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.callconv import CPUCallConv
from numba.core.cpu import CPUContext
from numba.core.datamodel import ArgPacker


def read(builder: Any, address: Any) -> Any:
    """Load a value that never changes, and remember where it is."""
    value = builder.load(address)
    value.home = address
    return value


class Context(CPUContext):
    @property
    def call_conv(self) -> Any:
        return _ByAddress(self)


class _ByAddress(CPUCallConv):
    def _get_arg_packer(self, argtypes: Any) -> Any:
        return _Packer(self.context, argtypes)


class _Packer(ArgPacker):
    def __init__(self, context: Any, kinds: Any) -> None:
        self._named = [isinstance(kind, types.BaseNamedTuple) for kind in kinds]
        passed = [types.CPointer(k) if n else k for k, n in zip(kinds, self._named, strict=True)]
        super().__init__(context.data_model_manager, passed)

    def as_arguments(self, builder: Any, values: Any) -> Any:
        pairs = zip(values, self._named, strict=True)
        return super().as_arguments(builder, [_home(builder, v) if n else v for v, n in pairs])

    def from_arguments(self, builder: Any, args: Any) -> Any:
        values = list(super().from_arguments(builder, args))
        for k, named in enumerate(self._named):
            if named:
                values[k].add_attribute("noalias")  # No store to an array can change the tuple.
                values[k] = read(builder, values[k])
        return values


def _home(builder: Any, value: Any) -> Any:
    return value.home if hasattr(value, "home") else cgutils.alloca_once_value(builder, value)
