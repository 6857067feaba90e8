"""One pass of LLVM for each kernel, over it and all the parts that it reaches.

Numba makes machine code of every function, with a copy of all that it calls. So a part is optimised
and assembled again at every level of calls above it, although only the kernel's copy ever runs.
Here a part stays in LLVM's intermediate form. A kernel takes each of its parts once, as a private
function, which also lets LLVM drop the fields of arrays and named tuples that a part never reads.
The exception is a routine, whose machine code is made once and then called by its name.
A kernel's code depends on its sources alone, and not on what was compiled before it.
"""

# ruff: noqa: SLF001  # Numba has no public way to do this; see `versions`.

from typing import Any

from llvmlite import binding
from numba.core import config
from numba.core.codegen import JITCodeLibrary

# How the function that unpacks Python's arguments is named. It is not worth optimising.
_WRAPPER = "_ZN7cpython"


class PartLibrary(JITCodeLibrary):
    """The code of one part, tidied but not optimised, with a list of those that it calls."""

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout
        passes = binding.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.run(ll_module, self._codegen._pass_builder())

    def finalize(self) -> None:
        self._finalized = True


class MachineLibrary(PartLibrary):
    """The machine code of a kernel or of a routine, which may call routines by their names."""

    def add_ir_module(self, ir_module: Any) -> None:
        for function in ir_module.functions:
            if function.name.startswith(_WRAPPER):
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(ir_module)

    def finalize(self) -> None:
        self._codegen._check_llvm_bugs()
        module = self._final_module
        own = {function.name for function in module.functions if not function.is_declaration}
        for library in _reached(self, {}):
            if isinstance(library, MachineLibrary):
                continue
            is_part = isinstance(library, PartLibrary)
            code = library._final_module if is_part else library._get_module_for_linking()
            module.link_in(code, preserve=True)
        for function in module.functions:
            if not function.is_declaration and function.name not in own:
                function.linkage = "internal"
        # The loops are short, so unrolled copies would double the code and gain nothing.
        settings: Any = config
        tuning = binding.create_pipeline_tuning_options(speed_level=min(int(settings.OPT), 2))
        tuning.loop_vectorization = bool(settings.LOOP_VECTORIZE)
        tuning.loop_unrolling = tuning.loop_interleaving = tuning.slp_vectorization = False
        builder = binding.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(module, builder)
        module.verify()
        self._finalize_final_module()

    def routines(self) -> list["MachineLibrary"]:
        """Those that must be loaded before this one, in that order."""
        direct = [library for library in _reached(self, {}) if isinstance(library, MachineLibrary)]
        return list(dict.fromkeys(r for last in direct for r in (*last.routines(), last)))

    def _verify_declare_only_symbols(self) -> None:
        """Routines are declared here, and defined in libraries of their own."""


def _reached(library: Any, found: dict[Any, None]) -> dict[Any, None]:
    """Callers come before what they call. Numba's own libraries hold all that they need."""
    for called in library._linking_libraries:
        if called not in found:
            found[called] = None
            if type(called) is PartLibrary:
                _reached(called, found)
    return found
