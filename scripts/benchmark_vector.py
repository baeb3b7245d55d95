"""Steps a second of the vector env under random actions, resets included, beside CartPole's."""

import time
import tracemalloc

import gymnasium as gym
import numpy as np

import trackenv  # noqa: F401


def cartpole(steps=100_000):
    env, actions = gym.make("CartPole-v1"), np.random.default_rng(0).integers(2, size=steps)
    env.reset(seed=0)
    started = time.perf_counter()
    for action in actions.tolist():
        if any(env.step(action)[2:4]):
            env.reset()
    return steps / (time.perf_counter() - started)


def vector(size, steps=200, **arguments):
    """Steps a second, and kB for each env."""
    rng = np.random.default_rng(0)
    tracemalloc.start()
    env = gym.make_vec("TargetTracking-v0", size, **arguments)
    env.reset(seed=0)
    env.step(np.zeros((size, 2)))
    memory = tracemalloc.get_traced_memory()[1] / size / 1000
    tracemalloc.stop()
    started = time.perf_counter()
    for _ in range(steps):
        env.step(rng.uniform(-1, 1, (size, 2)))
    return size * steps / (time.perf_counter() - started), memory


vector(2)  # Loads the compiled code.
print("| Envs | Map | Motion | Steps a second | × CartPole | kB an env |\n" + "|---" * 6 + "|")
for size, map, motion in (
    (1024, "clutter", "flowing"),
    (10_240, "clutter", "flowing"),
    (1024, "clutter", "hairpin"),
    (1024, "random", "flowing"),
):
    reference, (rate, memory) = cartpole(), vector(size, map=map, motion=motion)
    print(f"| {size} | {map} | {motion} | {rate:,.0f} | {rate / reference:.1f} | {memory:.0f} |")
