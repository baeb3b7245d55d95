"""`safety="strict"`, against drivers who try to hit people."""

import numpy as np
import pytest

import trackenv
from people import exact, played, staged
from support import box, make
from trackenv.errors import ParameterError

JUNCTION = trackenv.Map([-2, -0.8, 14, 8], [box(-2, 0.8, 5.4, 8), box(6.6, 0.8, 14, 8)])


def ambushed(safety, start):
    """At full throttle past a passage, out of which someone comes at 1.6 m/s."""
    others = [[1, t, 5.7, y] for t, y in ((0, start), ((start + 0.5) / 1.6, -0.5))]
    track = trackenv.Track([0, 8], [(13, 0)] * 2, others=others)
    scenario = exact(safety=safety, shield=True)
    env = make(scenario=scenario, map=JUNCTION, track=track, people="recorded")
    env.reset(seed=0, options={"robot": (0, 0, 0, 0)})
    while not any((step := env.step((0, 1)))[2:4]):
        pass
    return step[4]["failure"]


def test_nobody_who_comes_out_of_cover_is_run_into():
    starts = np.arange(4.0, 7.6, 0.2)
    assert "person" in [ambushed("usual", start) for start in starts]
    assert {ambushed("strict", start) for start in starts} == {None}


@pytest.mark.parametrize("seed", range(4))
def test_a_reckless_driver_harms_nobody_in_a_crowd(seed):
    env = make(scenario=exact(steps=500), map="random", people=40, safety="strict")
    (_, info), over = env.reset(seed=seed), False
    while not over:
        offsets = (info["people"][:, :2] - info["robot"][:2]) @ [1, 1j]
        bearing = np.angle(offsets[abs(offsets).argmin()] * np.exp(-1j * info["robot"][2]))
        _, _, failed, ended, info = env.step((np.clip(2 * bearing, -1, 1), 1))
        over = failed or ended
    assert info["failure"] is None


def test_it_costs_nothing_on_open_floor():
    _, infos = played(staged(exact(safety="strict"), (50, 0)), 30, (0, 1))
    assert infos["robot"][-1, 3] == 2.0 and not infos["shielded"].any()


@pytest.mark.parametrize("scenario", ["unicycle", exact(scanner={"angle": 4.0})])
def test_a_robot_that_cannot_see_all_round_is_refused(scenario):
    with pytest.raises(ParameterError, match="sees all round"):
        make(scenario=scenario, safety="strict")


def test_a_robot_whose_points_come_from_a_camera_stands_and_says_why():
    scenario = trackenv.load_scenario("person").replace(safety="strict")
    tracker = trackenv.LiveTracker(scenario, agent="pursuit")
    for t in np.arange(10) / 10:
        tracker.add_odometry(t, np.zeros(5))
        tracker.add_points(t, [[5.0, 0.0]])
        tracker.follow(t, (5, 0))
        assert tracker.command(t) == (0, 0)
    assert "sees all round" in str(tracker.error)
