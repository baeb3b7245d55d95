"""The time of `snapshot` and then `restore`, in `CartPole-v1` steps."""

import time

import gymnasium as gym
import numpy as np

from benchmarks._timing import cartpole_step

TASKS = {"unicycle": {}, "20 people": {"scenario": "person", "map": "random", "people": 20}}
ROUNDS, REPEATS = 9, 500


def main() -> None:
    for name, task in TASKS.items():
        env, ratios = gym.make("TargetTracking-v0", **task).unwrapped, []
        env.reset(seed=0)
        for _ in range(ROUNDS):
            started = time.thread_time()
            for _ in range(REPEATS):
                env.restore(env.snapshot())
            each = (time.thread_time() - started) / REPEATS
            ratios.append(each / cartpole_step(2000, time.thread_time))
        print(f"{name}: {np.median(ratios):.1f} CartPole steps")
