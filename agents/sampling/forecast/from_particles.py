"""Futures of the target, drawn from a particle filter of the raw measurements."""

import functools
from typing import Any

from trackenv.arrays import Observation
from trackenv.belief.filter import Evidence
from trackenv.compiled import Records, address_of, entry, load, store, zeros
from trackenv.compiled.records import example_of
from trackenv.compiled.streams import bits, uniform
from trackenv.geometry.map import Map
from trackenv.geometry.plane import as_xy, bounding_box, clamp
from trackenv.geometry.world import EXAMPLE_WORLD, World
from trackenv.models.pose import Pose, euler_step
from trackenv.models.robot import Robot, Velocity, rolling
from trackenv.models.system import Model
from trackenv.observation.belief_state import BeliefState, read_entry, read_observation
from trackenv.scenario.model import diagonal, reading_of
from trackenv.scenario.parameters import Scenario

from ...planning.known_map import obstacles_of, pieces_in
from ...planning.plan import MAX_HORIZON
from ...planning.rate_adapter import RateAdapter, coarsened
from ..critics.collision import collision_score
from ..optimiser import PlannerState
from ..problem import MAX_FUTURES, Problem, Timing
from ..tuning import Tuning, against_chaser, against_evader, paper_weights
from .closing_in import draw_chaser
from .draws import draw_pose
from .motion_prior import CLOSE_IN
from .particle_filter import (
    PARTICLES,
    Particle,
    ParticleFilter,
    begin_filter,
    draw_move,
    update_filter,
)

# σ of what an intent leaves unexplained in a step: a share of the target's stride, and radians.
_SLIP, _WOBBLE = 0.05, 0.06
_MUTATION = 1.0
_SUSPECT, _SURE = 0.4, 0.7  # shares of a kind of motion, between which the tuning changes


class ParticleForecaster:
    """For the paper's sensor. It plans in the paper's Euler steps, on the known map."""

    def __init__(
        self,
        scenario: Scenario,
        map: Map,
        states: Any,
        horizon: int,
        step: float | None,
        tuning: Tuning,
    ) -> None:
        self._scenario, self._horizon, self.tuning = scenario, horizon, tuning
        self._adapter = adapter = RateAdapter(scenario, map, step)
        self._filter: Any = zeros(ParticleFilter, 1)
        model, problem = adapter.model, states["problem"]
        self._filter["intent_model"], self._filter["repeats"] = (
            _given_the_intent(model),
            adapter.repeats,
        )
        self._filter["model"] = coarsened(_given_the_intent(model), 1 / adapter.repeats)
        limits = model.robot._replace(max_reverse_speed=0.0, max_turn_acceleration=0.0)
        problem["model"] = model._replace(robot=limits)
        delay = scenario.robot.command_delay - adapter.lead
        problem["timing"] = Timing(delay, model.dt, horizon, 1, 1 / adapter.repeats)
        problem["forecast"]["futures"] = problem["forecast"]["followed"] = MAX_FUTURES
        problem["mutation"] = _MUTATION
        self._started, self._tuned_for = False, (-1.0, -1.0)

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
        start = adapter.adapted(obs, state).robot
        kinds = _filter(self._filter, states, world, state, evidence, start, self._started)
        self._started = True
        self._tune(states["problem"], *map(_sureness, kinds))
        _sample_futures(self._filter, states, world, _collision_critic())
        return world

    def adapt(self, turn: float, throttle: float) -> tuple[float, float]:
        return self._adapter.action(turn, throttle)

    def diagnostics(self, state: Any) -> dict[str, Any]:
        positions = self._filter[0]["particles"]["belief"]["mean"]["position"]
        return {
            "valid_obstacles": obstacles_of(
                self._adapter.world(), pieces_in(state["optimiser"]["details"]["obstacles"])
            ),
            "particles": as_xy(positions),
            "estimate": as_xy(positions.mean()),
        }

    def _tune(self, problem: Any, evading: float, closing: float) -> None:
        """Each is from 0 to 1: how sure it is that the target hides, and that it closes in."""
        if (evading, closing) != self._tuned_for:
            model, self._tuned_for = self._adapter.model, (evading, closing)
            evading *= 1.0 - closing
            tuned = against_chaser(against_evader(self.tuning, model.sensor, evading), closing)
            problem["weights"] = paper_weights(
                tuned, model.sensor, model.dt, problem["length_scale"][0]
            )
            problem["standoff"] = tuned.distance * model.sensor.max_range
            # An evader's futures fan out too fast for a long plan, and a dash needs one.
            horizon = int(self._horizon * (1.0 - 0.5 * evading + 0.4 * closing) + 0.5)
            problem["timing"]["horizon"] = min(max(horizon, 2), MAX_HORIZON)


def _sureness(share: float) -> float:
    return min(max((share - _SUSPECT) / (_SURE - _SUSPECT), 0.0), 1.0)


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
def _filter(
    filters: Records[ParticleFilter],
    states: Records[PlannerState],
    world: World,
    state: BeliefState,
    evidence: Evidence,
    start: Robot,
    started: bool,
) -> tuple[float, float]:
    pf, problem = filters[0], states[0].problem
    speed = clamp(start.speed, 0.0, problem.model.robot.max_speed)
    if started:
        update_filter(pf, world, state.robot.pose, evidence)
        problem.acceleration = (speed - problem.start.speed) / pf.model.dt
    else:  # The first belief already holds the first reading.
        pf.stream.state, problem.acceleration = bits(states[0].optimiser.stream), 0.0
        begin_filter(pf, state.target, problem.model.target_size == 3)
        for k in range(MAX_HORIZON):
            states[0].optimiser.details.path[k] = start.pose.position
    turn_rate = states[0].optimiser.best[0].turn_rate
    store(problem.start, rolling(start.pose, speed, turn_rate))
    return pf.evasiveness, pf.boldness


@entry
def _sample_futures(
    filters: Records[ParticleFilter], states: Records[PlannerState], world: World, critic: int
) -> None:
    """An evasive target expects the robot to keep to its last plan."""
    pf, problem, path = filters[0], states[0].problem, states[0].optimiser.details.path
    steps, (delay, dt, horizon, _, _) = problem.forecast.steps, load(Timing, problem.timing)
    problem.forecast.unseen, problem.collision_critic = pf.unseen * dt, critic
    chasers, last = 0, MAX_FUTURES
    for n in range(MAX_FUTURES):
        index = int((n + uniform(pf.stream, 0.0, 1.0)) * PARTICLES / MAX_FUTURES)
        belief, intent = load(Particle, pf.particles[min(index, PARTICLES - 1)])[:2]
        pose = draw_pose(pf.stream, belief)
        if intent.event == CLOSE_IN:
            store(problem.forecast.chasers[chasers], draw_chaser(problem.model, pf.stream, pose))
            i, chasers = chasers, chasers + 1
        else:
            i = last = last - 1
        for k in range(horizon):
            ahead = path[min(k + 1, horizon - 1)]
            control, intent = draw_move(
                pf, world, pose, intent, Pose(path[k], problem.start.pose.heading), ahead
            )
            if k == 0:
                pose = euler_step(pose, control, delay)
                steps[0].futures[i] = pose.position
            pose = euler_step(pose, control, dt)
            steps[k + 1].futures[i] = pose.position
    problem.forecast.chaser_count = chasers
    for k in range(horizon):
        store(steps[k + 1].box, bounding_box(steps[k + 1].futures))
