"""Compiling, as cheaply as can be, a kernel that another kernel calls.

Numba makes every function callable from Python, with a wrapper that unpacks its
arguments, and turns each into machine code. A caller uses neither: it links the
callee's optimised LLVM code into its own. Most kernels are only ever callees, so
leaving both out saves much of a first run, and the caller's code is the same.
"""

import gc
from functools import cached_property
from typing import Any

from llvmlite.binding import Linkage
from numba import njit, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher


class Kernel(CPUDispatcher):
    """A dispatcher that other kernels see as a twin, which Python cannot call."""

    options: dict[str, Any]

    @cached_property
    def _callee(self) -> Any:
        options: dict[str, Any] = self.options | {"no_cpython_wrapper": True}
        return njit(pipeline_class=_CalleeCompiler, **options)(self.py_func)

    @property
    def _numba_type_(self) -> types.Dispatcher:
        return types.Dispatcher(self._callee)

    def compile(self, sig: Any) -> Any:
        # The compiler makes millions of objects that last, and each full collection
        # would walk them all.
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile(sig)
        finally:
            if collecting:
                gc.enable()


class _CalleeCompiler(Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _LinkOnly(self.state.targetctx.codegen(), func.__name__)
        return super().compile_extra(func)


class _LinkOnly(JITCodeLibrary):
    """Keeps its code for callers to link, and gives the engine none to assemble."""

    def _finalize_final_module(self) -> None:
        self._shared_module = self._final_module.clone()
        for function in self._shared_module.functions:
            if not function.is_declaration and function.linkage == Linkage.external:
                function.linkage = Linkage.linkonce_odr
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = Linkage.available_externally
        super()._finalize_final_module()
