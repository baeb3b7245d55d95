"""The filter and an agent for a real robot, with no env."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from trackenv.arrays import Floats, Observation, finite_array
from trackenv.belief.arrays import belief_of
from trackenv.belief.ekf import Belief
from trackenv.belief.filter import Estimate, Evidence, filter_step, first_estimate
from trackenv.bodies.motion import clipped, send_action
from trackenv.bodies.unicycle import Command, command_of
from trackenv.compiled import Records, entry, load, pack, store, view, zeros
from trackenv.control.registry import AgentFactory, build_agent
from trackenv.errors import ParameterError
from trackenv.files import PathLike
from trackenv.formats import load_map
from trackenv.geometry.map import Map, world_of
from trackenv.geometry.plane import wrap
from trackenv.geometry.world import World
from trackenv.models.pose import Pose, Twist
from trackenv.models.robot import (
    PENDING,
    Controls,
    Robot,
    RobotLimits,
    rolling,
    within_speed_limits,
)
from trackenv.models.sensor import Reading, Sensor, sensor_pose
from trackenv.models.system import Model
from trackenv.observation.row import (
    FULL_WIDTH,
    Layout,
    ObservationRow,
    write_actuation,
    write_observation,
)
from trackenv.scenario.belief import EKF
from trackenv.scenario.files import load_scenario
from trackenv.scenario.model import model_of, pose_of, reading_of, twist_of
from trackenv.scenario.parameters import Scenario


class Tracker:
    """Turns a real robot's readings into commands, with the same filter that the env runs.

    Args:
        scenario: The robot's and the sensor's parameters: a `Scenario`, a name or a file.
        map: A `Map`, a built-in name or a file.
        agent: Any name that `make_agent` takes. `options` go to it.

    Attributes:
        agent: The agent, for its `diagnostics()`.
        observation: What the agent saw at the last step, with the filter's `target_mean` and
            `target_cov`.
    """

    def __init__(
        self,
        scenario: Scenario | PathLike,
        map: Map | PathLike,
        agent: str | AgentFactory = "bpod",
        **options: Any,
    ) -> None:
        self._scenario = load_scenario(scenario)
        if self._scenario.belief is not EKF:
            raise ParameterError(
                "Tracker runs the paper's filter on one reading a step, and this scenario has a "
                "scanner, people, or a late or inexact sensor; use trackenv.LiveTracker"
            )
        for name, value in self._scenario.departures.items():
            if name in ("robot.body", "sensor.pan_rate"):
                raise ParameterError(
                    f"Tracker commands a unicycle with a fixed camera, not a robot with {name} = "
                    f"{value!r}; trackenv.LiveTracker drives any body with a fixed camera"
                )
        self._map = map if isinstance(map, Map) else load_map(map)
        self._model = pack(model_of(self._scenario))
        self._layout = Layout(self._scenario)
        self._estimate: Records[Estimate] | None = None
        if self._scenario.is_shielded:  # There is no env to see to it.
            options = {"shield": True} | options
        self.agent = build_agent(agent, self._scenario.replace(shield=False), self._map, **options)
        self.observation: Observation | None = None

    def reset(self, mean: ArrayLike, cov: ArrayLike, seed: int | None = None) -> None:
        """Start from a belief about the target as it was one time step before the first `step`."""
        belief = belief_of("", mean, cov, self._scenario.target.size)
        self._estimate = pack(_begin(self._model, belief))
        self._sent: Any = zeros(Controls, PENDING + 1)
        self._turn_rate, self.observation = 0.0, None
        self.agent.reset(seed=seed, map=self._map)

    def step(
        self,
        robot_state: ArrayLike,
        measurement: ArrayLike | None,
        target_control: ArrayLike | None = None,
    ) -> tuple[float, float]:
        """Advance the filter by one time step, and return (ω [rad/s], a [m/s²]).

        Args:
            robot_state: `[x, y, heading, speed]` in the map's frame.
            measurement: `[range, bearing]` from the sensor's pose, with the relative heading for a
                camera; or None.
            target_control: The target's control over the past step, if it is known: `[v, ω]`, or
                `[vx, vy]` for a single integrator. Otherwise it is estimated.
        """
        if self._estimate is None:
            raise ParameterError("call Tracker.reset(mean, cov) before step")
        state = finite_array("robot_state", robot_state, 4).tolist()
        robot = Robot(pose_of(state), state[3], self._turn_rate)
        evidence = self._evidence(measurement, target_control)
        row = np.zeros(FULL_WIDTH)
        _observe(self._model, world_of(self._map), self._estimate, robot, evidence, self._sent, row)
        self.observation = self._layout.observation(row)
        turn, throttle = finite_array("the action", self.agent.act(self.observation), 2).tolist()
        command, self._turn_rate = _send(self._model, robot, turn, throttle, self._sent)
        return command.turn_rate, command.acceleration

    def _evidence(self, measurement: ArrayLike | None, control: ArrayLike | None) -> Evidence:
        reading, twist = Reading(0.0, 0.0, 0.0), Twist(0j, 0.0)
        if measurement is not None:
            values = finite_array("measurement", measurement, self._scenario.sensor.size)
            reading = reading_of(self._scenario, values.tolist())
        if control is not None:
            values = finite_array("target_control", control, 2)
            twist = twist_of(values.tolist(), self._scenario.target.size)
        return Evidence(measurement is not None, reading, control is not None, twist)


@entry
def _begin(models: Records[Model], belief: Belief) -> Estimate:
    return first_estimate(models[0], belief)


@entry
def _observe(
    models: Records[Model],
    world: World,
    estimates: Records[Estimate],
    robot: Robot,
    evidence: Evidence,
    sent: Records[Controls],
    row: Floats,
) -> None:
    model, out = models[0], view(ObservationRow, row)
    limits = load(RobotLimits, model.robot)
    # Odometry can report what the model cannot: an unwrapped heading, or a slight backward drift.
    pose = Pose(robot.pose.position, wrap(robot.pose.heading))
    robot = rolling(pose, within_speed_limits(limits, robot.speed), robot.turn_rate)
    camera = sensor_pose(load(Sensor, model.sensor), pose, 0.0)
    estimate = filter_step(model, load(Estimate, estimates[0]), camera, evidence)
    store(estimates[0], estimate)
    write_observation(
        out.observed, model, world, robot, estimate, evidence.reading, evidence.detected
    )
    write_actuation(out.actuation, limits, robot, sent, model.dt)


@entry
def _send(
    models: Records[Model], robot: Robot, turn: float, throttle: float, sent: Records[Controls]
) -> tuple[Command, float]:
    """The action as a command, and the turn rate that the robot will have a step later."""
    limits = load(RobotLimits, models[0].robot)
    action = clipped(Controls(turn, throttle, 0.0, 0.0))
    after = send_action(limits, robot, action, sent, models[0].dt)
    return command_of(limits, turn, throttle), after.turn_rate
