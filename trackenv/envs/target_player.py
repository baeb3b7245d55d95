"""What the envs share in which the target takes actions."""

from typing import Any

from trackenv.arrays import Floats
from trackenv.compiled import in_python
from trackenv.errors import ParameterError
from trackenv.geometry.map import Map
from trackenv.pickling import Pickled
from trackenv.simulation.target_view import twist_of

_twist_of = in_python(twist_of)


class RemoteControl(Pickled):
    """A `motion` that does what it was last told."""

    _twist = 0.0, 0.0

    def command(self, turn: float, pace: float, top_speed: float) -> None:
        self._twist = _twist_of(turn, pace, top_speed)

    def reset(self, seed: int, map: Map) -> None:
        pass

    def act(self, robot: Floats, target: Floats) -> tuple[float, float]:
        return self._twist


def without_motion(arguments: dict[str, Any]) -> dict[str, Any]:
    """An env's arguments, which must leave the target to its player."""
    for name in ("motion", "track"):
        if arguments.get(name) is not None:
            raise ParameterError(f"a player moves this target, so it takes no {name}")
    return {name: value for name, value in arguments.items() if name != "motion"}
