"""The BPOD for users' arrays, and the Monte Carlo estimate that checks it."""

import math

import numpy as np
from numpy.typing import ArrayLike

from trackenv.arrays import Floats
from trackenv.belief.arrays import belief_of
from trackenv.belief.bpod import find_occluders, log_in_sector, log_unoccluded
from trackenv.belief.ekf import Belief
from trackenv.belief.possdf import Contacts
from trackenv.compiled import entry, scratch
from trackenv.files import PathLike
from trackenv.formats import load_map
from trackenv.geometry.map import Map, world_of
from trackenv.geometry.world import World
from trackenv.models.pose import Pose
from trackenv.models.sensor import Sensor, is_visible, reliability
from trackenv.scenario.files import load_scenario
from trackenv.scenario.model import model_of
from trackenv.scenario.parameters import Scenario


def detection_probability(
    scenario: Scenario | PathLike,
    map: Map | PathLike,
    robot_mean: ArrayLike,
    robot_cov: ArrayLike,
    target_mean: ArrayLike,
    target_cov: ArrayLike,
) -> float:
    """The belief-space probability of detection (BPOD) for independent Gaussian beliefs.

    It allows for the sensor's misses and false readings. The robot's belief is over
    `[x, y, heading, speed]` or `[x, y, heading]`, and the target's over either
    `[x, y, heading]` or `[x, y]`.
    """
    robot = belief_of("robot_", robot_mean, robot_cov, 3 if np.size(robot_mean) == 3 else 4)
    target = belief_of("target_", target_mean, target_cov, 2 if np.size(target_mean) == 2 else 3)
    world = world_of(map if isinstance(map, Map) else load_map(map))
    return _probability(model_of(load_scenario(scenario)).sensor, world, robot, target)


def sampled_detection(scenario: Scenario, map: Map, robots: Floats, targets: Floats) -> float:
    """The share of paired samples in which the simulation's own sensor would read the target."""
    poses = np.column_stack([robots[:, :3], targets[:, :2]])
    return _share_visible(model_of(scenario).sensor, world_of(map), np.ascontiguousarray(poses))


@entry
def _probability(sensor: Sensor, world: World, robot: Belief, target: Belief) -> float:
    occluders = scratch(Contacts, 1)[0]
    find_occluders(world, robot, target, occluders)
    log_visible = log_in_sector(sensor, robot, target) + log_unoccluded(occluders, robot, target)
    return reliability(sensor) * math.exp(log_visible)


@entry
def _share_visible(sensor: Sensor, world: World, poses: Floats) -> float:
    seen = 0
    for x, y, heading, target_x, target_y in poses:
        robot, target = Pose(complex(x, y), heading), Pose(complex(target_x, target_y), 0.0)
        seen += is_visible(sensor, world, robot, target)
    return reliability(sensor) * seen / len(poses)
