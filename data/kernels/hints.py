"""Hints to the processor, which change no result."""

from typing import Any

import numpy as np

from .compiling import before_compiling

_CACHE_LINE_BYTES = 64


def prefetch(field: np.ndarray) -> None:
    """Begin to bring a record's array field into the processor's cache, for use a little later."""


@before_compiling
def _register_prefetch() -> None:
    from llvmlite import ir
    from numba import types
    from numba.extending import intrinsic, overload

    @intrinsic
    def prefetch_address(_typing_context: Any, address: Any) -> Any:
        def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            pointer, number = ir.IntType(8).as_pointer(), ir.IntType(32)
            kind = ir.FunctionType(ir.VoidType(), [pointer, number, number, number])
            hint = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
            # The numbers say: for reading, into every level of the cache, data and not code.
            builder.call(hint, [builder.inttoptr(arguments[0], pointer), *map(number, (0, 3, 1))])
            return context.get_dummy_value()

        return types.none(types.uintp), emit

    @overload(prefetch, jit_options={"forceinline": True}, strict=False)
    def _(field: Any) -> Any:
        def prefetch_lines(field: Any) -> None:
            for offset in range(0, field.nbytes, _CACHE_LINE_BYTES):
                prefetch_address(field.ctypes.data + offset)  # pyright: ignore[reportCallIssue]

        return prefetch_lines
