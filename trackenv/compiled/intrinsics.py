"""Operations that numba lacks. They exist only inside kernels."""

import math
from typing import TYPE_CHECKING, Any, TypeVar, get_type_hints

from llvmlite import ir
from numba import TypingError, from_dtype, types
from numba.core import cgutils
from numba.extending import intrinsic, typeof_impl

from trackenv.compiled.records import Layout, Records, Span, dtype_of

T = TypeVar("T")

typeof_impl.register(Layout, lambda layout, _: types.TypeRef(from_dtype(dtype_of(layout))))


def _value_type(layout: Any) -> Any:
    if not issubclass(layout, tuple):
        return from_dtype(dtype_of(layout))
    members = [_value_type(kind) for kind in get_type_hints(layout).values()]
    return types.BaseTuple.from_types(members, layout)


def _check_layout(slot: Any, layout: Any) -> None:
    if slot != from_dtype(dtype_of(layout)):
        raise TypingError(f"the record is not a {layout.__name__}")


def _load(_: Any, layout: Any, slot: Any) -> Any:
    _check_layout(slot, layout.instance_class)
    value = _value_type(layout.instance_class)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load(
            builder.bitcast(arguments[1], context.get_value_type(value).as_pointer())
        )

    return value(layout, slot), generate


def _store(_: Any, slot: Any, value: Any) -> Any:
    _check_layout(slot, value.instance_class)
    exact = _value_type(value.instance_class)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        pointer = builder.bitcast(arguments[0], context.get_value_type(exact).as_pointer())
        builder.store(context.cast(builder, arguments[1], value, exact), pointer)
        return context.get_dummy_value()

    return types.void(slot, value), generate


def _array_type(layout: Any) -> Any:
    if isinstance(layout, types.TypeRef | types.NumberClass):
        item = layout.instance_type
    else:
        item = from_dtype(dtype_of(getattr(layout, "instance_class", None) or layout.typing_key))
    return types.Array(item, 1, "C")


def _make_array(context: Any, builder: Any, array: Any, memory: Any, length: Any) -> Any:
    element, result = (
        context.get_data_type(array.dtype),
        context.make_array(array)(context, builder),
    )
    data = builder.bitcast(memory, element.as_pointer())
    stride = cgutils.intp_t(context.get_abi_sizeof(element))
    context.populate_array(
        result, data=data, shape=[length], strides=[stride], itemsize=stride, meminfo=None
    )
    return result._getvalue()


def _scratch(_: Any, layout: Any, length: Any) -> Any:
    if not isinstance(length, types.IntegerLiteral):
        return None
    array, count = _array_type(layout), length.literal_value

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        size = context.get_abi_sizeof(context.get_data_type(array.dtype))
        with builder.goto_entry_block():
            memory = builder.alloca(ir.DoubleType(), math.ceil(size * count / 8))
        return _make_array(context, builder, array, memory, cgutils.intp_t(count))

    return array(layout, length), generate


def _array_at(_: Any, layout: Any, span: Any, base: Any) -> Any:
    in_record = not isinstance(span, types.BaseTuple)
    if in_record:
        _check_layout(span, Span)
    array = _array_type(layout)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        pair = arguments[1]
        if in_record:
            pair = builder.load(builder.bitcast(pair, ir.ArrayType(cgutils.intp_t, 2).as_pointer()))
        address, length = cgutils.unpack_tuple(builder, pair)
        memory = builder.inttoptr(builder.add(address, arguments[2]), cgutils.voidptr_t)
        return _make_array(context, builder, array, memory, length)

    return array(layout, span, types.intp), generate


def _view(_: Any, layout: Any, memory: Any) -> Any:
    record = _array_type(layout).dtype

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        data = context.make_array(memory)(context, builder, arguments[1]).data
        return builder.bitcast(data, context.get_value_type(record))

    return record(layout, memory), generate


def _call(_: Any, address: Any, result: Any, arguments: Any) -> Any:
    returned = (
        _value_type(result.instance_class) if hasattr(result, "instance_class") else types.bool_
    )

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        convention, kinds = context.call_conv, tuple(arguments)
        pointer = builder.inttoptr(
            values[0], convention.get_function_type(returned, kinds).as_pointer()
        )
        given = cgutils.unpack_tuple(builder, values[2])
        status, value = convention.call_function(builder, pointer, returned, kinds, given)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return value

    return returned(types.intp, result, arguments), generate


def _call_address(_: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        function = ir.FunctionType(ir.VoidType(), []).as_pointer()
        builder.call(builder.inttoptr(arguments[0], function), [])
        return context.get_dummy_value()

    return types.void(address), generate


def _fetch_add(_: Any, counter: Any, amount: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        address = context.make_array(counter)(context, builder, arguments[0]).data
        return builder.atomic_rmw("add", address, arguments[1], "monotonic")

    return counter.dtype(counter, counter.dtype), generate


def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, *map(cgutils.int32_t, (0, 2, 1))])  # read, to L2, data
        return context.get_dummy_value()

    return types.void(array, types.intp), generate


if TYPE_CHECKING:

    def load(layout: type[T], slot: T) -> T:
        """Copy a record into the NamedTuple `layout`."""

    def store(slot: T, value: T) -> None:
        """Copy a NamedTuple into a record."""

    def scratch(layout: type[T], length: int) -> Records[T]:
        """An uninitialised array of constant length, which lasts until the kernel returns."""

    def array_at(layout: type, span: Span, base: int) -> Any:
        """The array that a span refers to, counting its address from `base`."""

    def view(layout: type[T], memory: Any) -> T:
        """The start of a contiguous array, as one record."""

    def call(address: int, result: type[T], arguments: tuple[Any, ...]) -> T:
        """Call the entry at an `address_of`, which returns a bool or a NamedTuple.

        It is compiled apart from its caller, so only when it is wanted. Nothing checks the types.
        """

    def call_address(address: int) -> None:
        """Call the C function `void f(void)` at `address`."""

    def fetch_add(counter: Any, amount: int) -> int:
        """Add to `counter[0]` and return its old value, in one move that no thread can split."""

    def prefetch(array: Any, index: int) -> None:
        """Begin to bring an element into the processor's cache."""

else:
    load, store, call_address = intrinsic(_load), intrinsic(_store), intrinsic(_call_address)
    scratch = intrinsic(prefer_literal=True)(_scratch)
    array_at, view, call = intrinsic(_array_at), intrinsic(_view), intrinsic(_call)
    fetch_add, prefetch = intrinsic(_fetch_add), intrinsic(_prefetch)
