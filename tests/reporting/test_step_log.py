import csv

import numpy as np

import trackenv
from support import make
from trackenv.cli import main


def test_the_logged_actions_give_the_logged_episode(tmp_path):
    assert main(["run", "random", "--seed", "2", "--json", "--log", str(tmp_path / "l.csv")]) == 0
    with (tmp_path / "l.csv").open() as file:
        rows = list(csv.DictReader(file))
    env, reward = make(), 0.0
    obs, info = env.reset(seed=2)
    for step, row in enumerate(rows):
        columns = ["t", "robot_speed", "target_y", "estimate_x", "cov_yy", "visible", "reward"]
        truth = [step * env.scenario.time_step, info["robot"][3], info["target"][1]]
        truth += [obs["target_mean"][0], obs["target_cov"][1, 1], info["visible"], reward]
        assert np.allclose([float(row[column]) for column in columns], truth)
        if row is not rows[-1]:
            action = [float(row["action_turn"]), float(row["action_acceleration"])]
            obs, reward, _, _, info = env.step(action)
    assert info["failure"] and (row["failure"], row["action_turn"]) == (info["failure"], "")


def logged(tmp_path, *arguments):
    assert main(["run", *arguments, "--json", "--log", str(tmp_path / "l.csv")]) == 0
    with (tmp_path / "l.csv").open() as file:
        return list(csv.DictReader(file))


def test_the_log_has_the_planners_plan_and_each_cost(tmp_path):
    rows = logged(tmp_path, "bpod-particle", "--episode-steps", "3")
    env = make(steps=3)
    agent, (obs, _) = trackenv.make_agent("bpod-particle", env), env.reset(seed=0)
    agent.reset(seed=0)
    for row in rows[:-1]:
        obs = env.step(agent.act(obs))[0]
        own = agent.diagnostics()
        plan = [[float(row[f"plan_{c}_{k + 1}"]) for c in "xy"] for k in range(len(own.plan))]
        assert np.allclose(plan, own.plan) and float(row["own_x"]) == own.estimate[0]
        assert {k[5:]: float(v) for k, v in row.items() if k.startswith("cost_")} == own.costs
    assert own.costs and rows[-1]["plan_x_1"] == ""


class Growing:
    """Each plan is a step longer than the last, and has a new cost."""

    def __init__(self, scenario, map):
        self.steps = 0

    def reset(self, seed=None, map=None): ...

    def act(self, obs):
        self.steps += 1
        return [0, 0]

    def diagnostics(self):
        plan = np.ones((self.steps - 1, 2))
        return trackenv.Diagnostics(plan=plan, costs={f"a,{self.steps}": self.steps})


def test_columns_that_come_late_are_kept(tmp_path):
    rows = logged(tmp_path, f"{__name__}:Growing", "--episode-steps", "3")
    assert [row["cost_a,2"] for row in rows] == ["", "2.0", "", ""]
    assert [row["plan_y_2"] for row in rows] == ["", "", "1.0", ""]
