"""A task's arguments, and turning them into a scenario, a map and perhaps a track."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple, TypeVar, get_args

import numpy as np

from trackenv.arrays import positive_number
from trackenv.control.known_map import GIVEN_MAP, OPEN_FIELD, with_needed_scanner
from trackenv.errors import ParameterError, warn
from trackenv.files import PathLike
from trackenv.formats import geodesy, load_map, load_track
from trackenv.formats.networks import Policy
from trackenv.geometry.map import Map
from trackenv.geometry.track import Track
from trackenv.pickling import answer_to_former_names
from trackenv.scenario.files import ScenarioLike, load_scenario
from trackenv.scenario.parameters import RANDOM_MAP, Scenario
from trackenv.simulation.evader import LEARNED, evader_in
from trackenv.simulation.motion.steered import Steering
from trackenv.simulation.vary import Range, Vary, nested, read_vary

Function = TypeVar("Function", bound=Callable[..., Any])

DEFAULT_SCENARIO = "unicycle"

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
        scenario = with_needed_scanner(scenario)
        if map is None and scenario.map == OPEN_FIELD and track is not None:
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
                map=GIVEN_MAP if isinstance(wanted, Map) else str(wanted),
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


@dataclass(frozen=True)
class EvaderFile:
    """An evader that has been read. It prints as its path."""

    path: str
    policy: Policy

    def __str__(self) -> str:
        return self.path


class Flag(NamedTuple):
    """How the command line offers an argument."""

    metavar: str | None
    help: str
    kind: Any = str  # what the flag's text is read as
    name: str | None = None  # if it is not the argument's


class Setup(NamedTuple):
    """A task's arguments, as the user gave them.

    A field here is an argument of every env and of `compare`, a flag of `run`, `compare`, `train`
    and `record`, and a part of each replay command. Unless `spec` treats it otherwise, it takes the
    place of the scenario's setting of that name.
    """

    scenario: Annotated[
        ScenarioLike | Task | None,
        Flag(
            "NAME|FILE",
            "unicycle, linear, indoor, person, person-rough or a TOML file. "
            "Default: a suite's, or unicycle.",
        ),
    ] = None
    map: Annotated[
        PathLike | Map | None, Flag("NAME|FILE", "clutter, room, office, random or a file.")
    ] = None
    track: Annotated[PathLike | Track | None, Flag("FILE", "A track for the target to replay.")] = (
        None
    )
    motion: Annotated[
        PathLike | Steering | EvaderFile | None,
        Flag(
            "KIND|FILE",
            "flowing, hairpin, evasive, walking, learned, an evader's file, or mouse in run.",
        ),
    ] = None
    noise_scale: Annotated[
        float, Flag(None, "The paper's β, which multiplies the sensor's covariance.", float)
    ] = 1.0
    steps: Annotated[
        int | None, Flag("N", "An episode's length. Default: the scenario's.", int, "episode_steps")
    ] = None
    people: Annotated[
        int | str | None, Flag("N|recorded", "How many others, or those in the track's file.")
    ] = None
    map_knowledge: Annotated[
        str | None, Flag("full|partial|none", "How much of the map agents are given.")
    ] = None
    shield: Annotated[bool | None, Flag(None, "Pass every action through the shield.", bool)] = None
    perception: Annotated[
        str | None, Flag("full|ideal", "ideal gives true tracks of those in sight.")
    ] = None
    safety: Annotated[
        str | None, Flag("usual|strict", "strict stops before anyone can touch the robot.")
    ] = None
    vary: Annotated[
        Vary | None,
        Flag("KEY=LOW:HIGH|A,B", "Draw a setting for each episode. May be repeated.", list[str]),
    ] = None
    region: Annotated[
        Sequence[float] | None, Flag("X,Y", "A point in the open region that episodes use.")
    ] = None

    def filled(self, **defaults: Any) -> "Setup":
        """With these defaults for the fields that are None."""
        return self._replace(**{k: v for k, v in defaults.items() if getattr(self, k) is None})

    def loaded(self) -> "Setup":
        """With an evader's file read, so that all who share it meet the same evader."""
        evader = None if isinstance(self.motion, Policy) else evader_in(self.motion)
        return self._replace(motion=EvaderFile(str(self.motion), evader)) if evader else self

    def own_motion(self) -> Policy | Steering | None:
        """An evader's policy or an object, if the motion is no mere name."""
        motion = self.motion
        if evader := motion.policy if isinstance(motion, EvaderFile) else evader_in(motion):
            return evader
        if motion is None or isinstance(motion, str):
            return None
        if not isinstance(motion, Steering) or isinstance(motion, type):
            raise ParameterError(
                "motion must be a name, an evader's file, or an object with reset(seed, map) and "
                f"act(robot, target), not {motion!r}"
            )
        return motion

    def spec(self, read_map: Callable[[str], Map] = load_map) -> TaskSpec:
        """All but `vary`, folded into one scenario."""
        scenario = DEFAULT_SCENARIO if self.scenario is None else self.scenario
        map, track, motion = self.map, self.track, self.motion
        given = self._asdict().items()
        changes = {k: v for k, v in given if v is not None and k not in _NOT_SETTINGS}
        if isinstance(scenario, Task):
            spec = TaskSpec(*scenario, steps=scenario.scenario.steps, fitted=True)
            return spec.changed(changes) if changes else spec
        settings = _scale_noise(load_scenario(scenario), self.noise_scale).replace(**changes)
        if track is not None and motion is not None:
            raise ParameterError("give a track to replay or a motion to generate, not both")
        if (own := self.own_motion()) is not None:
            motion = LEARNED if isinstance(own, Policy) else settings.target.motion
        if motion is not None:  # Naming a motion, any one, drops the scenario's route.
            settings = settings.replace(target={"motion": motion})
        settings = _with_map_named(settings, map, has_track=track is not None)
        if track is not None:
            settings = settings.replace(
                robot={"start": None}, target={"start": None, "route": None}
            )
            track = track if isinstance(track, Track) else load_track(track)
        map = map if isinstance(map, Map) else _named_map(settings, read_map)
        return _with_route(TaskSpec(settings, map, track, steps=self.steps))

    def task(self, read_map: Callable[[str], Map] = load_map) -> Task:
        """A setting for which `vary` has only one choice is applied here."""
        spec = self.spec(read_map)
        options = read_vary(self.vary, spec.scenario)
        fixed = {k: v[0] for k, v in options.items() if not isinstance(v, Range) and len(v) == 1}
        return (spec.changed(nested(fixed), read_map) if fixed else spec).task()


FLAGS: dict[str, Flag] = {k: get_args(hint)[1] for k, hint in Setup.__annotations__.items()}
_NOT_SETTINGS = "scenario", "map", "track", "motion", "noise_scale", "vary"


def takes_setup(function: Function) -> Function:
    """For a function that hands its `**arguments` to `Setup`: its signature shows each of them."""
    signature = inspect.signature(function)
    own = {name: p for name, p in signature.parameters.items() if p.kind != p.VAR_KEYWORD}
    shared = [
        own.pop(name, p.replace(kind=p.KEYWORD_ONLY, annotation=get_args(p.annotation)[0]))
        for name, p in inspect.signature(Setup).parameters.items()
        if name not in own or own[name].kind == p.KEYWORD_ONLY
    ]
    positional = [p for p in own.values() if p.kind != p.KEYWORD_ONLY]
    parameters = [*positional, *shared, *list(own.values())[len(positional) :]]
    vars(function)["__signature__"] = signature.replace(parameters=parameters)
    return function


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


def _with_map_named(scenario: Scenario, map: PathLike | Map | None, has_track: bool) -> Scenario:
    """Another map than the scenario's own drops its start poses and its route."""
    if map is None:
        return scenario.replace(map=OPEN_FIELD) if has_track else scenario
    if not isinstance(map, Map):
        return scenario.replace(map=str(map))
    has_poses = any((scenario.robot.start, scenario.target.start, scenario.target.route))
    is_own = has_poses and map == _named_map(scenario, load_map)
    return scenario if is_own else scenario.replace(map=GIVEN_MAP)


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
    return None if scenario.map in (RANDOM_MAP, GIVEN_MAP, OPEN_FIELD) else read_map(scenario.map)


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


answer_to_former_names(__name__)
