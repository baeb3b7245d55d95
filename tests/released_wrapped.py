"""Run on each release, this wrote its `wrapped.pickle.xz`: wrapped envs that draw pictures."""

import lzma
import pickle
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np

import trackenv
from trackenv.sb3 import make_vec_env

ENV = "TargetTracking-v0"


def drive(env, steps):
    """The observations. It takes stable-baselines3's envs too."""
    shape = (env.num_envs, 2) if hasattr(env, "num_envs") else 2
    return [env.step(np.full(shape, 0.1))[0] for _ in range(steps)]


def _envs(is_first):
    drawn = {"map": "random", "render_mode": "rgb_array"}
    yield "single", trackenv.FlatObservation(gym.make(ENV, **drawn))
    batch = gym.make_vec(ENV, 2, **({} if is_first else drawn))  # It could not render at first.
    yield "vector", trackenv.FlatVectorObservation(batch)
    yield "sb3", make_vec_env(2)
    if not is_first:
        yield (
            "person",
            trackenv.FlatObservation(gym.make(ENV, scenario="person", people=2, **drawn)),
        )


if __name__ == "__main__":
    found = {}
    for name, env in _envs(is_first=not hasattr(trackenv, "LiveTracker")):
        env.seed(3) and env.reset() if name == "sb3" else env.reset(seed=3)
        drive(env, 3)
        found[name] = pickle.dumps(env), drive(env, 3)
    Path(sys.argv[1]).write_bytes(lzma.compress(pickle.dumps(found), preset=9))
