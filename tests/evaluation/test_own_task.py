"""A reward, wrappers and metrics of the user's own, against plain loops over the same env."""

import csv
import functools
import html
import json
import re
import shlex
import sys

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import trackenv
from trackenv.cli import main

TASK = {"motion": "flowing", "map": "clutter", "steps": 12}
OURS = "success", "failure", "steps", "loss_rate", "estimation_error", "min_clearance"
MODULE = """
import gymnasium as gym
def nearness(obs, action, info): return -abs(complex(*(info["robot"][:2] - info["target"][:2])))
def effort(episode): return (episode.actions**2).sum()
class Weak(gym.ActionWrapper):
    def __init__(self, env, share=0.5):
        super().__init__(env)
        self.share = share
    def action(self, action): return self.share * action
"""


def compare(agents="pursuit", out=None, **more):
    return trackenv.compare(
        agents, out, **TASK | {"episodes": 2, "jobs": 1, "progress": False} | more
    )


def by_hand(seed, wrapper=lambda env: env, **more):
    """Rows of the observation, action, reward and info."""
    env = wrapper(gym.make("TargetTracking-v0", **TASK, **more))
    (obs, _), agent, steps, over = env.reset(seed=seed), trackenv.make_agent("pursuit", env), [], 0
    agent.reset(seed=seed, map=env.unwrapped.known_map)
    while not over:
        action = agent.act(obs)
        obs, reward, terminated, truncated, info = env.step(action)
        steps.append((obs, action, reward, info))
        over = terminated or truncated
    return steps


def effort(episode):
    return (episode.actions**2).sum()


class Twice(gym.Wrapper):
    def step(self, action):
        _, first, *ended, _ = stepped = self.env.step(action)
        if any(ended):
            return stepped
        obs, second, *rest = self.env.step(action)
        return obs, first + second, *rest


class Scribbling(gym.Wrapper):
    """It writes into what the env returns, and hides its info."""

    def step(self, action):
        obs, reward, terminated, truncated, info = self.env.step(action)
        obs["target_mean"] += 100
        info["robot"][:] = 0
        return obs, 3 * reward, terminated, truncated, {"mine": 2}


class Still:
    def __init__(self, scenario, map, action=(0.0, 0.0)):
        self.action = action

    def reset(self, seed=None, map=None): ...

    def act(self, obs):
        return self.action


@pytest.fixture
def module(tmp_path, monkeypatch):
    (tmp_path / "own_task.py").write_text(MODULE)
    monkeypatch.syspath_prepend(tmp_path)
    yield __import__("own_task")
    del sys.modules["own_task"]


def test_a_metric_gets_the_episode_and_the_return_is_the_users():
    def reward(obs, action, info):
        return action[0] + info["target"][0]

    seen = []
    found = compare(reward=reward, metrics={"m": lambda episode: seen.append(episode) or 1})
    for seed, (row, episode) in enumerate(zip(found.episodes, seen, strict=True)):
        observations, actions, rewards, infos = zip(*by_hand(seed, reward=reward), strict=True)
        assert row["return"] == pytest.approx(sum(rewards))
        assert np.array_equal(episode.actions, actions)
        assert np.array_equal(episode.rewards, rewards)
        assert np.array_equal(episode.observations["rays"][1:], [o["rays"] for o in observations])
        assert np.array_equal(episode.infos["target"][1:], [info["target"] for info in infos])


def test_a_reward_that_keeps_state_begins_each_episode_anew():
    class Counting:
        count = 0

        def __call__(self, obs, action, info):
            self.count += 1
            return self.count

    assert [row["return"] for row in compare(reward=Counting()).episodes] == [12 * 13 / 2] * 2


def test_a_metric_gets_the_statistics_of_ours_and_its_name_stays_text(tmp_path):
    name = '=<b>"$\\x_{$ & 50%_rate'
    metrics = {name: lambda episode: episode.rewards.sum(), "力": effort}
    reward = lambda obs, action, info: -info["robot"][0]  # noqa: E731
    compare(["pursuit", "random"], tmp_path, episodes=6, reward=reward, metrics=metrics, jobs=2)
    found = trackenv.load_comparison(tmp_path)
    for summary in found.summaries:
        assert summary.figures[name] == pytest.approx(summary.figures["return"])
    tests = {test.metric: test for test in found.tests}
    efforts = np.reshape([row["力"] for row in found.episodes], (6, 2))
    assert tests["力"].p_value == pytest.approx(stats.wilcoxon(*efforts.T).pvalue)
    assert name in str(found)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert html.escape(name) in page and '<b>"$' not in page
    assert r"\& 50\%\_rate" in (tmp_path / "tables/metrics.tex").read_text()
    with (tmp_path / "tables/metrics.csv").open(encoding="utf-8") as file:
        first = next(csv.DictReader(file))
    assert float(first[f"'{name} low"]) == found.summaries[0].figures[name].low
    assert len(list(tmp_path.glob("figures/metric*.pdf"))) == 2


@pytest.mark.parametrize("bad", [np.nan, np.inf, None, "3", np.ones(2), 1j, ZeroDivisionError])
def test_a_faulty_metric_is_named_once_and_loses_nothing(bad):
    calls = []

    def faulty(episode):
        calls.append(episode.actions.fill(0))
        return 1 if len(calls) > 2 else 1 / 0 if bad is ZeroDivisionError else bad

    with pytest.warns(trackenv.TrackEnvWarning, match="metric 'faulty'.* the 2 with") as caught:
        found = compare(episodes=4, metrics={"faulty": faulty, "effort": effort})
    assert len(caught) == 1 and "\n" not in str(caught[0].message)
    assert all(row["success"] and row["effort"] > 0 for row in found.episodes)
    assert "1 (from 2 of 4)" in str(found)


@pytest.mark.filterwarnings("ignore::trackenv.TrackEnvWarning")
def test_a_metric_that_some_training_runs_lack(tmp_path):
    agents = {
        "runs": ["pursuit", Still],
        "other": [functools.partial(Still), Still],
        "one": "random",
    }
    metrics = {"some": lambda episode: effort(episode) or None, "none": lambda episode: None}
    found = compare(agents, tmp_path, metrics=metrics, episodes=3)
    known = [np.isfinite(summary.figures["some"].value) for summary in found.summaries]
    assert known == [False, False, True]  # A mean over runs needs each of them.


@pytest.mark.parametrize("name", ["success", "seed", "lost", "", "a\nb", 3, "vary.x"])
def test_a_name_that_would_be_confused_is_refused(name):
    with pytest.raises(trackenv.TrackEnvError, match="metric"):
        compare(metrics={name: effort})


def test_no_column_can_be_overwritten():
    row = compare(
        Still,
        scenario="person",
        perception="ideal",
        sweep={"people": [1]},
        episodes=1,
        map="office",
        motion=None,
    ).episodes[0]
    for name in row:
        with pytest.raises(trackenv.TrackEnvError, match="already"):
            compare(metrics={name: effort})


@pytest.mark.parametrize("wrapper", [Twice, Scribbling, trackenv.FlatObservation])
def test_our_metrics_are_measured_beneath_the_wrappers(wrapper):
    metrics = {"mine": lambda episode: np.nansum(episode.infos.get("mine", 0))}
    plain, wrapped = compare(Still), compare(Still, wrappers=[wrapper], metrics=metrics)
    for before, row in zip(plain.episodes, wrapped.episodes, strict=True):
        assert [row[key] for key in OURS] == [before[key] for key in OURS]
        assert row["return"] == before["return"] * (3 if wrapper is Scribbling else 1)
        assert row["mine"] == 2 * row["steps"] * (wrapper is Scribbling)


def test_an_agent_plays_through_the_wrappers(module):
    def wrapper(env):
        return Twice(module.Weak(env))

    for seed, row in enumerate(compare(wrappers=[wrapper], metrics={"e": effort}, jobs=2).episodes):
        asked = np.array([step[1] for step in by_hand(seed, wrapper)])
        assert row["e"] == pytest.approx(2 * ((0.5 * asked) ** 2).sum())


@pytest.mark.parametrize("won", [False, True])
def test_a_wrapper_may_end_an_episode_and_says_if_it_is_won(won, tmp_path):
    class Short(gym.Wrapper):
        def step(self, action):
            obs, reward, _, _, info = self.env.step(action)
            return obs, reward, self.unwrapped.elapsed_steps == 5, False, info | {"is_success": won}

    found = compare(out=tmp_path, wrappers=[Short], episodes=1)
    assert [found.episodes[0][key] for key in OURS[:3]] == [won, None if won else "stopped", 5]
    assert ("Stopped by a wrapper" in str(found)) != won


class Endless(gym.Wrapper):
    def step(self, action):
        obs, reward, _, _, info = self.env.step(action)
        return obs, reward, False, False, info


class Unseeded(gym.Wrapper):
    def reset(self, **_):
        return self.env.reset()


class Restarting(gym.Wrapper):
    def step(self, action):
        return self.env.reset()[0], 0.0, False, False, {}


@pytest.mark.parametrize(
    ("own", "cause"),
    [
        ({"wrappers": [trackenv.FlatObservation]}, "form of the observation"),
        (
            {"wrappers": [lambda env: gym.wrappers.RescaleAction(env, *np.float32([0, 1]))]},
            "form of the action",
        ),
        ({"wrappers": [Endless]}, "Endless.*after its last step"),
        ({"wrappers": [Unseeded]}, "no seed"),
        ({"wrappers": [Restarting]}, "reset within an episode"),
        ({"wrappers": [lambda env: None]}, "must return the env"),
        ({"wrappers": [gym.wrappers.TimeLimit]}, "TimeLimit raised TypeError"),
        ({"wrappers": Twice}, "takes a list"),
        ({"reward": lambda obs, action, info: info["nothing"]}, "reward .* raised KeyError"),
        ({"reward": lambda obs, action, info: np.nan}, "reward .* gave nan"),
        ({"reward": "nowhere:f"}, "cannot load the reward"),
    ],
)
def test_what_cannot_give_right_results_is_refused(own, cause):
    with pytest.raises(trackenv.TrackEnvError, match=cause):
        compare(**own)


def test_a_bad_action_under_wrappers_is_still_the_agents_fault():
    found = compare(functools.partial(Still, action=(np.nan, 0)), wrappers=[Twice])
    assert [row["failure"] for row in found.episodes] == ["error"] * 2


def test_a_run_resumes_only_with_the_same_reward_wrappers_and_metrics(tmp_path):
    own = {"reward": "social", "wrappers": [Twice], "metrics": {"m": lambda episode: 1}}
    first = compare(out=tmp_path, episodes=1, **own)
    others = {"reward": lambda *_: 0, "wrappers": [Twice] * 2, "metrics": {"m": lambda episode: 2}}
    for key, other in others.items():
        for value in (other, None):
            with pytest.raises(trackenv.TrackEnvError, match=f"other {key}"):
                compare(out=tmp_path, episodes=1, **own | {key: value})
    assert str(compare(out=tmp_path, episodes=1, **own).episodes) == str(first.episodes)


def test_a_replay_command_carries_them(module, tmp_path, monkeypatch, capsys):
    own = {
        "reward": module.nearness,
        "wrappers": [functools.partial(module.Weak, share=0.1)],
        "metrics": {"a=b [$]": "own_task:effort", "unnamed": lambda episode: 0},
    }
    (row,) = compare("random", tmp_path / "run", episodes=1, steps=200, **own).episodes
    page = html.unescape((tmp_path / "run/report.html").read_text(encoding="utf-8"))
    assert "leaves out 'unnamed'" in page
    monkeypatch.chdir(tmp_path / "run")
    words = shlex.split(re.search(r"trackenv (run random[^<]*)", page)[1])
    assert main([*words, "--json", "--log", "log.csv"]) == 0
    replayed = json.loads(capsys.readouterr().out)
    assert all(replayed[key] == row[key] for key in (*OURS, "return", "a=b [$]"))


def test_the_flags_of_compare(module, tmp_path, capsys):
    flags = "--reward own_task:nearness --wrapper own_task:Weak --metric own_task:effort"
    command = f"compare pursuit --episodes 1 --episode-steps 5 --jobs 1 {flags} --out"
    assert main([*command.split(), str(tmp_path / "run")]) == 0
    (row,) = trackenv.load_comparison(tmp_path / "run").episodes
    assert "effort" in capsys.readouterr().out
    assert row["return"] < 0 < row["effort"] <= 5 * 2 * 0.25
