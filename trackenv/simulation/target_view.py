"""The target as a player: what it observes, what its action means, and what it earns.

It knows where the robot is, as the scripted evader does. All is in its own frame, and lengths are
shares of the robot's sensor range.
"""

import math
from typing import Annotated, Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from trackenv.arrays import Floats
from trackenv.compiled import Record, Records, array_at, entry, inlined, kernel, load, scratch, view
from trackenv.compiled.records import dtype_of
from trackenv.geometry.plane import angle_of, clamp, direction, norm, unit
from trackenv.geometry.rays import RAYS, cast_rays
from trackenv.geometry.world import in_line_of_sight
from trackenv.models.pose import Pose
from trackenv.models.sensor import Sensor, sensor_pose
from trackenv.scenario.parameters import Scenario
from trackenv.simulation.context import StepContext, context_in
from trackenv.simulation.motion import steered
from trackenv.simulation.motion.interface import MAX_TURN_RATE, Memory
from trackenv.simulation.state import Episode, Variants

VERSION = 1

_LIMIT = 5.0
_SHARPNESS = 5.0  # of a nearness, and of a margin to an edge of the robot's view


class TargetView(Record):
    robot: complex
    towards: complex  # the robot
    facing: complex  # the robot's heading
    bearing: complex  # of the target, as the robot sees it
    robot_speed: float  # These two are shares of the robot's limits.
    robot_turn_rate: float
    inside_near: float  # how far it is inside each edge of the robot's view
    inside_far: float
    inside_angle: float
    in_line: float  # no obstacle lies between them
    visible: float
    unseen: float  # the share of `max_lost_steps`
    speed: float  # as a share of its top speed
    stride: float  # at that speed, in a step
    robot_stride: float
    robot_turn: float  # [rad] the most in a step
    min_range: float
    half_angle: float
    rays: Annotated[Records[float], RAYS]  # nearnesses of obstacles


SIZE = dtype_of(TargetView).itemsize // 8


def view_space() -> gym.spaces.Box:
    return gym.spaces.Box(-_LIMIT, _LIMIT, (SIZE,), np.float32)


def target_reward(scenario: Scenario, visible: Any, failed: Any) -> Any:
    """What the robot earns by default, negated."""
    return scenario.reward.failure_cost * failed - scenario.reward.in_view * visible


@kernel
def twist_of(turn: float, pace: float, top_speed: float) -> tuple[float, float]:
    """From an action in [−1, 1]² to a speed and a turn rate. The motion limits them."""
    return 0.5 * (1.0 + pace) * top_speed, turn * MAX_TURN_RATE


@inlined
def steering_of(context: StepContext) -> steered.State:
    return view(steered.State, array_at(np.uint8, context.arena.motion_state, context.base))


@entry
def write_views(
    variations: Records[Variants],
    episodes: Records[Episode],
    memory: Memory,
    rows: Floats,
    out: NDArray[np.float32],
) -> None:
    numbers = scratch(float, SIZE)
    for i in range(len(episodes)):
        write_view(numbers, context_in(variations, episodes[i], memory[i], rows[i]))
        for j in range(SIZE):
            out[i, j] = numbers[j]


@kernel
def write_view(numbers: Records[float], context: StepContext) -> None:
    out, episode, rules = view(TargetView, numbers), context.episode, context.episode.rules
    sensor, limits, dt = rules.model.sensor, rules.model.robot, rules.model.dt
    here, heading = load(Pose, steering_of(context).pose)
    robot = sensor_pose(load(Sensor, sensor), load(Pose, episode.robot.pose), episode.robot.pan)
    back, inverse = unit(-heading), 1.0 / sensor.max_range
    out.robot = (robot.position - here) * back * inverse
    out.towards, out.facing = direction(out.robot), unit(robot.heading) * back
    out.bearing = -out.towards * out.facing.conjugate()
    out.robot_speed = episode.robot.speed / limits.max_speed
    out.robot_turn_rate = episode.robot.turn_rate / limits.max_turn_rate
    out.min_range, out.half_angle = sensor.min_range * inverse, sensor.half_angle
    out.inside_near = math.tanh(_SHARPNESS * (norm(out.robot) - out.min_range))
    out.inside_far = math.tanh(_SHARPNESS * (1.0 - norm(out.robot)))
    out.inside_angle = math.tanh(2.0 * (sensor.half_angle - abs(angle_of(out.bearing))))
    out.in_line = in_line_of_sight(context.world, robot.position, here)
    out.visible, out.unseen = episode.steps_unseen == 0, episode.steps_unseen / rules.max_lost_steps
    out.speed = norm(episode.target_velocity) / (rules.motion.top_speed + 1e-9)
    out.stride = rules.motion.top_speed * dt * inverse
    out.robot_stride, out.robot_turn = limits.max_speed * dt * inverse, limits.max_turn_rate * dt
    cast_rays(context.world, here, back.conjugate(), sensor.max_range, out.rays)
    for ray in range(RAYS):
        out.rays[ray] = 1.0 / (1.0 + _SHARPNESS * out.rays[ray] * inverse)
    for j in range(SIZE):
        numbers[j] = clamp(numbers[j], -_LIMIT, _LIMIT)
