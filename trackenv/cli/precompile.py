"""On a first run, compiling the planner in a second process while this one compiles the env."""

import pickle
import subprocess
import sys
import tempfile

import numpy as np

from trackenv.compiled.cache import cache_root, is_compiled
from trackenv.compiled.threads import core_count
from trackenv.control.registry import build_agent, is_built_in
from trackenv.envs.env import TargetTrackingEnv
from trackenv.geometry.map import Map
from trackenv.simulation.step import advance_episodes


def precompile(agent: str, env: TargetTrackingEnv) -> None:
    if is_compiled(advance_episodes.__module__) or cache_root() is None or core_count() < 2:
        return
    if not is_built_in(agent):
        return
    quiet = subprocess.DEVNULL  # If it fails, this process compiles the planner and says why.
    with tempfile.TemporaryFile(dir=cache_root()) as task:
        pickle.dump((agent, env.scenario, env.observation_space), task)
        task.seek(0)
        command = [sys.executable, "-m", __name__]
        with subprocess.Popen(command, stdin=task, stdout=quiet, stderr=quiet):
            env.reset(seed=0)


if __name__ == "__main__":
    name, scenario, space = pickle.load(sys.stdin.buffer)  # The scenario decides what compiles.
    planner = build_agent(name, scenario, Map([-9, -9, 9, 9]))
    planner.act({key: np.zeros(part.shape, part.dtype) for key, part in space.items()})
