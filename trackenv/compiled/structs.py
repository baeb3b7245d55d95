"""Arrays and complex numbers in LLVM's registers, where numba would put each on the stack."""

import functools
from typing import Any

from numba.core import cgutils, types

_NUMBAS_STRUCT_CLASS = cgutils.create_struct_proxy
_HELD = (types.Array, types.NestedArray, types.Complex, types.Pair, types.RangeType)


@functools.cache
def struct_class(kind: Any, *form: str, **named: str) -> Any:
    """Takes the place of numba's `create_struct_proxy`."""
    plain = _NUMBAS_STRUCT_CLASS(kind, *form, **named)
    if type(kind) in _HELD and issubclass(plain, cgutils.ValueStructProxy):
        return type(plain.__name__, (_Struct, plain), {})
    return plain


class _Struct(cgutils.ValueStructProxy):  # type: ignore[misc]
    """Goes on the stack once its address is asked for, or it is used in another block."""

    _block = None

    def __init__(self, context: Any, builder: Any, value: Any = None, ref: Any = None) -> None:
        if ref is not None:
            super().__init__(context, builder, value, ref)
            return
        self._context, self._builder, self._block = context, builder, builder.block
        self._datamodel = context.data_model_manager[self._fe_type]
        self._be_type = self._datamodel.get_value_type()
        self._held = self._be_type(None) if value is None else value

    def __getattr__(self, name: str) -> Any:
        if name not in ("_value", "_outer_ref"):
            return super().__getattr__(name)
        self._value = self._outer_ref = cgutils.alloca_once(self._builder, self._be_type)
        with self._builder.goto_block(self._block):
            self._builder.store(self._held, self._value)
        self._block = None
        return self._value

    def __getitem__(self, index: int) -> Any:
        if self._builder.block is self._block:
            return self._builder.extract_value(self._held, index)
        return super().__getitem__(index)

    def __setitem__(self, index: int, value: Any) -> None:
        if self._builder.block is self._block:
            self._held = self._builder.insert_value(self._held, value, index)
        else:
            super().__setitem__(index, value)

    def _getvalue(self) -> Any:
        return self._held if self._builder.block is self._block else super()._getvalue()
