"""Five operations that numba lacks. They exist only inside kernels."""

from typing import TYPE_CHECKING, Any, TypeVar, get_type_hints

from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.extending import intrinsic, typeof_impl
from numba.np.arrayobj import populate_array

from trackenv.compiled.records import Layout, Records, dtype_of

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


def _scratch(_: Any, layout: Any, length: Any) -> Any:
    if not isinstance(length, types.IntegerLiteral):
        return None
    if isinstance(layout, types.TypeRef):
        item = layout.instance_type
    else:
        item = from_dtype(dtype_of(getattr(layout, "instance_class", None) or layout.typing_key))
    array = types.Array(item, 1, "C")

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        element = context.get_data_type(item)
        size = context.get_abi_sizeof(element)
        with builder.goto_entry_block():
            memory = builder.alloca(ir.DoubleType(), size * length.literal_value // 8)
        result = context.make_array(array)(context, builder)
        data = builder.bitcast(memory, element.as_pointer())
        shape, stride = cgutils.intp_t(length.literal_value), cgutils.intp_t(size)
        populate_array(result, data, [shape], [stride], stride, meminfo=None)
        return result._getvalue()

    return array(layout, length), generate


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


if TYPE_CHECKING:

    def load(layout: type[T], slot: T) -> T:
        """Copy a record into the NamedTuple `layout`."""

    def store(slot: T, value: T) -> None:
        """Copy a NamedTuple into a record."""

    def scratch(layout: type[T], length: int) -> Records[T]:
        """An uninitialised array of constant length, which lasts until the kernel returns."""

    def call_address(address: int) -> None:
        """Call the C function `void f(void)` at `address`."""

    def fetch_add(counter: Any, amount: int) -> int:
        """Add to `counter[0]` and return its old value, in one move that no thread can split."""

else:
    load, store, call_address = intrinsic(_load), intrinsic(_store), intrinsic(_call_address)
    scratch = intrinsic(prefer_literal=True)(_scratch)
    fetch_add = intrinsic(_fetch_add)
