"""A step of `parallel_env` in `unicycle`, in steps of CartPole-v1 from the same run."""

import time

import numpy as np

import trackenv
from benchmarks._timing import cartpole_step


def step_time(env, actions):
    times = []
    for robot, target in actions:
        if not env.agents:
            env.reset()
        started = time.perf_counter()
        env.step({"robot_0": robot, "target_0": target})
        times.append(time.perf_counter() - started)
    return np.mean(times)


def main() -> None:
    env, rounds = trackenv.parallel_env(), np.random.default_rng(0).uniform(-1, 1, (9, 2000, 2, 2))
    env.reset(seed=0)
    ratios = [step_time(env, actions) / cartpole_step(2000) for actions in rounds]
    print(f"{np.median(ratios):.1f} × CartPole")
