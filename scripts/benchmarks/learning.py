"""What learning among people costs: the vector env's step, its threads, and a policy's `act`.

Times are in steps of `CartPole-v1`, which it keeps timing through the run. Actions are random, and
resets and flat observation 3 are included.
"""

import time

import gymnasium as gym
import numpy as np

import trackenv
from benchmarks._tables import print_header, print_row
from benchmarks._timing import act_times, cartpole_step

TASK = {"scenario": "person", "map": "random", "people": 20}
ENVS, ROUNDS, STEPS = 128, 30, 10


def flat_envs(perception, threads):
    envs = gym.make_vec("TargetTracking-v0", ENVS, perception=perception, threads=threads, **TASK)
    envs = trackenv.FlatVectorObservation(envs, 3)
    envs.reset(seed=0)
    return envs


def step_time(envs, actions):
    """[s] for each env."""
    started = time.perf_counter()
    for action in actions:
        envs.step(action)
    return (time.perf_counter() - started) / (len(actions) * ENVS)


def labels_a_second(threads):
    envs = gym.make_vec("TargetTracking-v0", 16, threads=threads, shield=True, **TASK)
    teacher, (obs, _), spent = trackenv.make_agent("bpod-particle", envs), envs.reset(seed=0), []
    for _ in range(40):
        started = time.perf_counter()
        actions = teacher.act(obs)
        spent.append(time.perf_counter() - started)
        obs = envs.step(actions)[0]
    return 16 / np.median(spent)


def main() -> None:
    rng = np.random.default_rng(0)
    print_header("Perception", "An env's step, one thread", "Two threads, over one")
    for perception in ("ideal", "full"):
        pair = [flat_envs(perception, threads) for threads in (1, 2)]
        times = [
            (*(step_time(envs, actions) for envs in pair), cartpole_step(2000))
            for actions in rng.uniform(-1, 1, (ROUNDS, STEPS, ENVS, 2))
        ]
        one, two, cartpole = np.mean(times, axis=0)
        print_row(perception, f"{one / cartpole:.1f}", f"{one / two:.2f}")
    env = gym.make("TargetTracking-v0", **TASK)
    ratios = [np.median(act_times(env, 500, "recurrent")) / cartpole_step(5000) for _ in range(7)]
    print(f"\n`recurrent`'s act, with its shield: {np.median(ratios):.0f}")
    gain = labels_a_second(2) / labels_a_second(1)
    print(f"The planner's labels, on two threads over one: {gain:.2f}")
