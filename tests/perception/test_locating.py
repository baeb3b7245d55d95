"""The pose from scans, on robots whose odometry, stamps and mounts are wrong."""

import gymnasium as gym
import numpy as np
import pytest
import shapely
from pytest import approx
from robot import ANGLES, disc, ranges_to

import trackenv
from trackenv.simulation.true_frame import in_true_frame

LEGS = trackenv.load_scenario("person").replace(scanner={"legs": True})
ROOM = shapely.box(-3, -2.5, 9, 2.5)


def posts(seed):
    rng = np.random.default_rng(seed)
    places = np.c_[rng.uniform(-2, 6, 16), rng.choice([-1, 1], 16) * rng.uniform(0.8, 2.2, 16)]
    return [disc(*place, 0.06) for place in places]


def weaving(t):
    return np.array([0.3 * t, 0, 0.7 * np.sin(1.7 * t), 0.3, 1.19 * np.cos(1.7 * t)])


def straight(t):
    return np.array([0.5 * t, 0, 0, 0.5, 0])


def drive(seconds, odometry, scan):
    tracker = trackenv.LiveTracker(LEGS, agent="pursuit")
    for t in np.arange(0, seconds, 0.05):
        tracker.add_odometry(t, odometry(t))
        if round(20 * t) % 2 == 0:
            tracker.add_scan(t, ANGLES, scan(t))
            tracker.command(t)
            yield t, tracker


def obstacles(obs, pose):
    """As a robot that is really at `pose` has them."""
    x, y, heading, _ = obs["robot"]
    points = obs["obstacles"][: int(obs["obstacle_count"][0])] @ [1, 1j] - complex(x, y)
    return complex(*pose[:2]) + points * np.exp(1j * (pose[2] - heading))


def gaps(points, shapes):
    outline = shapely.union_all([shape.boundary for shape in shapes])
    return shapely.distance(shapely.points(points.real, points.imag), outline)


@pytest.mark.parametrize("seed", range(3))
def test_posts_hold_the_pose_where_there_is_no_wall(seed):
    shapes = posts(seed)

    def drifting(t):
        return straight(t) * 1.15 + [0, 0, 0.04 * t, 0, 0.04]

    *_, (t, tracker) = drive(8, drifting, lambda t: ranges_to(shapes, *straight(t)[:3]))
    assert gaps(obstacles(tracker.observation, straight(t)), shapes).max() < 0.08


@pytest.mark.parametrize("late", [0.0, 0.1, 0.26, 0.4])
def test_late_stamps_are_measured_and_undone(late):
    shapes = [ROOM, *posts(0)]
    for _, tracker in drive(10, weaving, lambda t: ranges_to(shapes, *weaving(t - late)[:3])):
        assert tracker.lateness["scan"] < late + 0.03
        assert tracker.observation["people"][:, 7].max() <= 0.5
    assert tracker.lateness == {"scan": approx(late, abs=0.021)}
    assert np.median(gaps(obstacles(tracker.observation, weaving(9.9)), shapes)) < 0.05


def test_a_wall_is_never_put_farther_off_than_the_stamps_say():
    """Here the scans are newer than their stamps, so undoing that would."""
    for _, tracker in drive(8, weaving, lambda t: ranges_to([ROOM], *weaving(t + 0.2)[:3])):
        assert tracker.lateness["scan"] == 0


def test_a_steady_turn_says_nothing_of_the_stamps():
    def spinning(t):
        return [0, 0, t, 0, 1]

    *_, (_, tracker) = drive(8, spinning, lambda t: ranges_to([ROOM], *spinning(1.05 * t)[:3]))
    assert tracker.lateness["scan"] == 0


@pytest.mark.parametrize("seed", range(3))
def test_the_floor_is_no_obstacle_to_a_scanner_that_dips_but_a_wall_is(seed):
    rng = np.random.default_rng(seed)

    def scan(t):
        sinking = np.maximum(rng.normal(0.1, 0.005) * np.cos(ANGLES), 1e-9)
        ranges = np.minimum(ranges_to([ROOM], *straight(t)[:3]), 0.2 / sinking)
        return ranges + rng.normal(0, 0.015, len(ANGLES))

    for t, tracker in drive(16, straight, scan):
        points = obstacles(tracker.observation, straight(t))
        ahead = points[(abs(points.imag) < 1) & (points.real > 0.5 * t)]
        assert not (8 < t < 13 and len(ahead))
    assert len(ahead) > 10 and np.median(ahead.real) == approx(9, abs=0.1)


def test_a_wall_that_the_robot_drives_along_is_not_the_floor():
    def veering(t):
        return [*(10 * np.array([np.sin(0.05 * t), 1 - np.cos(0.05 * t)])), 0.05 * t, 0.5, 0.05]

    corridor = [shapely.box(-60, -0.6, 60, 0.6)]
    *_, (t, tracker) = drive(24, veering, lambda t: ranges_to(corridor, *straight(t)[:3]))
    beside = obstacles(tracker.observation, straight(t)) - 0.5 * t
    assert all(abs(beside - 0.6j * side).min() < 0.1 for side in (-1, 1))


@pytest.mark.parametrize("scanner", [{"lateness": 0.2}, {"dip": 0.1}])
def test_the_envs_faults_mislead_perception_only_if_it_does_not_match_scans(scanner):
    room, astray = trackenv.Map([-6, -6, 6, 6], []), []
    for matching in (None, False):
        scenario = LEGS.replace(scanner=scanner | {"matching": matching})
        env = gym.make("TargetTracking-v0", scenario=scenario, map=room, map_knowledge="none")
        env.reset(seed=0, options={"robot": (-3, -3, 0, 0)})
        for step in range(70):
            obs, _, _, _, info = env.step([np.sin(0.3 * step), 0.2 * (step < 15)])
        points = obstacles(in_true_frame(obs, info), info["robot"])
        astray.append(np.mean(gaps(points, [shapely.box(-6, -6, 6, 6)]) > 0.2))
    assert astray[0] < 0.5 * astray[1]


def test_someone_who_is_followed_across_an_empty_hall_is_not_the_floor():
    def scan(t):
        return ranges_to([disc(0.6 + 0.5 * t, side, 0.06) for side in (-0.1, 0.1)], 0.5 * t, 0, 0)

    *_, (_, tracker) = drive(5, straight, scan)
    assert tracker.observation["people"][0, [2, 7]] == approx([0.5, 1], abs=0.1)


def test_a_wall_before_which_the_wheels_spin_is_not_the_floor():
    wall = [shapely.box(0.4, -3, 0.5, 3)]
    *_, (_, tracker) = drive(6, straight, lambda t: ranges_to(wall, 0, 0, 0))
    assert abs(obstacles(tracker.observation, [0, 0, 0]) - 0.4).min() < 0.06
