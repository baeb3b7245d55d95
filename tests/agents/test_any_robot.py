"""The planners, away from the paper's robot and rate."""

import numpy as np
import pytest

import trackenv
from people import FIELD, exact, staged
from support import box, make, standing
from trackenv.evaluation.episode import play, score

PLANNERS = ["bpod", "deterministic", "bpod-particle"]
PERSON = trackenv.load_scenario("person")


def outcome(name, seed=0, **arguments):
    env = make(**arguments)
    return score(env, play(env, trackenv.make_agent(name, env), seed))


@pytest.mark.parametrize("name", PLANNERS)
def test_a_plan_looks_as_far_ahead_in_seconds_at_any_rate(name):
    track, reach = trackenv.Track([0, 20], [[0, 0], [40, 0]]), []
    for dt in (0.5, 0.1):
        env = make(scenario=trackenv.Scenario(time_step=dt), track=track, steps=round(8 / dt))
        agent = trackenv.make_agent(name, env)
        *_, last = play(env, agent, 0)
        reach.append(agent.diagnostics().prediction[-1, 0] - last.info["target"][0])
    assert 0.5 < reach[1] / reach[0] < 2 and reach[1] > 1.5


@pytest.mark.parametrize("name", PLANNERS)
def test_it_follows_with_a_late_body(name):
    body = {"command_delay": 0.3, "max_turn_acceleration": 3.0, "radius": 0.3, "noise": [4e-4] * 4}
    scenario = trackenv.Scenario(time_step=0.25, max_lost_steps=30).replace(robot=body)
    assert outcome(name, scenario=scenario, steps=200).success


@pytest.mark.parametrize("knowledge", ["full", "partial", "none"])
def test_it_follows_a_person_through_an_office(knowledge):
    task = {"scenario": "person", "map_knowledge": knowledge, "steps": 300}
    results = [outcome("bpod-particle", seed, **task) for seed in range(3)]
    assert all(result.success and result.estimation_error < 0.2 for result in results)
    # One U-turn in a corridor can cost a fifth of so short an episode, so the loss is a mean.
    assert np.mean([result.loss_rate for result in results]) < 0.15


def test_it_goes_round_by_the_door_and_stops_at_a_polite_distance():
    wall = trackenv.Map([0, 0, 9, 8], [box(4, 0, 4.1, 3), box(4, 3.85, 4.1, 8)])
    track = trackenv.Track(
        [0, 1, 2.5, 4, 5.5, 14], [[3, 1], [3, 1], [3.2, 3.4], [5, 3.4], [5, 1], [5, 1]]
    )
    env = make(scenario=PERSON, map=wall, track=track, map_knowledge="none")
    *_, last = play(env, trackenv.make_agent("bpod-particle", env), 0, robot=[1.2, 1, 0, 0])
    assert last.info["is_success"] and last.info["visible"]
    assert 1.1 < np.hypot(*(last.info["robot"][:2] - [5, 1])) < 2.8  # The standoff is 2.3 m.


@pytest.mark.parametrize("seed", range(3))
def test_it_leaves_room_to_stop_for_a_brisk_walker_who_turns_straight_back(seed):
    times = np.arange(0, 10.5, 0.1)
    way = 0.1 * np.cumsum(np.interp(times, [7, 8], [1.3, -1.3]))
    env = make(scenario=PERSON, map=FIELD, track=trackenv.Track(times, np.outer(way, [1, 0])))
    *_, last = play(env, trackenv.make_agent("bpod-particle", env), seed, robot=[-2, 0, 0, 0])
    assert last.info["failure"] is None


def test_it_closes_up_when_others_walk_beside_the_target():
    def distance(*others):
        env = staged(PERSON, [[0, 0], [8, 0]], *others, seconds=8)
        *_, last = play(env, trackenv.make_agent("bpod-particle", env), 0, robot=[-2, 0, 0, 0])
        return np.hypot(*(last.info["robot"][:2] - last.info["target"][:2]))

    assert distance([[0, 1], [8, 1]], [[0, -1], [8, -1]]) < distance() - 0.4


def test_it_waits_clear_of_a_door_that_someone_blocks_and_then_goes_through():
    wall = trackenv.Map([-5, -5, 12, 5], [box(3, 0.5, 3.1, 5), box(3, -5, 3.1, -0.5)])
    others = [[0, t, *xy] for t, xy in ((0, (4, 2)), (4, (3.6, 0)), (9, (3.6, 0)), (12, (4, 3)))]
    track = trackenv.Track([0, 5, 16], [(2, 0), (7, -1), (7, -1)], others=others)

    def places(**costs):
        env = make(scenario=exact(), map=wall, track=track, people="recorded")
        agent = trackenv.make_agent("bpod-particle", env, costs=costs)
        return np.array([m.info["robot"][:2] for m in play(env, agent, 0, [-3, 0, 0, 0])]) @ [1, 1j]

    polite, plugging = places(), places(right_of_way=0)
    assert abs(polite[85] - 3.05) > 0.9 > abs(plugging[85] - 3.05) and polite[-1].real > 3.5


@pytest.mark.parametrize("pan_rate", [0.0, 3.0])
def test_it_looks_where_most_of_the_probability_is(pan_rate):
    """The likeliest person stands on its right, but three on its left are together likelier."""
    places = np.array([[0, -2.3], [-0.7, 2.3], [0, 2.3], [0.7, 2.3]])
    env = staged(exact(sensor={"pan_rate": pan_rate}, max_lost_steps=75), [9, 0], *places)
    agent = trackenv.make_agent("bpod-particle", env)
    obs, _ = env.reset(seed=0, options={"robot": [0, 0, 0, 0]})
    agent.reset(seed=0)
    for _ in range(12):
        obs["people"][:], obs["target_unseen"][1] = 0, 6.0
        obs["people"][:4, :2], obs["people"][:4, 7] = places, 1
        obs["people"][:4, 6] = 0.28, 0.24, 0.24, 0.24
        obs = env.step(agent.act(obs))[0]
    assert obs["robot"][2] + obs.get("pan", 0) > np.pi / 4


def test_manners_are_checked():
    env = make(scenario=PERSON, track=standing(0, 0))
    with pytest.raises(trackenv.TrackEnvError, match="occlusion"):
        trackenv.make_agent("bpod-particle(manners={'occlusions': 0})", env)
