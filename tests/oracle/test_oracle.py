"""The agent `oracle`: it foresees the env exactly, leaves it alone, and drives no robot."""

import json

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import trackenv
from support import documented
from trackenv.bodies import BODIES
from trackenv.cli import main
from trackenv.errors import ParameterError
from trackenv.ros.bridge import Bridge
from trackenv.ros.parameters import read_parameters

ENV = "TargetTracking-v0"
UNICYCLE, PERSON = map(trackenv.load_scenario, ("unicycle", "person"))
CROWD = {"scenario": "person", "map": "random", "people": 20}
BOX = [(0.4, 0.2), (-0.2, 0.2), (-0.2, -0.2), (0.4, -0.2)]
TASKS = {
    **{name: {"scenario": name} for name in ("linear", "indoor")},
    **{name: {"scenario": UNICYCLE.replace(robot={"body": name})} for name in BODIES},
    "footprint": {"scenario": UNICYCLE.replace(robot={"footprint": BOX})},
    "head": {"scenario": UNICYCLE.replace(sensor={"pan_rate": 2.0})},
    "evasive": {"motion": "evasive"},
    "vary": {"vary": {"robot.max_speed": (3.5, 5), "map": ["clutter", "random"]}},
    "crowd": CROWD,
    "bearing": {"scenario": UNICYCLE.replace(sensor={"kind": "bearing", "noise": [0.005]})},
    "social force": CROWD | {"scenario": PERSON.replace(crowd={"model": "social-force"})},
    "rough": {"scenario": "person-rough", "map": "random", "people": 3},
    "shielded": {"scenario": "person", "people": 3, "shield": True},
}


class Still:
    def reset(self, seed, map):
        pass

    def act(self, robot, target):
        return 0.0, 0.0


@pytest.mark.parametrize("name", TASKS)
def test_it_wins_and_the_env_does_exactly_what_its_rollouts_did(name):
    env = gym.make(ENV, **TASKS[name], steps=100)
    oracle, (obs, info), over = trackenv.make_agent("oracle", env), env.reset(seed=1), False
    oracle.reset(seed=1)
    while not over:
        action = oracle.act(obs)
        assert action in env.action_space
        mind = oracle.diagnostics()
        obs, _, terminated, truncated, info = env.step(action)
        if not (over := terminated or truncated):
            assert (mind.plan[0] == info["robot"][:2]).all()
            assert (mind.prediction[0] == info["target"][:2]).all()
    assert info["is_success"]


def test_the_search_wins_what_the_follower_alone_loses():
    names = ["oracle", "oracle(plans=1)"]
    found = trackenv.compare(names, motion="evasive", episodes=4, steps=150, jobs=1)
    wins = [sum(row["success"] for row in found.episodes[k::2]) for k in range(2)]
    assert wins[0] == 4 > wins[1]


@pytest.mark.parametrize("task", [{"motion": "evasive", "steps": 12}, CROWD])
def test_it_labels_a_learners_states_in_a_batch_and_leaves_the_envs_alone(task):
    envs, untouched = (gym.make_vec(ENV, 2, **task) for _ in range(2))
    oracle, (obs, _) = trackenv.make_agent("oracle", envs), envs.reset(seed=0)
    untouched.reset(seed=0)
    oracle.reset(seed=0)
    envs.action_space.seed(0)
    single = gym.make(ENV, **task).unwrapped
    for _ in range(16):
        labels = oracle.act(obs)
        assert labels in envs.action_space
        single.restore(envs.snapshot()[0])
        _, _, terminated, truncated, info = single.step(labels[0])
        if not (terminated or truncated):  # It planned from here, and not from where it would be.
            assert (oracle.diagnostics().plan[0] == info["robot"][:2]).all()
        actions = 0.3 * envs.action_space.sample()
        obs, *rest = envs.step(actions)
        assert data_equivalence((obs, *rest), untouched.step(actions), exact=True)


@pytest.mark.parametrize("mode", ["vector_entry_point", "sync"])
def test_a_batch_gets_each_envs_own_actions(mode):
    def actions(env, seed):
        oracle, (obs, _), taken = trackenv.make_agent("oracle", env), env.reset(seed=seed), []
        oracle.reset(seed=seed)
        for _ in range(20):
            taken.append(oracle.act(obs))
            obs, *_ = env.step(taken[-1])
        return np.array(taken)

    together = actions(gym.make_vec(ENV, 2, mode, motion="evasive"), 5)
    for i in range(2):
        assert (together[:, i] == actions(gym.make(ENV, motion="evasive"), 5 + i)).all()


def test_a_comparison_marks_it_in_every_file_and_workers_agree(tmp_path):
    agents = {"ceiling": "oracle(horizon=5)", "plain": "pursuit"}
    found = trackenv.compare(agents, tmp_path / "run", episodes=2, steps=30, jobs=2)
    alone = trackenv.compare(agents, episodes=2, steps=30, jobs=1)
    assert [row["min_clearance"] for row in found.episodes] == [
        row["min_clearance"] for row in alone.episodes
    ]
    files = [path for path in (tmp_path / "run").iterdir() if path.suffix in (".csv", ".tex")]
    assert files
    for text in [str(found), *(path.read_text(encoding="utf-8") for path in files)]:
        assert text.count("ceiling") == text.count("ceiling (privileged)") > 0
        assert "plain (privileged)" not in text


def test_run_and_record_take_it_and_mark_it(tmp_path, monkeypatch, capsys):
    assert not main(["run", "oracle", "--episode-steps", "10", "--json"])
    assert json.loads(capsys.readouterr().out)["privileged"] is True
    assert not main(["run", "oracle", "--episode-steps", "10", "--no-window"])
    assert "privileged" in capsys.readouterr().out
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    assert not main(
        ["record", "oracle", "--episode-steps", "10", "--episodes", "1", "--dataset", "a-v0"]
    )
    metadata = json.loads((tmp_path / "a-v0/data/metadata.json").read_text(encoding="utf-8"))
    assert metadata["algorithm_name"] == "oracle (privileged)"


@pytest.mark.parametrize(
    "make",
    [
        lambda: trackenv.LiveTracker(agent="oracle"),
        lambda: trackenv.LiveTracker(agent="oracle(plans=3)"),
        lambda: trackenv.Tracker("unicycle", "clutter", agent="oracle"),
        lambda: Bridge(*read_parameters({"agent": "oracle"})),
        lambda: trackenv.make_agent("oracle", UNICYCLE, map="clutter"),
    ],
)
def test_no_robot_takes_it(make):
    with pytest.raises(ParameterError, match=r"oracle .* cannot drive a robot"):
        make()


@pytest.mark.parametrize(
    ("name", "task", "message"),
    [
        ("oracle", {"motion": Still()}, "oracle cannot foresee a target that an object"),
        ("oracle(horizon=0)", {}, "horizon"),
        ("oracle(horizon=1e9)", {}, "at most 120 s"),
        ("oracle(plans=0)", {}, "plans"),
        ("oracle(shield=True)", {}, "its options are horizon, plans"),
    ],
)
def test_what_it_cannot_do_is_refused(name, task, message):
    with pytest.raises(ParameterError, match=message):
        trackenv.make_agent(name, gym.make(ENV, **task))


def test_it_needs_an_episode():
    with pytest.raises(gym.error.ResetNeeded):
        trackenv.make_agent("oracle", gym.make(ENV)).act({})


def test_the_programs_on_its_page_run():
    names = {}
    for marker in ("snapshot()", "teacher"):
        exec(documented("oracle.md", marker), names)
    assert [labels.shape for _, labels in names["examples"]] == [(64, 2)] * 20
