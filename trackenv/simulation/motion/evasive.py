"""Evasive motion: the target looks ahead for a way to put an obstacle between it and the robot.

It runs at top speed, turns as it runs, and stands only where its way is barred.
"""

from typing import NamedTuple

from trackenv.bodies.motion import apply_action, clipped, panning_to
from trackenv.compiled import Record, entry, kernel, load, store, view
from trackenv.compiled.streams import Stream, integer, uniform
from trackenv.geometry.plane import clamp, wrap
from trackenv.geometry.world import World, in_line_of_sight, is_clear
from trackenv.models.pose import Pose, Twist, euler_step
from trackenv.models.robot import Controls, Robot, RobotLimits, Velocity, moved_to, with_velocity
from trackenv.models.sensor import Sensor, in_sector, measure, sensor_pose
from trackenv.models.system import Model
from trackenv.simulation.motion.interface import MAX_TURN_RATE, Memory, MotionInputs, MotionModel

_SAMPLES, _HORIZON = 12, 8  # random manoeuvres in each step, and the steps that each is scored on
_MOVING_SCORE = 0.2  # for a step in motion; one behind an obstacle scores 1


class Manoeuvre(NamedTuple):
    """One turn rate for some steps, and then another."""

    first: float
    steps: int
    then: float


class Evader(Record):
    pose: Pose
    manoeuvre: Manoeuvre


State = Evader


@entry
def begin(memory: Memory, inputs: MotionInputs, start: Pose) -> bool:
    begin_evasive(view(State, memory), start)
    return True


@entry
def move(memory: Memory, inputs: MotionInputs, robot: Robot) -> Pose:
    return next_evasive(
        view(State, memory), inputs.stream, inputs.model, inputs.motion, inputs.world, robot
    )


@kernel
def begin_evasive(evader: Evader, start: Pose) -> None:
    store(evader.pose, start)
    store(evader.manoeuvre, Manoeuvre(0.0, 0, 0.0))


@kernel
def next_evasive(
    evader: Evader, stream: Stream, model: Model, motion: MotionModel, world: World, robot: Robot
) -> Pose:
    pose, best = load(Pose, evader.pose), load(Manoeuvre, evader.manoeuvre)
    best_score = _score(model, motion, world, pose, best, robot)
    for _ in range(_SAMPLES):
        first = MAX_TURN_RATE * clamp(uniform(stream, -1.3, 1.3), -1.0, 1.0)
        then = MAX_TURN_RATE * uniform(stream, -1.0, 1.0) ** 3
        manoeuvre = Manoeuvre(first, integer(stream, 1, 5), then)
        score = _score(model, motion, world, pose, manoeuvre, robot)
        if score > best_score:
            best, best_score = manoeuvre, score
    pose = _step(motion, world, pose, best.first if best.steps > 0 else best.then)
    store(evader.pose, pose)
    store(evader.manoeuvre, Manoeuvre(best.first, best.steps - 1, best.then))
    return pose


@kernel
def _step(motion: MotionModel, world: World, pose: Pose, turn_rate: float) -> Pose:
    after = euler_step(pose, Twist(complex(motion.top_speed), turn_rate), motion.dt)
    if is_clear(world, pose.position, after.position, 0.6 * motion.clearance):
        return after
    return Pose(pose.position, after.heading)


@kernel
def _score(
    model: Model, motion: MotionModel, world: World, pose: Pose, manoeuvre: Manoeuvre, robot: Robot
) -> float:
    """Σ (hidden by an obstacle + `_MOVING_SCORE` · moving), over a rollout of both players.

    Leaving the sector earns nothing: a target that out-turns the robot beats every agent alike.
    """
    score, sensor, seen = 0.0, load(Sensor, model.sensor), True
    for k in range(_HORIZON):
        robot, before = _predict_robot(model, world, robot, pose, seen), pose.position
        turn_rate = manoeuvre.first if k < manoeuvre.steps else manoeuvre.then
        pose = _step(motion, world, pose, turn_rate)
        camera = sensor_pose(sensor, robot.pose, robot.pan)
        hidden = not in_line_of_sight(world, camera.position, pose.position)
        seen = not hidden and in_sector(sensor, measure(camera, pose))
        score += hidden + _MOVING_SCORE * (pose.position != before)
    return score


@kernel
def _predict_robot(model: Model, world: World, robot: Robot, target: Pose, seen: bool) -> Robot:
    """What the target expects: the robot turns to face it, and holds it at half sensor range."""
    limits, sensor = load(RobotLimits, model.robot), load(Sensor, model.sensor)
    exact = measure(sensor_pose(sensor, robot.pose, robot.pan), target)
    throttle = 4.0 * (exact.range / sensor.max_range - 0.5) if seen else 0.0
    turn = wrap(exact.bearing + robot.pan) / (limits.max_turn_rate * model.dt)
    action = clipped(Controls(turn, throttle, 0.0, 0.0))
    pan = robot.pan + exact.bearing - action.turn * limits.max_turn_rate * model.dt
    after = apply_action(limits, robot, panning_to(limits, robot, action, pan, model.dt), model.dt)
    if is_clear(world, robot.pose.position, after.pose.position, 0.0):
        return after
    stuck = moved_to(after, Pose(robot.pose.position, after.pose.heading))
    return with_velocity(stuck, Velocity(0.0, after.turn_rate, 0.0))
