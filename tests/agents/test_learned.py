import dataclasses
import subprocess
import sys
import zipfile

import gymnasium as gym
import msgspec
import numpy as np
import pytest

import trackenv
from support import make
from trackenv.agents.learned.policy import PolicyAgent
from trackenv.formats.policy import load_policy, save_policy


@pytest.fixture
def policy():
    return trackenv.make_agent("ppo", make()).policy


@pytest.mark.parametrize("scenario", ["unicycle", "linear", "indoor"])
def test_shipped_policies_track(scenario):
    found = trackenv.compare(
        ["ppo", "sac"], scenario=scenario, motion="flowing", episodes=5, jobs=1
    )
    assert all(summary.figures["success"].value >= 0.6 for summary in found.summaries)


def test_a_damaged_file_is_refused_or_unchanged(policy, tmp_path):
    path, rng = tmp_path / "p.npz", np.random.default_rng(0)
    save_policy(policy, path)
    whole, refused = path.read_bytes(), 0
    for place in [*rng.integers(len(whole), size=40), *range(len(whole) - 200, len(whole), 5)]:
        for data in (whole[:place], whole[:place] + bytes([whole[place] ^ 4]) + whole[place + 1 :]):
            path.write_bytes(data)
            try:
                assert repr(load_policy(path)) == repr(policy)
            except trackenv.TrackEnvError:
                refused += 1
    assert refused > 120


def test_other_files_are_refused_with_the_reason(policy, tmp_path):
    with zipfile.ZipFile(tmp_path / "model.zip", "w") as archive:
        archive.writestr("policy.pth", "")
    np.savez(tmp_path / "pickled.npz", header=np.array([{}]))
    later = dataclasses.replace(policy, header=msgspec.structs.replace(policy.header, version=99))
    save_policy(later, tmp_path / "later.npz")
    save_policy(dataclasses.replace(policy, layers=policy.layers[1:]), tmp_path / "cut.npz")
    for name, cause in {
        "model.zip": "stable-baselines3",
        "pickled.npz": "not a trackenv policy",
        "later.npz": "version 99",
        "cut.npz": "layers",
        "absent.npz": "no such file",
    }.items():
        with pytest.raises(trackenv.TrackEnvError, match=cause):
            trackenv.make_agent(str(tmp_path / name), make())


def test_a_policy_is_refused_for_another_sensor():
    with pytest.raises(trackenv.TrackEnvError, match=r"sensor\.angle"):
        trackenv.make_agent(
            "sac", make(scenario=trackenv.Scenario().replace(sensor={"angle": 0.5}))
        )


@pytest.mark.parametrize("name", ["ppo", "sac"])
def test_policies_follow_a_person_behind_the_shield(name):
    found = trackenv.compare([name], scenario="person", steps=200, episodes=4, jobs=1)
    assert sum(row["success"] for row in found.episodes) >= 3
    assert all(row["shield_rate"] is not None for row in found.episodes)
    assert isinstance(trackenv.make_agent(name, make(), shield=False), PolicyAgent)


def test_recurrent_follows_in_the_env_and_acts_alike_in_a_batch():
    task = {"scenario": "person", "map": "random", "people": 5, "steps": 150}
    found = trackenv.compare("recurrent", episodes=4, jobs=1, **task)
    assert sum(row["success"] for row in found.episodes) >= 3
    envs, returns = gym.make_vec("TargetTracking-v0", 4, **task), np.zeros(4)
    agent, (obs, _), playing = trackenv.make_agent("recurrent", envs), envs.reset(seed=0), True
    for _ in range(150):
        obs, reward, failed, _, _ = envs.step(agent.act(obs))
        returns, playing = returns + playing * reward, playing & ~failed
    assert returns.tolist() == [row["return"] for row in found.episodes]


def test_recurrent_drives_a_live_tracker_without_torch():
    code = """if True:
        import sys, numpy as np, trackenv
        tracker, angles = trackenv.LiveTracker(agent="recurrent"), np.radians(np.arange(360))
        tracker.follow(0.0, (4.0, 0.0))
        for t in np.arange(10) / 10:
            tracker.add_odometry(t, [0, 0, 0, 0, 0])
            tracker.add_scan(t, angles, np.where(np.cos(angles) > 0.998, 3.8, 7.0))
            tracker.add_detections(t, [[4.0, 0.0]])
            speed, _ = tracker.command(t)
        print(tracker.status, speed > 0, "torch" in sys.modules)"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout.split() == ["tracking", "True", "False"], done.stderr


def test_ppo_holds_the_learned_evader_which_its_general_weights_lose():
    agents = ["ppo", "ppo(weights='general')"]
    found = trackenv.compare(agents, motion="learned", map="random", episodes=10, jobs=1)
    hardened, general = (each.figures["success"].value for each in found.summaries)
    assert hardened >= 0.5 > general


def test_the_first_weights_that_fit_are_taken(policy):
    def taken(scenario, **options):
        return trackenv.make_agent("ppo", make(scenario=scenario), **options).policy

    paper = taken("indoor", weights="paper")
    assert policy is taken("unicycle", weights="hardened")
    general = taken("indoor", weights="general")
    assert paper is not general is taken("indoor")
    assert taken(trackenv.Scenario().replace(sensor={"angle": 1.3})) is general
    assert taken(trackenv.Scenario().replace(people=6)) is paper
    assert taken(trackenv.load_scenario("indoor").replace(scanner={"beams": 90})) is paper
    assert taken("person") is taken("person", weights="person")
    for options, cause in (
        ({"weights": "person"}, "features"),
        ({"weights": "papers"}, "paper"),
        ({"shield": "no"}, "True or False"),
    ):
        with pytest.raises(trackenv.TrackEnvError, match=cause):
            taken("unicycle", **options)


@pytest.mark.parametrize(
    ("section", "setting", "near", "far"),
    [
        ("scanner", "angle", 4.7, 1.6),
        ("scanner", "beams", 1080, 45),
        ("scanner", "min_range", 0.3, 0.8),
        ("scanner", "max_range", 5.0, 1.5),
        ("scanner", "delay", 0.1, 0.6),
        ("robot", "radius", 0.18, 0.6),
        ("robot", "max_reverse_speed", 0.0, 2.0),
    ],
)
def test_a_robot_or_a_scanner_far_from_those_of_training_is_refused(section, setting, near, far):
    person = trackenv.load_scenario("person")
    usual, unusual = (person.replace(**{section: {setting: value}}) for value in (near, far))
    for name in ("ppo", "sac", "recurrent"):
        trackenv.make_agent(name, make(scenario=usual))
        with pytest.raises(trackenv.TrackEnvError, match=f"{section}.{setting}"):
            trackenv.make_agent(name, make(scenario=unusual))


def test_weights_that_never_met_a_delay_are_refused_one():
    late = trackenv.Scenario().replace(robot={"command_delay": 0.5})
    with pytest.raises(trackenv.TrackEnvError, match="command_delay"):
        trackenv.make_agent("ppo", make(scenario=late))


def test_a_policy_stands_if_the_real_scanner_turns_out_narrow():
    tracker = trackenv.LiveTracker(agent="recurrent")
    for t in np.arange(10) / 10:
        tracker.add_odometry(t, np.zeros(5))
        tracker.add_scan(t, np.linspace(-0.7, 0.7, 200), np.full(200, 9.0))
        tracker.follow(t, (5, 0))
        assert tracker.command(t) == (0, 0)
    assert "scanner.angle" in tracker.reason
