"""Turning the arguments of `gym.make` into a scenario, a map and perhaps a track."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from trackenv.arrays import positive_number
from trackenv.errors import ParameterError, warn
from trackenv.files import PathLike
from trackenv.formats import load_map, load_track
from trackenv.geometry.map import Map
from trackenv.geometry.track import Track
from trackenv.scenario.files import load_scenario
from trackenv.scenario.parameters import RANDOM_MAP, Scenario

_GIVEN_MAP = "(a Map)"
_OPEN_FIELD = "(an open field)"


class Task(NamedTuple):
    scenario: Scenario  # with the arguments folded in, and no route
    map: Map | None  # None for a new one in each episode
    track: Track | None  # at the scenario's time step


def make_task(
    scenario: PathLike | Scenario | Task = "unicycle",
    map: PathLike | Map | None = None,
    track: PathLike | Track | None = None,
    motion: str | None = None,
    noise_scale: float = 1.0,
    read_map: Callable[[str], Map] = load_map,
) -> Task:
    if isinstance(scenario, Task):
        return scenario
    settings = _scale_noise(load_scenario(scenario), noise_scale)
    if track is not None and motion is not None:
        raise ParameterError("give a track to replay or a motion to generate, not both")
    if motion is not None:
        settings = settings.replace(target={"motion": motion})
    if isinstance(map, Map):
        own = settings.map not in (RANDOM_MAP, _GIVEN_MAP, _OPEN_FIELD)
        if not (own and _has_poses(settings) and map == load_map(settings.map)):
            settings = settings.replace(map=_GIVEN_MAP)
    elif map is not None:
        settings = settings.replace(map=str(map))
    elif track is not None:
        settings = settings.replace(map=_OPEN_FIELD)
    if track is not None:
        settings = settings.replace(robot={"start": None}, target={"start": None})
    else:
        track = settings.target.route
    settings = settings.replace(target={"route": None})

    if track is not None:
        track = track if isinstance(track, Track) else load_track(track)
    map = map if isinstance(map, Map) else _named_map(settings, track, read_map)
    if map is None and track is not None:
        raise ParameterError("a track needs a fixed map; it would cross a random map's obstacles")
    map = map and fit_map(map, track, 2 * settings.sensor.max_range)
    if track is not None:
        track = track.resampled(settings.time_step)
        settings = settings.replace(steps=len(track.t) - 1)
    return Task(settings, map, track)


def fit_map(map: Map, track: Track | None, margin: float) -> Map:
    """Check a track against its map. One with no bounds gets some, `margin` [m] beyond both."""
    if not map.bounded:
        points = np.vstack([np.reshape(map.bounds, (2, 2)), *([track.xy] if track else [])])
        map = Map(np.r_[points.min(axis=0) - margin, points.max(axis=0) + margin], map.obstacles)
    if track is not None:
        _check_track(track, map)
    return map


def _has_poses(scenario: Scenario) -> bool:
    return any((scenario.robot.start, scenario.target.start, scenario.target.route))


def _scale_noise(scenario: Scenario, scale: float) -> Scenario:
    scale = positive_number("noise_scale", scale)
    assumed = scenario.filter.sensor_noise
    return scenario.replace(
        sensor={"noise": [scale * v for v in scenario.sensor.noise]},
        filter={"sensor_noise": assumed and [scale * v for v in assumed]},
    )


def _named_map(
    scenario: Scenario, track: Track | None, read_map: Callable[[str], Map]
) -> Map | None:
    if scenario.map == RANDOM_MAP:
        if scenario.robot.start or scenario.target.start:
            raise ParameterError("start poses need a fixed map; a random one could cover them")
        return None
    if scenario.map == _OPEN_FIELD and track is not None:
        margin = 2 * scenario.sensor.max_range
        return Map(np.r_[track.xy.min(axis=0) - margin, track.xy.max(axis=0) + margin])
    if scenario.map in (_GIVEN_MAP, _OPEN_FIELD):
        raise ParameterError(f"the scenario was made for {scenario.map[1:-1]}; give its map too")
    return read_map(scenario.map)


def _check_track(track: Track, map: Map) -> None:
    outside = ((track.xy < map.bounds[:2]) | (track.xy > map.bounds[2:])).any(axis=1)
    if outside.any():
        (x, y), time = track.xy[outside.argmax()], track.t[outside.argmax()]
        raise ParameterError(
            f"the track is outside the map's bounds {list(map.bounds)}: at {time:g} s it is at "
            f"({x:g}, {y:g}); do the two share a frame and a unit?"
        )
    blocked = ~map.is_free(track.xy)
    if blocked.any():
        warn(
            f"the track is inside an obstacle, and so unseen, at {blocked.sum()} of its "
            f"{len(blocked)} samples, first at {track.t[blocked.argmax()]:g} s"
        )
