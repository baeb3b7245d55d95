"""The shield, on agents that try to crash."""

import functools

import gymnasium as gym
import numpy as np
import pytest
import shapely
from robot import Constant, Robot

import trackenv
from people import FIELD, exact, played
from support import box, make, quiet, standing


def ramming(obs):
    nearest = (obs["rays"].argmin(axis=-1) + 16) % 32 - 16
    return np.stack([np.clip(nearest / 3, -1, 1), np.ones_like(nearest)], axis=-1)


@pytest.mark.parametrize(
    "arguments",
    [
        {"scenario": "unicycle"},
        {"scenario": "indoor"},
        {"scenario": "unicycle", "vary": {"robot.radius": (0, 1), "robot.command_delay": (0, 0.6)}},
        {"scenario": "person", "map_knowledge": "none"},
    ],
)
def test_it_keeps_a_robot_that_rams_walls_off_them(arguments):
    collisions = []
    for shield in (False, True):
        envs = gym.make_vec("TargetTracking-v0", 24, map="random", shield=shield, **arguments)
        obs, count = envs.reset(seed=0)[0], 0
        for _ in range(120):
            obs, *_, info = envs.step(ramming(obs))
            count += info["collision"].sum()
            assert np.array_equal(
                info["cost"] > 0,
                info["shielded"] if shield else np.isin(info["failure"], ["collision", "person"]),
            )
        collisions.append(count)
    assert collisions[0] > 10 and collisions[1] == 0


@pytest.mark.parametrize(
    ("rate", "braking", "noise"), [(200, 0.3, 1e-8), (1000, 1.0, 1e-9), (100, 0.4, 1e-5)]
)
def test_it_stops_short_of_a_wall_at_any_rate(rate, braking, noise):
    robot = {"max_braking": braking, "radius": 0.2, "max_speed": 2, "noise": [noise] * 4}
    scenario = trackenv.Scenario(time_step=1 / rate, max_lost_steps=10**6).replace(robot=robot)
    env = make(
        scenario=scenario, map=trackenv.Map([0, 0, 12, 1.2]), track=standing(1, 0.6), shield=True
    )
    env.reset(seed=0, options={"robot": (10 - 2 / braking, 0.6, 0, 2)})
    infos = [env.step((0, 1))[4] for _ in range(round((2 + 2 / braking) * rate))]
    assert not any(info["collision"] for info in infos)
    assert max(info["robot"][0] for info in infos) > 10


def test_a_wall_counts_among_more_edges_than_it_can_hold():
    posts = [box(x, y, x + 0.1, y + 0.1) for x in np.arange(40) / 4 for y in np.arange(8, 60) / -4]
    map = trackenv.Map([-20, -20, 40, 20], [*posts, box(13, -1, 14, 20)])
    scenario = quiet(max_lost_steps=10**6, robot={"max_braking": 0.3, "max_turn_rate": 0.01})
    env = make(scenario=scenario, map=map, track=standing(-5, 0), shield=True)
    env.reset(seed=0, options={"robot": (-15, 0, 0, 0)})
    assert not any(env.step((0, 1))[4]["collision"] for _ in range(40))


def test_it_changes_nothing_in_the_open():
    env = make(track=standing(0, 0), shield=True)
    env.reset(seed=0)
    assert not any(env.step([1, 1])[4]["shielded"] for _ in range(8))


class Rammer:
    def __init__(self, scenario, map):
        self.label = "mine"

    def reset(self, seed=None, map=None):
        pass

    def act(self, obs):
        return ramming(obs)


def test_a_users_agent_behind_it_drives_as_in_a_shielded_env():
    plain, guarded = make(), make(shield=True)
    agent = trackenv.make_agent(Rammer, plain, shield=True)
    (obs, _), (other, _), changed = plain.reset(seed=1), guarded.reset(seed=1), 0
    for _ in range(12):
        obs, (other, *_, info) = plain.step(agent.act(obs))[0], guarded.step(ramming(other))
        assert obs["robot"] == pytest.approx(other["robot"], abs=1e-4)
        assert agent.diagnostics().shielded == info["shielded"]
        changed += info["shielded"]
    assert changed and agent.label == "mine"


@pytest.mark.parametrize("gap", [0.02, 0.03, 0.04])
def test_it_does_not_flee_a_wall_into_a_person(gap):
    wall = shapely.box(-1, -2, -0.25 - gap, 2)
    robot = Robot(functools.partial(Constant, action=(0, -1)), [wall], lambda t: [(0.54, 0)])
    robot.follow((0.54, 0))
    for _ in range(10):
        robot.state[:4] = 0, 0, 0, -0.05
        assert robot.run(0.1)[0] < 0.1


def test_something_within_the_body_excuses_no_step_towards_a_wall():
    wall, intruder = shapely.box(0.45, -2, 1, 2), shapely.box(-0.4, -0.3, -0.12, 0.3)
    robot = Robot(functools.partial(Constant, action=(0, 1)), [wall, intruder], lambda t: [])
    robot.follow((0, 3))
    for _ in range(20):
        robot.walls[1] = shapely.affinity.translate(intruder, robot.state[0])
        robot.run(0.1)
        assert wall.distance(shapely.Point(robot.state[:2])) > 0.25


def test_a_robot_that_someone_presses_on_may_still_turn_to_look():
    """They walk up to it, and stay. Turning away from them would gain it no room."""
    others = [[0, 0, 2, 0.4], [0, 2, 0.45, 0.1], [0, 9, 0.45, 0.1]]
    track = trackenv.Track([0, 9], [(0, 3), (0, 3)], others=others)
    env = make(scenario=exact(shield=True), map=FIELD, track=track, people="recorded")
    _, infos = played(env, 80)
    assert infos["contact"][30:].all() and np.ptp(infos["robot"][30:, 2]) < 0.05
