import copy
import pickle

import numpy as np
import pytest
import shapely
from scipy.stats import norm

from support import box, make, quiet, solid, standing
from trackenv import Map, Track, TrackEnvError, make_agent
from trackenv.evaluation.episode import play, score

WALL = Map([0, 0, 40, 40], [box(20, 5, 20.3, 35)])


@pytest.mark.parametrize("scenario", ["linear", "unicycle", "indoor"])
def test_bpod_keeps_the_target(scenario):
    env = make(scenario=scenario)
    outcome = score(env, play(env, make_agent("bpod", env), 0))
    assert outcome.success
    assert outcome.loss_rate < 0.05


def test_the_papers_planner_follows_a_target_in_the_open():
    env = make(track=Track([0, 30, 60], [[0, 0], [40, 0], [70, 25]]))
    outcome = score(env, play(env, make_agent("bpod-paper", env), 0))
    assert outcome.success
    assert outcome.loss_rate < 0.05


def test_plans_keep_their_chance_constraints_along_whole_segments():
    env = make(scenario="linear")
    agent, obstacles, margins = make_agent("bpod", env, risk=1e-3), solid(env.map), []
    for moment in (moment for seed in range(5) for moment in play(env, agent, seed)):
        mind = agent.diagnostics()
        if moment.action is not None and not mind.braking:
            for k in (1, 2, 3):
                least_sigma = np.sqrt(np.linalg.eigvalsh(mind.plan_cov[k])[0])
                leg = shapely.LineString(mind.plan[k - 1 : k + 1])
                start = shapely.Point(mind.plan[k - 1]).distance(obstacles)
                if leg.distance(obstacles) < start:
                    margins.append(leg.distance(obstacles) - norm.isf(1e-3) * least_sigma)
    assert -0.01 < min(margins) < 0.05


@pytest.mark.parametrize("name", ["bpod", "bpod-paper"])
def test_it_brakes_when_no_plan_is_safe(name):
    env = make(map=Map([0, 0, 40, 40], [box(20, 5, 30, 35)]), track=standing(35, 20))
    agent = make_agent(name, env)
    obs, _ = env.reset(seed=0, options={"robot": [17.95, 20, 0, 4]})
    assert agent.act(obs)[1] == -1
    assert agent.diagnostics().braking


@pytest.mark.parametrize("name", ["bpod", "bpod-particle"])
def test_it_does_not_jump_a_thin_wall_to_reach_the_target(name):
    fence = Map([0, 0, 40, 80], [box(20, 0, 20.1, 80)])
    env, failures = make(scenario=quiet(), map=fence, track=standing(32, 40)), set()
    for x in np.linspace(11, 13, 12):
        outcome = score(env, play(env, make_agent(name, env), 0, robot=[x, 40, 0.1, 4]))
        failures.add(outcome.failure)
    assert failures == {"lost"}


def test_it_drives_off_from_too_near_a_wall():
    env = make(scenario=quiet(), map=WALL, track=Track([0, 20], [[17, 14], [2, 2]]))
    assert score(env, play(env, make_agent("bpod", env), 0, robot=[19.9, 20, -1.6, 0])).success


def test_only_the_logarithm_turns_the_robot_back():
    env = make(scenario="linear", track=standing(0, 0))
    obs, _ = env.reset(seed=0, options={"robot": [6, 0.5, 0, 0]})
    obs["target_mean"], obs["target_cov"] = np.zeros(2), 0.05 * np.eye(2)

    def turn(**fix):
        return abs(make_agent("bpod-paper", env, objective="visibility", **fix).act(obs)[0])

    assert turn() < 0.01
    assert turn(logarithmic=True) > 0.9


def test_a_stale_random_map_is_refused():
    env = make(map="random")
    agent, (obs, _) = make_agent("bpod", env), env.reset(seed=0)
    with pytest.raises(TrackEnvError, match="new in each episode"):
        agent.act(obs)
    agent.reset(map=env.map)
    agent.act(obs)
    with pytest.raises(TrackEnvError, match="new in each episode"):
        agent.reset()


def test_a_copy_keeps_the_warm_start():
    env = make()
    agent, (obs, _) = make_agent("bpod", env), env.reset(seed=0)
    for _ in range(20):
        obs = env.step(agent.act(obs))[0]
    twins = copy.deepcopy(agent), pickle.loads(pickle.dumps(agent))
    assert len({each.act(obs).tobytes() for each in (agent, *twins)}) == 1


def test_a_damaged_observation_is_refused():
    env = make()
    obs, _ = env.reset(seed=0)
    obs["target_mean"][0] = np.nan
    with pytest.raises(TrackEnvError, match="target_mean must be finite"):
        make_agent("bpod", env).act(obs)
