"""What a grid of 64 × 64 adds to each env's step in the vector env, in CartPole's steps."""

import time

import gymnasium as gym
import numpy as np

import trackenv
from benchmarks._tables import print_header, print_row
from benchmarks._timing import cartpole_step

ENVS = 256
TASKS = (
    {"map": "clutter", "motion": "flowing"},
    {"map": "random"},
    {"scenario": "person", "people": 20},
    {"scenario": "person-rough", "map": "random", "people": 5},
)


def cost(task, rounds=40):
    """On one thread, under random actions."""
    envs = gym.make_vec("TargetTracking-v0", ENVS, threads=1, **task)
    grid, rng, ratios = trackenv.GridVectorObservation(envs), np.random.default_rng(0), []
    grid.reset(seed=0)
    for _ in range(rounds):
        obs = envs.step(rng.uniform(-1, 1, (ENVS, 2)))[0]
        started = time.process_time()
        grid.observations(obs)
        each = (time.process_time() - started) / ENVS
        ratios.append(each / cartpole_step(500, time.process_time))
    return np.median(ratios)


def main() -> None:
    print_header("Task", "CartPole steps for each env")
    for task in TASKS:
        print_row(", ".join(f"{key}={value}" for key, value in task.items()), f"{cost(task):.1f}")
