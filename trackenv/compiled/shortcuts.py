"""Three of numba's functions, replaced while our code compiles. Each shortens a cold start."""

import gc
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from numba.core import cgutils, ir_utils, postproc, targetconfig, transforms, types

from trackenv.compiled.lowering import plain_signature
from trackenv.compiled.structs import struct_class

_NUMBAS_CALL_TYPE, _NUMBAS_POST_PROCESS = types.Function.get_call_type, postproc.PostProcessor.run
_calls: dict[tuple[Any, ...], tuple[Any, Any]] = {}


@contextmanager
def shortcuts() -> Iterator[None]:
    """It nests, as a kernel compiles while its caller does. numba's lock keeps other code out."""
    with ExitStack() as undo:
        for owner, name, shortcut in (
            (types.Function, "get_call_type", _call_type),
            (postproc.PostProcessor, "run", _post_process),
            (cgutils, "create_struct_proxy", struct_class),
        ):
            undo.callback(setattr, owner, name, getattr(owner, name))
            setattr(owner, name, shortcut)
        if gc.isenabled():  # It would go through the compiler's millions of objects many times.
            gc.disable()
            undo.callback(_resume_collector)
        yield


def _resume_collector() -> None:
    if not gc.get_freeze_count():
        gc.freeze()  # This pair makes the new objects old, without going through them.
        gc.unfreeze()
    gc.enable()


def _call_type(function: Any, context: Any, given: Any, named: Any) -> Any:
    """numba tries all of an operator's overloads at each use. Once for given types will do."""
    flags = targetconfig.ConfigStack.top_or_none()
    if named or flags is None or not all(isinstance(each, types.Type) for each in given):
        return _NUMBAS_CALL_TYPE(function, context, given, named)
    is_ours = flags.release_gil and flags.no_cfunc_wrapper and not flags.nrt
    if is_ours and (signature := plain_signature(function, given)):
        return signature
    key = flags.nrt, flags.error_model, function._code, *(each._code for each in given)
    if key not in _calls:
        signature = _NUMBAS_CALL_TYPE(function, context, given, named)
        _calls[key] = signature, function._impl_keys[signature.args]
    signature, function._impl_keys[signature.args] = _calls[key]
    return signature


def _post_process(processor: Any, emit_dels: bool = False, **options: Any) -> None:
    """Lifetimes of variables serve reference counting, which kernels do without."""
    code, flags = processor.func_ir, targetconfig.ConfigStack().top()
    if flags.nrt or code.is_generator or not hasattr(code.func_id.func, "_compiled_as"):
        _NUMBAS_POST_PROCESS(processor, emit_dels, **options)
    elif emit_dels:  # The last call before lowering, which needs definitions ahead of their uses.
        code.blocks = ir_utils.rename_labels(transforms.canonicalize_cfg(code.blocks))
