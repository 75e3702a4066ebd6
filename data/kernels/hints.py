"""Hints to the processor, which change no result."""

from functools import cached_property
from typing import Any

import numpy as np

_LINE_BYTES = 64


class _Prefetch:
    def __call__(self, field: np.ndarray) -> None:
        """Begin to bring a record's array into the cache, for use a little later."""

    @cached_property
    def _numba_type_(self) -> Any:
        from numba.core import types
        from numba.core.typing.templates import make_intrinsic_template

        def typed(_context: Any, field: Any) -> Any:
            return types.none(field), _emit_prefetch

        options: dict[str, Any] = {"prefer_literal": False, "kwargs": {}}
        return types.Function(make_intrinsic_template(self, typed, "prefetch", **options))


def _emit_prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    from llvmlite import ir

    (field,), address, number = signature.args, ir.IntType(8).as_pointer(), ir.IntType(32)
    first = builder.bitcast(context.make_array(field)(context, builder, arguments[0]).data, address)
    kind = ir.FunctionType(ir.VoidType(), [address, number, number, number])
    hint = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
    for offset in range(0, field.nitems * field.dtype.bitwidth // 8, _LINE_BYTES):
        # For reading, into every level, and data and not code.
        builder.call(hint, [builder.gep(first, [number(offset)]), number(0), number(3), number(1)])
    return context.get_dummy_value()


prefetch = _Prefetch()
