"""When `LiveTracker` moves, and what it is told while it runs."""

import threading
from pathlib import Path

import numpy as np
import pytest
import shapely
from pytest import approx
from robot import ANGLES, Constant, Robot

import trackenv
from support import python
from trackenv.live.frames import IDENTITY
from trackenv.live.live_tracker import change_frame

ZERO = 0.0, 0.0
AHEAD = {"action": (0.0, 1.0)}


def leaving(t):
    return [(3 + t, 0)]


def following(agent="pursuit", people=leaving, **changes):
    robot = Robot(agent, people=people)
    robot.tracker.configure(**changes)
    robot.follow(people(0)[0]).run(2)
    return robot


def target(robot):
    return robot.tracker.observation["target_mean"]


def hold(robot, seconds):
    for _ in range(round(10 * seconds)):
        robot.state[3:], pose = 0, robot.state[:3].copy()
        robot.run(0.1)
        robot.state[:] = *pose, 0, 0


def test_a_pause_keeps_the_person_though_a_stranger_is_nearer():
    robot = following(people=lambda t: [(4 + 0.2 * t, 0.5), *[(4, -0.7)] * (t > 3)])
    robot.likeness = lambda i: 0.5
    robot.tracker.pause()
    assert robot.tracker.status == "paused" and robot.tracker.reason == "it was told to pause"
    assert [robot.run(0.1) for _ in range(70)] == [ZERO] * 70
    robot.tracker.resume(robot.t)
    assert robot.run(1)[0] > 0 and target(robot) == approx([6, 0.5], abs=0.15)


def test_a_pause_outlasts_the_first_command():
    robot = Robot()
    robot.tracker.pause()
    assert robot.run(0.1) == ZERO and robot.tracker.status == "paused"


def wait_without_commands(robot, seconds):
    robot.t += seconds


BREAKS = {
    "pause": lambda robot, seconds: (robot.tracker.pause(), robot.run(seconds)),
    "block": lambda robot, seconds: hold(robot, seconds),
    "scans": lambda robot, seconds: robot.run(seconds, scan=False),
    "odometry": lambda robot, seconds: robot.run(seconds, odometry=False),
    "detector": lambda robot, seconds: robot.run(seconds, camera=False),
    "commands": wait_without_commands,
}


@pytest.mark.parametrize("outage_timeout", [5, None])
@pytest.mark.parametrize("kind", BREAKS)
def test_whoever_comes_after_the_search_time_is_a_stranger(kind, outage_timeout):
    scenario = trackenv.load_scenario("person").replace(search_time=7)
    robot = Robot(scenario=scenario, action=(0.5, 0))
    robot.tracker.configure(outage_timeout=outage_timeout)
    robot.follow((3, 0)).run(0.5)
    robot.people = lambda t: []
    BREAKS[kind](robot, 7.5)
    robot.state[2:], robot.people = 0, lambda t: [(3, 0)]
    assert robot.run(1) == ZERO
    robot.tracker.resume(robot.t)
    assert robot.run(1) == ZERO and robot.tracker.status == "lost"
    assert "not found in 7 s" in robot.tracker.reason
    assert robot.follow().run(1) != ZERO


def test_a_person_who_stays_in_view_outlasts_any_pause():
    robot = Robot(scenario=trackenv.load_scenario("person").replace(search_time=3), **AHEAD)
    robot.follow((3, 0)).tracker.pause()
    robot.run(15)
    robot.tracker.resume(robot.t)
    assert robot.run(0.5)[0] > 0 and robot.tracker.status == "tracking"


def test_a_request_for_the_nearest_person_runs_out_with_the_search_time():
    scenario = trackenv.load_scenario("person").replace(search_time=3)
    robot = Robot(people=lambda t: [(3, 0)] * (t > 4), scenario=scenario, **AHEAD).follow()
    assert robot.run(6) == ZERO and robot.tracker.status == "lost"


def test_a_change_of_frame_does_not_renew_the_search():
    scenario = trackenv.load_scenario("person").replace(search_time=4)
    robot = Robot(people=lambda t: [(3, 0)] * (t < 1), scenario=scenario).follow((3, 0))
    robot.run(3)
    change_frame(robot.tracker, IDENTITY)
    robot.run(2.5)
    assert robot.tracker.status == "lost"


@pytest.mark.parametrize("watched", [False, True])
def test_held_wheels_block_it_unless_that_is_turned_off(watched):
    changes = {} if watched else {"watch_wheels": False}
    robot = following(people=lambda t: [(3 + min(t, 4), 0)], **changes)
    hold(robot, 3)
    assert (robot.run(2) == ZERO) == watched == (robot.tracker.status == "blocked")
    robot.tracker.pause()
    assert robot.tracker.status == ("blocked" if watched else "paused")
    robot.tracker.resume(robot.t)
    robot.run(3)
    assert robot.tracker.status == "tracking" and robot.state[0] > 3.5


def test_wheels_that_answer_late_or_pause_briefly_are_not_blocked():
    robot = following()
    hold(robot, 0.7)
    robot.run(3)
    late, send = [ZERO] * 4, robot.tracker.command
    robot.tracker.command = lambda t: (late.append(send(t)), late.pop(0))[1]
    for _ in range(80):
        robot.run(0.1)
        assert robot.tracker.status != "blocked"


@pytest.mark.parametrize("timeout", [None, 3])
def test_a_dead_detector_is_named_unless_that_is_turned_off(timeout):
    robot = following() if timeout else following(detector_timeout=None)
    assert (robot.run(4, camera=False) == ZERO) == bool(timeout)
    assert robot.tracker.silent == ("detector",) * bool(timeout)
    assert ("detector" in robot.tracker.reason) == bool(timeout)
    assert robot.run(1)[0] > 0 and robot.tracker.status == "tracking"


@pytest.mark.parametrize("speaks", [False, True], ids=["silent", "heartbeat"])
def test_silence_while_nobody_is_in_view_is_a_fault_only_if_it_used_to_speak(speaks):
    robot = Robot(people=lambda t: [(3, 0)] * (1 < t < 3), action=(0.1, 0))
    robot.run(1.1, camera=speaks)
    robot.follow((3, 0)).run(1.8)
    robot.run(7, camera=False)
    assert robot.tracker.status == ("stale" if speaks else "searching")


@pytest.mark.parametrize(("outage", "status"), [(2, "tracking"), (6, "paused")])
@pytest.mark.parametrize("kind", ["scans", "commands"])
def test_after_a_long_outage_it_waits_to_be_told(kind, outage, status):
    robot = following(people=lambda t: [(5.5, 0)])
    if kind == "scans":
        robot.run(outage, scan=False)
    else:
        robot.t += outage
    robot.run(1)
    assert robot.tracker.status == status
    assert ("for over 5 s" in robot.tracker.reason) == (status == "paused")


@pytest.mark.parametrize("lead", [0.06, 0.4, 0.9])
def test_follow_may_be_stamped_a_little_after_the_next_command(lead):
    robot = Robot(people=leaving, **AHEAD)
    robot.run(1)
    robot.tracker.follow(robot.t + lead, (4, 0))
    assert robot.run(1.5)[0] > 0 and robot.tracker.status == "tracking"


def test_a_clock_that_goes_back_is_given_as_the_reason():
    robot = following()
    robot.tracker.command(robot.t - 0.5)
    assert robot.tracker.status == "waiting" and "went back by 0.40 s" in robot.tracker.reason


def test_after_a_reset_of_the_odometry_it_keeps_its_person():
    robot = Robot(people=lambda t: [(3, 1), (3, -1.5)]).follow((3, 1))
    robot.likeness = lambda i: 0.5
    robot.run(1)
    add = robot.tracker.add_odometry
    robot.tracker.add_odometry = lambda t, state: add(t, [0, 2.5, 0, 0, 0])
    robot.run(2)
    assert robot.tracker.status == "tracking" and target(robot) == approx([3, 3.5], abs=0.1)


@pytest.mark.parametrize("views", [[slice(45, 315)], [slice(0, 180), slice(180, 360)]])
def test_strict_safety_goes_by_the_view_that_the_scans_have(views):
    scenario = trackenv.load_scenario("person").replace(safety="strict")
    robot = Robot(people=lambda t: [(5, 0)], scenario=scenario, **AHEAD).follow((5, 0))
    for _ in range(5):
        for view in views:
            robot.tracker.add_scan(robot.t, ANGLES[view], np.full(360, 9.0)[view], source=str(view))
        command = robot.run(0.1, scan=False)
    assert (command == ZERO) == ("sees all round" in robot.tracker.reason) == (len(views) == 1)


class Slow(Constant):
    def act(self, obs):
        return self.action()


@pytest.mark.parametrize(("order", "status"), [("stop", "waiting"), ("pause", "paused")])
def test_an_order_from_another_thread_neither_waits_nor_is_lost(order, status):
    robot, seen = Robot(Slow, people=leaving, action=lambda: (0, 1)).follow((3, 0)), []
    robot.run(1)

    def interrupted():
        thread = threading.Thread(target=getattr(robot.tracker, order))
        thread.start()
        thread.join(60)
        seen.append((thread.is_alive(), robot.tracker.status))
        return 0, 1

    robot.tracker.agent.action = interrupted
    assert robot.run(0.1) == ZERO and seen == [(False, status)]
    assert robot.run(1) == ZERO and robot.tracker.status == status


def test_every_member_can_be_called_while_commands_are():
    robot, done = following(people=lambda t: [(5, 0)]), threading.Event()
    tracker = robot.tracker

    def drive():
        while not done.is_set():
            robot.run(0.1)
            robot.state[:] = 0

    (thread := threading.Thread(target=drive)).start()
    try:
        for k in range(150):
            tracker.follow(robot.t, (5, 0))
            tracker.configure(speed_limit=1 + k % 2, follow={"distance": 1.5 + k % 2})
            tracker.pause()
            assert tracker.status in ("paused", "waiting")
            tracker.resume(robot.t)
            (tracker.stop if k % 5 else tracker.reset)()
            assert tracker.command(robot.t) == ZERO and tracker.status == "waiting"
        assert thread.is_alive() and tracker.error is None
    finally:
        done.set()
        thread.join()


@pytest.mark.parametrize("agent", ["bpod-particle", "recurrent"])
def test_a_speed_limit_is_braked_to_kept_and_lifted(agent):
    robot = following(agent, lambda t: [(3 + min(t, 5) + 0.4 * max(t - 5, 0), 0)])
    robot.run(1)
    robot.tracker.configure(speed_limit=0.3)
    speeds = [robot.state[3], *(robot.run(0.1)[0] for _ in range(30))]
    assert speeds[0] > 0.8 and np.diff(speeds).min() > -0.45 and max(speeds[8:]) == approx(0.3)
    robot.tracker.configure(speed_limit=None)
    assert max(robot.run(0.1)[0] for _ in range(20)) > 0.8


def test_the_distance_changes_while_it_runs_and_a_bad_change_changes_nothing():
    robot = following("bpod-particle", lambda t: [(3 + 0.7 * t, 0)], follow={"distance": 3.0})
    for distance in (3.0, 1.5):
        robot.tracker.configure(**{"follow.distance": distance})
        robot.run(8)
        assert 3 + 0.7 * robot.t - robot.state[0] == approx(distance, abs=0.3)
    for change, words in (({"follow": {"distance": 9}}, "give .* m"), ({"sped": 1}, "speed_limit")):
        with pytest.raises(trackenv.TrackEnvError, match=words):
            robot.tracker.configure(speed_limit=0.1, **change)
    assert robot.run(1)[0] > 0.5 and robot.tracker.scenario.follow.distance == 1.5


def test_a_change_compiles_nothing():
    python(
        """
import numba.core.dispatcher, robot
driven = robot.Robot("bpod-particle", people=lambda t: [(3, 0)] * (t < 2))
def refuse(*_):
    raise SystemExit("compiled")
numba.core.dispatcher.Dispatcher.compile = refuse
driven.follow((3, 0)).run(1)
driven.tracker.add_detections(driven.t, [[3, 0]], ids=[4])
follow = {"distance": 2, "bearing": 0.3, "on_loss": "wait"}
driven.tracker.configure(follow=follow, speed_limit=1, watch_wheels=True, detector_timeout=3)
driven.run(8)
assert driven.tracker.error is None and "waits where they were" in driven.tracker.reason
""",
        cwd=Path(__file__).parents[1],
    )


@pytest.mark.parametrize("action", [(1, 0), (-0.5, 1), (0, -1)])
def test_under_a_speed_limit_of_zero_it_neither_drives_nor_turns(action):
    robot = Robot(people=lambda t: [(4, 0)], action=action).follow((4, 0))
    robot.tracker.configure(speed_limit=0)
    assert [robot.run(0.1) for _ in range(70)] == [ZERO] * 70
    assert robot.tracker.reason == "its speed limit is zero"
    robot.tracker.configure(speed_limit=None)
    assert robot.run(0.1) != ZERO


@pytest.mark.parametrize("xy", [None, (3, 0)])
@pytest.mark.parametrize(("lag", "words"), [(1.3, "too late to use, 1.3 s"), (-4, "4.0 s ahead")])
def test_detections_that_cannot_be_used_for_their_time_are_the_reason(xy, lag, words):
    robot = Robot(action=(0.01, 0)).follow(xy)
    for _ in range(40):
        robot.tracker.add_detections(robot.t - lag, [[3, 0]])
        command = robot.run(0.1, camera=False)
    assert command == ZERO and words in robot.tracker.reason
    assert robot.run(1) != ZERO and robot.tracker.reason.count("detector") == 0


def test_after_a_reset_it_does_what_a_new_one_with_its_settings_does():
    changes = {"speed_limit": 0.2, "follow": {"distance": 2.5}}
    used = following("bpod-particle", **changes)
    used.tracker.add_points(used.t, [[2, 1]])
    used.run(0.2)
    used.tracker.reset()
    assert used.tracker.status == "waiting" and used.tracker.observation is None
    again, new = (Robot("bpod-particle", people=leaving) for _ in range(2))
    again.tracker = used.tracker
    new.tracker.configure(**changes)
    assert again.follow((3, 0)).run(2) == new.follow((3, 0)).run(2) != ZERO


def test_it_says_why_it_stands():
    backwards = Robot("bpod-particle", people=lambda t: [(4, 0)]).follow((4, 0))
    for _ in range(50):
        backwards.tracker.add_scan(backwards.t, ANGLES[90:270] + np.pi, np.full(180, np.inf))
        backwards.run(0.1, scan=False)
    assert backwards.tracker.status == "tracking" and "floor ahead" in backwards.tracker.reason
    barred = Robot(walls=[shapely.box(1, -9, 1.1, 9)], people=lambda t: [(5, 0)], **AHEAD)
    barred.follow((5, 0)).run(5)
    assert barred.tracker.reason == "an obstacle is in the way"
    robot = following(people=lambda t: [(5, 0)])
    assert robot.tracker.reason == ""
    robot.run(8)
    assert robot.tracker.reason == "it is near enough to the person"


def with_ids(people, ids, seconds):
    """A robot at rest, whose camera has no likeness, and follows the first of them."""
    scenario = trackenv.load_scenario("person").replace(sensor={"likeness": 0})
    robot = Robot(people=people, scenario=scenario).follow(people(0)[0])
    for _ in range(round(10 * seconds)):
        places = people(robot.t)
        robot.tracker.add_detections(robot.t, places, ids=ids(robot.t, places))
        robot.run(0.1, camera=False)
    return robot


def meeting(t):
    """Two walk up to each other, and each turns back, so it looks as if they had crossed."""
    side = 0.8 * abs(t - 2)
    return [(4, side), (4.05, -side)]


@pytest.mark.parametrize(("ids", "side"), [(None, -1), (["7", "9"], 1)])
def test_ids_tell_who_is_who_where_motion_misleads(ids, side):
    robot = with_ids(meeting, lambda t, places: ids, 4.5)
    assert target(robot) == approx([4, 2 * side], abs=0.2)


def test_the_person_may_come_back_with_a_new_id():
    def people(t):
        return [(3, 0.3 * t - 1)] * (not 2 < t < 4)

    robot = with_ids(people, lambda t, places: [1 + (t > 3)] * len(places), 7)
    assert robot.tracker.status == "tracking" and target(robot) == approx([3, 1.1], abs=0.15)


def test_ids_that_only_count_the_rows_are_ignored():
    def people(t):
        return [(4, 1.5), (3, -1.5)][:: 1 if t < 2 else -1]

    robot = with_ids(people, lambda t, places: [0, 1], 6)
    assert robot.tracker.status == "tracking" and target(robot) == approx([4, 1.5], abs=0.1)
