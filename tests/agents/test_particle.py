import copy

import numpy as np
import pytest

import trackenv
from support import box, make, quiet, standing
from trackenv.evaluation.episode import play

FIELD = trackenv.Map([-30, -30, 30, 30])


def tracker(map=FIELD, scenario="unicycle"):
    made = trackenv.Tracker(scenario, map, "bpod-particle")
    made.reset([5, 0, 0], 0.1 * np.eye(3), seed=0)
    return made


def particles_after(tracker, readings):
    for reading in readings:
        tracker.step([0, 0, 0, 0], reading)
    return tracker.agent.diagnostics().particles


@pytest.mark.parametrize("name", ["unicycle", "linear", "indoor"])
def test_it_tracks_in_each_scenario_and_reports_its_own_error(name):
    scenario = trackenv.load_scenario(name).replace(steps=200)
    found = trackenv.compare(["bpod-particle"], scenario=scenario, episodes=2, jobs=1)
    for row in found.episodes:
        assert row["success"] and 0 < row["own_error"] < 1.2 * row["estimation_error"]
    assert "Own error" in str(found)


def test_it_keeps_targets_that_double_back_where_bpod_does_not():
    found = trackenv.compare(
        ["bpod", "bpod-particle"], motion="hairpin", map="random", episodes=5, jobs=1
    )
    bpod, particle = (summary.figures["success"].value for summary in found.summaries)
    assert particle >= 0.8 > bpod


def test_its_seed_and_a_copy_reproduce_it():
    env = make(scenario=trackenv.Scenario(steps=20))
    agent = trackenv.make_agent("bpod-particle", env)
    first, _, again = ([m.action for m in play(env, agent, seed)][:-1] for seed in (3, 4, 3))
    assert np.array_equal(first, again)
    obs, _ = env.reset(seed=0)
    assert np.array_equal(copy.deepcopy(agent).act(obs), agent.act(obs))


def test_not_seeing_moves_the_belief_out_of_view():
    x, y = particles_after(tracker(), [[5, 0, 0]] * 4 + [None] * 5).T
    in_view = (np.abs(np.arctan2(y, x)) < np.pi / 3) & (np.abs(np.hypot(x, y) - 6) < 4)
    assert in_view.mean() < 0.25


def test_particles_do_not_pass_through_a_wall():
    walled = trackenv.Map([-30, -30, 30, 30], [box(12, -30, 12.1, 30)])
    readings = [[r, 0, 0] for r in (5, 6.5, 8, 9.5)] + [None] * 6
    beyond = [(particles_after(tracker(m), readings)[:, 0] > 12.1).mean() for m in (FIELD, walled)]
    assert beyond[0] > 0.5 and beyond[1] < 0.02


def test_it_recovers_from_a_surprise_and_ignores_one_false_reading():
    steady, surprise = [[5, 0, 0]] * 5, [[9, 0.8, 2]]
    there = 9 * np.array([np.cos(0.8), np.sin(0.8)])
    assert np.allclose(particles_after(tracker(), steady + surprise).mean(axis=0), there, atol=0.5)
    faulty = trackenv.Scenario().replace(sensor={"false_probability": 0.05})
    for count, place in ((1, [5, 0]), (3, there)):
        found = particles_after(tracker(scenario=faulty), steady + surprise * count)
        assert np.allclose(np.median(found, axis=0), place, atol=1)


def test_it_stops_short_of_a_wall_with_the_target_behind_it():
    map = trackenv.Map([-30, -30, 30, 30], [box(7, -30, 7.1, 30)])
    env = make(scenario=quiet(), map=map, track=standing(20, 0))
    *_, last = play(env, trackenv.make_agent("bpod-particle", env), 0, robot=[0, 0, 0, 4])
    assert last.info["failure"] == "lost"


@pytest.mark.parametrize(("motion", "close"), [("evasive", True), ("hairpin", False)])
def test_it_follows_closely_only_a_target_that_hides(motion, close):
    env = make(motion=motion, steps=80)
    agent, distances = trackenv.make_agent("bpod-particle", env), []
    for seed in range(4):
        infos = [moment.info for moment in play(env, agent, seed)][30:]
        distances += [np.linalg.norm(i["target"][:2] - i["robot"][:2]) for i in infos]
    assert (np.median(distances) < 4.5) == close


class Shy:
    """Another evader: it makes for the far side of an obstacle that is near, and runs round it."""

    def reset(self, seed, map):
        self.centres = np.array([piece.mean(axis=0) @ [1, 1j] for piece in map.obstacles])

    def act(self, robot, target):
        here, chaser = complex(*target[:2]), complex(*robot[:2])
        centre = self.centres[np.abs(self.centres - here).argmin()]
        out = (here - centre) / abs(here - centre)
        along = 1j * out * np.sign(((here - chaser) * np.conj(1j * out)).real)
        wanted = along + 0.5 * (5 - abs(here - centre)) * out
        return 3.0, 2 * np.angle(wanted * np.exp(-1j * target[2]))


def test_it_holds_an_evader_of_another_kind():
    env = make(motion=Shy(), steps=100)
    agent = trackenv.make_agent("bpod-particle", env)
    assert sum(list(play(env, agent, seed))[-1].info["failure"] is None for seed in range(6)) >= 5
