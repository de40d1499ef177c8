"""Tables as bare pointers, and operations on whole records.

Numba passes an array as seven words, so that handing on a sample's tables costs as much as the
arithmetic of a step. `rows` is one word. `checked_rows` also has the length, and checks each index.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model


class _Rows(types.Type):
    """Numba's type for a bare pointer to the rows of a table."""

    def __init__(self, dtype: Any, is_checked: bool) -> None:
        self.dtype = dtype
        self.is_checked = is_checked
        super().__init__(f"{'checked_rows' if is_checked else 'rows'}({dtype})")


@register_model(_Rows)
class _Model(models.PrimitiveModel):
    """The machine's form of `_Rows`: a pointer, with the length beside it if it is checked."""

    def __init__(self, manager: Any, kind: _Rows) -> None:
        word = manager.lookup(kind.dtype).get_data_type().as_pointer()
        if kind.is_checked:
            word = ir.LiteralStructType([word, cgutils.intp_t])
        super().__init__(manager, kind, word)


@intrinsic
def rows(_: Any, table: Any) -> Any:
    """Gives the elements of a contiguous array, in one dimension."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return context.make_array(table)(context, builder, arguments[0]).data

    return (_Rows(table.dtype, False)(table), generate) if table.layout == "C" else None


@intrinsic
def checked_rows(_: Any, table: Any) -> Any:
    """Gives what `rows` does, but an index that is negative or too large raises `IndexError`."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        array = context.make_array(table)(context, builder, arguments[0])
        return cgutils.make_anonymous_struct(builder, [array.data, array.nitems])

    return (_Rows(table.dtype, True)(table), generate) if table.layout == "C" else None


@infer_global(operator.getitem)
@infer_global(operator.setitem)
class _Indexing(AbstractTemplate):
    """Tells Numba the types of reading and writing a row."""

    def generic(self, arguments: Any, _: Any) -> Any:
        table = arguments[0]
        if not isinstance(table, _Rows):
            return None
        if len(arguments) == 2:
            return table.dtype(table, types.intp)
        return types.none(table, types.intp, table.dtype)


def _place(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Generates the address of a row, and for checked rows the test of its index."""
    pointer, index = arguments[:2]
    if signature.args[0].is_checked:
        # As an unsigned number, a negative index is too large as well.
        is_outside = builder.icmp_unsigned(">=", index, builder.extract_value(pointer, 1))
        with cgutils.if_unlikely(builder, is_outside):
            context.call_conv.return_user_exc(builder, IndexError, ("row is out of bounds",))
        pointer = builder.extract_value(pointer, 0)
    return builder.gep(pointer, [index], inbounds=True)


@lower_builtin(operator.getitem, _Rows, types.intp)
def _get(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Generates the reading of a row. A record comes as a reference, as it does from an array."""
    place = _place(context, builder, signature, arguments)
    return context.unpack_value(builder, signature.return_type, place)


@lower_builtin(operator.setitem, _Rows, types.intp, types.Any)
def _set(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    place = _place(context, builder, signature, arguments)
    context.pack_value(builder, signature.args[2], arguments[2], place)


@intrinsic
def clear(_: Any, record: Any) -> Any:
    """Sets every field of a record to zero."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        cgutils.memset(builder, arguments[0], context.get_constant(types.intp, record.size), 0)
        return context.get_dummy_value()

    return types.none(record), generate


@intrinsic
def copy_fields(_: Any, source: Any, target: Any) -> Any:
    """Copies the fields that two records of different types have in common."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        for name in sorted(source.fields.keys() & target.fields.keys()):
            origin, goal = (
                cgutils.get_record_member(builder, value, kind.offset(name), cgutils.int8_t)
                for value, kind in zip(arguments, (source, target), strict=True)
            )
            size = context.get_constant(types.intp, source.dtype[name].itemsize)
            cgutils.raw_memcpy(builder, goal, origin, size, 1)
        return context.get_dummy_value()

    return types.none(source, target), generate
