"""Holding the map that an agent plans on."""

from trackenv.errors import ParameterError
from trackenv.files import PathLike
from trackenv.formats import load_map
from trackenv.geometry.map import Map, world_of
from trackenv.geometry.world import World
from trackenv.scenario.files import ScenarioLike, load_scenario
from trackenv.scenario.parameters import RANDOM_MAP, Scenario

GIVEN_MAP, OPEN_FIELD = "(a Map)", "(an open field)"  # as `Scenario.map`, where no name fits


def scenario_and_map(
    scenario: ScenarioLike, map: Map | PathLike | None
) -> tuple[Scenario, Map | None]:
    """As an env reads these two arguments. The map is None if each episode draws its own."""
    scenario = with_needed_scanner(load_scenario(scenario))
    if isinstance(map, Map):
        return scenario.replace(map=GIVEN_MAP) if scenario.map == RANDOM_MAP else scenario, map
    scenario = scenario if map is None else scenario.replace(map=str(map))
    if scenario.map in (GIVEN_MAP, OPEN_FIELD):
        raise ParameterError(f"the scenario was made for {scenario.map[1:-1]}; give its map too")
    return scenario, None if scenario.map == RANDOM_MAP else load_map(scenario.map)


def with_needed_scanner(scenario: Scenario) -> Scenario:
    """Nothing else could find what the map leaves out."""
    needs_one = not (scenario.map_is_whole or scenario.scanner.beams)
    return scenario.replace(scanner={"beams": 360}) if needs_one else scenario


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
