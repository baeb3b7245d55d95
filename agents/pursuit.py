"""`pursuit`: face the target and keep a distance, blind to obstacles."""

import math

import numpy as np

from trackenv.arrays import Action, Observation
from trackenv.compiled import Records, entry, kernel, pack
from trackenv.geometry.map import Map
from trackenv.geometry.plane import angle_of, clamp, norm, wrap
from trackenv.models.pose import euler_step
from trackenv.models.robot import Command, Controls, Robot, action_of, drive
from trackenv.models.system import Model
from trackenv.observation.belief_state import BeliefState, read_observation
from trackenv.safety.following import check_obeyed
from trackenv.scenario.model import model_of
from trackenv.scenario.parameters import Scenario

from .planning.rate_adapter import coarsened, repeats_of


class Pursuit:
    """Turns towards the predicted target, at `follow.distance` or a third of the way into range."""

    def __init__(self, scenario: Scenario, map: Map) -> None:
        check_obeyed(scenario, "pursuit", "distance")
        model = coarsened(model_of(scenario), repeats_of(scenario))  # Its gains are per step.
        if distance := scenario.follow.distance:
            sensor = model.sensor._replace(min_range=distance, max_range=distance)
            model = model._replace(sensor=sensor)
        self._model, self._size = pack(model), scenario.target.size

    def reset(self, seed: int | None = None, map: Map | None = None) -> None:
        pass

    def act(self, obs: Observation) -> Action:
        return np.array(_act(self._model, read_observation(obs, self._size)), dtype=np.float32)


@kernel
def pursue(
    model: Model, robot: Robot, target: complex, target_speed: float, reverse: float
) -> Command:
    """Follows a target which will be at `target` after this step, backing at up to `reverse`."""
    limits, sensor = model.robot, model.sensor
    offset = target - drive(robot, Command(0.0, 0.0), model.dt).pose.position
    bearing = wrap(angle_of(offset) - robot.pose.heading)
    gap = norm(offset) - (2.0 * sensor.min_range + sensor.max_range) / 3.0
    speed = (target_speed + 0.5 * gap / model.dt) * max(math.cos(bearing), 0.0)
    change = (clamp(speed, -reverse, limits.max_speed) - robot.speed) / model.dt
    return Command(
        clamp(bearing / model.dt, -limits.max_turn_rate, limits.max_turn_rate),
        clamp(change, -limits.max_braking, limits.max_acceleration),
    )


@entry
def _act(models: Records[Model], state: BeliefState) -> Controls:
    model, control = models[0], state.control
    target = euler_step(state.target.mean, control, model.dt).position
    # It backs away only to keep a distance that was asked for.
    is_asked = model.sensor.min_range == model.sensor.max_range
    speed, reverse = norm(control.velocity), is_asked * model.robot.max_reverse_speed
    return action_of(model.robot, pursue(model, state.robot, target, speed, reverse))
