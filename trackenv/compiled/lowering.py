"""From numba's typed code to LLVM's, in fewer instructions than numba itself would write."""

import operator
from functools import partial
from typing import Any

from llvmlite import ir
from numba.core import analysis, callconv, cgutils, lowering, types

_NUMBERS = {types.int64, types.float64}
_SQUARE = types.float64, types.literal(2)  # the result and the exponent
_PRODUCTS, _QUOTIENTS = (operator.mul, operator.imul), (operator.truediv, operator.itruediv)


class Lower(lowering.Lower):  # type: ignore[misc]
    def _find_singly_assigned_variable(self) -> None:
        """These need no place on the stack. numba picks only those that stay within one block."""
        definitions = self.func_ir._definitions
        self._singly_assigned_vars = {name for name in definitions if len(definitions[name]) == 1}
        self._blk_local_varmap: dict[str, Any] = {}

    def pre_lower(self) -> None:
        super().pre_lower()
        loops = analysis.compute_cfg_from_blocks(self.blocks).loops().values()
        self._in_loops = {self.blocks[label] for loop in loops for label in loop.body}
        self._loop_heads = {self.blkmap[loop.header] for loop in loops}
        self.library.has_loop = bool(loops)

    def lower_block(self, block: Any) -> None:
        """Also notes the calls in loops, by which the linker decides on inlining."""
        known = len(self.library._linking_libraries)
        self.pre_block(block)
        for statement in block.body:
            self.loc = statement.loc
            self.lower_inst(statement)
        self.post_block(block)
        if block in self._in_loops:
            self.library.called_in_loops += tuple(self.library._linking_libraries[known:])
            if self._loop_heads.intersection((end := self.builder.block.terminator).operands):
                # Unrolling a loop of unknown length makes much code, and these no faster.
                hint = self.module.add_metadata(["llvm.loop.unroll.runtime.disable"])
                node = ir.MDValue(self.module, [hint], name=str(len(self.module.metadata)))
                node.operands = node, hint
                end.set_metadata("llvm.loop", node)

    def lower_expr(self, kind: Any, expression: Any) -> Any:
        """A `range` that steps by one needs none of numba's division and branches."""
        if expression.op == "getiter" and kind == types.range_iter64_type:
            name, builder = expression.value.name, self.builder
            made, *others = self.func_ir._definitions[name]
            is_call = not others and getattr(made, "op", "") == "call" and not made.vararg
            maker = getattr(self.typeof(made.func.name), "typing_key", None) if is_call else None
            if maker is range and len(made.args) < 3:
                start, stop, step = cgutils.unpack_tuple(builder, self.loadvar(name))
                count = cgutils.alloca_once_value(builder, builder.sub(stop, start))
                index = cgutils.alloca_once_value(builder, start)
                return cgutils.make_anonymous_struct(builder, [index, stop, step, count])
        return super().lower_expr(kind, expression)

    def lower_call(self, kind: Any, call: Any) -> Any:
        """numba would compile `int`, `min` and `max` as functions, and call them."""
        function, signature = self.typeof(call.func.name), self.fndesc.calltypes[call]
        if not plain_signature(function, signature.args):
            return super().lower_call(kind, call)
        values = self.fold_call_args(function, signature, call.args, call.vararg, call.kws)
        builder, result = self.builder, signature.return_type
        first, *second = map(
            partial(self.context.cast, builder, toty=result), values, signature.args
        )
        if second:
            compare = builder.fcmp_ordered if result == types.float64 else builder.icmp_signed
            is_better = compare("<" if function.typing_key is min else ">", *second, first)
            first = builder.select(is_better, *second, first)
        return self.context.cast(builder, first, result, kind)

    def lower_binop(self, kind: Any, expression: Any, operation: Any) -> Any:
        """numba would compile a square or a complex product as a function, and call it.

        It would also make a complex number of a real factor or divisor.
        """
        given, builder = self.fndesc.calltypes[expression].args, self.builder
        if operation is operator.pow and (kind, self.typeof(expression.rhs.name)) == _SQUARE:
            base = self._cast_var(expression.lhs, kind)
            return builder.fmul(base, base)
        if operation not in _PRODUCTS + _QUOTIENTS or {kind, *given} != {types.complex128}:
            return super().lower_binop(kind, expression, operation)
        times, point, real = builder.fmul, expression.lhs, expression.rhs
        if operation in _PRODUCTS and self.typeof(point.name) == types.float64:
            point, real = real, point
        if self.typeof(real.name) == types.float64:
            apply = times if operation in _PRODUCTS else builder.fdiv
            parts = cgutils.unpack_tuple(builder, self._cast_var(point, kind))
            scaled = [apply(part, self.loadvar(real.name)) for part in parts]
            return cgutils.make_anonymous_struct(builder, scaled)
        if operation in _QUOTIENTS:
            return super().lower_binop(kind, expression, operation)
        (a, b), (c, d) = (
            cgutils.unpack_tuple(builder, self._cast_var(each, kind))
            for each in (expression.lhs, expression.rhs)
        )
        parts = builder.fsub(times(a, c), times(b, d)), builder.fadd(times(a, d), times(b, c))
        return cgutils.make_anonymous_struct(builder, parts)

    def post_lower(self) -> None:
        super().post_lower()
        ends = [b.terminator for b in self.function.blocks if isinstance(b.terminator, ir.Ret)]
        self.library.may_raise = any(end.return_value is not callconv.RETCODE_OK for end in ends)


def plain_signature(function: Any, given: Any) -> Any:
    """That of a call which `Lower` writes out: `int` of a number, or `min` or `max` of two."""
    name, given = getattr(function, "typing_key", None), tuple(map(types.unliteral, given))
    if (name, len(given)) in ((int, 1), (min, 2), (max, 2)) and set(given) <= _NUMBERS:
        return (types.float64 if name is not int and types.float64 in given else types.int64)(
            *given
        )
    return None


def call_kernel(callee: Any, context: Any, builder: Any, _: Any, arguments: Any) -> Any:
    """Call a compiled kernel, which writes any exception straight to where its caller would."""
    convention, description = context.call_conv, callee.fndesc
    context.add_linking_libs([callee.library])
    result = cgutils.alloca_once(builder, convention.get_return_type(description.restype).pointee)
    exception = convention._get_excinfo_argument(builder.function)
    values = context.get_arg_packer(description.argtypes).as_arguments(builder, arguments)
    function = context.declare_function(builder.module, description)
    status = builder.call(function, [result, exception, *values])
    if callee.library.may_raise:
        with cgutils.if_unlikely(builder, builder.icmp_signed("!=", status, callconv.RETCODE_OK)):
            builder.ret(status)
    return context.get_returned_value(builder, description.restype, builder.load(result))
