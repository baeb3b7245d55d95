"""Steps a second of the vector env under random actions, resets included, beside CartPole's."""

import time
import tracemalloc

import gymnasium as gym
import numpy as np

import trackenv


def cartpole(steps=100_000):
    env, actions = gym.make("CartPole-v1"), np.random.default_rng(0).integers(2, size=steps)
    env.reset(seed=0)
    started = time.perf_counter()
    for action in actions.tolist():
        if any(env.step(action)[2:4]):
            env.reset()
    return steps / (time.perf_counter() - started)


def vector(size, map, motion, steps=200):
    """Steps a second, and kB for each env."""
    rng = np.random.default_rng(0)
    map = map if map == "random" else trackenv.load_map(map)
    tracemalloc.start()
    env = gym.make_vec("TargetTracking-v0", size, map=map, motion=motion)
    env.reset(seed=0)
    env.step(np.zeros((size, 2)))
    memory = tracemalloc.get_traced_memory()[1] / size / 1000
    tracemalloc.stop()
    started = time.perf_counter()
    for _ in range(steps):
        env.step(rng.uniform(-1, 1, (size, 2)))
    return size * steps / (time.perf_counter() - started), memory


vector(2, "clutter", "flowing")  # Loads the compiled code.
print("| Envs | Map | Motion | Steps a second | × CartPole | kB an env |\n" + "|---" * 6 + "|")
for size, map, motion in (
    (1024, "clutter", "flowing"),
    (10_240, "clutter", "flowing"),
    (1024, "clutter", "hairpin"),
    (1024, "random", "flowing"),
):
    rounds = [(cartpole(), *vector(size, map, motion)) for _ in range(5)]
    reference, rate, memory = np.median(rounds, axis=0)
    print(f"| {size} | {map} | {motion} | {rate:,.0f} | {rate / reference:.1f} | {memory:.0f} |")
