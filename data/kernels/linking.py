"""Functions as compiled code calls them.

numba optimises each function together with all that it calls, and makes machine code of it. Then
it does both again inside every caller, and only the outermost copy ever runs. These stop at LLVM's
intermediate code, and leave the rest to the entry that they become part of.
"""

from collections.abc import Callable
from typing import Any

from numba.core import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

_OPTIONS = {
    "nopython": True,
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
}


class LinkedFunction(CPUDispatcher):
    def __init__(self, function: Callable[..., Any], inlined: bool) -> None:
        # Left unset, it follows the first caller's, so what an inlined function calls is inlined.
        options = _OPTIONS | ({"forceinline": True} if inlined else {})
        super().__init__(function, targetoptions=options, pipeline_class=_Compiler)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        named = {name: _widened(kind) for name, kind in kws.items()}
        return super().get_call_template(tuple(map(_widened, args)), named)

    def add_overload(self, cres: Any) -> None:
        # Callers look a function up by its entry point, which need be nothing but unique.
        cres = cres._replace(entry_point=object())
        cres.target_context.insert_user_function(cres.entry_point, cres.fndesc, [cres.library])
        self.overloads[tuple(cres.signature.args)] = cres


def _widened(kind: Any) -> Any:
    """numba would compile a function again for each constant, and each width of integer."""
    kind = types.unliteral(kind)
    return types.int64 if kind in types.signed_domain else kind


class _Compiler(Compiler):
    def compile_extra(self, func: Any) -> Any:
        state: Any = self.state
        state.flags.no_compile = True
        state.library = _IntermediateCode(state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


class _IntermediateCode(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
