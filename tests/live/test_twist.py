"""The speeds that are gone by, against those of a drive that is known."""

import numpy as np
import pytest
import shapely
from pytest import approx
from robot import Robot as Rig

import trackenv
from trackenv.live.odometry import Setpoints
from trackenv.live.twist import TwistCheck
from trackenv.models.pose import Pose
from trackenv.models.robot import Robot
from trackenv.scenario.model import model_of

FAULTS = {
    "zero": lambda heading, speed, turn_rate: (0 * speed, 0 * turn_rate),
    "world": lambda heading, speed, turn_rate: (speed * np.cos(heading), turn_rate),
    "negated": lambda heading, speed, turn_rate: (-speed, -turn_rate),
    "degrees": lambda heading, speed, turn_rate: (speed, np.degrees(turn_rate)),
    "halved": lambda heading, speed, turn_rate: (0.5 * speed, 0.5 * turn_rate),
}


def drive(rate, top_speed=1.0):
    """Times, places, headings, speeds and turn rates of 20 s."""
    t = np.arange(0, 20, 1 / rate)
    fine = np.linspace(0, 20, 20_001)
    speed, turn_rate = top_speed * (0.6 + 0.4 * np.sin(fine)), 0.6 * np.cos(0.5 * fine)
    heading = 1.5 + 1e-3 * np.cumsum(turn_rate)
    place = 1e-3 * np.cumsum(speed * np.exp(1j * heading))
    return t, *(np.interp(t, fine, each) for each in (place, heading, speed, turn_rate))


def jittered(places, headings, seed):
    noise = np.random.default_rng(seed).normal(size=(3, len(places)))
    return places + 0.02 * (noise[0] + 1j * noise[1]), headings + 0.01 * noise[2]


def checked(*columns):
    check = TwistCheck(Setpoints(model_of(trackenv.load_scenario("person")).robot))
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return np.array([check.checked(t, Robot(Pose(z, h), v, w))[1:3] for t, z, h, v, w in rows])


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(("rate", "top_speed"), [(10, 1.5), (50, 0.3)])
def test_poses_overrule_a_twist_that_they_contradict(fault, rate, top_speed):
    t, places, headings, *true = drive(rate, top_speed)
    speeds = checked(t, places, headings, *FAULTS[fault](headings, *true))
    assert speeds[t > 2] == approx(np.transpose(true)[t > 2], abs=0.05)


@pytest.mark.parametrize("rate", [5, 20, 50])
def test_a_sound_twist_is_untouched_by_poses_that_jitter_and_jump(rate):
    t, places, headings, *true = drive(rate)
    for seed in range(3):
        poses = jittered(places + 0.25 * (t > 8), headings + 0.15 * (t > 12), seed)
        assert (checked(t, *poses, *true) == np.transpose(true)).all()
    assert (checked(t, places + 0.25 * (t > 8), headings, *true) == np.transpose(true)).all()


def test_a_speed_from_poses_is_smoothed_where_they_jitter_and_skips_their_jumps():
    t, places, headings, speeds, _ = drive(20)
    noisy = checked(t, *jittered(places, headings, 0), 0 * t, 0 * t)[:, 0]
    assert np.std((noisy - speeds)[t > 2]) < 0.12  # A difference of two poses has 0.57.
    jumpy = checked(t, places + 0.25 * np.exp(1j * headings[160]) * (t > 8), headings, 0 * t, 0 * t)
    assert jumpy[t > 2, 0] == approx(speeds[t > 2], abs=0.05)


def test_a_twist_that_is_mended_is_believed_again():
    t, places, headings, speeds, turn_rates = drive(20)
    found = checked(t, places, headings, speeds * (t > 3), turn_rates)[:, 0]
    assert (found[t > 17] == speeds[t > 17]).all()


@pytest.mark.parametrize("jitter", [0.0, 1.0])
def test_with_no_twist_a_robot_gets_up_to_speed_and_still_stops_clear(jitter):
    wall = shapely.box(8, -9, 8.1, 9)
    robot = Rig(walls=[wall], people=lambda t: [(4 + 0.3 * t, 2)], action=(0, 1)).follow((4, 2))
    rng, speeds = np.random.default_rng(0), []
    for _ in range(120):
        pose = robot.state[:3] + jitter * rng.normal(0, [0.02, 0.02, 0.01])
        robot.tracker.add_odometry(robot.t, [*pose, 0, 0])
        robot.run(0.1, odometry=False)
        speeds.append(robot.state[3])
        assert robot.state[0] < 8 - 0.25
    assert max(speeds) > 1.2 and robot.state[0] > 7
