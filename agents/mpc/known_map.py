"""Holding the map that an agent plans on."""

from typing import Any, cast

import numpy as np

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


def obstacles_of(world: World, pieces: list[int]) -> tuple[int, ...]:
    """Nodes as indices into `Map.obstacles`, less the border's walls and what is not on the map."""
    obstacles = cast(Any, world.nodes)["obstacle"][[p for p in pieces if p < len(world.nodes)]]
    return tuple(sorted(set(obstacles[obstacles >= 0].tolist())))


def pieces_in(contacts: np.ndarray) -> list[int]:
    """The nodes named by an array of `Contacts` records."""
    return [int(p) for each in contacts.flat for p in each["riskiest"]["piece"][: each["count"]]]
