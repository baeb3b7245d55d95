"""The planners in examples/ that are built on `Model`."""

import runpy
import sys
from pathlib import Path

import pytest

import trackenv
from support import make

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize(("name", "body"), [("mppi", "unicycle"), ("mppi", "car"), ("mpc", "car")])
def test_it_runs_and_keeps_the_target_in_view(name, body, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [name, body, "1"])
    planner = runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")[name.capitalize()]
    assert planner.__name__ in capsys.readouterr().out

    scenario = trackenv.load_scenario("unicycle").replace(robot={"body": body})
    env, seen = make(scenario=scenario, map="random"), 0
    agent, obs = trackenv.make_agent(planner, scenario), env.reset(seed=0)[0]
    agent.reset(seed=0, map=env.known_map)
    for _ in range(50):
        obs, _, terminated, _, info = env.step(agent.act(obs))
        assert not terminated
        seen += info["visible"]
    assert seen >= 45
