"""Futures of the target, drawn from a particle filter of the raw measurements."""

import functools
import math
from typing import Any

from trackenv.arrays import Observation
from trackenv.belief.filter import Evidence
from trackenv.belief.particle_filter import (
    PARTICLES,
    Particle,
    ParticleFilter,
    begin_filter,
    draw_move,
    draw_pose,
    update_filter,
)
from trackenv.compiled import Records, address_of, entry, load, store, zeros
from trackenv.compiled.records import example_of
from trackenv.compiled.streams import bits, uniform
from trackenv.geometry.map import Map
from trackenv.geometry.plane import as_xy, bounding_box, clamp, unit
from trackenv.geometry.world import EXAMPLE_WORLD, World
from trackenv.models.pose import euler_step
from trackenv.models.robot import Robot, Velocity, rolling
from trackenv.models.sensor import Sensor, sensor_pose
from trackenv.models.system import WALKING_SPEED, Model
from trackenv.observation.belief_state import BeliefState, read_entry, read_observation
from trackenv.safety.margins import ShieldSettings, margin_at
from trackenv.safety.stopping import brake
from trackenv.scenario.model import diagonal, model_of, reading_of
from trackenv.scenario.parameters import Scenario

from ...planning.chance_constraints import obstacles_of, pieces_in
from ...planning.plan import MAX_HORIZON
from ...planning.rate_adapter import RateAdapter, coarsened, repeats_of
from ..cost import set_constants
from ..critics.collision import collision_score
from ..optimiser import PlannerState
from ..outline import room_on_map
from ..problem import MAX_FUTURES, Problem, Timing, timing_of
from ..tuning import Tuning

# σ of what an intent leaves unexplained in a step: a share of the target's stride, and radians.
_SLIP, _WOBBLE = 0.05, 0.06
_SUSPECT, _SURE = 0.4, 0.7  # shares of evasive particles, between which the constants change
_AGAINST_AN_EVADER = {  # the share by which each constant then grows
    "impatience": -0.67,
    "near_edge": -0.85,
    "side_edge": -0.7,
    "crowding": 16.0,
    "lagging": 16.0,
}


class ParticleForecaster:
    """For the paper's sensor. Plans are made on the known map.

    Those of a round unicycle take the paper's Euler steps, and meet its chance constraints. Any
    other robot is rolled out as it is, and keeps the shield's margin.
    """

    @staticmethod
    def usual_constants(scenario: Scenario, planning_step: float | None) -> dict[str, float]:
        """A view is nearly all that counts here, and smoothness only breaks ties."""
        sensor, step = scenario.sensor, repeats_of(scenario, planning_step) * scenario.time_step
        depth = 1.0 - sensor.min_range / sensor.max_range
        pull = (scenario.target.max_speed / WALKING_SPEED / sensor.max_range) ** 2
        return {
            "distance": 0.7,  # the standoff, as a share of the sensor's range
            "trials": 288,
            "mutation": 1.0,
            "discount": 0.93 ** (1.0 / step),
            "near_edge": 0.18 / depth,
            "far_edge": 0.17 / depth,
            "side_edge": 0.5 * (1.0 - math.cos(0.5 * sensor.angle)),
            "impatience": 0.3 / step,
            "crowding": pull,
            "lagging": 0.5 * pull,
            "facing": 0.2,
            **dict.fromkeys(("crash", "encroaching"), 4.0 * step),
            **dict.fromkeys(("acceleration", "jerk", "turning"), 0.002),
            **dict.fromkeys(("deadline", "saturation"), 0.0),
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
        self._scenario, self._horizon, self._usual = scenario, horizon, tuning
        self._adapter = adapter = RateAdapter(scenario, map, step)
        self._filter: Any = zeros(ParticleFilter, 1)
        model, problem = adapter.model, states["problem"]
        self._filter["intent_model"] = intended = _given_the_intent(model)
        self._filter["model"] = coarsened(intended, 1 / adapter.repeats)
        self._filter["repeats"] = adapter.repeats
        self._is_papers = not scenario.departures
        if self._is_papers:
            limits = model.robot._replace(max_reverse_speed=0.0, max_turn_acceleration=0.0)
            problem["model"] = model._replace(robot=limits)
            delay = scenario.robot.command_delay - adapter.lead
            problem["timing"] = Timing(delay, model.dt, horizon, 1, 1 / adapter.repeats)
        else:
            problem["model"] = own = model_of(scenario)
            problem["timing"] = timing_of(own, model.dt, horizon)
        problem["forecast"]["futures"] = problem["forecast"]["followed"] = MAX_FUTURES
        self._started, self._tuned_for = False, -1.0

    def reset(self, map: Map | None) -> None:
        self._adapter.reset(map)
        self._started = False

    def update(self, obs: Observation, states: Any) -> World:
        """Fill in the problem, and give the world to plan in."""
        scenario, adapter = self._scenario, self._adapter
        state, world = read_observation(obs, scenario.target.size), adapter.world()
        reading = reading_of(scenario, read_entry(obs, "measurement", scenario.sensor.size))
        detected = read_entry(obs, "detected", 1)[0] > 0
        evidence = Evidence(detected, reading, adapter.model.estimator.given, state.control)
        pan = read_entry(obs, "pan", 1)[0] if scenario.sensor.pan_rate else 0.0
        if self._is_papers:
            start, constraints = adapter.adapted(obs, state).robot, _collision_critic()
        else:
            start, constraints = adapter.real_start(obs), 0
        _set_start(states, world, start, constraints, self._started)
        evasive = _filter(self._filter, states, world, state, pan, evidence, self._started)
        self._started = True
        self._tune(states["problem"], min(max((evasive - _SUSPECT) / (_SURE - _SUSPECT), 0.0), 1.0))
        _sample_futures(self._filter, states, world)
        return world

    def adapt(self, action: list[float]) -> list[float]:
        return list(self._adapter.action(*action)) if self._is_papers else action

    def diagnostics(self, state: Any) -> dict[str, Any]:
        positions = self._filter[0]["particles"][:PARTICLES]["belief"]["mean"]["position"]
        pieces = pieces_in(state["optimiser"]["details"]["obstacles"])
        return {
            "valid_obstacles": obstacles_of(self._adapter.world(), pieces),
            "particles": as_xy(positions),
            "estimate": as_xy(positions.mean()),
        }

    def _tune(self, problem: Any, evading: float) -> None:
        """A target that hides is followed just beyond the blind zone, and with no rush that it
        could dodge. `evading` goes from 0, for a target that ignores the robot, to 1.
        """
        if evading == self._tuned_for:
            return
        table, model, self._tuned_for = Tuning(self._usual), self._adapter.model, evading
        table["discount"] *= (1.0 - 0.08 * evading) ** (1.0 / model.dt)
        table["haste"] += 5.0 * evading
        for name, gain in _AGAINST_AN_EVADER.items():
            table[name] *= 1.0 + gain * evading
        set_constants(problem, table)
        usual = table["distance"] * model.sensor.max_range
        close = model.sensor.min_range + 0.05 * model.sensor.max_range
        problem["standoff"] = usual + evading * (close - usual)
        # An evader's futures fan out too fast for a long plan.
        problem["timing"]["horizon"] = max(int(self._horizon * (1.0 - 0.5 * evading) + 0.5), 2)


def _given_the_intent(model: Model) -> Model:
    if model.estimator.given:
        return model
    slip = (_SLIP * model.target_speed * model.dt) ** 2
    return model._replace(noise=model.noise._replace(target=diagonal([slip, slip, _WOBBLE**2])))


@functools.cache
def _collision_critic() -> int:
    """An address holds in one process only, so a planner that was pickled must ask again."""
    return address_of(collision_score, example_of(Problem), EXAMPLE_WORLD, zeros(Velocity, 1))


@entry
def _set_start(
    states: Records[PlannerState], world: World, start: Robot, constraints: int, started: bool
) -> None:
    problem, optimiser = states[0].problem, states[0].optimiser
    settings, problem.constraints = load(ShieldSettings, problem.shield), constraints
    if constraints:
        speed = clamp(start.speed, 0.0, problem.model.robot.max_speed)
        start = rolling(start.pose, speed, optimiser.best[0].turn_rate)
    else:  # No plan can keep more room than a step of braking does.
        limits = settings.limits
        braked = brake(limits, start, 0.0, 0.0, settings.dt)
        most = margin_at(settings, limits.max_speed)
        problem.start_room = room_on_map(limits, world, start.pose, braked.pose, most)
    before = problem.start
    change = complex(start.speed - before.speed, start.lateral_speed - before.lateral_speed)
    problem.acceleration = change / settings.dt if started else 0j
    store(problem.start, start)
    for k in range(0 if started else MAX_HORIZON):
        optimiser.details.path[k] = start.pose.position


@entry
def _filter(
    filters: Records[ParticleFilter],
    states: Records[PlannerState],
    world: World,
    state: BeliefState,
    pan: float,
    evidence: Evidence,
    started: bool,
) -> float:
    """Gives the share of the time for which the target seems to hide."""
    pf, pose = filters[0], state.robot.pose
    if started:
        ahead = pose.position + pf.model.target_speed * pf.intent_model.dt * unit(pose.heading)
        camera = sensor_pose(load(Sensor, pf.model.sensor), pose, pan)
        update_filter(pf, world, camera, evidence, ahead)
    else:  # The first belief already holds the first reading.
        pf.stream.state = bits(states[0].optimiser.stream)
        begin_filter(pf, state.target, pf.model.target_size == 3)
    return pf.evasiveness


@entry
def _sample_futures(
    filters: Records[ParticleFilter], states: Records[PlannerState], world: World
) -> None:
    """An evasive target expects the robot to keep to its last plan."""
    pf, problem, path = filters[0], states[0].problem, states[0].optimiser.details.path
    steps, (delay, dt, horizon, _, _) = problem.forecast.steps, load(Timing, problem.timing)
    problem.forecast.unseen = pf.unseen * dt
    for i in range(MAX_FUTURES):
        index = int((i + uniform(pf.stream, 0.0, 1.0)) * PARTICLES / MAX_FUTURES)
        belief, intent = load(Particle, pf.particles[min(index, PARTICLES - 1)])[:2]
        pose = draw_pose(pf.stream, belief)
        for k in range(horizon):
            ahead = path[min(k + 1, horizon - 1)]
            control, intent = draw_move(pf, world, pose, intent, ahead)
            if k == 0:
                pose = euler_step(pose, control, delay)
                steps[0].futures[i] = pose.position
            pose = euler_step(pose, control, dt)
            steps[k + 1].futures[i] = pose.position
    for k in range(horizon + 1):
        total = 0j
        for i in range(MAX_FUTURES):
            total += steps[k].futures[i]
        steps[k].centre = total / MAX_FUTURES
        store(steps[k].box, bounding_box(steps[k].futures))
