"""Turning the arguments of `gym.make` into a scenario, a map and perhaps a track."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from trackenv.arrays import positive_number
from trackenv.errors import ParameterError, warn
from trackenv.files import PathLike
from trackenv.formats import geodesy, load_map, load_track
from trackenv.geometry.map import Map
from trackenv.geometry.track import Track
from trackenv.scenario.files import ScenarioLike, load_scenario
from trackenv.scenario.parameters import RANDOM_MAP, Scenario

_GIVEN_MAP = "(a Map)"
_OPEN_FIELD = "(an open field)"
_SAME_ORIGIN = 2e-3  # [m] which covers the rounding of an origin that `inspect` prints


class Task(NamedTuple):
    scenario: Scenario  # with the arguments folded in, and no route
    map: Map | None  # None for a new one in each episode
    track: Track | None  # at the scenario's time step


class TaskSpec(NamedTuple):
    """A task whose settings can still change: its map and track are not yet fitted to them."""

    scenario: Scenario
    map: Map | None
    track: Track | None
    is_route: bool = False  # the track belongs to the scenario's map, and goes with it
    steps: int | None = None  # cuts a track short
    fitted: bool = False  # it came from a `Task`, so its map and track are fitted already

    def task(self) -> Task:
        scenario, map, track = self[:3]
        if self.fitted:
            return Task(scenario, map, track)
        if not (scenario.map_is_whole or scenario.scanner.beams):
            # Nothing else could find what the map leaves out.
            scenario = scenario.replace(scanner={"beams": 360})
        if map is None and scenario.map == _OPEN_FIELD and track is not None:
            margin = 2 * scenario.sensor.max_range
            map = Map(np.r_[track.xy.min(axis=0) - margin, track.xy.max(axis=0) + margin])
        _check_map_is_fixed(scenario, map, track)
        track = track_on(map, track) if track and map else None
        map = map and fit_map(map, track, 2 * scenario.sensor.max_range)
        if track is not None:
            track = track.resampled(scenario.time_step)
            scenario = scenario.replace(steps=min(len(track.t) - 1, self.steps or len(track.t)))
        return Task(scenario, map, track)

    def changed(
        self, changes: Mapping[str, Any], read_map: Callable[[str], Map] = load_map
    ) -> "TaskSpec":
        """With what `Scenario.replace` takes. `map` may be a `Map`; `noise_scale` multiplies."""
        changes, (scenario, map, track) = dict(changes), self[:3]
        factor, wanted = changes.pop("noise_scale", None), changes.pop("map", scenario.map)
        new_map = wanted != map if isinstance(wanted, Map) else str(wanted) != scenario.map
        if new_map:
            scenario = scenario.replace(
                map=_GIVEN_MAP if isinstance(wanted, Map) else str(wanted),
                robot={"start": None},
                target={"start": None},
            )
            map = wanted if isinstance(wanted, Map) else _named_map(scenario, read_map)
        scenario = scenario.replace(**changes)
        if factor is not None:
            scenario = _scale_noise(scenario, factor)
        target = changes.get("target", {})
        if not isinstance(target, Mapping) or {"motion", "route"} & target.keys():
            track = None
        if new_map and self.is_route:
            track = None
        steps = scenario.steps if "steps" in changes else self.steps
        return _with_route(TaskSpec(scenario, map, track, self.is_route, steps))


def make_task_spec(
    scenario: ScenarioLike | Task = "unicycle",
    map: PathLike | Map | None = None,
    track: PathLike | Track | None = None,
    motion: str | None = None,
    noise_scale: float = 1.0,
    read_map: Callable[[str], Map] = load_map,
    steps: int | None = None,
    people: int | str | None = None,
    map_knowledge: str | None = None,
    shield: bool | None = None,
    perception: str | None = None,
    safety: str | None = None,
) -> TaskSpec:
    given = {"steps": steps, "people": people, "map_knowledge": map_knowledge, "shield": shield}
    given |= {"perception": perception, "safety": safety}
    changes = {name: value for name, value in given.items() if value is not None}
    if isinstance(scenario, Task):
        spec = TaskSpec(*scenario, steps=scenario.scenario.steps, fitted=True)
        return spec.changed(changes) if changes else spec
    settings = _scale_noise(load_scenario(scenario), noise_scale).replace(**changes)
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
        settings = settings.replace(robot={"start": None}, target={"start": None, "route": None})
        track = track if isinstance(track, Track) else load_track(track)
    map = map if isinstance(map, Map) else _named_map(settings, read_map)
    return _with_route(TaskSpec(settings, map, track, steps=steps))


@functools.wraps(make_task_spec, assigned=())
def make_task(*arguments: Any, **named: Any) -> Task:
    """It takes `make_task_spec`'s arguments."""
    return make_task_spec(*arguments, **named).task()


def track_on(map: Map, track: Track) -> Track:
    """The track about the map's origin, if both were read from degrees."""
    old, new = track.geo_origin, map.geo_origin
    if old is None or new is None:
        return track
    offset = np.hypot(*geodesy.project_each(np.array([old]), new)[0])
    if offset < _SAME_ORIGIN:
        return track
    if offset > geodesy.FARTHEST:
        raise ParameterError(
            f"the track begins at longitude and latitude {old[0]:.5f}, {old[1]:.5f}, over "
            f"{geodesy.FARTHEST // 1000} km from the map at {new[0]:.5f}, {new[1]:.5f}; are they "
            "of one place, and is each longitude first?"
        )
    # The meridians converge, so east here is not quite east there.
    dx, dy = np.diff(geodesy.reproject(np.array([[0.0, 0.0], [100.0, 0.0]]), old, new), axis=0)[0]
    heading = track.heading + np.arctan2(dy, dx) if track.has_heading else None
    others = np.c_[track.others[:, :2], geodesy.reproject(track.others[:, 2:], old, new)]
    moved = Track(track.t, geodesy.reproject(track.xy, old, new), heading, others=others)
    moved.source, moved.geo_origin = track.source, new
    return moved


def fit_map(map: Map, track: Track | None, margin: float) -> Map:
    """Check a track against its map. One with no bounds gets some, `margin` [m] beyond both."""
    if not map.bounded:
        points = np.vstack([np.reshape(map.bounds, (2, 2)), *([track.xy] if track else [])])
        bounds = np.r_[points.min(axis=0) - margin, points.max(axis=0) + margin]
        map = Map(bounds, map.obstacles, geo_origin=map.geo_origin)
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


def _with_route(spec: TaskSpec) -> TaskSpec:
    route = spec.scenario.target.route
    if route is None:
        return spec
    scenario = spec.scenario.replace(target={"route": None})
    return spec._replace(scenario=scenario, track=load_track(route), is_route=True)


def _named_map(scenario: Scenario, read_map: Callable[[str], Map]) -> Map | None:
    return None if scenario.map in (RANDOM_MAP, _GIVEN_MAP, _OPEN_FIELD) else read_map(scenario.map)


def _check_map_is_fixed(scenario: Scenario, map: Map | None, track: Track | None) -> None:
    """Raise if something needs a fixed map, and there is none."""
    if map is not None:
        return
    if scenario.map != RANDOM_MAP:
        raise ParameterError(f"the scenario was made for {scenario.map[1:-1]}; give its map too")
    if scenario.robot.start or scenario.target.start:
        raise ParameterError("start poses need a fixed map; a random one could cover them")
    if track is not None:
        raise ParameterError("a track needs a fixed map; it would cross a random map's obstacles")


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
