"""How a robot moves, and what room it takes. Each kind of body is one file, named in `body.py`."""

from trackenv.bodies.body import DEFAULT, Body

__all__ = ["BODIES", "DEFAULT", "Body", "find_body"]

BODIES, find_body = Body.BUILT_IN, Body.find
