"""How a robot moves, and what room it takes. Each kind of body is one file, named here."""

import pkgutil
import sys

from trackenv.bodies.body import Body
from trackenv.errors import ParameterError, unknown_name

DEFAULT = "unicycle"
BODIES = {name: f"{__name__}.{name}:BODY" for name in (DEFAULT, "holonomic", "car")}


def find_body(name: str | Body) -> Body:
    """A built-in one, or the one at `module:name`."""
    if isinstance(name, Body):
        return name
    if not isinstance(name, str) or (name not in BODIES and ":" not in name):
        raise unknown_name("robot.body", name, BODIES)
    try:
        body = pkgutil.resolve_name(BODIES.get(name, name))
    except (ImportError, AttributeError, SyntaxError, ValueError) as error:
        raise ParameterError(f"cannot load the body {name!r}: {error}") from error
    if not isinstance(body, Body):
        raise ParameterError(f"robot.body {name!r} must name a trackenv.Body, not {body!r}")
    return body


def name_of_body(given: str | Body) -> str | None:
    """What `find_body` knows it by. An object has a name if the module of its `step` holds it."""
    if isinstance(given, str):
        return given
    module = given.step.__module__
    held = vars(sys.modules[module]) if module in sys.modules and module != "__main__" else {}
    names = [*BODIES, *(f"{module}:{key}" for key in held if isinstance(held[key], Body))]
    return next((name for name in names if find_body(name) == given), None)
