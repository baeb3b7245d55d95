import numpy as np
import pytest
from pytest import approx

from support import make
from trackenv import TrackEnvError, Tracker, make_agent


@pytest.mark.parametrize("scenario", ["linear", "unicycle"])
def test_the_tracker_repeats_the_envs_filter_and_the_agents_commands(scenario):
    env = make(scenario=scenario, motion="hairpin")
    agent, tracker = make_agent("bpod", env), Tracker(env.scenario, env.map)
    obs, _ = env.reset(seed=2)
    tracker.reset(obs["target_mean"], obs["target_cov"])
    action, detections = [0, 0], set()
    for _ in range(120):
        obs = env.step(action)[0]
        action = agent.act(obs)
        command = tracker.step(
            obs["robot"],
            obs["measurement"] if obs["detected"][0] else None,
            obs["target_control"] if scenario == "linear" else None,
        )
        for key, value in obs.items():
            assert tracker.observation[key] == approx(value), key
        assert command == approx(action * [np.pi / 3, 2 if action[1] > 0 else 4])
        detections.add(obs["detected"][0])
    assert detections == {0, 1}


def test_bad_readings_are_refused():
    tracker = Tracker("indoor", "room")
    with pytest.raises(TrackEnvError, match="reset"):
        tracker.step([3, 2, 0, 0], None)
    tracker.reset([3.5, 2, 0], np.eye(3))
    with pytest.raises(TrackEnvError, match="measurement must have shape"):
        tracker.step([3, 2, 0, 0], [0.5, 0])
