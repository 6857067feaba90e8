"""Numba's compiler, with only the passes that kernels need. Other users of Numba keep theirs."""

import operator
from functools import cache
from typing import Any

from numba import types
from numba._dynfunc import make_function
from numba.core import typed_passes, untyped_passes
from numba.core.compiler import CompilerBase
from numba.core.compiler_machinery import PassManager, register_pass

from pepv_hc._kernels.calls import Context
from pepv_hc._kernels.linking import MachineLibrary, PartLibrary
from pepv_hc._kernels.lowering import ShortLowering, is_real_pair


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "pepv_hc_lowering"
    lowering_class = ShortLowering

    def run_pass(self, state: Any) -> bool:
        is_part = state.flags.no_compile = state.flags.no_cpython_wrapper
        state.targetctx.__class__ = Context  # It is this compilation's own copy.
        kind = state.pipeline.library
        library = state.library = kind(state.targetctx.codegen(), state.func_id.func_qualname)
        library.enable_object_caching()
        super().run_pass(state)
        if is_part:
            library.finalize()
            # Numba knows a function by its entry point. Python never calls this one.
            about, name = state.cr.fndesc, library.name
            key = make_function(about.lookup_module(), name, name, 0, state.cr.env, ())
            state.targetctx.insert_user_function(key, about, [library])
            state.cr = state.cr._replace(cfunc=key)
        return True


class _Remembering:
    """A typing context that resolves each call once. Numba tries every overload each time."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, args: Any, keywords: Any) -> Any:
        if keywords:
            return self._context.resolve_function_type(function, args, keywords)
        if isinstance(function, types.Dispatcher):
            # Otherwise a part is compiled again for each constant that it is called with.
            args = [types.unliteral(kind) for kind in args]
        elif getattr(function, "typing_key", None) in (min, max) and is_real_pair(args):
            # Numba would compile a function for each pair of types.
            return self._context.unify_types(*map(types.unliteral, args))(*args)
        return _resolved(self._context, function, tuple(args))

    def resolve_setitem(self, target: Any, index: Any, value: Any) -> Any:
        setitem = self._context.resolve_value_type(operator.setitem)
        return _resolved(self._context, setitem, (target, index, value))


@cache
def _resolved(context: Any, function: Any, args: tuple[Any, ...]) -> Any:
    return context.resolve_function_type(function, args, {})


@register_pass(mutates_CFG=True, analysis_only=False)
class _Typing(typed_passes.NopythonTypeInference):
    _name = "pepv_hc_typing"

    def run_pass(self, state: Any) -> bool:
        context, state.typingctx = state.typingctx, _Remembering(state.typingctx)
        super().run_pass(state)
        state.typingctx = context
        return True


_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.DeadBranchPrune,
    untyped_passes.GenericRewrites,
    untyped_passes.ReconstructSSA,
    _Typing,
    typed_passes.PreLowerStripPhis,
    typed_passes.InlineOverloads,
    _Lowering,
    typed_passes.NoPythonBackend,
)


class PartCompiler(CompilerBase):
    library: type[PartLibrary] = PartLibrary

    def define_pipelines(self) -> list[Any]:
        manager = PassManager("pepv_hc")
        for step in _PASSES:
            manager.add_pass(step)
        manager.finalize()
        return [manager]


class MachineCompiler(PartCompiler):
    library = MachineLibrary
