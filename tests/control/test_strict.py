"""`safety="strict"`, against drivers who try to hit people."""

import numpy as np
import pytest

import trackenv
from people import exact, played, staged
from support import box, make
from trackenv.errors import ParameterError
from trackenv.evaluation.episode import play, score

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


@pytest.mark.parametrize(
    "scanner", [{"min_range": 0.3}, {"min_range": 0.1, "origin": (0.2, 0)}, {"dropout": 0.1}]
)
def test_a_scanner_that_may_miss_someone_is_refused(scanner):
    with pytest.raises(ParameterError, match=f"scanner.{next(iter(scanner))}"):
        make(scenario=exact(scanner=scanner), safety="strict")


@pytest.mark.parametrize(
    ("changes", "pace"),
    [({"scanner": {"max_range": 3.0}}, 1.6), ({"crowd": {"max_speed": 4.0}}, 4.0)],
)
def test_it_allows_for_a_short_scanner_and_for_runners(changes, pace):
    scenario = exact(safety="strict", robot={"max_braking": 1.0, "max_turn_rate": 0.01})
    runner = [(20, 0), (20 - 20 * pace, 0)]
    env = staged(scenario.replace(**changes), (0, 50), runner, seconds=20)
    _, infos = played(env, 150, (0, 1))
    touch = infos["contact"].argmax()
    assert touch and infos["robot"][:, 3].max() > 0.3 and infos["robot"][touch, 3] < 0.06


def test_people_who_hem_it_in_do_not_work_it_into_a_wall():
    """Its drift is six times the usual, so that what is rare becomes common."""
    scenario = trackenv.load_scenario("person").replace(
        safety="strict",
        max_lost_steps=10**6,
        crowd={"heedless": 1.0},
        robot={"noise": [3.6e-5, 3.6e-5, 4e-6, 2.5e-5]},
    )
    env = make(scenario=scenario, map="random", people=30)
    agent = trackenv.make_agent("pursuit", env)
    assert all(score(env, play(env, agent, seed)).success for seed in range(12))


def test_a_robot_whose_points_come_from_a_camera_stands_and_says_why():
    scenario = trackenv.load_scenario("person").replace(safety="strict")
    tracker = trackenv.LiveTracker(scenario, agent="pursuit")
    for t in np.arange(10) / 10:
        tracker.add_odometry(t, np.zeros(5))
        tracker.add_points(t, [[5.0, 0.0]])
        tracker.follow(t, (5, 0))
        assert tracker.command(t) == (0, 0)
    assert "sees all round" in str(tracker.error)
