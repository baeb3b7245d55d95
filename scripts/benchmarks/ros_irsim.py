"""The follower node drives a robot in ir-sim, with its scanner and its pedestrians, and no map.

    .ci/ros/run scripts/benchmark ros_irsim [RUNS] [SECONDS] [AGENT]

ir-sim has no camera that walls and people can block, so that is modelled here.
"""

import cmath
import math
import tempfile
from collections import deque
from pathlib import Path

import irsim
import numpy as np
import rclpy
import shapely
import yaml

from ros_rig import LOCKSTEP, enable, require_isolation, trackenv_ros
from trackenv.models.pose import Pose
from trackenv.models.robot import Robot
from trackenv.ros.robot_topics import RobotTopics, SimulatedClock

STEP, SIDE, RADIUS, OTHERS = 0.1, 16.0, 0.25, 3
LOST_AFTER = 7.5  # [s] out of the camera's view, as in `person`
PILLARS = [(x, y) for x in (4.0, 8.0, 12.0) for y in (4.0, 8.0, 12.0)]
CROSSINGS = [complex(x, y) for x in (2, 6, 10, 14) for y in (2, 6, 10, 14)]


def world(rng):
    """A hall with pillars, and people who move by ir-sim's social forces."""
    far = [place for place in CROSSINGS if place.imag > 7]
    starts = [6 + 6j, *rng.permutation(far)[:OTHERS].tolist()]
    disc = {"name": "circle", "radius": RADIUS}
    people = [
        {
            "kinematics": {"name": "omni"},
            "shape": disc,
            "state": [start.real, start.imag, 0.0],
            "goal": [start.real, start.imag, 0.0],
            "vel_min": [-1.0, -1.0],
            "vel_max": [1.0, 1.0],
            "behavior": {"name": "sfm", "safety_radius": RADIUS},  # Else they are points.
        }
        for start in starts
    ]
    corners = [[0, 0], [SIDE, 0], [SIDE, SIDE], [0, SIDE], [0, 0]]
    walls = [{"shape": {"name": "linestring", "vertices": corners}, "state": [0, 0, 0]}]
    walls += [{"shape": {"name": "circle", "radius": 0.5}, "state": [x, y, 0]} for x, y in PILLARS]
    scanner = {"name": "lidar2d", "range_max": 8, "angle_range": 6.26, "number": 360}
    robot = {
        "kinematics": {"name": "diff"},
        "shape": disc,
        "state": [4.0, 6.0, 0.0],
        "vel_min": [-0.3, -1.5],
        "vel_max": [2.0, 1.5],
        "acce": [2.0, 4.0],
        "sensors": [scanner | {"noise": True, "std": 0.01}],
    }
    settings = {"width": SIDE, "height": SIDE, "step_time": STEP, "collision_mode": "unobstructed"}
    return {"world": settings, "robot": [robot], "obstacle": people + walls}


def place_of(robot):
    return complex(*robot.state[:2, 0])


def send_on(person, rng):
    """Whoever arrives goes on to a neighbouring crossing, or back."""
    goal = complex(*person.goal[:2, 0])
    if abs(place_of(person) - goal) < 0.6:
        ways = [place for place in CROSSINGS if 3 < abs(place - goal) < 4.6]
        goal = rng.choice(ways) + complex(*rng.uniform(-0.3, 0.3, 2))
        person.set_goal([goal.real, goal.imag, 0.0])


def in_view(env, person):
    """The person's place in the robot's frame, if the camera of `person` would see them."""
    offset = (place_of(person) - place_of(env.robot)) * cmath.rect(1, -env.robot.state[2, 0])
    sight = shapely.LineString([env.robot.state[:2, 0], person.state[:2, 0]])
    hidden = any(
        other.geometry.intersects(sight) for other in env.obstacle_list if other is not person
    )
    return (
        offset
        if 0.5 < abs(offset) < 6 and abs(cmath.phase(offset)) < math.pi / 4 and not hidden
        else None
    )


def look(env, rng):
    rows = []
    for i, person in enumerate(env.obstacle_list[: 1 + OTHERS]):
        if (offset := in_view(env, person)) and rng.random() > 0.1:
            seen = cmath.rect(rng.normal(abs(offset), 0.1), rng.normal(cmath.phase(offset), 0.03))
            rows.append(
                [seen.real, seen.imag, 1 / (1 + math.exp(rng.normal(0.75 if i else -0.75)))]
            )
    return rng.permutation(np.reshape(rows, (-1, 3)))


def run(seed, seconds, agent):
    rng, node = np.random.default_rng(seed), rclpy.create_node("irsim")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "hall.yaml").write_text(yaml.safe_dump(world(rng)))
        env = irsim.make(f"{folder}/hall.yaml", headless=True, log_level="ERROR", seed=seed)
    env.step([0.0, 0.0])
    topics, frames = RobotTopics(node, stamped=False), deque()
    clock = SimulatedClock(topics, STEP, lockstep=True)
    robot, people = env.robot, env.obstacle_list[: 1 + OTHERS]

    def publish():
        now, scan = clock.now, env.get_lidar_scan()
        topics.odometry(now, Robot(Pose(place_of(robot), robot.state[2, 0]), *robot.velocity[:, 0]))
        topics.scan(
            now, *(scan[key] for key in ("angle_min", "angle_increment", "ranges", "range_max"))
        )
        frames.append((now, look(env, rng)))
        if len(frames) > 1:
            topics.detections(*frames.popleft())
        return clock.finish_step()[:2]

    tally = {"failure": None, "seconds": 0.0, "walked": 0.0, "unseen": 0.0, "touched": 0.0}
    with trackenv_ros("follow", "--agent", agent, **LOCKSTEP) as follower:
        follower.wait_for("waiting for the enable service", publish)
        enable(node, follower, publish)
        follower.wait_for(lambda: topics.commands, publish)
        command, unseen = (0.0, 0.0), 0.0
        while tally["seconds"] < seconds - STEP / 2 and not tally["failure"]:
            before, following = place_of(people[0]), publish()
            for person in people:
                send_on(person, rng)
            env.step(list(command))  # The base obeys a step late.
            command, unseen = following, 0.0 if in_view(env, people[0]) else unseen + STEP
            touched = [
                each for each in env.obstacle_list if each.geometry.intersects(robot.geometry)
            ]
            tally["seconds"] += STEP
            tally["walked"] += abs(place_of(people[0]) - before)
            tally["unseen"] += STEP * (unseen > 0)
            tally["touched"] += STEP * bool(touched)
            tally["failure"] = failure(robot, touched, people) or (
                "lost" if unseen > LOST_AFTER else None
            )
    node.destroy_node()
    return tally


def failure(robot, touched, people):
    """As in `person`, a touch is the robot's fault if it closes at over 0.1 m/s."""
    for each in touched:
        if each not in people:
            return "collision"
        bearing = cmath.phase(place_of(each) - place_of(robot)) - robot.state[2, 0]
        if robot.velocity[0, 0] * math.cos(bearing) > 0.1:
            return "person"
    return None


def main(runs: str = "10", seconds: str = "120", agent: str = "bpod-particle") -> None:
    require_isolation()
    rclpy.init()
    failures = []
    for seed in range(int(runs)):
        tally = run(seed, float(seconds), agent)
        failures.append(tally.pop("failure"))
        print(seed, failures[-1] or "kept", {k: round(v, 1) for k, v in tally.items()}, flush=True)
    crashes = failures.count("collision") + failures.count("person")
    kept = failures.count(None)
    print(f"{kept} of {len(failures)} kept the person, and {crashes} hit a wall or a person")
