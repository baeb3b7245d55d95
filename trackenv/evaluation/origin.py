"""Where a module comes from, and pickling the user's own code for a worker that lacks it."""

import sys
from pathlib import Path
from types import ModuleType

import cloudpickle

from trackenv.errors import ParameterError


def source_file(module: str) -> str:
    """Empty if it has none."""
    file = getattr(sys.modules.get(module), "__dict__", {}).get("__file__")
    return file if isinstance(file, str) and file.endswith(".py") else ""


def is_shipped(module: str) -> bool:
    package = module.partition(".")[0]
    return package == "trackenv" or package in sys.stdlib_module_names


def is_users(module: str) -> bool:
    """Whether another machine cannot import it. A script and a notebook are `__main__`."""
    if is_shipped(module):
        return False
    if module == "__main__" or module.partition(".")[0] not in sys.modules:
        return True
    file = source_file(module)
    return bool(file) and not {"site-packages", "dist-packages"} & set(Path(file).parts)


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
