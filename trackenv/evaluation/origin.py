"""Where a module comes from: Python or trackenv, an installed package, or the user's own files."""

import sys
from pathlib import Path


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
