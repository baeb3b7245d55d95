"""The kernel's state for a task: allocating it, and asking for resets."""

from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from trackenv.arrays import Floats, finite_array
from trackenv.compiled import pack, zeros
from trackenv.errors import ParameterError, unknown_name
from trackenv.geometry.map import Map, world_of
from trackenv.geometry.plane import Box, as_points
from trackenv.geometry.world import World
from trackenv.models.pose import Pose
from trackenv.models.robot import Robot
from trackenv.simulation.model import diagonal, model_of, noise_of, pose_of
from trackenv.simulation.motion.gait import KINDS, Gait
from trackenv.simulation.random_map import blank_world, map_of
from trackenv.simulation.scenario import Scenario
from trackenv.simulation.sites import find_sites
from trackenv.simulation.state import Batch, Episode, Reward, Rules
from trackenv.simulation.task import Task


def make_batch(task: Task, size: int) -> Batch:
    scenario, map, track = task
    scale = scenario.target.motion_scale
    world = blank_world(scale) if map is None else world_of(map)
    sites, clearance = np.empty(0, np.complex128), max(scale, 2.0 * scenario.robot.radius)
    if map is not None and track is None:
        sites, clearance = find_sites(map, scale, scenario.robot.radius)
    if map is not None and scenario.robot.start:
        robot_of(scenario.robot.start, scenario, map)
    if map is not None and scenario.target.start:
        x, y, _ = scenario.target.start
        room = map.clearance([x, y], 2 * clearance)
        if room <= 0:
            raise ParameterError(f"target.start ({x:g}, {y:g}) is not in the map's free space")
        clearance = min(clearance, 0.9 * room)

    poses = zeros(Pose, len(track.t) if track else 0)
    if track:
        poses["position"], poses["heading"] = as_points(track.xy), track.heading
    nodes, points, normals = (
        np.tile(cast(Any, array), (size, 1)) if map is None else cast(Any, array)[None]
        for array in (world.nodes, world.points, world.normals)
    )
    rules = pack(_rules(scenario, world.bounds, clearance, map is None))
    return Batch(rules, cast(Any, zeros(Episode, size)), nodes, points, normals, sites, poses)


def random_map_of(batch: Batch, i: int) -> Map:
    """The map that episode i has drawn."""
    bounds = Box(*cast(Any, batch.rules)["bounds"][0].tolist())
    return map_of(World(batch.nodes[i], batch.points[i], batch.normals[i], bounds))


def check_seed(seed: Any) -> int | None:
    if seed is not None and (not isinstance(seed, int | np.integer) or seed < 0):
        raise ParameterError(f"seed must be a whole number from 0 up, not {seed!r}")
    return None if seed is None else int(seed)


def start_from(options: dict[str, Any], scenario: Scenario, map: Map | None) -> Robot | None:
    """The start that `reset`'s options ask for, if any."""
    for key in options:
        if key != "robot":
            raise unknown_name("reset option", key, ["robot"])
    return None if options.get("robot") is None else robot_of(options["robot"], scenario, map)


def request_reset(
    batch: Batch, i: int, rng: np.random.Generator | None, robot: Robot | None
) -> None:
    """Make the next `advance` begin episode i anew. With `rng`, it begins a new series."""
    episode = cast(Any, batch.episodes)[i]
    if rng is not None:
        episode["streams"]["episodes"]["state"] = rng.integers(2**63)
    episode["restart"], episode["placed"] = True, robot is not None
    if robot is not None:
        episode["robot"] = robot


def check_placed(robots: Floats) -> None:
    if np.isnan(robots).any():
        raise ParameterError("the map has no free pose for the robot near the target's start")


def robot_of(state: ArrayLike, scenario: Scenario, map: Map | None = None) -> Robot:
    """A checked start state."""
    x, y, heading, speed = finite_array("robot", state, 4).tolist()
    if not 0 <= speed <= scenario.robot.max_speed:
        raise ParameterError(
            f"the robot's speed must be from 0 to {scenario.robot.max_speed:g}, not {speed:g}"
        )
    radius = scenario.robot.radius
    if map is not None and map.clearance([x, y], radius + 1.0) <= radius:
        raise ParameterError(f"the robot's start ({x:g}, {y:g}) is not in the map's free space")
    if abs(heading) > np.pi:
        heading = float(np.angle(np.exp(1j * heading)))
    return Robot(Pose(complex(x, y), heading), speed)


def _rules(scenario: Scenario, bounds: Box, clearance: float, random_map: bool) -> Rules:
    target, reward = scenario.target, scenario.reward
    return Rules(
        model=model_of(scenario),
        noise=noise_of(scenario.robot.noise, target.noise or (0, 0), scenario.sensor.noise),
        gait=Gait(
            KINDS[target.motion],
            scenario.time_step,
            target.max_speed,
            target.motion_scale,
            clearance,
        ),
        reward=Reward(reward.kind == "entropy", reward.in_view, reward.failure_cost),
        steps=scenario.steps,
        max_lost_steps=scenario.max_lost_steps,
        initial_cov=diagonal(scenario.filter.initial_variance),
        initial_error=diagonal([sigma**2 for sigma in scenario.filter.initial_error]),
        random_map=random_map,
        bounds=bounds,
        has_robot_start=scenario.robot.start is not None,
        robot_start=robot_of(scenario.robot.start or (0, 0, 0, 0), scenario),
        has_target_start=target.start is not None,
        target_start=pose_of(target.start or (0, 0)),
    )
