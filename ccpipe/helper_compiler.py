"""Compile a kernel's helpers only as part of that kernel.

numba optimises each function and makes machine code of it, along with all that it calls, so the
innermost helper would be compiled once more for each function above it, which nearly doubles the
time to compile.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class HelperCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        # Another release of numba may lack what is overridden. It then only compiles more slowly.
        if hasattr(JITCodeLibrary, "_get_module_for_linking"):
            self.state.library = _ForLinking(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _ForLinking(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # It keeps a copy, for the callers.
        self._finalized = False
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"  # No machine code is made of these.
