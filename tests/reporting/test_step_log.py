import csv

import numpy as np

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
