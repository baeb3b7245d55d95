"""A user's object as bytes for a worker."""

import sys
from types import ModuleType

import cloudpickle

from trackenv.errors import ParameterError
from trackenv.evaluation.origin import is_users, source_file


def packed_value(value: object, with_code: bool, what: str, remedy: str) -> bytes:
    """`with_code` puts in what it uses of the user's modules, in place of their names."""
    modules = _users_modules() if with_code else []
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(value))
    except Exception as error:  # An object may refuse with any error.
        raise ParameterError(f"{what}: {error}; {remedy}") from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _users_modules() -> list[ModuleType]:
    return [
        module
        for name, module in list(sys.modules.items())
        if isinstance(module, ModuleType)
        and source_file(name)
        and module.__name__ == name
        and is_users(name)
    ]
