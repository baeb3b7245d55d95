"""Holding the map that an agent plans on."""

from trackenv.errors import ParameterError
from trackenv.geometry.map import Map, world_of
from trackenv.geometry.world import World
from trackenv.scenario.parameters import RANDOM_MAP, Scenario


class MapKeeper:
    """The current map. When maps are random, it refuses to carry one into another episode."""

    def __init__(self, scenario: Scenario, map: Map) -> None:
        self._random = scenario.map == RANDOM_MAP
        self._map = None if self._random else map

    def reset(self, map: Map | None) -> None:
        if map is not None or self._random:
            self._map = map
        self.world()

    def world(self) -> World:
        if self._map is None:
            raise ParameterError(
                "the map is new in each episode: after env.reset(), "
                "call agent.reset(map=env.unwrapped.known_map)"
            )
        return world_of(self._map)
