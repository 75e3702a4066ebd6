"""Machine code that needs nothing of numba's to run, behind the entry that `calling.py` uses."""

import itertools
from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba import typeof
from numba.core import cgutils, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.np.arrayobj import populate_array

from .calling import ENTRY_NAME, flatten
from .linking import LinkedFunction

_WORD, _STATUS = ir.IntType(64), ir.IntType(32)
_ROW = _WORD.as_pointer()
_NUMBERS: dict[Any, Any] = {float: types.float64, bool: types.boolean, int: types.int64}
# numpy's PyArrayObject, as far as the strides: after Python's own header, its data and rank.
_HEADER = ir.ArrayType(ir.IntType(8), object.__basicsize__)
_ARRAY = ir.LiteralStructType([_HEADER, cgutils.voidptr_t, ir.IntType(32), _ROW, _ROW])


@global_compiler_lock
def compile_entry(function: LinkedFunction, arguments: tuple[Any, ...]) -> tuple[bytes, Any]:
    """The object file for arguments like these, and a blank of its result."""
    kinds = tuple(_kind_of(argument) for argument in arguments)
    function.compile(kinds)
    compiled: Any = function.overloads[kinds]
    context, signature = compiled.target_context, compiled.signature
    library = _ObjectFile(context.codegen(), ENTRY_NAME)
    module = library.create_ir_module(ENTRY_NAME)
    entry = ir.Function(module, ir.FunctionType(_STATUS, [_ROW, _ROW]), ENTRY_NAME)
    builder: Any = ir.IRBuilder(entry.append_basic_block())
    given, returned = (_Row(context, builder, row) for row in entry.args)
    values = [given.read(kind) for kind in kinds]
    status, result = context.call_internal_no_propagate(builder, compiled.fndesc, signature, values)
    blank = returned.write(signature.return_type, result)
    builder.ret(builder.zext(status.is_error, _STATUS))
    library.add_ir_module(module)
    library.add_linking_library(compiled.library)
    library.finalize()
    return library.code, blank


def _kind_of(value: Any) -> Any:
    if isinstance(value, tuple):
        return types.BaseTuple.from_types([_kind_of(part) for part in value], type(value))
    kind = _NUMBERS.get(flatten(value, [])) or typeof(value)
    return kind.copy(layout="A") if isinstance(kind, types.Array) and kind.layout == "F" else kind


def _parts(kind: Any) -> tuple[Any, ...]:
    return kind.types


class _Row:
    """Writes the instructions that go through a row of words, value by value."""

    def __init__(self, context: Any, builder: Any, row: Any) -> None:
        self._context, self._builder = context, builder
        self._places: Iterator[Any] = (builder.gep(row, [_WORD(n)]) for n in itertools.count())

    def read(self, kind: Any) -> Any:
        context, builder = self._context, self._builder
        if isinstance(kind, types.BaseTuple):
            return context.make_tuple(builder, kind, [self.read(part) for part in _parts(kind)])
        if isinstance(kind, types.Array):
            return self._array(kind, builder.load(self._next(_ARRAY.as_pointer())))
        if kind == types.boolean:
            return cgutils.is_true(builder, builder.load(self._next(_WORD)))
        return builder.load(self._next(context.get_value_type(kind)))

    def write(self, kind: Any, value: Any) -> Any:
        """Return a Python value of the same kind."""
        context, builder = self._context, self._builder
        if kind == types.none:
            return None
        if isinstance(kind, types.BaseTuple):
            parts = map(self.write, _parts(kind), cgutils.unpack_tuple(builder, value))
            return tuple.__new__(getattr(kind, "instance_class", tuple), parts)
        word = types.float64 if isinstance(kind, types.Float) else types.int64
        place = self._next(context.get_value_type(word))
        builder.store(context.cast(builder, value, kind, word), place)
        return False if kind == types.boolean else 0.0 if word == types.float64 else 0

    def _next(self, holding: Any) -> Any:
        return self._builder.bitcast(next(self._places), holding.as_pointer())

    def _array(self, kind: Any, source: Any) -> Any:
        context, builder = self._context, self._builder
        _, data, _, shape, strides = cgutils.unpack_tuple(builder, builder.load(source))
        shape, strides = (
            [builder.load(builder.gep(sizes, [_WORD(axis)])) for axis in range(kind.ndim)]
            for sizes in (shape, strides)
        )
        array, item = context.make_array(kind)(context, builder), context.get_data_type(kind.dtype)
        data = builder.bitcast(data, item.as_pointer())
        populate_array(array, data, shape, strides, context.get_abi_sizeof(item), meminfo=None)
        return array._getvalue()


class _ObjectFile(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        # LLVM may rearrange the calls to functions that nothing outside can see.
        for function in self._final_module.functions:
            if not function.is_declaration and function.name != ENTRY_NAME:
                function.linkage = "internal"
        super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        module = self._final_module
        # The C library's mathematics is in every process, but these are only where numba is.
        for symbol in (*module.functions, *module.global_variables):
            if symbol.name.startswith(("numba_", "numba.dynamic", "NRT_")):
                raise TypeError(f"a kernel cannot use {symbol.name}, which needs numba to run")
        self.code: bytes = self._codegen._tm.emit_object(module)
