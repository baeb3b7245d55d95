"""`pursuit`: face the target and keep a distance, blind to obstacles."""

import math

import numpy as np

from trackenv.arrays import Action, Floats, Observation
from trackenv.bodies.motion import action_for, panning_to, write_action
from trackenv.compiled import Records, entry, kernel, load, pack, view
from trackenv.geometry.map import Map
from trackenv.geometry.plane import angle_of, clamp, norm, wrap
from trackenv.models.pose import Pose, euler_step
from trackenv.models.robot import Robot, RobotLimits, Velocity, ground_velocity
from trackenv.models.sensor import Sensor, sensor_pose
from trackenv.models.system import Model, bearing_to_hold
from trackenv.observation.row import Layout, ObservationRow, observed_robot, observed_target, row_of
from trackenv.safety.following import check_obeyed
from trackenv.scenario.model import model_of, process_bound
from trackenv.scenario.parameters import Scenario

from .planning.rate_adapter import coarsened, repeats_of

_READS = "robot", "target_mean", "target_control", "turn_rate", "body", "pan"


class Pursuit:
    """Turns towards the predicted target, at `follow.distance` or a third of the way into range."""

    def __init__(self, scenario: Scenario, map: Map) -> None:
        check_obeyed(scenario, "pursuit", "distance")
        model = coarsened(model_of(scenario), repeats_of(scenario))  # Its gains are per step.
        self._model, self._layout = pack(model), Layout(scenario)
        self._bound = process_bound(model.robot)
        self._keys = [key for key in _READS if key in self._layout.columns]
        self._distance, self._size = scenario.follow.distance or 0.0, len(scenario.action_names)

    def reset(self, seed: int | None = None, map: Map | None = None) -> None:
        pass

    def act(self, obs: Observation) -> Action:
        action = np.empty(self._size, np.float32)
        _act(self._model, row_of(obs, self._layout, self._keys), self._distance, action)
        return action


@kernel
def pursue(
    model: Model, robot: Robot, target: complex, target_speed: float, distance: float
) -> Velocity:
    """The velocity that follows a target which will be at `target` after this step.

    It backs away only to keep a `distance` that was asked for. With 0, it chooses its own.
    """
    limits, sensor, dt = model.robot, model.sensor, model.dt
    offset = target - (robot.pose.position + ground_velocity(robot) * dt)
    bearing, aside = wrap(angle_of(offset) - robot.pose.heading), bearing_to_hold(model)
    gap = norm(offset) - (distance or (2.0 * sensor.min_range + sensor.max_range) / 3.0)
    pace, ahead = target_speed + 0.5 * gap / dt, math.cos(bearing)
    turn_rate = clamp(wrap(bearing - aside) / dt, -limits.max_turn_rate, limits.max_turn_rate)
    backwards = abs(aside) > 0.5 * math.pi
    slowest = -limits.max_reverse_speed if distance or backwards else 0.0
    speed = clamp(pace * (ahead if backwards else max(ahead, 0.0)), slowest, limits.max_speed)
    if speed >= 0.0:  # A body that steers must roll to turn.
        speed = max(speed, abs(turn_rate) * limits.body.turning_radius)
    sideways = clamp(pace, 0.0, limits.max_speed) * math.sin(bearing - 0.5 * turn_rate * dt)
    return Velocity(speed, turn_rate, sideways)


@entry
def _act(models: Records[Model], numbers: Floats, distance: float, out: Action) -> None:
    model, row = models[0], view(ObservationRow, numbers)
    limits, dt = load(RobotLimits, model.robot), model.dt
    robot, (mean, control) = observed_robot(limits, row), observed_target(model, row)
    target = euler_step(mean, control, dt).position
    wanted = pursue(model, robot, target, norm(control.velocity), distance)
    position = robot.pose.position + ground_velocity(robot) * dt
    later = Pose(position, robot.pose.heading + wanted.turn_rate * dt)
    camera = sensor_pose(load(Sensor, model.sensor), later, 0.0)
    pan = angle_of(target - camera.position) - camera.heading
    action = panning_to(limits, robot, action_for(limits, robot, wanted, dt), pan, dt)
    write_action(limits, action, out, 0)
