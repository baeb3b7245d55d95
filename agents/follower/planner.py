"""One planning cycle: survey, believe, forecast, search, and hold the result to the shield."""

import math
from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from trackenv.arrays import Action, Floats, Observation, check_seed, positive_number
from trackenv.compiled import Record, Records, entry, kernel, load, store, view, zeros
from trackenv.control.agent import Diagnostics
from trackenv.control.margins import Guard, guard_of
from trackenv.control.observation import Extended, Layout, row_of
from trackenv.control.perceived import Person
from trackenv.control.shield import shield_row, start_of
from trackenv.errors import ParameterError, unknown_name
from trackenv.geometry.map import Map
from trackenv.geometry.plane import as_xy, norm, shortened, unit
from trackenv.geometry.wavefront import SIDE
from trackenv.geometry.world import World
from trackenv.models.body import towards
from trackenv.models.pose import Pose
from trackenv.models.robot import action_of, command_of
from trackenv.models.senses import Senses
from trackenv.scenario.model import model_of, senses_of
from trackenv.scenario.parameters import Scenario

from ..mpc.field import add_toll, find_way, room_at, set_tolls, survey
from ..mpc.known_map import MapKeeper
from .belief import BLANK, SEARCHING, Belief, Stroll, update_belief
from .cost import Manners, Problem
from .forecast import Timing, begin_futures, forecast_people, forecast_target
from .search import Plans, search

_PLANNING_STEP = 0.3  # [s]
_SUBSTEP = 0.15  # [s] at the most, unless the robot's own step is longer
_WALKING_SPEED = 1.4  # [m/s] that `Manners` were made for


class Mind(Record):
    problem: Problem
    belief: Belief
    plans: Plans


class Follower:
    """`ParticlePlanner`, for a scenario with perception. Its options are that class's."""

    def __init__(
        self,
        scenario: Scenario,
        map: Map,
        horizon: int,
        risk: float,
        manners: Mapping[str, float],
        planning_step: float | None,
    ) -> None:
        model, senses, tuned = model_of(scenario), senses_of(scenario), _manners(manners)
        self._map, self._layout = MapKeeper(scenario, map), Layout(scenario)
        self._mind, self._horizon = zeros(Mind, 1), horizon
        step, sensor = (
            max(
                positive_number(
                    "planning_step", _PLANNING_STEP if planning_step is None else planning_step
                ),
                model.dt,
            ),
            model.sensor,
        )
        problem = self._mind["problem"]
        problem["model"], problem["senses"], problem["manners"] = model, senses, tuned
        problem["guard"] = guard_of(scenario, risk)
        problem["timing"] = Timing(model.robot.command_delay, step, horizon)
        problem["substeps"] = max(round(step / max(_SUBSTEP, model.dt)), 1)
        problem["metre"] = model.target_speed / _WALKING_SPEED
        least = max(sensor.min_range, model.robot.radius + senses.target_radius)
        headway = min(tuned.headway * model.target_speed, 0.5 * (sensor.max_range - least))
        problem["standoff"], problem["field"]["cell"] = least + headway, 2 * senses.cell
        self._planned = self._shielded = False

    def reset(self, seed: int | None = None, map: Map | None = None) -> None:
        if seed is not None:
            # The second word keeps this stream apart from those of an env with the same seed.
            rng = np.random.default_rng([cast(int, check_seed(seed)), 1])
            self._mind["belief"]["stream"]["state"] = rng.integers(2**63)
        self._mind["plans"]["best"], self._mind["problem"]["acceleration"] = 0.0, 0.0
        self._mind["belief"]["state"], self._planned = BLANK, False
        self._map.reset(map)

    def act(self, obs: Observation) -> Action:
        row, known = row_of(obs, self._layout), self._map.world()
        wanted = _plan(cast(Any, self._mind), known, row)
        action = shield_row(self._mind["problem"]["guard"].copy(), known, row, wanted, 1)
        self._planned, self._shielded = True, action != wanted
        _note(cast(Any, self._mind), action.imag)
        return np.array([action.real, action.imag], np.float32)

    def diagnostics(self) -> Diagnostics:
        if not self._planned:
            return Diagnostics()
        problem, belief = self._mind[0]["problem"], self._mind[0]["belief"]
        stages = problem["forecast"]["stages"][1 : self._horizon + 1]
        searching = belief["state"] == SEARCHING
        return Diagnostics(
            plan=as_xy(problem["path"][: self._horizon]),
            prediction=as_xy(stages["futures"][:, 0]),
            detection=problem["detection"][: self._horizon].copy(),
            shielded=self._shielded,
            particles=as_xy(
                belief["particles"]["position"] if searching else stages["futures"][-1]
            ),
            estimate=as_xy(belief["likeliest"]["position"]),
        )


def _manners(changes: Mapping[str, float]) -> Manners:
    for name, value in changes.items():
        if name not in Manners._fields:
            raise unknown_name("manner", name, Manners._fields)
        if not isinstance(value, int | float) or not 0 <= value < math.inf:
            raise ParameterError(f"manners[{name!r}] must be a number from 0 up, not {value!r}")
    return Manners()._replace(**cast(Any, changes))


@entry
def _note(minds: Records[Mind], throttle: float) -> None:
    problem = minds[0].problem
    problem.acceleration = command_of(problem.model.robot, 0.0, throttle).acceleration


@entry
def _plan(minds: Records[Mind], known: World, numbers: Floats) -> complex:
    mind, row = minds[0], view(Extended, numbers)
    problem, sensed, state = mind.problem, row.perceived, row.observed.robot
    model, field, timing = problem.model, problem.field, load(Timing, problem.timing)
    start, target = start_of(load(Guard, problem.guard), row), _target_of(row, model.target_size)
    here, metre, radius = start.pose.position, problem.metre, model.robot.radius
    store(problem.start, start)

    goal = mind.belief.likeliest.position if mind.belief.state == SEARCHING else target.position
    centre = here + shortened(0.5 * (goal - here), 0.2 * SIDE * field.cell)
    survey(field, centre, known, sensed.obstacles[: int(sensed.obstacle_count)])
    problem.start_room = room_at(field, here)
    robot = Pose(complex(state[0], state[1]), state[2])
    update_belief(mind.belief, field, model, load(Senses, problem.senses), sensed, robot, target)

    forecast, likeliest = problem.forecast, load(Stroll, mind.belief.likeliest)
    reach = min(norm(likeliest.position - here) + 3.0 * metre, model.sensor.max_range)
    begin_futures(forecast, mind.belief, sensed)
    forecast_target(forecast, field, timing, model.target_speed, reach)
    forecast_people(
        forecast, field, timing, sensed, likeliest.position, problem.manners.unsure * metre
    )
    set_tolls(field, radius, problem.manners.comfort * metre)
    for i in range(forecast.people):
        if i != forecast.target and norm(sensed.people[i].velocity) < 0.3 * metre:
            add_toll(
                field, sensed.people[i].position, radius + 1.7 * problem.senses.person_radius, 8.0
            )
    ahead = forecast.stages[min(int(0.9 / timing.step + 0.5), timing.horizon)].futures[0]
    find_way(field, ahead, here, radius, 2.5 * metre)

    search(mind.plans, problem, mind.belief.stream)
    now, limits = complex(start.speed, start.turn_rate), model.robot
    wanted = now + (mind.plans.best[0] - now) * model.dt / timing.step
    turn, throttle = action_of(limits, towards(limits, start, wanted.real, wanted.imag, model.dt))
    return complex(turn, throttle)


@kernel
def _target_of(row: Extended, size: int) -> Person:
    seen = row.observed
    velocity = complex(seen.target_control[0], seen.target_control[1])
    if size == 3:
        velocity = seen.target_control[0] * unit(seen.target_mean[2])
    error = math.sqrt(max(seen.target_cov[0], 0.0))
    return Person(
        complex(seen.target_mean[0], seen.target_mean[1]), velocity, error, 2.0 * error, 1.0, 1.0
    )
