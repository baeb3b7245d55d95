"""From a scenario to its `Rules`: the same numbers, as the step kernel reads them."""

import numpy as np
from numpy.typing import ArrayLike

from trackenv.arrays import finite_array
from trackenv.crowds.model import CrowdModel, compile_crowd
from trackenv.errors import ParameterError
from trackenv.geometry.map import Map
from trackenv.models.pose import Pose
from trackenv.models.robot import Robot
from trackenv.safety.coverage import check_coverage
from trackenv.safety.following import check_following
from trackenv.safety.margins import shield_settings_of
from trackenv.scenario.model import diagonal, model_of, noise_of, pose_of, reading_of, senses_of
from trackenv.scenario.parameters import Scenario
from trackenv.simulation.motion.interface import MotionModel
from trackenv.simulation.state import Crowd, Drift, Lookalikes, Reward, Rules


def rules_of(scenario: Scenario, clearance: float) -> Rules:
    check_following(scenario)
    if scenario.is_shielded:
        check_coverage(scenario)
    if scenario.perception == "ideal" and not scenario.has_perception:
        raise ParameterError(
            'perception="ideal" needs a scenario with a scanner or people, such as person; '
            "the paper's filter has only the target to track"
        )
    target, reward = scenario.target, scenario.reward
    sensor_noise = reading_of(scenario, scenario.sensor.noise)
    odometry, furniture = scenario.odometry, scenario.furniture
    drift = Drift(odometry.distance_error, odometry.turn_error, odometry.veer)
    return Rules(
        model=model_of(scenario),
        noise=noise_of(scenario.robot.noise, target.noise or (0, 0), sensor_noise),
        motion=MotionModel(
            scenario.time_step, target.max_speed, target.motion_scale, clearance, target.radius
        ),
        reward=Reward(
            reward.kind == "entropy", *(getattr(reward, name) for name in Reward._fields[1:])
        ),
        steps=scenario.steps,
        max_lost_steps=scenario.max_lost_steps,
        initial_cov=diagonal(scenario.filter.initial_variance),
        initial_error=diagonal([sigma**2 for sigma in scenario.filter.initial_error]),
        has_robot_start=scenario.robot.start is not None,
        robot_start=robot_of(scenario.robot.start or (0, 0, 0, 0), scenario),
        has_target_start=target.start is not None,
        target_start=pose_of(target.start or (0, 0)),
        senses=senses_of(scenario),
        crowd=_crowd_of(scenario),
        guard=shield_settings_of(scenario),
        drift=drift if scenario.odometry_drifts else Drift(0.0, 0.0, 0.0),
        lookalikes=Lookalikes(furniture.lookalikes, furniture.lookalike_rate),
        ideal=scenario.perception == "ideal",
        whole_map=scenario.map_is_whole,
    )


def _crowd_of(scenario: Scenario) -> Crowd:
    crowd, walks = scenario.crowd, scenario.people not in (0, "recorded")
    model = compile_crowd(CrowdModel.find(crowd.model)) if walks else 0
    return Crowd(
        crowd.radius, crowd.max_speed, crowd.heedless, crowd.in_groups, crowd.standing, model
    )


def robot_of(state: ArrayLike, scenario: Scenario, map: Map | None = None) -> Robot:
    """A checked start state."""
    x, y, heading, speed = finite_array("robot", state, 4).tolist()
    least, most = 0.0 - scenario.robot.max_reverse_speed, scenario.robot.max_speed
    if not least <= speed <= most:
        raise ParameterError(f"the robot's speed must be from {least:g} to {most:g}, not {speed:g}")
    if map is not None and scenario.robot.clearance(map, [x, y, heading], 1.0) <= 0:
        raise ParameterError(f"the robot's start ({x:g}, {y:g}) is not in the map's free space")
    if abs(heading) > np.pi:
        heading = float(np.angle(np.exp(1j * heading)))
    return Robot(Pose(complex(x, y), heading), speed)
