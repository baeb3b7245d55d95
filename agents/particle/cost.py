"""What a sequence of controls costs, against sampled futures of the target."""

import math
from typing import Annotated, NamedTuple

from trackenv.belief.ekf import known_robot, predict_robot
from trackenv.belief.possdf import Contacts
from trackenv.compiled import Record, Records, kernel, load, scratch
from trackenv.geometry.plane import clamp, dot, norm, unit
from trackenv.geometry.world import World, in_line_of_sight, is_clear
from trackenv.models.pose import Pose
from trackenv.models.robot import Command, Robot, command_of, drive
from trackenv.models.sensor import reliability
from trackenv.models.system import Model

from ..safety import Safety, committed_to, freeze_obstacles, write_constraints
from ..scp.search import Constraints, Score
from ..scp.subproblem import MAX_HORIZON

FUTURES = 32

_GUARDED = 2  # steps that meet the chance constraints, and from which the robot can stop


class Tuning(NamedTuple):
    """Distances are shares of the sensor's range. Costs are in steps out of view."""

    discount: float = 0.9
    impatience: float = 0.15  # the further cost for each step that the target has been unseen
    near_edge: float = 0.1  # the width of the band by the blind zone in which detection fades
    far_edge: float = 0.2
    side_edge: float = 0.2  # in the cosine of the bearing
    distance: float = 0.5  # that the robot is drawn to
    distance_weight: float = 1.0
    bearing_weight: float = 0.2
    crash: float = 1.0
    trials: int = 220


class Outlook(Record):
    """What every sequence is judged against."""

    model: Model
    safety: Safety
    tuning: Tuning
    horizon: int
    robot: Robot
    unseen: float
    futures: Annotated[Records[Records[complex]], MAX_HORIZON, FUTURES]
    # Of the last sequence that was judged in full:
    path: Annotated[Records[complex], MAX_HORIZON]
    detection: Annotated[Records[float], MAX_HORIZON]
    obstacles: Annotated[Records[Contacts], _GUARDED]
    collides: bool


@kernel
def feasible_command(model: Model, speed: float, action: complex) -> Command:
    """An action, as turn + i·throttle, within the limits on speed."""
    turn_rate, wanted = command_of(model.robot, action.real, action.imag)
    return Command(
        turn_rate, clamp(wanted, -speed / model.dt, (model.robot.max_speed - speed) / model.dt)
    )


@kernel
def violation_of(outlook: Outlook, world: World, actions: Records[complex]) -> float:
    """Of `bpod`'s chance constraints."""
    model, constraints, total = outlook.model, scratch(Constraints, 1)[0], 0.0
    robot, outlook.collides = known_robot(load(Robot, outlook.robot)), False
    for k in range(_GUARDED):
        robot = predict_robot(model, robot, feasible_command(model, robot.speed, actions[k]))
        leg = robot.pose, committed_to(model, robot, k == _GUARDED - 1)
        freeze_obstacles(outlook.safety, model, world, leg, outlook.obstacles[k])
        write_constraints(outlook.safety, model, outlook.obstacles[k], leg, constraints)
        outlook.collides = bool(outlook.collides) or bool(constraints.collides)
        for j in range(constraints.count):
            total += max(constraints.values[j], 0.0)
    return total


@kernel
def judge(outlook: Outlook, world: World, actions: Records[complex], best: Score) -> Score:
    """The sequence's score. Its cost is infinite as soon as it is clear that `best` is better."""
    violation = violation_of(outlook, world, actions)
    if violation > best.violation:
        return Score(math.inf, violation)
    bound = best.cost if violation == best.violation else math.inf
    model, tuning, robot = outlook.model, outlook.tuning, load(Robot, outlook.robot)
    margin = model.robot.radius + outlook.safety.sigmas * math.sqrt(2.0 * model.noise.robot.xx)
    streaks, cost, weight = scratch(float, FUTURES), 0.0, 1.0
    for i in range(FUTURES):
        streaks[i] = outlook.unseen
    for k in range(outlook.horizon):
        here = robot.pose.position
        robot = drive(robot, feasible_command(model, robot.speed, actions[k]), model.dt)
        there = robot.pose.position
        if k > _GUARDED and there != here and not is_clear(world, here, there, margin):
            # Later plans will stop short of the wall, so this one goes on from there.
            robot, cost = Robot(Pose(here, robot.pose.heading), 0.0), cost + weight * tuning.crash
        cost += weight * _stage_cost(outlook, world, k, robot.pose, streaks)
        if cost >= bound:
            return Score(math.inf, violation)
        weight *= tuning.discount
    return Score(cost, violation)


@kernel
def _stage_cost(
    outlook: Outlook, world: World, k: int, robot: Pose, streaks: Records[float]
) -> float:
    """The mean over futures of being out of view, and of a gentle pull to a good viewpoint."""
    sensor, tuning = outlook.model.sensor, outlook.tuning
    facing, edge, cost, detection = unit(robot.heading), math.cos(sensor.half_angle), 0.0, 0.0
    near = sensor.min_range / sensor.max_range
    for i in range(FUTURES):
        offset = outlook.futures[k][i] - robot.position
        length = norm(offset) + 1e-12
        distance, ahead = length / sensor.max_range, dot(offset, facing) / length
        seen = clamp((distance - near) / tuning.near_edge, 0.0, 1.0)
        seen *= clamp((1.0 - distance) / tuning.far_edge, 0.0, 1.0)
        seen *= clamp((ahead - edge) / (tuning.side_edge * 2.0 * (1.0 - edge)), 0.0, 1.0)
        if seen > 0.0 and not in_line_of_sight(world, robot.position, outlook.futures[k][i]):
            seen = 0.0
        cost += (1.0 - seen) * (1.0 + tuning.impatience * streaks[i])
        cost += tuning.distance_weight * (distance - tuning.distance) ** 2
        cost += tuning.bearing_weight * (1.0 - ahead)
        streaks[i], detection = (streaks[i] + 1.0) * (1.0 - seen), detection + seen
    outlook.path[k] = robot.position
    outlook.detection[k] = reliability(sensor) * detection / FUTURES
    return cost / FUTURES
