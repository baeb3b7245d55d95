import numpy as np
import pytest

from support import make
from trackenv import Agent, Map, TrackEnvError, Tracker, make_agent
from trackenv.formats.policy import save_policy

PLUGIN = """
class Idle:
    def __init__(self, scenario, map, gain=0):
        self.given = scenario, map, gain
    def reset(self, seed=None, map=None): ...
    def act(self, obs):
        return [0, 0]
"""


@pytest.mark.parametrize("name", ["idle_plugin:Idle", "idle"])
def test_a_users_agent_comes_by_module_or_entry_point_and_gets_no_route(
    name, tmp_path, monkeypatch
):
    (tmp_path / "idle_plugin.py").write_text(PLUGIN)
    (info := tmp_path / "idle-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: idle\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[trackenv.agents]\nidle = idle_plugin:Idle\n")
    monkeypatch.syspath_prepend(tmp_path)
    scenario, map, gain = make_agent(name, make(scenario="linear"), gain=2).given
    assert (scenario.target.route, type(map), gain) == (None, Map, 2)


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("bpdo", {}, "did you mean 'bpod'"),
        ("absent_module:Agent", {}, "No module named"),
        ("bpod", {"horizn": 3}, "horizn"),
        ("bpod", {"horizon": 0}, "horizon"),
        ("bpod", {"risk": 2}, "risk"),
        ("bpod", {"solver": "mosek"}, "cvxpy"),
        ("bpod-paper", {"objective": "speed"}, "entropy"),
        ("bpdo(horizon=2)", {}, "did you mean 'bpod'"),
        ("bpod(horizn=2)", {}, "horizn"),
        ("bpod(2)", {}, "needs a name"),
        ("bpod(horizon=2", {}, "cannot read the options"),
        ("bpod(horizon=2, horizon=3)", {}, "twice"),
        ("bpod(solver=cvxpy)", {}, "no literal"),
        ("bpod(horizon=len('ab'))", {}, "no literal"),
    ],
)
def test_unknown_names_and_options_are_refused(name, options, cause):
    with pytest.raises(TrackEnvError, match=cause):
        make_agent(name, make(), **options)


@pytest.mark.parametrize("name", ["bpod", "bpod-paper", "pursuit", "random"])
def test_every_agent_repeats_itself_after_a_reset(name):
    env = make(map="random")
    agent = make_agent(name, env)

    def actions():
        obs, _ = env.reset(seed=1)
        agent.reset(seed=1, map=env.map)
        for _ in range(20):
            yield (action := agent.act(obs))
            assert action in env.action_space
            obs = env.step(action)[0]

    assert isinstance(agent, Agent)
    assert np.array_equal(list(actions()), list(actions()))


def test_options_follow_a_name_as_literals(tmp_path, monkeypatch):
    (tmp_path / "idle_options.py").write_text(PLUGIN)
    monkeypatch.syspath_prepend(tmp_path)
    name = "idle_options:Idle(gain={'a': (-1e-3, None), 'b)': True})"
    assert make_agent(name, make()).given[2] == {"a": (-1e-3, None), "b)": True}
    assert make_agent(name, make(), gain=3).given[2] == 3
    assert Tracker("indoor", "room", "idle_options:Idle( gain = 'x' )").agent.given[2] == "x"


def test_brackets_in_a_path_are_not_options(tmp_path):
    for name in ("old (a=1)/policy (2).npz", "policy(3)"):
        save_policy(policy := make_agent("ppo", make()).policy, tmp_path / name)
        for text in (f"{tmp_path / name}", f"{tmp_path / name}()"):
            assert np.array_equal(make_agent(text, make()).policy.mean, policy.mean)
