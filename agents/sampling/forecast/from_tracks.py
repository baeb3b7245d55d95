"""Futures of the target and of the other people, from perception's tracks and guesses."""

import math
from typing import Any

import numpy as np

from trackenv.arrays import Floats, Observation, positive_number
from trackenv.bodies.motion import apply_action, read_action
from trackenv.compiled import Record, Records, entry, kernel, load, store, view, zeros
from trackenv.control.known_map import MapKeeper
from trackenv.geometry.map import Map
from trackenv.geometry.plane import as_xy, clamp, direction, norm, sector_of, shortened, unit
from trackenv.geometry.wavefront import SIDE
from trackenv.geometry.world import World
from trackenv.models.pose import Pose
from trackenv.models.robot import (
    Robot,
    RobotLimits,
)
from trackenv.observation.perceived import PEOPLE
from trackenv.observation.row import Layout, ObservationRow, row_of
from trackenv.perception.range_image import BEARINGS
from trackenv.perception.walkers import WalkerState
from trackenv.safety.margins import ShieldSettings
from trackenv.safety.shield import start_of
from trackenv.safety.zones import usable_reverse_speed
from trackenv.scenario.model import model_of, senses_of
from trackenv.scenario.parameters import Scenario

from ...planning.distance_field import free_range
from ...planning.plan import least_distance
from ..cost import set_constants
from ..optimiser import PlannerState
from ..problem import TRACKED_FUTURES, Problem, timing_of
from ..tuning import Tuning
from .hidden_people import count_heads, find_cover
from .station import LOST, Station, is_waiting, place_stations, standoff_for
from .walking import aim_head, forecast_people, forecast_target, likeliest_place
from .ways import find_door, find_the_way, map_obstacles

_PLANNING_STEP = 0.3  # [s]
_KEEPING_OFF, _KEEPING_UP = 12.0, 4.0  # times the usual weights, for a distance that is asked for
_EXPECTED, _UNEXPECTED = 0.05, 0.003  # [1/L²] people in cover at the least, if the scenario has any
_OVERLOOKING, _OVERLOOKED = 0.5, 3.0  # [s] from which on that counts, and the most that it is kept


class Following(Record):
    jams: float
    sparsest: float  # [1/L²] the least density of people in cover
    station: Station
    guess: complex  # at the target's place
    searching: bool
    overlooking: float  # [s] for which the camera has seen the target over something, lately
    started: bool


class TrackForecaster:
    """For a robot with perception. It plans for the robot as it is, in a distance field."""

    @staticmethod
    def usual_constants(scenario: Scenario, planning_step: float | None) -> dict[str, float]:
        half = 0.5 * scenario.sensor.angle
        return {
            "headway": 1.3,  # [s] at the target's top speed, kept beyond the least distance
            "closing_up": 0.67,  # the share of the headway that is given up while others are near
            "jams": 2.5,  # the detour that is worth each metre of a way that people block
            "side_edge": math.cos(max(0.5 * half, half - 0.5)) - math.cos(half),
        }

    def __init__(
        self,
        scenario: Scenario,
        map: Map,
        states: Any,
        horizon: int,
        step: float | None,
        tuning: Tuning,
    ) -> None:
        self._map, self._layout = MapKeeper(scenario, map), Layout(scenario)
        self._following: Any = zeros(Following, 1)
        following, station, follow = self._following, self._following["station"], scenario.follow
        following["jams"] = tuning["jams"]
        following["sparsest"] = _EXPECTED if scenario.people else _UNEXPECTED
        station["least"], station["distance"] = least_distance(scenario), follow.distance or 0.0
        station["bearing"], station["waits"] = follow.bearing, follow.on_loss == "wait"
        station["headway"], station["closing_up"] = tuning["headway"], tuning["closing_up"]
        if follow.distance:  # It is then kept from both sides.
            crowding, lagging = _KEEPING_OFF * tuning["crowding"], _KEEPING_UP * tuning["lagging"]
            set_constants(states["problem"], Tuning(tuning, crowding=crowding, lagging=lagging))
        model, problem, self._states = model_of(scenario), states["problem"], states
        step = positive_number("planning_step", _PLANNING_STEP if step is None else step)
        problem["model"], problem["timing"] = model, timing_of(model, max(step, model.dt), horizon)
        problem["forecast"]["futures"], problem["forecast"]["followed"] = TRACKED_FUTURES, 1
        problem["field"]["cell"] = 2 * senses_of(scenario).cell

    def reset(self, map: Map | None) -> None:
        self._following["guess"], self._following["started"] = 0.0, False
        self._following["overlooking"] = self._following["station"]["bustle"] = 0.0
        forecast = self._states["problem"]["forecast"]
        forecast["course"] = forecast["density"] = 0.0
        self._map.reset(map)

    def update(self, obs: Observation, states: Any) -> World:
        """Fill in the problem, and give the world to plan in."""
        self._row, known = row_of(obs, self._layout), self._map.world()
        _forecast(self._following, states, known, self._row)
        return known

    def adapt(self, action: list[float]) -> list[float]:
        return action

    def diagnostics(self, state: Any) -> dict[str, Any]:
        forecast, (following,) = state["problem"]["forecast"], self._following
        last = forecast["steps"][state["problem"]["timing"]["horizon"]]["futures"]
        guesses = np.reshape(self._row[self._layout.columns["guesses"]], (-1, 4))[:, :2]
        samples = guesses if following["searching"] else as_xy(last[:TRACKED_FUTURES])
        shadows = forecast["shadows"][: forecast["shadow_count"]]
        cover = as_xy(np.c_[shadows["corner"], shadows["end"]])
        return {"particles": samples, "estimate": as_xy(following["guess"]), "cover": cover}


@entry
def _forecast(
    followings: Records[Following], states: Records[PlannerState], known: World, numbers: Floats
) -> None:
    following, problem, row = followings[0], states[0].problem, view(ObservationRow, numbers)
    sensed, start = row.perceived, start_of(load(ShieldSettings, problem.shield), row)
    _set_start(problem, row, start, following.started)
    if problem.shield.coverage.blind_angle > 0.0:  # A plan that the shield bars would never end.
        problem.model.robot.max_reverse_speed = usable_reverse_speed(  # type: ignore[misc]
            load(ShieldSettings, problem.shield), row
        )
    best, in_doubt = likeliest_place(sensed, following.guess, problem.model.target_speed)
    waiting = is_waiting(problem, following.station, sensed, best.position, bool(following.started))
    likeliest = WalkerState(following.station.last_seen, 0j) if waiting else best
    searching = in_doubt and not waiting
    following.guess, following.searching, following.started = likeliest.position, searching, True
    tracked = False
    for i in range(PEOPLE):
        tracked |= sensed.people[i].target > 0.0 and sensed.people[i].position == likeliest.position
    unsure = tracked and searching
    problem.standoff = standoff_for(problem, following.station, row, following.guess, unsure)
    if waiting:
        problem.standoff = following.station.least

    field, here, scale = problem.field, start.pose.position, problem.length_scale
    centre = here + shortened(0.5 * (likeliest.position - here), 0.2 * SIDE * field.cell)
    map_obstacles(problem, known, row, centre, likeliest.position)

    forecast = problem.forecast
    forecast.unseen = sensed.target_unseen[1]
    forecast.reach = min(
        norm(likeliest.position - here) + 3.0 * scale, problem.model.sensor.max_range
    )
    forecast.overlooks = _overlooks(problem, following, row)
    if forecast.overlooks:  # The usual standoff would press the robot against the counter.
        offset = likeliest.position - here
        beyond = norm(offset) - free_range(field, here, direction(offset), norm(offset))
        problem.standoff = max(problem.standoff, beyond + 4.0 * problem.model.robot.radius)
    forecast_people(problem, sensed, likeliest.position)
    forecast_target(problem, sensed, likeliest, waiting)
    aim_head(problem)
    find_the_way(problem, sensed, following.jams)
    find_door(problem, sensed)
    place_stations(problem, following.station, likeliest.velocity, searching or waiting)
    state = row.observed.robot
    find_cover(problem, sensed, Pose(complex(state[0], state[1]), state[2]))
    count_heads(problem, sensed, here, following.sparsest)
    forecast.pressure = clamp(forecast.unseen - LOST, following.station.company, 1.0)


@kernel
def _set_start(problem: Problem, row: ObservationRow, start: Robot, started: bool) -> None:
    """The last action, as the shield left it, is still pending. With no delay, its effect shows."""
    limits, dt = load(RobotLimits, problem.model.robot), problem.model.dt
    before, after = load(Robot, problem.start) if started else start, start
    if limits.command_delay > 0.0:
        last = read_action(limits, row.actuation.commands, 0)
        before, after = start, apply_action(limits, start, last, dt)
    change = complex(after.speed - before.speed, after.lateral_speed - before.lateral_speed)
    problem.acceleration = change / dt
    store(problem.start, start)


@kernel
def _overlooks(problem: Problem, following: Following, row: ObservationRow) -> bool:
    """Whether the camera sees the target over what stops the scanner, such as a counter."""
    state, radius, dt = row.observed.robot, problem.shield.person_radius, problem.model.dt
    offset = (following.guess - complex(state[0], state[1])) * unit(-state[2])
    distance, middle = norm(offset) + 1e-9, sector_of(offset, BEARINGS)
    half, over = (
        min(int(radius / distance * BEARINGS / 3.0), 45),
        row.perceived.target_unseen[1] < _OVERLOOKING,
    )
    for k in range(middle - half, middle + half + 1):
        over &= 0.0 < row.perceived.scan[k % BEARINGS] < distance - 2.0 * radius
    following.overlooking = clamp(following.overlooking + (dt if over else -dt), 0.0, _OVERLOOKED)
    return following.overlooking > _OVERLOOKING and distance < 0.8 * problem.model.sensor.max_range
