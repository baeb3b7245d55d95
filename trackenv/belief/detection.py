"""The BPOD for users' arrays, and the Monte Carlo estimate that checks it."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from trackenv.arrays import Floats, batch_of, flat_batches
from trackenv.belief.arrays import covariance_batch, read_covariance
from trackenv.belief.bpod import find_occluders, log_in_sector, log_unoccluded
from trackenv.belief.ekf import Belief
from trackenv.belief.possdf import Contacts
from trackenv.compiled import Records, entry, load, pack, scratch
from trackenv.files import PathLike
from trackenv.formats import load_map
from trackenv.geometry.map import Map, world_of
from trackenv.geometry.world import World
from trackenv.models.pose import Pose, carry
from trackenv.models.sensor import Sensor, is_visible, reliability, sensor_pose
from trackenv.models.system import Model
from trackenv.scenario.files import load_scenario
from trackenv.scenario.model import model_of
from trackenv.scenario.parameters import Scenario

_UNDERFLOW = -746.0  # Below this, exp gives zero.


def detection_probability(
    scenario: Scenario | PathLike,
    map: Map | PathLike,
    robot_mean: ArrayLike,
    robot_cov: ArrayLike,
    target_mean: ArrayLike,
    target_cov: ArrayLike,
) -> Any:
    """The belief-space probability of detection (BPOD) for independent Gaussian beliefs.

    It allows for the sensor's mount, misses and false readings. The robot's belief is over
    `[x, y, heading, speed]` or `[x, y, heading]`, and the target's over either
    `[x, y, heading]` or `[x, y]`. With leading axes it gives an array, and else a float.
    A head is straight here; `Model.detection_probability` takes its angle.
    """
    poses = straight_ahead(batch_of("robot_mean", robot_mean, (3, 4)))
    cov = covariance_batch("robot_cov", robot_cov, (3, 4))
    values = pack(model_of(load_scenario(scenario)))
    world = world_of(map if isinstance(map, Map) else load_map(map))
    found = detection_probabilities(values, world, poses, cov, target_mean, target_cov)
    return found if found.ndim else float(found)


def straight_ahead(states: Floats) -> Floats:
    """x, y, heading, and zero as the head's angle."""
    poses = np.zeros((*states.shape[:-1], 4))
    poses[..., :3] = states[..., :3]
    return poses


def detection_probabilities(
    values: Records[Model],
    world: World,
    poses: Floats,
    robot_cov: Floats,
    target_mean: ArrayLike,
    target_cov: ArrayLike,
) -> Floats:
    """The robot's belief has been checked, and its mean is x, y, heading and the head's angle."""
    axes, rows = flat_batches(
        robot_mean=(poses, 1),
        robot_cov=(robot_cov, 2),
        target_mean=(batch_of("target_mean", target_mean, (2, 3)), 1),
        target_cov=(covariance_batch("target_cov", target_cov, (2, 3)), 2),
    )
    out = np.empty(len(rows[0]))
    _probabilities(values, world, rows[0], rows[1], rows[2], rows[3], out)
    return out.reshape(axes)


def sampled_detection(scenario: Scenario, map: Map, robots: Floats, targets: Floats) -> float:
    """The share of paired samples in which the simulation's own sensor would read the target."""
    poses = np.column_stack([robots[:, :3], targets[:, :2]])
    return _share_visible(model_of(scenario).sensor, world_of(map), np.ascontiguousarray(poses))


@entry
def _probabilities(
    models: Records[Model],
    world: World,
    poses: Floats,
    robot_covs: Floats,
    targets: Floats,
    target_covs: Floats,
    out: Floats,
) -> None:
    sensor, occluders = load(Sensor, models[0].sensor), scratch(Contacts, 1)[0]
    for i in range(len(out)):
        robot = Pose(complex(poses[i, 0], poses[i, 1]), poses[i, 2])
        pose = sensor_pose(sensor, robot, poses[i, 3])
        camera = Belief(pose, carry(read_covariance(robot_covs[i]), pose.position - robot.position))
        heading = targets[i, 2] if targets.shape[1] == 3 else 0.0
        place = Pose(complex(targets[i, 0], targets[i, 1]), heading)
        target = Belief(place, read_covariance(target_covs[i]))
        log_visible = log_in_sector(sensor, camera, target)
        if log_visible > _UNDERFLOW:
            find_occluders(world, camera, target, occluders)
            log_visible += log_unoccluded(occluders, camera, target)
        out[i] = reliability(sensor) * math.exp(log_visible)


@entry
def _share_visible(sensor: Sensor, world: World, poses: Floats) -> float:
    seen = 0
    for x, y, heading, target_x, target_y in poses:
        robot, target = Pose(complex(x, y), heading), Pose(complex(target_x, target_y), 0.0)
        seen += is_visible(sensor, world, robot, target)
    return reliability(sensor) * seen / len(poses)
