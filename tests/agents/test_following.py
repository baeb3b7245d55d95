"""The `follow` settings, and giving way."""

import numpy as np
import pytest
from pytest import approx

import trackenv
from people import FIELD
from support import box, make
from trackenv.errors import ParameterError
from trackenv.evaluation.episode import play

WIDE = {"angle": 4.2}


def followed(times, places, map=FIELD, agent="bpod-particle", behind=2.0, **changes):
    """The robot's states and the target's places."""
    scenario = trackenv.load_scenario("person").replace(max_lost_steps=10**6, **changes)
    env = make(scenario=scenario, map=map, track=trackenv.Track(times, places))
    start = places[0][0] - behind, places[0][1], 0, 0
    infos = [moment.info for moment in play(env, trackenv.make_agent(agent, env), 0, start)]
    assert infos[-1]["is_success"]
    return (np.array([info[key] for info in infos]) for key in ("robot", "target"))


@pytest.mark.parametrize("speed", [0.7, 1.4])
@pytest.mark.parametrize("distance", [1.2, 2.5, 4.0])
def test_the_distance_is_kept_walking_and_at_rest(distance, speed):
    end = (15 * speed, 0)
    robot, target = followed([0, 15, 22], [(0, 0), end, end], follow={"distance": distance})
    gaps = np.hypot(*(target - robot[:, :2]).T)
    assert gaps[90:150] == approx(distance, abs=0.25)
    assert gaps[190:] == approx(distance, abs=0.25)


@pytest.mark.parametrize("distance", [2.5, 4.0])
@pytest.mark.parametrize("agent", ["pursuit", "bpod", "bpod-paper", "deterministic"])
def test_other_agents_go_by_the_distance_too(agent, distance):
    route = [0, 20, 28], [(0, 0), (16, 0), (16, 0)]
    robot, target = followed(*route, agent=agent, follow={"distance": distance})
    gaps = np.hypot(*(target - robot[:, :2]).T)
    assert [gaps[100:200].mean(), gaps[-1]] == approx([distance] * 2, rel=0.2)


@pytest.mark.parametrize(
    ("agents", "follow"),
    [
        (["ppo", "sac", "recurrent", "random"], {"distance": 3.0}),
        (["recurrent", "pursuit", "bpod", "deterministic"], {"bearing": 0.4}),
        (["recurrent", "pursuit", "bpod", "deterministic"], {"on_loss": "wait"}),
    ],
)
def test_an_agent_that_would_ignore_a_setting_is_refused(agents, follow):
    scenario = trackenv.load_scenario("person").replace(follow=follow)
    for agent in agents:
        with pytest.raises(ParameterError, match=f"follow.{next(iter(follow))}"):
            trackenv.make_agent(agent, make(scenario=scenario))


def test_a_running_policy_refuses_a_distance_and_goes_on_as_it_was():
    tracker = trackenv.LiveTracker(agent="recurrent")
    with pytest.raises(ParameterError, match=r"follow\.distance"):
        tracker.configure(follow={"distance": 3.0})
    assert tracker.scenario.follow.distance is None


@pytest.mark.parametrize("bearing", [np.pi / 2, -np.pi / 4])
def test_it_walks_beside_the_target(bearing):
    follow = {"distance": 1.5, "bearing": bearing}
    robot, target = followed([0, 25], [(0, 0), (25, 0)], follow=follow, sensor=WIDE)
    offsets = (robot[150:, :2] - target[150:]) @ [1, 1j]
    assert abs(offsets + 1.5 * np.exp(-1j * bearing)).max() < 0.45


def test_it_falls_in_behind_where_there_is_no_room():
    corridor = trackenv.Map([-5, -5, 40, 5], [box(14, 0.7, 40, 5), box(14, -5, 40, -0.7)])
    follow = {"distance": 1.5, "bearing": np.pi / 2}
    robot, target = followed([0, 28], [(0, 0), (28, 0)], corridor, follow=follow, sensor=WIDE)
    assert robot[80, 1] > 1.0
    assert target[-1] - robot[-1, :2] == approx((1.5, 0), abs=0.45)


def test_told_to_wait_it_stands_where_the_target_was_last_seen():
    map = trackenv.Map([-5, -1, 16, 6], [box(-5, 1, 5, 6), box(6.5, -1, 16, 4.5)])
    route = [0, 4, 8, 14, 26], [(0, 0), (5.7, 0), (5.7, 5.2), (14, 5.2), (14, 5.2)]
    slow = {"max_speed": 0.6}
    waiting, _ = followed(*route, map, robot=slow, follow={"on_loss": "wait"})
    assert np.hypot(*(waiting[-1, :2] - (5.7, 1))) < 1.5
    assert np.ptp(waiting[-80:, :2], axis=0).max() < 0.1 and np.ptp(waiting[-80:, 2]) < 0.3
    searching, _ = followed(*route, map, robot=slow)
    assert searching[:, 1].max() > 3


def test_it_makes_way_for_a_target_who_comes_back():
    """The recorded target does not step round it."""
    robot, target = followed([0, 8, 10, 18], [(0, 0), (8, 0), (8, 0), (0, 0)])
    assert np.hypot(*(target - robot[:, :2]).T).min() > 0.5  # They never touch.


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"follow": {"distance": 0.7}}, r"give 1\.\d+ to 5\.\d+ m"),
        ({"follow": {"distance": 5.9}}, r"give 1\.\d+ to 5\.\d+ m"),
        ({"follow": {"distance": 1.5}, "safety": "strict"}, r"give 2\.\d+ to"),
        ({"follow": {"bearing": 1.57}}, "sensor.angle of at least 3.5"),
    ],
)
def test_what_cannot_be_kept_is_refused_with_what_can(changes, reason):
    scenario = trackenv.load_scenario("person").replace(**changes)
    with pytest.raises(ParameterError, match=reason):
        make(scenario=scenario)
    with pytest.raises(ParameterError, match=reason):
        trackenv.LiveTracker(scenario)
