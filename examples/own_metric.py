"""A comparison on a task of one's own: a reward, a wrapper and two metrics.

python examples/own_metric.py [FOLDER] [EPISODES]
"""

import sys

import gymnasium as gym
import numpy as np

import trackenv

FOLDER = sys.argv[1] if len(sys.argv) > 1 else "own-metric"
EPISODES = int(sys.argv[2]) if len(sys.argv) > 2 else 20


def gap(info):
    """[m] from the robot to the target, in one step or in each of many."""
    return np.linalg.norm(info["robot"][..., :2] - info["target"][..., :2], axis=-1)


def close_up(obs, action, info):
    """A view is worth more from nearby."""
    return info["visible"] / gap(info)


class WeakMotors(gym.ActionWrapper):
    def action(self, action):
        return 0.8 * np.clip(action, -1, 1)


def roughness(episode):
    """The mean change of the action from one step to the next."""
    return np.abs(np.diff(episode.actions, axis=0)).mean()


found = trackenv.compare(
    ["pursuit", "ppo"],
    FOLDER,
    motion="flowing",
    episodes=EPISODES,
    reward=close_up,
    wrappers=[WeakMotors],
    metrics={"Roughness": roughness, "Gap [m]": lambda episode: gap(episode.infos).mean()},
)
print(found)
